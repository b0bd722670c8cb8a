"""The items of a `Permutation` or a `Subset`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

from mveda._arguments import show
from mveda._space.domains import Choices
from mveda._space.matching import repeats
from mveda._space.variables import UNORDERED, is_sequence, length


def checked_items(kind: str, items: Any, most: int) -> Choices:
    """An error's text follows the variable's name."""
    start = f"is a {kind} of {show(items)}"
    if isinstance(items, (str, bytes)):
        raise TypeError(f"{start}, which could be one item or several: write list({show(items)})")
    if isinstance(items, Set) and not is_sequence(items):
        raise TypeError(f"{start}: {UNORDERED}; write a list, such as sorted(...)")
    if isinstance(items, Mapping) or not is_sequence(items):
        raise TypeError(f"{start}, but needs a list of items, such as ['a', 'b'] or range(5)")
    if not 1 <= length(items) <= most:
        raise ValueError(f"is a {kind}, which must have 1 to {most:,} items, not {length(items):,}")
    listed = tuple(items)
    if repeated := repeats(listed):
        raise ValueError(f"{start}, in which {show(repeated[0])} is repeated: give each a name")
    return Choices(listed, is_ordered=False)


def indices_of(items: Choices, value: Any) -> list[int]:
    """The indices of some items, none of which may come twice."""
    if isinstance(value, (str, bytes, Mapping)) or not is_sequence(value):
        raise ValueError("it is not a list of items")
    indices = []
    for item in value:
        if (index := items.find(item)) is None:
            raise ValueError(f"{show(item)} is none of the items {items}")
        indices.append(index)
    if len(set(indices)) < len(indices):
        index = Counter(indices).most_common(1)[0][0]
        raise ValueError(f"{show(items.values[index])} is repeated")
    return indices

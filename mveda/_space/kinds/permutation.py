"""An order of items. Column p holds the index of the item at position p."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers, show
from mveda._space.compound import Compound
from mveda._space.domains import Choices
from mveda._space.kinds.items import checked_items, indices_of
from mveda._space.variables import Variable, frozen

MOST_ITEMS = 1_000  # the model has a frequency for each item at each position


class Permutation(Variable):
    """The items in any order. The objective gets a list of all of them.

    Args:
        items: Up to 1,000 different objects.
    """

    def __init__(self, items: Collection[Any]) -> None:
        self.items = frozen(items)

    def _checked(self) -> Compound:
        return Orders(checked_items("Permutation", self.items, MOST_ITEMS))


class PermutationGroup(NamedTuple):
    first: int
    count: int  # type: ignore[assignment]


class Orders(Compound):
    kind = "Permutation"
    items: Choices

    def __init__(self, items: Choices) -> None:
        self.items, self.domains = items, [items] * items.size
        self.slots = range(items.size)

    def join(self, labels: list[Any]) -> list[Any]:
        return labels

    def encode(self, value: Any) -> list[int]:
        indices = indices_of(self.items, value)
        if len(indices) < self.items.size:
            absent = sorted(set(range(self.items.size)) - set(indices))
            raise ValueError(f"it lacks {show([self.items.values[j] for j in absent])}")
        return indices

    def holds(self, rows: Integers) -> NDArray[np.bool_]:
        has_all: NDArray[np.bool_] = (np.sort(rows) == np.arange(self.items.size)).all(axis=1)
        return has_all

    def group(self, first: int) -> PermutationGroup:
        return PermutationGroup(first, self.items.size)

    def identity(self) -> Any:
        return self.kind

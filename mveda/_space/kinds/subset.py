"""A fixed number of items. Each item has a column, which holds 1 if the item is chosen."""

from __future__ import annotations

from collections.abc import Collection, Set
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers, integer
from mveda._space.compound import Compound
from mveda._space.domains import Choices
from mveda._space.kinds.items import checked_items, indices_of
from mveda._space.variables import Variable, frozen

MOST_ITEMS = 10_000


class Subset(Variable):
    """So many of the items. The objective gets a list of them, in their declared order.

    Args:
        items: Up to 10,000 different objects.
        size: How many of them are chosen.
    """

    def __init__(self, items: Collection[Any], size: int) -> None:
        self.items, self.size = frozen(items), size

    def _checked(self) -> Compound:
        items = checked_items("Subset", self.items, MOST_ITEMS)
        return Selections(items, integer("is a Subset, whose size", self.size, 1, items.size))


class SubsetGroup(NamedTuple):
    first: int
    count: int  # type: ignore[assignment]
    size: int  # how many of the columns hold 1


class Selections(Compound):
    kind = "Subset"
    items: Choices

    def __init__(self, items: Choices, size: int) -> None:
        self.items, self.size, self.slots = items, size, items.values
        self.domains = [Choices((False, True))] * items.size

    def join(self, labels: list[Any]) -> list[Any]:
        return list(compress(self.items.values, labels))

    def encode(self, value: Any) -> list[int]:
        chosen = set(indices_of(self.items, list(value) if isinstance(value, Set) else value))
        if len(chosen) != self.size:
            raise ValueError(f"it has {len(chosen):,} of the items, not {self.size:,}")
        return [int(j in chosen) for j in range(self.items.size)]

    def holds(self, rows: Integers) -> NDArray[np.bool_]:
        has_size: NDArray[np.bool_] = rows.sum(axis=1) == self.size
        return has_size

    def group(self, first: int) -> SubsetGroup:
        return SubsetGroup(first, self.items.size, self.size)

    def identity(self) -> Any:
        return self.kind, self.items.identity(), self.size

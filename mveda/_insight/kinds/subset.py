"""A subset, by which items it has."""

from __future__ import annotations

import numpy as np

from mveda._arguments import Integers
from mveda._insight.kinds.kind import REFERENCE_DRAWS, Block, Kind, hashed
from mveda._space.layout import SubsetGroup

MOST_WEIGHED = 512  # items that each get a learnt weight
WIDEST = 2048  # columns


class Teams(Kind[SubsetGroup]):
    def drawn(self, count: int, rng: np.random.Generator) -> Integers:
        flags = (np.arange(self.group.count) < self.group.size).astype(np.int8)
        return rng.permuted(np.tile(flags, (count, 1)), axis=1)

    def blocks(self, rows: Integers, tried: Integers, most: int) -> list[Block]:
        n, size = self.group.count, self.group.size
        # An item that few draws have, or lack, would get a wrong scale of its own.
        if n <= min(most, MOST_WEIGHED, min(size, n - size) * REFERENCE_DRAWS // 4):
            return [Block(rows[:, [k]].astype(np.float64)) for k in range(n)]
        members = np.argpartition(-rows, size - 1)[:, :size]
        return [Block(hashed(members, 1, n, min(most, WIDEST)))]

    def with_item(self, rows: Integers, item: int, rng: np.random.Generator) -> Integers:
        """Where it is not a member, it takes the place of one at random."""
        changed, lacking = rows.copy(), np.flatnonzero(rows[:, item] == 0)
        leaving = (rows * rng.random(rows.shape, np.float32)).argmax(axis=1)
        changed[lacking, leaving[lacking]], changed[:, item] = 0, 1
        return changed

"""An order, by four things that a result may depend on."""

from __future__ import annotations

import numpy as np

from mveda._arguments import Integers
from mveda._insight.kinds.kind import Block, Kind, hashed
from mveda._space.layout import PermutationGroup

WIDEST_BLOCK = 1280  # columns, which have room for the pairs of 50 items
MOST_COMPARED = 64  # items. Of more, the positions say enough about which comes first


class Orderings(Kind[PermutationGroup]):
    def drawn(self, count: int, rng: np.random.Generator) -> Integers:
        return rng.permuted(np.tile(np.arange(self.group.count), (count, 1)), axis=1)

    def blocks(self, rows: Integers, tried: Integers, most: int) -> list[Block]:
        """How late each item is, where it is, which are neighbours, and which of two is first."""
        n, most = self.group.count, min(most // 4, WIDEST_BLOCK)
        pairs, places = n * (n - 1) // 2, np.arange(n)
        low, high = np.minimum(rows[:, 1:], rows[:, :-1]), np.maximum(rows[:, 1:], rows[:, :-1])
        blocks = [
            hashed(rows, places / n, n, most),
            hashed(rows * n + places, 1, n * n, most),
            hashed(high * (high - 1) // 2 + low, 1, pairs, most),
        ]
        if n <= MOST_COMPARED:
            positions, (one, other) = np.argsort(rows), np.tril_indices(n, -1)
            is_first = positions[:, one] < positions[:, other]
            blocks.append(
                hashed(
                    np.broadcast_to(np.arange(pairs), is_first.shape), is_first - 0.5, pairs, most
                )
            )
        return list(map(Block, blocks))

    def with_item_at(self, rows: Integers, item: int, position: int) -> Integers:
        """The other items keep their order."""
        others: Integers = rows[rows != item].reshape(len(rows), -1)
        return np.insert(others, position, item, axis=1)

"""What the estimates need to know of a kind of group."""

from __future__ import annotations

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._space.domains import Domain, Group

G = TypeVar("G", bound=Group)
REFERENCE_DRAWS = 256  # that give the coordinates' means and variances


class Block(NamedTuple):
    """Coordinates that share a learnt weight."""

    columns: Floats
    orders: Floats | None = None  # as in `Features`
    share: float = 1  # of the variance, in proportion to the other blocks'


class Kind(Generic[G]):
    """Rows have the indices of the group's columns alone."""

    def __init__(self, group: G, domains: list[Domain]) -> None:
        self.group, self.domains = group, domains[group.first : group.first + group.count]

    def drawn(self, count: int, rng: np.random.Generator) -> Integers:
        """Rows that are spread evenly over its values."""
        raise NotImplementedError

    def blocks(self, rows: Integers, tried: Integers, most: int) -> list[Block]:
        """The coordinates of rows, of which there should be about `most` or fewer."""
        raise NotImplementedError


class Coordinates:
    """A kind's blocks side by side, with mean 0 and variances that sum to 1 over its values.

    Attributes:
        orders: As in `Features`.
        blocks: For each column, the number of its block.
    """

    def __init__(self, kind: Kind[G], tried: Integers, most: int) -> None:
        self._kind, self._tried, self._most = kind, tried.reshape(len(tried), -1), most
        # A feature that few values have may be in none of the draws, and yet in the results.
        draws = kind.drawn(REFERENCE_DRAWS, np.random.default_rng(0))
        blocks = self._blocks(np.vstack([draws, self._tried[: REFERENCE_DRAWS // 8]]))
        widths = [block.columns.shape[1] for block in blocks]
        self.blocks = np.repeat(np.arange(len(blocks)), widths)
        self.orders = np.concatenate(
            [np.ones(own.columns.shape[1]) if own.orders is None else own.orders for own in blocks]
        )
        self._means = np.concatenate([block.columns.mean(axis=0) for block in blocks])
        shares = np.array([block.share for block in blocks])
        variances = np.array([block.columns.var(axis=0).sum() for block in blocks])
        variances[variances < 1e-12] = 1
        self._factors = np.sqrt(shares / shares.sum() / variances)[self.blocks]

    def __call__(self, indices: Integers) -> Floats:
        blocks = self._blocks(indices.reshape(-1, self._kind.group.count))
        columns: Floats = np.hstack([block.columns for block in blocks], dtype=np.float64)
        columns -= self._means
        columns *= self._factors
        return columns

    def _blocks(self, rows: Integers) -> list[Block]:
        return self._kind.blocks(rows.astype(np.int64), self._tried, self._most)


def hashed(keys: Integers, values: Any, size: int, most: int) -> Floats:
    """A row of `size` coordinates from each row of keys and values, in at most `most` columns.

    If keys must share columns, random signs keep the inner products about right (Weinberger and
    others, "Feature hashing for large scale multitask learning", 2009).
    """
    width = min(size, most)
    if size > most:
        rng = np.random.default_rng(size)
        values = values * rng.choice([-1.0, 1.0], size)[keys]
        keys = (rng.permutation(size) % most)[keys]
    places = keys + width * np.arange(len(keys))[:, None]
    weights = np.broadcast_to(values, places.shape).ravel()
    sums = np.bincount(places.ravel(), weights, len(keys) * width)
    return sums.reshape(len(keys), width).astype(np.float64)

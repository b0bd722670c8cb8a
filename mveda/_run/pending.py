"""The points that were handed out and have not been told."""

from __future__ import annotations

from collections import Counter
from itertools import count

import numpy as np

from mveda._arguments import Integers

# A program may ask and never tell. Past both of these limits, the oldest points are forgotten.
MOST_PENDING, MOST_PENDING_VALUES = 2**17, 2**24


class Pending:
    """Points in the order in which they were added. A point may be there several times."""

    def __init__(self, sizes: Integers) -> None:
        self._none = np.empty((0, len(sizes)), np.min_scalar_type(int(sizes.max()) - 1))
        self._most = min(MOST_PENDING, MOST_PENDING_VALUES // len(sizes))
        # Most batches come back as they went out, so the latest is not indexed until it must be.
        self._latest: Integers = self._none
        self._by_turn: dict[int, bytes] = {}
        self._turns: dict[bytes, list[int]] = {}
        self._counter = count()

    def points(self) -> Integers:
        earlier = np.frombuffer(b"".join(self._by_turn.values()), self._none.dtype)
        return np.concatenate([earlier.reshape(-1, self._none.shape[1]), self._latest])

    def add(self, points: Integers) -> None:
        self._index_latest()
        self._latest = points.astype(self._none.dtype)
        if len(self._by_turn) > 2 * max(self._most, len(points)):
            for key in list(self._by_turn.values())[: -max(self._most, len(points))]:
                self._drop(key)

    def first_absent(self, points: Integers) -> int | None:
        """The first row that is not pending, or not as often as it is given."""
        self._index_latest()
        given: Counter[bytes] = Counter()
        for row, key in enumerate(self._keys(points)):
            given[key] += 1
            if given[key] > len(self._turns.get(key, ())):
                return row
        return None

    def remove(self, points: Integers) -> None:
        """Remove each of the points once, if it is there."""
        if points.shape == self._latest.shape and (points == self._latest).all():
            self._latest = self._none
            return
        self._index_latest()
        for key in self._keys(points) if self._turns else ():
            if key in self._turns:
                self._drop(key)

    def _keys(self, points: Integers) -> list[bytes]:
        rows = np.ascontiguousarray(points, self._none.dtype)
        keys: list[bytes] = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
        return keys

    def _index_latest(self) -> None:
        if len(self._latest):
            keys, self._latest = self._keys(self._latest), self._none
            for key, turn in zip(keys, self._counter, strict=False):
                self._by_turn[turn] = key
                self._turns.setdefault(key, []).append(turn)

    def _drop(self, key: bytes) -> None:
        del self._by_turn[self._turns[key].pop(0)]
        if not self._turns[key]:
            del self._turns[key]

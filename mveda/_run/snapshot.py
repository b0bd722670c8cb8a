"""The larger parts of a result, each copied from the strategy no sooner than it must be."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mveda import _core
from mveda._arguments import Floats, Integers
from mveda._engine.archive import listed
from mveda._run.evaluations import Excerpt


class Snapshot:
    """It reads from the strategy, so `detach` it before that changes."""

    def __init__(self, strategy: _core.Strategy, other_constraints_until: int) -> None:
        self._strategy, self._other_constraints_until = strategy, other_constraints_until
        record = strategy.record
        self._best = record.found_at, record.cost, record.violation
        self._capacity = record.archive.capacity

    def detach(self) -> None:
        record = self._strategy.record
        self.point, self.history = record.best(), record.history()
        self.rows, self._blocks = self._strategy.model.read(), record.archive.blocks()
        del self._strategy

    @cached_property
    def point(self) -> Integers:
        return self._strategy.record.best()

    @cached_property
    def history(self) -> Floats:
        return self._strategy.record.history()

    @cached_property
    def rows(self) -> Floats:
        return self._strategy.model.read()

    @cached_property
    def _blocks(self) -> list[tuple[Integers, Floats, Integers, dict[int, tuple[str, str]]]]:
        return self._strategy.record.archive.blocks()

    def evaluations(self) -> Excerpt:
        excerpt = Excerpt(*listed(self._blocks, self._capacity))
        if self._best[0]:
            excerpt = excerpt.including(*self._best, self.point)
        excerpt.outcomes[excerpt.numbers <= self._other_constraints_until, 1] = np.nan
        return excerpt

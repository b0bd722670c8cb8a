"""The larger parts of a result, each copied from the strategy no sooner than it must be."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mveda import _core
from mveda._arguments import Floats, Integers
from mveda._engine.archive import listed
from mveda._engine.outcomes import Evaluations


class Snapshot:
    """It reads from the strategy, so `detach` it before that changes."""

    def __init__(self, strategy: _core.Strategy, other_constraints_until: int) -> None:
        self._strategy, self._other_constraints_until = strategy, other_constraints_until
        record = strategy.record
        self._best = record.found_at, record.cost, record.violation
        self._luckiest = None if record.noiseless is None else record.best()
        self._capacity, self._goals = record.archive.capacity, record.archive.goals

    def detach(self) -> None:
        record = self._strategy.record.reported
        self.point, self.history = record.best(), record.history()
        self.rows, self._blocks = self._strategy.model.read(), record.archive.blocks()
        del self._strategy

    @cached_property
    def point(self) -> Integers:
        return self._strategy.record.reported.best()

    @cached_property
    def history(self) -> Floats:
        return self._strategy.record.reported.history()

    @cached_property
    def rows(self) -> Floats:
        return self._strategy.model.read()

    @cached_property
    def _blocks(self) -> list[Evaluations]:
        return self._strategy.record.archive.blocks()

    def evaluations(self) -> Evaluations:
        found_at, cost, violation = self._best
        kept = listed(self._blocks, self._capacity, self._goals)
        point = self.point if self._luckiest is None else self._luckiest
        kept = kept.including(found_at, point, cost, violation)
        is_stale = kept.numbers <= self._other_constraints_until
        kept.outcomes.violations[is_stale] = np.nan
        # Of the old rows, that of x alone has been judged again.
        is_best = (kept.numbers == found_at) & (kept.outcomes.costs == cost)
        kept.outcomes.violations[is_stale & is_best] = violation
        return kept

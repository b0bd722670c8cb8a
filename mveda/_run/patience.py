"""When a run has gone on for too long without finding anything better."""

from __future__ import annotations

import numpy as np

from mveda import _core
from mveda._arguments import MOST_EVALUATIONS
from mveda._engine.dominance import nondominated, thinned

MOST_ON_FRONT = 4096  # that new points are compared with


class Patience:
    """With several objectives, a point is better if no earlier one is as good in all of them."""

    def __init__(self, record: _core.Record, evaluations: int | None) -> None:
        self._record, self._evaluations = record, evaluations
        self._front = np.empty((0, len(record.archive.goals)))
        self._seen = self._extended_at = 0

    def last_evaluation(self) -> int:
        """The number at which it runs out, as far as is known by now."""
        if self._evaluations is None:
            return MOST_EVALUATIONS
        last = max(self._record.improved_at, self._extended_at) + self._evaluations
        if self._front.shape[1] > 1 and self._record.nfev >= max(last, self._seen + 1):
            self._catch_up()
            return max(last, self._extended_at + self._evaluations)
        return last

    def _catch_up(self) -> None:
        """The last point that joined the front is still on it, so only that front is needed."""
        archive = self._record.archive
        new, self._seen = archive.evaluations(self._seen), self._record.nfev
        new = new[new.outcomes.front(archive.goals)]
        numbers = np.concatenate([np.zeros(len(self._front), np.int64), new.numbers])
        costs = np.concatenate([self._front, new.outcomes.objective_costs(archive.goals)])
        costs, firsts = np.unique(costs, axis=0, return_index=True)
        is_kept = nondominated(costs)
        self._extended_at = int(numbers[firsts[is_kept]].max(initial=self._extended_at))
        self._front = costs[is_kept]
        if len(self._front) > MOST_ON_FRONT:
            self._front = self._front[thinned(self._front, MOST_ON_FRONT)]

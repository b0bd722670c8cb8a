"""The rules of a comparison: what a problem offers, and how a contender's calls are counted."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

# A contender that has settled proposes little but repeats, so its run needs another end.
MOST_CALLS_PER_EVALUATION = 4


class Meter:
    """A problem behind a cache, so that only a new point counts as an evaluation.

    A problem is a cost function of value indices, with the attributes `sizes` and `budget`.
    It may have these too:

    - `target`: a cost at which a run ends, since none is lower.
    - `ordered`: the positions of the variables whose values have an order.
    - `reals`: the bounds of real variables, which follow the others in a point.
    - `worst`: the cost that stands in for NaN, for the contenders that need a number.
    """

    def __init__(self, problem: Any) -> None:
        self.problem, self.budget = problem, int(problem.budget)
        self.sizes = np.array(problem.sizes, np.int64)
        self.target = getattr(problem, "target", -math.inf)
        self.ordered = list(getattr(problem, "ordered", ()))
        self.reals = list(getattr(problem, "reals", ()))
        self.worst = getattr(problem, "worst", math.inf)
        self.most_calls = MOST_CALLS_PER_EVALUATION * self.budget
        self.calls = self.evaluations = 0
        self.best, self.is_spent = math.inf, False
        self.improvements: list[tuple[int, float]] = []  # (evaluation, best cost)
        self._costs: dict[bytes, float] = {}
        self._dtype = np.float64 if self.reals else np.int64
        self._started = 0.0

    @property
    def progress(self) -> float:
        """From 0 to 1, towards whichever limit is nearer."""
        return max(self.evaluations / self.budget, self.calls / self.most_calls)

    @property
    def seconds(self) -> float:
        """Processor time since the first call, which leaves out the contender's imports."""
        return time.process_time() - self._started

    def measure(self, x: Sequence[float] | np.ndarray) -> float:
        """The cost, or NaN for a failure. Calls after the run's end do not count."""
        point = np.asarray(x, self._dtype)
        key = point.tobytes()
        cost = self._costs.get(key)
        if self.is_spent:
            return float(self.problem(point)) if cost is None else cost
        if not self.calls:
            self._started = time.process_time()
        self.calls += 1
        if cost is None:
            cost = self._costs[key] = float(self.problem(point))
            self.evaluations += 1
            if cost < self.best:
                self.best = cost
                self.improvements.append((self.evaluations, cost))
        self.is_spent = (
            self.evaluations == self.budget
            or self.calls == self.most_calls
            or self.best <= self.target
        )
        return cost

    def __call__(self, x: Sequence[float] | np.ndarray) -> float:
        cost = self.measure(x)
        return self.worst if math.isnan(cost) else cost

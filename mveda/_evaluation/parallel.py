"""Evaluating a batch on a pool, with the result that one process would get."""

from __future__ import annotations

import copy
import math
import time
import traceback
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from mveda import _core
from mveda._arguments import Floats, Integers
from mveda._evaluation.assessor import Assessor
from mveda._evaluation.pools import Pool, result_of

SECONDS_PER_TASK = 0.02  # cheap points travel together, to make up for the trip
TASKS_PER_BATCH = 16  # at least, if it has that many points


class Failure:
    """An exception from a worker, which arrives even if its class cannot be called with `args`."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        try:
            copy.copy(error)  # as unpickling does
        except TypeError:
            return _rebuilt, (type(error), error.args, vars(error))
        return Failure, (error,)


def _rebuilt(kind: type[Exception], args: tuple[Any, ...], fields: dict[str, Any]) -> Failure:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(fields)
    return Failure(error)


class Report(NamedTuple):
    """A worker's answer: the outcomes of its first points, up to any that raised."""

    values: Floats
    violations: Floats
    seconds: float
    failure: Failure | None


def assess_in_worker(assessor: Assessor, points: Integers) -> Report:
    start, outcomes, failure = time.perf_counter(), [], None
    try:
        if assessor.vectorized:
            return Report(*assessor.batch(points), time.perf_counter() - start, None)
        for x in points:
            outcomes.append(assessor.point(x))
            if time.perf_counter() - start > 10 * SECONDS_PER_TASK:
                break  # the points have become slower, and their outcomes should not wait
    except Exception as error:
        # Pickling drops the traceback.
        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        failure = Failure(error)
    values, violations = np.array(outcomes, np.float64).reshape(-1, 2).T.copy()
    return Report(values, violations, time.perf_counter() - start, failure)


class Parallel:
    """Keeps a pool busy with one batch. Outcomes count in the order of their points."""

    def __init__(self, assessor: Assessor, pool: Pool, dtype: np.dtype[Any], sign: float) -> None:
        self.assessor, self.pool, self.dtype, self.sign = assessor, pool, dtype, sign
        self.strategy: _core.Strategy
        self.waiting: Integers = np.empty(0, np.int64)
        self.rows_of: dict[Future[Report], Integers] = {}
        self.errors: dict[int, BaseException] = {}  # by the row that raised
        self.seconds_per_point = math.inf
        self.largest_task = 1

    def assess(self, strategy: _core.Strategy, count: int, deadline: float) -> None:
        """Work on the strategy's next `count` points until the deadline."""
        if not (len(self.waiting) or self.rows_of or self.errors):
            self.strategy, self.waiting = strategy, strategy.unanswered(count)
            self.largest_task = max(1, len(self.waiting) // TASKS_PER_BATCH)
        while _core.now() < deadline:
            if self.errors:
                # The first point to raise is the same for any number of workers.
                first = min(self.errors)
                self.waiting = self.waiting[self.waiting < first]
                if not len(self.waiting) and all(r[0] > first for r in self.rows_of.values()):
                    raise self.errors[first]
            self._submit(deadline)
            if not self.rows_of:
                return
            self.collect(deadline - _core.now())

    def _submit(self, deadline: float) -> None:
        while len(self.waiting) and self.pool.has_room() and _core.now() < deadline:
            size = self.largest_task
            if not self.assessor.vectorized:
                size = min(size, 1 + int(SECONDS_PER_TASK / self.seconds_per_point))
            rows, self.waiting = self.waiting[:size], self.waiting[size:]
            points = self.strategy.points_at(rows, self.dtype)
            self.rows_of[self.pool.submit(assess_in_worker, self.assessor, points)] = rows

    def collect(self, seconds: float) -> None:
        for task in self.pool.collect(seconds):
            rows = self.rows_of.pop(task, None)
            if rows is None:  # Ctrl-C came between submitting it and noting its rows
                continue
            try:
                report = result_of(task)
            except BaseException as error:
                if not (task.cancelled() or error is task.exception()):
                    raise
                self.errors[int(rows[0])] = error
                continue
            done = len(report.values)
            self.strategy.answer(rows[:done], self.sign * report.values, report.violations)
            self.seconds_per_point = max(report.seconds / max(done, 1), 1e-9)
            if report.failure is not None:
                self.errors[int(rows[done])] = report.failure.error
            elif done < len(rows):
                self.waiting = np.union1d(self.waiting, rows[done:])

    def wind_down(self) -> bool:
        """Finish the tasks that have begun. If there were any, count their outcomes and repeat."""
        self.pool.cancel()
        had_begun = bool(self.pool.tasks)
        while self.pool.tasks:
            self.collect(1)
        if self.errors and not had_begun:
            raise self.errors[min(self.errors)]
        return had_begun

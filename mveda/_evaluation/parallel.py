"""The loop's evaluators for a pool: in the order of the points, or asynchronous."""

from __future__ import annotations

import math
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from mveda._arguments import Integers, warn
from mveda._core import Strategy, now
from mveda._engine.evaluators import BatchEvaluator
from mveda._engine.outcomes import Outcomes
from mveda._evaluation.dispatcher import Dispatcher
from mveda._evaluation.objective import Objective
from mveda._evaluation.pools import Pool

SECONDS_PER_TASK = 0.02  # cheap points travel together, to make up for the trip
TASKS_PER_BATCH = 16  # at least, if it has that many points, and at least two for each worker
SECONDS_PER_WAIT = 0.05  # while a run winds down
USUAL_WORKERS = 8  # that an asynchronous run feeds if the pool does not tell how many it has


class OrderedEvaluator(BatchEvaluator):
    """Keeps a pool busy with a generation, and gives the result that one process would get."""

    def __init__(
        self,
        objective: Objective,
        pool: Pool,
        dtype: np.dtype[Any],
        sign: float,
        main: Strategy,
        space_size: int,
    ) -> None:
        super().__init__(objective.n, sign)
        self.pool, self.dispatcher, self.dtype = pool, Dispatcher(objective, pool), dtype
        self.main = self.strategy = main  # the latter is x0's at first
        self.vectorized = objective.vectorized
        self.waiting: Integers = np.empty(0, np.int64)  # rows that the dispatcher has yet to get
        self.seconds_per_point = math.inf
        self.largest_task = 1
        self.space_size = space_size
        self.has_warned = False
        self.was_narrow = True

    def answer(self, strategy: Strategy, count: int, deadline: float) -> None:
        dispatcher = self.dispatcher
        if not (len(self.waiting) or dispatcher.is_busy() or dispatcher.errors):
            self._begin_batch(strategy, count)
        while now() < deadline:
            if dispatcher.errors:
                # The first point to raise is the same for any number of workers.
                first = min(dispatcher.errors)
                self.waiting = self.waiting[:0]
                dispatcher.drop_queued(above=first)
                if not dispatcher.is_busy(below=first):
                    raise dispatcher.errors[first]
            self._submit(deadline)
            if not dispatcher.is_busy():
                return
            self._collect(deadline - now())

    def wind_down(self) -> bool:
        self.dispatcher.withdraw()
        if not self.dispatcher.is_busy():
            self._raise_any_error()
            return False
        self.dispatcher.submit()
        self._collect(SECONDS_PER_WAIT)
        return True

    def close(self) -> None:
        """Keep what has finished, also when an error ends the run."""
        with suppress(Exception):
            self._collect(0)

    def _begin_batch(self, strategy: Strategy, count: int) -> None:
        self.strategy, self.waiting = strategy, strategy.unanswered(count)
        workers = self.pool.workers or 1
        if self.pool.time_limit is None or self.vectorized:  # else each point has its own limit
            self.largest_task = max(1, len(self.waiting) // max(TASKS_PER_BATCH, 2 * workers))
        if strategy is self.main:
            # The last generation in a small space may be narrow for no other reason.
            is_narrow = strategy.size < min(workers, self.space_size)
            if is_narrow and self.was_narrow:
                self._warn_of_idle_workers(strategy.size)
            self.was_narrow = is_narrow

    def _warn_of_idle_workers(self, used: int) -> None:
        if not self.has_warned:
            self.has_warned = True
            workers = self.pool.workers
            warn(
                f"only {used} of the {workers} workers can be used, as only that many points are"
                f" proposed at a time. Give AutoEDA batch_size={workers}, or the UMDA and PBIL a"
                " larger population; or use asynchronous=True without a batch_size"
            )

    def _submit(self, deadline: float) -> None:
        self.dispatcher.submit()
        while len(self.waiting) and self.dispatcher.has_room() and now() < deadline:
            size = self.largest_task
            if not self.vectorized:
                size = min(size, 1 + int(SECONDS_PER_TASK / self.seconds_per_point))
            rows, self.waiting = self.waiting[:size], self.waiting[size:]
            self.dispatcher.add(rows, self.strategy.points_at(rows, self.dtype))

    def _collect(self, seconds: float) -> None:
        for numbers, outcomes in self.dispatcher.collect(seconds):
            self._take(numbers, outcomes)

    def _take(self, numbers: Integers, outcomes: Outcomes) -> None:
        self.strategy.answer(numbers, outcomes)
        if not outcomes.failures:
            self.seconds_per_point = max(float(outcomes.seconds.mean()), 1e-9)

    def _raise_any_error(self) -> None:
        if self.dispatcher.errors:
            raise self.dispatcher.errors[min(self.dispatcher.errors)]


class AsynchronousEvaluator(OrderedEvaluator):
    """Asks for a new point as soon as one returns.

    What was drawn before, which is x0 or a generation that an earlier run left open, is first
    finished in order.
    """

    def __init__(self, *arguments: Any, batch_size: int | None) -> None:
        super().__init__(*arguments)
        self.asks_from, self.batch_size = self.main, batch_size
        self.asked = 0
        self.under_way: dict[int, Integers] = {}  # by the numbers that the dispatcher knows
        self.finished: deque[tuple[int, Outcomes]] = deque()
        self.main.pending.begin_run()

    def exchange(self, most: int, deadline: float) -> bool:
        if not self.finished:
            self._raise_any_error()
            if most:
                self._ask(min(most, self._width()) - len(self.under_way))
            else:
                self._withdraw_waiting()
            if not self.under_way:
                return False
            self.dispatcher.submit()
            self._collect(deadline - now())
        iteration = self.main.nit
        while self.finished and self.main.nit == iteration:  # a callback sees each one
            self._tell()
        return True

    def wind_down(self) -> bool:
        if self.under_way:
            return self.exchange(0, now() + SECONDS_PER_WAIT)
        return super().wind_down()

    def close(self) -> None:
        super().close()
        try:
            while self.finished:
                self._tell()
        finally:
            self._withdraw(list(self.under_way))
            self.main.pending.end_run()

    def _width(self) -> int:
        """How many points to have under way."""
        workers = self.pool.workers
        if self.batch_size is not None:
            if self.batch_size < (workers or 0):
                self._warn_of_idle_workers(self.batch_size)
            return self.batch_size
        if workers is None:
            return USUAL_WORKERS
        return max(workers + 1, USUAL_WORKERS) if self.pool.can_grow else workers

    def _begin_batch(self, strategy: Strategy, count: int) -> None:
        self.was_narrow = False  # it is only for one generation
        super()._begin_batch(strategy, count)

    def _ask(self, count: int) -> None:
        if count <= 0:
            return
        numbers = []
        for x in self.main.ask(np.int32, count):
            self.under_way[self.asked] = x
            numbers.append(self.asked)
            self.asked += 1
        for number in numbers:
            self.dispatcher.add(np.array([number]), self.under_way[number][None].astype(self.dtype))

    def _take(self, numbers: Integers, outcomes: Outcomes) -> None:
        if self.under_way:
            self.finished.append((int(numbers[0]), outcomes))
        else:
            super()._take(numbers, outcomes)

    def _tell(self) -> None:
        number, outcomes = self.finished.popleft()
        self.main.tell(self.under_way.pop(number)[None], outcomes)

    def _withdraw_waiting(self) -> None:
        self._withdraw([int(job.numbers[0]) for job in self.dispatcher.withdraw()])

    def _withdraw(self, numbers: list[int]) -> None:
        if numbers:
            self.main.withdraw(np.array([self.under_way.pop(number) for number in numbers]))

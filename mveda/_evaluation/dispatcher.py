"""Getting an outcome for each point from a pool, whatever happens to its task."""

from __future__ import annotations

import math
import time
from collections import deque
from concurrent.futures import BrokenExecutor
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from mveda._arguments import Integers
from mveda._engine.outcomes import Outcomes
from mveda._evaluation.failures import Failure, blame
from mveda._evaluation.modules import InStep
from mveda._evaluation.objective import Objective
from mveda._evaluation.pools import Lost, Pool, Task
from mveda._evaluation.transport import Raised

LONGEST_TASK = 0.2  # seconds, after which a worker sends back the points that it has not begun
SECONDS_BETWEEN_CANCELS = 1  # as one may take a trip to each worker
MOST_SUSPECTS = 32  # that a note lists


class Job(NamedTuple):
    """The points of one task. Their numbers are the caller's, and ascend."""

    numbers: Integers
    points: Integers
    loss: Lost | None = None  # of its one point, which then needs only its violation

    def part(self, start: int, stop: int | None = None) -> Job:
        return Job(self.numbers[start:stop], self.points[start:stop])


def _work(objective: Objective, points: Integers, is_lost: bool) -> object:
    """A task: the outcomes of its first points, and what the next one raised, if anything."""
    if is_lost:
        return objective.violation(points[0], has_failed=True)
    rows, raised, start = [], None, time.perf_counter()
    try:
        if objective.vectorized:
            return objective.batch(points), None
        for row in objective.each(points):
            rows.append(row)
            if time.perf_counter() - start > LONGEST_TASK:
                break
    except BaseException as error:
        raised = Raised.in_worker(error)
    return Outcomes.of(rows), raised


class Dispatcher:
    """Each point that is added gets an outcome or an entry in `errors`, or is withdrawn."""

    def __init__(self, objective: Objective, pool: Pool) -> None:
        self.objective, self.pool = objective, pool
        # One object, so that each worker gets it once.
        self.work = InStep(partial(_work, objective), objective)
        self.queue: deque[Job] = deque()
        self.jobs: dict[Task, Job] = {}
        self.errors: dict[int, BaseException] = {}  # that end the run, by the point's number
        self.cancelled_at = -math.inf

    def add(self, numbers: Integers, points: Integers) -> None:
        self.queue.append(Job(numbers, points))
        self.submit()

    def submit(self) -> None:
        """Hand the pool as much of the queue as it has room for."""
        while self.queue and self.pool.has_room():
            job = self.queue[0]
            try:
                task = self.pool.submit(self.work, job.points, job.loss is not None)
            except BrokenExecutor as error:
                self._blame_all(error, [])
                raise
            self.jobs[task] = self.queue.popleft()

    def has_room(self) -> bool:
        return not self.queue and self.pool.has_room()

    def is_busy(self, below: float = math.inf) -> bool:
        """Whether a point with a lower number is queued or under way."""
        return any(job.numbers[0] < below for job in chain(self.jobs.values(), self.queue))

    def drop_queued(self, above: float) -> list[Job]:
        """Forget the queued points with higher numbers, unless they have been evaluated."""
        jobs = list(self.queue)
        self.queue = deque(job for job in jobs if job.numbers[0] <= above or job.loss)
        return [job for job in jobs if job.numbers[0] > above and not job.loss]

    def withdraw(self) -> list[Job]:
        """Forget the points that have not begun."""
        if time.monotonic() > self.cancelled_at + SECONDS_BETWEEN_CANCELS:
            self.pool.cancel()
            self.cancelled_at = time.monotonic()
            self.queue += [self.jobs.pop(task) for task in self.jobs.keys() - self.pool.tasks]
        return self.drop_queued(-math.inf)

    def collect(self, seconds: float) -> list[tuple[Integers, Outcomes]]:
        """Wait that long for a task to end. Returns numbers of points, with their outcomes."""
        # Ctrl-C may have come between submitting a task and noting its job.
        ended = [(t.result, self.jobs.pop(t)) for t in self.pool.collect(seconds) if t in self.jobs]
        finished = []
        for result, job in ended:
            outcomes = None
            if isinstance(result, Raised):
                self.errors[int(job.numbers[0])] = result.error
                if isinstance(result.error, BrokenExecutor):
                    self._blame_all(result.error, [j for r, j in ended if isinstance(r, Raised)])
                else:
                    self.objective.blame(result.error, job.points)
            elif job.loss is not None:
                outcomes = _failed(job.loss, math.inf if isinstance(result, Lost) else result)
            elif isinstance(result, Lost):
                outcomes = self._take_loss(job, result)
            else:
                outcomes = self._take_outcomes(job, *result)
            if outcomes is not None and len(outcomes):
                finished.append((job.numbers[: len(outcomes)], outcomes))
        return finished

    def _take_outcomes(self, job: Job, outcomes: Outcomes, raised: Raised | None) -> Outcomes:
        done = len(outcomes)
        if raised is not None:
            self.errors[int(job.numbers[done])] = raised.error
        elif done < len(job.numbers):
            # They have become slower, so other workers should have some.
            self._queue_singly(job.part(done))
        return outcomes

    def _take_loss(self, job: Job, loss: Lost) -> Outcomes | None:
        if len(job.numbers) > 1:
            self._queue_singly(job)  # to find the point at fault
        elif loss.status == "crashed" and not isinstance(loss.error, self.objective.catch):
            self.objective.blame(loss.error, job.points)
            self.errors[int(job.numbers[0])] = loss.error
        elif self.objective.constraints:
            self.queue.appendleft(job._replace(loss=loss))
        else:
            return _failed(loss, 0.0)
        return None

    def _queue_singly(self, job: Job) -> None:
        self.queue.extendleft(job.part(k, k + 1) for k in reversed(range(len(job.numbers))))

    def _blame_all(self, error: BaseException, ended: list[Job]) -> None:
        """An executor breaks as a whole, and does not tell which task broke it."""
        jobs = sorted([*ended, *self.jobs.values()], key=lambda job: int(job.numbers[0]))
        if jobs:
            points = np.concatenate([job.points for job in jobs])
            shown = [*map(self.objective.show, points[:MOST_SUSPECTS])]
            listed = ", ".join(shown + ["..."] * (len(points) > MOST_SUSPECTS))
            blame(error, f"these points, and the executor does not tell which broke it: {listed}")


def _failed(loss: Lost, violation: float) -> Outcomes:
    failure = Failure(loss.status, loss.text)
    return Outcomes.of([(math.nan, violation, loss.seconds, failure, None)])

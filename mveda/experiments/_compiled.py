"""Doing runs on threads, where both the method and the problem are compiled."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import groupby
from typing import Any, Generic, TypeVar

import numpy as np

from mveda import NativeUpdate, Optimizer
from mveda._arguments import MOST_EVALUATIONS, random_key
from mveda._core import now
from mveda._engine.repeats import Repeats
from mveda._run.run import SECONDS_BETWEEN_PAUSES
from mveda._space.space import structure_of
from mveda.experiments._grid import Call, naming
from mveda.experiments._jobs import Job, Outcome, run_of
from mveda.experiments._plain import plain_point
from mveda.experiments._rows import Run

T = TypeVar("T")

METHODS = ("umda", "pbil", "cga", "ea")
MOST_IN_A_SHARE = 64


def is_compiled(call: Call) -> bool:
    is_native = isinstance(getattr(call.method, "update", None), NativeUpdate)
    return (call.method in METHODS or is_native) and call.workload.evaluation().is_compiled


class Series(Generic[T]):
    """One optimiser, which does run after run of a setting. A subclass supplies `conclude`.

    A user's class may keep any state, so that one does a single run.
    """

    iterations = MOST_EVALUATIONS

    def __init__(self, job: Job, threads: int) -> None:
        setting, evaluation = job.setting, job.call.workload.evaluation()
        self.setting, self.restarts = setting, job.call.method in METHODS
        self.optimizer = optimizer = job.call.optimizer(setting, job.seed, threads)
        self.prepare(optimizer)
        evaluation.start_noise(optimizer._strategy.record)
        target = math.nan if setting.target is None else evaluation.sign * setting.target
        evaluator = evaluation.local_evaluator(optimizer._dtype, optimizer._threads)
        self._repeats = Repeats(
            optimizer._strategy, evaluator, setting.budget, self.iterations, target, self.restarts
        )

    def prepare(self, optimizer: Optimizer) -> None:
        """Do what is needed before the first run."""

    def conclude(self, job: Job, ending: Any) -> T:
        raise NotImplementedError

    def advance(self, jobs: list[Job], keys: Any) -> list[tuple[Job, T]]:
        """Those of the first jobs that end before the next pause."""
        endings = self._repeats.advance(keys, now() + SECONDS_BETWEEN_PAUSES)
        return [(job, self.conclude(job, end)) for job, end in zip(jobs, endings, strict=False)]


class RunSeries(Series[Run]):
    """Each run is what `minimize` or `maximize` gives with its seed."""

    def conclude(self, job: Job, ending: Any) -> Run:
        nfev, nit, has_met, seconds, fun, point, history = ending
        space = job.call.workload.space
        x = tuple(point)
        if space.choices is not None:
            x = plain_point(structure_of(space).decode(np.array(point)), space)
        return run_of(job, Outcome(x, fun, nfev, nit, has_met, history), seconds)


def perform_on_threads(
    jobs: list[Job], threads: int, new_series: Callable[[Job, int], Series[T]]
) -> Generator[tuple[Job, T], None, None]:
    """The runs as they end."""
    calls = {id(job.call): job.call for job in jobs}.values()
    count = min(threads, len(jobs))
    if not all(call.workload.evaluation().is_thread_safe for call in calls):
        count = 1
    shares, is_stopped = _Shares(jobs, count), threading.Event()
    if count <= 1:  # a large run may use the threads by itself
        for runs in _work(shares, threads, new_series):
            yield from runs
        return

    ended: queue.SimpleQueue[list[tuple[Job, T]] | BaseException | None] = queue.SimpleQueue()

    def serve() -> None:
        try:
            with closing(_work(shares, threads // count, new_series)) as work:
                for runs in work:
                    ended.put(runs)
                    if is_stopped.is_set():
                        break
        except BaseException as error:
            ended.put(error)
        ended.put(None)

    servers = [threading.Thread(target=serve, daemon=True) for _ in range(count)]
    try:
        for server in servers:
            server.start()
        while count:  # each server reports at every pause, so Ctrl-C is never kept waiting
            report = ended.get()
            if isinstance(report, BaseException):
                raise report
            count -= report is None
            yield from report or ()
    finally:
        is_stopped.set()
        for server in filter(threading.Thread.is_alive, servers):
            server.join()


class _Shares:
    """It hands out the jobs of one setting at a time, and fewer towards the end."""

    def __init__(self, jobs: list[Job], threads: int) -> None:
        self._settings = [list(same) for _, same in groupby(jobs, lambda job: id(job.setting))]
        self._settings.reverse()
        self._threads, self._lock = threads, threading.Lock()

    def take(self) -> list[Job]:
        with self._lock:
            if self._settings and not self._settings[-1]:
                self._settings.pop()
            jobs = self._settings[-1] if self._settings else []
            most = MOST_IN_A_SHARE if jobs and jobs[0].call.method in METHODS else 1
            share = jobs[: min(most, math.ceil(len(jobs) / (2 * self._threads - 1)))]
            del jobs[: len(share)]
            return share


def _work(
    shares: _Shares, threads: int, new_series: Callable[[Job, int], Series[T]]
) -> Generator[list[tuple[Job, T]], None, None]:
    """The runs that have ended, at each pause."""
    series = None
    while jobs := shares.take():
        if series is None or not series.restarts or series.setting is not jobs[0].setting:
            with naming(jobs[0]):
                series = new_series(jobs[0], threads)
        keys = np.array([random_key(job.seed) for job in jobs], np.uint64)
        while jobs:
            with naming(jobs[0]):
                runs = series.advance(jobs, keys)
            jobs, keys = jobs[len(runs) :], keys[len(runs) :]
            yield runs

"""Sharing out compiled runs among the calling thread and further ones."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from mveda._arguments import random_key
from mveda.experiments._compiled import METHODS, Series
from mveda.experiments._grid import naming
from mveda.experiments._jobs import Job

T = TypeVar("T")
# At each pause, the runs that have ended, and about how many seconds each took.
Work: TypeAlias = Generator[tuple[list[tuple[Job, T]], float], None, None]

MOST_IN_A_SHARE = 64
# With shorter runs, threads mostly wait for each other to seed them and to build their rows.
SECONDS_WORTH_THREADS = 4e-5


def perform_on_threads(
    jobs: list[Job], threads: int, new_series: Callable[[Job, int], Series[T]]
) -> Generator[tuple[Job, T], None, None]:
    """The runs as they end."""
    calls = {id(job.call): job.call for job in jobs}.values()
    is_safe = all(call.workload.evaluation().is_thread_safe for call in calls)
    count = min(threads, len(jobs)) if is_safe else 1
    # A large run may use the threads that are left over.
    new_work = partial(_work, _Shares(jobs, count), threads // count, new_series)
    with closing(_Crew(new_work, count - 1)) as crew, closing(new_work()) as work:
        for runs, seconds in work:
            if seconds >= SECONDS_WORTH_THREADS:
                crew.start()
            yield from runs
            yield from crew.reports(wait=False)
        yield from crew.reports(wait=True)


class _Crew(Generic[T]):
    """The further threads. Each reports at every pause, so Ctrl-C is never kept waiting."""

    def __init__(self, new_work: Callable[[], Work[T]], size: int) -> None:
        self._new_work, self._is_stopped = new_work, False
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(size)]
        self._reports: queue.SimpleQueue[list[tuple[Job, T]] | BaseException | None]
        self._reports, self._is_started, self._busy = queue.SimpleQueue(), False, 0

    def start(self) -> None:
        if not self._is_started:
            self._is_started, self._busy = True, len(self._threads)
            for thread in self._threads:
                thread.start()

    def reports(self, wait: bool) -> Iterator[tuple[Job, T]]:
        """The runs that have ended, or with `wait` all that will."""
        waiting = self._reports.qsize()
        while self._busy and (wait or waiting):
            report, waiting = self._reports.get(), waiting - 1
            if isinstance(report, BaseException):
                raise report
            self._busy -= report is None
            yield from report or ()

    def close(self) -> None:
        self._is_stopped = True
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()

    def _serve(self) -> None:
        try:
            with closing(self._new_work()) as work:
                for runs, _ in work:
                    self._reports.put(runs)
                    if self._is_stopped:
                        break
        except BaseException as error:
            self._reports.put(error)
        self._reports.put(None)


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


def _work(shares: _Shares, threads: int, new_series: Callable[[Job, int], Series[T]]) -> Work[T]:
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
            yield runs, series.seconds_per_run

"""Doing a study's runs on threads, where both the method and the problem are compiled."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Generator
from contextlib import closing
from itertools import groupby
from typing import Any

import numpy as np

from mveda._arguments import random_key
from mveda._core import now
from mveda._engine.repeats import Repeats
from mveda._methods import registry
from mveda._run.run import SECONDS_BETWEEN_PAUSES
from mveda._space.space import structure_of
from mveda.experiments._grid import Call, naming
from mveda.experiments._jobs import Ended, Job, Outcome, run_of
from mveda.experiments._rows import Run

METHODS = ("umda", "pbil", "cga", "ea")
MOST_IN_A_SHARE = 64


def is_compiled(call: Call) -> bool:
    if call.method not in METHODS:
        return False
    evaluation = call.workload.evaluation()
    return evaluation.is_compiled and evaluation.is_thread_safe


def perform_on_threads(jobs: list[Job], threads: int) -> Ended:
    """The runs as they end. Each is what `minimize` or `maximize` gives with its seed."""
    shares, is_stopped = _Shares(jobs, threads), threading.Event()
    count = min(threads, len(jobs))
    if count <= 1:  # a large run may use the threads by itself
        for runs in _work(shares, threads):
            yield from runs
        return

    ended: queue.SimpleQueue[list[tuple[Job, Run]] | BaseException | None] = queue.SimpleQueue()

    def serve() -> None:
        try:
            with closing(_work(shares, threads // count)) as work:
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
            share = jobs[: min(MOST_IN_A_SHARE, math.ceil(len(jobs) / (2 * self._threads - 1)))]
            del jobs[: len(share)]
            return share


def _work(shares: _Shares, threads: int) -> Generator[list[tuple[Job, Run]], None, None]:
    """The runs that have ended, at each pause."""
    setting = None
    while jobs := shares.take():
        if jobs[0].setting is not setting:
            setting = jobs[0].setting
            with naming(jobs[0]):
                runner = _Runner(jobs[0], threads)
        keys = np.array([random_key(job.seed) for job in jobs], np.uint64)
        while jobs:
            runs = runner.advance(jobs, keys)
            jobs, keys = jobs[len(runs) :], keys[len(runs) :]
            yield runs


class _Runner:
    """One optimiser, which does run after run of a setting."""

    def __init__(self, job: Job, threads: int) -> None:
        workload, setting = job.call.workload, job.setting
        self._evaluation = evaluation = workload.evaluation()
        build: Any = registry.class_of(job.call.method)
        options = job.call.options_with(threads)
        optimizer = build(workload.space, **options, direction=setting.direction, rng=0)
        strategy, self._dtype = optimizer._strategy, optimizer._dtype
        if evaluation.deviation is not None:
            strategy.record.expect_noise()
            strategy.record.deviation = evaluation.deviation
        target = math.nan if setting.target is None else evaluation.sign * setting.target
        evaluator = evaluation.local_evaluator(self._dtype, optimizer._threads)
        self._repeats = Repeats(strategy, evaluator, setting.budget, target)

    def advance(self, jobs: list[Job], keys: Any) -> list[tuple[Job, Run]]:
        decode = structure_of(self._evaluation.space).decode
        endings, runs = self._repeats.advance(keys, now() + SECONDS_BETWEEN_PAUSES), []
        for job, ending in zip(jobs, endings, strict=False):
            nfev, nit, has_met, seconds, fun, point, history = ending
            x = decode(point.astype(self._dtype))
            outcome = Outcome(x, fun, nfev, nit, has_met, history)
            runs.append((job, run_of(job, outcome, seconds)))
        return runs

"""Run after run without Python between them, where method and problem are both compiled."""

from __future__ import annotations

import math
from typing import Any, Generic, TypeVar

import numpy as np

from mveda import NativeUpdate, Optimizer
from mveda._arguments import MOST_EVALUATIONS
from mveda._core import now
from mveda._engine.repeats import Repeats
from mveda._run.run import SECONDS_BETWEEN_PAUSES
from mveda._space.space import structure_of
from mveda.experiments._grid import Call
from mveda.experiments._jobs import Job, Outcome, run_of
from mveda.experiments._plain import plain_point
from mveda.experiments._rows import Run

T = TypeVar("T")

METHODS = ("umda", "pbil", "cga", "ea")
SECONDS_TO_FIRST_PAUSE = 5e-4  # which shows how long the runs take


def is_compiled(call: Call) -> bool:
    is_native = isinstance(getattr(call.method, "update", None), NativeUpdate)
    return (call.method in METHODS or is_native) and call.workload.evaluation().is_compiled


class Series(Generic[T]):
    """One optimiser, which does run after run of a setting. A subclass supplies `conclude`.

    A user's class may keep any state, so that one does a single run.
    """

    iterations = MOST_EVALUATIONS
    seconds_per_run = math.nan  # in compiled code, as of the latest pause

    def __init__(self, job: Job, threads: int) -> None:
        setting, evaluation = job.setting, job.call.workload.evaluation()
        self.setting, self.restarts = setting, job.call.method in METHODS
        optimizer = job.call.optimizer(setting, job.seed, threads)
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
        is_first, start = math.isnan(self.seconds_per_run), now()
        seconds = SECONDS_TO_FIRST_PAUSE if is_first else SECONDS_BETWEEN_PAUSES
        endings = self._repeats.advance(keys, start + seconds)
        self.seconds_per_run = (now() - start) / max(len(endings), 1)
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

"""Doing a study's runs, in this process or in a pool."""

from __future__ import annotations

import hashlib
import json
import math
import pickle
import time
from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mveda import __version__
from mveda._arguments import show, sign_of
from mveda._evaluation.ioh import own_ioh_run
from mveda._evaluation.modules import InStep
from mveda._evaluation.noisy import Noisy
from mveda._evaluation.pools import Lost, Pool, Task, result_of
from mveda._evaluation.transport import dumps
from mveda.experiments._format import LONGEST_HISTORY, SEEDS
from mveda.experiments._grid import Call, Workload, naming
from mveda.experiments._plain import plain_point
from mveda.experiments._rows import PARAMETERS, Run, Setting, all_parameters, other_parameters


class Job(NamedTuple):
    call: Call
    setting: Setting
    repeat: int
    seed: int

    def __str__(self) -> str:
        return f"{describe(self.setting)}, repeat {self.repeat}, rng={self.seed}"


def jobs_of(call: Call, setting: Setting, study_seed: int, repeats: int) -> list[Job]:
    first = first_seed(study_seed, setting)
    return [Job(call, setting, repeat, seed_of(first, repeat)) for repeat in range(repeats)]


def first_seed(study_seed: int, setting: Setting) -> int:
    """Part of the file format, as `seed_of` is."""
    parameters = [getattr(setting, name) for name in (*PARAMETERS, "noisy")]
    if setting.other_parameters:
        parameters.append(ascii(sorted(other_parameters(setting).items())))
    text = json.dumps([study_seed, setting.problem, setting.algorithm, setting.method, *parameters])
    return int(hashlib.sha256(text.encode()).hexdigest(), 16) % SEEDS


def seed_of(first: int, repeat: int) -> int:
    """NumPy makes independent streams of consecutive seeds."""
    return (first + repeat) % SEEDS


Ended: TypeAlias = Generator[tuple[Job, Run], None, None]
History: TypeAlias = tuple[tuple[int, float], ...]


class Outcome(NamedTuple):
    """What a row needs of a `Result`."""

    x: Any  # in plain values
    fun: float
    nfev: int
    nit: int
    success: bool
    history: History


def perform(job: Job, threads: int | None = None) -> Run:
    start = time.perf_counter()
    with naming(job), own_ioh_run(job.call.workload.objective):
        result = job.call.perform(job.setting, job.seed, threads)
    history = tuple((int(at), value) for at, value in result.history.tolist())
    x = plain_point(result.x, job.call.workload.space)
    outcome = Outcome(x, result.fun, result.nfev, result.nit, result.success, history)
    return run_of(job, outcome, time.perf_counter() - start)


def run_of(job: Job, result: Outcome, seconds: float) -> Run:
    setting = job.setting
    reached, runtime = setting.target is not None and result.success, result.nfev
    # A batch may go on past the first point that is good enough, which only exact values show.
    is_exact = isinstance(job.call.workload.objective, Noisy) or not setting.noisy
    if setting.target is not None and reached and is_exact:
        sign = sign_of(setting.direction)
        bar = sign * setting.target
        for at, value in reversed(result.history):
            if sign * value > bar:
                break
            runtime = at
    has_value = len(result.history) > 0
    run = object.__new__(Run)  # a frozen dataclass's constructor takes as long as a small run
    vars(run).update(
        vars(setting),
        repeat=job.repeat,
        seed=job.seed,
        reached=reached,
        runtime=runtime,
        fun=result.fun if has_value else math.nan,
        nfev=result.nfev,
        nit=result.nit,
        seconds=float(f"{seconds:.4g}"),
        version=__version__,
        history=_thinned(result.history),
        x=result.x if has_value else None,
    )
    return run


def _thinned(history: History) -> History:
    """The first row, and the last in each of equal stretches of a logarithmic axis."""
    if len(history) <= LONGEST_HISTORY:
        return history
    evaluations = [at for at, _ in history]
    ends = np.geomspace(evaluations[0], evaluations[-1], LONGEST_HISTORY)
    return tuple(history[k] for k in np.unique(np.searchsorted(evaluations, ends, "right") - 1))


class _Runner:
    """Does the runs on one problem. A pool sends it to each worker once, however large it is."""

    def __init__(self, workload: Workload | bytes) -> None:
        self.workload = workload

    def __reduce__(self) -> tuple[Any, ...]:
        # Each run gets a fresh copy, so that an objective's state does not tie it to its worker.
        is_packed = isinstance(self.workload, bytes)
        return _Runner, (self.workload if is_packed else dumps(self.workload),)

    def __call__(self, method: Any, options: dict[str, Any], *run: Any) -> Run:
        workload = (
            pickle.loads(self.workload) if isinstance(self.workload, bytes) else self.workload
        )
        return perform(Job(Call(workload, method, options), *run), threads=1)


def perform_in(pool: Pool, jobs: list[Job]) -> Ended:
    """The runs as they end. After a failure, those under way are still finished and given."""
    waiting, failure, workload = jobs[::-1], None, None
    methods = list({job.call.method: None for job in jobs})
    submitted: dict[Task, Job] = {}
    while waiting or pool.tasks:
        while waiting and pool.has_room():
            job = waiting.pop()
            call = job.call
            if workload is not call.workload:
                workload = call.workload
                runner = InStep(_Runner(workload), [workload, methods])
            arguments = call.method, call.options, job.setting, job.repeat, job.seed
            submitted[pool.submit(runner, *arguments)] = job
        for task in pool.collect(0.1):
            job = submitted.pop(task)
            if isinstance(task.result, Lost):  # its worker could not say which run it had
                task.result.error.add_note(f"In the study: {job}")
            try:
                run = result_of(task)
            except Exception as error:
                failure, waiting = failure or error, []
                pool.cancel()
            else:
                yield job, run
    if failure is not None:
        raise failure


def describe(setting: Setting) -> str:
    parameters = all_parameters(setting)
    listed = "".join(f", {name}={show(value)}" for name, value in parameters.items())
    return f"{show(setting.algorithm)} on {show(setting.problem)}{listed}"

"""Chosen frequencies over time, in many repeats of one run."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mveda import Optimizer
from mveda._arguments import MOST_EVALUATIONS, Floats, integer, limit, thread_count
from mveda.experiments._compiled import Series, is_compiled
from mveda.experiments._grid import grid_of, naming
from mveda.experiments._jobs import Job, jobs_of
from mveda.experiments._study import MOST_RUNS
from mveda.experiments._threads import perform_on_threads
from mveda.experiments._trace import Trace

MOST_FREQUENCIES = 2**28  # in the result: 2 GiB


class Traces(np.ndarray[Any, np.dtype[np.float64]]):
    """What `run_traces` returns. A slice of it, or a result computed from it, is a plain array.

    Attributes:
        iterations: The number of updates before each time.
        labels: The pairs (variable, choice).
        borders: The lower and the upper border of each pair's frequency.
    """

    iterations: Any
    labels: list[tuple[Any, Any]]
    borders: Floats

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, *context: Any, **more: Any) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return np.ndarray.view, (np.asarray(self), Traces), (None, vars(self))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])


def run_traces(
    problem: Any,
    algorithm: Any,
    pairs: Iterable[tuple[Any, Any]],
    *,
    repeats: int,
    iterations: int,
    every: int = 1,
    seed: int = 0,
    threads: int | None = None,
) -> Traces:
    """Repeat a run, and record some frequencies in each. `plot.frequencies` draws the result.

    The runs have the seeds that they have in `run_study`, but do not stop at a target. One that
    ends sooner, as at its problem's budget, keeps its last model from then on.

    Args:
        problem: A `Problem` or a built-in problem.
        algorithm: An `Algorithm` with one value for each parameter, a method's name or a subclass
            of `EDA`.
        pairs: The frequencies, as `Trace` takes them.
        repeats: The number of runs.
        iterations: Those of each run.
        every: The iterations from one recorded time to the next.
        seed: The integer from which the runs' seeds derive.
        threads: As for `run_study`.

    Returns:
        An array of frequencies by repeat, time and pair. Time t is after t * `every` updates.
    """
    repeats, seed = integer("repeats", repeats, 1, MOST_RUNS), integer("seed", seed, 0, 2**128)
    iterations, every = limit("iterations", iterations, 0), integer("every", every, 1)
    pairs, times, threads = list(pairs), iterations // every + 1, thread_count(threads)
    if not pairs:
        raise ValueError("pairs is empty, which leaves nothing to record")
    if repeats * times * len(pairs) > MOST_FREQUENCIES:
        raise ValueError(
            f"the result would have {repeats:,} x {times:,} x {len(pairs):,} frequencies, above the"
            f" limit of {MOST_FREQUENCIES:,}: give a larger every"
        )
    (setting, call), *others = grid_of(problem, algorithm, MOST_EVALUATIONS, None)
    if others:
        raise ValueError(
            f"run_traces repeats one setting, but this problem and algorithm make {len(others) + 1}"
        )
    jobs = jobs_of(call, replace(setting, target=None), seed, repeats)
    plan = _Plan(pairs, times, every)
    with naming(jobs[0]):
        first = plan.trace_of(call.optimizer(setting, jobs[0].seed, threads))

    traces = np.empty((repeats, times, len(pairs))).view(Traces)
    traces.iterations = every * np.arange(times)
    traces.labels, traces.borders = pairs, first.borders
    if is_compiled(call):
        ended = perform_on_threads(jobs, threads, partial(_TraceSeries, plan))
    else:
        ended = ((job, plan.perform(job, threads)) for job in jobs)
    with closing(ended):
        for job, rows in ended:
            traces[job.repeat, : len(rows)], traces[job.repeat, len(rows) :] = rows, rows[-1]
    return traces


class _Plan:
    def __init__(self, pairs: list[tuple[Any, Any]], times: int, every: int) -> None:
        self.pairs, self.times, self.every = pairs, times, every
        self.iterations = (times - 1) * every

    def trace_of(self, optimizer: Optimizer) -> Trace:
        return Trace(optimizer, self.pairs, every=self.every, capacity=max(self.times, 3))

    def perform(self, job: Job, threads: int) -> Floats:
        workload, budget = job.call.workload, job.setting.budget
        with naming(job):
            optimizer = job.call.optimizer(job.setting, job.seed, threads)
            trace = self.trace_of(optimizer)
            optimizer.run(
                workload.objective,
                budget=None if budget == MOST_EVALUATIONS else budget,
                iterations=self.iterations,
                callback=trace,
                **workload.arguments,
            )
        return trace.frequencies


class _TraceSeries(Series[Floats]):
    def __init__(self, plan: _Plan, job: Job, threads: int) -> None:
        self._plan, self.iterations = plan, plan.iterations
        super().__init__(job, threads)

    def prepare(self, optimizer: Optimizer) -> None:
        self._trace = self._plan.trace_of(optimizer)
        optimizer._strategy.recorder = self._trace._recorder

    def conclude(self, job: Job, ending: Any) -> Floats:
        self._trace()
        return self._trace.frequencies

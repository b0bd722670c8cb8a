"""Running a study: its settings, their seeds, and the runs that a file does not have yet."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import groupby
from typing import Any, Literal, TypeAlias

from mveda._arguments import flag, integer, limit, thread_count
from mveda._checkpoint.file import PathLike
from mveda._checkpoint.lock import locked
from mveda._evaluation.pools import checked_workers, open_pool
from mveda._extras import import_extra
from mveda.experiments._compiled import RunSeries, is_compiled
from mveda.experiments._file import StudyError, StudyFile
from mveda.experiments._grid import Call, grid_of, naming
from mveda.experiments._jobs import (
    Ended,
    Job,
    describe,
    first_seed,
    jobs_of,
    perform,
    perform_in,
    seed_of,
)
from mveda.experiments._provenance import StudyProvenance
from mveda.experiments._rows import Run, Setting, setting_of
from mveda.experiments._threads import perform_on_threads

MOST_RUNS = 10**6
PROBLEM_FIELDS = ("n", "r", "direction", "target", "budget")

Grid: TypeAlias = dict[Setting, Call]


def run_study(
    problems: Any,
    algorithms: Any,
    *,
    repeats: int,
    budget: int | None = None,
    target: float | Literal["optimum"] | None = None,
    seed: int = 0,
    path: PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool = False,
    assume_unchanged: bool = False,
) -> list[Run]:
    """Run every algorithm with each of its parameters on every problem, repeatedly.

    A run's seed depends only on `seed`, its setting's names and parameters, and its repeat. So the
    results do not depend on workers, on the order, or on what else is in the grid.

    Args:
        problems: A `Problem` or a built-in problem, or a list of them.
        algorithms: An `Algorithm`, a method's name or a subclass of `EDA`, or a list of them.
        repeats: The number of runs of each setting.
        budget: The most evaluations of a run, unless its problem has its own.
        target: The value at which a run stops, unless its problem has its own. "optimum" stands
            for each problem's known optimum.
        seed: The integer from which the runs' seeds derive.
        path: A CSV file to which each run is added as it ends. The runs that it already has are
            not repeated, also when the grid or `repeats` has grown.
        workers: The number of processes, each of which does whole runs. Needs loky.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that does whole runs.
        threads: The most threads for runs whose method and problem are both compiled. By default
            there is one for each core that this process may use.
        progress: Whether to show a bar. Needs tqdm.
        assume_unchanged: Whether to go on from the file although a problem or a method looks
            different.

    Returns:
        The runs, by problem, then algorithm, parameters and repeat.

    Raises:
        StudyError: If the file is damaged, foreign, newer, in use or from another study.
    """
    repeats, seed = integer("repeats", repeats, 1, MOST_RUNS), integer("seed", seed, 0, 2**128)
    budget = None if budget is None else limit("budget", budget, 1)
    checked_workers(workers, executor)
    threads = thread_count(threads)
    is_assumed = flag("assume_unchanged", assume_unchanged)
    grid = _grid(problems, algorithms, budget, target, repeats)
    jobs = [job for setting, call in grid.items() for job in jobs_of(call, setting, seed, repeats)]
    with ExitStack() as stack:
        finished: dict[int, Run] = {}  # by the job's id, which is far quicker to hash
        file = None if path is None else stack.enter_context(_reserved(os.fsdecode(path)))
        if file is not None:
            difference = _difference(file.runs, grid, seed)
            if difference:
                raise StudyError.about(file.path, f"it is from another study: {difference}")
            provenance = StudyProvenance(file, grid, is_assumed)
            stack.push(provenance.conclude)
            stored = {(setting_of(run), run.repeat): run for run in file.runs}
            finished = {id(j): run for j in jobs if (run := stored.get((j.setting, j.repeat)))}
        waiting = [job for job in jobs if id(job) not in finished]
        tick = stack.enter_context(_bar(progress, len(jobs), len(jobs) - len(waiting)))
        pool = stack.enter_context(open_pool(workers, executor))
        ended = _perform_here(waiting, threads) if pool is None else perform_in(pool, waiting)
        for job, run in stack.enter_context(closing(ended)):
            if file is not None:
                file.append(run, provenance.cells(run))
            finished[id(job)] = run
            tick()
        if file is not None:
            file.put_in_order([finished[id(job)] for job in waiting])
    return [finished[id(job)] for job in jobs]


def _perform_here(jobs: list[Job], threads: int) -> Ended:
    """In the order of the grid, but for the compiled runs that are under way together."""
    calls = {id(job.call): job.call for job in jobs}
    compiled = {key for key, call in calls.items() if is_compiled(call)}
    for are_compiled, some in groupby(jobs, lambda job: id(job.call) in compiled):
        if are_compiled:
            yield from perform_on_threads(list(some), threads, RunSeries)
        else:
            yield from ((job, perform(job, threads)) for job in some)


@contextmanager
def _reserved(path: str) -> Iterator[StudyFile]:
    with locked(path, StudyError.about(path, "it is in use by another running study")):
        if not os.path.exists(path):
            pathlib.Path(path).touch()
        file = StudyFile(path)
        yield file
        file.sync()


def _grid(problems: Any, algorithms: Any, budget: int | None, target: Any, repeats: int) -> Grid:
    grid: Grid = {}
    for setting, call in grid_of(problems, algorithms, budget, target):
        grid[setting] = call
        if len(grid) * repeats > MOST_RUNS:
            raise ValueError(f"a study may have at most {MOST_RUNS:,} runs")
    for setting, call in grid.items():
        with naming(describe(setting)):
            call.perform(setting, 0, iterations=0)  # fail before any work is done
    return grid


def _difference(runs: list[Run], grid: Grid, seed: int) -> str:
    """Why these runs cannot be a part of this study, if they cannot."""
    by_problem = {setting.problem: setting for setting in grid}
    for run in runs:
        if run.seed != seed_of(first_seed(seed, run), run.repeat):
            return f"its runs do not derive from seed={seed}"
        for name in PROBLEM_FIELDS:
            theirs, ours = getattr(run, name), getattr(by_problem.get(run.problem, run), name)
            if theirs != ours:
                return f"it has {name}={theirs!r} for {run.problem!r}, not {ours!r}"
    if runs and not any(setting_of(run) in grid for run in runs):
        return f"none of its settings, such as {describe(runs[0])}, is in this grid"
    return ""


@contextmanager
def _bar(wanted: bool, total: int, done: int) -> Iterator[Callable[[], object]]:
    if not flag("progress", wanted):
        yield lambda: None
        return
    tqdm = import_extra("tqdm.auto", "progress", "progress=True").tqdm
    with tqdm(total=total, initial=done, unit=" runs") as bar:
        yield bar.update

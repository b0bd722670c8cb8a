"""Theorems 6 and 10: the runtime on r-LeadingOnes, at the smallest sizes that Theorem 6 allows.

The theorems let a run fail with a probability of about 2/n or 4/n. The verdicts are stricter, and
let none fail: a few runs at each size could hardly contradict those probabilities.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mveda import Result, plot, theory
from mveda.experiments import Trace
from mveda.problems import LeadingOnes
from mveda.theory._reproduce.evidence import Announce, Evidence, Table, Verdict

TITLE = "Runtime on r-LeadingOnes"
ITERATIONS = ("lower_iterations", "optimum_iteration", "border_iteration", "upper_iterations")


class Promise(NamedTuple):
    """A relation between two columns of the table."""

    source: str
    statement: str
    measured: str
    relation: Callable[[float, float], bool]
    bound: str


PROMISES = (
    Promise(
        "Theorem 6",
        "The optimum is sampled within the upper bound",
        "evaluations",
        operator.le,
        "upper_evaluations",
    ),
    Promise(
        "Theorem 6",
        "Every frequency of 0 reaches 1 - 1/n in the promised time",
        "border_iteration",
        operator.le,
        "upper_iterations",
    ),
    Promise(
        "Theorem 10",
        "Where the lower bound is above 0, the optimum is not sampled within it",
        "evaluations",
        operator.gt,
        "lower_evaluations",
    ),
)


class Sizes(NamedTuple):
    problems: tuple[tuple[int, int, int], ...]  # (n, r, s)
    runs: int


QUICK = Sizes(
    (*((n, r, 1) for r in (2, 4, 8) for n in (32, 48)), (64, 2, 1), (64, 4, 1), (32, 4, 4)), 3
)
FULL = Sizes(
    (
        *((n, r, 1) for r in (2, 4, 8) for n in (32, 48, 64, 100)),
        *((32, r, s) for s in (4, 16) for r in (2, 4, 8)),
    ),
    8,
)


def observe(n: int, r: int, s: int, rng: np.random.Generator) -> tuple[dict[str, Any], Trace]:
    """One run, until it has done all that Theorem 6 promises, or has run out of its time."""
    upper = theory.runtime_upper_bound(n, r, s=s)
    lower = theory.runtime_lower_bound(n, r, upper.population_size, upper.selection_size)
    seed = int(rng.integers(10**9))
    umda = upper.umda(rng=seed)
    trace = Trace(umda, capacity=math.ceil(upper.iterations) + 1)

    def watch(result: Result) -> bool:
        trace(result)
        return bool(result.fun == n and (trace.critical > n).any())

    result = umda.run(LeadingOnes(n, r), iterations=int(upper.iterations), callback=watch)
    found_at = result.found_at if result.fun == n else None
    row = {
        "n": n,
        "r": r,
        "s": s,
        "population_size": upper.population_size,
        "selection_size": upper.selection_size,
        "seed": seed,
        "lower_iterations": lower.iterations,
        "optimum_iteration": (found_at - 1) // upper.population_size if found_at else math.inf,
        "border_iteration": min(trace.iterations[trace.critical > n].tolist(), default=math.inf),
        "upper_iterations": upper.iterations,
        "lower_evaluations": lower.evaluations,
        "evaluations": found_at or math.inf,
        "upper_evaluations": upper.evaluations,
    }
    return row, trace


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    table: Table = []
    for n, r, s in sizes.problems:
        size = theory.runtime_upper_bound(n, r, s=s).population_size
        for run in range(1, sizes.runs + 1):
            announce(f"n = {n}, r = {r}, s = {s}, populations of {size:,}, run {run}")
            row, trace = observe(n, r, s, rng)
            table.append(row)

    def draw(left: Any, right: Any) -> None:
        places = [sizes.problems.index((row["n"], row["r"], row["s"])) for row in table]
        lower, optimum, border, upper = ([row[name] for row in table] for name in ITERATIONS)
        heights = np.subtract(upper, lower)
        left.bar(places, heights, 0.6, lower, color="0.87", label="from Theorem 10 to Theorem 6")
        left.plot(places, border, "_", markersize=12, label="all frequencies of 0 at 1 − 1/n")
        left.plot(places, optimum, "o", markersize=3, label="optimum first sampled")
        names = [f"{n}\n{r}\n{s}" for n, r, s in sizes.problems]
        left.set(xticks=range(len(names)), xticklabels=names, xlabel="n, r and s")
        left.tick_params("x", labelsize="x-small")
        left.set(ylabel="iteration", title="Every run, and the bounds")
        left.legend(fontsize="small", loc="upper left")
        title = "One run at n = {n}, r = {r}, s = {s}, λ = {population_size:,}".format(**table[-1])
        plot.positions(trace, ax=right).set_title(title)

    return Evidence([_verdict(promise, table) for promise in PROMISES], table, draw)


def _verdict(promise: Promise, table: Table) -> Verdict:
    pairs = [(row[promise.measured], row[promise.bound]) for row in table if row[promise.bound]]
    kept = sum(promise.relation(measured, bound) for measured, bound in pairs)
    ratios = [measured / bound for measured, bound in pairs]
    evidence = (
        f"{kept} of {len(pairs)} runs, at {min(ratios):.2g} to {max(ratios):.2g} times the bound"
    )
    return Verdict(promise.source, promise.statement, kept == len(pairs), evidence)

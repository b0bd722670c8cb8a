"""Turn each mechanism of AutoEDA off in turn, and see on which sets of problems that loses.

    python benchmarks/ablation.py [--tables FOLDER] [--instances FOLDER] [--shapes FILE] [--jobs N]

Each run without a mechanism is paired with the run of the same seed that has it. A cell is the
sign test's z, which is high where the mechanism helps. From 2.5 on, that is beyond chance.
"""

from __future__ import annotations

import argparse
import importlib.util
import math
import runpy
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import ordinary
from instances import instances
from landscapes import landscapes
from linked import linked
from measured import read_tables
from mixint import mixint
from peers import GENERATOR_SEED
from report import Rows, positive, show
from runs import OURS, make_run, spread

import mveda
from mveda.problems import OneMax

BEYOND_CHANCE = 2.5
# The constants of `Tuning` that leave each mechanism out.
MECHANISMS: dict[str, dict[str, float]] = {
    "surrogate": {"surrogate_budget": 0.1},
    "spread first points": {"design_draws": 1},
    "fitted weights": {"fit_steps": 0},
    "worst ranks apart": {"tail": 0},
    "candidates from frequencies": {"from_frequencies": 0, "to_frequent_value": 0},
    "candidates by differences": {"by_difference": 0},
    "waves of candidates": {"waves": 1},
    "uncertainty": {"boldness": 0},
    "separation": {"separation": 0},
    "less uncertainty at bounds": {"neighbourhood": 0},
    "model of failures": {"failure_cost": 0},
    "fit around outliers": {"outlier_skill": -math.inf},
    "losing its say": {"doubt_points": math.inf},
    "local search": {"local_share": 0},
    "doubt of hinted orders": {"hinted_distance": 1, "hinted_difference": 1, "hint_spread": 0},
    "trend of forbidden results": {"trend_damping": math.inf},
    "following ridges": {"least_ties": math.inf},
    "exploring many variables": {"wide_share": 0},
    "exploring ties": {"tied_share": 0},
    "exploring stalls": {"stalled_share": 0},
    "sampling": {"sampling_share": 0, "scarce_share": 0},
    "restarts": {"round_sweeps": 1e9},
    "mixing": {"mixing_growth": 0},
    "finish": {"finish_share": 0},
    "polish of x0": {"polish_sweeps": 0},
    "uphill steps": {"heat": 0},
    "swaps": {"least_swaps": 0, "most_swaps": 0},
    "priorities": {"disfavour": 0, "least_disfavour": 1},
    "priorities from frequencies": {"least_favour": 1},
    "adaptive steps": {"reach_growth": 1e9, "reach_shrinkage": 1},
    "leaps": {"leaps": 0},
    "mergers": {"move_lifetime": 0},
    "earlier bases": {"bases": 0},
}
SORTS = {
    "deceptive": (["pit in a slope", "pit in a dome"], 200),
    "outliers": (["half are outliers"], 120),
    "valley": (["valley"], 240),
    "wide bowl": (["wide bowl"], 120),
}
KINDS_OF_NUMBERS = ordinary.KINDS["reals"], ordinary.KINDS["integers"]
LOW = {"effort": "low"}

Job = Callable[[], Any]  # one run. Of two outcomes, the lower is better


def metered(problem: Any, seed: int, **options: Any) -> tuple[float, int]:
    run = make_run(OURS, problem, seed, **options)
    return float(f"{run.best:.12g}"), run.improvements[-1][0] if run.improvements else 0


def vectorised(problem: Any, seed: int, has_start: bool = False, **options: Any) -> Any:
    """With `has_start`, x0 is the result of another run, with a tenth of its variables changed."""
    target, sizes = getattr(problem, "target", -math.inf), list(problem.sizes)
    options |= {"budget": problem.budget, "target": target, "vectorized": True}
    if has_start:
        x0 = mveda.minimize(problem.batch, sizes, **options, rng=seed + 1000).x
        x0[::10] = 0
        options |= {"x0": x0, "budget": problem.budget // 5}
    result = mveda.minimize(problem.batch, sizes, rng=seed, **options)
    return (
        (-math.inf, result.found_at) if result.fun <= target else (float(f"{result.fun:.12g}"), 0)
    )


def delayed(problem: Any, seed: int) -> float:
    """Each result comes when eight more batches have been asked."""
    optimizer = mveda.AutoEDA(list(problem.sizes), problem.budget, effort="low", rng=seed)
    queue = deque(optimizer.ask(8) for _ in range(8))
    for _ in range(problem.budget // 8):
        queue.append(optimizer.ask(8))
        optimizer.tell(X := queue.popleft(), problem.batch(X))
    return optimizer.result.fun


def maximised(problem: Any, seed: int, **options: Any) -> float:
    return -mveda.maximize(problem, rng=seed, **options).fun


def sorting(n: int, seed: int) -> tuple[float, int | None]:
    """A value that comes twice is fined, so no single change improves a permutation."""

    def cost(X: np.ndarray) -> np.ndarray:
        return 1000 * (np.diff(np.sort(X)) == 0).sum(1) + np.abs(X - np.arange(n)).sum(1)

    result = mveda.minimize(cost, [n] * n, budget=3000, vectorized=True, options=LOW, rng=seed)
    return result.fun, result.found_at


def best_of(shape: Any, kind: list[int], budget: int, seed: int, **arguments: Any) -> float:
    return float(
        np.fmin(ordinary.auto_eda(ordinary.Case(shape, kind, budget, seed), **arguments), np.inf)
    )


def share_behind(shape: Any, kind: list[int], budget: int, seed: int) -> float:
    """Of random searches, to a tenth. Finding the right basin counts, and refining it does not."""
    case = ordinary.Case(shape, kind, budget, seed)
    return round(1 - case.standing(ordinary.auto_eda(case)), 1)


def jobs_of(run: Any, problems: Any, seeds: int, **options: Any) -> list[Job]:
    return [partial(run, problem, seed, **options) for problem in problems for seed in range(seeds)]


def problem_sets(given: argparse.Namespace) -> dict[str, list[Job]]:
    """The quickest first."""
    times, sets = given.times, {}
    shapes = ordinary.SHAPES | (runpy.run_path(given.shapes)["SHAPES"] if given.shapes else {})
    cases = [(s, k, b) for s in shapes.values() for k in ordinary.KINDS.values() for b in (40, 120)]
    by_case = [partial(best_of, *case, seed) for case in cases for seed in range(times)]
    generated = list(landscapes(GENERATOR_SEED).values())
    public = list(instances(given.instances).values()) if given.instances else generated[:7]
    sets["ordinary, low effort"] = [
        partial(best_of, *case, seed, options=LOW) for case in cases for seed in range(3 * times)
    ]
    if importlib.util.find_spec("cocoex"):
        sets["bbob-mixint"] = jobs_of(metered, mixint(5).values(), 6 * times)
    sets["public"] = jobs_of(vectorised, public, 8 * times)
    if given.tables:
        tables = read_tables(given.tables).values()
        sets["tables"] = [
            job for t in tables for job in jobs_of(metered, [t], 3000 // t.budget * times)
        ]
        widest = max(tables, key=lambda table: table.budget)
        sets["plates of 96"] = jobs_of(metered, [widest], 40 * times, batch_size=96)
    # A mechanism for one sort of trouble is lost among all the shapes.
    for sort, (names, budget) in SORTS.items():
        some = [(shapes[name], kind, budget) for name in names for kind in KINDS_OF_NUMBERS]
        judge = share_behind if sort == "deceptive" else best_of
        sets[sort] = [partial(judge, *case, s) for case in some for s in range(16 * times)]
    sets["very large"] = jobs_of(maximised, [OneMax(3000, 8)], 12 * times, budget=1000)
    start = {"x0": np.arange(2000) // 1200, "budget": 4096, "batch_size": 256}
    sets["large, from x0"] = jobs_of(maximised, [OneMax(2000, 2)], 12 * times, **start)
    sets["one sweep"] = jobs_of(maximised, [OneMax(100, 8)], 60 * times, budget=1500)
    sets["permutations"] = jobs_of(sorting, [12], 20 * times)
    sets["ordinary"] = by_case
    sets["linked"] = jobs_of(vectorised, linked(GENERATOR_SEED).values(), 5 * times)
    sets["batches of 64"] = jobs_of(vectorised, public, 5 * times, batch_size=64)
    sets["late results"] = jobs_of(delayed, public, 5 * times)
    sets["from x0"] = jobs_of(vectorised, public, 5 * times, has_start=True, options=LOW)
    sets["generated"] = jobs_of(vectorised, generated, 2 * times)
    return sets


def outcomes(jobs: list[Job], changes: dict[str, float], processes: int) -> list[Any]:
    with mock.patch.object(mveda.AutoEDA, "_tuning", mveda.AutoEDA._tuning._replace(**changes)):
        return list(spread(lambda k: jobs[k](), range(len(jobs)), processes))


def sign_test(whole: list[Any], without: list[Any]) -> float:
    signs = [int(a < b) - int(b < a) for a, b in zip(whole, without, strict=True)]
    return sum(signs) / math.sqrt(max(sum(map(abs, signs)), 1))


def table(given: argparse.Namespace) -> Rows:
    sets = {k: v for k, v in problem_sets(given).items() if not given.sets or k in given.sets}
    whole = {name: outcomes(jobs, {}, given.jobs) for name, jobs in sets.items()}
    rows: Rows = [["without", *sets], ["pairs of runs", *map(len, sets.values())]]
    for mechanism in given.only or MECHANISMS:
        found: list[float] = []
        for name, jobs in sets.items():
            if not (given.until_loss and max(found, default=0) >= BEYOND_CHANCE):
                without = outcomes(jobs, MECHANISMS[mechanism], given.jobs)
                found.append(sign_test(whole[name], without))
        cells = [f"**{z:.1f}**" if z >= BEYOND_CHANCE else f"{z:.1f}" for z in found]
        rows.append([mechanism, *cells, *[""] * (len(sets) - len(cells))])
        print(*rows[-1], sep=" | ", flush=True)
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--tables", type=Path, help="a folder of measured tables")
    add("--instances", type=Path, help="a folder of public instances")
    add("--shapes", type=Path, help="a Python file with more ordinary problems")
    add("--only", nargs="+", choices=list(MECHANISMS), metavar="MECHANISM", help="by default all")
    add("--sets", nargs="+", metavar="SET", help="by default all")
    add("--times", type=positive, default=1, help="multiplies the numbers of seeds")
    add("--until-loss", action="store_true", help="stop at the first set that needs a mechanism")
    add("--jobs", type=positive, default=1, help="processes")
    add("--page", type=Path, help="a page of the manual, whose table is replaced")
    options = parser.parse_args()
    show("ablation", table(options), options.page)

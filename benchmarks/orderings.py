"""Compare AutoEDA with local searches, where the answer is an order, a subset or a recipe.

    python benchmarks/orderings.py [--seeds N] [--budgets N ...] [--only PROBLEM ...]

A figure is AutoEDA's mean gain on random search, as a multiple of that of the better of two local
searches. They go one point at a time, and AutoEDA in batches of 8.
"""

import argparse
import time
from pathlib import Path

import group_problems as problems
import numpy as np
from report import positive, show, span

import mveda

PROBLEMS = [
    (problems.ranking, 40),
    (problems.flow_shop, 30),
    (problems.lateness, 30),
    (problems.floor_plan, 20),
    (problems.tour, 30),
    (problems.changeovers, 20),
    (problems.depots, 80),
    (problems.coverage, 100),
    (problems.team, 40),
    (problems.spectrum, 7),
    (problems.few_dyes, 20),
]
SEEDS = {100: 30, 400: 10, 10_000: 5}  # by budget


def auto(kind, cost, budget, rng):
    def objective(point):
        value = point["x"]
        return cost(np.array(list(value.values()) if isinstance(value, dict) else value))

    return mveda.minimize(objective, {"x": kind.variable}, budget=budget, rng=rng).fun


def compare(problem, n, budget, seeds):
    """Return the figure, and AutoEDA's milliseconds of processor time for a point."""
    gains, seconds = [], 0.0
    for seed in range(seeds):
        rng = np.random.default_rng([seed, n])
        kind, cost = problem(n, rng)
        searches = [problems.at_random, *problems.local_searches(kind)]
        by_chance, *others = [search(kind, cost, budget, rng) for search in searches]
        start = time.process_time()
        gains.append(by_chance - np.array([auto(kind, cost, budget, rng), *others]))
        seconds += time.process_time() - start
    ours, *others = np.mean(gains, axis=0)
    return ours / max(others), 1000 * seconds / seeds / budget


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add, names = parser.add_argument, [problem.__name__ for problem, _ in PROBLEMS]
    add("--seeds", type=positive, help="problems for each cell; by default 30, 10 and 5")
    add("--budgets", type=positive, nargs="+", default=list(SEEDS))
    add("--only", nargs="+", choices=names, default=names, help="by default all problems")
    add("--page", type=Path, help="a page of the manual, whose table is replaced")
    options = parser.parse_args()
    seeds = {budget: options.seeds or SEEDS.get(budget, 10) for budget in options.budgets}
    rows = [["problem", "variable", "items", *(f"budget {budget:,}" for budget in seeds)]]
    rows.append(["seeds", "", "", *seeds.values()])
    times = []
    for problem, n in PROBLEMS:
        if problem.__name__ in options.only:
            kind = type(problem(n, np.random.default_rng(0))[0].variable).__name__
            figures, own = zip(*(compare(problem, n, *cell) for cell in seeds.items()), strict=True)
            name = problem.__name__.replace("_", " ")
            rows.append([name, f"`{kind}`", n, *(f"{figure:.2f}" for figure in figures)])
            times.append(own)
    rows.append(["ms per point", "", "", *(span(own, ".2g") for own in zip(*times, strict=True))])
    show("orderings", rows, options.page)

"""The true hypervolume of a front under normal noise, with `noisy=True` and without.

It needs moocore. TABLES is a folder of tables with several objectives, as for fronts.py. Even seeds
have even noise, and odd seeds uneven noise.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import front_problems
import moocore
import numpy as np
from fronts import Table, minimised, volume
from noise_problems import Noise, Problem
from report import positive, show

import mveda

SHARES = 0.3, 1
GENERATED = {
    "8 variables of 4 values": (8, 4, 2, 80, partial(front_problems.random_terms, 4)),
    "4 reals, concave": (4, 0, 2, 100, partial(front_problems.zdt, 2)),
    "6 reals, a sphere": (6, 0, 3, 200, front_problems.sphere),
    "20 variables of 4 values": (20, 4, 2, 2000, partial(front_problems.random_terms, 20)),
}


def generated(problem: front_problems.Problem, seed: int) -> Problem:
    return Problem([problem.r] * problem.n, [], problem.costs(seed), np.nan)


def measured(table: Table, seed: int) -> Problem:
    costs, ordered = table.shuffled(seed), np.flatnonzero(table.is_ordered).tolist()
    return Problem(list(costs.shape[:-1]), ordered, lambda X: costs[tuple(X.astype(int).T)], np.nan)


def true_volume(problem: Problem, budget: int, share: float, noisy: bool, seed: int) -> float:
    """In the box from the best costs of random points to their front's worst, or their medians."""
    draws = problem.costs(problem.draws(5000, np.random.default_rng(0)))
    draws = draws[np.isfinite(draws).all(axis=1)]
    box = np.vstack([moocore.filter_dominated(draws), np.median(draws, axis=0)])
    noise, objectives = Noise(problem, share, seed % 2 == 0, seed), minimised(box.shape[1])
    options = {"budget": budget, "vectorized": True, "noisy": noisy, "rng": seed}
    front = mveda.optimize(noise, problem.space(), objectives, **options).front
    points = np.array([front[f"x{i}"] for i in range(len(problem.sizes))], float).T
    return volume(problem.costs(points), box)


def compare(problems: dict[str, tuple[Callable[[int], Problem], int]], seeds: int) -> list:
    rows, ratios = [["problem", "budget", *(f"noise {share}" for share in SHARES)]], []
    for name, (make, budget) in problems.items():
        own = range(seeds if budget <= 100 else seeds // 4 + 1)
        volumes = [
            [
                sum(true_volume(make(seed), budget, share, noisy, seed) for seed in own)
                for share in SHARES
            ]
            for noisy in (True, False)
        ]
        ratios.append(np.divide(*volumes))
        rows.append([name, f"{budget:,}", *(f"{ratio:.2f}" for ratio in ratios[-1])])
    return [*rows, ["mean", "", *(f"{ratio:.2f}" for ratio in np.mean(ratios, axis=0))]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="?", type=Path, help="without it, only generated problems")
    parser.add_argument("--seeds", type=positive, default=40, help="long runs get a quarter")
    parser.add_argument("--page", type=Path, help="a page whose table is replaced")
    options = parser.parse_args()
    problems = {}
    for name, fields in GENERATED.items():
        problem = front_problems.Problem(*fields)
        problems[name] = partial(generated, problem), problem.budget
    for path in sorted(options.tables.glob("*.npz")) if options.tables else ():
        table = Table(path)
        problems[path.stem] = partial(measured, table), table.budget
    show("noisy fronts", compare(problems, options.seeds), options.page)

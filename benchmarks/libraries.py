"""Measure the search among `Candidates`: the share of the best 5% that it finds, and its cost.

    python benchmarks/libraries.py [FOLDER] [--seeds N] [--rows N]

FOLDER has CSV files, each with a column for each feature and a column `cost`. Without it, the
libraries are generated. With --rows, it instead times one library of 200 features.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from pool_problems import POOLS, correlated
from report import markdown, positive

import mveda

BUDGET = 48


def space_of(features, order):
    columns = {name: np.asarray(column)[order] for name, column in features.items()}
    return mveda.Space({"row": mveda.Candidates(columns | {"row": order}, label="row")})


def share_found(features, costs, seed):
    space = space_of(features, np.random.default_rng(seed).permutation(len(costs)))
    result = mveda.minimize(lambda point: costs[point["row"]], space, budget=BUDGET, rng=seed)
    return np.isin(np.argsort(costs)[: -(-len(costs) // 20)], result.evaluations["row"]).mean()


def measured(path):
    table = pd.read_csv(path)
    costs = table.pop("cost").to_numpy()
    return lambda _: (dict(table.items()), costs)


def quality(folder, seeds):
    makers = {make.__name__.replace("_", " "): make for make in POOLS}
    if folder:
        makers = {path.stem: measured(path) for path in sorted(folder.glob("*.csv"))}
    rows = [["library", "rows", "features", "AutoEDA", "random search"]]
    for name, make in makers.items():
        shares = []
        for seed in range(seeds):
            features, costs = make(np.random.default_rng([seed, 4]))
            shares.append(share_found(features, costs, seed))
        by_chance = min(BUDGET / len(costs), 1)
        rows.append([name, len(costs), len(features), f"{np.mean(shares):.2f}", f"{by_chance:.2f}"])
    return rows


def cost_of_thinking(count):
    features, costs = correlated(np.random.default_rng(0), count, 200)
    start = time.process_time()
    space = space_of(features, np.arange(count))
    rows = [["rows", "budget", "s to declare", "ms a point", "MB for the search"]]
    declared = time.process_time() - start

    def run(budget):
        start = time.process_time()
        mveda.minimize(lambda point: costs[point["row"]], space, budget=budget, rng=0)
        return 1000 * (time.process_time() - start) / budget

    for budget in BUDGET, 500:
        taken = run(budget)
        tracemalloc.start()
        run(budget)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append([f"{count:,}", budget, f"{declared:.1f}", f"{taken:.1f}", f"{peak:.0f}"])
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, nargs="?", help="of measured libraries")
    parser.add_argument("--seeds", type=positive, default=40, help="runs on each library")
    parser.add_argument("--rows", type=positive, help="of the library that is timed")
    given = parser.parse_args()
    print(
        markdown(cost_of_thinking(given.rows) if given.rows else quality(given.folder, given.seeds))
    )

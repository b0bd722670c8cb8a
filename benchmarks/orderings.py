"""Compare AutoEDA on random keys with annealing, on problems whose answer is an ordering.

python benchmarks/orderings.py [--seeds N]
"""

import argparse
from pathlib import Path

import numpy as np
from report import positive, show

import mveda


def tour(rng, n):
    towns = rng.random((n, 2))
    return lambda order: np.linalg.norm(towns[order] - towns[np.roll(order, 1)], axis=1).sum()


def lateness(rng, n):
    """Of jobs on one machine, each with a weight."""
    hours, weights = rng.uniform(1, 10, (2, n))
    due = rng.uniform(0.1, 0.7, n) * hours.sum()
    return lambda order: weights[order] @ np.maximum(hours[order].cumsum() - due[order], 0)


def by_keys(cost, n, budget, seed):
    space = [mveda.Real(0, 1)] * n
    return mveda.minimize(lambda keys: cost(np.argsort(keys)), space, budget=budget, rng=seed).fun


def annealing(cost, n, budget, seed):
    """It swaps two items or reverses a stretch, and cools 100-fold from its first steps' size."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(n)
    best = present = cost(order)
    sizes = []
    for step in range(1, budget):
        (i, j), other = np.sort(rng.choice(n, 2, replace=False)), order.copy()
        places = np.arange(i, j + 1) if rng.random() < 0.5 else np.array([i, j])
        other[places] = order[places[::-1]]
        proposed = cost(other)
        sizes += [abs(proposed - present)] * (step <= 30)
        if proposed - present <= np.mean(sizes) / 2 * 0.01 ** (step / budget) * rng.exponential():
            order, present, best = other, proposed, min(best, proposed)
    return best


def at_random(cost, n, budget, seed):
    rng = np.random.default_rng(seed)
    return min(cost(rng.permutation(n)) for _ in range(budget))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=positive, default=10, help="problems for each row")
    parser.add_argument("--page", type=Path, help="a page of the manual, whose table is replaced")
    options = parser.parse_args()
    rows = [["problem", "items", "budget", "AutoEDA", "annealing", "random"]]
    for problem in tour, lateness:
        for n, budget in (10, 200), (30, 3000):
            costs = [problem(np.random.default_rng(seed), n) for seed in range(options.seeds)]
            means = [
                np.mean([solve(cost, n, budget, seed) for seed, cost in enumerate(costs)])
                for solve in (by_keys, annealing, at_random)
            ]
            rows.append([problem.__name__, n, f"{budget:,}", *(f"{mean:.4g}" for mean in means)])
    show("orderings", rows, options.page)

"""Time and memory of permutations, subsets, mixtures and candidates, up to their limits.

Each case runs in a process of its own, on an objective that costs next to nothing.
Usage: python benchmarks/sizes.py [KIND ...]
"""

import sys
import time
import warnings

import numpy as np
from cases import in_new_process, peak_megabytes

import mveda

BUDGET, FEATURES = 200, 200
SIZES = {
    "permutation": [30, 300, 1000],
    "subset": [100, 1000, 10_000],
    "mixture": [8, 80, 256],
    "candidates": [10_000, 100_000],
}


def problem(kind, n):
    """A function that declares the variable, and the objective."""
    rng = np.random.default_rng(0)
    weights = rng.normal(size=n)
    if kind == "permutation":
        return lambda: mveda.Permutation(range(n)), lambda x: weights[x] @ np.arange(n)
    if kind == "subset":
        return lambda: mveda.Subset(range(n), n // 10), lambda x: weights[x].sum()
    if kind == "mixture":
        parts = {f"part {k}": (0, 1) for k in range(n)}
        return lambda: mveda.Mixture(parts), lambda x: weights**2 @ np.square([*x.values()])
    table = {"row": range(n)} | {k: rng.standard_normal(n, np.float32) for k in range(FEATURES)}
    return lambda: mveda.Candidates(table, "row"), lambda x: table[0][x] + table[1][x] ** 2


def measure(kind, n):
    declare, cost = problem(kind, n)
    times = [time.process_time()]

    def lap():
        times.append(time.process_time())
        return times[-1] - times[-2]

    space = mveda.Space([declare()])
    line = f"| {kind} | {n:,} | {lap():.2f}"
    result = mveda.minimize(lambda point: cost(point[0]), space, budget=BUDGET, rng=0)
    line += f" | {lap() / BUDGET * 1000:.1f} | {peak_megabytes():.0f}"
    with warnings.catch_warnings(action="ignore"):
        result.importance()
    return f"{line} | {lap():.1f} | {peak_megabytes():.0f} |"


if __name__ == "__main__":
    print("| kind | size | s to declare | ms a point | MB | s for importance | MB with it |")
    for kind in sys.argv[1:] or SIZES:
        for size in SIZES[kind]:
            print(in_new_process(measure, kind, size), flush=True)

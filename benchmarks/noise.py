"""What `noisy=True` gains when normal noise is added to generated problems.

python benchmarks/noise.py [--seeds N]
"""

import argparse
from pathlib import Path

import numpy as np
from landscapes import landscapes
from peers import GENERATOR_SEED
from report import positive, show

import mveda

BUDGETS = {"potts-10": 2000, "nk-15": 5000, "potts-50": 10_000}


def truth_and_claim(problem, budget, deviation, noisy, seed):
    noise = np.random.default_rng([1, seed])
    result = mveda.minimize(
        lambda X: problem.batch(X) + deviation * noise.normal(size=len(X)),
        problem.sizes,
        budget=budget,
        vectorized=True,
        noisy=noisy,
        rng=seed,
    )
    return problem(result.x), result.fun


def noise_table(seeds):
    columns = [f"{mode}: {what}" for mode in ("plain", "noisy") for what in ("truth", "`fun`")]
    rows = [["problem", "budget", "seeds", "noise", *columns]]
    problems = landscapes(GENERATOR_SEED)
    for name, budget in BUDGETS.items():
        problem = problems[name]
        guesses = np.random.default_rng(0).integers(problem.sizes, size=(1000, len(problem.sizes)))
        for share in 0.1, 0.5, 1:
            deviation = share * problem.batch(guesses).std()
            runs = [
                [truth_and_claim(problem, budget, deviation, noisy, seed) for seed in range(seeds)]
                for noisy in (False, True)
            ]
            means = np.mean(runs, axis=1).ravel()
            rows.append([name, f"{budget:,}", seeds, share, *(f"{mean:.2f}" for mean in means)])
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=positive, default=15, help="runs for each cell")
    parser.add_argument("--page", type=Path, help="a page of the manual, whose table is replaced")
    options = parser.parse_args()
    show("noise", noise_table(options.seeds), options.page)

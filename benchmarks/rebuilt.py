"""How well a run ends if its search is rebuilt from the facts, as in another release.

python benchmarks/rebuilt.py [--seeds N]
"""

import argparse
import pickle
from pathlib import Path
from unittest import mock

import numpy as np
from ablation import sign_test
from landscapes import landscapes
from linked import linked
from peers import GENERATOR_SEED
from report import positive, show

import mveda
from mveda._methods.auto import search

# For each stage: a problem, its budget, the evaluations that lead into the stage, and `noisy`.
CASES = {
    "surrogate": ("potts-10", 120, 60, False),
    "sampling": ("potts-40", 5000, 600, False),
    "walk": ("potts-40", 5000, 3000, False),
    "finish": ("potts-40", 5000, 4700, False),
    "race, under noise": ("potts-40", 5000, 4500, True),
    "mixing": ("trap-24x3", 10_000, 3000, False),
}


def both_ends(problem, budget, spent, noisy, seed):
    """The true costs at which the unbroken run and the rebuilt one end."""
    noise = np.random.default_rng(seed)

    def cost(X):
        return problem.batch(X) + noisy * noise.normal(size=len(X))

    whole = mveda.AutoEDA(problem.sizes, budget, noisy=noisy, rng=seed)
    whole.run(cost, budget=spent, vectorized=True)
    pickled = pickle.dumps(whole)
    with mock.patch.object(search, "VERSION", search.VERSION + 1):
        rebuilt = pickle.loads(pickled)
    return [problem(optimizer.run(cost, vectorized=True).x) for optimizer in (whole, rebuilt)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=positive, default=30, help="runs for each row")
    parser.add_argument("--page", type=Path, help="a page of the manual, whose table is replaced")
    options, problems = parser.parse_args(), landscapes(GENERATOR_SEED) | linked(GENERATOR_SEED)
    rows = [["rebuilt in", "problem", "after", "budget", "unbroken", "rebuilt", "z"]]
    for stage, (name, budget, spent, noisy) in CASES.items():
        ends = [both_ends(problems[name], budget, spent, noisy, s) for s in range(options.seeds)]
        means = [f"{mean:.4g}" for mean in np.mean(ends, axis=0)]
        z = sign_test(*np.round(ends, 9).T)
        rows.append([stage, name, f"{spent:,}", f"{budget:,}", *means, f"{z:.1f}"])
    show("rebuilt", rows, options.page)

"""Measure what AutoEDA gains by modelling outputs, for a value to match and for `require`.

    python benchmarks/outputs.py [--seeds N]

Each run is paired with one that sees only the distance from the aim, or only the violation.
"""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from output_problems import BOUNDED, MATCHES
from report import markdown, positive

import mveda


def modelled(problem, seed):
    def measure(point):
        return problem.outputs(np.array(point, float))

    arguments = {"require": problem.require, "budget": problem.budget, "rng": seed}
    result = mveda.optimize(measure, problem.space, {"y": problem.aim}, **arguments)
    return result.fun if result.success else np.inf


def unmodelled(problem, seed):
    def cost(point):
        y = problem.outputs(np.array(point, float))["y"]
        return y if isinstance(problem.aim, str) else abs(y - problem.aim)

    def excess(name, low, high, point):
        output = problem.outputs(np.array(point, float))[name]
        return max(0 if low is None else low - output, 0 if high is None else output - high)

    bounds = [partial(excess, name, *own) for name, own in (problem.require or {}).items()]
    arguments = {"constraints": bounds, "budget": problem.budget, "rng": seed}
    result = mveda.minimize(cost, problem.space, **arguments)
    return result.fun if result.success else np.inf


def table(makers, title, seeds):
    rows = [[title, "budget", "modelled", "not modelled", "better", "worse"]]
    for make in makers:
        problems = [make(np.random.default_rng([seed, 4])) for seed in range(seeds)]
        ours, theirs = (
            np.array([run(problem, seed) for seed, problem in enumerate(problems)])
            for run in (modelled, unmodelled)
        )
        medians = [f"{np.median(own):.3g}" for own in (ours, theirs)]
        counts = (ours < theirs).sum(), (ours > theirs).sum()
        rows.append([make.__name__.replace("_", " "), problems[0].budget, *medians, *counts])
    return markdown(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=positive, default=20, help="problems for each row")
    seeds = parser.parse_args().seeds
    print(table(MATCHES, "median distance", seeds), end="\n\n")
    print(table(BOUNDED, "median cost", seeds))

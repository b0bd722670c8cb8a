"""EDASampler beside Optuna's TPE: the time per trial as a study grows, and the best costs.

python benchmarks/optuna_sampler.py [--only time] [--page benchmarks/results.md]
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import optuna
from contenders import run_study, tpe
from landscapes import landscapes
from meter import Meter
from optuna.samplers import RandomSampler, TPESampler
from peers import GENERATOR_SEED
from report import show

import mveda
from mveda.integrations.optuna import EDASampler

N, R = 20, 8  # of the timed study
LENGTHS, WINDOW = [100, 1000, 10_000], 48
PROBLEMS = ["bowl-8", "potts-10", "motif-8", "bowl-20"]
TRIALS = 150  # of the studies below, which `minimize` has no equal of
Objective = Callable[[optuna.Trial], float]


def seconds_per_trial(sampler: optuna.samplers.BaseSampler, history: list[Any]) -> float:
    """The mean over some trials of a study in memory that already has the given ones."""
    study = optuna.create_study(sampler=sampler)
    study.add_trials(history)
    study.optimize(trivial, n_trials=1)  # in which EDASampler reads the history
    start = time.process_time()
    study.optimize(trivial, n_trials=WINDOW)
    return (time.process_time() - start) / WINDOW


def trivial(trial: optuna.Trial) -> float:
    return sum(trial.suggest_categorical(f"x{i}", range(R)) for i in range(N))


def times_table() -> list[list[Any]]:
    study = optuna.create_study(sampler=RandomSampler(seed=0))
    study.optimize(trivial, n_trials=max(LENGTHS))
    history = study.get_trials(deepcopy=False)
    rows = [["ms per trial, after", *(f"{length:,} trials" for length in LENGTHS)]]
    for kind in RandomSampler, EDASampler, TPESampler:
        times = [seconds_per_trial(kind(seed=0), history[:length]) for length in LENGTHS]
        rows.append([f"`{kind.__name__}`", *(f"{1000 * seconds:.1f}" for seconds in times)])
    return rows


def conditional(trial: optuna.Trial) -> float:
    """One to five layers, each with two choices of its own."""
    costs = np.random.default_rng(GENERATOR_SEED).normal(1, 1, (5, 6, 3))
    return sum(
        costs[i, trial.suggest_int(f"unit{i}", 0, 5), trial.suggest_int(f"gate{i}", 0, 2)]
        for i in range(trial.suggest_int("layers", 1, 5))
    )


def with_floats(trial: optuna.Trial) -> float:
    misses = sum(trial.suggest_categorical(f"x{i}", range(5)) != i % 5 for i in range(8))
    return misses + sum((trial.suggest_float(name, -3, 3) - 1) ** 2 for name in "ab")


def kernels(trial: optuna.Trial) -> float:
    """Shaped like the tuning of an SVM: floats on log scales, some only for some choices."""
    kernel = trial.suggest_categorical("kernel", ["linear", "rbf", "poly"])
    log_c = math.log10(trial.suggest_float("C", 1e-3, 1e3, log=True))
    if kernel == "linear":
        return 0.3 + log_c**2 / 9
    log_gamma = math.log10(trial.suggest_float("gamma", 1e-5, 10, log=True))
    cost = (log_c + log_gamma + 1) ** 2 / 4 + (log_c - 1) ** 2 / 16
    return cost if kernel == "rbf" else cost + abs(trial.suggest_int("degree", 2, 6) - 3) / 5 + 0.1


def wide_integers(trial: optuna.Trial) -> float:
    linear = sum(abs(trial.suggest_int(name, 0, 10**6) / 10**6 - 0.3) for name in "ab")
    return linear + abs(math.log10(trial.suggest_int("c", 1, 10**6, log=True)) / 6 - 0.7)


def remainders(trial: optuna.Trial) -> float:
    """Four parts of a whole, each in the range that those before it leave."""
    left, cost = 1.0, 0.0
    for name, goal in {"a": 0.3, "b": 0.25, "c": 0.2, "d": 0.15}.items():
        part = trial.suggest_float(name, 0, left)
        left, cost = left - part, cost + (part - goal) ** 2
    return cost


STUDIES = {
    "one to five layers, each with two choices": conditional,
    "three kernels, with floats for some": kernels,
    "eight choices and two floats": with_floats,
    "three integers up to a million": wide_integers,
    "four floats, each in what the others leave": remainders,
}


def minimize(meter: Meter, seed: int) -> None:
    """It gets the same choices as the sampler: ascending numbers, which hint at an order."""
    space = [list(range(size)) for size in meter.sizes]
    mveda.minimize(meter.measure, space, budget=meter.budget, rng=seed)


def eda_sampler(meter: Meter, seed: int, knows_budget: bool) -> None:
    run_study(meter, EDASampler(seed=seed, budget=meter.budget if knows_budget else None))


def best_cost(solve: Callable[[Meter, int], None], problem: Any, seed: int) -> float:
    meter = Meter(problem)
    solve(meter, seed)
    return meter.best


def best_value(objective: Objective, sampler: optuna.samplers.BaseSampler) -> float:
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=TRIALS)
    return study.best_value


def quality_table(seeds: int, tpe_seeds: int) -> list[list[Any]]:
    rows: list[list[Any]] = [
        ["problem", "trials", "`minimize`", "`EDASampler`", "with `budget`", "`TPESampler`"],
        ["number of seeds", "", seeds, seeds, seeds, tpe_seeds],
    ]
    solvers = [minimize, *(partial(eda_sampler, knows_budget=knows) for knows in (False, True))]
    generated = landscapes(GENERATOR_SEED)
    for name in PROBLEMS:
        costs = [
            median(best_cost(solve, generated[name], seed) for seed in range(count))
            for solve, count in [*((solve, seeds) for solve in solvers), (tpe, tpe_seeds)]
        ]
        rows.append([name, generated[name].budget, *(f"{c:.4g}" for c in costs)])

    kinds = [(EDASampler, seeds), (partial(EDASampler, budget=TRIALS), seeds)]
    for name, objective in STUDIES.items():
        costs = [
            median(best_value(objective, kind(seed=seed)) for seed in range(count))
            for kind, count in [*kinds, (TPESampler, tpe_seeds)]
        ]
        rows.append([name, TRIALS, "", *(f"{c:.4g}" for c in costs)])
    return rows


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", choices=["time", "quality"])
    parser.add_argument("--seeds", type=int, default=15)
    parser.add_argument("--tpe-seeds", type=int, default=7, help="fewer, as it is slow")
    parser.add_argument("--page", type=Path, help="a page whose tables to replace")
    options = parser.parse_args(arguments)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if options.only != "quality":
        show("times", times_table(), options.page)
    if options.only != "time":
        show("costs", quality_table(options.seeds, options.tpe_seeds), options.page)


if __name__ == "__main__":
    main()

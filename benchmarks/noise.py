"""What `noisy=True` gains under normal noise, judged by the true cost of the point it returns.

A gap is the distance of that cost from the optimum, in standard deviations of the costs of random
points. The gaps of TPE and of release 0.3.0 are stored in noise_runs.json. TABLES is a folder of
measured tables, in the format that benchmarks/README.md gives.
"""

from __future__ import annotations

import argparse
import json
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from measured import read_tables
from noise_problems import Noise, Problem, additive, bowl, chain, measured, peak
from report import show

import mveda

STORED = Path(__file__).with_name("noise_runs.json")
NOISES = list(product([0.03, 0.3, 1], ["even", "uneven"]))
FORMER = "0.3.0 plain", "0.3.0 noisy"
LEAST_GAP = 0.002  # is added to each mean gap, so that two gaps of about 0 have a ratio of about 1

Maker = Callable[[np.random.Generator], Problem]
GENERATED: list[tuple[str, Maker, int]] = [
    ("12 additive choices", additive, 50),
    ("12 additive choices", additive, 200),
    ("bowl in 4 reals", partial(bowl, 4, 0), 50),
    ("bowl in 8 reals", partial(bowl, 8, 0), 200),
    ("peak in 2 choices and 2 reals", peak, 100),
    ("ripples in 3 reals", partial(bowl, 3, 0.02), 600),
    ("chain of 8 choices", partial(chain, 8, 4), 2000),
    ("chain of 30 choices", partial(chain, 30, 5), 2000),
]


def auto_eda(noise: Noise, budget: int, seed: int, noisy: bool) -> tuple[np.ndarray, float]:
    space = noise.problem.space()
    result = mveda.minimize(noise, space, budget=budget, vectorized=True, noisy=noisy, rng=seed)
    return np.array(result.x, float), result.fun


def tpe(noise: Noise, budget: int, seed: int) -> tuple[np.ndarray, float]:
    import optuna

    def suggest(trial: optuna.Trial, i: int, r: int) -> float:
        if r == 0:
            return trial.suggest_float(str(i), 0, 1)
        if i in noise.problem.ordered:
            return trial.suggest_int(str(i), 0, r - 1)
        return trial.suggest_categorical(str(i), range(r))

    def objective(trial: optuna.Trial) -> float:
        cost = noise([[suggest(trial, i, r) for i, r in enumerate(noise.problem.sizes)]])[0]
        return np.inf if np.isnan(cost) else cost  # so that it learns from a failure

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, budget)
    return np.array(list(study.best_params.values()), float), study.best_value


CONTENDERS = {
    "noisy": partial(auto_eda, noisy=True),
    "plain": partial(auto_eda, noisy=False),
    "TPE": tpe,
}


def one_run(who: str, make: Maker, budget: int, share: float, is_even: bool, seed: int) -> list:
    """The gap, and by how many deviations of the noise `fun` is better than the truth."""
    problem = make(np.random.default_rng([seed, 3]))
    noise = Noise(problem, share, is_even, seed)
    x, fun = CONTENDERS[who](noise, budget, seed)
    truth = problem.costs(x[None])[0]
    figures = (truth - problem.lowest) / noise.spread, (truth - fun) / (share * noise.spread)
    return [float(f"{figure:.3g}") for figure in figures]


def seeds_for(who: str, budget: int) -> int:
    if who == "TPE":
        return 10 * (budget <= 150)
    return 90 if budget <= 50 else 30 if budget <= 200 else 10


def runs_of(who: str, problems: list[tuple[str, Maker, int]]) -> dict[str, list]:
    return {
        f"{name}, {budget}, {share}, {kind}": [
            one_run(who, make, budget, share, kind == "even", seed) for seed in seeds
        ]
        for name, make, budget in problems
        if (seeds := range(seeds_for(who, budget)))
        for share, kind in NOISES
    }


def report(runs: dict[str, dict[str, list]], page: Path | None) -> None:
    """Each ratio is to the mean gap of the better mode of release 0.3.0 in that case."""

    def ratio(who: str, case: str) -> float:
        own, *former = (np.mean(runs[w][case], axis=0)[0] + LEAST_GAP for w in (who, *FORMER))
        return own / min(former)

    cases = [case for case in runs["noisy"] if case in runs[FORMER[0]]]
    by_problem, by_share = defaultdict(list), defaultdict(list)
    for case in cases:
        name, budget, share, _ = case.rsplit(", ", 3)
        by_problem[name, budget].append(f"{ratio('noisy', case):.2f}")
        by_share[share].append(case)
    rows: list = [["problem", "budget", *(f"{share}, {kind}" for share, kind in NOISES)]]
    show("noise by problem", rows + [[*key, *cells] for key, cells in by_problem.items()], page)

    rows = [["", *(f"gap, {share}" for share in by_share), "cases above 1.2", "`fun` too good by"]]
    for who, own in runs.items():
        ratios = [[ratio(who, case) for case in some if case in own] for some in by_share.values()]
        means = [f"{np.exp(np.log(some).mean()):.2f}" for some in ratios]
        flattery = np.mean([np.mean(own[case], axis=0)[1] for case in cases if case in own])
        every = np.concatenate(ratios)
        rows.append([who, *means, f"{(every > 1.2).sum()} of {len(every)}", f"{flattery:.2f}"])
    show("noise", rows, page)


def store(stored: dict[str, dict[str, list]]) -> None:
    """A line for each contender and case."""
    parts = [
        f"{json.dumps(who)}: {{\n"
        + ",\n".join(
            f"{json.dumps(case)}: {json.dumps(own, separators=(',', ':'))}"
            for case, own in cases.items()
        )
        + "\n}"
        for who, cases in stored.items()
    ]
    STORED.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="?", type=Path, help="without it, only generated problems")
    parser.add_argument("--page", type=Path, nargs="*", default=[], help="to replace tables in")
    parser.add_argument(
        "--store",
        nargs=2,
        metavar=("WHO", "NAME"),
        help="store the runs of noisy, plain or TPE",
    )
    options = parser.parse_args()
    tables = read_tables(options.tables) if options.tables else {}
    problems = GENERATED + [(k, partial(measured, own), own.budget) for k, own in tables.items()]
    stored = json.loads(STORED.read_text(encoding="utf-8"))
    if options.store:
        who, name = options.store
        store(stored | {name: stored.get(name, {}) | runs_of(who, problems)})
    else:
        runs = {who: runs_of(who, problems) for who in ("noisy", "plain")} | stored
        for page in options.page or [None]:
            report(runs, page)

"""Compare AutoEDA with random search on small, ordinary problems, where it must never lose.

    python benchmarks/ordinary.py [--seeds N] [--jobs N] [--shapes FILE]

A case is a shape on the unit cube, a kind of space and a budget, and each seed moves the shape.
A run's standing is the share of random searches with its budget that it beats, where a tie counts
half. So 0.5 is random search. FILE may give other shapes, as a dict `SHAPES` of the same form.
"""

from __future__ import annotations

import argparse
import runpy
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from report import Rows, positive, show
from runs import spread

import mveda

SEARCHES = 200  # random ones, with which each run is compared


def radius(u, centre):
    return np.linalg.norm(u - centre, axis=-1)


def box(u, centre):
    return np.abs(u - centre).max(-1)


def valley(u, centre):
    """Narrow, and along no axis."""
    gaps = u - centre
    return gaps.sum(-1) ** 2 * 30 + (gaps**2).sum(-1)


def two_basins(u, centre):
    return np.minimum(0.2 + radius(u, (centre + 0.5) % 1) / 2, 2.5 * radius(u, centre))


def failing(where, costs):
    return np.where(where, np.nan, costs)


# The variables of each, and its costs at the rows of u. `luck` is uniform, and new at each call.
SHAPES: dict[str, tuple[int, Callable[..., np.ndarray]]] = {
    "steep bowl": (3, lambda u, c, luck: np.exp(9 * radius(u, c))),
    "wide bowl": (16, lambda u, c, luck: np.abs(u - c).sum(-1)),
    "valley": (4, lambda u, c, luck: valley(u, c)),
    "best on a face": (4, lambda u, c, luck: u[:, 0] + u[:, 1] + radius(u[:, 2:], c[2:])),
    "egg crate": (2, lambda u, c, luck: radius(u, c) - np.cos(19 * (u - c)).prod(-1)),
    "two basins": (3, lambda u, c, luck: two_basins(u, c)),
    "stairs": (6, lambda u, c, luck: np.floor(5 * np.abs(u - c)).sum(-1)),
    "three of ten matter": (10, lambda u, c, luck: box(u[:, 4:7], c[4:7])),
    "pit in a plain": (2, lambda u, c, luck: np.minimum(box(u, c), 0.08)),
    "pit in three of eight": (8, lambda u, c, luck: np.minimum(radius(u[:, 5:], c[5:]), 0.22)),
    "pit among bumps": (3, lambda u, c, luck: np.minimum(box(u, c), 0.17) + (u[:, 0] > 0.9)),
    "pit in noise": (3, lambda u, c, luck: np.minimum(radius(u, c), 0.25) + luck / 100),
    "pit in a slope": (3, lambda u, c, luck: u.mean(-1) - 9 * np.maximum(0.25 - radius(u, c), 0)),
    "pit in a dome": (2, lambda u, c, luck: np.minimum(-radius(u, c), 30 * radius(u, c) - 3.5)),
    "fails outside a slab": (5, lambda u, c, luck: failing(abs(u - c)[:, 0] > 0.1, radius(u, c))),
    "fails outside a box": (3, lambda u, c, luck: failing(box(u, c) > 0.18, u.sum(-1))),
    "fails in stripes": (3, lambda u, c, luck: failing(np.sin(40 * u.sum(-1)) > 0, radius(u, c))),
    "half fail by chance": (7, lambda u, c, luck: failing(luck < 0.5, radius(u, c))),
    "most fail by chance": (3, lambda u, c, luck: failing(luck < 0.8, radius(u, c))),
    "half are outliers": (4, lambda u, c, luck: radius(u, c) + 1000 * luck * (luck < 0.5)),
}
# The values of each variable in turn. 0 is a real number, and a negative count is unordered.
KINDS = {"reals": [0], "integers": [41, 1001], "mixed": [0, 33, -7], "choices": [-8, 9]}
BUDGETS = 40, 160


class Case:
    def __init__(self, shape: tuple[int, Any], kind: list[int], budget: int, seed: int) -> None:
        n, self.shape = shape
        self.sizes, self.budget, self.seed = (kind * n)[:n], budget, seed
        self.rng = np.random.default_rng([n, seed])
        self.centre = self.rng.uniform(0.15, 0.85, n)
        self.orders = [self.rng.permutation(-r) if r < 0 else None for r in self.sizes]

    def costs(self, X: np.ndarray) -> np.ndarray:
        u = X.astype(float)
        for i, (r, order) in enumerate(zip(self.sizes, self.orders, strict=True)):
            if r:
                u[:, i] = (u[:, i] if r > 0 else order[u[:, i].astype(int)]) / (abs(r) - 1)
        return self.shape(u, self.centre, self.rng.random(len(u)))

    def standing(self, best: float) -> float:
        count = SEARCHES * self.budget
        draws = [
            self.rng.integers(abs(r), size=count) if r else self.rng.random(count)
            for r in self.sizes
        ]
        costs = np.nan_to_num(self.costs(np.transpose(draws)), nan=np.inf, posinf=np.inf)
        theirs, ours = costs.reshape(SEARCHES, -1).min(1), np.fmin(best, np.inf)
        return float(np.mean(ours < theirs) + np.mean(ours == theirs) / 2)


def auto_eda(case: Case, **arguments: Any) -> float:
    space = [
        mveda.Integer(0, r - 1) if r > 0 else list(map(str, range(-r))) if r else mveda.Real(0, 1)
        for r in case.sizes
    ]
    options = {"budget": case.budget, "rng": case.seed, "vectorized": True, **arguments}
    return mveda.minimize(lambda X: case.costs(np.array(X, float)), space, **options).fun


def tpe(case: Case) -> float:
    import optuna

    def objective(trial: Any) -> float:
        x = [
            trial.suggest_float(str(i), 0, 1) if r == 0
            else trial.suggest_int(str(i), 0, r - 1) if r > 0
            else trial.suggest_categorical(str(i), range(-r))
            for i, r in enumerate(case.sizes)
        ]  # fmt: skip
        return float(case.costs(np.array([x]))[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=case.seed))
    study.optimize(objective, case.budget)
    return min((trial.value for trial in study.trials if trial.value is not None), default=np.nan)


CONTENDERS: dict[str, Callable[[Case], float]] = {
    "AutoEDA": auto_eda,
    "batches of 1": lambda case: auto_eda(case, batch_size=1),
    "batches of 24": lambda case: auto_eda(case, batch_size=24),
    "low effort": lambda case: auto_eda(case, options={"effort": "low"}),
    "TPE": tpe,
}


def standings(solve: Callable[[Case], float], shape: Any, seed: int) -> list[float]:
    """Of one run for each kind and budget."""
    cases = [Case(shape, kind, budget, seed) for kind in KINDS.values() for budget in BUDGETS]
    return [case.standing(solve(case)) for case in cases]


def table(shapes: dict[str, Any], seeds: dict[str, int], jobs: int) -> Rows:
    """For each shape and contender, the mean over its cases, and the lowest in brackets."""
    rows: Rows = [["shape", "variables", *seeds], ["seeds", "", *seeds.values()]]
    cases: dict[str, list[float]] = {who: [] for who in seeds}
    for name, shape in shapes.items():
        rows.append([name, shape[0]])
        for who, count in seeds.items():
            made = spread(
                lambda s, w=who, f=shape: standings(CONTENDERS[w], f, s), range(count), jobs
            )
            means = np.mean(list(made), axis=0)
            cases[who] += means.tolist()
            rows[-1].append(f"{means.mean():.2f} ({means.min():.2f})")
    rows.append(["all", "", *(f"{mean(c):.2f} ({min(c):.2f})" for c in cases.values())])
    below = [f"{sum(case < 0.5 for case in c)} of {len(c)}" for c in cases.values()]
    return [*rows, ["cases below 0.5", "", *below]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--seeds", type=positive, default=20, help="runs of AutoEDA for each case")
    add("--peer-seeds", type=int, default=3, help="runs of TPE, which is slow")
    add("--jobs", type=positive, default=1, help="processes")
    add("--shapes", type=Path, help="a Python file with a dict SHAPES")
    add("--page", type=Path, help="a page of the manual, whose table is replaced")
    given = parser.parse_args()
    counts = {**dict.fromkeys(CONTENDERS, given.seeds), "TPE": given.peer_seeds}
    chosen = runpy.run_path(given.shapes)["SHAPES"] if given.shapes else SHAPES
    counts = {who: count for who, count in counts.items() if count}
    show("ordinary problems", table(chosen, counts, given.jobs), given.page)

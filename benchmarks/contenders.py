"""The optimisers that are compared, each behind one signature. Libraries keep their defaults.

A contender gets a `Meter` and a seed, and minimises until the meter is spent. Those that take a
`batch_size` propose that many new points before they learn any of their costs.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from meter import Meter

import mveda

LAST_GAIN = 1e308  # ends a run of gomea


def auto_eda(meter: Meter, seed: int, batch_size: int | None = None) -> None:
    """AutoEDA keeps its own memory of points, and pays for any that it repeats."""
    space: list[Any] = meter.sizes.tolist()
    if meter.ordered or meter.reals:
        # Choices are spelt as text, since ascending numbers would hint at an order.
        space = [
            mveda.Integer(0, r - 1) if i in meter.ordered else [str(v) for v in range(r)]
            for i, r in enumerate(space)
        ]
        space += [mveda.Real(*bounds) for bounds in meter.reals]
    if batch_size is None:
        target = meter.target if meter.target > -math.inf else None
        mveda.minimize(meter.measure, space, budget=meter.budget, target=target, rng=seed)
        return
    # The rounds are kept here, so that no value can reach it before its batch is full.
    optimizer = mveda.AutoEDA(space, budget=meter.budget, batch_size=batch_size, rng=seed)
    while not meter.is_spent and meter.calls < meter.budget:
        X = optimizer.ask(min(batch_size, meter.budget - meter.calls))
        if not len(X):
            return  # it has seen every point
        optimizer.tell(X, [meter.measure(optimizer.space.decode(x)) for x in X])


def pbil(meter: Meter, seed: int, population_size: int) -> None:
    """Moves half of the way to the best quarter of each population."""
    optimizer = mveda.PBIL(meter.sizes, population_size, population_size // 4, 0.5, rng=seed)
    while not meter.is_spent:
        X = optimizer.ask()
        optimizer.tell(X, [meter(x) for x in X])


def random_search(meter: Meter, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while not meter.is_spent:
        x = rng.integers(meter.sizes)
        meter([*x, *itertools.starmap(rng.uniform, meter.reals)] if meter.reals else x)


def annealing(meter: Meter, seed: int) -> None:
    """Changes one variable a step, and cools 1000-fold from the median of its first 30 steps.

    Once frozen, it heats up again and cools over what is left of the run.
    """
    rng = np.random.default_rng(seed)
    x = rng.integers(meter.sizes)
    cost = meter(x)
    variables = rng.choice(np.flatnonzero(meter.sizes > 1), meter.most_calls)
    shifts = rng.integers(1, meter.sizes[variables])
    tolerances = rng.exponential(size=len(variables))
    frozen_after = int((meter.sizes - 1).sum())  # repeats in a row: as many as x has neighbours
    first_steps, start, heated_at, last_new = [], 0.0, 0.0, 0
    for i, shift, tolerance in zip(variables, shifts, tolerances, strict=True):
        if meter.is_spent:
            break
        if meter.calls - last_new > frozen_after:
            heated_at, last_new = meter.progress, meter.calls
        y = x.copy()
        y[i] = (y[i] + shift) % meter.sizes[i]
        known, proposed = meter.evaluations, meter(y)
        if meter.evaluations > known:
            last_new = meter.calls
        # Steps along a plateau say nothing about the scale of the costs.
        if proposed != cost and len(first_steps) < 30:
            first_steps.append(abs(proposed - cost))
            start = np.median(first_steps)
        cooled = (meter.progress - heated_at) / (1 - heated_at)
        if proposed - cost <= start * 1000**-cooled * tolerance:
            x, cost = y, proposed


def catcmawm(meter: Meter, seed: int) -> None:
    from cmaes import CatCMAwM

    n = len(meter.sizes)
    free = np.flatnonzero(meter.sizes > 1)  # it refuses variables of one value
    integers, choices = np.intersect1d(free, meter.ordered), np.setdiff1d(free, meter.ordered)
    optimizer = CatCMAwM(
        x_space=meter.reals or None,
        z_space=[list(range(meter.sizes[i])) for i in integers.astype(int)] or None,
        c_space=meter.sizes[choices].tolist() or None,
        seed=seed,
    )

    def point(solution: Any) -> np.ndarray:
        x = np.zeros(n + len(meter.reals))
        if len(choices):
            x[choices] = solution.c.argmax(axis=1)
        if len(integers):
            x[integers.astype(int)] = solution.z
        if meter.reals:
            x[n:] = solution.x
        return x

    while not meter.is_spent:
        generation = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell([(solution, meter(point(solution))) for solution in generation])


def lengler(meter: Meter, seed: int) -> None:
    """Makes the mutations of an unordered `TransitionChoice`, in a fraction of its time.

    The two part ways at the first repeated point, which that one then prefers to its equals.
    """
    import nevergrad as ng
    from scipy.special import ndtr
    from scipy.stats import norm

    largest = int(meter.sizes.max())
    normals = ng.p.Array(shape=meter.sizes.shape)
    normals.random_state = np.random.RandomState(seed)
    optimizer = ng.optimizers.DiscreteLenglerOnePlusOne(normals, budget=meter.budget)
    optimizer.arity_for_discrete_mutation = largest
    with mock.patch.object(norm, "cdf", ndtr):  # the same function, without slow checks
        while not meter.is_spent:
            candidate = optimizer.ask()
            x = np.minimum(largest * ndtr(candidate.value), largest - 1).astype(np.int64)
            optimizer.tell(candidate, meter(x % meter.sizes))


def run_batches(
    meter: Meter,
    ask: Callable[[], tuple[Any, Iterable[float]]],
    tell: Callable[[Any, float], object],
    batch_size: int,
) -> None:
    """Fill each batch with new points, then tell them all. `ask` gives a trial and its point."""
    while not meter.is_spent:
        batch, end = [], meter.evaluations + batch_size
        while meter.evaluations < end and not meter.is_spent:
            trial, x = ask()
            known, cost = meter.evaluations, meter(list(x))
            if meter.evaluations == known:
                tell(trial, cost)  # a repeat needs no wait
            else:
                batch.append((trial, cost))
        for trial, cost in batch:
            tell(trial, cost)


def run_study(meter: Meter, sampler: Any, batch_size: int = 1) -> None:
    """Spend the budget in an Optuna study, with ordered variables as integers."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)

    def ask() -> tuple[Any, list[float]]:
        trial = study.ask()
        x = [
            trial.suggest_int(f"x{i}", 0, r - 1)
            if i in meter.ordered
            else trial.suggest_categorical(f"x{i}", range(r))
            for i, r in enumerate(meter.sizes.tolist())
        ]
        x += [trial.suggest_float(f"y{i}", *bounds) for i, bounds in enumerate(meter.reals)]
        return trial, x

    run_batches(meter, ask, study.tell, batch_size)


def tpe(meter: Meter, seed: int, batch_size: int = 1) -> None:
    from optuna.samplers import TPESampler

    run_study(meter, TPESampler(seed=seed), batch_size)


def gp_sampler(meter: Meter, seed: int, batch_size: int = 1) -> None:
    import torch
    from optuna.exceptions import ExperimentalWarning
    from optuna.samplers import GPSampler

    torch.set_num_threads(1)
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        sampler = GPSampler(seed=seed, deterministic_objective=True)
    run_study(meter, sampler, batch_size)


def smac(meter: Meter, seed: int, batch_size: int = 1) -> None:
    from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer
    from smac import HyperparameterOptimizationFacade, Scenario
    from smac.runhistory import TrialValue

    variables = [
        Integer(f"x{i}", (0, r - 1)) if i in meter.ordered else Categorical(f"x{i}", list(range(r)))
        for i, r in enumerate(meter.sizes.tolist())
    ]
    variables += [Float(f"y{i}", tuple(bounds)) for i, bounds in enumerate(meter.reals)]
    space = ConfigurationSpace(seed=seed)
    space.add(variables)
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            deterministic=True,
            n_trials=meter.budget,
            seed=seed,
        )
        facade = HyperparameterOptimizationFacade(
            scenario, lambda config, seed=0: math.nan, logging_level=False
        )

        def ask() -> tuple[Any, list[float]]:
            trial = facade.ask()
            return trial, [trial.config[variable.name] for variable in variables]

        def tell(trial: Any, cost: float) -> None:
            facade.tell(trial, TrialValue(cost), save=False)

        run_batches(meter, ask, tell, batch_size)


def run_gomea(gain: Callable[[np.ndarray], float], n: int, r: int, budget: int, seed: int) -> None:
    """Maximise with a linkage tree that is learnt anew in each generation."""
    import gomea

    class Fitness(gomea.fitness.BBOFitnessFunctionDiscrete):
        def objective_function(self, objective_index: int, variables: np.ndarray) -> float:
            return gain(variables)

    # gomea holds no reference to these two, so they need names that outlive the run.
    fitness, tree = (
        Fitness(n, alphabet_size=r, value_to_reach=LAST_GAIN),
        gomea.linkage.LinkageTree(),
    )
    gomea.DiscreteGOMEA(
        fitness=fitness, linkage_model=tree, max_number_of_evaluations=budget, random_seed=seed + 1
    ).run()


def linkage_tree(meter: Meter, seed: int) -> None:
    sizes = meter.sizes

    def gain(x: np.ndarray) -> float:
        return LAST_GAIN if meter.is_spent else -meter(x % sizes)

    run_gomea(gain, len(sizes), int(sizes.max()), meter.most_calls, seed)


class _Spent(Exception):
    """Leaves a library's loop that has no other way out."""


def pateda_umda(meter: Meter, seed: int, population_size: int) -> None:
    with contextlib.redirect_stdout(sys.stderr):  # it prints on import
        from pateda.algorithms import UMDA

    def gain(x: np.ndarray) -> float:
        if meter.is_spent:
            raise _Spent
        return -meter(x)

    with contextlib.suppress(_Spent):
        UMDA(
            len(meter.sizes),
            meter.sizes,
            gain,
            pop_size=population_size,
            n_gen=meter.most_calls,
            random_seed=seed,
        ).run()


class Contender(NamedTuple):
    solve: Callable[..., None]
    packages: str = ""  # those that it needs, its own first
    largest_size: float = math.inf
    population_sizes: tuple[int, ...] = ()  # it gets the best of these, on each problem

    @property
    def version(self) -> str | None:
        """Its package's version, "" if it needs none, and None if one is not installed."""
        try:
            versions = [metadata.version(package) for package in self.packages.split()]
        except metadata.PackageNotFoundError:
            return None
        return versions[0] if versions else ""


PEERS = {
    "CatCMAwM": Contender(catcmawm, "cmaes"),
    "Lengler": Contender(lengler, "nevergrad"),
    "TPE": Contender(tpe, "optuna"),
    "GPSampler": Contender(gp_sampler, "optuna torch scipy"),
    "SMAC": Contender(smac, "smac"),
    "GOMEA": Contender(linkage_tree, "gomea", largest_size=127),  # a value is a char
    "UMDA": Contender(pateda_umda, "pateda", population_sizes=(30, 100, 300)),
    "PBIL": Contender(pbil, population_sizes=(10, 30, 100, 300)),
    "annealing": Contender(annealing),
    "random": Contender(random_search),
}

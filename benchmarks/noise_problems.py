"""Problems whose optimum is known, and noise to add to them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from measured import Table

import mveda

Costs = Callable[[np.ndarray], np.ndarray]


class Problem(NamedTuple):
    """`costs` takes rows of value indices and of real numbers from 0 to 1."""

    sizes: list[int]  # 0 for a real number
    ordered: list[int]
    costs: Costs
    lowest: float

    def space(self) -> list[Any]:
        def variable(i: int, r: int) -> Any:
            if r == 0:
                return mveda.Real(0, 1)
            return mveda.Integer(0, r - 1) if i in self.ordered else list(map(str, range(r)))

        return [variable(i, r) for i, r in enumerate(self.sizes)]

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        units = rng.random((count, len(self.sizes)))
        return np.where(self.sizes, np.floor(units * self.sizes), units)


def additive(rng: np.random.Generator) -> Problem:
    """Twelve choices, each of which matters less than the one before."""
    terms = rng.normal(size=(12, 4)) * 0.35 * 0.85 ** np.arange(12)[:, None]
    return Problem(
        [4] * 12, [], lambda X: terms[range(12), X.astype(int)].sum(1), terms.min(1).sum()
    )


def chain(n: int, r: int, rng: np.random.Generator) -> Problem:
    """A cost for each value, and for the values of each two neighbours in a row."""
    terms = rng.normal(size=(n - 1, r, r)) + rng.normal(size=(n - 1, 1, r))
    lowest = np.zeros(r)
    for table in terms:
        lowest = (lowest[:, None] + table).min(0)

    def costs(X: np.ndarray) -> np.ndarray:
        X = X.astype(int)
        return terms[range(n - 1), X[:, :-1], X[:, 1:]].sum(1)

    return Problem([r] * n, [], costs, lowest.min())


def bowl(n: int, ripples: float, rng: np.random.Generator) -> Problem:
    centre, weights = rng.uniform(0.2, 0.8, n), rng.uniform(0.3, 1, n)

    def costs(X: np.ndarray) -> np.ndarray:
        return ((X - centre) ** 2 + ripples * (1 - np.cos(20 * (X - centre)))) @ weights

    return Problem([0] * n, [], costs, 0)


def peak(rng: np.random.Generator) -> Problem:
    """Two choices set the height of a peak in two reals, and one of them moves it."""
    heights, centres = rng.uniform(0.4, 1, (2, 5)), rng.uniform(0.3, 0.7, (5, 2))

    def costs(X: np.ndarray) -> np.ndarray:
        first, second = X[:, :2].astype(int).T
        squares = ((X[:, 2:] - centres[first]) ** 2).sum(1)
        return -heights[0, first] * heights[1, second] * np.exp(-6 * squares)

    return Problem([5, 5, 0, 0], [], costs, -heights.max(1).prod())


def measured(table: Table, rng: np.random.Generator) -> Problem:
    costs = table.shuffled(int(rng.integers(2**31))).costs
    return Problem(
        table.sizes, table.ordered, lambda X: costs[tuple(X.astype(int).T)], table.lowest
    )


class Noise:
    """Normal noise of `share` times the deviation of the costs of random points.

    If it is uneven, it has that size at a middling point. A random sum over the variables makes it
    up to three times as large or as small.
    """

    def __init__(self, problem: Problem, share: float, is_even: bool, seed: int) -> None:
        self.problem, self.share, self.rng = problem, share, np.random.default_rng([seed, 5])
        draws = problem.draws(2000, self.rng)
        self.spread = np.nanstd(problem.costs(draws), axis=0)
        slopes = self.rng.normal(size=len(problem.sizes)) / draws.std(0)
        self.slopes = 0 * slopes if is_even else slopes / (draws @ slopes).std()
        self.centre = draws.mean(0)

    def __call__(self, points: Any) -> np.ndarray:
        X = np.array(points, float)
        costs, factors = self.problem.costs(X), 3 ** np.tanh((X - self.centre) @ self.slopes)
        deviations = self.share * np.multiply.outer(factors, self.spread)
        return costs + deviations * self.rng.normal(size=costs.shape)

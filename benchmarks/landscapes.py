"""Generated black-box problems for comparing optimisers. All are minimised.

`landscapes(seed)` gives the set by name. Another seed gives other problems of the same kinds.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

Term = tuple[Sequence[int], np.ndarray]


class Landscape:
    """A cost of value indices, with the number of evaluations that an optimiser may spend."""

    sizes: list[int]
    budget: int
    target = -np.inf  # where the optimum is known, a cost that only it reaches

    def batch(self, X: np.ndarray) -> np.ndarray:
        """The costs of the rows of an (m, n) array."""
        raise NotImplementedError

    def __call__(self, x: Sequence[int] | np.ndarray) -> float:
        return float(self.batch(np.asarray(x, dtype=np.intp)[None])[0])


class Tables(Landscape):
    """A sum of (variables, table) terms, rounded down to a multiple of `step` if one is given."""

    def __init__(self, sizes: Sequence[int], terms: list[Term], budget: int, step: float = 0):
        self.sizes, self.budget, self.step = [int(r) for r in sizes], budget, step
        self.terms = terms
        # A row for each place in a scope, since NumPy sums long rows much faster than short ones.
        self.scopes = np.zeros((max(len(scope) for scope, _ in terms), len(terms)), np.intp)
        self.strides = np.zeros_like(self.scopes)
        for k, (scope, table) in enumerate(terms):
            self.scopes[: len(scope), k] = scope
            self.strides[: len(scope), k] = table.size // np.cumprod(table.shape)
        self.entries = np.concatenate([table.ravel() for _, table in terms]).astype(float)
        self.starts = np.cumsum([0] + [table.size for _, table in terms[:-1]])

    def batch(self, X: np.ndarray) -> np.ndarray:
        places = np.add.reduce(X.take(self.scopes, -1) * self.strides, -2) + self.starts
        total = np.add.reduce(self.entries.take(places), -1)
        return total // self.step * self.step if self.step else total


class Capacities(Landscape):
    """`cost[i, v]` for each choice, which uses `need[i, v, k]` of resource k. Excess is fined."""

    def __init__(
        self, cost: np.ndarray, need: np.ndarray, capacity: np.ndarray, fine: float, budget: int
    ):
        self.sizes, self.budget = [cost.shape[1]] * len(cost), budget
        self.cost, self.need, self.capacity, self.fine = cost, need, capacity, fine

    def batch(self, X: np.ndarray) -> np.ndarray:
        variables = np.arange(len(self.sizes))
        excess = np.maximum(self.need[variables, X].sum(1) - self.capacity, 0)
        return self.cost[variables, X].sum(1) + self.fine * excess.sum(1)


def random_edges(rng: np.random.Generator, n: int, degree: float) -> list[tuple[int, int]]:
    return [edge for edge in combinations(range(n), 2) if rng.random() < degree / (n - 1)]


def nearby_edges(rng: np.random.Generator, n: int, degree: float) -> list[tuple[int, int]]:
    """The closest pairs among random places in a cube, so that neighbours form clusters."""
    places = rng.random((n, 3))
    u, v = np.triu_indices(n, 1)
    closest = np.argsort(((places[u] - places[v]) ** 2).sum(1))[: int(n * degree / 2)]
    return list(zip(u[closest], v[closest], strict=True))


def colouring(n: int, colours: int, edges: list[tuple[int, int]], budget: int) -> Tables:
    """The number of edges whose ends share a colour."""
    return Tables([colours] * n, [(edge, np.eye(colours)) for edge in edges], budget)


def assignment(rng: np.random.Generator, n: int, agents: int, tied: bool, budget: int) -> Landscape:
    """Jobs for agents of tight capacity. If `tied`, the cheap choices need the most."""
    need = rng.integers(5, 26, (n, agents))
    cost = rng.integers(10, 51, (n, agents))
    if tied:
        cost = 55 - 2 * need + rng.integers(-4, 5, (n, agents))
    capacity = np.floor(0.8 * need.sum(0) / agents)
    return Capacities(cost, need[:, :, None] * np.eye(agents), capacity, 10.0, budget)


def knapsack(rng: np.random.Generator, n: int, r: int, resources: int, budget: int) -> Landscape:
    """One item from each group, for the most profit within several shared limits."""
    need = rng.integers(0, 20, (n, r, resources))
    profit = need.mean(2) + 10 * rng.random((n, r))
    return Capacities(-profit, need, 0.8 * need.mean(1).sum(0), 3.0, budget)


def potts(
    rng: np.random.Generator, sizes: Sequence[int], degree: float, field: float, budget: int
) -> Tables:
    """Normal costs for each value, scaled by `field`, and for each pair of values on an edge."""
    terms: list[Term] = [([i], field * rng.normal(size=r)) for i, r in enumerate(sizes)]
    for i, j in random_edges(rng, len(sizes), degree):
        terms.append(([i, j], rng.normal(size=(sizes[i], sizes[j]))))
    return Tables(sizes, terms, budget)


def nk(rng: np.random.Generator, n: int, r: int, k: int, budget: int, step: float = 0) -> Tables:
    """Kauffman's model: each variable's cost depends on k others."""
    terms: list[Term] = []
    for i in range(n):
        others = rng.choice(np.delete(np.arange(n), i), k, replace=False)
        terms.append(([i, *others], rng.random([r] * (k + 1))))
    return Tables([r] * n, terms, budget, step)


def blocks(rng: np.random.Generator, n: int, r: int, width: int, budget: int) -> Tables:
    """Plateaus: a block of variables pays only when all of them are right."""
    terms: list[Term] = []
    for first in range(0, n, width):
        table = np.ones([r] * width)
        table[tuple(rng.integers(r, size=width))] = 0
        terms.append((range(first, first + width), table))
    return Tables([r] * n, terms, budget)


def conflicts(rng: np.random.Generator, n: int, r: int, degree: float, budget: int) -> Tables:
    """The number of broken constraints, each of which forbids a third of two variables' pairs."""
    edges = random_edges(rng, n, degree)
    return Tables([r] * n, [(edge, rng.random((r, r)) < 1 / 3) for edge in edges], budget)


def requests(rng: np.random.Generator, n: int, degree: float, budget: int) -> Tables:
    """Each request takes a slot or is refused at a price. A clash costs more than all refusals."""
    sizes = rng.choice([2, 3, 5], n)
    refusal = [rng.permutation(r) == 0 for r in sizes]
    prices = rng.choice([1, 1, 2, 5], n)
    terms: list[Term] = [([i], prices[i] * refusal[i]) for i in range(n)]
    for i, j in nearby_edges(rng, n, degree):
        clash = np.outer(~refusal[i], ~refusal[j]) & (rng.random((sizes[i], sizes[j])) < 0.6)
        terms.append(([i, j], clash * (prices.sum() + 1)))
    return Tables(sizes, terms, budget)


def packing(rng: np.random.Generator, n: int, largest: int, budget: int) -> Tables:
    """Very uneven sizes, and mild costs between neighbours with a heavy tail of clashes."""
    sizes = np.ceil(largest ** rng.random(n)).astype(int)
    terms: list[Term] = [([i], rng.exponential(1.5, r)) for i, r in enumerate(sizes)]
    for i, j in nearby_edges(rng, n, 8):
        bulk = np.outer(rng.random(sizes[i]), rng.random(sizes[j]))
        clash = (rng.random(bulk.shape) < 0.4 * bulk) * rng.lognormal(2, 2.5, bulk.shape)
        terms.append(([i, j], 0.3 * rng.normal(size=bulk.shape) + clash))
    return Tables(sizes, terms, budget)


def bowl(rng: np.random.Generator, sizes: Sequence[int], budget: int) -> Tables:
    """A tilted quadratic on a grid, where a few variables matter most, as in parameter tuning."""
    n = len(sizes)
    axes = [(np.linspace(0, 1, r) - rng.random()) * rng.lognormal(0, 1) for r in sizes]
    mixing = np.eye(n) + rng.normal(size=(n, n)) * 0.7 / np.sqrt(n)
    form = mixing @ mixing.T
    terms: list[Term] = [([i], form[i, i] * axes[i] ** 2) for i in range(n)]
    for i, j in combinations(range(n), 2):
        terms.append(([i, j], 2 * form[i, j] * np.outer(axes[i], axes[j])))
    return Tables(sizes, terms, budget)


def motif(rng: np.random.Generator, n: int, r: int, width: int, budget: int) -> Tables:
    """How well a word binds a pattern at its best offset, with an error of measurement."""
    weights = rng.exponential(size=(width, r)) ** 1.5
    words = np.indices([r] * n, dtype=np.uint8)
    scores = [
        sum(weights[k, words[offset + k]] for k in range(width) if 0 <= offset + k < n)
        for offset in range(-1, n - width + 2)
    ]
    binding = np.max(scores, axis=0)
    table = -binding + 0.25 * binding.std() * rng.normal(size=binding.shape)
    return Tables([r] * n, [(range(n), table)], budget)


def landscapes(seed: int = 0) -> dict[str, Landscape]:
    """Problems named by kind and number of variables, with budgets from 150 to 10,000."""
    rng = np.random.default_rng(seed)
    return {
        "colouring-30": colouring(30, 6, random_edges(rng, 30, 15), 3000),
        "colouring-100": colouring(100, 4, random_edges(rng, 100, 9), 10_000),
        "colouring-150": colouring(150, 8, nearby_edges(rng, 150, 16), 10_000),
        "colouring-450": colouring(450, 5, random_edges(rng, 450, 20), 10_000),
        "assignment-30": assignment(rng, 30, 4, False, 1000),
        "assignment-80": assignment(rng, 80, 6, False, 10_000),
        "assignment-100": assignment(rng, 100, 5, True, 10_000),
        "assignment-200": assignment(rng, 200, 10, False, 10_000),
        "knapsack-60": knapsack(rng, 60, 6, 4, 5000),
        "potts-12": potts(rng, [20] * 12, 4, 2.0, 500),
        "potts-40": potts(rng, [6] * 40, 4, 0.0, 10_000),
        "potts-50": potts(rng, [8] * 50, 4, 1.5, 2000),
        "potts-300": potts(rng, [3] * 300, 4, 0.5, 10_000),
        "uneven-40": potts(rng, [2, 2, 3, 3, 4, 5, 8, 12, 30, 120] * 4, 3, 1.0, 5000),
        "nk-15": nk(rng, 15, 4, 2, 1000),
        "nk-60": nk(rng, 60, 2, 4, 10_000),
        "nk-100": nk(rng, 100, 4, 1, 5000),
        "terraces-50": nk(rng, 50, 4, 1, 5000, step=1.0),
        "blocks-48": blocks(rng, 48, 3, 3, 3000),
        "conflicts-30": conflicts(rng, 30, 5, 10, 10_000),
        "conflicts-80": conflicts(rng, 80, 8, 8, 10_000),
        "requests-90": requests(rng, 90, 14, 10_000),
        "requests-250": requests(rng, 250, 16, 10_000),
        "packing-25": packing(rng, 25, 40, 2000),
        "packing-70": packing(rng, 70, 60, 10_000),
        "packing-120": packing(rng, 120, 40, 10_000),
        "bowl-8": bowl(rng, [2, 3, 3, 4, 5, 6, 8, 10], 150),
        "bowl-20": bowl(rng, [7] * 20, 600),
        "potts-10": potts(rng, [5] * 10, 3, 1.5, 200),
        "motif-8": motif(rng, 8, 4, 6, 400),
        "motif-9": motif(rng, 9, 4, 5, 1000),
    }

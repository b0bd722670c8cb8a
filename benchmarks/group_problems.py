"""Random problems whose answer is an order, a subset or a recipe, and simple searches for them.

A problem is made from a generator, and gives its kind of variable and the cost to minimise.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import mveda

Cost = Callable[[np.ndarray], float]


class Orders:
    """A value is an array of all the items."""

    def __init__(self, items: int) -> None:
        self.items, self.moves = items, items * items
        self.variable = mveda.Permutation(range(items))

    def draw(self, rng):
        return rng.permutation(self.items)

    def move(self, order, rng):
        """A swap, a reversal or an insertion."""
        (i, j), other = np.sort(rng.choice(self.items, 2, replace=False)), order.copy()
        shape = rng.integers(3)
        if shape == 0:
            other[[i, j]] = order[[j, i]]
        elif shape == 1:
            other[i : j + 1] = order[i : j + 1][::-1]
        else:
            other[i : j + 1] = np.roll(order[i : j + 1], rng.choice([-1, 1]))
        return other


class Subsets:
    """A value is an array of the chosen items."""

    def __init__(self, items: int, size: int) -> None:
        self.items, self.size, self.moves = items, size, size * (items - size)
        self.variable = mveda.Subset(range(items), size)

    def draw(self, rng):
        return rng.permutation(self.items)[: self.size]

    def move(self, chosen, rng):
        other = chosen.copy()
        other[rng.integers(self.size)] = rng.choice(np.delete(np.arange(self.items), chosen))
        return other


class Recipes:
    """A value is an array of shares, of which at most `most` are not 0."""

    def __init__(self, parts: int, most: int) -> None:
        self.items, self.most, self.moves = parts, most, 100 * parts * parts
        self.variable = mveda.Mixture({f"part {k}": (0, 1) for k in range(parts)}, most=most)

    def draw(self, rng):
        shares = np.zeros(self.items)
        shares[rng.permutation(self.items)[: self.most]] = rng.dirichlet([1] * self.most)
        return shares

    def move(self, shares, rng):
        """One part gives another some of its share, or all if that one needs its place."""
        present, other = np.flatnonzero(shares), shares.copy()
        i = rng.choice(present)
        j = (i + rng.integers(1, self.items)) % self.items
        amount = min(0.5 * 0.01 ** rng.random(), shares[i])
        if len(present) == self.most and shares[j] == 0:
            amount = shares[i]
        other[[i, j]] += -amount, amount
        return other


def distances_of(count, rng):
    places = rng.random((count, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def ranking(n, rng):
    """The linear ordering problem: it costs something to put an item after another."""
    costs = rng.lognormal(0, 1.5, (n, n)) * (rng.random((n, n)) < 0.5)
    return Orders(n), lambda order: np.tril(costs[order][:, order], -1).sum()


def flow_shop(n, rng):
    """The time until the last job leaves the last of eight machines."""
    hours = rng.integers(1, 100, (8, n))

    def makespan(order):
        finished = np.zeros(n, int)
        for own in hours[:, order]:
            busy = own.cumsum()
            finished = busy + np.maximum.accumulate(finished + own - busy)
        return finished[-1]

    return Orders(n), makespan


def lateness(n, rng):
    """Of jobs on one machine, each with a weight."""
    hours, weights = rng.uniform(1, 10, (2, n))
    due = rng.uniform(0.1, 0.7, n) * hours.sum()
    return Orders(n), lambda o: weights[o] @ np.maximum(hours[o].cumsum() - due[o], 0)


def floor_plan(n, rng):
    """The quadratic assignment problem: the traffic between rooms on a grid, times its way."""
    rooms = np.stack(np.divmod(np.arange(n), 5), axis=1)
    ways = abs(rooms[:, None] - rooms).sum(2)
    traffic = np.triu(rng.choice([0, 0, 0, 1, 2, 5, 10], (n, n)), 1)
    return Orders(n), lambda order: (traffic[order][:, order] * ways).sum()


def tour(n, rng):
    distances = distances_of(n, rng)
    return Orders(
        n
    ), lambda order: distances[order[:-1], order[1:]].sum() + distances[order[-1], order[0]]


def changeovers(n, rng):
    """From each product to the next, which takes another time than the way back."""
    hours = rng.random((n, n))
    return Orders(n), lambda order: hours[order[:-1], order[1:]].sum()


def depots(n, rng):
    """The p-median problem: every town goes to the nearest of the chosen ones."""
    distances = distances_of(n, rng)
    return Subsets(n, n // 8), lambda chosen: distances[chosen].min(0).sum()


def coverage(n, rng):
    """Each sensor sees some of 200 places."""
    sees = rng.random((n, 200)) < rng.uniform(0.02, 0.12, (n, 1))
    worth = rng.random(200)
    return Subsets(n, n // 6), lambda chosen: worth @ ~sees[chosen].any(0)


def team(n, rng):
    """Each pair of members works well together, or badly."""
    friction = rng.normal(size=(n, n))
    return Subsets(n, n // 4), lambda chosen: friction[chosen][:, chosen].sum()


def spectrum(n, rng, most=None):
    """The logarithm of the distance from the spectrum of a hidden blend of dyes."""
    recipes, dyes = Recipes(n, most or n), rng.random((n, 2 * n))
    wanted = recipes.draw(rng) @ dyes
    return recipes, lambda shares: np.log(np.linalg.norm(shares @ dyes - wanted) + 1e-3)


def few_dyes(n, rng):
    return spectrum(n, rng, most=4)


def at_random(kind, cost: Cost, budget: int, rng) -> float:
    return min(cost(kind.draw(rng)) for _ in range(budget))


def annealing(kind, cost: Cost, budget: int, rng, heat: float = 1) -> float:
    """It starts hotter if the budget holds more sweeps of all moves, and cools to nothing."""
    value = kind.draw(rng)
    best = present = cost(value)
    usual, heat = 0.0, heat * min(0.15, budget / kind.moves / 100)
    for step in range(1, budget):
        other = kind.move(value, rng)
        rise = cost(other) - present
        usual += (abs(rise) - usual) / min(step, 100)
        if rise <= heat * usual * (1 - step / budget) * rng.exponential():
            value, present = other, present + rise
            best = min(best, present)
    return best


def shrinking_insertions(kind: Orders, cost: Cost, budget: int, rng) -> float:
    """Each item in turn is moved by a distance that shrinks from half the order to 1."""
    order, n = kind.draw(rng), kind.items
    best = cost(order)
    items = np.concatenate([rng.permutation(n) for _ in range(budget // n + 1)])
    for step, item in enumerate(items[1:budget], 1):
        start = order.tolist().index(item)
        distance = max(round(n / 2 * (1 - step / budget)), 1) * rng.choice([-1, 1])
        end = start + distance if 0 <= start + distance < n else start - distance
        other = np.insert(np.delete(order, start), np.clip(end, 0, n - 1), item)
        if (value := cost(other)) <= best:
            order, best = other, value
    return best


def local_searches(kind) -> list[Callable[..., float]]:
    if isinstance(kind, Orders):
        return [annealing, shrinking_insertions]
    return [annealing, lambda *arguments: annealing(*arguments, heat=0)]

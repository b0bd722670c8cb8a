"""The search finds good orders, subsets and recipes, and its measures of orders are right."""

import itertools

import numpy as np
import pytest

import mveda
from mveda import Mixture, Permutation, Real, Subset
from mveda._methods.auto.surrogate.gaussian_process import GaussianProcess
from mveda._methods.auto.surrogate.metrics import Metrics
from mveda._methods.groups.order_metric import OrderMetric


def facts_of(order):
    """The sets whose differences the metric counts, after the shifts."""
    ring = list(zip(order, np.roll(order, -1), strict=True))
    return [
        set(itertools.combinations(order, 2)),
        set(enumerate(order)),
        set(map(frozenset, ring)),
        set(ring),
    ]


@pytest.mark.parametrize("n", [3, 8, 21, 100])
def test_the_gaps_between_orders_follow_their_definitions(n):
    rng = np.random.default_rng(n)
    orders = np.array([rng.permutation(n) for _ in range(20)])
    shifts = ((orders.argsort(1) - orders[0].argsort()) ** 2).sum(1)
    lost = [
        [len(a - b) for a, b in zip(facts_of(orders[0]), facts_of(order), strict=True)]
        for order in orders
    ]
    usual = [n * (n * n - 1) / 6, n * (n - 1) / 4, n - 1, n - 2, n - 1]
    weights, metrics = rng.random(5), Metrics([OrderMetric(n)], [n])
    process = GaussianProcess(np.zeros(n, bool), weights, np.zeros(6), None, metrics)
    rows = np.vstack([orders, [-1] * n]).astype(float)
    process.fit(rows, rng.random(21), 0)
    wanted = [*np.column_stack([shifts, lost]) / usual @ weights, weights.sum() / 2]
    np.testing.assert_allclose(process.distances(rows, rows[0]), wanted)


HIDDEN = np.random.default_rng(0).permutation(40)


def inversions(order):
    ranks = HIDDEN[order]
    return np.triu(ranks[:, None] > ranks).sum()


def misplaced(order):
    return (HIDDEN[: len(order)].argsort() != order).sum()


def detour(order):
    """Around towns on a circle."""
    towns = np.exp(2j * np.pi * HIDDEN[: len(order)].argsort() / len(order))[order]
    return round(
        abs(towns - np.roll(towns, 1)).sum() - 2 * len(order) * np.sin(np.pi / len(order)), 9
    )


def best_of(cost, variable, budget, seed=1, **arguments):
    return mveda.minimize(
        lambda p: cost(p["x"]), {"x": variable}, budget=budget, rng=seed, **arguments
    ).fun


@pytest.mark.parametrize("cost", [inversions, misplaced, detour])
def test_the_surrogate_learns_what_matters_in_an_order(cost):
    assert best_of(cost, Permutation(range(10)), 200) == 0


@pytest.mark.parametrize("batch_size", [None, 48])
@pytest.mark.parametrize("cost", [inversions, misplaced, detour])
def test_so_does_the_walk(cost, batch_size):
    arguments = {"batch_size": batch_size, "options": {"effort": "low"}, "target": 0}
    assert best_of(cost, Permutation(range(25)), 5000, **arguments) == 0


@pytest.mark.parametrize(("effort", "budget"), [("auto", 250), ("low", 800)])
def test_it_finds_the_lightest_items(effort, budget):
    options = {"effort": effort}
    assert (
        best_of(lambda items: HIDDEN[items].sum(), Subset(range(40), 6), budget, options=options)
        == 15
    )


@pytest.mark.parametrize(("effort", "budget"), [("auto", 250), ("low", 1000)])
@pytest.mark.parametrize("most", [None, 3])
def test_it_closes_in_on_a_recipe(effort, budget, most):
    recipe, blend = [0, 0.5, 0, 0.3, 0.2, 0], Mixture(dict.fromkeys("abcdef", (0, 1)), most=most)

    def distance(shares):
        return np.linalg.norm(np.subtract(list(shares.values()), recipe))

    assert best_of(distance, blend, budget, options={"effort": effort}) < 2e-3


@pytest.mark.parametrize(("effort", "budget"), [("auto", 300), ("low", 2000)])
def test_it_improves_all_kinds_at_once(effort, budget):
    space = {
        "order": Permutation(range(6)),
        "team": Subset(range(10), 3),
        "blend": Mixture(dict.fromkeys("abc", (0, 1))),
        "heat": Real(0, 1),
    }

    def cost(point):
        gaps = np.array([point["blend"]["a"], point["blend"]["b"], point["heat"]]) - [0.2, 0.5, 0.7]
        return inversions(point["order"]) + sum(point["team"]) - 3 + 30 * gaps @ gaps

    assert mveda.minimize(cost, space, budget=budget, rng=1, options={"effort": effort}).fun < 0.5

"""AutoEDA where the declaration, the old results or the shape of the values could mislead it."""

import numpy as np
import pytest
from auto_support import points_of

import mveda
from mveda import AutoEDA, Integer, Real, Space

pytestmark = pytest.mark.unsanitized


def additive_gap(choices, budget, seed, has_order=False):
    """The distance from the optimum of 12 variables with costs of ever smaller deviations."""
    costs = np.random.default_rng(seed).normal(size=(12, 4)) * 0.35 * 0.85 ** np.arange(12)[:, None]
    if has_order:
        costs.sort()

    def cost(x):
        return costs[range(12), [choices.index(value) for value in x]].sum()

    return mveda.minimize(cost, [choices] * 12, budget=budget, rng=seed).fun - costs.min(1).sum()


def test_numbers_without_an_order_cost_little_more_than_letters():
    numbers, letters = (
        np.mean([additive_gap(choices, 60, seed) for seed in range(100)])
        for choices in ([0, 1, 2, 3], list("abcd"))
    )
    assert numbers < 2 * letters


def test_numbers_with_an_order_do_better_than_letters():
    numbers, letters = (
        np.mean([additive_gap(choices, 40, seed, has_order=True) for seed in range(40)])
        for choices in ([0, 1, 2, 3], list("abcd"))
    )
    assert numbers < letters / 2


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize(("count", "least"), [(5, 0), (10, 0), (6, 0.5)])
def test_a_first_plate_is_spread_over_the_points_that_forbid_allows(count, least, effort):
    variables = [Real(20, 120, step=5), *[Real(0, 1)] * count]
    space = Space(variables, forbid=lambda x: not least <= sum(x[1:]) <= 1)
    plate = np.array(AutoEDA(space, effort=effort, rng=1).suggest(24))
    assert len(set(plate[:, 0])) >= 11  # of 21, where chance gives 14 or 15
    shares = plate[:, 1:]
    assert ((shares.sum(1) >= least) & (shares.sum(1) <= 1)).all()
    # Of points that are uniform in the simplex, 1 - 0.99 ** count have a given share below 0.01.
    assert np.mean(shares < 0.01) < 0.02 * count
    assert np.abs(shares.mean(0) * (count + 1) - 1).max() < 0.6


def test_a_plate_after_one_that_failed_is_spread_too():
    optimizer = AutoEDA(Space([Real(0, 1)] * 6, forbid=lambda x: sum(x) > 1), rng=1)
    optimizer.observe(optimizer.suggest(12), [np.nan] * 12)
    assert np.mean(np.array(optimizer.suggest(24)) < 0.01) < 0.2  # uniform points have 0.06


def after_forbidden_rows(gain, others, seed):
    """The temperatures of six points, after 30 old ones that were too hot."""
    space = Space([Real(20, 100), *[Real(0, 1)] * others], forbid=lambda x: x[0] > 80)
    old = np.random.default_rng(seed).uniform(
        [81] + [0] * others, [100] + [1] * others, (30, 1 + others)
    )
    optimizer = AutoEDA(space, direction="maximize", rng=seed)
    with pytest.warns(UserWarning, match="rules out 30 of the 30"):
        optimizer.observe(list(old), gain(old[:, 0]) - 5 * ((old[:, 1:] - 0.5) ** 2).sum(1))
    return np.array(optimizer.suggest(6))[:, 0]


@pytest.mark.parametrize(("others", "least"), [(0, 70), (2, 77)])
@pytest.mark.parametrize("seed", range(3))
def test_forbidden_old_results_lead_to_the_edge_of_the_allowed_points(others, least, seed):
    temperatures = after_forbidden_rows(np.positive, others, seed)
    assert temperatures.mean() > least
    assert 78 < temperatures.max() <= 80


def test_forbidden_old_results_that_get_worse_past_the_edge_do_not_lead_to_it():
    assert np.mean([after_forbidden_rows(np.negative, 2, seed) for seed in range(3)]) < 70


@pytest.mark.parametrize("variable", [Real(0, 10), Integer(0, 10)], ids=repr)
@pytest.mark.parametrize("has_begun", [False, True])
def test_many_old_results_give_as_good_a_plate_without_a_budget_as_with_one(variable, has_begun):
    def gains(X):
        return 100 - 10 * np.linalg.norm(np.subtract(X, [3, 7, 5, 4, 6, 2]), axis=1)

    def next_plate(budget):
        optimizer = AutoEDA([variable] * 6, budget, direction="maximize", rng=1)
        if has_begun:
            optimizer.observe(first := optimizer.suggest(8), gains(first))
        old = np.random.default_rng(0).integers(11, size=(1500, 6))
        old = np.unique(old, axis=0)[np.random.default_rng(0).permutation(1490)]
        optimizer.observe(list(old), gains(old))
        return gains(optimizer.suggest(24)).mean()

    assert next_plate(None) > max(next_plate(1550) - 3, 75)  # random points have about 20


@pytest.mark.parametrize(("edge", "penalty"), [(0.1, 5), (0.3, 50)])
def test_a_front_beside_a_plateau_of_penalties_is_found(edge, penalty):
    def zdt1(x):
        g = 1 + 9 * np.mean(x[1:])
        return x[0], penalty if x[0] < edge else g - np.sqrt(x[0] * g)

    objectives, wasted, volumes = {"a": "minimize", "b": "minimize"}, [], []
    for seed in range(8):
        record = mveda.optimize(zdt1, [Real(0, 1)] * 5, objectives, budget=80, rng=seed).evaluations
        a, b = np.array(sorted(zip(record["a"], record["b"], strict=True))).T
        wasted.append(np.mean(a < edge))
        volumes.append(np.diff([*a, 1.1]) @ np.maximum(1.1 - np.minimum.accumulate(b), 0))
    assert np.mean(wasted) < edge + 0.2
    assert np.mean(volumes) > 0.55  # TPE reaches about 0.2, and the whole front has 0.7 or more


def test_a_decisive_variable_among_a_hundred_is_moved_off_its_plateau():
    def is_found(seed):
        rng = np.random.default_rng(seed)
        centre, decisive = rng.uniform(0.2, 0.8, 100), rng.integers(100)

        def cost(X):
            gaps = np.abs(X - centre)
            return 10 * np.minimum(gaps[:, decisive] / 0.03, 1) + (gaps**2).mean(1)

        return points_of(cost, [Real(0, 1)] * 100, seed, budget=200, target=9)[1].success

    assert sum(map(is_found, range(30))) >= 28


class Motif:
    """The share of a spaced motif of four letters that is present, or -1 for invalid neighbours."""

    def __init__(self, length, seed):
        rng = np.random.default_rng(seed)
        self.motif, self.x0 = rng.permutation(20)[:4], rng.integers(20, size=length)
        self.is_invalid = (rng.random((20, 20)) < 0.4) & ~np.eye(20, dtype=bool)
        for valid in self.motif, self.x0:
            self.is_invalid[valid[:-1], valid[1:]] = False
        offsets = np.sort(rng.permutation(length)[:4])
        self.places = np.arange(length - np.ptp(offsets))[:, None] + offsets - offsets[0]

    def __call__(self, X):
        present = (X[:, self.places] == self.motif).mean(2).max(1)
        return np.where(self.is_invalid[X[:, :-1], X[:, 1:]].any(1), -1, present)


def test_the_surrogate_is_no_worse_than_the_walk_where_most_changes_tie_or_are_invalid():
    def best(seed, effort):
        motif = Motif(6, seed)
        limits = {"budget": 240, "target": 1, "x0": motif.x0, "options": {"effort": effort}}
        return mveda.maximize(motif, [20] * 6, vectorized=True, rng=seed, **limits).fun

    thought, low = (np.mean([best(s, effort) for s in range(60)]) for effort in ("auto", "low"))
    assert thought >= low

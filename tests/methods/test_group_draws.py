"""Each order, subset and recipe is drawn with the same chance, and first plates are even."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support import assert_follows

from mveda import AutoEDA, Mixture, Permutation, Space, Subset, When
from mveda._methods.random.optimizer import RandomSearch

BOUNDS = [(0.1, 0.5), (0, 0.6), (0, 0.3), (0, 1), (0, 0.1)]


def mixture(bounds, **arguments):
    return Mixture({f"part {k}": own for k, own in enumerate(bounds)}, **arguments)


def shares_of(optimizer, count, **arguments):
    return np.array([list(p["x"].values()) for p in optimizer.suggest(count, **arguments)])


def assert_even(points, count):
    counts = list(Counter(map(repr, np.asarray(points).tolist())).values())
    assert len(counts) == count
    assert_follows(counts, np.ones(count))


def count_recipes(bounds, most):
    """In steps of 0.1."""
    tenths = itertools.product(*(range(round(10 * a), round(10 * b) + 1) for a, b in bounds))
    return sum(sum(own) == 10 and np.count_nonzero(own) <= most for own in tenths)


@pytest.mark.parametrize(
    ("variable", "count"),
    [
        (Permutation(range(5)), 120),
        (Subset(range(8), 3), 56),
        (Subset(range(8), 6), 28),
        (mixture(BOUNDS, step=0.1), count_recipes(BOUNDS, 5)),
        (mixture(BOUNDS, step=0.1, most=3), count_recipes(BOUNDS, 3)),
        (mixture([(0, 0.5)] * 5, most=2), 10),
    ],
)
def test_random_search_gives_each_value_the_same_chance(variable, count):
    assert_even(RandomSearch({"x": variable}, rng=1).ask(20_000), count)


def test_so_it_does_under_a_condition_a_ban_and_a_fixed_part():
    variables = {"k": [0, 1], "x": When("k", [1], Permutation(range(4)))}
    space = Space(variables, forbid=lambda point: point["k"] == 0 or point["x"][0] == 0)
    assert_even(RandomSearch(space, rng=1).ask(3000), 18)
    optimizer = RandomSearch({"x": mixture(BOUNDS, step=0.1, most=4)}, rng=1)
    shares = shares_of(optimizer, 3000, fixed={"x": {"part 1": 0.2}})
    assert_even(shares, count_recipes([BOUNDS[0], (0.2, 0.2), *BOUNDS[2:]], 4))


def by_rejection(bounds, present, count, rng):
    """The first part that is present takes what the others leave, if it can.

    Return the recipes, and the volume of all that have these parts.
    """
    lows, highs = (np.array(bounds) * np.isin(range(len(bounds)), present)[:, None]).T
    shares, first = rng.uniform(lows, highs, (count, len(bounds))), present[0]
    shares[:, first] += 1 - shares.sum(1)
    is_valid = (lows[first] <= shares[:, first]) & (shares[:, first] <= highs[first])
    return shares[is_valid], is_valid.mean() * (highs - lows)[list(present[1:])].prod()


@pytest.mark.parametrize("step", [None, 1e-4])
@pytest.mark.parametrize("bounds", [BOUNDS, [(0, 1), (0, 1e-2), (0.2, 0.9), (0, 0.3)]])
def test_fine_shares_are_uniform_within_their_bounds(bounds, step):
    drawn = shares_of(RandomSearch({"x": mixture(bounds, step=step)}, rng=1), 6000)
    wanted, _ = by_rejection(bounds, range(len(bounds)), 200_000, np.random.default_rng(1))
    for weights in [*np.eye(len(bounds)), np.arange(len(bounds))]:
        assert stats.ks_2samp(drawn @ weights, wanted @ weights).pvalue > 1e-4


def test_with_most_each_choice_of_parts_counts_by_its_volume():
    drawn = shares_of(RandomSearch({"x": mixture(BOUNDS, most=3)}, rng=1), 6000)
    rng, counts, volumes = np.random.default_rng(1), [], []
    for pair in itertools.combinations(range(1, 5), 2):
        wanted, volume = by_rejection(BOUNDS, (0, *pair), 400_000, rng)
        own = drawn[(drawn[:, pair] > 0).all(1)]
        counts, volumes = [*counts, len(own)], [*volumes, volume]
        assert not volume or stats.ks_2samp(own[:, pair[0]], wanted[:, pair[0]]).pvalue > 1e-4
    assert sum(counts) == 6000
    assert_follows(counts, volumes)


@pytest.mark.parametrize(("high", "is_mirrored"), [(1, False), (1 / 59, True)])
def test_many_parts_are_uniform_also_in_a_corner_of_their_bounds(high, is_mirrored):
    """What the parts lack of a bound of 1/59 adds up to 1/59, so it is a simplex again."""
    drawn = shares_of(RandomSearch({"x": mixture([(0, high)] * 60)}, rng=1), 2000)
    places = 1 - drawn / high if is_mirrored else drawn
    for part in 0, 30, 59:
        assert stats.kstest(places[:, part], stats.beta(1, 59).cdf).pvalue > 1e-4


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("bounds", [[(0, 1)] * 3, BOUNDS])
def test_a_first_plate_is_more_even_than_chance(bounds, effort):
    region, _ = by_rejection(bounds, range(len(bounds)), 20_000, np.random.default_rng(1))

    def unevenness(optimizer):
        parts = zip(shares_of(optimizer, 48).T, region.T, strict=True)
        return np.mean([stats.ks_2samp(*pair, method="asymp").statistic for pair in parts])

    space = {"x": mixture(bounds)}
    plates = [unevenness(AutoEDA(space, 200, effort=effort, rng=seed)) for seed in range(10)]
    by_chance = [unevenness(RandomSearch(space, rng=seed)) for seed in range(10)]
    assert np.mean(plates) < 0.75 * np.mean(by_chance)

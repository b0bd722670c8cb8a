import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_follows

import mveda


def assert_selects_best(values, k, direction="minimize"):
    costs = np.array(values, float) * (1 if direction == "minimize" else -1)
    chosen = mveda.select(values, k, direction=direction, rng=k)
    assert chosen.dtype == np.int64
    assert (np.diff(chosen) > 0).all()
    np.testing.assert_array_equal(np.sort(costs[chosen]), np.sort(costs)[:k])


@given(
    values=st.lists(st.floats() | st.sampled_from([0.0, -0.0, 1.0, np.nan]), max_size=200),
    share=st.floats(0, 1),
    direction=st.sampled_from(["minimize", "maximize"]),
)
def test_the_best_are_chosen_and_nan_is_last(values, share, direction):
    assert_selects_best(values, round(share * len(values)), direction)


N = 1_000_000
PATTERNS = {
    "sorted": lambda rng: np.arange(N),
    "reversed": lambda rng: -np.arange(N),
    "equal": lambda rng: np.zeros(N),
    "organ pipe": lambda rng: abs(np.arange(N) - N // 2),
    "few values": lambda rng: rng.integers(5, size=N),
    "random": lambda rng: rng.random(N),
    "mostly NaN": lambda rng: np.where(rng.random(N) < 0.7, np.nan, rng.random(N)),
    "all NaN": lambda rng: np.full(N, np.nan),
}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_patterns_that_make_other_quickselects_quadratic(pattern):
    values = PATTERNS[pattern](np.random.default_rng(0))
    for k in 1, N // 8, N // 2, N:
        assert_selects_best(values, k)


@pytest.mark.parametrize("tied", [1.0, np.nan, np.inf])
def test_every_subset_of_ties_is_equally_likely(tied):
    rng, values = np.random.default_rng(1), [tied, 0, tied, tied, tied, tied]
    subsets = [tuple(sorted((1, *pair))) for pair in itertools.combinations([0, 2, 3, 4, 5], 2)]
    drawn = [subsets.index(tuple(mveda.select(values, 3, rng=rng))) for _ in range(10_000)]
    assert_follows(np.bincount(drawn), np.ones(10))


def test_ties_are_uniform_over_a_long_array():
    rng = np.random.default_rng(2)
    chosen = np.concatenate([mveda.select(np.ones(5000), 100, rng=rng) for _ in range(1000)])
    assert_follows(np.bincount(chosen // 50), np.ones(100))


@pytest.mark.parametrize("selection_size", range(1, 8))
def test_among_nan_costs_the_lower_violation_is_first(selection_size):
    ranking = [(np.inf, 0), (1, np.inf), *((np.nan, level) for level in (0, 0.5, 2, 3, np.inf))]
    order = np.random.default_rng(0).permutation(7)
    values, levels = np.array(ranking)[order].T
    umda = mveda.UMDA([10_000], 7, selection_size, margin=0, rng=1)
    points = mveda.UMDA([10_000], 7, selection_size, rng=1).ask()[:, 0]
    umda.run(lambda X: values, constraints=lambda X: levels, vectorized=True, iterations=1)
    assert set(np.flatnonzero(umda.frequencies)) == set(points[order < selection_size])


def test_of_two_nan_costs_the_cga_follows_the_lower_violation():
    cga = mveda.CGA([2] * 10, 50, rng=1)
    cga.run(lambda x: np.nan, constraints=lambda x: x.sum(), iterations=1000)
    assert (cga.frequencies[:, 0] > 0.7).all()


def test_the_values_are_left_alone():
    values = np.array([3.0, 1.0, 2.0])
    assert mveda.select(values, 1, direction="maximize").tolist() == [0]
    assert values.tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 3}, "k must be an integer from 0 to 2"),
        ({"k": -1}, "k must"),
        ({"k": 1.0}, "k must"),
        ({"values": [1, "2"]}, r"values\[1\] is '2'"),
        ({"values": np.array([1j, 2])}, "not a number"),
        ({"values": np.eye(2)}, r"shape \(2, 2\)"),
        ({"values": 3}, "sequence"),
        ({"direction": "max"}, "'minimize' or 'maximize'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.select(**{"values": [1, 2], "k": 1, **arguments})

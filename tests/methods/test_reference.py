"""Told the same points, each algorithm makes the paper's update."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from support import assert_follows, make, padded, paper_methods, random_row

import mveda

SPACES = [[4] * 10, [2] * 7, [1, 3, 2, 9, 1, 40], [3], [2, 2], [300, 2, 257], [3, 8] * 35]


def follow(optimizer, update, iterations, start=None):
    rng, sizes = np.random.default_rng(5), optimizer.space.sizes.tolist()
    p = start or [[1 / r] * r for r in sizes]
    for iteration in range(iterations):
        points = optimizer.ask()
        if iteration % 5 == 4:
            points = rng.integers(sizes, size=points.shape)
        fitness = (points == 0).sum(axis=1) + rng.random(len(points))
        optimizer.tell(points, fitness)
        p = update(p, points.tolist(), fitness.tolist(), optimizer.margin)
        np.testing.assert_allclose(optimizer.frequencies, padded(p), rtol=0, atol=1e-11)


@pytest.mark.parametrize("margin", [None, 0, 0.3])
@pytest.mark.parametrize("sizes", SPACES)
class TestUpdates:
    def test_umda(self, sizes, margin):
        umda = mveda.UMDA(sizes, 20, 6, direction="maximize", margin=margin, rng=1)
        follow(umda, lambda *state: reference.umda(*state, 6), 15)

    def test_pbil(self, sizes, margin):
        pbil = mveda.PBIL(sizes, 20, 6, 0.35, direction="maximize", margin=margin, rng=1)
        follow(pbil, lambda *state: reference.pbil(*state, 6, 0.35), 15)

    @pytest.mark.parametrize("K", [1e-320, 0.5, 1, 7.5, 60])
    def test_cga(self, sizes, margin, K):
        cga = mveda.CGA(sizes, K, direction="maximize", margin=margin, rng=1)
        follow(cga, lambda *state: reference.cga(*state, K), 120)


def test_cga_past_the_range_of_its_step_counters():
    cga = mveda.CGA([3, 2], 200_000, direction="maximize", margin=0.01, rng=1)
    points, steps = [[0, 1], [2, 0]], 40_000
    cga.tell(points * steps, [1, 0] * steps)
    expected = [[1 / 3 + 0.2, 1 / 3, 1 / 3 - 0.2], [0.3, 0.7, 0]]
    np.testing.assert_allclose(cga.frequencies, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("method", "update"),
    [
        ("pbil", lambda *state: reference.pbil(*state, 7, 0.3)),
        ("cga", lambda *state: reference.cga(*state, 25)),
    ],
)
def test_a_starting_model_outside_the_borders_holds_until_the_first_update(method, update):
    start = [[1, 0, 0], [0.5, 0.5, 0], [0.001, 0.999], [0.25] * 4]
    optimizer = make(method, [3, 3, 2, 4], frequencies=start, direction="maximize")
    np.testing.assert_array_equal(optimizer.frequencies, padded(start))
    follow(optimizer, update, 10, start)


@pytest.mark.parametrize(
    ("method", "update"),
    [
        ("umda", lambda *state: reference.binary_umda(*state, 7)),
        ("pbil", lambda *state: reference.binary_pbil(*state, 7, 0.3)),
        ("cga", lambda *state: reference.binary_cga(*state, 25)),
    ],
)
def test_two_values_give_the_binary_algorithms(method, update):
    optimizer, rng = make(method, [2] * 9, direction="maximize"), np.random.default_rng(0)
    ones = [0.5] * 9
    for _ in range(200):
        points = optimizer.ask()
        fitness = points.sum(axis=1) + rng.random(len(points))
        optimizer.tell(points, fitness)
        ones = update(ones, points.tolist(), fitness.tolist())
        np.testing.assert_allclose(optimizer.frequencies[:, 1], ones, rtol=0, atol=1e-12)
    assert max(ones) == pytest.approx(8 / 9)


def test_pbil_at_rate_one_is_the_umda():
    problem = mveda.problems.OneMax(30, 5)
    umda = make("umda", problem.space, direction="maximize")
    pbil = make("pbil", problem.space, direction="maximize", learning_rate=1)
    for iterations in range(1, 20):
        np.testing.assert_array_equal(
            umda.run(problem, iterations=iterations).frequencies,
            pbil.run(problem, iterations=iterations).frequencies,
        )


@paper_methods
@given(sizes=st.lists(st.integers(1, 12), min_size=1, max_size=40), seed=st.integers(0, 99))
def test_rows_sum_to_one_within_the_borders(method, sizes, seed):
    rng = np.random.default_rng(seed)
    optimizer = make(method, sizes, rng=seed, frequencies=[random_row(rng, r) for r in sizes])
    margin = 1 / max(len(sizes), 3)
    for iterations in 1, 2, 80:
        result = optimizer.run(lambda X: X.sum(axis=1), vectorized=True, iterations=iterations)
        for row, r in zip(result.frequencies, sizes, strict=True):
            assert row.sum() == pytest.approx(1, abs=1e-13)
            assert not row[r:].any()
            assert r == 1 or margin / (r - 1) <= row[:r].min() <= row.max() <= 1 - margin


def test_the_cga_breaks_ties_fairly_and_updates_on_them():
    wins = 0
    for seed in range(2000):
        cga = mveda.CGA([2] * 10, 10, rng=seed)
        cga.tell([[0] * 10, [1] * 10], [3, 3])
        assert cga.frequencies[0, 0] in (0.4, 0.6)
        wins += cga.frequencies[0, 0] > 0.5
    assert_follows([wins, 2000 - wins], np.ones(2))


def test_the_umda_breaks_ties_uniformly_and_anew_in_each_iteration():
    umda = mveda.UMDA([6], 6, 2, margin=0, rng=3)
    chosen = np.zeros(6)
    for _ in range(3000):
        umda.tell(np.arange(6)[:, None], [1, 1, 1, 1, 1, 2])
        chosen += umda.frequencies[0] * 2
    assert_follows(chosen, [1, 1, 1, 1, 1, 0])
    assert umda.cutoff == 1

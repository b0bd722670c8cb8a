"""Spaces in which `forbid` allows almost nothing."""

import itertools

import numpy as np
import pytest
from auto_support import distinct, points_of

import mveda
from mveda import AutoEDA, Real, Space

efforts = pytest.mark.parametrize("effort", ["auto", "low"])
SHARES = Space([Real(0, 1)] * 10, forbid=lambda x: sum(x) > 1)


@efforts
def test_the_budget_is_spent_outwards_from_x0(effort):
    space, gains = Space([2] * 40, forbid=lambda x: x.sum() > 3), np.arange(40)
    points, result = points_of(lambda X: -X @ gains, space, 1, effort, budget=400, x0=[0] * 40)
    assert (distinct(points), points.sum(1).max()) == (400, 3)
    assert result.message == "The budget is spent."
    assert result.fun <= -112  # the best is -114


@efforts
def test_plates_of_at_most_three_mutations(effort):
    rng = np.random.default_rng(0)
    wild, gains = rng.integers(20, size=100), rng.normal(size=(100, 20))
    gains[range(100), wild] = 0
    space = Space([20] * 100, forbid=lambda x: (x != wild).sum() > 3)
    optimizer, plates = AutoEDA(space, effort=effort, direction="maximize", rng=1), [[wild]]
    for _ in range(5):
        optimizer.observe(plates[-1], gains[range(100), plates[-1]].sum(1))
        plates.append(optimizer.suggest(96))
    points = np.concatenate(plates)
    assert (distinct(points), (points != wild).sum(1).max()) == (1 + 5 * 96, 3)
    assert optimizer.result.fun > 5  # three random mutations sum to 0, with a deviation of 1.7


@efforts
@pytest.mark.unsanitized
def test_exactly_k_of_n(effort):
    space, costs = Space([2] * 60, forbid=lambda x: x.sum() != 8), np.arange(60)[::-1]
    points, result = points_of(
        lambda X: X @ costs, space, 1, effort, budget=1000, x0=[1] * 8 + [0] * 52
    )
    assert (distinct(points), set(points.sum(1))) == (1000, {8})
    assert result.fun <= 28 + 10


@efforts
@pytest.mark.unsanitized
def test_shares_with_a_bounded_sum(effort):
    best = np.array([0.3, 0.2, 0.2, 0.1, 0.1, 0.1, 0, 0, 0, 0])
    points, result = points_of(
        lambda X: ((X - best) ** 2).sum(1), SHARES, 1, effort, budget=300, x0=[0.05] * 10
    )
    assert distinct(points) == 300
    assert max(map(sum, points.tolist())) <= 1
    assert result.fun < 0.02  # x0 has 0.125


@pytest.mark.parametrize("method", ["auto", "random"])
def test_a_search_for_the_first_allowed_point_heeds_the_timeout(method):
    calls = itertools.count()
    space = Space([Real(0, 1)] * 10, forbid=lambda x: next(calls) >= 0)
    result = mveda.minimize(sum, space, timeout=0.01, method=method, rng=1)
    assert next(calls) < 50_000  # it gives up after 100,000 or more
    assert result.message.startswith("The timeout has passed.")
    assert "give one as x0" in result.message


def test_exhausted_is_said_only_when_it_is_known():
    def message(n):
        space = Space([2] * n, forbid=lambda x: x.sum() > 1)
        result = mveda.minimize(sum, space, budget=100, x0=[0] * n, rng=1)
        assert result.nfev == n + 1
        return result.message

    assert message(12).startswith("The space is exhausted")
    assert "exhausted" not in message(30)


@efforts
def test_forbidden_old_results_teach_and_never_become_x(effort):
    space = Space([8] * 6, forbid=lambda x: x[0] == 7)
    old = np.random.default_rng(0).integers(8, size=(200, 6))
    old[:, 0] = 7
    optimizer = AutoEDA(space, 300, effort=effort, direction="maximize", rng=1)
    optimizer.observe([[0] * 6], [0])
    with pytest.warns(UserWarning, match="rules out 200 of the 200 points"):
        optimizer.observe(list(old), old.sum(1))
    assert optimizer.result.fun == 0
    assert np.mean(optimizer.suggest(24), axis=0)[1:].mean() > 4.5  # chance gives 3.5


def test_a_short_plate_comes_with_a_warning():
    optimizer = AutoEDA([3, 3], rng=1)
    with pytest.warns(UserWarning, match="only 9 of 12 points .* evaluated or is pending"):
        assert len(optimizer.suggest(12)) == 9

"""AutoEDA where evaluations are few: the Gaussian process, and the points that it chooses."""

import math

import numpy as np
import pytest
from auto_support import Chain, distinct, points_of

import mveda
from mveda import AutoEDA, Integer, Ordered, Real, When
from mveda._methods.auto.surrogate.gaussian_process import GaussianProcess

IS_DISTANCE = np.array([1, 0, 1, 0, 0], bool)


def some_coordinates(rng, count):
    return np.where(IS_DISTANCE, rng.random((count, 5)), rng.integers(3, size=(count, 5)))


def covariances(A, B, logs):
    gaps = A[:, None] - B
    return (1 + np.where(IS_DISTANCE, gaps**2, gaps != 0) @ np.exp(logs[:-1]) / 4) ** -4


def with_noise(A, logs):
    return covariances(A, A, logs) + np.exp(logs[-1]) * np.eye(len(A))


def fitted(A, scores, logs):
    """The likeliest mean and variance, and the log likelihood with them."""
    K = with_noise(A, logs)
    weights = np.linalg.solve(K, np.ones(len(A)))
    mean = weights @ scores / weights.sum()
    variance = (scores - mean) @ np.linalg.solve(K, scores - mean) / len(A)
    return mean, variance, -0.5 * (len(A) * np.log(variance) + np.linalg.slogdet(K)[1])


def process_with(points, scores, logs):
    """One whose weights and noise are exp(logs), as in `covariances`."""
    A = points[: len(scores)]
    spreads = (len(A) + 1) / (12 * len(A) * A.var(0) + 1)
    usual = np.where(IS_DISTANCE, 1 / spreads, 1)
    process = GaussianProcess(IS_DISTANCE, usual, logs + 5 * np.eye(6)[5])
    process.fit(points, scores, 0)
    return process


@pytest.mark.parametrize(("known", "pending"), [(2, 0), (15, 1), (16, 0), (17, 20), (150, 7)])
def test_the_linear_algebra_agrees_with_numpy(known, pending):
    rng = np.random.default_rng(known)
    points, queries = some_coordinates(rng, known + pending), some_coordinates(rng, 21)
    scores, logs = rng.normal(size=known), np.append(rng.normal(size=5), -4)
    process = process_with(points, scores, logs)
    means, shares = process.predict(queries)

    A = points[:known]
    mean, variance, _ = fitted(A, scores, logs)
    weights = np.linalg.solve(with_noise(A, logs), scores - mean)
    np.testing.assert_allclose(means, mean + covariances(queries, A, logs) @ weights, atol=1e-9)
    between = covariances(points, queries, logs)
    explained = (between * np.linalg.solve(with_noise(points, logs), between)).sum(0)
    np.testing.assert_allclose(process.variance * shares, variance * (1 - explained), rtol=1e-8)
    slopes = [
        (fitted(A, scores, logs + step)[2] - fitted(A, scores, logs - step)[2]) / 2e-5
        for step in 1e-5 * np.eye(6)
    ]
    np.testing.assert_allclose(process.gradient(), slopes, atol=1e-5)

    def left_out(k):
        rest = np.arange(known) != k
        solved = np.linalg.solve(with_noise(A[rest], logs), scores[rest] - mean)
        return mean + covariances(A[[k]], A[rest], logs)[0] @ solved

    errors = scores - [left_out(k) for k in range(known)]
    assert process.skill() == pytest.approx(1 - np.mean(errors**2) / scores.var())


def test_observing_a_point_of_a_posterior_equals_fitting_it_without_a_target():
    rng = np.random.default_rng(0)
    points, queries = some_coordinates(rng, 30), some_coordinates(rng, 40)
    scores, logs = rng.normal(size=30), np.append(rng.normal(size=5), -4)
    posterior = process_with(points, scores, logs).posterior(queries, 2)
    posterior.observe(3)
    posterior.observe(35)
    means, shares = process_with(np.vstack([points, queries[[3, 35]]]), scores, logs).predict(
        queries
    )
    np.testing.assert_allclose([posterior.means, posterior.shares], [means, shares], atol=1e-9)


def test_equal_points_with_the_least_noise_give_finite_predictions():
    rng = np.random.default_rng(0)
    points = some_coordinates(rng, 2).repeat(50, 0)
    process = process_with(points, rng.normal(size=100), np.full(6, -14.0))
    assert np.isfinite([*np.ravel(process.predict(points)), *process.gradient()]).all()


@pytest.mark.parametrize(("budget", "batch_size"), [(60, 1), (60, None), (96, 48)])
@pytest.mark.unsanitized
def test_thinking_pays(budget, batch_size):
    def gap(seed, effort):
        table = np.random.default_rng(seed).normal(size=(7, 5))
        options = {"budget": budget, "batch_size": batch_size, "effort": effort, "rng": seed}
        _, result = points_of(lambda X: table[range(7), X].sum(1), [5] * 7, **options)
        return result.fun - table.min(1).sum()

    thought, low = (np.mean([gap(s, effort) for s in range(20)]) for effort in ("auto", "low"))
    assert thought < low / 2


@pytest.mark.unsanitized
def test_old_results_teach_more_than_their_best_point():
    gains = []
    for seed in range(10):
        chain = Chain([5] * 8, seed)
        old = np.random.default_rng(seed).integers(5, size=(200, 8))
        found = []
        for told in old, old[[chain.costs(old).argmin()]]:
            optimizer = AutoEDA(chain.sizes, rng=seed)
            optimizer.observe(list(told), chain.costs(told))
            found.append(optimizer.run(chain.costs, budget=len(told) + 24).fun)
        gains.append(found[1] - found[0])
    assert np.mean(gains) > 0.5


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("budget", [2480, 40_000, 10**6, None])
def test_old_results_count_at_every_budget(budget, effort):
    optimizer = AutoEDA([4] * 20, budget, effort=effort, rng=1)
    old = np.random.default_rng(0).integers(4, size=(2000, 20))
    optimizer.tell(old, old.sum(1))
    for _ in range(3):
        X = optimizer.ask(96)
        optimizer.tell(X, X.sum(1))
        assert X.sum(1).mean() < 22  # random points have 30
    assert optimizer.result.fun < old.sum(1).min() - 3


@pytest.mark.parametrize("how", ["fails", "violates"])
def test_learns_to_avoid_bad_regions(how):
    def is_bad(X):
        return X[..., 0] < 6

    def cost(X):
        return np.where(is_bad(X) & (how == "fails"), math.nan, X.sum(1))

    options = {"constraints": lambda X: is_bad(X) - 0.5} if how == "violates" else {}
    points, result = points_of(cost, [8] * 6, budget=120, **options)
    assert is_bad(points[40:]).mean() < 0.35
    assert result.x[0] == 6


@pytest.mark.unsanitized
def test_closes_in_on_values_of_every_kind():
    space = {
        "kernel": ["linear", "rbf", "poly"],
        "gamma": When("kernel", ["rbf"], Real(1e-6, 1e2, log=True)),
        "steps": Integer(0, 10**9),
        "size": Ordered([f"{k} cm" for k in range(30)]),
    }

    def cost(x):
        gamma = abs(math.log10(x["gamma"]) + 3) / 8 if "gamma" in x else 1
        return gamma + abs(x["steps"] / 1e9 - 0.3) + abs(int(x["size"][:-3]) - 11) / 30

    assert np.median([mveda.minimize(cost, space, budget=150, rng=s).fun for s in range(5)]) < 0.02


@pytest.mark.parametrize("value", [0.0, math.nan, math.inf])
@pytest.mark.parametrize("batch_size", [1, 50])
@pytest.mark.parametrize("space", [[4] * 4, [Integer(0, 10**5), [0, 1]]], ids=["narrow", "wide"])
def test_values_that_tell_nothing_give_no_repeat(space, batch_size, value):
    options = {"budget": 200, "batch_size": batch_size, "effort": "high"}
    points, _ = points_of(lambda X: np.full(len(X), value), space, **options)
    assert len(points) == distinct(points) == 200


@pytest.mark.unsanitized
def test_points_that_crowd_around_an_optimum_give_no_repeat():
    points, result = points_of(lambda X: abs(X[:, 0] - 0.3), [Real(0, 1)], budget=400)
    assert distinct(points) == 400
    assert result.fun < 1e-5


def test_a_hundred_thousand_old_results_leave_a_small_model():
    old = np.random.default_rng(0).integers(6, size=(100_000, 12))
    optimizer = AutoEDA([6] * 12, rng=1)
    optimizer.tell(old, old.sum(1))
    X = optimizer.ask(96)
    assert distinct(np.concatenate([old, X])) == distinct(old) + 96
    assert np.median(X.sum(1)) < np.quantile(old.sum(1), 0.001)
    assert len(optimizer._strategy.state()["phases"]["Surrogate"]["dataset"]["points"]) <= 4096


def test_thinks_about_a_thousand_variables():
    points, result = points_of(lambda X: X.sum(1), [3] * 1000, budget=120, effort="high")
    assert distinct(points) == 120
    assert result.fun < points[:16].sum(1).min() - 20

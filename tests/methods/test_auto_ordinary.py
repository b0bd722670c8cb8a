"""AutoEDA on ordinary problems: plateaus, bounds, failures, and smooth optima."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from auto_support import points_of
from scipy.spatial.distance import pdist

from mveda import AutoEDA, Integer, Real

CENTRE = np.array([1.1, -2.3, 0.7, 3.1, -0.4])


def sphere(X):
    return ((X - CENTRE) ** 2).sum(1)


def median_best(objective, space, budget, seeds=5, **options):
    return np.median(
        [points_of(objective, space, s, budget=budget, **options)[1].fun for s in range(seeds)]
    )


@pytest.fixture
def ordinary(monkeypatch):
    folder = Path(__file__).parents[2] / "benchmarks"
    monkeypatch.syspath_prepend(folder)
    return SimpleNamespace(**runpy.run_path(folder / "ordinary.py"))


def standing(ordinary, name, budget, seeds, **arguments):
    shape, kinds = ordinary.SHAPES[name], [ordinary.KINDS["reals"], ordinary.KINDS["mixed"]]
    cases = [ordinary.Case(shape, kind, budget, seed) for kind in kinds for seed in range(seeds)]
    return np.mean([case.standing(ordinary.auto_eda(case, **arguments)) for case in cases])


@pytest.mark.parametrize(
    "arguments", [{}, {"batch_size": 24}, {"options": {"effort": "low"}}], ids=str
)
@pytest.mark.parametrize(
    "name", ["pit in a plain", "pit in a slope", "fails outside a box", "half fail by chance"]
)
@pytest.mark.unsanitized
def test_beats_random_search(ordinary, name, arguments):
    assert standing(ordinary, name, 160, 6, **arguments) > 0.75


@pytest.mark.parametrize(
    ("name", "without", "arguments"),
    [
        (
            "pit in three of eight",
            {"tied_share": 0, "stalled_share": 0},
            {"options": {"effort": "low"}},
        ),
        ("pit in a dome", {"stalled_share": 0}, {}),
        ("half are outliers", {"outlier_skill": -np.inf}, {}),
    ],
)
@pytest.mark.unsanitized
def test_the_comparison_notices_a_missing_mechanism(
    ordinary, name, without, arguments, monkeypatch
):
    whole = standing(ordinary, name, 120, 15, **arguments)
    monkeypatch.setattr(AutoEDA, "_tuning", AutoEDA._tuning._replace(**without))
    assert whole > max(0.6, 0.04 + standing(ordinary, name, 120, 15, **arguments))


@pytest.mark.parametrize("effort", ["auto", "low"])
def test_no_point_differs_from_an_earlier_one_by_rounding(effort):
    points, result = points_of(lambda X: -X.sum(1), [Real(0, 1)] * 3, effort=effort, budget=100)
    assert pdist(points, "chebyshev").min() > 1e-5
    assert result.fun == -3 or (effort == "low" and result.fun < -2.9)


@pytest.mark.parametrize("seed", range(3))
def test_a_plate_has_different_experiments_where_the_best_is_on_the_bounds(seed):
    optimizer = AutoEDA([Real(0, 1)] * 3 + [[0, 2, 1]], 96, direction="maximize", rng=seed)
    for _ in range(12):
        plate = optimizer.suggest(8)
        assert pdist(plate, "chebyshev").min() > 1e-4
        optimizer.observe(plate, np.sum(plate, axis=1))
    assert optimizer.result.fun == 5


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("effort", ["auto", "low"])
def test_points_fill_the_space_while_results_tie(effort, value):
    points, _ = points_of(lambda X: np.full(len(X), value), [Real(0, 1)] * 5, 1, effort, budget=200)
    assert not np.isin(points, [0, 1]).any()
    counts = [np.histogram(column, 5, (0, 1))[0] for column in points.T]
    assert np.abs(np.subtract(counts, 40)).max() <= 6  # chance would miss by about 12


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.unsanitized
def test_choices_on_which_most_changes_tie_are_searched_as_widely_as_at_random(effort):
    def is_found(seed):
        key = np.random.default_rng(seed).integers(5, size=3)
        return (
            points_of(lambda X: (X[:, 3:6] != key).any(1), [5] * 10, seed, effort, budget=300)[
                1
            ].fun
            == 0
        )

    assert sum(map(is_found, range(20))) >= 16  # random search finds it in 91% of its runs


@pytest.mark.parametrize(("chance", "most"), [(0.2, 1e-3), (0.8, 0.5)])
@pytest.mark.unsanitized
def test_a_failure_by_chance_costs_little(chance, most):
    luck = np.random.default_rng(0)

    def flaky(X):
        return np.where(luck.random(len(X)) < chance, np.nan, sphere(X))

    low = median_best(flaky, [Real(-5, 5)] * 5, 300, effort="low")
    assert median_best(flaky, [Real(-5, 5)] * 5, 300) < min(low, most)


@pytest.mark.unsanitized
def test_a_region_that_fails_is_avoided_only_with_the_model_of_failures(monkeypatch):
    def failed_share():
        def cost(X):
            return np.where(X[:, 0] < 6, np.nan, X.sum(1))

        runs = [points_of(cost, [8] * 6, seed, budget=120)[0] for seed in range(5)]
        return np.mean([points[40:, 0] < 6 for points in runs])

    whole = failed_share()
    monkeypatch.setattr(AutoEDA, "_tuning", AutoEDA._tuning._replace(failure_cost=0))
    assert whole < 0.3 < failed_share()


def test_the_search_around_a_lone_success_takes_steps_of_a_useful_size():
    optimizer = AutoEDA([Real(0, 1)] * 4, 48, batch_size=24, rng=1)
    first = optimizer.suggest()
    optimizer.observe(first, [1.0] + [np.nan] * 23)
    assert pdist([first[0], *optimizer.suggest()], "chebyshev").min() > 1e-3


def test_a_success_replaces_a_failure_of_its_point():
    optimizer = AutoEDA([4] * 6, 100, rng=1)
    X = optimizer.ask(4)
    optimizer.tell(X, [np.nan, np.nan, 1, 2])
    optimizer.tell(X[0], 0)
    ranks = optimizer._strategy.state()["phases"]["Surrogate"]["dataset"]["ranks"]
    np.testing.assert_equal(ranks[:, 0], [np.nan, 1, 2, 0])


@pytest.mark.unsanitized
def test_a_smooth_optimum_is_refined():
    assert median_best(sphere, [Real(-5, 5)] * 5, 1000, seeds=3) < 4e-12

    def distance(X):
        return np.linalg.norm(X - [1234, 7777, 5001], axis=1)

    assert median_best(distance, [Integer(0, 10_000)] * 3, 500) == 0


@pytest.mark.unsanitized
def test_a_larger_budget_is_no_worse_in_a_curved_valley():
    def rosenbrock(X):
        return (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2).sum(1)

    bests = [
        median_best(rosenbrock, [Real(-5, 5)] * 5, budget, 3) for budget in (1000, 3000, 10_000)
    ]
    assert max(bests[1:]) < bests[0]


def test_a_process_that_predicts_nothing_leaves_most_points_to_the_eda(monkeypatch):
    from mveda._methods.auto.surrogate import phase

    def chosen_by_it(objective):
        predicted = []

        class Watched(phase.Fit):
            def of(self, points):
                predicted.append(len(points))
                return super().of(points)

        with monkeypatch.context() as patch:
            patch.setattr(phase, "Fit", Watched)
            points_of(objective, [6] * 12, budget=200)
        return sum(predicted)

    luck = np.random.default_rng(0)
    assert chosen_by_it(lambda X: luck.random(len(X))) < 0.8 * chosen_by_it(lambda X: X.sum(1))


def test_under_noise_x_is_the_best_guess_from_all_plates_so_far():
    def true_yield(x):
        return 100 - ((np.asarray(x) - 7) ** 2).sum(-1)

    gains = []
    for seed in range(5):
        optimizer = AutoEDA([Integer(0, 9)] * 6, 192, noisy=True, direction="maximize", rng=seed)
        noise, guesses = np.random.default_rng(seed), []
        for wells in 48, 47:
            plate = optimizer.suggest(48)[:wells]
            optimizer.observe(plate, true_yield(plate) + noise.normal(size=wells))
            guesses.append(true_yield(optimizer.result.x))
        assert guesses[1] >= true_yield(plate).max() - 4
        gains.append(guesses[1] - guesses[0])
    assert np.mean(gains) > 5

"""`predict` and `importance` on functions whose truth is known."""

import itertools
import pickle

import numpy as np
import pytest

import mveda
from mveda import Integer, Ordered, Real, Space, When
from mveda._insight import features, fitting, model
from mveda._insight.process import JITTER, Draws, Kernel, Process

pytestmark = pytest.mark.filterwarnings("error")
UNIT = Real(0, 1)


def observed(space, points, values):
    optimizer = mveda.AutoEDA(space, budget=len(values) + 1, rng=1)
    optimizer.observe(points, values)
    return optimizer.result


def sampled(function, space, budget=80, rng=1, **options):
    return mveda.minimize(function, space, method="random", budget=budget, rng=rng, **options)


def inside(estimates, truths):
    return np.mean((estimates["low"] <= truths) & (truths <= estimates["high"]))


def test_shares_are_total_effects_with_interactions():
    def ishigami(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    shares = sampled(ishigami, [Real(-np.pi, np.pi)] * 3, 150).importance()
    exact = np.array([0.5576, 0.4424, 0.2437])  # the last has no main effect
    assert list(shares) == [0, 1, 2]
    assert list(shares.values()) == pytest.approx(exact / exact.sum(), abs=0.03)
    assert sum(shares.values()) == pytest.approx(1)


def test_every_kind_of_variable_counts_on_its_own_scale():
    space = {
        "rate": Real(1e-6, 1, log=True),
        "size": Integer(1, 10**9, log=True),
        "heat": Real(0, 1, step=0.001),
        "grade": Ordered(["low", "middle", "high"]),
        "metal": [None, "tin", 3],
        "flag": [False, True],
        "seed": Integer(0, 10**12),
        "only": ["one"],
    }

    def value(x):
        logs = np.log10(x["rate"]) / 6 + np.log10(x["size"]) / 9
        return logs + x["heat"] + (x["grade"] == "high") + (x["metal"] == 3) + x["flag"]

    result = sampled(value, space, 120)
    variances = np.array([1 / 12, 1 / 12, 1 / 12, 2 / 9, 2 / 9, 1 / 4, 0, 0])
    exact = dict(zip(space, variances / variances.sum(), strict=True))
    assert result.importance() == pytest.approx(exact, abs=0.02)
    assert result.importance()["only"] == 0
    points = mveda.AutoEDA(space, budget=99, rng=2).suggest(20)
    assert result.predict(points)["value"] == pytest.approx(list(map(value, points)), abs=0.06)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {}),
        ("random", {}),
        ("cga", {"hypothetical_size": 20}),
        ("umda", {"population_size": 30, "selection_size": 10}),
    ],
)
def test_every_method_finds_the_few_variables_that_matter(method, options):
    def value(x):
        return 4 * (x[3] == 1) + 3 * (x[7] == x[11]) + 2 * (x[20] > 0)

    result = mveda.maximize(value, [3] * 24, method=method, options=options, budget=150, rng=1)
    assert set(list(result.importance())[:4]) == {3, 7, 11, 20}
    assert result.predict(result.x)["value"] == pytest.approx([9], abs=0.3)


def test_intervals_hold_nine_in_ten_noisy_evaluations():
    rng = np.random.default_rng(1)
    points = rng.random((2200, 3))
    values = 5 * points[:, 0] + np.sin(5 * points[:, 1]) + rng.normal(0, 0.5, len(points))
    estimates = observed([UNIT] * 3, points[:200], values[:200]).predict(points[200:])
    assert 0.86 < inside(estimates, values[200:]) < 0.95


def test_replicates_narrow_an_estimate_down_to_the_noise():
    rng, truths = np.random.default_rng(1), 20.0 * np.arange(12) % 70
    space, errors, widths = {"ligand": list("abcdefghijkl"), "base": ["x", "y"]}, [], []
    points = [{"ligand": ligand, "base": base} for base in "xy" for ligand in space["ligand"]]
    for count in 2, 40:
        values = np.tile(truths, 2 * count) + rng.normal(0, 3, 24 * count)
        optimizer = mveda.AutoEDA(space, budget=999, noisy=True)
        optimizer.observe(points * count, values)
        estimates = optimizer.result.predict(points)
        errors.append(abs(estimates["value"] - np.tile(truths, 2)).mean())
        widths.append((estimates["high"] - estimates["low"]).mean())
    assert errors[1] < errors[0] / 2
    assert widths[1] == pytest.approx(2 * 1.645 * 3, rel=0.12)


def test_equal_replicates_show_that_a_rough_function_has_no_noise():
    points = list(itertools.product(range(5), range(6)))
    values = np.random.default_rng(1).normal(size=30) + 2 * np.array(points)[:, 0]
    estimates = observed([5, 6], points * 3, np.tile(values, 3)).predict(points)
    assert estimates["value"] == pytest.approx(values, abs=0.02)
    assert (estimates["high"] - estimates["low"]).max() < 0.2


def test_an_inactive_variable_has_no_effect():
    space = {"kind": list("abcd"), "depth": When("kind", ["a"], UNIT), "rate": UNIT}
    result = sampled(lambda x: x["rate"] + x.get("depth", 0.5), space, 120)
    # The depth counts in a quarter of the space, and the kind only by switching it.
    exact = np.array([3 / 16, 1 / 4, 1])
    assert result.importance() == pytest.approx(
        dict(zip(space, exact / exact.sum(), strict=True)), abs=0.03
    )
    points = [{"kind": "b", "rate": 0.3} | more for more in ({}, {"depth": 0}, {"depth": 1})]
    assert np.ptp(result.predict(points)["value"]) < 1e-9


def test_forbidden_points_carry_no_weight():
    space = Space([6, 6, 6], forbid=lambda x: x[0] > 2)
    points = np.array(list(itertools.product(range(6), repeat=3)))
    values = points[:, 0] + points[:, 1] + 100 * points[:, 2] * (points[:, 0] > 2)
    with pytest.warns(UserWarning, match="forbid rules out"):
        result = observed(space, points, values)
    assert result.importance() == pytest.approx({0: 8 / 43, 1: 35 / 43, 2: 0}, abs=0.02)


def test_a_variable_with_one_allowed_value_has_no_share():
    result = sampled(sum, Space([9, 9, 2], forbid=lambda x: x[2] == 1), 40)
    assert result.importance() == pytest.approx({0: 0.5, 1: 0.5, 2: 0}, abs=0.02)


def test_a_narrow_space_is_surveyed_from_its_known_points():
    space = Space([2] * 30, forbid=lambda x: x.sum() > 3)
    result = mveda.maximize(lambda x: 5 * x[4] + 3 * x[9], space, x0=[0] * 30, budget=200, rng=1)
    shares = result.importance()
    assert (shares[4], shares[9]) == pytest.approx((25 / 34, 9 / 34), abs=0.03)


def test_variables_that_cannot_change_alone_are_still_told_apart():
    space = Space([2] * 12, forbid=lambda x: x.sum() != 4)
    result = sampled(lambda x: 5 * x[4] + 3 * x[9], space)
    with pytest.warns(UserWarning, match="change alone"):
        assert list(result.importance())[:2] == [4, 9]


def test_each_output_has_its_own_model_in_its_own_units():
    def measure(x):
        return {
            "yield": 100 * x["a"],
            "cost": -x["b"],
            "note": "fine",
            "rare": x["b"] if x["a"] > 0.5 else None,
        }

    space, objectives = {"a": UNIT, "b": UNIT}, {"yield": "maximize", "cost": "minimize"}
    result = mveda.optimize(measure, space, objectives, method="random", budget=50, rng=1)
    for output, variable, value in (None, "a", 70), ("cost", "b", -0.2), ("rare", "b", 0.2):
        assert result.importance(output)[variable] > 0.98
        assert result.predict({"a": 0.7, "b": 0.2}, output)["value"] == pytest.approx([value], 0.02)
    for output, message in (
        ("note", "holds text"),
        ("yeild", "no output"),
        (["cost"], "the name of"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            result.importance(output)


def test_failed_and_infinite_evaluations_are_left_out():
    points = np.random.default_rng(1).random((60, 2))
    values = points[:, 0].copy()
    values[points[:, 1] > 0.7], values[0] = np.nan, np.inf
    is_good = np.isfinite(values)
    shares = observed([UNIT] * 2, points, values).importance()
    assert shares == observed([UNIT] * 2, points[is_good], values[is_good]).importance()


@pytest.mark.parametrize(("factor", "shift"), [(1e-300, 0), (1e307, 0), (-1, 1e9)])
def test_units_do_not_matter(factor, shift):
    result = sampled(lambda x: shift + factor * (2 * x[0] + x[1]), [UNIT] * 2, 30)
    assert result.importance() == pytest.approx({0: 0.8, 1: 0.2}, abs=0.02)
    value = result.predict([0.5, 0.5])["value"]
    assert (value - shift) / factor == pytest.approx([1.5], abs=0.01)


def test_a_skewed_output_keeps_its_small_values_apart():
    result = sampled(lambda x: np.exp(9 * x[0] + 3 * x[1]), [UNIT] * 2)
    estimates = result.predict([[0.1, 0.5], [0.3, 0.5]])
    assert estimates["value"] == pytest.approx(np.exp([2.4, 4.2]), rel=0.5)


def test_estimates_stay_above_a_floor_that_many_results_touch():
    result = sampled(lambda x: max(0, x[0] - 0.5) * x[1], [UNIT] * 2)
    assert result.predict(np.random.default_rng(1).random((99, 2)))["low"].min() == 0


@pytest.mark.parametrize("values", [[], [np.nan], [3], [3, 3], [1, 2], range(9)])
def test_too_few_results_warn(values):
    result = observed([12, 2], [[k, k % 2] for k in range(len(values))], list(values))
    with pytest.warns(UserWarning, match="too few results"):
        assert sum(result.importance().values()) == pytest.approx(1)
    with pytest.warns(UserWarning, match="too few results"):
        assert len(result.predict([11, 1])["value"]) == 1


def test_a_constant_output_warns():
    result = sampled(lambda x: 7, [5, 5], 20)
    with pytest.warns(UserWarning, match="all results have the same 'value'"):
        assert result.importance() == {0: 0.5, 1: 0.5}
    with pytest.warns(UserWarning, match="all results have the same 'value'"):
        assert list(result.predict([0, 0]).values()) == [7, 7, 7, 0]


@pytest.mark.parametrize(("variables", "budget"), [(4, 30), (40, 60), (6, 450)])
def test_noise_warns_at_every_call(variables, budget):
    rng = np.random.default_rng(1)
    result = sampled(lambda x: rng.normal(), [4] * variables, budget)
    for call in result.importance, lambda: result.predict(result.x):
        with pytest.warns(UserWarning, match="no better than their mean") as caught:
            call()
        assert caught[0].filename == __file__


def test_what_was_never_varied_is_not_called_unimportant():
    space = {"heat": UNIT, "base": ["x", "y"], "idle": UNIT, "dose": When("base", ["y"], UNIT)}
    heats, idles = np.random.default_rng(1).random((2, 30))
    result = observed(space, {"heat": heats, "base": ["x"] * 30, "idle": idles}, heats)
    with pytest.warns(UserWarning, match=r"never varied \['base', 'dose'\]"):
        shares = result.importance()
    assert shares == pytest.approx({"heat": 0.5, "base": 0.25, "dose": 0.25, "idle": 0}, abs=0.01)
    point = {"heat": 0.5, "base": "x", "idle": 0.5}
    known = result.predict(point)
    with pytest.warns(UserWarning, match=r"never varied \['base'\]"):
        unknown = result.predict(point | {"base": "y", "dose": 0})
    assert known["high"] - known["low"] < 0.02 < 0.2 < unknown["high"] - unknown["low"]


def test_a_choice_that_was_never_tried_is_uncertain_though_two_others_are_alike():
    heats = np.linspace(0, 1, 30)
    result = observed(
        {"heat": UNIT, "base": list("xyz")}, {"heat": heats, "base": list("xy") * 15}, heats
    )
    estimates = result.predict({"heat": [0.5] * 2, "base": ["y", "z"]})
    tried, untried = estimates["high"] - estimates["low"]
    assert tried < 0.02 < 0.1 < untried


def test_points_come_as_for_observe(tmp_path):
    result = sampled(lambda x: x["heat"] + len(x["base"]), {"heat": UNIT, "base": ["x", "yy"]}, 30)
    (tmp_path / "plate.csv").write_text("well;base;heat\nA1;yy;0,5\n")
    point = {"heat": 0.5, "base": "yy"}
    for points in point, [point], {"heat": [0.5], "base": ["yy"]}, tmp_path / "plate.csv":
        assert result.predict(points)["value"] == pytest.approx([2.5], abs=0.01)
    assert {name: len(own) for name, own in result.predict([]).items()} == {
        "value": 0,
        "low": 0,
        "high": 0,
        "failure": 0,
    }
    with pytest.raises(ValueError, match="zz"):
        result.predict(point | {"base": "zz"})


def test_asking_changes_no_run_and_no_later_answer():
    def run(callback):
        return mveda.minimize(sum, [5] * 4, budget=40, rng=1, callback=callback)

    plain, watched = run(None), run(lambda now: now.nfev > 30 and not now.importance())
    np.testing.assert_array_equal(plain._evaluations.points, watched._evaluations.points)
    stored = pickle.dumps(plain)
    plain.importance().clear()
    assert plain.importance() == watched.importance() == pickle.loads(stored).importance()
    assert b"_insight" not in pickle.dumps(plain)


def test_a_large_record_is_sampled_and_keeps_what_is_rare(monkeypatch):
    monkeypatch.setattr(model, "MOST_POINTS", 100)
    points = np.random.default_rng(1).integers(9, size=(5000, 6))
    points[:, 0] = np.arange(5000) % 500 == 7
    optimizer = mveda.AutoEDA([2] + [9] * 5, budget=9999)
    optimizer.tell(points, 5 * points[:, 0] + points[:, 1] + points[:, 2])
    result = optimizer.result
    assert result.importance()[0] == pytest.approx(6.25 / (6.25 + 40 / 3), abs=0.03)
    assert len(result._models["value"].sample.points) == 100


def test_too_many_variables_are_screened(monkeypatch):
    monkeypatch.setattr(features, "MOST_VARIABLES", 20)
    result = sampled(lambda x: 3 * (x[150] == 1) + x[7], [3] * 200, 150)
    with pytest.warns(UserWarning, match="no room for 180 of the variables"):
        shares = result.importance()
    assert list(shares)[:2] == [150, 7]
    assert sum(shares.values()) == pytest.approx(1)


def test_a_variable_of_very_many_choices():
    points = np.random.default_rng(1).integers(20, size=(150, 2)) * [5000, 1]
    result = observed([100_000, 20], points, np.sin(points[:, 0]))
    assert result.importance()[0] > 0.95
    estimates = result.predict([[5000, 0], [5001, 0]])
    assert inside(estimates, np.sin([5000, 5001])) == 1
    assert estimates["value"][0] == pytest.approx(np.sin(5000), abs=0.05)


KERNEL = Kernel(0.3, 0.7, 0.05, 0.1, np.array([0.5, 1.0, 2.0]))


def test_the_gradient_is_that_of_the_likelihood():
    rng = np.random.default_rng(1)
    rows, scores, counts = rng.normal(size=(9, 3)), rng.normal(size=9), rng.integers(1, 4, 9)

    def likelihood(logs):
        additive, smooth, rough, noise = np.exp(logs[:4])
        scaled = rows * np.exp(logs[4:] / 2)
        reach = 3**0.5 * np.linalg.norm(scaled[:, None] - scaled, axis=-1)
        matrix = 1 + additive * scaled @ scaled.T + smooth * (1 + reach) * np.exp(-reach)
        matrix += np.diag(rough + noise / counts + JITTER)
        return -(scores @ np.linalg.solve(matrix, scores) + np.linalg.slogdet(matrix)[1]) / 2

    logs = np.log([*KERNEL[:4], *KERNEL.weights])
    slopes = [(likelihood(logs + h) - likelihood(logs - h)) / 2e-5 for h in 1e-5 * np.eye(7)]
    gradient = np.concatenate(fitting.Likelihood(KERNEL, rows, counts).gradient(scores))
    assert gradient == pytest.approx(slopes, abs=1e-6)


def test_draws_follow_the_posterior_also_at_changed_points():
    rng, kernel = np.random.default_rng(1), KERNEL._replace(rough=0)
    process = Process(kernel, rng.normal(size=(20, 3)), 3 * rng.normal(size=20), np.ones(20, int))
    start, end = rng.normal(size=(2, 6, 3))
    end[:, 0] = start[:, 0]
    draws = [Draws(process, start, 500, rng) for _ in range(20)]
    scores = np.hstack([own.changed(np.arange(6), np.array([1, 2]), end[:, 1:]) for own in draws])
    means, deviations = process.predict(end)
    assert scores.mean(axis=1) == pytest.approx(means, abs=0.04 * deviations.max())
    assert np.sqrt(scores.var(axis=1) + kernel.noise) == pytest.approx(deviations, rel=0.05)


@pytest.mark.parametrize("growth", [0, 4])
def test_intervals_follow_the_noise_that_replicates_show(growth):
    rng, places, shares = np.random.default_rng(0), np.array([[0.05], [0.95]]), []

    def measured(X, count):
        deviations = 0.2 + growth * X[:, 0] ** 2
        return 10 * X[:, 0] + deviations * rng.normal(size=(count, len(X)))

    for _ in range(12):
        points = np.linspace(0, 1, 20).repeat(5)[:, None]
        estimates = observed([UNIT], points, measured(points, 1)[0]).predict(places)
        later = measured(places, 1000)
        shares.append(((estimates["low"] <= later) & (later <= estimates["high"])).mean(axis=0))
    assert np.mean(shares, axis=0) == pytest.approx([0.9, 0.9], abs=0.06)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_chance_of_failure_is_high_where_evaluations_fail(bad):
    def loss(x):
        return bad if x[0] > 0.7 or x[1] == "c" else x[0] + (x[1] == "a")

    result = sampled(loss, [UNIT, ["a", "b", "c"]], 90)
    chances = result.predict([[0.2, "a"], [0.4, "b"], [0.9, "a"], [0.2, "c"]])["failure"]
    assert chances == pytest.approx([0, 0, 1, 1], abs=0.15)


def test_failures_by_chance_give_their_rate():
    rng = np.random.default_rng(0)
    result = sampled(lambda x: np.nan if rng.random() < 0.3 else x[0], [UNIT] * 2, 300)
    assert result.predict(rng.random((20, 2)))["failure"] == pytest.approx([0.3] * 20, abs=0.15)

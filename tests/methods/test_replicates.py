"""A point's result is the mean of its replicates, with `noisy=True` and without."""

import math
import pickle

import numpy as np
import pytest
from support import make, points_in, reloaded

import mveda
from mveda import AutoEDA, Real

pytestmark = pytest.mark.filterwarnings("error")
both_modes = pytest.mark.parametrize("noisy", [False, True])
TWO = {"a": "minimize", "b": "maximize"}


def letters(text):
    return {"k": list(text)}


def campaign(**arguments):
    if "objectives" not in arguments:
        arguments["direction"] = "maximize"
    return AutoEDA(letters("ABCD"), rng=1, **arguments)


def summary(result):
    front = {name: list(own) for name, own in result.front.items() if name != "seconds"}
    return result.x, result.fun, result.found_at, result.message, front


@both_modes
@pytest.mark.parametrize("rows", [1, 2, 6])
def test_the_best_mean_wins_however_the_values_arrive(noisy, rows, tmp_path):
    optimizer, points = campaign(noisy=noisy), np.repeat([[0], [1]], 3, axis=0)
    for start in range(0, 6, rows):
        optimizer.tell(points[start:][:rows], [95, 40, 42, 90, 62, 88][start:][:rows])
        optimizer = reloaded(optimizer, tmp_path / f"{start}")
    for result in optimizer.result, pickle.loads(pickle.dumps(optimizer.result)):
        assert (result.x, result.fun, result.found_at) == ({"k": "B"}, 80, 4)
        assert [list(result.front[name]) for name in ("k", "value", "count")] == [["B"], [80], [3]]
        assert "fun is the mean of 3 values of x, with a standard error of 9.02." in result.message
        assert result.evaluations["value"].tolist() == [95, 40, 42, 90, 62, 88]
        assert result.history[-1, 1] == 80


@both_modes
def test_an_earlier_point_returns_when_a_lucky_one_falls_back(noisy):
    optimizer = campaign(noisy=noisy)
    optimizer.observe(letters("ABC"), [70, 95, 60])
    optimizer.observe(letters("B"), [5])
    assert (optimizer.result.x, optimizer.result.fun) == ({"k": "A"}, 70)


def test_a_replicate_after_a_run_joins_the_run_s_value():
    optimizer = AutoEDA([9, 9], rng=1)
    result = optimizer.run(lambda x: x.sum() + x[0] / 100, budget=40)
    optimizer.tell(result.x, result.fun + 100)
    assert optimizer.result.fun == np.sort(result.evaluations["value"])[1]


@both_modes
def test_replicates_of_a_suggested_plate_all_count(noisy):
    optimizer, rng = AutoEDA([6] * 3, 200, noisy=noisy, rng=1), np.random.default_rng(0)
    for _ in range(6):
        plate = np.repeat(optimizer.suggest(8), 2, axis=0)
        optimizer.observe(plate, plate.sum(1) + rng.normal(size=16))
        result = optimizer.result
        is_x = (points_in(result.evaluations, 3) == result.x).all(axis=1)
        assert result.fun == pytest.approx(result.evaluations["value"][is_x].mean())
        assert result.front["count"][0] == is_x.sum()


@both_modes
def test_a_narrow_peak_that_replicates_show_is_not_smoothed_away(noisy):
    means = [12, 15, 80, 18, 30, 42, 50, 55, 52, 41, 33]
    optimizer = AutoEDA({"heat": Real(20, 120)}, noisy=noisy, direction="maximize", rng=1)
    values = np.add.outer(means, [-1, 0, 1]).ravel()
    optimizer.observe({"heat": np.repeat(range(20, 121, 10), 3)}, values)
    assert (optimizer.result.x["heat"], optimizer.result.fun) == (pytest.approx(40), 80)
    plate = optimizer.suggest(4)
    optimizer.observe(plate, np.interp([x["heat"] for x in plate], range(20, 121, 10), means))
    assert optimizer.result.x["heat"] == pytest.approx(40)


@both_modes
def test_every_output_is_a_mean(noisy):
    optimizer = campaign(objectives=TWO, noisy=noisy)
    outputs = {"a": [1, 1, 1, 1, 3], "b": [9, 1, 6, 8, 8], "count": [1, 2, 3, 6, 0]}
    optimizer.observe(letters("AABBC") | outputs | {"note": list("vwxyz")})
    result = optimizer.result
    assert (result.x, result.found_at) == ({"k": "B"}, 3)
    expected = {"k": ["B", "C"], "b": [7, 8], "count": [4.5, 0], "count_": [2, 1]}
    assert {name: list(result.front[name]) for name in expected} == expected
    assert result.front["note"] == ["x", "z"]


@both_modes
@pytest.mark.parametrize("objectives", [{"a": "minimize"}, TWO])
def test_require_applies_to_the_mean(noisy, objectives):
    optimizer = campaign(objectives=objectives, require={"purity": (90, None)}, noisy=noisy)
    purity = [97, 98, 89.9, 97, 96, 98, 99, 60]
    optimizer.observe(
        letters("AAAAAABB") | {"a": [5] * 6 + [1] * 2, "b": [0] * 8, "purity": purity}
    )
    result = optimizer.result
    assert (result.x, result.success, list(result.front["k"])) == ({"k": "A"}, True, ["A"])
    assert result.front["purity"] == pytest.approx([np.mean(purity[:6])])


def test_a_point_that_broke_a_constraint_once_is_infeasible():
    optimizer = campaign()
    optimizer.observe(letters("AAB"), [9, 9, 1], [-1, 0.5, 0])
    assert optimizer.result.x == {"k": "B"}


@both_modes
def test_failures_enter_no_mean_and_a_point_that_mostly_fails_comes_last(noisy):
    optimizer = campaign(noisy=noisy)
    optimizer.observe(letters("AAA"), [99, math.nan, math.nan])
    assert optimizer.result.fun == optimizer.result.front["value"][0] == 99
    assert "x has failed 2 times." in optimizer.result.message
    optimizer.observe(letters("BBB"), [math.nan, 70, 80])
    assert (optimizer.result.fun, list(optimizer.result.front["k"])) == (75, ["B"])
    assert "x has failed once." in optimizer.result.message


@pytest.mark.parametrize(
    ("values", "mean"),
    [
        ([0.1] * 3, 0.1),
        ([1e308, 1e308, -1e308, -1e308], 0),
        ([math.inf, 1, 2], math.inf),
        ([math.inf, -math.inf], -math.inf),
    ],
)
def test_the_means_of_awkward_values(values, mean):
    optimizer = campaign()
    optimizer.observe(letters("A" * len(values)), values)
    expected = pytest.approx(mean, abs=1e293) if mean == 0 else mean
    assert optimizer.result.fun == optimizer.result.front["value"][0] == expected


@pytest.mark.parametrize("seed", range(4))
def test_x_has_the_best_mean_after_every_told_row(seed):
    rng, optimizer = np.random.default_rng(seed), AutoEDA([6], effort="low", rng=1)
    values = {k: [] for k in range(6)}
    for _ in range(100):
        points, told = rng.integers(6, size=(2, 1)), rng.normal(size=2)
        optimizer.tell(points, told)
        for (k,), value in zip(points, told, strict=True):
            values[k].append(value)
        assert optimizer.result.fun == pytest.approx(min(np.mean(v) for v in values.values() if v))


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("count", [1, 2])
def test_the_search_sees_only_the_means(effort, count):
    rng = np.random.default_rng(0)
    points = np.repeat(rng.integers(8, size=(20, 5)), 2, axis=0)
    means, luck = points[:, :count] * 4.0 + points[:, 2:3], rng.integers(1, 30, (20, 1))

    def suggested(values):
        objectives = dict(list(TWO.items())[:count])
        optimizer = AutoEDA([8] * 5, 200, effort=effort, objectives=objectives, rng=1)
        optimizer.tell(points, values)
        return optimizer.ask(16).tolist()

    assert suggested(means + np.hstack([luck, -luck]).reshape(-1, 1)) == suggested(means)


@both_modes
@pytest.mark.parametrize("objectives", [{"a": "minimize"}, TWO])
def test_a_replay_equals_telling_a_new_optimiser(noisy, objectives):
    rng = np.random.default_rng(0)
    used, new = (AutoEDA([4, 4, 3], 90, objectives=objectives, noisy=noisy, rng=1) for _ in "12")
    used.run(lambda x: {"a": x.sum() + rng.normal(), "b": x[0] + rng.normal()}, budget=30)
    used.tell(points_in(used.result.evaluations, 3)[:9], {"a": range(9), "b": range(9)})
    pending, table = used.ask(3), used.result.evaluations
    used._strategy.replay(used._strategy.evaluations())
    new.tell(points_in(table, 3), {name: table[name] for name in "ab"})
    np.testing.assert_equal(summary(used.result), summary(new.result))
    np.testing.assert_equal(used.pending, pending)


def test_a_full_table_of_means_keeps_the_best_and_the_replicated():
    optimizer, rng = AutoEDA([2] * 2**15, effort="low", rng=1), np.random.default_rng(0)
    points = rng.integers(2, size=(600, 2**15), dtype=np.int8)  # it holds 512
    optimizer.tell(points[[0, 0, 1]], [1, 3, 1.5])
    optimizer.tell(points[2:], np.arange(10, 608))
    optimizer.tell(points[1], 9.5)
    assert (optimizer.result.fun, optimizer.result.found_at) == (2, 1)


@pytest.mark.parametrize("method", ["umda", "pbil", "cga", "ea"])
def test_the_methods_of_the_literature_go_by_single_values(method):
    optimizer = make(method, [4, 4])
    optimizer.tell([[0, 0], [0, 0], [1, 1]], [1, 9, 3])
    assert (optimizer.result.fun, optimizer.result.front["count"].tolist()) == (1, [1])


@pytest.mark.parametrize("method", ["auto", "random"])
@pytest.mark.parametrize("seed", range(3))
def test_found_at_is_the_evaluation_of_x_when_the_first_objective_ties(method, seed, tmp_path):
    def tied(x):
        return {"a": x[0] // 3, "b": x[1] + 9 * x[2]}

    for budget in 20, 21, 70:
        options = {"method": method, "rng": seed, "checkpoint": tmp_path / "state"}
        result = mveda.optimize(tied, [9] * 3, TWO, budget=budget, **options)
        points = points_in(result.evaluations, 3).tolist()
        assert points[result.found_at - 1] == result.x.tolist()
        assert result.x.tolist() == min(points, key=lambda x: (x[0] // 3, -x[1] - 9 * x[2]))
        assert result.front["number"][0] == result.found_at


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("objectives", [{"a": "minimize"}, TWO])
def test_the_unit_of_a_required_output_changes_no_point(effort, objectives):
    def points(unit):
        def outputs(x):
            near = abs(np.array(x) - 0.6)
            return {"a": x[0], "b": x[1], "p": near[2:4].sum(), "q": unit * near[4:].sum()}

        options = {"require": {"p": (None, 0.1), "q": (None, unit * 0.1)}, "budget": 120}
        result = mveda.optimize(
            outputs, [Real(0, 1)] * 6, objectives, rng=1, options={"effort": effort}, **options
        )
        return points_in(result.evaluations, 6).tolist()

    assert points(1) == points(1024) == points(1 / 1024)

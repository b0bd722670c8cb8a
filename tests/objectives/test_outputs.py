"""Named outputs travel wherever a value does."""

import math
import pickle
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mveda

pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")

SPACE = {"a": range(8), "b": range(8), "c": ["x", "y", "z"]}
ONE = {"gain": "maximize"}
TWO = {"gain": "maximize", "cost": "minimize"}
METHODS = {
    "auto": {},
    "random": {},
    "umda": {"population_size": 12, "selection_size": 4},
    "pbil": {"population_size": 12, "selection_size": 4, "learning_rate": 0.3},
    "cga": {"hypothetical_size": 20},
}


def measure(point):
    a, b = point["a"], point["b"]
    outputs = {"gain": a * 8 + b, "cost": a + b / 2, "load": float(b)}
    return outputs | ({"note": f"a is {a}"} if a % 2 else {})


def measure_columns(points):
    rows = [measure(point) for point in points]
    return {name: [row.get(name) for row in rows] for name in ("gain", "cost", "load", "note")}


def assert_measured(table):
    assert len(table["a"]) > 0
    for row, (a, b) in enumerate(zip(table["a"], table["b"], strict=True)):
        expected = {"note": None} | measure({"a": a, "b": b})
        assert {name: table[name][row] for name in expected} == expected
    np.testing.assert_array_equal(table["value"], table["gain"])


def without_seconds(result):
    return pd.DataFrame(result.evaluations).drop(columns="seconds")


@pytest.mark.parametrize("method", METHODS)
def test_one_objective_makes_the_run_of_maximize(method):
    shared = {"method": method, "options": METHODS[method], "budget": 60, "rng": 3}
    constraint = {"constraints": lambda x: x["b"] - 5}
    # AutoEDA learns more from a required output than from a constraint.
    bound = constraint if method == "auto" else {"require": {"load": (None, 5)}}
    named = mveda.optimize(measure, SPACE, ONE, **bound, **shared)
    plain = mveda.maximize(lambda point: measure(point)["gain"], SPACE, **constraint, **shared)
    assert (named.x, named.fun, named.nit) == (plain.x, plain.fun, plain.nit)
    np.testing.assert_array_equal(named.history, plain.history)
    expected = without_seconds(plain)
    pd.testing.assert_frame_equal(without_seconds(named)[expected.columns], expected)
    assert_measured(named.evaluations)


@pytest.mark.parametrize("method", ["auto", "random"])
@pytest.mark.parametrize("objectives", [ONE, TWO])
@pytest.mark.parametrize("how", ["vectorised", "frame", "list", "workers", "threads", "both"])
def test_every_way_to_evaluate_gives_the_same_record(method, objectives, how):
    function, options = {
        "vectorised": (measure_columns, {"vectorized": True}),
        "frame": (lambda points: pl.DataFrame(measure_columns(points)), {"vectorized": True}),
        "list": (lambda points: list(map(measure, points)), {"vectorized": True}),
        "workers": (measure, {"workers": 2}),
        "threads": (measure, {"executor": ThreadPoolExecutor(3)}),
        "both": (measure_columns, {"vectorized": True, "executor": ThreadPoolExecutor(3)}),
    }[how]
    shared = {"require": {"load": (1, 6)}, "method": method, "budget": 40, "rng": 1}
    expected = mveda.optimize(measure, SPACE, objectives, **shared)
    result = mveda.optimize(function, SPACE, objectives, **shared, **options)
    pd.testing.assert_frame_equal(without_seconds(result), without_seconds(expected))


@pytest.mark.parametrize("objectives", [ONE, TWO])
def test_an_asynchronous_run_keeps_outputs(objectives):
    with ThreadPoolExecutor(3) as pool:
        result = mveda.optimize(
            measure, SPACE, objectives, budget=40, executor=pool, asynchronous=True
        )
    assert result.nfev == 40
    assert_measured(result.evaluations)


def test_dask_keeps_outputs():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        result = mveda.optimize(measure, SPACE, TWO, budget=16, executor=client)
    assert_measured(result.evaluations)


Pair = namedtuple("Pair", ["cost", "gain"])


@pytest.mark.parametrize(
    "returned",
    [
        (3, 4.0),
        [np.float32(3), np.int8(4)],
        np.array([3, 4]),
        Pair(cost=4, gain=3),
        pd.Series({"cost": 4, "gain": 3}),
        pd.Series([3, 4]),
        {"gain": np.array([3]), "cost": np.array(4.0)},
    ],
)
def test_shapes_of_a_return(returned):
    table = mveda.optimize(lambda x: returned, SPACE, TWO, method="random", budget=2).evaluations
    assert (table["gain"].tolist(), table["cost"].tolist()) == ([3, 3], [4, 4])


def test_a_matrix_has_a_row_for_each_point():
    result = mveda.optimize(
        lambda X: X[:, :2] * 1.0, [5, 5], TWO, method="random", budget=2, vectorized=True, rng=0
    )
    table = result.evaluations
    np.testing.assert_array_equal([table["gain"], table["cost"]], [table["x0"], table["x1"]])


def test_one_objective_may_be_a_bare_number():
    problem = mveda.problems.OneMax(6, 3)
    result = mveda.optimize(problem, problem.space, ONE, budget=30, rng=0)
    assert result.fun == max(result.evaluations["gain"]) == problem(result.x)


@pytest.mark.parametrize("gap", [{}, {"load": None}, {"load": math.nan}, {"load": pd.NA}])
def test_a_gap_in_a_needed_output_is_a_failure_that_keeps_the_others(gap):
    returns = iter([{"gain": 1, "load": 0}, {"gain": 9, **gap}, {"error": "no"}, math.nan])
    result = mveda.optimize(
        lambda x: next(returns), SPACE, ONE, require={"load": (None, 1)}, budget=4
    )
    table = result.evaluations
    assert result.fun == 1
    assert table["status"].tolist() == ["ok", "failed", "failed", "failed"]
    assert table["gain"][1] == 9
    assert "'load'" in table["error_"][1]
    assert table["error"] == [None, None, "no", None]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_misspelt_name_raises_at_once_and_keeps_the_evaluation(vectorized):
    optimizer = mveda.AutoEDA(SPACE, 100, objectives={"gian": "maximize"}, batch_size=4)
    with pytest.raises(ValueError, match=r"no output 'gian', only \['gain', 'cost', 'load'"):
        optimizer.run(measure_columns if vectorized else measure, vectorized=vectorized)
    table = optimizer.result.evaluations
    assert len(table["a"]) == (4 if vectorized else 1)
    np.testing.assert_array_equal(table["gain"], table["a"] * 8 + table["b"])


def test_a_misspelt_name_is_found_on_workers_after_failures_and_old_results():
    optimizer = mveda.AutoEDA(SPACE, 100, objectives=ONE, require={"laod": (0, 3)}, batch_size=4)
    optimizer.tell([[0, 0, 0]], {"gain": [0], "laod": [0]})
    calls = []

    def function(point):
        calls.append(point)
        return measure(point) if len(calls) > 5 else {"error": "out of memory"}

    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="no output 'laod'"):
        optimizer.run(function, executor=pool)
    assert len(calls) <= 8


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ((1, 2, 3), r"returned \(1, 2, 3\).*names \['gain', 'cost'\]"),
        (1.5, r"returned 1.5.*names \['gain', 'cost'\]"),
        (None, "returned None"),
        ("ab", "returned 'ab'"),
        ({"gain": "high", "cost": 1}, "'gain' must be a number"),
    ],
)
def test_a_wrong_return_raises_and_keeps_earlier_evaluations(returned, message):
    returns = iter([(1, 2), returned])
    optimizer = mveda.AutoEDA(SPACE, 9, objectives=TWO)
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.run(lambda x: next(returns))
    assert optimizer.result.evaluations["cost"].tolist() == [2]


@pytest.mark.parametrize("count", [1, 150])
def test_too_many_names_are_refused_after_their_evaluation_is_kept(count):
    names, calls = map(str, range(10**6)), []
    optimizer = mveda.AutoEDA(SPACE, 150, objectives=ONE)
    with pytest.raises(ValueError, match="at most 100 different names"):
        optimizer.run(
            lambda x: calls.append(x) or {next(names): 2 for _ in range(count)} | {"gain": 1}
        )
    assert optimizer.result.evaluations["gain"].tolist() == [1] * len(calls)
    assert optimizer.run(lambda x: {"gain": 1}, budget=len(calls) + 2).nfev == len(calls) + 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_any_further_output_is_kept_as_text(vectorized):
    further = {"file": Path("out"), "log": "a" * 5000 + " the end", "sizes": {1: 2}, 7: "seven"}

    def function(x):
        return {"gain": [1] * len(x) if vectorized else 1, **further}

    table = mveda.optimize(function, SPACE, ONE, budget=3, vectorized=vectorized).evaluations
    assert (table["file"], table["sizes"], table["7"]) == (
        ["out"] * 3,
        ["{1: 2}"] * 3,
        ["seven"] * 3,
    )
    assert table["log"][2].endswith("a the end")
    assert 4000 < len(table["log"][2]) <= 4096


@pytest.mark.parametrize("returned", [{"gian": "high"}, {"Ausbeute": "12,5"}])
def test_a_misspelt_name_is_caught_although_its_value_is_text(returned):
    with pytest.raises(ValueError, match="no output 'gain'"):
        mveda.optimize(lambda x: returned, SPACE, ONE, budget=9)


def test_outputs_that_share_a_name_lose_nothing():
    def function(point):
        return {"a": -1, "a_": -2, "seconds": 99, "status": "fine", "seed": 2**64 - 1}

    objectives = {"a": "minimize", "seconds": "minimize"}
    result = mveda.optimize(function, SPACE, objectives, budget=3)
    frame = pl.DataFrame(result.evaluations)
    row = frame.row(0, named=True)
    assert row["a"] >= 0
    assert (row["a__"], row["a_"], row["seconds"], row["value"]) == (-1, -2, 99, -1)
    assert (row["status"], row["status_"], row["seed"]) == ("fine", "ok", str(2**64 - 1))
    assert row["seconds_"] < 99


def test_a_column_of_numbers_and_text_keeps_both():
    cells = iter([1.5, "n/a", None])
    result = mveda.optimize(lambda x: {"gain": 1, "size": next(cells)}, SPACE, ONE, budget=3)
    assert pd.DataFrame(result.evaluations)["size"].tolist() == [1.5, "n/a", None]
    assert pl.DataFrame(result.evaluations)["size"].to_list() == ["1.5", "n/a", None]


@pytest.mark.parametrize("method", ["auto", "random"])
@pytest.mark.parametrize("objectives", [ONE, TWO])
def test_checkpoints_and_pickles_keep_outputs(method, objectives, tmp_path):
    path = tmp_path / "run.mveda"
    shared = {"require": {"load": (1, None)}, "method": method, "budget": 50, "rng": 5}
    shared["constraints"] = lambda x: x["a"] - 6
    expected = mveda.optimize(measure, SPACE, objectives, **shared)
    calls = iter(range(21))

    def interrupted(point):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return measure(point)

    with pytest.raises(mveda.Interrupted):
        mveda.optimize(interrupted, SPACE, objectives, checkpoint=path, **shared)
    calls = iter(range(29 + len(objectives)))  # it looks different, and is measured again
    result = mveda.optimize(interrupted, SPACE, objectives, checkpoint=path, **shared)
    loaded = mveda.load(path, SPACE)
    for own in (
        result,
        pickle.loads(pickle.dumps(result)),
        pickle.loads(pickle.dumps(loaded)).result,
    ):
        pd.testing.assert_frame_equal(without_seconds(own), without_seconds(expected))
        np.testing.assert_array_equal(own.front["number"], expected.front["number"])


@pytest.mark.parametrize(
    "other",
    [
        {"objectives": {"cost": "minimize", "gain": "maximize"}},
        {"objectives": ONE},
        {"objectives": TWO, "require": {"load": (0, 1)}},
    ],
)
def test_a_checkpoint_of_other_objectives_is_refused(other, tmp_path):
    shared = {"budget": 5, "checkpoint": tmp_path / "run.mveda"}
    mveda.optimize(measure, SPACE, TWO, **shared)
    with pytest.raises(mveda.CheckpointError, match=r"it has (objectives|require)="):
        mveda.optimize(measure, SPACE, **other, **shared)


@pytest.mark.parametrize("method", ["umda", "pbil", "cga"])
def test_a_method_for_one_objective_says_so(method):
    with pytest.raises(ValueError, match=f"{method.upper()} takes one objective"):
        mveda.optimize(measure, SPACE, TWO, method=method, options=METHODS[method], budget=9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objectives": ["gain"]}, "must map names"),
        ({"objectives": {}}, "at least one"),
        ({"objectives": {"gain": "max"}}, r"objectives\['gain'\] must be"),
        ({"objectives": {1: "maximize"}}, "must be text"),
        ({"require": {"load": (0, 1)}}, "needs objectives"),
        ({"objectives": ONE, "require": {"load": 3}}, "must be a pair"),
        ({"objectives": ONE, "require": {"load": (2, 1)}}, "no number lies between"),
        ({"objectives": ONE, "require": {"load": (math.nan, 1)}}, "low bound"),
        ({"objectives": ONE, "direction": "minimize"}, "contradicts objectives"),
    ],
)
def test_wrong_criteria_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.AutoEDA(SPACE, **arguments)


def test_a_users_own_method_takes_outputs(tmp_path):
    class Best(mveda.EDA):
        def update(self, frequencies, points, costs):
            frequencies[range(3), points[0]] += 0.2
            return frequencies / frequencies.sum(axis=1, keepdims=True)

    path = tmp_path / "run.mveda"
    options = {"population_size": 5}
    mveda.optimize(measure, SPACE, ONE, method=Best, options=options, budget=20, checkpoint=path)
    assert_measured(mveda.load(path, SPACE, method=Best).result.evaluations)


@pytest.mark.parametrize("batch_size", [1, 2, 3])
def test_a_tuple_of_arrays_is_columns_whatever_the_batch(batch_size):
    options = {"budget": 6, "batch_size": batch_size, "vectorized": True}
    table = mveda.optimize(lambda X: (X[:, 0], X[:, 1] + 100), [9, 9], TWO, **options).evaluations
    np.testing.assert_array_equal([table["gain"], table["cost"]], [table["x0"], table["x1"] + 100])


def test_a_misspelt_name_raises_in_a_named_tuple_and_in_a_later_function():
    optimizer = mveda.AutoEDA(SPACE, objectives=TWO)
    optimizer.run(measure, budget=5)
    with pytest.raises(ValueError, match="no output 'gain'"):
        optimizer.run(
            lambda x: namedtuple("Pair", "cost gian")(1, 2), budget=50, assume_unchanged=True
        )
    assert optimizer.result.nfev == 6

"""The record of evaluations."""

import pickle
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import (
    Logged,
    assert_same_evaluations,
    every_method,
    make,
    paper_methods,
    points_in,
    reloaded,
    rugged,
)

import mveda
from mveda.problems import OneMax

COLUMNS = ["number", "value", "violation", "status", "error", "seconds"]


def partial_record(result):
    with pytest.warns(UserWarning, match=f"of the {result.nfev:,} evaluations: the best and the"):
        return result.evaluations


@every_method
@pytest.mark.parametrize("vectorized", [False, True])
def test_every_evaluation_is_listed_in_order(method, vectorized):
    objective = Logged()
    result = make(method, direction="maximize").run(
        objective, budget=200, constraints=lambda x: x[..., 0] - 2.5, vectorized=vectorized
    )
    table, points = result.evaluations, np.vstack(objective.points)
    assert list(table) == [f"x{i}" for i in range(12)] + COLUMNS
    np.testing.assert_array_equal(points_in(table), points)
    np.testing.assert_array_equal(table["number"], np.arange(1, 201))
    np.testing.assert_array_equal(table["value"], rugged(points))
    np.testing.assert_array_equal(table["violation"], np.maximum(points[:, 0] - 2.5, 0))
    assert (set(table["status"]), set(table["error"])) == ({"ok"}, {None})


def fragile(x):
    if x[0] == 0:
        raise KeyError(f"no {x[1]}")
    if x[0] == 1:
        time.sleep(0.01)
    return np.nan if x[0] == 2 else rugged(x)


@pytest.mark.parametrize("where", ["here", "threads", "workers"])
def test_failures_and_times_are_kept_through_a_resume(where, tmp_path):
    if where == "workers":
        pytest.importorskip("loky")
    with ThreadPoolExecutor(3) as threads:
        pool = {"here": {}, "threads": {"executor": threads}, "workers": {"workers": 2}}[where]
        for budget in 17, 40:
            result = make("umda").run(
                lambda x: 1 / int(x[0]) * (np.nan if x[0] == 2 else time.sleep(0.01) or 1),
                budget=budget,
                catch=ZeroDivisionError,
                checkpoint=tmp_path / "run",
                **pool,
            )
    table = result.evaluations
    assert list(table["status"]) == [{0: "error", 2: "failed"}.get(x, "ok") for x in table["x0"]]
    assert table["error"] == [
        None if x else "ZeroDivisionError: division by zero" for x in table["x0"]
    ]
    assert {"ok", "error", "failed"} == set(table["status"][:17])
    assert (table["seconds"][table["status"] == "ok"] >= 0.009).all()


def test_the_message_gives_the_first_error(tmp_path):
    optimizer = make("auto")
    result = optimizer.run(Logged(lambda x: x.summ(), fail_at=2), budget=9, catch=Exception)
    for message in result.message, reloaded(optimizer, tmp_path / "run").result.message:
        assert "Every evaluation gave NaN. The first error was AttributeError" in message
        assert "summ" in message


@every_method
def test_x0_and_told_points_are_listed_too(method):
    optimizer = make(method)
    optimizer.tell([[1] * 12] * 2, [5, np.nan])
    table = optimizer.run(rugged, budget=4).evaluations
    assert list(table["status"]) == ["ok", "failed", "ok", "ok"]
    assert np.isnan(table["seconds"]).tolist() == [True, True, False, False]
    first = mveda.minimize(rugged, [5] * 12, x0=[4] * 12, budget=3).evaluations
    assert points_in(first)[0].tolist() == [4] * 12


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_variable_named_like_a_column_loses_nothing(library):
    space = {"value": ["low", "high"], "value_": [1, 2], "number": [7], 3: [None, "a"], "3": [0]}
    result = mveda.minimize(lambda x: len(x["value"]), space, budget=8, rng=1)
    frame = pytest.importorskip(library).DataFrame(result.evaluations)
    assert list(frame.columns)[:7] == ["value", "value_", "number", "3", "3_", "number_", "value__"]
    assert [len(label) for label in frame["value"]] == list(frame["value__"])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_an_empty_record_is_a_table_too(library):
    frame = pytest.importorskip(library).DataFrame(make("auto", {"a": ["x"]}).result.evaluations)
    assert (len(frame), list(frame.columns)) == (0, ["a", *COLUMNS])


def test_a_result_keeps_the_record_of_its_moment():
    optimizer, seen = make("umda"), []
    final = optimizer.run(fragile, iterations=3, catch=KeyError, callback=seen.append)
    optimizer.run(fragile, iterations=4, catch=KeyError)
    assert [len(result.evaluations["error"]) for result in [*seen, final]] == [30, 60, 90, 90]
    assert_same_evaluations(pickle.loads(pickle.dumps(seen[0])), seen[0])


def test_a_hundred_thousand_points_of_a_hundred_variables_are_all_kept():
    problem = OneMax(100, 8)
    result = mveda.maximize(problem, budget=100_000, options={"effort": "low"}, rng=1)
    with warnings.catch_warnings(action="error"):
        table = result.evaluations
    np.testing.assert_array_equal(problem(points_in(table, 100)), table["value"])
    assert len(table["value"]) == 100_000


WIDE = [2] * 2**13  # so that the record holds 2,048 points, of which 16 are the best


def test_past_its_size_it_keeps_the_best_and_the_latest_however_it_was_cut(tmp_path):
    values = np.random.default_rng(0).integers(300, size=5000).astype(float)
    values[::7] = np.nan
    whole, cut = (make("umda", WIDE, dtype=np.uint8) for _ in range(2))
    points = whole.ask(5000)
    whole.withdraw(points)
    whole.tell(points, values)
    for rows in np.array_split(np.arange(5000), [100, 2049, 2060, 4000]):
        cut.tell(points[rows], values[rows])
        cut = reloaded(cut, tmp_path / "run")
    kept = np.union1d(np.argsort(values, kind="stable")[:16], np.arange(5000 - 2032, 5000))
    for result in whole.result, cut.result:
        table = partial_record(result)
        np.testing.assert_array_equal(table["number"], kept + 1)
        np.testing.assert_array_equal(table["value"], values[kept])
        np.testing.assert_array_equal(table["x8191"], points[kept, -1])
        assert "the best and the latest" in repr(result)


@pytest.mark.unsanitized
def test_memory_stays_flat():
    optimizer = make("random", [200] * 1000, batch_size=64, direction="maximize")
    held = []
    tracemalloc.start()
    for budget in 25_000, 100_000:
        optimizer.run(OneMax(1000, 200), budget=budget)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert 2**24 < held[0] < 1.3 * 2**24
    assert held[1] < 1.1 * held[0]


@paper_methods
@pytest.mark.parametrize(
    "limit",
    [
        {"budget": 30_001},
        {"iterations": 3000},
        {"timeout": 0.3},
        {"callback": lambda result: result.nfev > 5000},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_the_papers_algorithms_on_a_compiled_problem_keep_a_short_true_record(method, limit):
    problem = OneMax(200, 5)
    result = make(method, problem.space, direction="maximize").run(problem, **limit)
    table = partial_record(result)
    np.testing.assert_array_equal(problem(points_in(table, 200)), table["value"])
    np.testing.assert_array_equal(table["number"][:1000], np.arange(1, 1001))
    assert table["number"][-1] == result.nfev
    assert table["value"][table["number"] == result.found_at] == [result.fun]
    assert np.isnan(table["seconds"]).all()


def test_large_generations_past_the_size_leave_their_ends():
    umda = mveda.UMDA(WIDE, 1500, 100, dtype=np.uint8, rng=1)
    table = partial_record(umda.run(lambda x: x[:, :50].sum(1), budget=4000, vectorized=True))
    assert {1000, 2048, 2999, 3000, 4000} <= set(table["number"].tolist())
    np.testing.assert_array_equal(points_in(table, 50).sum(axis=1), table["value"])


def test_an_error_with_an_undecodable_file_name_can_be_written():
    def objective(x):
        raise ValueError("caf\udce9")

    (error,) = mveda.minimize(objective, [2], budget=1, catch=ValueError).evaluations["error"]
    assert error.encode() == rb"ValueError: caf\udce9"

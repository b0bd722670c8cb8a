"""Evaluating by hand: any number of points, in the user's labels, with some still out."""

import io
import runpy
from pathlib import Path

import numpy as np
import pytest
from support import assert_follows, assert_same_result, every_method, make, reloaded, rugged

import mveda
from mveda._engine import ledger

SPACE = {
    "solvent": ["water", "ethanol", "acetone"],
    "cycles": [1, 2, 3, 4, 5],
    "ratio": [0.1, 1 / 3, "auto"],
    "stir": [False, True],
    "well": range(50),
}


def cost(point):
    return len(point["solvent"]) + abs(point["cycles"] - 3) + point["well"] / 64


@every_method
@pytest.mark.parametrize("count", [0, 1, 7, 96])
def test_ask_gives_any_number_of_points(method, count):
    optimizer = make(method, dtype=np.uint8)
    points = optimizer.ask(count)
    assert (points.shape, points.dtype) == ((count, 12), np.uint8)
    assert len(np.unique(points, axis=0)) == count
    np.testing.assert_array_equal(np.reshape(optimizer.pending, (-1, 12)), points)


@pytest.mark.parametrize("method", ["umda", "cga"])
def test_points_asked_in_odd_numbers_follow_the_model(method):
    optimizer = make(method, [3], frequencies=[[0.1, 0.6, 0.3]])
    points = np.concatenate([optimizer.ask(count) for count in [1, 3, 47] * 100])
    assert_follows(np.bincount(points[:, 0]), [0.1, 0.6, 0.3])


@pytest.mark.parametrize("count", [-1, 2.5, True, "3"])
def test_a_wrong_count_is_refused(count):
    with pytest.raises((TypeError, ValueError), match="count must be an integer"):
        make("umda").suggest(count)


@every_method
def test_suggest_and_observe_are_ask_and_tell_in_labels(method):
    labels, indices = make(method, SPACE), make(method, SPACE)
    for _ in range(3):
        points, rows = labels.suggest(40), indices.ask(40)
        assert points == indices.space.decode(rows)
        values, excess = [cost(p) for p in points], [p["well"] - 25 for p in points]
        labels.observe(points, values, excess)
        indices.tell(rows, values, excess)
    assert_same_result(labels.result, indices.result)
    assert labels.result.x["well"] <= 25
    assert labels.pending == []


@every_method
def test_told_violations_rank_as_those_of_constraints_do(method):
    optimizer = make(method, [4])
    optimizer.tell([[0], [1], [2]], [1, 2, 3], [np.nan, 0.5, 2])
    assert (optimizer.result.x, optimizer.result.success) == ([1], False)
    optimizer.tell([3], 9, -1)
    assert (optimizer.result.x, optimizer.result.success) == ([3], True)
    assert optimizer.result.evaluations["violation"].tolist() == [np.inf, 0.5, 2, 0]
    with pytest.raises(ValueError, match="1 points, but there are 2 violations"):
        optimizer.tell([[0]], [0], [0, 0])


@every_method
def test_pending_points_wait_across_a_restart(method, tmp_path):
    optimizer = make(method, SPACE)
    first, second = optimizer.suggest(10), optimizer.suggest(5)
    optimizer.observe(first[7:2:-1], range(5))
    optimizer = reloaded(optimizer, tmp_path / "campaign")
    assert optimizer.pending == first[:3] + first[8:] + second
    optimizer.withdraw(second)
    optimizer.withdraw(optimizer.space.encode(first[0]))
    optimizer.observe(first[9], None)
    assert optimizer.pending == [first[1], first[2], first[8]]
    optimizer.withdraw(optimizer.pending)
    assert (optimizer.pending, optimizer.result.nfev) == ([], 6)


def test_the_default_method_hands_a_point_out_again_only_once_it_is_withdrawn(tmp_path):
    optimizer = make("auto", {"a": list("xyz"), "b": list("uvw")})
    plate = optimizer.suggest(6)
    optimizer = reloaded(optimizer, tmp_path / "campaign")
    rest = optimizer.suggest(6)
    assert len({tuple(point.values()) for point in plate + rest}) == len(plate + rest) == 9
    assert optimizer.suggest(6) == []
    optimizer.withdraw(plate[2:3])
    assert optimizer.suggest(6) == plate[2:3]


def test_a_point_is_pending_as_often_as_it_was_handed_out():
    optimizer = make("umda", [1])
    optimizer.ask(3)
    optimizer.tell([0], 5)
    with pytest.raises(ValueError, match=r"row 0 of points, \[0\], is not pending"):
        optimizer.withdraw([[0]] * 3)
    assert len(optimizer.pending) == 2


def test_points_that_are_never_told_take_bounded_memory(monkeypatch):
    monkeypatch.setattr(ledger, "MOST_PENDING", 50)
    optimizer = make("umda")
    asked = np.concatenate([optimizer.ask() for _ in range(20)])
    assert 50 <= len(optimizer.pending) <= 2 * 50 + 30
    np.testing.assert_array_equal(optimizer.pending, asked[-len(optimizer.pending) :])


@every_method
@pytest.mark.parametrize(
    ("change", "values", "message"),
    [
        ({"solvent": "ethanoll"}, [1, 2], "row 1 .* column 'solvent'.*'ethanol'"),
        ({}, [1, "high"], "row 1 of values"),
        ({}, [1], "2 points, but 1 values"),
    ],
)
def test_a_bad_observation_changes_nothing(method, change, values, message):
    optimizer = make(method, SPACE)
    points = optimizer.suggest(2)
    with pytest.raises(ValueError, match=message):
        optimizer.observe([points[0], {**points[1], **change}], values)
    assert (optimizer.pending, optimizer.result.nfev) == (points, 0)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_the_record_of_one_run_starts_another_with_more_choices(library):
    frames = pytest.importorskip(library)
    old = make("umda", SPACE).run(lambda x: np.nan if x["well"] < 9 else cost(x), budget=60)
    frame = frames.DataFrame(old.evaluations)
    text = frame.to_csv() if library == "pandas" else frame.write_csv()
    wider = {**SPACE, "solvent": ["toluene", *SPACE["solvent"][::-1]], "cycles": range(9, 0, -1)}
    for table in old.evaluations, frame, frames.read_csv(io.StringIO(text)):
        optimizer = make("auto", dict(reversed(wider.items())))
        optimizer.observe(table, table["value"], table["violation"])
        assert (optimizer.result.x, optimizer.result.fun) == (old.x, old.fun)
        for name in [*SPACE, "status"]:
            assert list(optimizer.result.evaluations[name]) == list(old.evaluations[name])


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "boolean", "object"])
def test_a_gap_in_a_nullable_column_is_a_failure(dtype):
    pandas = pytest.importorskip("pandas")
    series, optimizer = pandas.Series([1, pandas.NA], dtype=dtype), make("umda", [2])
    for values in series, series.values, series.tolist(), series.to_numpy(object):
        optimizer.tell([[0], [1]], values)
    optimizer.tell([1], series[1])
    values = optimizer.result.evaluations["value"]
    np.testing.assert_array_equal(values, [1, np.nan] * 4 + [np.nan])


def test_an_observed_point_that_is_forbidden_is_never_the_answer():
    optimizer = make("random", mveda.Space([3], forbid=lambda x: x[0] == 0))
    optimizer.observe([[0], [1]], [1, 2])
    assert (optimizer.result.x, optimizer.result.fun) == ([1], 2)


def test_a_run_leaves_pending_points_pending():
    optimizer = make("auto")
    points = optimizer.ask(5)
    optimizer.run(rugged, budget=50)
    np.testing.assert_array_equal(optimizer.pending, points)


EXAMPLE = Path(__file__).parents[2] / "examples" / "plates.py"


def test_the_campaign_in_plates(run_python, tmp_path, monkeypatch):
    """Each step is a process of its own, and reads the whole sheet."""
    example = runpy.run_path(EXAMPLE)
    monkeypatch.chdir(tmp_path)
    run_python(EXAMPLE, "step")
    example["measure"](24, mistyped="P1-20")
    run_python(EXAMPLE, "step")
    assert mveda.load("campaign.mveda", example["SPACE"]).result.fun > 100
    example["measure"](36)
    assert run_python(EXAMPLE, "step", "replace") == run_python(EXAMPLE, "step") != ""

    optimizer = mveda.load("campaign.mveda", example["SPACE"])
    result = optimizer.result
    assert (len(optimizer.pending), result.nfev) == (12, 36)
    assert result.fun == round(example["true_yield"](*map(str, result.x.values())), 1)
    assert "96 wells are measured" in run_python(EXAMPLE)

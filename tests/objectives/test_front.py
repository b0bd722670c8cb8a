"""`result.front`, the record of a long run, and the options of a run with several objectives."""

import pickle

import numpy as np
import pytest

import mveda
from mveda._engine.dominance import nondominated, thinned

moocore = pytest.importorskip("moocore")

TWO = {"a": "minimize", "b": "maximize"}


def minimised(count):
    return {f"f{j}": "minimize" for j in range(count)}


@pytest.mark.parametrize("count", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("rows", [0, 1, 32, 33, 65, 700])
def test_dominance_agrees_with_all_pairs(count, rows):
    rng = np.random.default_rng([count, rows])
    costs = rng.integers(6, size=(rows, count)).astype(float)
    costs[:, 0] = rng.integers(3, size=rows) - costs[:, 1:].sum(axis=1)
    costs[rng.random(costs.shape) < 0.01] = np.inf
    ours, theirs = costs[:, None], costs[None]
    is_dominated = ((theirs <= ours).all(axis=2) & (theirs < ours).any(axis=2)).any(axis=1)
    np.testing.assert_array_equal(nondominated(costs), ~is_dominated)


def test_thinning_keeps_the_ends_and_leaves_no_gap():
    first = np.random.default_rng(0).permutation(1000).astype(float)
    kept = np.sort(first[thinned(np.c_[first, -first], 50)])
    assert (len(kept), kept[0], kept[-1]) == (50, 0, 999)
    assert np.diff(kept).max() <= 21


def test_the_front_has_the_feasible_rows_that_none_dominates_best_first():
    optimizer = mveda.AutoEDA([9], objectives=TWO, require={"c": (None, 0)})
    outputs = {
        "a": [3, 1, 2, 2, 0, 0, 1, 0, 3],
        "b": [7, 4, 5, 6, 9, np.nan, 3, 9, 7],
        "c": [0, 0, 0, 0, 1, 0, 0, 0, 0],
    }
    optimizer.tell(np.arange(9)[:, None], outputs, [0, 0, 0, 0, 0, 0, 0, 2, 0])
    result = optimizer.result
    assert result.front["number"].tolist() == [2, 4, 1, 9]
    assert list(result.front) == [*result.evaluations, "count"]
    assert (result.fun, result.found_at) == (1, 2)
    assert "front: <table of 4 rows>" in repr(result)


def test_with_one_objective_the_front_is_the_best_rows():
    result = mveda.maximize(lambda x: x[0] // 2, [6], budget=6)
    assert sorted(result.front["x0"]) == [4, 5]
    assert len(mveda.AutoEDA([3], objectives=TWO).result.front["a"]) == 0


@pytest.mark.filterwarnings("ignore:the record holds")
def test_a_long_run_loses_no_point_of_the_front(tmp_path):
    seen, rng = [], np.random.default_rng(0)

    def function(X):
        seen.append(rng.random((len(X), 3)) + len(seen) / 500)  # so that the early ones matter
        return seen[-1]

    space, path = [2] * 4096, tmp_path / "run.mveda"  # whose record holds 4,096 points
    options = {"method": "random", "vectorized": True, "checkpoint": path}
    for budget in 9000, 15000:
        result = mveda.optimize(function, space, minimised(3), budget=budget, **options)
    expected = np.flatnonzero(moocore.is_nondominated(np.vstack(seen))) + 1
    for own in result, pickle.loads(pickle.dumps(result)), mveda.load(path, space).result:
        assert len(own.evaluations["number"]) <= 4096
        assert sorted(own.front["number"]) == expected.tolist()


@pytest.mark.filterwarnings("ignore:the record holds")
@pytest.mark.unsanitized
@pytest.mark.parametrize("count", [2, 5])
def test_the_record_is_bounded_when_every_point_is_on_the_front(count):
    weights = np.random.default_rng(0).integers(1, 10**6, size=(128, count)).astype(float)
    weights[:, 0] = -weights[:, 1:].sum(axis=1)
    lowest = np.full(count, np.inf)

    def function(X):
        np.minimum(lowest, (X @ weights).min(axis=0), out=lowest)
        return X @ weights

    options = {"vectorized": True, "options": {"effort": "low"}, "rng": 0}
    result = mveda.optimize(function, [4] * 128, minimised(count), budget=160_000, **options)
    assert 2**15 < len(result.front["number"]) <= 2**17
    assert [result.front[name].min() for name in minimised(count)] == lowest.tolist()


@pytest.mark.parametrize("method", ["auto", "random"])
def test_patience_counts_from_the_last_point_that_joined_the_front(method):
    # The first objective is best at once. The fourth and the eighth join, and the tenth only ties.
    rows = iter([(0, 0), (1, 0), (1, 0), (2, 5), (3, 5), (3, 4), (9, 0), (1, 1), (2, 0), (2, 5)])
    result = mveda.optimize(
        lambda x: next(rows, (9, 0)), [50, 50], TWO, method=method, patience=5, budget=99
    )
    assert result.nfev == 13
    assert "patience" in result.message


def test_a_target_is_refused_by_name():
    with pytest.raises(ValueError, match="target is one value"):
        mveda.optimize(tuple, [3, 3], TWO, budget=5, target=0)


def test_the_frequencies_follow_the_front():
    def function(x):
        return x[0] + x[1], x[0] - x[1]

    favoured = mveda.optimize(function, [4, 4, 9, 9], TWO, budget=150, rng=0).favoured()
    assert favoured[1][0][0] == 0
    assert favoured[1][0][1] > 0.6
    assert favoured[0][0][1] < 0.5


GRID = {"x": range(10), "y": range(10)}


def trade_off(point):
    return {"a": point["x"] + point["y"] / 10, "b": point["x"] - point["y"]}


def told_every_point():
    optimizer = mveda.AutoEDA({**GRID, "z": range(3)}, objectives=TWO, rng=0)
    points = [{"x": x, "y": y, "z": 0} for x in range(10) for y in range(10)]
    optimizer.observe(points, list(map(trade_off, points)))
    return optimizer


def on_front(result):
    return sorted(set(zip(result.front["x"].tolist(), result.front["y"].tolist(), strict=True)))


def test_a_new_forbid_changes_the_front(tmp_path):
    path, optimizer = tmp_path / "run.mveda", told_every_point()
    before = optimizer.result
    optimizer.save(path)
    space = mveda.Space({**GRID, "z": range(3)}, forbid=lambda x: x["x"] > 7 and x["y"] == 0)
    expected = [(x, 0) for x in range(8)] + [(9, 1)]
    assert on_front(mveda.load(path, space).result) == expected
    resumed = mveda.optimize(trade_off, space, TWO, budget=110, checkpoint=path)
    assert on_front(resumed) == on_front(mveda.load(path, space).result) == expected
    assert on_front(before) == [(x, 0) for x in range(10)]


def test_other_constraints_change_the_front_only_where_they_differ():
    optimizer, whole = told_every_point(), [(x, 0) for x in range(10)]
    result = optimizer.run(trade_off, budget=101, constraints=lambda x: x["x"] == 7)
    assert on_front(result) == [*whole[:7], *whole[8:]]
    result = optimizer.run(trade_off, budget=102, constraints=lambda x: 2 - x["x"])
    assert (on_front(result), result.x["x"]) == (whole[2:], 2)
    assert on_front(optimizer.run(trade_off, budget=103)) == whole


def test_x_is_on_the_front_when_the_first_objective_ties():
    optimizer = mveda.AutoEDA([4], objectives=TWO)
    optimizer.tell([[0], [1], [2], [3]], [[0, 1], [0, 9], [0, 5], [1, 20]], [0, 1, 0, 0])
    assert optimizer.result.x.tolist() == [2]

"""`suggest(count, fixed=...)`: a plate on which some variables have one value."""

import numpy as np
import pytest
from support import every_method, make, reloaded, rugged

import mveda
from mveda import Integer, Real, Space, When

pytestmark = pytest.mark.filterwarnings("error")
SPACE = {
    "heat": [20, 40, 60],
    "time": Real(0, 10),
    "stir": ["no", "bar", "paddle"],
    "rpm": When("stir", ["paddle"], Integer(1, 500)),
    "pulse": When("rpm", [7], ["short", "long"]),
}
any_space = pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {"effort": "low"}),
        ("auto", {"effort": "high"}),
        ("auto", {"noisy": True}),
        ("random", {}),
    ],
)


def cost(point):
    return point["heat"] + point["time"] + point.get("rpm", -1)


@every_method
def test_every_method_keeps_the_values_for_one_call(method, tmp_path):
    optimizer = make(method)
    for _ in range(4):
        plate = np.array(optimizer.suggest(12, fixed={2: 4, 7: 0}))
        assert plate[:, [2, 7]].tolist() == [[4, 0]] * 12
        optimizer = reloaded(optimizer, tmp_path / "state")
        np.testing.assert_array_equal(optimizer.pending, plate)
        optimizer.observe(plate, rugged(plate))
    optimizer.suggest(1, fixed={3: 1})
    assert len(set(np.array(optimizer.suggest(200))[:, 3])) > 1


@every_method
def test_fixing_nothing_changes_nothing(method):
    np.testing.assert_array_equal(make(method).suggest(9, fixed={}), make(method).suggest(9))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(
    ("effort", "budget"), [("high", 60), ("auto", 200), ("low", 600), ("low", 20_000)]
)
def test_the_values_are_kept_at_every_stage(effort, budget, noisy):
    optimizer = mveda.AutoEDA([5] * 12, budget, effort=effort, noisy=noisy, rng=1)
    for turn in range(1, 21):
        plate = np.array(optimizer.suggest(3, fixed={2: turn % 5, 7: 1}))
        assert plate[:, [2, 7]].tolist() == [[turn % 5, 1]] * 3
        optimizer.observe(plate, rugged(plate))
        result = optimizer.run(rugged, budget=turn * budget // 20, vectorized=True)
    assert result.nfev >= budget


@any_space
@pytest.mark.parametrize(
    "fixed", [{"heat": 40}, {"time": 2.5}, {"stir": "no"}, {"rpm": 300}, {"pulse": "long"}]
)
def test_a_fixed_variable_is_active_and_the_others_follow_their_conditions(method, options, fixed):
    optimizer = make(method, SPACE, **options)
    for _ in range(4):
        plate = optimizer.suggest(5, fixed=fixed)
        assert len(plate) == 5
        for point in plate:
            assert {name: point[name] for name in fixed} == pytest.approx(fixed)
            assert ("rpm" in point) == (point["stir"] == "paddle")
            assert ("pulse" in point) == (point.get("rpm") == 7)
        plate += optimizer.suggest(3)
        optimizer.observe(plate, list(map(cost, plate)))


@any_space
def test_forbid_holds(method, options):
    space = Space(SPACE, forbid=lambda point: point["heat"] == 60 and point["time"] > 1)
    optimizer = make(method, space, **options)
    for _ in range(4):
        plate = optimizer.suggest(6, fixed={"heat": 60})
        assert [(point["heat"], point["time"] <= 1) for point in plate] == [(60, True)] * 6
        plate += optimizer.suggest(3)
        optimizer.observe(plate, list(map(cost, plate)))


@any_space
def test_a_value_that_is_always_forbidden_gives_no_points(method, options):
    optimizer = make(method, Space([3, 4], forbid=lambda x: x[0] == 1), **options)
    with pytest.warns(UserWarning, match="only 0 of 2 points with the fixed values"):
        assert optimizer.suggest(2, fixed={0: 1}) == []
    assert optimizer.run(rugged, budget=5).nfev == 5


@pytest.mark.parametrize("effort", ["low", "high"])
def test_a_slice_runs_out_before_the_space(effort):
    optimizer = make("auto", [3, 4], effort=effort)
    optimizer.observe([[1, 0]], [5])
    with pytest.warns(UserWarning, match="only 3 of 9 points with the fixed.*or is pending"):
        plate = optimizer.suggest(9, fixed={0: 1})
    assert sorted(x.tolist() for x in plate) == [[1, 1], [1, 2], [1, 3]]
    optimizer.withdraw([[1, 2]])
    assert optimizer.suggest(1, fixed={0: 1, 1: 2})[0].tolist() == [1, 2]
    with pytest.warns(UserWarning, match="only 0 of 1"):
        assert optimizer.suggest(1, fixed={0: 1, 1: 2}) == []
    assert sorted(x[0] for x in optimizer.suggest(8)) == [0] * 4 + [2] * 4


@pytest.mark.parametrize("effort", ["low", "high"])
@pytest.mark.parametrize("fixed", [{"a": 0}, {"a": 2}, {"b": 0}, {"b": 2}, {"c": 0}, {"c": 1}])
def test_all_of_a_slice_is_found_under_conditions(fixed, effort):
    space = {"a": [0, 1, 2], "b": When("a", [1, 2], [0, 1, 2]), "c": When("b", [2], [0, 1])}
    every = make("auto", space).suggest(9)
    with pytest.warns(UserWarning, match="with the fixed values"):
        plate = make("auto", space, effort=effort).suggest(9, fixed=fixed)
    meant = [point for point in every if fixed.items() <= point.items()]
    assert sorted(plate, key=str) == sorted(meant, key=str)


@pytest.mark.parametrize(
    ("fixed", "error", "message"),
    [
        ([("heat", 20)], TypeError, "fixed must be a dict"),
        ({"hat": 20}, ValueError, "'hat', which is none of the variables"),
        ({"heat": 30}, ValueError, "30 is not a choice"),
        ({"heat": [20, 40]}, ValueError, "is not a choice"),
        ({"time": 11}, ValueError, "11 is not a choice"),
        ({"time": np.nan}, ValueError, "nan is not a choice"),
        ({"stir": "no", "rpm": 3}, ValueError, "'rpm'.*does not exist"),
        ({"stir": "no", "pulse": "long"}, ValueError, "'rpm'.*does not exist"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(fixed, error, message):
    optimizer = make("auto", SPACE)
    with pytest.raises(error, match=message):
        optimizer.suggest(4, fixed=fixed)
    assert optimizer.pending == []
    assert optimizer.suggest(4) == make("auto", SPACE).suggest(4)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("heat", [0, 2])
def test_the_other_variables_suit_the_fixed_value(heat, noisy):
    """The best time moves with the heat, and the best point of all is at neither fixed value."""

    def miss(point):
        return abs(point["time"] - (0.15, 0.5, 0.85)[point["heat"]])

    def measure(point):
        return miss(point) + 0.1 * (point["heat"] != 1) + 0.1 * point["salt"]

    space, misses = {"heat": [0, 1, 2], "time": Real(0, 1), "salt": Real(0, 1)}, []
    for seed in range(4):
        optimizer = mveda.AutoEDA(space, 80, batch_size=6, noisy=noisy, rng=seed)
        old = make("random", space, rng=seed).suggest(48)
        optimizer.observe(old, list(map(measure, old)))
        misses += map(miss, optimizer.suggest(6, fixed={"heat": heat}))
    assert np.median(misses) < 0.15  # it is 0.35 at random, and at the best time of all

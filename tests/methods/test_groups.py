"""Orders, subsets and recipes in every phase: each point is valid, and none comes twice."""

import itertools
import pickle
import zlib

import numpy as np
import pytest

from mveda import AutoEDA, Mixture, Permutation, Real, Space, Subset, When, minimize
from mveda._methods.random.optimizer import RandomSearch

pytestmark = pytest.mark.filterwarnings("error")
SAMPLING, WALK, FINISH, MIXING, SURROGATE = range(5)  # stages
PARTS = {"a": (0.1, 0.5), "b": (0, 0.6), "c": (0, 0.35), "d": (0, 1), "e": (0, 0.05)}
VARIABLES = {
    "order": Permutation(list("uvwxyz")),
    "mode": ["plain", "picked", "mixed"],
    "team": When("mode", ["picked"], Subset(range(7), 3)),
    "route": When("mode", ["picked", "mixed"], Permutation(range(4))),
    "blend": When("mode", ["mixed"], Mixture(PARTS, most=3)),
    "paste": Mixture(PARTS, step=0.05),
    "heat": Real(0, 1),
}


def is_forbidden(point):
    return point["order"][0] == "u" or point["paste"]["d"] > 0.7


SPACE = Space(VARIABLES, forbid=is_forbidden)


def check_recipe(shares, most):
    assert sum(shares.values()) == pytest.approx(1, abs=1e-12)
    assert all(low <= shares[part] <= high for part, (low, high) in PARTS.items())
    assert np.count_nonzero(list(shares.values())) <= most


def check(point):
    assert sorted(point["order"]) == list("uvwxyz")
    assert not is_forbidden(point)
    check_recipe(point["paste"], 5)
    if point["mode"] != "plain":
        assert sorted(point["route"]) == [0, 1, 2, 3]
    if point["mode"] == "picked":
        assert len(set(point["team"])) == 3
    if point["mode"] == "mixed":
        check_recipe(point["blend"], 3)


def luck(point):
    return zlib.crc32(repr(point).encode()) / 2**32


def cost(point):
    check(point)
    own = sum(point.get("team", [3])) / 9 + point.get("blend", {"b": 0.3})["b"]
    return own + point["order"].index("w") + point["paste"]["c"] + point["heat"] + luck(point)


def two_costs(point):
    return cost(point), point["order"].index("x") - point["paste"]["c"]


def watched(function, seen):
    return lambda point: (seen.append(repr(point)), function(point))[1]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("several", [False, True])
@pytest.mark.parametrize(
    ("effort", "budget", "batch_size"),
    [("high", 40, 3), ("auto", 64, None), ("low", 1500, None), ("low", 300, 1), ("low", 1500, 50)],
)
def test_all_kinds_together_give_valid_and_new_points(effort, budget, batch_size, several, noisy):
    seen = []
    objectives = {"f": "minimize", "g": "minimize"} if several else None
    optimizer = AutoEDA(
        SPACE,
        budget,
        effort=effort,
        batch_size=batch_size,
        noisy=noisy,
        objectives=objectives,
        rng=1,
    )
    optimizer.run(watched(two_costs if several else cost, seen))
    assert len(seen) == budget
    assert noisy or len(set(seen)) == budget


def test_mixing_and_restarts_give_valid_and_new_points():
    space = {"order": Permutation(range(5)), "team": Subset(range(6), 3), "k": range(5)}
    optimizer, seen, stages = AutoEDA(space, 10**6, effort="low", rng=1), [], set()
    while len(seen) < 4000:
        points = optimizer.suggest()
        assert all(sorted(p["order"]) == [0, 1, 2, 3, 4] and len(p["team"]) == 3 for p in points)
        optimizer.observe(points, list(map(luck, points)))
        seen += map(repr, points)
        stages.add(optimizer._strategy.state()["plan"]["stage"])
    assert len(set(seen)) == len(seen)
    assert {SAMPLING, WALK, MIXING} <= stages


@pytest.mark.parametrize("effort", ["auto", "low"])
def test_points_stay_valid_when_every_evaluation_fails(effort):
    optimizer = AutoEDA(SPACE, 200, effort=effort, rng=1)
    for _ in range(25):
        points = optimizer.suggest(8)
        for point in points:
            check(point)
        optimizer.observe(points, [np.nan] * 8)


def count_recipes(parts, step, most):
    ranges = [range(round(low / step), round(high / step) + 1) for low, high in parts.values()]
    recipes = [units for units in itertools.product(*ranges) if sum(units) == round(1 / step)]
    return sum(np.count_nonzero(units) <= most for units in recipes)


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize(
    ("space", "count"),
    [
        ({"x": Permutation(list("a"))}, 1),
        ({"x": Permutation(list("ab"))}, 2),
        ({"x": Permutation(list("abcde"))}, 120),
        ({"x": Subset(list("abcd"), 4), "y": [1, 2]}, 2),
        ({"x": Subset(range(9), 4)}, 126),
        ({"x": Mixture({"a": (0, 1)})}, 1),
        ({"x": Mixture(PARTS, step=0.05, most=3)}, count_recipes(PARTS, 0.05, 3)),
        ({"x": Mixture(dict.fromkeys("abcd", (0, 1)), most=1)}, 4),
        ({"x": Mixture(dict.fromkeys("abcd", (0, 0.5)), most=2)}, 6),
        (
            {
                "x": When("k", [1, 2], Permutation(list("abc"))),
                "k": [0, 1, 2],
                "y": When("k", [2], Subset(list("abcd"), 2)),
                "z": Mixture(dict.fromkeys("pq", (0, 1)), step=0.5),
            },
            (1 + 6 + 36) * 3,
        ),
        (Space({"x": Permutation(range(5))}, forbid=lambda p: p["x"][0] < p["x"][4]), 60),
    ],
)
def test_a_small_space_is_exhausted(space, count, effort):
    seen = []
    optimizer = AutoEDA(space, 1000, effort=effort, rng=1)
    optimizer.run(watched(luck, seen))
    assert len(seen) == len(set(seen)) == count


@pytest.mark.parametrize(
    ("method", "options"),
    [(AutoEDA, {"budget": 100}), (AutoEDA, {"effort": "low"}), (RandomSearch, {})],
)
@pytest.mark.parametrize(
    "fixed",
    [{"order": list("zyxwvu")}, {"team": [1, 2, 5]}, {"blend": {"b": 0.25, "d": 0}}],
)
def test_fixed_groups_and_parts_are_kept(method, options, fixed):
    optimizer = method(SPACE, rng=1, **options)
    ((name, value),) = fixed.items()
    for _ in range(6):
        plate = optimizer.suggest(5, fixed=fixed)
        for point in plate:
            assert point[name] == (point[name] | value if name == "blend" else value)
        plate += optimizer.suggest(5)
        optimizer.observe(plate, list(map(cost, plate)))


def test_the_recipes_with_a_fixed_part_are_exhausted():
    optimizer = AutoEDA({"x": Mixture(PARTS, step=0.05, most=3)}, rng=1)
    count = count_recipes(PARTS | {"b": (0.4, 0.4)}, 0.05, 3)
    with pytest.warns(UserWarning, match=f"only {count} of 100 points"):
        plate = optimizer.suggest(100, fixed={"x": {"b": 0.4}})
    assert len(set(map(repr, plate))) == count


@pytest.mark.parametrize(
    ("effort", "budget", "batch_size", "several"),
    [("auto", 64, 8, False), ("auto", 48, 8, True), ("low", 900, 30, False), ("low", 400, 8, True)],
)
def test_a_resumed_search_equals_the_unbroken_one(effort, budget, batch_size, several):
    objectives = {"f": "minimize", "g": "minimize"} if several else None
    options = {"effort": effort, "batch_size": batch_size, "objectives": objectives, "rng": 1}
    whole, parts = (AutoEDA(SPACE, budget, **options) for _ in range(2))
    for _ in range(budget // batch_size):
        points = whole.suggest()
        assert parts.suggest() == points
        for optimizer in whole, parts:
            optimizer.observe(points, list(map(two_costs if several else cost, points)))
        parts = pickle.loads(pickle.dumps(parts))


@pytest.mark.parametrize("effort", ["auto", "low"])
def test_the_search_goes_on_from_x0(effort):
    start = [1, 0, *range(2, 20)]

    def misplaced(point):
        return np.abs(np.subtract(point["x"], range(20))).sum()

    space, options = {"x": Permutation(range(20))}, {"effort": effort}
    assert minimize(misplaced, space, x0={"x": start}, budget=400, rng=1, options=options).fun == 0

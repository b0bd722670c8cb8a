import numpy as np
import pytest
from support import OPTIONS, all_methods, make

import mveda
from mveda import Space


def test_sizes_give_index_arrays():
    for sizes in [4, 4, 7], (4, 4, 7), np.array([4, 4, 7], np.uint8):
        point = Space(sizes).decode(np.array([3, 0, 6], np.uint8))
        assert (point.tolist(), point.dtype) == ([3, 0, 6], np.int64)
    assert Space((100, 8)).sizes.tolist() == [100, 8]


def test_choices_give_lists_and_names_give_dicts():
    assert Space([list("ACGT")] * 2).decode([[0, 3], [2, 1]]) == [["A", "T"], ["G", "C"]]
    space = Space({"solvent": ("water", "ethanol"), "stages": range(1, 9)})
    assert space.decode([1, 7]) == {"solvent": "ethanol", "stages": 8}
    assert space.encode({"stages": 8, "solvent": "ethanol"}).tolist() == [1, 7]
    assert (space.names, len(space)) == (("solvent", "stages"), 2)
    assert repr(space) == "Space({'solvent': ('water', 'ethanol'), 'stages': range(1, 9)})"


@pytest.mark.parametrize(
    "choices",
    [
        [1, 1.0, True, "1", None],
        [[1], {"a": 1}],
        [2**70, 1],
        [np.zeros(2), np.ones(3), float("nan")],
        [(0, 10), (1, 2)],
    ],
)
def test_choices_are_distinct_and_handed_over_as_the_same_objects(choices):
    seen = []
    mveda.minimize(lambda x: seen.append(x["v"]) or 0, {"v": choices}, budget=100, rng=1)
    assert sorted(map(id, seen)) == sorted(map(id, choices))
    space = Space([choices])
    assert [space.encode([choice])[0] for choice in choices] == list(range(len(choices)))


def test_encode_finds_equal_choices():
    space = Space([[1, 1.0, True], [[1, 2], [3]], np.array([0.5, 1.5]), range(0, 10**6, 5)])
    assert space.encode([float("1"), [3], 1.5, 999_995]).tolist() == [1, 1, 1, 199_999]


def test_later_changes_to_the_given_lists_do_not_reach_the_space():
    choices = ["a", "b"]
    space = Space([choices])
    choices.clear()
    space.sizes[0] = 9
    assert (space.decode([1]), space.sizes.tolist()) == (["b"], [2])


@all_methods
@pytest.mark.parametrize(
    "sizes", [[1, 3], [1, 1], [3], [2, 2], [256, 2], [257, 2], [70_000, 2]], ids=str
)
def test_extreme_sizes(method, sizes):
    seen = []
    result = mveda.maximize(
        lambda x: seen.append(x) or x.sum(),
        sizes,
        budget=300,
        method=method,
        options=OPTIONS[method],
        rng=1,
    )
    assert ((np.array(seen) >= 0) & (np.array(seen) < sizes)).all()
    assert result.fun == result.x.sum() >= 0.95 * (sum(sizes) - len(sizes))
    np.testing.assert_allclose(result.frequencies.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ([(0, 10)] * 5, r"bounds or two choices: write Integer\(0, 10\) or \[0, 10\]"),
        ({"rate": (0.1, 0.9)}, r"variable 'rate'.*bounds.*Real\(0.1, 0.9\)"),
        (["red", "green"], r"write \['red'\] or list\('red'\).*\[\['red', 'green'\]"),
        pytest.param([{"a", "b"}], "set's order.*between processes", id="a set of texts"),
        ({"v": frozenset([1])}, "set's order"),
        ({2, 3}, "set's order"),
        ([], "space must have 1 to"),
        ({}, "space must have 1 to"),
        ([["a"], []], "variable 1 must have 1 to .* choices, not 0"),
        ([2, 0], "size of variable 1 in space must be an integer from 1"),
        ([2.5], "size of variable 0 in space must be an integer"),
        ([True], "must be an integer"),
        ([3, ["a"]], "mixes sizes"),
        ([["a"], 3], "not a sequence of choices"),
        ({"v": 3}, "not a sequence of choices"),
        (5, "write sizes"),
        ("ACGT", "write sizes"),
        ([2**24 + 1], "16,777,216"),
        ([10**30], "16,777,216"),
        ([range(10**30)], "16,777,216"),
        (range(1, 10**30), "4,194,304"),
        ([2**24] * 9, "sum to .* above the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_spaces(space, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.minimize(lambda x: 0, space, budget=5)


@pytest.mark.parametrize(
    ("space", "point", "message"),
    [
        ([2, 2], [0, 2], "has 2 for variable 1"),
        ([2, 2], [[0, 1]], "one point"),
        ([["a", "b"]], ["c"], "'c' is not a choice of variable 0"),
        ([["a", "b"]], ["a", "b"], "needs 1 choices"),
        ({"u": [1], "v": [2]}, {"u": 1}, r"lacks the variables \['v'\]"),
        ({"u": [1]}, {"u": 1, "w": 2}, r"unknown variables \['w'\]"),
        ({"u": [1]}, [1], "must be a dict"),
    ],
)
def test_bad_points(space, point, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(space).encode(point)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("umda", {"selection_size": 31}, r"selection_size \(at most population_size\).* 1 to 30"),
        ("umda", {"selection_size": 0}, "selection_size"),
        ("umda", {"population_size": 2.5}, "population_size must be an integer"),
        ("umda", {"population_size": 2**64}, "population_size"),
        ("pbil", {"learning_rate": 1.1}, r"learning_rate must be a number in \[0, 1\]"),
        ("pbil", {"learning_rate": -0.1}, "learning_rate"),
        ("pbil", {"learning_rate": np.nan}, "learning_rate"),
        ("cga", {"hypothetical_size": 0}, "hypothetical_size.*above 0"),
        ("cga", {"hypothetical_size": np.inf}, "hypothetical_size"),
        ("cga", {"hypothetical_size": "9"}, "hypothetical_size"),
        ("cga", {"margin": 0.81}, r"margin must be a number in \[0, 0.8\]"),
        ("cga", {"direction": "up"}, "direction"),
        ("cga", {"frequencies": np.full((12, 4), 0.25)}, r"shape \(12, 5\)"),
        ("cga", {"frequencies": np.full((12, 5), 0.25)}, "sum to 1"),
        ("cga", {"space": [2, 3], "frequencies": np.full((2, 3), 1 / 3)}, r"\[0, 2\] must be 0"),
        ("cga", {"space": [129], "dtype": np.int8}, "cannot hold"),
    ],
)
def test_bad_parameters(method, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(method, **arguments)

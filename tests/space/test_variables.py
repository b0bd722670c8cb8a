"""Declaring variables: what the objective gets, and what is refused or doubted."""

import copy
import pickle
import pickletools
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest

import mveda
from mveda import Integer, Ordered, Real, Space, When
from mveda._space.frequencies import favoured
from mveda._space.layout import layout_of
from mveda._space.signature import signature_of
from mveda._space.space import structure_of, zero_inactive

SVM = {
    "bias": When("degree", range(3, 6), Real(0, 1)),
    "kernel": ["linear", "rbf", "poly"],
    "C": Real(1e-3, 1e3, log=True),
    "degree": When("kernel", ["poly"], Integer(2, 5)),
    "cache": Ordered(["small", "medium", "large"]),
}


def is_too_stiff(point):
    return point["kernel"] == "poly" and point["C"] > 100


def test_both_ends_are_values_of_pythons_own_types():
    space = Space(
        [
            Integer(np.int8(-3), 4.0),
            Integer(1, 10**30, log=True),
            Real(np.float32(0.5), 7),
            Real(1e-300, 1e300, log=True),
            Real(2, 2),
        ]
    )
    ends = space.decode([0 * space.sizes, space.sizes - 1])
    assert ends == [[-3, 1, 0.5, 1e-300, 2.0], [4, 10**30, 7.0, 1e300, 2.0]]
    for point in *ends, space.decode(space.sizes // 3):
        assert list(map(type, point)) == [int, int, float, float, float]
    assert space.sizes.tolist() == [8, 2**30 + 1, 2**30 + 1, 2**30 + 1, 1]


def test_an_inactive_variable_is_left_out_and_has_the_index_0():
    space = Space(SVM)
    rows = np.array([[7, 1, 0, 3, 2], [7, 2, 0, 0, 2], [2**30, 2, 0, 3, 2]])
    common = {"C": 1e-3, "cache": "large"}
    assert space.decode(rows) == [
        {"kernel": "rbf", **common},
        {"kernel": "poly", "degree": 2, **common},
        {"kernel": "poly", "degree": 5, "bias": 1.0, **common},
    ]
    zeroed = [[0, 1, 0, 0, 2], [0, 2, 0, 0, 2], [2**30, 2, 0, 3, 2]]
    assert zero_inactive(space, rows).tolist() == zeroed
    assert [space.encode(point).tolist() for point in space.decode(rows)] == zeroed
    assert (
        space.encode({"kernel": "rbf", "degree": 4, "bias": None, **common}).tolist() == zeroed[0]
    )
    assert rows[0, 0] == 7
    with pytest.raises(ValueError, match=r"lacks the variables \['degree'\]"):
        space.encode({"kernel": "poly", **common})


def test_conditions_in_a_list_and_within_each_other():
    space = Space([[0, 1], ["a", "b", "c"], When(0, {1}, When(1, ("b", "c"), ["x"]))])
    third = [space.decode([i, j, 0])[2] for i in range(2) for j in range(3)]
    assert third == [None, None, None, None, "x", "x"]


def test_a_condition_tells_equal_choices_apart():
    space = Space({"a": [1, True, 1.0], "b": When("a", [True], [5])})
    assert ["b" in space.decode([j, 0]) for j in range(3)] == [False, True, False]


def test_forbid_gets_the_point_of_the_objective_and_rules_add_up():
    space = Space(Space(SVM, forbid=is_too_stiff), forbid=lambda point: "bias" in point)
    rows = np.array([[0, 2, 0, 0, 0], [0, 2, 2**30, 0, 0], [0, 2, 0, 1, 0], [0, 1, 2**30, 1, 0]])
    assert list(map(layout_of(space).forbid, rows)) == [False, True, True, False]
    assert layout_of(Space(space)).forbid(rows[1])

    def spoil(x):
        x[:] = 9

    x = np.zeros(2, np.int32)
    assert not layout_of(Space([2, 2], forbid=spoil)).forbid(x)
    assert not x.any()
    with pytest.raises(TypeError, match="forbid must return True or False"):
        layout_of(Space([2, 2], forbid=lambda x: x > 0)).forbid(x)
    with pytest.raises(TypeError, match="forbid must be a function"):
        Space([2], forbid=[[0]])


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Integer(5, 2), r"is Integer\(5, 2\), which is empty"),
        (Real(1, 0), "empty"),
        (
            Real(0, 1, log=True),
            r"Real\(0, 1, log=True\), but a log scale needs a low bound above 0",
        ),
        (Real(-1, 1, log=True), "log scale"),
        (Integer(0, 9, log=True), "log scale"),
        (Integer(0.5, 9), "whole numbers: did you mean Real"),
        (Real(0, np.inf), "finite"),
        (Real(np.nan, 1), "finite"),
        (Integer(0, 10**400), "finite"),
        (Real("0", "1"), "must be numbers"),
        (Integer(False, True), "must be numbers"),
        (Real(1, 2, log="yes"), "log must be True or False"),
        (Real, "not a sequence of choices"),
        (list, "not a sequence of choices"),
        (Ordered([]), "choices, not 0"),
        (Ordered("abc"), "one choice or several"),
        (Ordered({1, 2}), "set's order"),
        (Ordered(Integer(1, 2)), "not a sequence of choices"),
        (range(10**9), "an Integer or a Real may be of any width"),
        ([None, Integer(1, 9)], r"has Integer\(1, 9\) among its choices"),
        (When("kernal", ["rbf"], [1]), "depends on 'kernal', which is none of the variables"),
        (When(["kernel"], ["rbf"], [1]), "none of the variables"),
        (When("kernel", ["Rbf"], [1]), "'Rbf' is none of its choices.*'rbf'"),
        (When("kernel", "rbf", [1]), r"needs a list of its choices, as in \['rbf'\]"),
        (When("kernel", [], [1]), "must name 1 to"),
        (When("degree", range(4, 7), [1]), "6 is none of its choices"),
        (When("C", [1.0], [1]), "a Real, which has no choices to name"),
        (When("kernel", ["rbf"], (0, 1)), r"write Integer\(0, 1\)"),
        (When("kernel", ["rbf"], Real(3, 2)), "empty"),
        (When("v", [1], [1]), "depends on variable 'v': that is a cycle"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_declaration_names_its_variable(variable, message):
    with pytest.raises((TypeError, ValueError), match=f"variable 'v' .*{message}"):
        Space({**SVM, "v": variable})


def test_a_cycle_is_named_in_its_order():
    cycle = {"a": When("b", [0], [0]), "b": When("c", [0], [0]), "c": When("a", [0], [0])}
    with pytest.raises(ValueError, match=r"'a' depends on .*'b', which .*'c', which .*'a': that"):
        Space(cycle)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (["x", "y"] * 10, r"only 2 different choices among its 20.* write list\(dict.fromkeys"),
        (np.array([0.5, np.nan, np.nan]), "only 2 different"),
        (Ordered([1, np.int64(1), 2]), "only 2 different"),
        (When("kernel", ["rbf"], [(1, 2), (1, 2)]), "only 1 different"),
        ([[1], [2], [1]], "only 2 different"),
        ((1e-3, 1e3, "log-uniform"), r"three choices: for bounds write Real\(0.001, 1000.0, log=T"),
        ([1, 100, "uniform"], r"write Integer\(1, 100\)"),
        ((0, 100, 5), r"write range\(0, 100 \+ 1, 5\)"),
        ((0, 1, 0.1), r"write Real\(0, 1, step=0.1\)"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_doubtful_choices_warn_once_at_the_users_line(choices, message):
    with pytest.warns(UserWarning, match=f"variable 'v' .*{message}") as caught:
        Space(pickle.loads(pickle.dumps(Space({**SVM, "v": choices}))))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "choices",
    [[1, 1.0, True], [(1, 2), (1.0, 2)], (1, 2, "auto"), (16, 32, 64), (64, 128, 32), [0, 100, 5]],
    ids=str,
)
def test_ordinary_choices_do_not_warn(choices):
    with warnings.catch_warnings(action="error"):
        assert Space([choices]).choices == (tuple(choices),)


@pytest.mark.parametrize(
    ("choices", "given", "index"),
    [
        (np.arange(0.1, 1, 0.1), 0.3, 2),
        (np.logspace(-5, 3, 9), 1e-5, 0),
        (np.arange(-1, 1, 0.1), 0, 10),
        (np.array([0.1, 0.2], np.float32), 0.2, 1),
        ([0.1, 0.2], np.float32(0.2), 1),
        (["auto", 0.1 + 0.2], 0.3, 1),
        ([0.3, 0.1 + 0.2], 0.1 + 0.2, 1),
        ([0, 1, 2], 0.1 + 0.2 - 0.3, 0),
        (range(10), 0.1 * 3 * 10, 3),
        ([(0.1 + 0.2, 1), (0.4, 1)], (0.3, 1), 0),
    ],
    ids=str,
)
def test_a_choice_is_found_despite_rounding(choices, given, index):
    seen = []
    mveda.minimize(lambda x: seen.append(x[0]) or 0, [choices], x0=[given], budget=1)
    assert seen == [choices[index]]


@pytest.mark.parametrize(
    ("choices", "given"),
    [
        ([0.1, 0.2], 0.1001),
        ([10**9, 2 * 10**9], 10**9 + 1),
        ([1e-12, 1], 0),
        ([1e-12, 1e-11], 2e-12),
        ([1 + 1e-9, 1 + 3e-9], 1 + 2e-9),
        ([1, 2], "1"),
        (range(5), 5),
        (Integer(0, 5), 2.5),
        (Real(0, 1), 1.001),
        (Real(0, 1), np.nan),
    ],
    ids=str,
)
def test_another_value_is_not_taken_for_a_choice(choices, given):
    with pytest.raises(ValueError, match="is not a choice of variable 0"):
        Space([choices]).encode([given])


def test_encode_compares_few_names_and_choices():
    class Counted(int):
        comparisons = 0
        __hash__ = int.__hash__

        def __eq__(self, other):
            Counted.comparisons += 1
            return int(self) == other

    n = 2000
    names, choices = list(map(Counted, range(n))), list(map(Counted, range(n)))
    space = Space(dict.fromkeys(names, choices))
    Counted.comparisons = 0
    assert space.encode(dict.fromkeys(range(n), n - 1)).tolist() == [n - 1] * n
    with pytest.raises(ValueError, match=r"unknown variables \['typo'\]"):
        space.encode({**dict.fromkeys(range(n), 0), "typo": 0})
    assert Counted.comparisons < 20 * n


@pytest.mark.unsanitized
def test_width_costs_no_memory():
    tracemalloc.start()
    try:
        space = Space([range(10**7)] * 20 + [Integer(0, 10**12), Real(1, 9, log=True)])
        x = space.encode([np.int64(9_999_999)] * 21 + [2.5])
        bins = layout_of(space).bins
        best = favoured(space, np.repeat(1 / bins, bins), top=2)
        signature_of(space)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (x[0], len(best[0])) == (9_999_999, 2)
    assert peak < 1e6


def test_the_values_of_a_real_are_a_sequence():
    (values,) = Space([Real(0, 1)]).choices
    assert (len(values), values[-1], values[:: 2**29]) == (2**30 + 1, 1.0, [0.0, 0.5, 1.0])
    assert (0.25 in values, 2 in values, values.index(0.25)) == (True, False, 2**28)
    with pytest.raises(IndexError):
        values[2**30 + 1]


def test_a_space_shows_and_pickles_as_it_was_declared():
    space = Space({**SVM, "pair": [1, 2]}, forbid=is_too_stiff)
    assert "'degree': When('kernel', ['poly'], Integer(2, 5))" in repr(space)
    assert repr(space).endswith("forbid=is_too_stiff)")
    pickled = pickle.dumps(space, protocol=2)
    named = {name for code, name, _ in pickletools.genops(pickled) if code.name == "GLOBAL"}
    assert {name.split()[0] for name in named if "mveda" in name} == {"mveda"}
    for twin in pickle.loads(pickled), copy.deepcopy(space):
        assert repr(twin) == repr(space)
        assert twin.decode(space.sizes - 1) == space.decode(space.sizes - 1)
        assert structure_of(twin).forbids(space.sizes - 1)


def test_a_later_change_to_a_list_does_not_reach_its_declaration():
    choices = ["a", "b"]
    space = Space([Ordered(choices), When(0, choices, choices)])
    choices.clear()
    assert pickle.loads(pickle.dumps(space)).decode([1, 1]) == ["b", "b"]


@pytest.mark.skipif(np.__version__ < "2", reason="the sample holds arrays of NumPy 2")
def test_spaces_that_the_first_release_pickled_open_without_new_complaints():
    with warnings.catch_warnings(action="error"):
        spaces = pickle.loads((Path(__file__).parents[1] / "data/space-1.pickle").read_bytes())
    sizes, pairs, named = (space.decode(space.sizes - 1) for space in spaces)
    assert (sizes.tolist(), pairs) == ([3, 6], [2, 2])
    assert named == {"a": "x", "b": "log", 3: 10**7 - 1}

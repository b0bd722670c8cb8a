"""What methods, results and checkpoints learn of a space."""

import enum
import functools
import json
import subprocess
import sys

import numpy as np
import pytest

import mveda
from mveda import Integer, Ordered, Real, Space, When
from mveda._space.columns import columns_of
from mveda._space.frequencies import column_labels, column_of, favoured, matrix_of, rows_of
from mveda._space.layout import layout_of
from mveda._space.signature import difference, signature_of


@pytest.mark.parametrize(
    ("variable", "bins", "in_full", "is_hint"),
    [
        (["a", "b", "c"], 3, 3, None),
        ([1, 2], 2, 2, None),
        ([1, 3, 2], 3, 3, None),
        ([False, True, 2], 3, 3, None),
        (list(map(str, range(300))), 300, 300, None),
        ([0.1, 1, np.inf], 3, 3, True),
        (range(256), 256, 256, True),
        (range(257), 64, 257, True),
        (np.arange(1000.0), 64, 1000, True),
        (Ordered(["b", "a"]), 2, 2, False),
        (Ordered(range(1000)), 64, 1000, False),
        (Integer(1, 200, log=True), 200, 200, False),
        (Integer(1, 4096), 64, 4096, False),
        (Integer(0, 4096), 64, 64, False),
        (Real(0, 1), 64, 64, False),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bins_and_scales(variable, bins, in_full, is_hint):
    space = Space([variable])
    for layout, count in (layout_of(space), bins), (layout_of(space, in_full=True), in_full):
        assert layout.bins.tolist() == [count]
        assert (layout.scales[0].is_hint if layout.scales else None) is is_hint


def test_sizes_have_no_order():
    layout = layout_of(Space([3, 1000]))
    assert (layout.bins.tolist(), *layout[2:]) == ([3, 1000], {}, [], None, ())


@pytest.mark.parametrize("high", [200, 10**6, 10**15])
def test_the_places_of_a_log_integer_are_logarithms(high):
    space = Space([Integer(3, high, log=True)])
    scale = layout_of(space).scales[0]
    firsts = np.array([space.choices[0][edge] for edge in scale.edges[:-1]])
    logs = np.log(np.append(firsts - 0.5, high + 0.5) / 2.5)
    np.testing.assert_allclose(scale.places, logs / logs[-1], atol=1e-6)
    assert np.diff(scale.places).max() < 0.08


def test_parents_come_before_children():
    space = Space(
        {
            "c": When("b", range(8, 1, -3), [0]),
            "b": When("a", ["z", "x"], range(9)),
            "a": list("xyz"),
        }
    )
    found = [(child, parent, on.tolist()) for child, parent, on in layout_of(space).conditions]
    assert found == [(1, 2, [0, 2]), (0, 1, [2, 5, 8])]


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Real(0, 1), "a Real"),
        (Integer(0, 10**6), "an Integer of more than 4,096 values"),
        (When("a", [1], [1, 2]), "a When on variable 'a'"),
    ],
)
def test_the_papers_algorithms_refuse_by_name(variable, message):
    with pytest.raises(ValueError, match=f"cannot model variable 'v', {message}"):
        mveda.UMDA({"a": [1, 2], "v": variable}, 10, 5)


def test_the_papers_algorithms_ignore_order_and_refuse_forbid():
    typed = mveda.CGA([Integer(5, 1004), Ordered(list("abc")), range(300)], 10, rng=1)
    np.testing.assert_array_equal(typed.ask(), mveda.CGA([1000, 3, 300], 10, rng=1).ask())
    with pytest.raises(ValueError, match="cannot model forbid"):
        mveda.CGA(Space([2, 2], forbid=np.all), 10)


def test_the_model_as_users_see_it():
    space = Space({"k": ["a", "b"], "n": range(640), "x": Real(0, 64)})
    wide = np.full(64, 0.5 / 63)
    wide[3] = 0.5
    rows = np.concatenate([[0.25, 0.75], wide, wide])
    matrix = matrix_of(space, rows)
    assert matrix.shape == (3, 640)
    np.testing.assert_array_equal(matrix[1], np.repeat(wide / 10, 10))
    np.testing.assert_array_equal(matrix[2], np.pad(wide, (0, 576)))
    in_full = rows_of(space, matrix)
    assert len(in_full) == layout_of(space, in_full=True).bins.sum()
    np.testing.assert_allclose(matrix_of(space, in_full), matrix)
    for model in rows, in_full:
        best = favoured(space, model, 2)
        assert best["k"] == [("b", 0.75), ("a", 0.25)]
        assert best["n"] == [(30, pytest.approx(0.05)), (31, pytest.approx(0.05))]
        assert best["x"][0] == (3.5, pytest.approx(0.5))
    assert sorted(value for value, _ in favoured(space, rows, None)["n"]) == list(range(640))
    assert [labels[1] for labels in column_labels(space)] == ["b", 1, "1 to 2"]
    assert [column_of(space, i, j) for i, j in [(1, 35), (2, 2**30)]] == [35, 63]


def test_the_labels_of_close_bins_differ():
    for variable in Real(1000, 1000.001), Integer(10**15, 10**15 + 10**4), Real(1e-9, 1, log=True):
        assert len(set(column_labels(Space([variable]))[0])) == 64


class Plain:
    pass


@pytest.mark.parametrize(
    "choices",
    [
        ["a", "b"],
        ["a", 1, None],
        [None, "a"],
        [1, 2.5, None],
        [True, None],
        [True, 2],
        [2**200, 1],
        [(1, 2), (3, 4)],
        [b"a", Plain()],
        np.array(["a", "b"]),
        Integer(0, 2**70),
    ],
    ids=lambda value: str(value)[:20],
)
def test_frames_take_any_labels(choices):
    pandas, polars = map(pytest.importorskip, ["pandas", "polars"])
    space = Space({"on": [True, False], "always": choices, "some": When("on", [True], choices)})
    rows = np.array([[0, 0, 0], [0, 1, 1], [1, space.sizes[1] - 1, 0]])
    points, columns = space.decode(rows), columns_of(space, rows)
    for name, column in columns.items():
        assert list(column) == [point.get(name) for point in points]
    for frame in pandas.DataFrame(columns), polars.DataFrame(columns):
        assert frame.shape == (3, 3)
    assert pandas.isna(pandas.DataFrame(columns)["some"][2])
    assert polars.DataFrame(columns)["some"][2] is None
    assert pandas.DataFrame(columns)["always"][1] == points[1]["always"]
    assert polars.DataFrame(columns_of(space, rows[:0])).shape == (0, 3)


Tree = enum.Enum("Tree", ["OAK", "ASH"])


def differs(before, after):
    spaces = (Space({"a": [0, 1], "b": [0, 1], "v": variable}) for variable in (before, after))
    return difference(*map(signature_of, spaces))


@pytest.mark.parametrize(
    "choices",
    [
        ["oak", "ash", "elm"],
        [1, 1.0, True, "1", None],
        [1e-20, 2e-20],
        [10**30, 10**30 + 1],
        [(1, 2), (2, 1)],
        [{"a": 1}, {"a": 2}],
        [np.zeros(2000), np.eye(2000)[1000]],
        list(Tree),
        [min, max],
        [Plain(), object()],
        [functools.partial(round, ndigits=1), functools.partial(round, ndigits=2)],
        range(10**7),
    ],
    ids=lambda value: str(value)[:20],
)
def test_another_order_is_another_space(choices):
    assert "variable 'v' had other choices" in differs(choices, choices[::-1])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (Real(1, 2), Real(1, 3)),
        (Real(1, 2), Real(1, 2, log=True)),
        (Integer(1, 3), Integer(2, 4)),
        (When("a", [0], [1, 2]), When("a", [1], [1, 2])),
        (When("a", [0], [1, 2]), When("b", [0], [1, 2])),
        ([1, 2], [1, 2, 3]),
    ],
    ids=str,
)
def test_other_bounds_or_conditions_are_another_space(before, after):
    assert "variable 'v'" in differs(before, after)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([Plain(), Plain()], [Plain(), Plain()]),
        ([lambda: 1, print], [lambda: 1, print]),
        (range(0, 9, 3), np.array([0, 3, 6])),
        (["a", "b"], np.array(["a", "b"])),
        ([0.1 + 0.2, 1.0], [0.3, 1.0]),
        (Real(0, 1), Real(0.0, 1.0)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_same_space_written_again(before, after):
    assert not differs(before, after)


SPELL = """
import dataclasses, json, sys
from mveda import Space
from mveda._space.signature import signature_of

@dataclasses.dataclass
class Recipe:
    tags: frozenset
    tool: object

letters, padding = frozenset("abcdefgh"), [object() for _ in range(int(sys.argv[1]))]
signature = signature_of(Space({object(): [letters, Recipe(letters, object())], letters: [1]}))
print(json.dumps([signature.names, signature.digests.tolist()]))
"""


def test_addresses_and_the_order_of_sets_are_left_out(child_environment, tmp_path):
    def spell(seed):
        environment = {**child_environment, "PYTHONHASHSEED": seed}
        command = [sys.executable, "-c", SPELL, seed]
        return json.loads(subprocess.check_output(command, env=environment, cwd=tmp_path))

    assert spell("1") == spell("2000")


def test_a_name_that_the_first_release_stored_with_its_address():
    ours = signature_of(Space({Plain(): [1, 2], "b": [1, 2]}))
    assert not difference(ours._replace(names=[repr(Plain()), "b"], digests=None), ours)
    assert "variable 1 was 'c', not 'b'" in difference(
        ours._replace(names=[repr(Plain()), "c"]), ours
    )

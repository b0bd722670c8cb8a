"""Permutations, subsets and mixtures as tables and files have them."""

import datetime
import enum
import math

import numpy as np
import pytest

import mveda
from mveda import Mixture, Permutation, Real, Space, Subset, When
from mveda._sheets.reader import read_points

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")

Tool = enum.Enum("Tool", "saw file")
AWKWARD = [
    *["a, b", "a", "b", "', '", 'say "hi"', " lead", "two  gaps", "line\nbreak", "=1+1", "", "NA"],
    *["007", "7", 7, 2.5, None, "[x]", "back\\slash", "β;|\t", "Co", "CO", ("t", 1)],
    *[Tool.saw, datetime.date(2024, 5, 1), math.sin, lambda: 0],
]
PARTS = {"resin": (0, 1), "filler": (0, 1), "dye": (0, 0.5)}
BLEND = Space({"blend": Mixture(PARTS)})
MIXED = Space(
    {
        "staged": [False, True],
        "order": When("staged", [True], Permutation(AWKWARD)),
        "crew": Subset(AWKWARD, 3),
        "blend": When("staged", [True], Mixture(PARTS, step=0.05)),
    }
)


def some_points():
    rng, points = np.random.default_rng(0), []
    for k in range(12):
        items = [AWKWARD[j] for j in rng.permutation(len(AWKWARD))]
        blend = {"resin": k / 20, "filler": (19 - k) / 20, "dye": 0.05}
        point = {"staged": k % 3 > 0, "order": items, "crew": items[:3], "blend": blend}
        points.append(MIXED.decode(MIXED.encode(point)))
    return points


def read(space, tmp_path, text):
    (path := tmp_path / "plate.csv").write_text(text, "utf-8")
    return space.decode(read_points(space, path))


@pytest.mark.parametrize("is_table", [True, False])
@pytest.mark.parametrize("way", ["frame", "csv", "semicolons", "xlsx", "csv and frame"])
def test_points_survive_pandas_whatever_their_items(way, is_table, tmp_path):
    points, path = some_points(), tmp_path / f"plate.{'xlsx' if way == 'xlsx' else 'csv'}"
    frame = pandas.DataFrame(MIXED.table(points) if is_table else points)
    if way == "xlsx":
        frame.to_excel(path)
    else:
        frame.to_csv(path, **({"sep": ";", "decimal": ","} if way == "semicolons" else {}))
    given = {"frame": frame, "csv and frame": way == "csv and frame" and pandas.read_csv(path)}
    assert MIXED.decode(read_points(MIXED, given.get(way, path))) == points


def test_the_record_survives_polars_and_its_csv(tmp_path):
    first, points = mveda.AutoEDA(MIXED), some_points()
    first.observe(points, range(12))
    record = first.result.evaluations
    assert list(record)[:6] == ["staged", "order", "crew", "resin", "filler", "dye"]
    assert list(record["order"]) == [point.get("order") for point in points]
    polars.DataFrame(record).write_csv(tmp_path / "record.csv")
    for given in record, polars.DataFrame(record), tmp_path / "record.csv":
        second = mveda.AutoEDA(MIXED)
        second.observe(given, "value")
        assert list(second.result.evaluations) == list(record)
        assert list(second.result.evaluations["crew"]) == list(record["crew"])
        assert second.result.evaluations["resin"] == record["resin"]


def test_numpys_items_are_written_plainly():
    space = Space({"order": Permutation(np.arange(2)), "crew": Subset(np.array(["a", "b"]), 1)})
    table = space.table([{"order": [1, 0], "crew": ["b"]}])
    assert polars.DataFrame(table).row(0) == ("[1, 0]", "['b']")
    assert read_points(space, polars.DataFrame(table)).tolist() == [[1, 0, 0, 1]]


def test_one_point_and_rows_without_names():
    space = Space([Permutation([1, 2]), Mixture(PARTS), Subset(["x", "y"], 1)])
    point = [[2, 1], {"resin": 0.5, "filler": 0.5, "dye": 0.0}, ["y"]]
    for given in point, [point], space.table([point]):
        assert space.decode(read_points(space, given)) == [point]
    named = Space(
        dict(zip("abc", [Permutation([1, 2]), Mixture(PARTS), Subset(["x", "y"], 1)], strict=True))
    )
    point = dict(zip("abc", point, strict=True))
    for given in (
        point,
        polars.DataFrame([point]),
        pandas.json_normalize([point]),
        pandas.DataFrame([point]).to_dict(),
    ):
        assert named.decode(read_points(named, given)) == [point]


@pytest.mark.parametrize(
    "cell",
    [
        "Na+, 1,4-dioxane, dry ice",
        "na+,1,4-Dioxane ,DRY  ICE,",
        "Na+; 1,4-dioxane; dry ice",
        "Na+ > 1,4-dioxane > dry ice",
        "Na+ -> 1,4-dioxane → dry ice",
        "Na+ + 1,4-dioxane + dry ice",
        "Na+ 1,4-dioxane dry ice",
        '["Na+","1,4-dioxane","dry ice"]',
        "['Na+' '1,4-dioxane'\n 'dry ice']",
        "(\u2018Na+\u2019, \u20181,4-dioxane\u2019, \u2018dry ice\u2019)",
    ],
)
def test_a_list_as_people_type_it(cell):
    space = Space({"order": Permutation(["dry ice", "Na+", "1,4-dioxane"])})
    assert read_points(space, {"order": [cell]}).tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("a, b, c", "two ways"),
        ("c, d, a", "'d, a' does not begin with one of the items"),
        ("c, c", "'c' is repeated"),
        ("c", "it has 1 of the items, not 2"),
    ],
)
def test_a_list_that_is_wrong_or_unclear(cell, message, tmp_path):
    optimizer = mveda.AutoEDA({"crew": Subset(["a", "b", "c", "a, b", "b, c"], 2)})
    (path := tmp_path / "plate.csv").write_text(f'crew,y\n"a, c",1\n"{cell}",2\n')
    with pytest.raises(ValueError, match=f"line 3 of .*, column 'crew': .*{message}"):
        optimizer.observe(path, "y")
    assert optimizer.result.nfev == 0


@pytest.mark.parametrize(
    "text",
    [
        "resin,filler,dye\n0.25,0.75,0\n",
        "Filler , RESIN,dye\n0.75,0.25,\n",
        "resin,filler,dye\n0.25,0.75,-\n",
        "resin,filler,dye\ng,g,g\n25%,75 %,\nTotal,,\n",
        "resin;filler\n0,25;0,75\n",
        "blend,blend.resin,blend.filler\nB-17,0.25,0.75\n",
    ],
)
def test_shares_as_a_lab_types_them(text, tmp_path):
    assert read(BLEND, tmp_path, text) == [{"blend": {"resin": 0.25, "filler": 0.75, "dye": 0}}]


@pytest.mark.parametrize(("total", "row"), [(100, "25%,75%"), (20, "5%,15%"), (200, "25%,75%")])
def test_percentages_are_of_the_total_unless_they_add_up_to_it(total, row, tmp_path):
    space = Space({"blend": Mixture({"a": (0, total), "b": (0, total)}, total)})
    assert read(space, tmp_path, f"a,b\n{row}\n")[0]["blend"]["a"] == total / 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resin,filler,dye,y\n0.8,0.8,0,1", "line 2 .* mixture 'blend': the shares add up to 1.6"),
        ("resin,filler,dye,y\n0.8,some,0.2,1", "'some', the share of 'filler', is no number"),
        ("resin,filler,dye,y\n0.2,0.2,0.6,1", "'dye' is 0.6, which is not from 0 to 0.5"),
        ("resin,filer,dye,y\n0.5,0.4,0.1,1", r"0.6, not 1, and there is no column for \['filler'"),
        ("a,b,y\n0.5,0.5,1", "no column for variable 'blend' or its parts"),
    ],
)
def test_a_row_that_is_no_recipe_is_refused(text, message, tmp_path):
    (path := tmp_path / "plate.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        mveda.AutoEDA(BLEND).observe(path, "y")


def test_parts_whose_names_are_taken_carry_their_mixtures_name():
    space = Space(
        {"dye": Real(0, 1), "top": Mixture(PARTS), "coat": Mixture({"x": (0, 1), "y": (0, 1)})}
    )
    point = {"dye": 0.5, "top": {"resin": 0.9, "filler": 0, "dye": 0.1}, "coat": {"x": 1, "y": 0}}
    table = space.table([point])
    assert list(table) == ["dye", "top.resin", "top.filler", "top.dye", "x", "y"]
    assert space.decode(read_points(space, table)) == [point]


def test_results_carry_over_to_more_parts_and_items_but_not_to_fewer():
    old = mveda.AutoEDA({"blend": Mixture(PARTS, step=0.1), "crew": Subset(["a", "b"], 1)})
    blends = [{"resin": 0.5, "filler": 0.5}, {"resin": 0.9, "dye": 0.1}]
    old.observe([{"blend": blend, "crew": ["b"]} for blend in blends], [1, 2])
    wider = {"blend": Mixture({"tar": (0, 1), **PARTS}), "crew": Subset(["c", "b", "a"], 1)}
    new = mveda.AutoEDA(wider)
    new.observe(old.result.evaluations, "value")
    assert new.result.x == {"blend": {"tar": 0, **old.result.x["blend"]}, "crew": ["b"]}

    fewer = mveda.AutoEDA({**wider, "blend": Mixture({"resin": (0, 1), "filler": (0, 1)})})
    with pytest.raises(ValueError, match=r"add up to 0\.9.* 1 of the 2 rows"):
        fewer.observe(old.result.evaluations, "value")
    with pytest.warns(UserWarning, match="are left out"):
        fewer.observe(old.result.evaluations, "value", skip_outside=True)
    assert fewer.result.nfev == 1


def test_an_edited_order_is_one_changed_setting(tmp_path):
    optimizer, path = mveda.AutoEDA({"order": Permutation(range(3))}), tmp_path / "plate.csv"
    path.write_text("order,y\n0 1 2,5\n2 1 0,6\n")
    optimizer.observe(path, "y")
    path.write_text("order,y\n1 2 0,5\n2 1 0,6\n")
    with pytest.raises(ValueError, match="has changed since"):
        optimizer.observe(path, "y")
    optimizer.observe(path, "y", replace=True)
    assert (optimizer.result.nfev, optimizer.result.x) == (2, {"order": [1, 2, 0]})

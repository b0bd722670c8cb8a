"""What `observe` records of a table: named columns, decimal marks, and rows outside the space."""

import math
from datetime import date

import numpy as np
import pytest

import mveda
from mveda import Integer, Real, When

pytestmark = pytest.mark.filterwarnings("error")


def recorded(space, *arguments, **keywords):
    optimizer = mveda.AutoEDA(space, rng=1)
    try:
        optimizer.observe(*arguments, **keywords)
    except ValueError:
        assert optimizer.result.nfev == 0
        raise
    return {name: list(column) for name, column in optimizer.result.evaluations.items()}


def values(cells):
    return recorded({"k": range(9)}, {"k": range(len(cells)), "y": cells}, "y")["value"]


@pytest.mark.parametrize("library", ["pandas", "polars", None])
def test_values_and_violations_are_found_by_name(library):
    table = {"Yield ": [5.0, None], "k": [1, 2], "excess": [0, 2]}
    forms = [
        table,
        [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)],
    ]
    for form in [pytest.importorskip(library).DataFrame(table)] if library else forms:
        found = recorded({"k": range(9)}, form, "yield", "excess")
        np.testing.assert_array_equal([found["value"], found["violation"]], [[5, np.nan], [0, 2]])
        with pytest.raises(ValueError, match=r"no column for 'yeild'.* the nearest is 'Yield '"):
            recorded({"k": range(9)}, form, "yeild")


def test_one_point_takes_its_value_as_text_or_by_name():
    row = {"": "7", "k": "1", "y": "2.5"}
    assert [recorded({"k": [1]}, row, given)["value"] for given in ("y", "3")] == [[2.5], [3]]


def test_a_name_that_differs_from_a_variables_only_in_case_keeps_its_column():
    found = recorded({"Y": [1, 2]}, {"y": [2, 2], " Y": [1, 2]}, "y")
    assert (found["Y"], found["value"]) == ([1, 2], [2, 2])


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["980,5", "1.250", "1.310,25"], [980.5, 1250, 1310.25]),
        (["980.5", "1,250", "1,310.25"], [980.5, 1250, 1310.25]),
        (["1,250", "0,375"], [1.25, 0.375]),
        (["1,250", "1,000,000"], [1250, 10**6]),
        (["1.250", "2.375"], [1.25, 2.375]),
        (["1 250", "2 375,125"], [1250, 2375.125]),
    ],
)
def test_a_column_has_one_decimal_mark(cells, meant):
    assert values(cells) == meant
    assert recorded({"x": Real(0, 10**6)}, {"x": cells}, meant)["x"] == meant


@pytest.mark.parametrize("cells", [["1,200"], ["1,200", "800"], ["1.200", "0,5", "0.5"]])
def test_a_cell_that_stays_ambiguous_is_refused(cells):
    with pytest.raises(ValueError, match=r"row 0 .* could be 1.2 or 1200"):
        values(cells)
    for skip in False, True:
        with pytest.raises(ValueError, match=r"row 0 .* could be 1.2 or 1200"):
            recorded({"x": Real(0, 1000)}, {"x": cells}, [0] * len(cells), skip_outside=skip)


def test_decimal_commas_in_one_column_speak_for_the_others():
    space = {"x": Real(0, 1), "rpm": Integer(0, 5000), "isomer": ["1,2", "1,4"]}
    table = {"x": ["0,5", "1"], "rpm": ["1.200", "1.000"], "isomer": ["1,2", "1,4"]}
    found = recorded(space, {**table, "y": ["1,250", "3"]}, "y")
    assert (found["rpm"], found["value"]) == ([1200, 1000], [1.25, 3])
    for change in {"y": ["1.250", "3"]}, {"x": [1, 1], "rpm": [1, 1], "y": ["1,250", "3"]}:
        with pytest.raises(ValueError, match=r"column 'y', .* could be 1.25 or 1250"):
            recorded(space, table | change, "y")


def test_they_speak_for_values_that_are_given_apart_too():
    assert recorded({"x": Real(0, 1)}, {"x": ["0,5"]}, ["1,250"])["value"] == [1.25]
    with pytest.raises(ValueError, match=r"row 0 of values .* could be 1.25 or 1250"):
        recorded({"x": Real(0, 1)}, {"x": ["0,5"]}, ["1.250"])


def test_a_column_has_one_order_of_day_and_month():
    days = [date(2024, 5, 1), date(2024, 1, 5), date(2024, 5, 13)]
    for cells in ["5/1/2024", "5/13/2024"], ["01/05/2024", "13/05/2024"]:
        assert recorded({"day": days}, {"day": cells}, [0, 0])["day"] == days[::2]


def test_percentages_and_flags_are_values():
    assert values(["14.4%", "7 %", "20", 0]) == [14.4, 7, 20, 0]
    assert values(["WAHR", "false"]) == [1, 0]
    with pytest.raises(ValueError, match=r"row 1 .* could be a fraction"):
        values(["14.4%", "0.2"])


@pytest.mark.parametrize("cell", ["<5", "> 99%", "≤0,1"])
def test_a_limit_is_no_value(cell):
    with pytest.raises(ValueError, match=r"row 1 .* column 'y', .* a limit .* write the number"):
        values([1, cell])


SPACE = {"loading": Real(0.5, 2.5), "heat": [90, 105], "base": ["KOH", "CsF"]}
OLD = {
    "loading": [1, 0.496, 2.515, 2, 2, 1.5],
    "heat": [90, 90, 105, 120, 105, 105],
    "base": ["KOH"] * 4 + ["none", "CsF"],
    "yield": [10, 20, "PENDING", 40, 50, 60],
}


def test_the_error_counts_the_rows_outside_and_names_the_ways_out():
    with pytest.raises(ValueError, match=r"row 1 .* 0.496 is not a number from") as caught:
        recorded(SPACE, OLD, "yield")
    for words in "4 of the 6 rows", "forbid", "skip_outside=True":
        assert words in str(caught.value)


def test_rows_outside_may_be_skipped():
    with pytest.warns(UserWarning, match="4 of the 6 rows are not in the space.* row 1 "):
        found = recorded(SPACE, OLD, "yield", np.arange(6), skip_outside=True)
    assert (found["loading"], found["value"], found["violation"]) == ([1, 1.5], [10, 60], [0, 5])


def test_a_skipped_row_needs_none_of_its_other_cells_and_all_may_be_skipped():
    space = {"kind": ["a", "b"], "size": When("kind", ["b"], [1, 2]), "x": Real(0, 1)}
    with pytest.warns(UserWarning, match="1 of the 1 rows"):
        assert recorded(space, {"kind": ["c"], "x": [""]}, [1], skip_outside=True)["value"] == []


@pytest.mark.parametrize("cell", ["", math.nan, "n/a", "ca. 1"])
def test_a_cell_that_cannot_be_read_is_not_skipped(cell):
    with pytest.raises(ValueError, match=r"row 5 .* column 'loading'"):
        recorded(SPACE, OLD | {"loading": [*OLD["loading"][:5], cell]}, "yield", skip_outside=True)


def test_an_error_after_skipped_rows_names_its_own_row():
    with pytest.raises(ValueError, match="row 5 of values"), pytest.warns(match="4 of the 6"):
        recorded(SPACE, OLD, [0] * 5 + ["high"], skip_outside=True)
    with pytest.raises(TypeError, match="skip_outside must be True or False"):
        recorded(SPACE, OLD, "yield", skip_outside="no")


def test_a_setting_between_two_steps_asks_for_a_finer_step():
    with pytest.raises(ValueError, match=r"62 lies between the two steps \[60.0, 65.0\]") as caught:
        recorded({"heat": Real(20, 120, step=5)}, {"heat": [62]}, [1])
    assert "finer step, or none" in str(caught.value)
    assert "widen" not in str(caught.value)


def test_a_currency_sign_is_read_if_the_whole_column_has_it():
    assert values(["$1250.5", "-$3", "$ 1,200.25"]) == [1250.5, -3, 1200.25]
    assert values(["12,5 €", "7 €"]) == [12.5, 7]
    for cells in ["$5", "7"], ["$5", "7 €"]:
        with pytest.raises(ValueError, match=r"is '\$5', not a number"):
            values(cells)


@pytest.mark.parametrize("unit", ["ns", "s", "D"])
def test_a_duration_is_no_number_in_any_unit(unit):
    durations = np.array([1, 2], f"timedelta64[{unit}]")
    with pytest.raises(TypeError, match="not a number"):
        values(durations)
    with pytest.raises(TypeError, match="not a number"):
        mveda.AutoEDA([2]).tell([[0], [1]], durations)
    optimizer = mveda.AutoEDA([2], objectives={"y": "minimize"})
    with pytest.raises(TypeError, match="must be a number"):
        optimizer.tell([[0], [1]], {"y": durations})
    optimizer.tell([[0], [1]], {"y": [1, 2], "wait": durations})
    assert optimizer.result.evaluations["wait"] == list(map(str, durations))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_long_integer_beside_a_gap_is_kept_exactly(library):
    module, cells = pytest.importorskip(library), [2**60 + 1, None]
    ids = module.array(cells, "Int64") if library == "pandas" else cells
    frame = module.DataFrame({"k": [0, 1], "y": [1, 2], "id": ids})
    told = mveda.AutoEDA({"k": [0, 1]}, objectives={"y": "minimize"})
    told.tell([[0], [1]], frame[["y", "id"]])
    for table in told.result.evaluations, recorded({"k": [0, 1]}, frame, "y"):
        assert table["id"] == [str(2**60 + 1), None]


def test_tell_refuses_a_frame_of_labels():
    pandas, optimizer = pytest.importorskip("pandas"), mveda.AutoEDA({"k": [1, 2, 3]})
    with pytest.raises(ValueError, match="call observe"):
        optimizer.tell(pandas.DataFrame({"k": [1, 2]}), [5, 6])
    with pytest.raises(ValueError, match="call observe"):
        mveda.AutoEDA([[1, 2, 3]]).tell(pandas.DataFrame({"x0": [1, 2]}), [5, 6])
    optimizer.tell(pandas.DataFrame([[1], [2]]), [5, 6])
    assert optimizer.result.x == {"k": 2}


def test_further_columns_are_kept_beside_a_plain_value_and_stay_with_their_rows(tmp_path):
    optimizer = mveda.UMDA({"k": range(9)}, 2, 1, rng=1)
    optimizer.observe({"well": ["A1", "A2"], "k": [1, 2], "y": [5, 6], "status": ["a", "b"]}, "y")
    optimizer.save(tmp_path / "state")
    for own in optimizer, mveda.load(tmp_path / "state", {"k": range(9)}):
        table = own.run(lambda point: point["k"], budget=4).evaluations
        assert table["well"] == ["A1", "A2", None, None]
        assert (list(table["status"]), table["status (kept)"][0]) == (["ok"] * 4, "a")


def test_columns_past_the_limit_are_left_out_with_a_warning():
    table = {"k": [1], "y": [5]} | {f"nm {j}": [j] for j in range(102)}
    with pytest.warns(UserWarning, match=r"leaves out \['nm 100', 'nm 101'\]"):
        assert recorded({"k": [1]}, table, "y")["nm 99"] == [99]


@pytest.mark.parametrize("through_a_file", [False, True])
@pytest.mark.parametrize("objectives", [None, {"y": "minimize"}])
def test_a_records_own_violations_and_failures_count(objectives, through_a_file, tmp_path):
    pandas, space = pytest.importorskip("pandas"), {"k": range(6)}

    def function(point):
        value = point["k"] + 0 / (point["k"] - 5)
        return {"y": value} if objectives else value

    options = {"budget": 6, "catch": ZeroDivisionError, "constraints": lambda x: 2 - x["k"]}
    old = mveda.AutoEDA(space, objectives=objectives).run(function, **options).evaluations
    pandas.DataFrame(old).to_csv(tmp_path / "old.csv", index=False)
    new = mveda.AutoEDA(space, objectives=objectives)
    new.observe(tmp_path / "old.csv" if through_a_file else old, None if objectives else "value")
    assert new.result.x == {"k": 2}
    np.testing.assert_equal({**new.result.evaluations, "seconds": 0}, {**old, "seconds": 0})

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
    assert recorded({"k": [1]}, row, "")["status"] == ["failed"]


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


@pytest.mark.parametrize(
    "cells", [["1,200"], ["1,200", "800"], ["1.200", "2,400"], ["1.200", "0,5", "0.5"]]
)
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


def test_what_is_likely_but_not_certain_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="'1,250' is read as 1.25, to fit the bounds"):
        assert recorded({"x": Real(0, 10)}, {"x": ["1,250"]}, [0])["x"] == [1.25]
    with pytest.warns(UserWarning, match="column 'x' has two decimal marks"):
        assert recorded({"x": Real(0, 9)}, {"x": ["1,5", "2.5"]}, [0, 0])["x"] == [1.5, 2.5]
    with pytest.warns(UserWarning, match="'1.250' among hundreds"):
        assert values(["980", "1.250"]) == [980, 1.25]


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


def test_rows_that_were_not_run_are_to_be_dropped():
    with pytest.raises(ValueError, match=r"drop rows that were not run. 6 more cannot be read"):
        values([1, 2] + ["PENDING"] * 7)
    with pytest.warns(UserWarning, match=r"most of the values are empty \(7 of 9\).* not run"):
        values([1, 2] + [""] * 7)
    assert np.isnan(values([1, 2, 3, 4] + [""] * 4)).sum() == 4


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
    for words in "4 of the 6 rows", "0.496 to 2.515", "90 to 120", "forbid", "skip_outside=True":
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

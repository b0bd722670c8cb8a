"""Points and values come back from lists, tables and files as they went out."""

import csv
import enum
import io
import math
import unicodedata
from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import pytest

from mveda import AutoEDA, Integer, Ordered, Real, Space, When
from mveda._sheets.reader import looks_like_labels, read_points
from mveda._space.columns import columns_of
from mveda._space.space import zero_inactive

SPACE = Space(
    {
        "solvent": ["water", "Éther", "None", "1,4-dioxane"],
        "heat": Real(20, 80),
        "dose": When("solvent", ["water", "None"], Real(1e-6, 1e3, log=True)),
        "washes": When("solvent", ["Éther"], Integer(1, 5)),
        "stir": [True, False],
        "gamma": ["auto", 2, 0.5, None],
        "size": Ordered(["S", "M", "L"]),
        "step": np.arange(0.1, 1, 0.1),
        "lot": ["007", "010", "1e3"],
        "seed": Integer(0, 10**12),
    }
)
ROWS = zero_inactive(SPACE, np.random.default_rng(0).integers(SPACE.sizes, size=(60, len(SPACE))))


def as_csv(points, spell=lambda label: label):
    file = io.StringIO()
    writer = csv.DictWriter(file, ["well", *reversed(SPACE.names)])
    writer.writeheader()
    for k, point in enumerate(points):
        writer.writerow({"well": f"A{k}", **{name: spell(x) for name, x in point.items()}})
    return io.StringIO(file.getvalue())


def as_spreadsheet(label):
    if isinstance(label, bool):
        return str(label).upper()
    if isinstance(label, float):
        return f"{label:.15g}".upper()
    return (
        f" {unicodedata.normalize('NFD', label.upper())}\xa0" if isinstance(label, str) else label
    )


def read_values(values, count):
    optimizer = AutoEDA([9])
    optimizer.observe(np.arange(count)[:, None], values)
    return optimizer.result.evaluations["value"]


def one(choices, cell):
    space = Space({"v": choices})
    return space.decode(read_points(space, {"v": [cell]}))[0]["v"]


def test_lists_and_dicts_of_columns():
    points, columns = SPACE.decode(ROWS), columns_of(SPACE, ROWS)
    for given in points, iter(points), columns, {"other": 3, **dict(reversed(columns.items()))}:
        np.testing.assert_array_equal(read_points(SPACE, given), ROWS)
    assert read_points(SPACE, points[3]).tolist() == [ROWS[3].tolist()]
    assert read_points(SPACE, []).shape == read_points(SPACE, {}).shape == (0, len(SPACE))


@pytest.mark.parametrize("spell", [lambda label: label, as_spreadsheet], ids=["csv", "spreadsheet"])
@pytest.mark.parametrize("library", ["csv", "pandas", "polars"])
def test_a_trip_through_a_file(library, spell):
    module = pytest.importorskip(library)
    read = module.DictReader if library == "csv" else module.read_csv
    table = read(as_csv(SPACE.decode(ROWS), spell))
    np.testing.assert_array_equal(read_points(SPACE, table), ROWS)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_columns_go_into_a_frame_and_a_file_and_come_back(library):
    module = pytest.importorskip(library)
    frame = module.DataFrame(columns_of(SPACE, ROWS))
    np.testing.assert_array_equal(read_points(SPACE, frame), ROWS)
    text = frame.to_csv() if library == "pandas" else frame.write_csv()
    np.testing.assert_array_equal(read_points(SPACE, module.read_csv(io.StringIO(text))), ROWS)
    missing = frame["washes"].isna() if library == "pandas" else frame["washes"].is_null()
    assert list(missing) == (ROWS[:, 0] != 1).tolist()


def test_other_forms_of_a_pandas_frame():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(SPACE.decode(ROWS), index=range(60, 0, -1))
    forms = [frame.convert_dtypes(), frame.astype("category"), frame.to_dict(), frame.to_records()]
    forms += [frame.itertuples(), [row for _, row in frame.iterrows()]]
    forms += [frame.rename(columns=lambda name: f"\ufeff{name.title()} ")]
    for form in forms:
        np.testing.assert_array_equal(read_points(SPACE, form), ROWS)
    assert read_points(SPACE, frame.iloc[7]).tolist() == [ROWS[7].tolist()]
    assert looks_like_labels(SPACE, frame)
    assert not looks_like_labels(SPACE, pandas.DataFrame(ROWS))
    assert not looks_like_labels(SPACE, ROWS)


def test_spaces_without_names():
    sizes, letters = Space([3, 4]), Space([list("AC"), When(0, ["C"], list("GT"))])
    for given in [[2, 3], [0, 1]], np.array([[2.0, 3], [0, 1]]), {"x1": [3, 1], "0": ["2", "0"]}:
        assert read_points(sizes, given).tolist() == [[2, 3], [0, 1]]
    assert read_points(sizes, list(np.array([[2, 3], [0, 1]]))).tolist() == [[2, 3], [0, 1]]
    assert read_points(sizes, np.array([2, 3])).tolist() == [[2, 3]]
    assert read_points(letters, [["c", "T"], ["A", None]]).tolist() == [[1, 1], [0, 0]]
    assert read_points(letters, ["C", "G"]).tolist() == [[1, 0]]
    with pytest.raises(ValueError, match="row 1 of points needs 2 choices"):
        read_points(sizes, [[0, 1], [0]])
    with pytest.raises(ValueError, match=r"row 0 .* column 1: 4 is not a choice; .* are \[3\]"):
        read_points(sizes, [[0, 4]])


@pytest.mark.parametrize(
    ("variable", "inside", "outside"),
    [
        (range(90, 0, -3), [90, 3, 45], [0, 93, 44, 4.5, math.nan, 2**63]),
        (Integer(5, 10**12, log=True), [5, 10**9, 10**12], [4, 10**12 + 1, 7.5, math.inf]),
    ],
    ids=["range", "wide"],
)
def test_arrays_of_numbers(variable, inside, outside):
    space = Space([variable])
    for dtype in np.int64, np.uint64, np.float64:
        rows = read_points(space, {0: np.array(inside, dtype)})
        assert space.decode(rows) == [[number] for number in inside]
    for number in outside:
        with pytest.raises(ValueError, match="row 0"):
            read_points(space, {0: np.array([number])})


def test_a_label_may_look_like_a_column():
    space = Space({"layers": [(8, 4), (8,), 4]})
    assert read_points(space, {"layers": (8, 4)}).tolist() == [[0]]
    assert read_points(space, {"layers": [[8], "(8, 4)", 4]}).tolist() == [[1], [0], [2]]


DAYS = [date(2024, 5, day) for day in (1, 2, 13)]


class Metal(enum.Enum):
    IRON = "Fe"
    TIN = "Sn"


@pytest.mark.parametrize(
    ("choices", "cell", "meant"),
    [
        ([1, 2, 3], 2.0, 2),
        (["a", 2], "2", 2),
        (["a", 2], " 2.0 ", 2),
        (["a", "2"], 2.0, "2"),
        ([2, "2"], "2", "2"),
        ([1, True], 1.0, 1),
        ([1, True], "TRUE", True),
        ([False, True], "1", True),
        (["true", "false"], np.False_, "false"),
        (["Co", "CO"], "CO ", "CO"),
        (["ethyl acetate", "b"], "Ethyl  Acetate", "ethyl acetate"),
        ([1 / 3, 2 / 3], 0.667, 2 / 3),
        ([1 / 3, 2 / 3], "0,33", 1 / 3),
        ([1 / 3, 2 / 3], np.float32(1 / 3), 1 / 3),
        ([10**4.5, 10**5.5], "3.16E+04", 10**4.5),
        ([0.1, 0.2], Decimal("0.2"), 0.2),
        ([-1.5, 1.5], "\N{MINUS SIGN}1.5", -1.5),
        ([2**63 + 5, 7], "9.22337203685478E+18", 2**63 + 5),
        ([2**63, 2**63 + 1], str(2**63 + 1), 2**63 + 1),
        ([1, math.inf], "Inf", math.inf),
        ([None, 5], math.nan, None),
        ([None, 5], "", None),
        ([None, 5], "none", None),
        (["", "x"], None, ""),
        (["NA", "K"], math.nan, "NA"),
        (list(Metal), "Metal.TIN", Metal.TIN),
        (list(Metal), "Sn", Metal.TIN),
        (range(0, 10**7, 5), "1 000 005", 1_000_005),
        (Integer(-5, 5), "-3.0", -3),
        (Real(0, 1), "1e-1", 0.1),
        (Real(0, 1), 1, 1.0),
        (Real(1 / 3, 2 / 3), 0.6667, 2 / 3),
        (Real(0, 10), "1.250", 1.25),
        (Integer(0, 5000), "1,200", 1200),
        (["1,250", "2,500"], "1,250", "1,250"),
        (["1,2", "1,4"], 1.4, "1,4"),
        (Real(0, 2000), "1\u2019250.5", 1250.5),
        (Real(0, 9, step=1 / 3), "0.67", 2 / 3),
        ([False, True], "WAHR", True),
        (["true", "false"], "Faux", "false"),
        (Real(0, 10), "2,5 %", 2.5),
        (Real(0, 1), "35%", 0.35),
        (["5%", "10%"], "5.00%", "5%"),
        (DAYS, datetime(2024, 5, 2), DAYS[1]),
        (DAYS, np.datetime64("2024-05-02T00:00:00", "ns"), DAYS[1]),
        (DAYS, "2024-05-02 00:00:00", DAYS[1]),
        (DAYS, "02.05.24", DAYS[1]),
        (DAYS, "2-May-24", DAYS[1]),
        (DAYS, 45414, DAYS[1]),
        (Real(0, 99), "\uff13\uff0e\uff15", 3.5),
        (DAYS, "5/13/2024 0:00", DAYS[2]),
        (["2024-05-01", "2024-05-02"], datetime(2024, 5, 2), "2024-05-02"),
        ([datetime(2024, 5, 2), None], date(2024, 5, 2), datetime(2024, 5, 2)),
        (["1:1", "1:2"], time(1, 2), "1:2"),
    ],
    ids=str,
)
def test_what_a_cell_means(choices, cell, meant):
    found = one(choices, cell)
    assert (found, type(found)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("choices", "cell", "message"),
    [
        (["water", "ethanol", "oil"], "ethanl", r"'ethanl' is not a choice; .* are \['ethanol'\]"),
        (["water", "oil"], "zzz", r"none of the choices \('water', 'oil'\)"),
        (["Co", "CO"], "co", r"could be any of \['Co', 'CO'\]"),
        (["1.1", "1.10"], 1.1, "could be any of"),
        ([None, "None"], math.nan, "could be any of"),
        ([0.3331, 0.3329], 0.333, "could be any of"),
        ([1, 1000], "1,000", "could be 1 or 1000"),
        ([0.1, 0.25, 0.5], 0.3, r"the nearest are \[0.25, 0.5\]"),
        ([0.1, 0.2], 0.1004, "not a choice"),
        ([1004, 2000], 1000, "not a choice"),
        ([1e-9, 1], 0, "not a choice"),
        ([1, 2], "TRUE", "none of the choices"),
        (["NA", "K"], "", "the cell is empty"),
        ([1, 2], math.nan, "the cell is empty"),
        (range(10**7), 2.5, r"the nearest are \[2, 3\]"),
        (Integer(1, 5), 2.5, "2.5 is not a whole number from 1 to 5"),
        (Integer(1, 5), 6, "6 is not a whole number from 1 to 5"),
        (Real(0, 1), 1.001, "1.001 is not a number from 0.0 to 1.0"),
        (Real(0, 1), 10**400, "is not a number from"),
        (Real(0, 1), None, "the cell is empty"),
        (Real(0, 1), True, "True is not a number"),
        (Real(1e-9, 1, log=True), 0, "is not a number from"),
        (Real(0, 2000), "1,250", "could be 1.25 or 1250"),
        (Real(0, 1000), "1,200", "could be 1.2 or 1200"),
        (Integer(0, 500), "1,000", "could be 1 or 1000"),
        ([1, 10, 100], "1,000", "could be 1 or 1000"),
        (Real(0, 1), "0.5%", "or a hundredth of it"),
        (Real(6, 8, step=0.1), 7.23, r"between the two steps \[7.2, 7.3\]: use a finer step"),
        (DAYS, datetime(2024, 5, 2, 9, 30), "not a choice|none of the choices"),
        (DAYS, "2024-02-31", "not a choice|none of the choices"),
        ([date(2024, 5, 1), date(2024, 1, 5)], "1/5/2024", "could be any of"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_cell_that_means_no_one_choice(choices, cell, message):
    with pytest.raises(ValueError, match=f"row 0 .* column 'v': .*{message}"):
        one(choices, cell)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"a": [1, 1, 9, 8], "bee": [1] * 4}, "row 2 .* column 'a': 9 is not a choice"),
        ({"a": [1], "be": [1]}, "no column for variable 'bee'.* the nearest is 'be'"),
        ({"a;bee": ["1;1"]}, "no column for variable 'a': its columns are .'a;bee'."),
        ({"a": [2], "bee": [1]}, "no column for variable 'c'"),
        ({"a": [1], "Bee": [1], "BEE": [2]}, "several columns for variable 'bee'"),
        ({"a": [1, 2], "bee": [1]}, "differ in length: {'a': 2, 'bee': 1}"),
        ({"a": [1, 2], "bee": 1}, "no column for variable 'bee'"),
        ([{"a": 1, "bee": 1}, {"a": "", "bee": None}], "row 1 .* column 'a': the cell is empty"),
        ([{"a": 1, "bee": 1}, {"a": 1}], "row 1 .* column 'bee': the cell is empty"),
        (np.zeros((2, 3), int), "row 0 .* not a dict. For value indices use tell"),
        pytest.param(io.StringIO("a,bee"), "the path of a file, not <_io", id="open"),
        (None, "must be a list of points"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_tables(points, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read_points(Space({"a": [1, 2], "bee": [1, 2], "c": When("a", [2], [5, 6])}), points)


def test_an_inactive_variable_needs_no_column_and_may_hold_anything():
    space = Space({"a": [1, 2], "c": When("a", [2], [5, 6])})
    for table in {"a": [1, 1]}, {"a": [1, 1], "c": [6, "-"]}:
        assert read_points(space, table).tolist() == [[0, 0], [0, 0]]


def test_names_that_differ_only_in_case_keep_their_columns():
    space = Space({"c": [0, 1], "C": [0, 1], 7: [0, 1]})
    assert read_points(space, {"C": [1], " c": [0], "7": [1]}).tolist() == [[0, 1, 1]]


def test_missing_values_are_failures():
    cells = [1, " 2.5", "1,5", "1,234.5", Decimal(3), np.array([4]), "-inf", True]
    assert read_values(cells, 8).tolist() == [1, 2.5, 1.5, 1234.5, 3, 4, -math.inf, 1]
    for cell in (
        None,
        math.nan,
        "",
        " ",
        "NA",
        "#DIV/0!",
        "#WERT!",
        "Failed",
        "#NAME?",
        np.ma.masked,
    ):
        assert np.isnan(read_values([cell], 1)).all()
        assert np.isnan(read_values(cell, 1)).all()
    assert read_values(7, 1).tolist() == read_values(np.array([[7]]), 1).tolist() == [7]
    np.testing.assert_array_equal(read_values(np.ma.array([1, 2], mask=[0, 1]), 2), [1, math.nan])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_values_from_frames(library):
    module = pytest.importorskip(library)
    frame = module.DataFrame({"y": [1, None, 3]})
    forms = [frame, frame["y"], *([frame["y"].astype("Int64")] if library == "pandas" else [])]
    for form in forms:
        np.testing.assert_array_equal(read_values(form, 3), [1, math.nan, 3])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, "high"], "row 1 of values .* 'high', not a number. Write 'failed'"),
        ([1, "1,250"], "row 1 .* could be 1.25 or 1250"),
        ([1, 2j], "row 1 .* not a number"),
        ([1, [2, 3]], "row 1 .* not a number"),
        ([1], "2 points, but 1 values"),
        ({"a": 1, "b": 2}, "one column"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read_values(values, 2)

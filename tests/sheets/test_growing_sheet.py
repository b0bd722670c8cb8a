"""A laboratory keeps one sheet, adds to it, corrects it, and reads it again."""

import numpy as np
import pytest
from support import every_method, make, reloaded, rugged

import mveda

pytestmark = pytest.mark.filterwarnings("ignore:.*several different values")
SPACE = {"k": range(20)}


@pytest.fixture
def read(tmp_path):
    def observe(optimizer, rows, name="sheet.csv", header="k,y", values="y", **keywords):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines))
        optimizer.observe(tmp_path / name, values, **keywords)
        return optimizer.result.evaluations["value"].tolist()

    return observe


def new(**arguments):
    return mveda.AutoEDA(SPACE, direction="maximize", rng=1, **arguments)


ROWS = [(1, 64), (2, 825), (3, 0.1 + 0.2)]
VALUES = [value for _, value in ROWS]


def test_a_file_or_a_copy_adds_nothing_twice(read, tmp_path):
    optimizer = new()
    assert read(optimizer, ROWS) == read(optimizer, ROWS) == VALUES
    optimizer = reloaded(optimizer, tmp_path / "state")
    assert read(optimizer, ROWS) == read(optimizer, ROWS[::-1], "copy.csv") == VALUES
    assert read(optimizer, [(3, 0.3), (1, "64.0")], "excerpt.csv") == VALUES
    assert str(tmp_path).encode() not in (tmp_path / "state").read_bytes()


@pytest.mark.parametrize("names", [["sheet.csv"] * 3, ["1.csv", "2.csv", "3.csv"]])
def test_a_growing_sheet_adds_its_new_rows_and_true_replicates(names, read):
    optimizer, rows = new(), [*ROWS, (1, 64), (2, 80), (1, 64), (9, 1)]
    for name, count in zip(names, [3, 5, 7], strict=True):
        assert read(optimizer, rows[:count], name) == [value for _, value in rows[:count]]


def test_another_plate_may_repeat_a_row_and_a_merged_file_adds_nothing(read):
    optimizer, second = new(), [(1, 64), (2, 70), (7, 5)]
    read(optimizer, ROWS, "1.csv")
    assert read(optimizer, second, "2.csv") == [*VALUES, 64, 70, 5]
    assert len(read(optimizer, ROWS + second, "all.csv")) == 6


def test_frames_and_lists_are_told_as_they_are():
    optimizer = new()
    for _ in range(2):
        optimizer.observe({"k": [1, 2], "y": [5, None]}, "y")
    assert optimizer.result.evaluations["status"].tolist() == ["ok", "failed"] * 2


@pytest.mark.parametrize("name", ["sheet.csv", "copy.csv"])
def test_a_changed_result_is_refused_until_replace_says_what_it_is(name, read):
    mended = [ROWS[0], (2, 82.5), ROWS[2], (4, 70)]
    for replace, meant in (True, [64, 82.5, VALUES[2], 70]), (False, [*VALUES, 82.5, 70]):
        optimizer = new()
        read(optimizer, ROWS)
        with pytest.raises(ValueError, match=r"line 3 of .* has changed.* replace=True"):
            read(optimizer, mended, name)
        assert optimizer.result.nfev == 3
        assert read(optimizer, mended, name, replace=replace) == meant
        assert read(optimizer, mended, name) == meant
        assert read(optimizer, [*mended, (2, 81)], name) == [*meant, 81]


def test_a_setting_or_a_failure_can_be_corrected(read):
    optimizer, mended = new(), [ROWS[0], (12, 825), ROWS[2]]
    read(optimizer, ROWS)
    with pytest.raises(ValueError, match=r"line 3 of .* has changed"):
        read(optimizer, mended)
    read(optimizer, mended, replace=True)
    assert (optimizer.result.x, optimizer.result.nfev) == ({"k": 12}, 3)
    read(optimizer, [ROWS[0], (12, "failed"), ROWS[2]], replace=True)
    assert (optimizer.result.x, optimizer.result.fun) == ({"k": 1}, 64)


@every_method
def test_a_correction_leaves_no_trace_in_the_search(method, read, tmp_path):
    points = np.random.default_rng(0).integers(5, size=(63, 12))
    header = ",".join([*(f"x{i}" for i in range(12)), "y"])
    rows = np.column_stack([points, rugged(points)])
    mistyped = rows.copy()
    mistyped[5, -1] = -825
    optimizer, clean = make(method), make(method)
    read(optimizer, mistyped, header=header)
    optimizer = reloaded(optimizer, tmp_path / "state")
    assert read(optimizer, rows, header=header, replace=True) == read(clean, rows, header=header)
    for field in "x", "fun", "found_at", "history", "frequencies":
        np.testing.assert_equal(getattr(optimizer.result, field), getattr(clean.result, field))
    np.testing.assert_array_equal(optimizer.ask(8), clean.ask(8))


def test_a_correction_reaches_the_front_and_the_estimates(read):
    optimizer = mveda.AutoEDA(SPACE, objectives={"y": "maximize", "cost": "minimize"})
    rows = [[k, k, k, f"A{k}"] for k in range(12)]
    read(optimizer, [*rows[:3], [3, 825, 3, "A3"], *rows[4:]], header="k,y,cost,well", values=None)
    assert optimizer.result.front["k"].tolist() == [3, 2, 1, 0]
    read(optimizer, rows, header="k,y,cost,well", values=None, replace=True)
    assert optimizer.result.front["well"] == [row[3] for row in rows[::-1]]
    assert optimizer.result.predict({"k": 3})["value"] == pytest.approx(3, abs=0.5)


def test_a_model_that_cannot_start_over_refuses_a_correction(read):
    optimizer = mveda.CGA(SPACE, 10, frequencies=np.full((1, 20), 0.05))
    read(optimizer, ROWS)
    with pytest.raises(ValueError, match="cannot unlearn"):
        read(optimizer, [(1, 0), (9, 9)], replace=True)
    assert read(optimizer, ROWS) == VALUES


def test_kept_cells_fill_gaps_and_are_overwritten_only_by_replace(read):
    optimizer = new()
    read(optimizer, [(1, 5, "dark"), (2, 6, "")], header="k,y,note")
    for replace, first in (None, "dark"), (True, "brown"):
        read(optimizer, [(1, 5, "brown"), (2, 6, "clear")], header="k,y,note", replace=replace)
        assert optimizer.result.evaluations["note"] == [first, "clear"]


def test_an_empty_result_stays_pending_and_a_failure_is_written_out(read):
    optimizer = new()
    plate = [point["k"] for point in optimizer.suggest(12)]
    results = [1, 2, 3, "NA", "failed", "#DIV/0!"]
    read(optimizer, zip(plate, results + [""] * 6, strict=True))
    assert [point["k"] for point in optimizer.pending] == plate[6:]
    read(optimizer, zip(plate, [*results, *range(6)], strict=True))
    assert optimizer.pending == []
    statuses = ["ok"] * 3 + ["failed"] * 3 + ["ok"] * 6
    assert optimizer.result.evaluations["status"].tolist() == statuses


def test_a_row_waits_for_all_its_results_unless_one_has_failed(read):
    optimizer = mveda.AutoEDA(SPACE, objectives={"y": "maximize"}, require={"pure": (9, None)})
    read(optimizer, [(1, 5, ""), (2, "failed", ""), (3, 5, 9)], header="k,y,pure", values=None)
    assert optimizer.result.evaluations["k"].tolist() == [2, 3]


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("is_growing", [False, True])
def test_points_that_are_pending_again_are_measured_again(is_growing, noise, read):
    optimizer, rows, told = make("random", {"k": range(6)}), [], []
    for turn in range(12):
        plate = [(point["k"], point["k"] + noise * turn) for point in optimizer.suggest(4)]
        rows = rows if is_growing else []
        assert read(optimizer, rows + [(k, "") for k, _ in plate]) == told
        assert len(read(optimizer, rows + plate[:2] + [(k, "") for k, _ in plate[2:]])) > len(told)
        rows, told = rows + plate, told + [value for _, value in plate]
        assert read(optimizer, rows) == read(optimizer, rows) == told
        assert optimizer.pending == []


def test_a_result_that_is_typed_over_is_new_if_its_point_is_pending_again(read):
    optimizer = make("random", SPACE)
    read(optimizer, ROWS)
    optimizer.suggest(1, fixed={"k": 2})
    assert read(optimizer, ROWS) == VALUES
    assert read(optimizer, [ROWS[0], (2, 80), ROWS[2]]) == [*VALUES, 80]


def replicating(size):
    return mveda.AutoEDA({"k": range(size)}, direction="maximize", noisy=True, rng=1)


def test_an_empty_row_keeps_its_pending_point_from_a_correction(read):
    optimizer, rows = replicating(3), [(0, 825), (1, 90), (2, 30)]
    read(optimizer, rows)
    rows += [(point["k"], "") for point in optimizer.suggest(12)]
    assert read(optimizer, [(0, 82.5), *rows[1:]], replace=True) == [82.5, 90, 30]
    assert read(optimizer, [(0, 82.5), *rows[1:3]], "copy.csv") == [82.5, 90, 30]
    assert len(optimizer.pending) == 12


def test_a_result_that_was_cleared_is_refused(read):
    optimizer, cleared = new(), [ROWS[0], (2, ""), ROWS[2]]
    read(optimizer, ROWS)
    for replace in None, True:
        with pytest.raises(ValueError, match="evaluation 2 is empty now"):
            read(optimizer, cleared, replace=replace)
    assert read(optimizer, cleared, replace=False) == read(optimizer, cleared) == VALUES


@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        ([*ROWS, (5, "failed")], [*ROWS, (6, "failed")], "sheet.csv"),
        (ROWS, [(k + 10, y) for k, y in ROWS], "sheet.csv"),
        (ROWS, [(k, y / 10) for k, y in ROWS], "other unit.csv"),
    ],
)
def test_a_correction_may_concern_a_failure_or_a_whole_column(before, after, name, read):
    optimizer = new()
    read(optimizer, before)
    assert read(optimizer, after, name, replace=True)[:3] == [y for _, y in after[:3]]
    assert optimizer.result.evaluations["k"].tolist() == [k for k, _ in after]


def test_a_corrected_setting_may_switch_another_variable_on(read):
    space = {"metal": ["none", "Pd"], "load": mveda.When("metal", ["Pd"], [1, 2])}
    optimizer, header = mveda.AutoEDA(space), "metal,load,y"
    read(optimizer, [("Pd", 1, 5), ("none", "", 90)], header=header)
    with pytest.raises(ValueError, match="since it was read as evaluation 2"):
        read(optimizer, [("Pd", 1, 5), ("Pd", 2, 90)], header=header)


@pytest.mark.parametrize("name", ["sheet.csv", "export.csv"])
def test_a_sheet_that_is_saved_with_fewer_digits_never_counts_twice(name, read):
    optimizer = mveda.AutoEDA({"a": mveda.Real(20, 120), "b": mveda.Real(20, 120)}, rng=1)
    rows = [(x["a"], x["b"], x["a"] / 3) for x in optimizer.suggest(6)]
    read(optimizer, rows, header="a,b,y")
    with pytest.raises(ValueError, match="so have 5 more rows"):
        read(optimizer, np.round(rows, 1).tolist(), name, header="a,b,y")


@pytest.mark.parametrize("control", [[0, 0], [0, 1]])
def test_each_plate_under_one_name_may_have_a_control_well(control, read):
    optimizer = replicating(20)
    for value in control:
        rows = [(x["k"], 10 + x["k"]) for x in optimizer.suggest(4)]
        read(optimizer, [*rows, (19, value)])
    assert optimizer.result.nfev == 10


def test_the_files_of_two_days_stay_apart(read):
    optimizer, days = new(), {"monday": [(1, 0), (2, 34)], "tuesday": [(1, 0), (2, 36)]}
    for name, rows in days.items():
        read(optimizer, rows, name, replace=False)
    for name, rows in days.items():
        assert read(optimizer, rows, name) == [0, 34, 0, 36]


def test_an_old_copy_adds_nothing_after_a_row_was_measured_again(read, tmp_path):
    optimizer, later = new(), [ROWS[0], (2, 80), ROWS[2]]
    read(optimizer, ROWS, "old.csv")
    read(optimizer, later, "new.csv", replace=False)
    optimizer = reloaded(optimizer, tmp_path / "state")
    assert read(optimizer, ROWS, "old.csv") == read(optimizer, later, "new.csv") == [*VALUES, 80]
    assert read(optimizer, [*later, (2, 70)], "newer.csv") == [*VALUES, 80, 70]


def test_equal_rows_keep_their_own_wells(read):
    optimizer = new()
    read(optimizer, [("A1", 1, 0)], header="well,k,y")
    read(optimizer, [("A4", 1, 0), ("A1", 1, 0)], header="well,k,y")
    assert optimizer.result.evaluations["well"] == ["A1", "A4"]


def test_a_row_with_settings_is_never_taken_for_a_total(read):
    optimizer, header = mveda.AutoEDA({"pool": ["mean", "max"], "k": [3, 5]}), "pool,k,y"
    with pytest.raises(ValueError, match="line 3: it begins with 'sum'"):
        read(optimizer, [("max", 3, 1), ("sum", 3, 99)], header=header)
    with pytest.raises(ValueError, match="line 2"):
        read(optimizer, [("Xfos", "ww", "<5"), ("max", 3, 1)], header=header)
    assert read(optimizer, [("max", 3, 1), ("SD", "", 0.5), ("", "Min", 2)], header=header) == [1]

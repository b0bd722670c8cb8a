"""The study file: its format, its lock, and damage."""

import json
import math
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from study_samples import DATA, first_study, rewritten, second_study

from mveda.experiments import Problem, StudyError, read_study, run_study, summarize
from mveda.problems import OneMax

TESTS = Path(__file__).parents[1]
SAMPLE = DATA / "study-1.csv"
TEXT = SAMPLE.read_text(encoding="utf-8")
HEADER, *LINES = TEXT.splitlines(keepends=True)
RUNS = read_study(SAMPLE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def test_the_sample_of_version_1_is_read():
    run = RUNS[5]
    assert (run.problem, run.method, run.hypothetical_size) == ("OneMax(n=6, r=3)", "cga", 12.5)
    assert (run.seed, run.reached, run.runtime, run.nfev) == (27010017557, True, 21, 22)
    assert run.history == ((1, 3), (5, 4), (9, 5), (21, 6))
    assert (RUNS[10].problem, RUNS[10].algorithm, RUNS[10].target) == ('=größe, "µ"', "007", None)
    assert [summary.censored for summary in summarize(RUNS)] == [2, 2, 1, 0, 2, 2, 2, 2]


def test_the_sample_of_version_2_is_read():
    runs = read_study(DATA / "study-2.csv")
    run = runs[2]
    assert (run.problem, run.method, run.target) == ("größe", "Greedy", 1e4 * math.pi / 7)
    assert (run.seed, run.options) == (9046430348, {"note": "süß", "step": 1 / 30})
    assert (run.x["Lösung"], run.x["layers"], run.fun) == ("'a'", (1,), 2e4 / 3)
    assert (runs[-1].budget, runs[-1].x) == (2**62, (0, 0, 0, 0))


def test_a_study_of_version_1_goes_on_with_the_same_seeds(path):
    path.write_text(HEADER + "".join(LINES[::2]), encoding="utf-8")
    assert [run.seed for run in first_study(path)] == [run.seed for run in RUNS]
    assert {line[:2] for line in path.read_text(encoding="utf-8").splitlines()[1:]} == {"2,"}


def test_an_upgrade_that_fails_loses_nothing(path, monkeypatch):
    def refuse(*paths):
        raise PermissionError

    path.write_bytes(TEXT.encode())
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError):
        first_study(path, more=["random"])
    assert [file.read_bytes() for file in path.parent.iterdir() if file.suffix != ".lock"] == [
        TEXT.encode()
    ]


@pytest.mark.parametrize("sample", ["study-1.csv", "study-2.csv"])
def test_pandas_reads_the_file_and_the_rows(sample, path):
    pandas = pytest.importorskip("pandas")
    runs = read_study(DATA / sample)
    table, rows = pandas.read_csv(DATA / sample), pandas.DataFrame(runs)
    numbers = rows.columns.drop(["problem", "algorithm", "other_parameters", "history", "x"])
    pandas.testing.assert_frame_equal(table[numbers], rows[numbers].astype(table[numbers].dtypes))
    assert pandas.DataFrame(summarize(runs))["runs"].sum() == len(runs)
    table.to_csv(path)
    assert read_study(path) == runs


SECOND = """
import sys
from mveda.experiments import Problem, run_study
run_study(Problem(sum, [3]), "random", repeats=1, budget=1, path=sys.argv[1])
"""


def test_the_lock_holds_while_this_process_reads_the_file(path, child_environment):
    refusals = []

    def looking(x):
        read_study(path), path.read_bytes()
        command = [sys.executable, "-c", SECOND, path]
        refusals.append(subprocess.run(command, env=child_environment, capture_output=True).stderr)
        with pytest.raises(StudyError, match="in use by another running study"):
            second_study(path)
        return 0

    run_study(Problem(looking, [3]), "random", repeats=1, budget=1, path=path)
    assert b"in use by another running study" in refusals[0]
    assert [file.name for file in path.parent.iterdir() if file.suffix != ".lock"] == [path.name]


@pytest.mark.parametrize("name", ["=1+1", "@x", "-a", "1e3", "NA", "None", "'a", 'a,"b";c', "酵素"])
def test_a_name_stays_text(name, path):
    pandas = pytest.importorskip("pandas")
    run_study(Problem(OneMax(3, 2), name=name), "auto", repeats=1, budget=5, path=path)
    (cell,) = pandas.read_csv(path)["problem"]
    assert cell[0] == "'" or cell[0].isalpha()
    assert cell.removeprefix("'") == read_study(path)[0].problem == name


@pytest.mark.parametrize("value", [math.inf, -math.inf, -0.0, 5e-324, 0.1 + 0.2, 1e22])
def test_a_value_is_kept_exactly(value, path):
    run_study(Problem(lambda x: value, [3]), "auto", repeats=1, budget=2, path=path)
    (run,) = read_study(path)
    assert (run.fun, run.history) == (value, ((1, value),))


@pytest.mark.parametrize(("sample", "first"), [("study-1.csv", 8), ("study-2.csv", 2)])
def test_a_file_cut_at_any_byte_keeps_its_whole_rows(sample, first, path):
    header, *lines = (DATA / sample).read_bytes().splitlines(keepends=True)
    data, runs = header + lines[first] + lines[first + 1], read_study(DATA / sample)
    for length in range(len(data)):
        path.write_bytes(data[:length])
        whole = max(data[: length + 1].count(b"\n") - 1, 0)
        assert read_study(path) == runs[first : first + whole]


@pytest.mark.parametrize("tail", [LINES[3][:50], LINES[3][:-3], LINES[3][:50] + "\0" * 99])
def test_a_torn_row_is_replaced(tail, path):
    path.write_bytes((HEADER + "".join(LINES[:3]) + tail).encode())
    runs = first_study(path)
    assert runs[:3] == RUNS[:3]
    assert read_study(path) == runs


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_row_that_is_torn_within_a_character_is_replaced(lost, path):
    data = TEXT.encode()
    path.write_bytes(data[: data.rindex("µ".encode()) + lost])
    runs = first_study(path, repeats=3)
    assert set(read_study(path)) == set(runs)


REFUSED = {
    "not an mveda study": b"name,age\nAda,36\n",
    "newer format version 3": (HEADER + "3,whatever\n").encode(),
    "line 2: its values do not match its check": TEXT.replace(",40,4,", ",40,6,", 1).encode(),
    "line 2: budget cannot be 'x'": TEXT.replace(",40,", ",x,", 1).encode(),
    "damaged in line 3": (HEADER + LINES[0] + "1,a,6\n" + LINES[1]).encode(),
    "line 10: its values do not match": TEXT.encode("ascii", "replace"),
    "damaged in line 2": TEXT.replace("27182212274", "27,182,212,274").encode(),
    "line 3: it has no version": (HEADER + LINES[0] + "\0" * 9 + LINES[1][40:]).encode(),
    "a workbook": b"PK\x03\x04" + bytes(500),
    "0 columns named seed": rewritten(TEXT, lambda row: row[:16] + row[17:]).encode(),
    "2 columns named fun": rewritten(TEXT, lambda row: [*row, row[19]]).encode(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_its_cause_and_changes_nothing(message, path):
    path.write_bytes(REFUSED[message])
    for use in read_study, first_study:
        with pytest.raises(StudyError, match=message):
            use(path)
    assert path.read_bytes() == REFUSED[message]


@pytest.mark.parametrize(
    ("size", "message"), [(2**30 + 1, "above the limit"), (2**28, "longer than the limit")]
)
def test_an_enormous_file_or_line_is_refused_unread(size, message, path):
    path.write_bytes(TEXT.encode())
    os.truncate(path, size)
    tracemalloc.start()
    try:
        with pytest.raises(StudyError, match=message):
            read_study(path)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()
        path.unlink()


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(StudyError, match="not a regular file"):
        read_study(tmp_path)


@pytest.mark.parametrize("replaces", [False, pytest.param(True, id="by renaming")])
def test_a_file_that_is_saved_over_during_the_study_stops_it(replaces, path):
    if replaces and os.name == "nt":
        pytest.skip("Windows does not remove an open file")

    def meddling(x):
        if replaces:
            path.unlink()
        path.write_bytes(TEXT.encode())
        return 0

    with pytest.raises(StudyError, match="something else changed it"):
        run_study(Problem(meddling, [3]), "auto", repeats=1, budget=1, path=path)
    assert read_study(path) == RUNS


@pytest.mark.campaign
def test_a_damaged_file_is_refused_or_read_right(run_python):
    outcomes = json.loads(run_python(TESTS / "scripts" / "fuzz_studies.py", 500))
    assert min(outcomes["refused"], outcomes["read"]) > 100

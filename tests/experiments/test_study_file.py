"""The study file: its format, other programs' copies of it, and damage."""

import csv
import io
import json
import math
import os
import tracemalloc
from pathlib import Path

import pytest

from mveda.experiments import Algorithm, Problem, StudyError, read_study, run_study, summarize
from mveda.problems import OneMax

TESTS = Path(__file__).parents[1]
SAMPLE = TESTS / "data" / "study-1.csv"
TEXT = SAMPLE.read_text(encoding="utf-8")
HEADER, *LINES = TEXT.splitlines(keepends=True)
RUNS = read_study(SAMPLE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def resume(path, repeats=2):
    """The study of the sample."""
    problems = [Problem(OneMax(6, 3), target=6), Problem(sum, [5, 2, 3], name='=größe, "µ"')]
    sizes = {"population_size": 8, "selection_size": 2}
    algorithms = [
        Algorithm("umda", **sizes),
        Algorithm("pbil", name="007", **sizes, learning_rate=0.25, margin=0),
        Algorithm("cga", hypothetical_size=12.5),
        Algorithm("auto", noisy=True),
    ]
    return run_study(problems, algorithms, repeats=repeats, budget=40, seed=1, path=path)


def rewritten(change=lambda row: row, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(map(change, csv.reader(TEXT.splitlines())))
    return text.getvalue()


def test_the_sample_of_version_1_is_read():
    run = RUNS[5]
    assert (run.problem, run.method, run.hypothetical_size) == ("OneMax(n=6, r=3)", "cga", 12.5)
    assert (run.seed, run.reached, run.runtime, run.nfev) == (27010017557, True, 21, 22)
    assert run.history == ((1, 3), (5, 4), (9, 5), (21, 6))
    assert (RUNS[10].problem, RUNS[10].algorithm, RUNS[10].target) == ('=größe, "µ"', "007", None)
    assert [summary.censored for summary in summarize(RUNS)] == [2, 2, 1, 0, 2, 2, 2, 2]


COPIES = {
    "the sample": TEXT.encode(),
    "a byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": rewritten(delimiter="\t").encode("utf-16"),
    "big-endian UTF-16": ("\ufeff" + TEXT).encode("utf-16-be"),
    "decimal commas": rewritten(
        lambda row: [c if c == "0.1.0" else c.replace(".", ",") for c in row], delimiter=";"
    ).encode(),
    "all quoted": rewritten(quoting=csv.QUOTE_ALL).encode(),
    "reversed columns": rewritten(lambda row: row[::-1]).encode(),
    "a column of notes": rewritten(lambda row: [*row, "note"]).encode(),
    "a spreadsheet's flags": TEXT.replace("True", "TRUE").replace("False", "FALSE").encode(),
    "empty rows": (HEADER + "\n" + ",,,\n".join(LINES)).encode(),
    "no last line end": TEXT.rstrip().encode(),
    "joined to itself": (TEXT + TEXT).encode(),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_faithful_copy_is_resumed_and_added_to(copy, path):
    path.write_bytes(COPIES[copy])
    assert resume(path) == RUNS
    assert path.read_bytes() == COPIES[copy]
    grown = resume(path, repeats=3)
    assert path.read_bytes().startswith(COPIES[copy])
    assert len(grown) == 24
    assert set(read_study(path)) == set(grown)


def test_pandas_reads_the_file_and_the_rows(path):
    pandas = pytest.importorskip("pandas")
    table = pandas.read_csv(SAMPLE, converters={"fun": float})
    rows = pandas.DataFrame(RUNS)
    assert list(table.columns) == ["mveda_study", *rows.columns, "check"]
    numbers = rows.columns.drop(["problem", "algorithm", "history"])
    pandas.testing.assert_frame_equal(table[numbers], rows[numbers])
    assert pandas.DataFrame(summarize(RUNS))["censored"].sum() == 13
    table.to_csv(path)
    assert read_study(path) == RUNS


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


def test_a_file_cut_at_any_byte_keeps_its_whole_rows(path):
    data = (HEADER + LINES[8] + LINES[9]).encode()
    for length in range(len(data)):
        path.write_bytes(data[:length])
        whole = max(data[: length + 1].count(b"\n") - 1, 0)
        assert read_study(path) == RUNS[8 : 8 + whole]


@pytest.mark.parametrize("tail", [LINES[3][:50], LINES[3][:-3], LINES[3][:50] + "\0" * 99])
def test_a_torn_row_is_replaced(tail, path):
    path.write_bytes((HEADER + "".join(LINES[:3]) + tail).encode())
    runs = resume(path)
    assert runs[:3] == RUNS[:3]
    assert read_study(path) == runs


REFUSED = {
    "not an mveda study": b"name,age\nAda,36\n",
    "newer format version 2": (HEADER + "2,whatever\n").encode(),
    "line 2: its values do not match its check": TEXT.replace(",40,4,", ",40,6,", 1).encode(),
    "line 2: budget must be an integer .* not 'x'": TEXT.replace(",40,", ",x,", 1).encode(),
    "line 2: n must be an integer from 1 to": TEXT.replace(",6,", f",{10**18},", 1).encode(),
    "line 3: it has 3 cells": (HEADER + LINES[0] + "1,a,6\n" + LINES[1]).encode(),
    "line 10: it is not UTF-8": TEXT.encode("cp1252"),
    "0 columns named seed": rewritten(lambda row: row[:16] + row[17:]).encode(),
    "2 columns named fun": rewritten(lambda row: [*row, row[19]]).encode(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_its_cause_and_changes_nothing(message, path):
    path.write_bytes(REFUSED[message])
    for use in read_study, resume:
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


def test_a_damaged_file_is_refused_or_read_right(run_python):
    outcomes = json.loads(run_python(TESTS / "scripts" / "fuzz_studies.py", 800))
    assert min(outcomes["refused"], outcomes["read"]) > 150

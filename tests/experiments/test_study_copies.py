"""Study files that have passed through spreadsheets, editors and other systems."""

import csv
import decimal
import io
import math
import unicodedata

import pytest
from study_samples import DATA, first_study, rewritten, second_study, whole, with_numbers

from mveda.experiments import Algorithm, Problem, StudyError, read_study, run_study
from mveda.problems import OneMax

SAMPLES = ["study-1.csv", "study-2.csv"]
HEADER = (DATA / "study-2.csv").read_text(encoding="utf-8").split()[0].split(",")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def text_of(sample):
    return (DATA / sample).read_text(encoding="utf-8")


def cut_off(number):
    """Excel drops the digits after the fifteenth when it reads a number."""
    return str(decimal.Context(15, decimal.ROUND_DOWN).create_decimal(repr(number)))


def grouped(separator, point="."):
    marks = str.maketrans({",": separator, ".": point})
    return lambda number: f"{number:,.15g}".translate(marks)


def with_notes(text, note):
    return rewritten(text, lambda row: [*row, "notes" if "check" in row else note])


def lines_of(text):
    return text.splitlines(keepends=True)


COPIES = {
    "the sample": lambda text: text,
    "15 digits": lambda text: with_numbers(text, "{:.15G}".format),
    "15 digits, cut off": lambda text: with_numbers(text, cut_off),
    "15 digits, with exponents": lambda text: with_numbers(text, "{:.14E}".format),
    "decimal commas": lambda text: with_numbers(text, grouped("", ","), delimiter=";"),
    "1,234.5": lambda text: with_numbers(text, grouped(",")),
    "1.234,5": lambda text: with_numbers(text, grouped(".", ","), delimiter=";"),
    "1'234.5": lambda text: with_numbers(text, grouped("'"), delimiter=";"),
    "1 234,5": lambda text: with_numbers(text, grouped("\u202f", ","), delimiter=";"),
    "NFD": lambda text: unicodedata.normalize("NFD", text),
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "bars": lambda text: rewritten(text, delimiter="|"),
    "sep=": lambda text: "\ufeffsep=;\r\n" + rewritten(text, delimiter=";"),
    "titles": lambda text: 'An mveda_study,,\n"Ada, 2 May",,\n\n# 5" of rain\n' + text,
    "a footer": lambda text: text + "\nTotal,,,96\nExported on 2 May",
    "headings in words": lambda text: text.replace("mveda_study", "Mveda Study", 1),
    "all quoted": lambda text: rewritten(text, quoting=1),
    "reversed columns": lambda text: rewritten(text, lambda row: row[::-1]),
    "a column of notes": lambda text: with_notes(text, "note"),
    "notes of two lines": lambda text: with_notes(text, 'see\n"above"'),
    "notes without empty ends": lambda text: with_notes(text, "").replace(",\r", "\r").rstrip(),
    "a spreadsheet's flags": lambda text: text.replace("True", "TRUE").replace("False", "FALSE"),
    "German flags": lambda text: text.replace("True", "WAHR").replace("False", "FALSCH"),
    "gaps as R writes them": lambda text: rewritten(text, lambda row: [c or "NA" for c in row]),
    "spaces that do not break": lambda text: text.replace(" ", "\xa0"),
    "empty rows": lambda text: ",,,\n".join(lines_of(text)),
    "no last line end": lambda text: text.rstrip(),
    "joined to itself": lambda text: 2 * text.encode("utf-8-sig"),
}


def save(path, data):
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path.read_bytes()


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_read_as_the_clean_file(copy, sample, path):
    save(path, COPIES[copy](text_of(sample)))
    assert whole(read_study(path)) == whole(read_study(DATA / sample))


@pytest.mark.parametrize(
    ("sample", "resume"), [("study-1.csv", first_study), ("study-2.csv", second_study)]
)
@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_resumed_and_rewritten_as_a_clean_file(copy, sample, resume, path):
    save(path, COPIES[copy](text_of(sample)))
    runs = read_study(DATA / sample)
    assert resume(path) == runs
    clean = path.read_bytes()
    header, *rows = csv.reader(io.StringIO(clean.decode()))
    assert header[: len(HEADER)] == HEADER
    assert [row[0] for row in rows] == ["2"] * len(runs)
    assert whole(read_study(path)) == whole(runs)
    grown = resume(path, repeats=3)
    assert [file.name for file in path.parent.iterdir() if file.suffix != ".lock"] == [path.name]
    assert 2 * len(grown) == 3 * len(runs)
    assert set(read_study(path)) == set(grown)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le"])
def test_a_copy_that_is_not_utf8_is_refused(encoding, path):
    save(path, text_of("study-2.csv").encode(encoding))
    with pytest.raises(StudyError, match="it is not UTF-8: save it as CSV UTF-8"):
        read_study(path)


def test_what_libreoffice_saved_is_read_as_the_original():
    saved, original = DATA / "study-2-libreoffice.csv", DATA / "study-2.csv"
    assert ",0.333333333333333," in saved.read_text(encoding="utf-8")
    assert whole(read_study(saved)) == whole(read_study(original))


def test_version_2_outlasts_numbers_that_are_saved_as_shown(path):
    def shown(number):
        return f"{number:.0f}" if number.is_integer() and number < 1e11 else f"{number:.6G}"

    save(path, with_numbers(text_of("study-2.csv"), shown))
    assert whole(read_study(path)) == whole(read_study(DATA / "study-2.csv"))


def test_version_1_has_no_exact_copy_of_long_parameters():
    assert read_study(DATA / "study-1-long-numbers.csv")[0].learning_rate == 1 / 3
    with pytest.raises(StudyError, match=r"line 2: .* after an edit or a rounding"):
        read_study(DATA / "study-1-long-numbers-libreoffice.csv")


@pytest.mark.parametrize("edit", [("0.333333333333333", "0.34"), (",4487.98", ",4488.98")])
def test_an_edit_of_a_rounded_number_is_still_found(edit, path):
    rounded = with_numbers(text_of("study-2.csv"), "{:.15G}".format)
    save(path, rounded.replace(*edit, 1))
    with pytest.raises(StudyError, match="line 2: its values do not match its check"):
        read_study(path)


def test_names_keep_the_form_in_which_they_were_given(path):
    apart, joined = (unicodedata.normalize(own, "café") for own in ("NFD", "NFC"))
    problem, algorithm = Problem(OneMax(3, 2), name=apart), Algorithm("random", name=joined)
    runs = run_study(problem, algorithm, repeats=1, budget=5, path=path)
    assert read_study(path) == runs


@pytest.mark.parametrize("value", [1.234, 1234.0, -1234.5, -math.inf])
@pytest.mark.parametrize("marks", [",.", ".,"])
def test_the_check_tells_a_separator_from_a_decimal_mark(value, marks, path):
    run_study(Problem(lambda x: value, [3]), "random", repeats=1, budget=1000, path=path)
    save(path, with_numbers(path.read_text(encoding="utf-8"), grouped(*marks)))
    assert [(run.fun, run.budget) for run in read_study(path)] == [(value, 1000)]


def test_a_rewrite_keeps_the_users_own_columns_and_notes_and_the_files_mode(path):
    pandas = pytest.importorskip("pandas")
    text = rewritten(text_of("study-1.csv"), lambda row: [*row, "x" if "n" in row else "mine"])
    save(path, f"Old cluster\n{text}Checked by Ada\n")
    path.chmod(0o600)
    mode = path.stat().st_mode
    first_study(path, more=["random"])
    table = pandas.read_csv(path)
    assert table["x (own)"].fillna("").tolist() == ["mine"] * 16 + [""] * 4
    assert table["mveda_study"].tolist() == [2] * 20
    assert table["remarks"][0] == "Old cluster; Checked by Ada"
    assert path.stat().st_mode == mode

"""`observe` reads files as people save them, and refuses what it cannot read."""

import csv
import io
import os
import random
import re
import struct
import tracemalloc
import unicodedata
import warnings
import zipfile
from datetime import date, datetime

import pytest

import mveda
from mveda import Integer, Real, When
from mveda._sheets import tables, workbook

pytestmark = pytest.mark.filterwarnings("error")
DAYS = [date(2024, 5, 1), date(2024, 5, 13)]
SPACE = {
    "Lösung": ["water", "Éther", "1,4-dioxane"],
    "day": DAYS,
    "heat": Real(0, 2000),
    "stir": [False, True],
    "rpm": When("stir", [True], Integer(1, 5000)),
}
ROWS = [
    ["well", "Lösung", "day", "heat", "stir", "rpm", "yield"],
    ["A1", "water", DAYS[0], 37.5, True, 1200, 14.4],
    ["A2", "Éther", DAYS[1], 1250, False, None, "failed"],
    ["A3", "1,4-dioxane", DAYS[1], 1310.25, True, 300, -0.5],
]


def text_of(rows=ROWS, spell=lambda cell: cell, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows([map(spell, row) for row in rows])
    return file.getvalue()


def in_german(cell):
    if isinstance(cell, bool):
        return "WAHR" if cell else "FALSCH"
    if isinstance(cell, (int, float)):
        return f"{cell:,}".translate(str.maketrans(",.", ".,"))
    return f"{cell:%d.%m.%Y}" if isinstance(cell, date) else cell


def book_of(*sheets, change=lambda book: None):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def repacked(data, change, method=zipfile.ZIP_DEFLATED):
    """A workbook in whose first sheet the XML has been changed."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", method) as new:
        for name in sorted(old.namelist(), key=lambda name: "sheet1" in name):
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


@pytest.fixture
def observed(tmp_path):
    def observe(data, space=SPACE, values="yield", **keywords):
        path, optimizer = tmp_path / "plate", mveda.AutoEDA(space, rng=1)
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        try:
            optimizer.observe(path, values, **keywords)
        except ValueError:
            assert optimizer.result.nfev == 0
            raise
        table = optimizer.result.evaluations
        names = list(table)[: len(space)]
        rows = zip(*(table[name] for name in [*names, "value"]), strict=True)
        return [[None if cell != cell else cell for cell in row] for row in rows]

    return observe


TEXT, MEANT = text_of(), [[None if x == "failed" else x for x in row[1:]] for row in ROWS[1:]]
GERMAN = text_of(spell=in_german, delimiter=";")
COPIES = {
    "plain": TEXT,
    "German": ("Übersicht;;\n\n" + GERMAN),
    "German with commas": text_of(spell=in_german),
    "tabs": text_of(delimiter="\t"),
    "bars": text_of(delimiter="|"),
    "a byte-order mark": text_of([row[1:] for row in ROWS], quoting=1).encode("utf-8-sig"),
    "an old Mac": text_of(lineterminator="\r"),
    "NFD": unicodedata.normalize("NFD", TEXT),
    "sep=": "sep=;\r\n" + GERMAN,
    "titles": '5" plate,yield\n"Ada, 2 May",,\n\n' + TEXT,
    "other headers": TEXT.replace("yield", "Yield ").replace("Lösung", "LÖSUNG"),
    "a header of two lines": TEXT.replace("well", '"well\nname"'),
    "a row of units": text_of([ROWS[0], ["", "", "", "°C", "", "1/min", "%"], *ROWS[1:]]),
    "empty rows": TEXT.replace("\r\n", "\r\n,,,\r\n  \r\n"),
    "notes": TEXT.replace("A1", '"A1\n""first"""') + "A4,,,,,,\nExported on 2 May",
    "a total that is no point": TEXT + "Total,,,2597.75,,1500,13.9\n,Mean,,865.9,,750,7\n",
    "a separator after each row": re.sub(r"(A.*)\r", r"\1,\r", TEXT),
    "joined": text_of(ROWS[:2]) + text_of(ROWS[:1] + ROWS[2:]),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_read_as_the_clean_file(copy, observed):
    assert observed(COPIES[copy]) == MEANT


def test_a_file_takes_values_of_its_own_and_needs_no_names(observed):
    assert observed("x1,x0\n0,1\n2,0\n", [2, 3], [5, 6]) == [[1, 0, 5], [0, 2, 6]]
    assert observed("0,1\n1,0\n", [2, 3], [5]) == [[1, 0, 5]]


def test_withdraw_takes_a_file(tmp_path):
    optimizer = mveda.AutoEDA(SPACE, rng=1)
    plate = optimizer.suggest(5)
    rows = [list(SPACE)] + [[point.get(name) for name in SPACE] for point in plate[1:]]
    (tmp_path / "plate.csv").write_bytes(text_of(rows).encode())
    optimizer.withdraw(str(tmp_path / "plate.csv"))
    assert optimizer.pending == plate[:1]


REFUSED = {
    "is empty": "",
    "no column for variable 'Lösung': its columns are .'name', 'age'.": "name,age\nAda,36\n",
    "no column for 'yield'.* the nearest is 'Yield \\(%\\)'": "T\n"
    + GERMAN.replace("yield", "Yield (%)"),
    "no column for variable 'heat'": TEXT.replace("heat", "T"),
    "no column for variable 'rpm'": TEXT.replace("rpm", "speed"),
    "several columns for 'yield'": TEXT.replace("well", "yield"),
    "line 3 of .*plate, column 'yield', is '<5', a limit": "T\n" + TEXT.replace("14.4", "<5"),
    "line 2 of .*, column 'heat': the cell is empty": TEXT.replace("37.5", ""),
    "line 2: it has 8 cells, not 7, as when numbers": TEXT.replace("14.4", "14,4"),
    "line 2: it has 9 cells": text_of(ROWS[:2])
    .replace("yield", "yield,note")
    .replace("14.4", "14,4,"),
    ": line 2: a quote is not closed": TEXT.replace("1200", '"1200'),
    "line 2: a quote is not closed": TEXT.replace("A1", '"').replace("A2", '"'),
    "line 3: it is a second header": text_of(ROWS[:2]) + text_of([row[::-1] for row in ROWS]),
    "line 5 of .*'wter' is not a choice": TEXT + "A4,wter,2024-05-01,1,False,,3",
    "line 5: it is longer than the limit": TEXT + "x" * 2**18,
    "more than the limit of 1,048,576 lines": TEXT + "\n" * 2**20,
    "an xls workbook": b"\xd0\xcf\x11\xe0" + bytes(99),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_its_cause(message, observed):
    with pytest.raises(ValueError, match=message):
        observed(REFUSED[message])


@pytest.mark.parametrize("text", ["k;yield\n1;1.250\n", "k\tyield\n1\t1.250\n2\t980\n"])
def test_a_point_that_may_stand_between_thousands_is_refused(text, observed):
    with pytest.raises(ValueError, match=r"could be 1\.25 or 1250"):
        observed(text, {"k": [1, 2]})
    assert observed(re.sub("[;\t]", ",", text), {"k": [1, 2]})[0] == [1, 1.25]


def test_what_is_no_file_or_too_large_is_refused_unread(tmp_path):
    path, optimizer = tmp_path / "plate.csv", mveda.AutoEDA(SPACE)
    with pytest.raises(FileNotFoundError):
        optimizer.observe(path, "yield")
    with pytest.raises(ValueError, match="not a regular file"):
        optimizer.observe(tmp_path, "yield")
    path.write_text(TEXT, "utf-8")
    os.truncate(path, tables.LARGEST_FILE + 1)
    with pytest.raises(ValueError, match="above the limit of 67,108,864"):
        optimizer.observe(path, "yield")


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(observed):
    moved = [["Plate 1"], [], *([None, *row] for row in ROWS), [], ["Ada"]]
    assert observed(book_of([["notes"]], moved)) == MEANT
    assert observed(book_of([list(map(in_german, row)) for row in ROWS])) == MEANT
    with pytest.raises(ValueError, match=r"each of the sheets \['Sheet', 'Sheet1'\]"):
        observed(book_of(ROWS, ROWS))
    hide = lambda book: setattr(book["Sheet1"], "sheet_state", "hidden")  # noqa: E731
    assert observed(book_of(ROWS, ROWS, change=hide)) == MEANT
    with pytest.raises(ValueError, match="no column for 'cost'"):
        observed(book_of([["notes"]], ROWS), values="cost")


def test_dates_are_matched_after_a_trip_through_pandas_and_xlsx():
    frame = pytest.importorskip("pandas").read_excel(io.BytesIO(book_of(ROWS)))
    optimizer = mveda.AutoEDA(SPACE)
    optimizer.observe(frame, "yield")
    assert list(optimizer.result.evaluations["day"]) == [row[2] for row in ROWS[1:]]


def test_a_percentage_in_a_workbook_is_read_as_it_is_shown(observed):
    def format_cells(book):
        book.active["A2"].number_format = book.active["B2"].number_format = "0.0%"
        book.active["B3"].number_format = '0.0" %"'

    data = book_of([["x", "yield"], [0.35, 0.144], [1, 20.5]], change=format_cells)
    assert observed(data, {"x": Real(0, 1)}) == [[0.35, 14.4], [1, 20.5]]


def merged_book(rows, *ranges):
    return book_of(rows, change=lambda book: list(map(book.active.merge_cells, ranges)))


@pytest.mark.parametrize(
    ("cells", "row"), [("C2:C3", 3), ("A3:A4", 4), ("B2:C2", 2), ("A2:B3", 2), ("C3:D4", 4)]
)
def test_merged_cells_that_are_read_are_refused(cells, row, observed):
    data = merged_book([["a", "b", "yield"], [1, 1, 5], [1, 2, 6], [2, 2, 7]], cells)
    with pytest.raises(ValueError, match=f"row {row}: the cells {cells} are merged"):
        observed(data, {"a": [1, 2], "b": [1, 2]})


def test_merged_titles_headers_notes_and_other_columns_do_no_harm(observed):
    rows = [["Plate 1"], ["day", "k", "yield"], [], ["Monday", 1, 5], [None, 2, 6], ["by Ada"]]
    data = merged_book(rows, "A1:C1", "B2:B3", "C2:C3", "A4:A5", "C4:D4", "A6:C7")
    assert observed(data, {"k": [1, 2]}) == [[1, 5], [2, 6]]


def test_a_formula_needs_its_result(observed):
    data = book_of([["k", "yield"], [1, "=2*3"]])
    with pytest.raises(ValueError, match=r"row 2 of .*a formula without a result"):
        observed(data, {"k": [1]})
    failed = [[1, None]]
    for kind, result, meant in (b"n", b"6", [[1, 6]]), (b"str", b"", []), (b"e", b"#REF!", failed):
        cell = b'<c r="B2" t="%s"><f>2*3</f><v>%s</v></c>' % (kind, result)
        saved = repacked(data, lambda xml, cell=cell: re.sub(b'<c r="B2".*?</c>', cell, xml))
        assert observed(saved, {"k": [1]}) == meant


def test_a_wrong_dimension_cuts_no_rows_off(observed):
    data = repacked(book_of(ROWS), lambda xml: xml.replace(b'"A1:G4"', b'"A1:B2"'))
    assert observed(data) == MEANT


@pytest.mark.parametrize("is_declared", [True, False])
def test_a_workbook_that_unpacks_too_far_is_refused_unread(is_declared, observed):
    data = bytearray(repacked(book_of(ROWS), lambda xml: xml + b" " * tables.LARGEST_FILE))
    if not is_declared:
        struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 1000)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="unpacks to more" if is_declared else "Bad CRC"):
            observed(bytes(data))
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'<row r="4"', b'<row r="4000000000"', "more than the limit of"),
        (b'<c r="G4"', b'<c r="XFD4"', "more than the limit of"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet', "entities"),
        (b"</sheetData>", b"", "as an xlsx workbook"),
    ],
)
def test_a_workbook_that_is_vast_or_damaged_is_refused(old, new, message, observed, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 1000)
    with pytest.raises(ValueError, match=message):
        observed(repacked(book_of(ROWS), lambda xml: xml.replace(old, new)))


def test_another_compression_is_refused(observed):
    pytest.importorskip("bz2")
    with pytest.raises(ValueError, match="compressed in a way"):
        observed(repacked(book_of(ROWS), bytes, zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_damaged_file_is_read_or_refused(kind, observed):
    chance, refusals = random.Random(0), 0

    def damaged(data):
        start = chance.randrange(len(data))
        odd = chance.choice([b"", b'"', b";", b"\0", b"\n", b"9e999", chance.randbytes(2)])
        return data[:start] + odd + data[start + chance.choice([0, 1, 9]) :]

    data = GERMAN.encode() if kind == "csv" else book_of(ROWS)
    for _ in range(100):
        try:
            with warnings.catch_warnings(action="ignore"):
                observed(damaged(data) if kind == "csv" else repacked(data, damaged))
        except ValueError as error:
            refusals += "plate" in str(error)
    assert 20 < refusals < 100


CYCLODEXTRINS = {"host": ["α-CD", "β-CD", "γ-CD"]}  # noqa: RUF001


@pytest.mark.parametrize("encoding", ["cp1253", "utf-16", "utf-16-le", "utf-32"])
def test_another_encoding_is_read_only_if_it_is_named(encoding, observed, tmp_path):
    data = "host;yield\nβ-CD;1\n".encode(encoding)
    with pytest.raises(ValueError, match=r"it is not UTF-8.* encoding="):
        observed(data, CYCLODEXTRINS)
    assert observed(data, CYCLODEXTRINS, encoding=encoding) == [["β-CD", 1]]
    optimizer = mveda.AutoEDA(CYCLODEXTRINS)
    optimizer.suggest(3)
    optimizer.withdraw(tmp_path / "plate", encoding=encoding)
    assert {"host": "β-CD"} not in optimizer.pending


@pytest.mark.parametrize("label", ["SD", "Min", "Max"])
def test_initials_drop_no_row(label, observed):
    text = f"by,x,yield\nAL,1,2\n{label},2,3\n"
    assert observed(text, {"x": [1, 2]}) == [[1, 2], [2, 3]]


@pytest.mark.parametrize("footer", ["Mean,0.4,3", "Total:,0.8,6", "Max,0.5,4"])
def test_a_point_that_may_be_a_total_is_refused(footer, observed):
    with pytest.raises(ValueError, match=r"line 4: .* may be a total"):
        observed(f"well,x,yield\nA1,0.5,2\nA2,0.3,4\n{footer}\n", {"x": Real(0, 1)})


def test_a_result_without_any_setting_is_a_note_with_a_warning(observed):
    with pytest.warns(UserWarning, match="line 3 has a result but no setting"):
        assert observed("well,x,yield\nA1,0.5,2\nblank,,0.1\n", {"x": Real(0, 1)}) == [[0.5, 2]]


def test_a_choice_is_no_note(observed):
    found = observed("pool,yield\nmean,1\nmax,1\n,2\n", {"pool": ["mean", "max", None]})
    assert found == [["mean", 1], ["max", 1], [None, 2]]


def test_predict_has_a_row_for_each_point_of_a_file(tmp_path):
    result = mveda.minimize(lambda point: point["x"], {"x": Real(0, 1)}, budget=20, rng=1)
    text = "case,x\nlow,0.1\nmedian,0.5\nmin,0\nmax,1\n"
    (tmp_path / "cases.csv").write_text(text, "utf-16")
    estimates = result.predict(tmp_path / "cases.csv", encoding="utf-16")["value"]
    assert estimates == pytest.approx([0.1, 0.5, 0, 1], abs=0.1)


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        *[([text, "2"], [text, "2"]) for text in ("1E3", "1.10", "007", "None", "5%", "1,4")],
        (["0.5", "-3", "1e-05"], [0.5, -3, 1e-5]),
        ([str(2**60 + 1), ""], [str(2**60 + 1), None]),
    ],
)
def test_kept_cells_stay_as_typed_unless_all_are_plainly_numbers(cells, kept, tmp_path):
    path, optimizer = tmp_path / "plate.csv", mveda.AutoEDA({"k": range(9)})
    path.write_text(text_of([["k", "y", "lot"], *([k, 0.5, x] for k, x in enumerate(cells))]))
    optimizer.observe(path, "y")
    assert list(optimizer.result.evaluations["lot"]) == kept


def with_cell(rows, name, cell):
    pattern = b'<c r="%s".*?</c>' % name
    return repacked(book_of(rows), lambda xml: re.sub(pattern, cell, xml))


@pytest.mark.parametrize("stored", [b"<v>0</v>", b""], ids=["XlsxWriter", "openxlsx"])
def test_a_formula_that_a_program_has_not_calculated_is_refused(stored, observed):
    data = with_cell([["k", "yield"], [1, 5]], b"B2", b'<c r="B2"><f>2*3</f>%s</c>' % stored)
    with pytest.raises(ValueError, match="a formula without a result"):
        observed(data, {"k": [1]})


def test_a_broken_formula_in_another_column_and_an_escaped_line_end_do_no_harm(observed):
    broken = b'<c r="C2"><f t="shared" ref="C2:C3" si="0">"((</f><v>1</v></c>'
    data = with_cell([["k", "yield", "z"], ["water_x000D_", 5, 1]], b"C2", broken)
    assert observed(data, {"k": ["water"]}) == [["water", 5]]


def test_a_number_in_a_workbook_is_never_read_as_text(observed):
    def format_cell(book):
        book.active["B2"].number_format = "0.0%"

    data = book_of([["k", "yield"], [1, 0.12345], [2, "12,5%"]], change=format_cell)
    assert observed(data, {"k": [1, 2]}) == [[1, 12.345], [2, 12.5]]


def test_a_serial_date_goes_by_the_workbooks_epoch(observed):
    days = [date(2020, 4, 30), date(2024, 5, 1)]
    data = book_of(
        [["day", "yield"], [43951, 5]],
        change=lambda book: setattr(book, "epoch", datetime(1904, 1, 1)),
    )
    assert observed(data, {"day": days}) == [[days[1], 5]]


def test_strict_open_xml_is_named(observed):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = b"purl.oclc.org/ooxml/spreadsheetml/main"
    with pytest.raises(ValueError, match="Strict Open XML"):
        observed(repacked(book_of(ROWS), lambda xml: xml.replace(usual, strict)))

"""The cells of an xlsx workbook, through openpyxl, within limits."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

from mveda._extras import import_extra
from mveda._sheets.cells import Percentage

MOST_CELLS = 2**24  # with the empty ones before a row's last
UNCALCULATED = "a formula without a result (open the workbook and save it)"
# A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to do it.
RECALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
REFUSED = {
    b"<!ENTITY": "it defines XML entities, which may unpack to any size",
    b"purl.oclc.org/ooxml/spreadsheetml/main": "it is Strict Open XML; save it as plain xlsx",
    b"application/vnd.oasis.opendocument.spreadsheet": "it is an ods workbook; save it as xlsx",
}

Rows = list[list[Any]]  # with "" for an empty cell


class Covered(str):
    """An empty cell in a merged range, whose first cell alone has a value."""

    span: str


def read(path: str, most_bytes: int, most_rows: int) -> tuple[list[tuple[str, Rows]], datetime]:
    """Each visible sheet's name and rows, and the day that has the serial number 0."""
    openpyxl, pages = import_extra("openpyxl", "excel", "Reading a workbook"), []
    try:
        is_stale = bool(RECALCULATE.search(_checked_parts(path, most_bytes)))
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):  # of styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            room = MOST_CELLS
            for sheet in (own for own in book.worksheets if own.sheet_state == "visible"):
                sheet.reset_dimensions()  # programs declare wrong ones, which would cut rows off
                rows: Rows = []
                for row in sheet.iter_rows():
                    rows.append([_shown(cell, openpyxl.utils.escape.unescape) for cell in row])
                    room = _left(room - len(row), most_rows - len(rows))
                for span, mark in _gaps(sheet, is_stale):
                    room = _mark(rows, openpyxl.utils.range_boundaries(span), mark, room)
                pages.append((sheet.title, rows))
    except Exception as cause:  # openpyxl raises errors of any kind for a damaged file
        raise ValueError(f"it cannot be read as an xlsx workbook: {cause}") from None
    return pages, book.epoch


def _checked_parts(path: str, most_bytes: int) -> bytes:
    """The archive's parts, end to end. None is read past the size that it declares."""
    if not zipfile.is_zipfile(path):
        raise ValueError("it is an xls workbook, has a password or is cut short")
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > most_bytes:
            raise ValueError(f"it unpacks to more than the limit of {most_bytes:,} bytes")
        if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts):
            raise ValueError("it is compressed in a way that no spreadsheet uses")
        contents = b"".join(archive.open(part).read(part.file_size) for part in parts)
    for sign, cause in REFUSED.items():
        if sign in contents.replace(b"\0", b""):  # also in UTF-16
            raise ValueError(cause)
    return contents


def _shown(cell: Any, unescape: Any) -> Any:
    value = cell.value
    if value is None or isinstance(value, str):
        return unescape(value or "").strip()
    # A percentage is read as it is shown, and so as in the same sheet saved as CSV.
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
        return Percentage(Decimal(repr(value)).scaleb(2))
    return value


def _gaps(sheet: Any, is_stale: bool) -> Iterator[tuple[str, str]]:
    """The formulas without a result and the merged ranges, which a read-only sheet hides."""
    with sheet._get_source() as source:
        for _, element in ElementTree.iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                covered = Covered()
                covered.span = element.attrib["ref"]
                yield covered.span, covered
            elif tag == "c" and element.find("{*}f") is not None:
                stored, is_text = element.findtext("{*}v"), element.get("t") in ("str", "inlineStr")
                if (stored == "0" and is_stale) or not (stored or is_text):
                    yield element.attrib["r"], UNCALCULATED
            elif tag == "row":
                element.clear()


def _mark(rows: Rows, bounds: tuple[int, ...], mark: str, room: int) -> int:
    left, top, right, bottom = bounds
    for number, row in enumerate(rows[top - 1 : bottom], top):
        room = _left(room - right + min(left - 1, len(row)), 0)
        row += [""] * (right - len(row))
        first = left if isinstance(mark, Covered) and number == top else left - 1
        row[first:right] = [mark] * (right - first)
    return room


def _left(cells: int, rows: int) -> int:
    if min(cells, rows) < 0:
        raise ValueError("it has more than the limit of rows or cells")
    return cells

"""The rows of an xlsx workbook, through openpyxl, within limits."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any, NamedTuple

from mveda._extras import import_extra
from mveda._sheets.cells import SPREADSHEET_DIGITS

MOST_CELLS = 2**24  # with the empty ones before a row's last
MOST_PARTS = 10_000
FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref\s*=\s*["']([A-Z]+\d+:[A-Z]+\d+)""")
UNCALCULATED = "a formula without a result (open the workbook and save it)"


class Merged(NamedTuple):
    """A range whose first cell alone has a value. Columns and rows count from 1."""

    name: str
    left: int
    top: int
    right: int
    bottom: int


def sheets(
    data: bytes, path: str, most_bytes: int, most_rows: int
) -> dict[str, tuple[Iterator[list[Any]], Iterator[Merged]]]:
    """Each visible sheet's rows, with "" for an empty cell, and merged ranges, read on demand."""
    if not data.startswith(b"PK"):
        raise ValueError(f"{path} is an xls workbook, or has a password: save it as xlsx or CSV")
    load = import_extra("openpyxl", "excel", "Reading a workbook").load_workbook
    with _reading(path):
        unpacked = _unpacked(data, most_bytes)
        # Only a second reading tells an empty cell from a formula that was never calculated.
        modes = [True, False] if FORMULA.search(unpacked) else [True]
        books = [
            load(io.BytesIO(unpacked), read_only=True, data_only=mode, keep_links=False)
            for mode in modes
        ]
    cells_left = MOST_CELLS

    def rows(sheet: Any, formulas: Any = None) -> Iterator[list[Any]]:
        nonlocal cells_left
        written = _rows(formulas) if formulas else repeat(())
        with _reading(path):
            for count, (row, raw) in enumerate(zip(_rows(sheet), written, strict=False)):
                cells_left -= len(row) + 1
                if count >= most_rows or cells_left < 0:
                    raise ValueError(
                        f"it has more than the limit of {most_rows:,} rows or {MOST_CELLS:,} cells"
                    )
                yield list(map(_shown, row, raw or row))

    return {
        own[0].title: (rows(*own), _merged(own[0], path))
        for own in zip(*(book.worksheets for book in books), strict=True)
        if own[0].sheet_state == "visible"
    }


@contextmanager
def _reading(path: str) -> Iterator[None]:
    """openpyxl raises errors of any kind for a damaged file."""
    try:
        yield
    except Exception as cause:
        raise ValueError(f"cannot read {path} as an xlsx workbook: {cause}") from None


def _unpacked(data: bytes, most_bytes: int) -> bytes:
    """The same archive without compression. No part is read past the size that it declares."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as stored:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > most_bytes or len(parts) > MOST_PARTS:
            raise ValueError(
                f"it unpacks to more than the limit of {most_bytes:,} bytes or {MOST_PARTS:,} parts"
            )
        if "[Content_Types].xml" not in archive.namelist():
            raise ValueError("it is another kind of archive; save the sheet as xlsx or CSV")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is compressed in a way that no spreadsheet uses")
            with archive.open(part) as file:
                contents = file.read(part.file_size)
            if b"<!ENTITY" in contents.replace(b"\0", b""):  # also in UTF-16
                raise ValueError("it defines XML entities, which may unpack to any size")
            stored.writestr(part.filename, contents)
    return copy.getvalue()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # programs declare wrong ones, which would cut rows off
    yield from sheet.iter_rows()


def _merged(sheet: Any, path: str) -> Iterator[Merged]:
    """A read-only sheet does not list them."""
    bounds = import_extra("openpyxl", "excel", "Reading a workbook").utils.range_boundaries
    with _reading(path), sheet._get_source() as source:
        for match in MERGED.finditer(source.read()):
            name = match[1].decode()
            yield Merged(name, *bounds(name))


def _shown(cell: Any, written: Any) -> Any:
    value = cell.value
    if value is None:
        return UNCALCULATED if (cell.data_type, written.data_type) == ("n", "f") else ""
    if isinstance(value, str):
        return value.strip()
    # A percentage is read as it is shown, and so as in the same sheet saved as CSV.
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
        return f"{100 * value:.{SPREADSHEET_DIGITS}g}%"
    return value

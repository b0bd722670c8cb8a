"""The header and the rows of a CSV file or a workbook, for campaigns and for studies."""

from __future__ import annotations

import csv
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import islice, starmap, tee
from typing import Any, NamedTuple

from mveda._arguments import show
from mveda._sheets import workbook
from mveda._sheets.cells import folded

LONGEST_LINE = 2**17  # characters
MOST_TITLE_ROWS = 100
SEPARATORS = ",;\t|"
EPOCH = datetime(1899, 12, 30)  # the day with the serial number 0, in most workbooks

IsHeader = Callable[[list[Any]], bool]


class Row(NamedTuple):
    number: int  # of its first line
    cells: list[Any]  # "" where one is empty

    def cell(self, k: int) -> Any:
        return self.cells[k] if k < len(self.cells) else ""


class Sheet(NamedTuple):
    """If no row is a header, `header` is empty and `titles` has the rows that were tried."""

    titles: list[Row]
    header: list[Any]
    rows: list[Row]  # all but the empty ones
    separator: str = ""  # a workbook has none
    epoch: datetime = EPOCH

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.number}"

    def repeats_header(self, row: Row, is_header: IsHeader) -> bool:
        """As in files that were joined."""
        if not is_header(row.cells):
            return False
        if list(map(folded, row.cells)) != list(map(folded, self.header)):
            raise ValueError(f"{self.place(row)}: it is a second header, with other columns")
        return True


@contextmanager
def reading(path: str, encoding: str | None) -> Iterator[None]:
    """Name the file in an error."""
    try:
        yield
    except UnicodeError:
        raise ValueError(
            f"cannot read {path}: it is not {encoding or 'UTF-8'}. Save it as CSV UTF-8 or as xlsx,"
            " or name its encoding, as in encoding='cp1252' or encoding='utf-16'"
        ) from None
    except ValueError as cause:
        raise ValueError(f"cannot read {path}: {cause}") from None


def is_workbook(path: str, most_bytes: int) -> bool:
    """The contents tell, whatever the name. Raises ValueError for what is not to be read."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("it is not a regular file")
    if status.st_size > most_bytes:
        raise ValueError(f"it has {status.st_size:,} bytes, above the limit of {most_bytes:,}")
    with open(path, "rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls


def read_lines(path: str, encoding: str | None) -> Iterator[str]:
    """Raises UnicodeError for a file in another encoding."""
    with open(path, encoding=encoding or "utf-8", newline="") as file:
        for number, line in enumerate(iter(partial(file.readline, LONGEST_LINE + 1), ""), 1):
            if len(line) > LONGEST_LINE:
                raise ValueError(
                    f"line {number}: it is longer than the limit of {LONGEST_LINE:,} characters"
                )
            if number == 1 and "\0" in line[:2]:  # UTF-16 may pass for UTF-8
                raise UnicodeError
            yield line.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")


def csv_sheet(lines: list[str], is_header: IsHeader) -> Sheet:
    sheet, rows = csv_rows(lines, is_header)
    return sheet._replace(rows=list(rows))


def csv_rows(lines: Iterable[str], is_header: IsHeader) -> tuple[Sheet, Iterator[Row]]:
    """A sheet without its rows, and those one by one.

    The header is the first row that is one, under the first separator that gives any.
    """
    titles = []
    for separator in SEPARATORS:
        lines, first_lines = tee(lines)
        start = _headed(islice(_split(first_lines, separator), MOST_TITLE_ROWS), is_header)
        if start.header:
            sheet = start._replace(rows=[], separator=separator)
            filled = (row for row in _split(lines, separator) if any(row.cells))
            return sheet, _closed(sheet, islice(filled, len(start.titles) + 1, None))
        titles += start.titles
    return Sheet(titles, [], []), iter(())


def _closed(sheet: Sheet, rows: Iterator[Row]) -> Iterator[Row]:
    """A note may have several lines, but a stray quote takes in the rows that follow it."""
    bare = re.compile(re.escape(sheet.separator) + "(?! )")
    for row in rows:
        for cell in row.cells if _has_lines("".join(row.cells)) else ():
            if _has_lines(cell) and len(bare.findall(cell)) >= len(sheet.header) - 1:
                raise ValueError(f"{sheet.place(row)}: a quote is not closed")
        yield row


def _has_lines(text: str) -> bool:
    return "\n" in text or "\r" in text


def workbook_sheet(path: str, is_header: IsHeader, most_bytes: int, most_rows: int) -> Sheet:
    """The one visible sheet that has a header."""
    pages, epoch = workbook.read(path, most_bytes, most_rows)
    sheets = {name: _headed(starmap(Row, enumerate(rows, 1)), is_header) for name, rows in pages}
    found = [name for name, sheet in sheets.items() if sheet.header]
    if len(found) > 1:
        raise ValueError(
            f"it has such a table in each of the sheets {show(found)}: save one of them as a file"
            " of its own"
        )
    if not found:
        return Sheet([row for sheet in sheets.values() for row in sheet.titles], [], [])
    return sheets[found[0]]._replace(epoch=epoch)


def _headed(rows: Iterator[Row], is_header: IsHeader) -> Sheet:
    filled = [row for row in rows if any(cell != "" for cell in row.cells)]
    for k, row in enumerate(filled[:MOST_TITLE_ROWS]):
        if is_header(row.cells):
            return Sheet(filled[:k], row.cells, filled[k + 1 :])
    return Sheet(filled[:MOST_TITLE_ROWS], [], [])


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip(" \t\xa0") for cell in cells])
            number = reader.line_num + 1
    except csv.Error:  # a cell has outgrown the longest line
        raise ValueError(f"line {number}: a quote is not closed") from None

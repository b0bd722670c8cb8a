"""The lines of a study file, in whatever dialect of CSV another program has saved it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, Literal, NamedTuple

from mveda.experiments._cells import CHECK_COLUMN, CHECK_DIGITS, COLUMNS, VERSION, VERSION_COLUMN

LONGEST_LINE = 2**17  # characters
MOST_TITLE_LINES = 100
DELIMITERS = ",;\t|"
WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
WORKBOOK_SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # of .xlsx and .ods, and of .xls
BYTE_ORDER_MARK = "\ufeff"
# What shows that a line was a row: a history or a check, the NULs of a power cut, or a comma or a
# line feed of UTF-16 that has slipped by a byte.
REMAINS = re.compile(r"\d=|^\d{10}$|[\0\u2c00\u0a00]")
HEADER = ",".join(COLUMNS[VERSION]) + "\n"


class Line(NamedTuple):
    """`text` is as in the file. A remark is a title, a note or an empty row."""

    number: int
    text: str
    cells: list[str]
    role: Literal["header", "row", "remark"]


class Sheet:
    """Reads the lines once. The attributes describe the file up to the latest line.

    Attributes:
        columns: The names in the latest header. Files that were joined have several.
        end: The number of bytes in the whole lines.
        missing: What must be written there before the next row.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._ahead: deque[str] = deque()
        self.encoding, self.delimiter, self.columns = "utf-8", ",", COLUMNS[VERSION]
        self.end, self.missing = 0, HEADER

    def lines(self) -> Iterator[Line]:
        """All but a last one that was cut short. Raises ValueError if the file is no study."""
        self._file.seek(0)
        start = self._file.read(len(HEADER))
        if any(_is_torn_header(start, columns) for columns in COLUMNS.values()):
            return
        if start.startswith(WORKBOOK_SIGNATURES):
            raise ValueError("it is a workbook or an archive, not CSV: save the sheet as CSV")
        self.encoding = _encoding_of(start)
        self._file.seek(0)
        # Bytes of a code page are kept, for each row's check to tell which page it is.
        errors = "surrogateescape" if self.encoding == "utf-8" else "replace"
        text = io.TextIOWrapper(self._file, self.encoding, errors, newline="")
        try:
            for line in self._classified(iter(lambda: text.readline(LONGEST_LINE + 1), "")):
                self.end += len(self.encode(line.text))
                self.missing = "" if line.text.endswith(("\n", "\r")) else "\n"
                yield line
        finally:
            text.detach()

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, "surrogateescape")

    def join(self, cells: list[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter=self.delimiter, lineterminator="\n").writerow(cells)
        return line.getvalue()

    def _classified(self, texts: Iterator[str]) -> Iterator[Line]:
        number, first = 1, ""
        for number, text in enumerate(texts, 1):
            first = first or text
            if number > MOST_TITLE_LINES or len(text) > LONGEST_LINE:
                break
            if header := self._as_header(number, text):
                yield header
                yield from self._after_header(texts, number + 1)
                return
            yield Line(number, text, [], "remark")
        raise ValueError(
            f"it is not an mveda study: none of its first lines is a header with the column"
            f" {VERSION_COLUMN}. It begins with {first[:60]!r}"
        )

    def _after_header(self, texts: Iterator[str], number: int) -> Iterator[Line]:
        while text := self._ahead.popleft() if self._ahead else next(texts, ""):
            parts = self._with_line_breaks(text, texts)
            text = "".join(parts)
            with blaming_line(number):
                cells = _split(text, self.delimiter)
            if self.encoding != "utf-8" and text.endswith("\N{REPLACEMENT CHARACTER}"):
                return  # it was cut within a character
            if header := self._as_header(number, text):
                yield header
            elif self._is_remark(cells):
                yield Line(number, text, cells, "remark")
            elif text.endswith(("\n", "\r")) or not self._is_torn(cells):
                yield Line(number, text, cells, "row")
            number += len(parts)

    def _with_line_breaks(self, text: str, texts: Iterator[str]) -> list[str]:
        """The lines of one row, as a note in quotes may have several. A stray quote joins none."""
        parts, quotes, length = [text], text.count('"'), len(text)
        while quotes % 2 and length <= LONGEST_LINE:
            if not (more := self._ahead.popleft() if self._ahead else next(texts, "")):
                break
            parts.append(more)
            quotes, length = quotes + more.count('"'), length + len(more)
        if len(parts) > 1 and not (quotes % 2 == 0 and self._is_one_row(parts)):
            self._ahead.extendleft(reversed(parts[1:]))
            return [text]
        return parts

    def _is_one_row(self, parts: list[str]) -> bool:
        try:
            rows = list(csv.reader(parts, delimiter=self.delimiter, strict=True))
        except csv.Error:
            return False
        return [len(row) for row in rows] == [len(self.columns)]

    def _as_header(self, number: int, text: str) -> Line | None:
        if "mveda" not in text.lower():
            return None
        for delimiter in DELIMITERS:
            with blaming_line(number):
                cells = _split(text, delimiter)
            names = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            # A title, or a row of a problem, may bear that name too.
            if VERSION_COLUMN in names and len(set(names) & set(COLUMNS[VERSION])) > 3:
                self.delimiter, self.columns = delimiter, names
                return Line(number, text, cells, "header")
        return None

    def _is_remark(self, cells: list[str]) -> bool:
        """Whether it is text that a person has added, with no version and no check."""
        named = dict(zip(self.columns, cells, strict=False))
        if any(re.match(r"\d", named.get(name, "")) for name in (VERSION_COLUMN, CHECK_COLUMN)):
            return False
        return not any(map(REMAINS.search, cells))

    def _is_torn(self, cells: list[str]) -> bool:
        """Whether a last line without an end lacks more than that. A power cut may leave NULs."""
        if any(name in COLUMNS[VERSION] for name in self.columns[len(cells) :]):
            return True
        last = cells[-1].rstrip("\0")
        return self.columns[len(cells) - 1 :][:1] == [CHECK_COLUMN] and len(last) < CHECK_DIGITS


@contextmanager
def blaming_line(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as cause:
        raise ValueError(
            f"it is damaged in line {number}: {cause}. Restore a copy, or delete that line, whose"
            " run is then done again"
        ) from None


def _is_torn_header(start: bytes, columns: list[str]) -> bool:
    return ",".join(columns).encode().startswith(start)


def _encoding_of(start: bytes) -> str:
    """By the byte-order mark, or else by the NULs beside a first letter."""
    for encoding in WIDE_ENCODINGS:
        first = codecs.decode(start[:4], encoding, "replace")[:1]
        if first == BYTE_ORDER_MARK or "\0" < first < "\x7f":
            return encoding
    return "utf-8"


def _split(text: str, delimiter: str) -> list[str]:
    if len(text) > LONGEST_LINE:
        raise ValueError(f"it is longer than the limit of {LONGEST_LINE:,} characters")
    lines = io.StringIO(text.removeprefix(BYTE_ORDER_MARK), newline="")
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(error) from None
    return [cell.strip() for cell in cells]

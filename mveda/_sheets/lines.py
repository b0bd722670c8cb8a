"""The lines of a CSV file, in whatever dialect and encoding a program has saved it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, Literal, NamedTuple

LONGEST_LINE = 2**17  # characters
MOST_TITLE_LINES = 100
DELIMITERS = ",;\t|"
WORKBOOK_SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # of .xlsx and .ods, and of .xls
WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# What Windows, DOS and old Macs save text in: Western ones first, then those of other scripts.
CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp437", "iso8859_15", "cp1250", "cp1251"]
CODE_PAGES += ["cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949", "cp950"]
# The encoding that a text was read in, and the true one. A file is in a code page; or it was
# opened as one, which makes Ã¶ of ö, and is UTF-8 now.
RECODINGS = [pair for page in CODE_PAGES for pair in [("utf-8", page), (page, "utf-8")]]
UNDECODED = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8
BYTE_ORDER_MARK = "\ufeff"


class Line(NamedTuple):
    number: int
    text: str  # as in the file
    cells: list[Any]
    role: Literal["remark", "header", "row"]


class LineError(ValueError):
    """Its text begins with the line's number."""


class Sheet:
    """Reads the lines once. Files that were joined have several headers; the latest one counts.

    Args:
        file: Bytes of a code page come back as surrogates, for `RECODINGS`.
        word: One that every header holds, in lower case.
        is_header: Whether these cells are one.
    """

    def __init__(self, file: BinaryIO, word: str, is_header: Callable[[list[str]], bool]) -> None:
        self._file, self._word, self._is_header = file, word, is_header
        self.encoding, self.delimiter, self._width = "utf-8", ",", 0

    def lines(self) -> Iterator[Line]:
        """They end early if none of the first is a header."""
        self._file.seek(0)
        self.encoding = encoding_of(self._file.read(4))
        self._file.seek(0)
        errors = "surrogateescape" if self.encoding == "utf-8" else "replace"
        stream = io.TextIOWrapper(self._file, self.encoding, errors, newline="")
        ahead: deque[str] = deque()

        def read() -> str:
            return ahead.popleft() if ahead else stream.readline(LONGEST_LINE + 1)

        try:
            number = 1
            while (text := read()) and (self._width or number <= MOST_TITLE_LINES):
                # A note in quotes may have several lines. A stray quote joins none.
                parts, quotes, length = [text], text.count('"'), len(text)
                while quotes % 2 and length <= LONGEST_LINE and (more := read()):
                    parts.append(more)
                    quotes, length = quotes + more.count('"'), length + len(more)
                if len(parts) > 1 and (quotes % 2 or not self._is_one_row(parts)):
                    ahead.extendleft(reversed(parts[1:]))
                    parts = [text]
                with blaming_line(number):
                    line = self._line(number, "".join(parts))
                yield line
                if len(text) > LONGEST_LINE:
                    return
                number += len(parts)
        finally:
            stream.detach()

    def _is_one_row(self, parts: list[str]) -> bool:
        for delimiter in self.delimiter if self._width else DELIMITERS:
            with suppress(csv.Error):
                row, *more = csv.reader(parts, delimiter=delimiter, strict=True)
                if not more and (len(row) == self._width or self._is_header(row)):
                    return True
        return False

    def _line(self, number: int, text: str) -> Line:
        is_likely = len(text) <= LONGEST_LINE and (not self._width or self._word in text.lower())
        for delimiter in DELIMITERS if is_likely else ():
            if self._is_header(cells := split(text, delimiter)):
                self.delimiter, self._width = delimiter, len(cells)
                return Line(number, text, cells, "header")
        if not self._width:
            return Line(number, text, [], "remark")
        return Line(number, text, split(text, self.delimiter), "row")


@contextmanager
def blaming_line(number: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, csv.Error) as cause:
        raise LineError(f"line {number}: {cause}") from None


def split(text: str, delimiter: str) -> list[str]:
    if len(text) > LONGEST_LINE:
        raise ValueError(f"it is longer than the limit of {LONGEST_LINE:,} characters")
    lines = io.StringIO(text.removeprefix(BYTE_ORDER_MARK), newline="")
    cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def encoding_of(start: bytes) -> str:
    """By the byte-order mark, or else by the NULs beside a first letter."""
    for encoding in WIDE_ENCODINGS:
        first = codecs.decode(start, encoding, "replace")[:1]
        if first == BYTE_ORDER_MARK or "\0" < first < "\x7f":
            return encoding
    return "utf-8"

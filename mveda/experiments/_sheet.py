"""The lines of a study file: which of them are runs, and where the next one goes."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from mveda._sheets.lines import WORKBOOK_SIGNATURES, Line, Sheet
from mveda.experiments._format import CHECK_COLUMN, CHECK_DIGITS, COLUMNS, VERSION, VERSION_COLUMN

# What shows that a line was a row: a history or a check, the NULs of a power cut, or a comma or a
# line feed of UTF-16 that has slipped by a byte.
REMAINS = re.compile(r"\d=|^\d{10}$|[\0\u2c00\u0a00]")
HEADER = ",".join(COLUMNS[VERSION]) + "\n"


class StudySheet(Sheet):
    """`end` counts the bytes of the whole lines so far, and `missing` must precede a new row."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, "mveda", _is_header)
        self.columns, self.end, self.missing = COLUMNS[VERSION], 0, HEADER

    def lines(self) -> Iterator[Line]:
        """All but a last one that was cut short. Raises ValueError if the file is no study."""
        self._file.seek(0)
        start, first = self._file.read(len(HEADER)), ""
        if any(",".join(columns).encode().startswith(start) for columns in COLUMNS.values()):
            return
        if start.startswith(WORKBOOK_SIGNATURES):
            raise ValueError("it is a workbook or an archive, not CSV: save the sheet as CSV")
        for line in super().lines():
            first, has_end = first or line.text, line.text.endswith(("\n", "\r"))
            if line.role == "header":
                self.columns = _names(line.cells)
            elif self.encoding != "utf-8" and line.text.endswith("\N{REPLACEMENT CHARACTER}"):
                break  # it was cut within a character
            elif line.role == "row" and self._is_remark(line.cells):
                line = line._replace(role="remark")
            elif line.role == "row" and not has_end and self._is_torn(line.cells):
                break
            self.end += len(self.encode(line.text))
            self.missing = "" if has_end else "\n"
            yield line
        if not self._width:
            raise ValueError(
                f"it is not an mveda study: none of its first lines is a header with the column"
                f" {VERSION_COLUMN}. It begins with {first[:60]!r}"
            )

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, "surrogateescape")

    def join(self, cells: list[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter=self.delimiter, lineterminator="\n").writerow(cells)
        return line.getvalue()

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


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]


def _is_header(cells: list[str]) -> bool:
    names = set(_names(cells))  # a title, or a row of a problem, may bear the version's name too
    return VERSION_COLUMN in names and len(names & set(COLUMNS[VERSION])) > 3

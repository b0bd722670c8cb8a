"""Rows as a CSV file or a workbook, in which text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mveda._extras import import_extra
from mveda._sheets.formulas import protected

Rows = list[list[Any]]  # the header first, and None for an empty cell

EXACT = 10**15  # a spreadsheet rounds larger integers
NARROWEST, WIDEST = 10, 60  # characters in a column


def writer_for(path: Path) -> Callable[[Rows], bytes]:
    writers: dict[str, Callable[[Rows], bytes]] = {
        ".xlsx": workbook_bytes,
        ".csv": csv_bytes,
        ".tsv": partial(csv_bytes, separator="\t"),
    }
    if path.suffix.lower() not in writers:
        raise ValueError(
            f"the name of a sheet must end in .xlsx, .csv or .tsv, and {path} does not"
        )
    return writers[path.suffix.lower()]


def csv_bytes(rows: Rows, separator: str = ",", is_file: bool = True) -> bytes:
    """A file with more than ASCII gets the byte-order mark, without which Excel misreads it."""
    writer = csv.writer(lines := io.StringIO(), delimiter=separator, lineterminator="\n")
    writer.writerows([protected(x) if isinstance(x, str) else x for x in row] for row in rows)
    text = lines.getvalue()
    return text.encode("utf-8-sig" if is_file and not text.isascii() else "utf-8")


def workbook_bytes(rows: Rows) -> bytes:
    openpyxl = import_extra("openpyxl", "excel", "Writing a workbook")
    escape = import_extra("openpyxl.utils.escape", "excel", "Writing a workbook").escape
    book, content = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    for j, column in enumerate(zip(*rows, strict=True), 1):
        for k, value in enumerate(column, 1):
            cell = sheet.cell(k, j)
            if value is None or (isinstance(value, (int, float)) and abs(value) < EXACT):
                cell.value = value
            else:
                text = str(value)
                cell.value = escape(protected(text) if text.startswith("'") else text)
                cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
        sheet.cell(1, j).font = openpyxl.styles.Font(name="Calibri", size=11, bold=True)
        width = max(NARROWEST, *(len(str(value)) + 2 for value in column))
        sheet.column_dimensions[cell.column_letter].width = min(width, WIDEST)
    sheet.freeze_panes = "A2"
    book.save(content)
    return content.getvalue()

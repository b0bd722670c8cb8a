"""The shapes in which users hold points, turned into columns of cells."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import show
from mveda._evaluation.frames import cells_of, columns_in, is_frame
from mveda._sheets import files
from mveda._sheets.formulas import unprotected
from mveda._sheets.headers import Wanted
from mveda._space.fields import Field
from mveda._space.matching import is_number
from mveda._space.variables import is_sequence

SHAPES = "a list of points, a dict of columns, a pandas or Polars frame, or the path of a file"
LARGEST_FILE = 2**26  # bytes, also of a workbook once it is unpacked
MOST_ROWS = 2**20  # as in a spreadsheet


class Table(NamedTuple):
    length: int
    headers: list[Any]
    columns: list[Any]  # each a list, or an array of numbers
    source: str = "points"  # or a file's path
    sheet: files.Sheet | None = None


def table_of(wanted: Wanted, points: Any, encoding: str | None) -> Table:
    if isinstance(points, (str, os.PathLike)):
        return _from_file(wanted, os.fsdecode(points), encoding)
    if (pairs := columns_in(points)) is not None:
        is_one = not is_frame(points) and _is_one_point(wanted, pairs)
        return _from_records([points]) if is_one else _from_columns(pairs)
    if isinstance(points, (bytes, Set, io.IOBase)) or not isinstance(points, Iterable):
        raise TypeError(f"points must be {SHAPES}, not {show(points)}")
    rows = points if isinstance(points, np.ndarray) and points.ndim else list(points)
    if wanted.structure.names is None and not (len(rows) and hasattr(rows[0], "keys")):
        return _from_rows(wanted, rows)
    return _from_records(rows)


def _from_file(wanted: Wanted, path: str, encoding: str | None) -> Table:
    def is_header(cells: list[Any]) -> bool:
        return wanted.is_header(list(map(unprotected, cells)))

    with files.reading(path, encoding):
        if files.is_workbook(path, LARGEST_FILE):
            sheet = files.workbook_sheet(path, is_header, LARGEST_FILE, MOST_ROWS)
        else:
            lines = list(islice(files.read_lines(path, encoding), MOST_ROWS + 1))
            if len(lines) > MOST_ROWS:
                raise ValueError(f"it has more than the limit of {MOST_ROWS:,} lines")
            sheet = files.csv_sheet(lines, is_header)
    for cells in sheet.header, *(row.cells for row in sheet.rows):
        cells[:] = map(unprotected, cells)
    if not (sheet.header or sheet.titles):
        raise ValueError(f"{path} is empty")
    if not sheet.header:
        likeliest = min((row.cells for row in sheet.titles), key=lambda x: len(wanted.lacking(x)))
        raise wanted.absent(wanted.lacking(likeliest)[0], likeliest, path)
    columns = [[row.cell(k) for row in sheet.rows] for k in range(len(sheet.header))]
    return Table(len(sheet.rows), sheet.header, columns, path, sheet)


def _is_column(thing: Any) -> bool:
    return is_sequence(thing) and not isinstance(thing, (str, bytes))


def _is_one_point(wanted: Wanted, pairs: list[tuple[Any, Any]]) -> bool:
    """Whether there is a label for each variable, and not a column. A label may be a tuple."""
    matched = wanted.match([header for header, _ in pairs])
    entries = [
        (own, pairs[matched[key]][1]) for key, own in wanted.fields.items() if key in matched
    ]
    return bool(entries) and all(
        not _is_column(entry) or _is_one_value(wanted, field, entry) for field, entry in entries
    )


def _is_one_value(wanted: Wanted, field: Field, entry: Any) -> bool:
    compound = field.compound
    if compound is None or field.part is not None:
        return wanted.structure.domain(field.first).find(entry) is not None
    if compound.items is None:
        return hasattr(entry, "items") and all(is_number(share) for _, share in entry.items())
    return not isinstance(entry, Mapping) and any(compound.items.find(x) is not None for x in entry)


def _from_columns(pairs: list[tuple[Any, Any]]) -> Table:
    pairs = [(header, cells_of(column)) for header, column in pairs if _is_column(column)]
    lengths = {header: len(column) for header, column in pairs}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns of points differ in length: {show(lengths)}")
    headers, columns = [header for header, _ in pairs], [column for _, column in pairs]
    return Table(max(lengths.values(), default=0), headers, columns)


def _from_records(rows: Any) -> Table:
    records = []
    for k, point in enumerate(rows):
        if (pairs := columns_in(point)) is None:
            raise TypeError(
                f"points must be {SHAPES}, but row {k} is {show(point)}, not a dict."
                " For value indices use tell, or space.decode"
            )
        records.append(dict(pairs))
    headers = list({header: None for record in records for header in record})
    return Table(len(records), headers, [[own.get(k) for own in records] for k in headers])


def _from_rows(wanted: Wanted, rows: Any) -> Table:
    n = len(wanted.structure.firsts)
    if len(rows) == n and _is_one_point(wanted, list(enumerate(rows))):
        rows = [rows]
    for k, point in enumerate(rows):
        if not is_sequence(point) or len(point) != n:
            raise ValueError(f"row {k} of points needs {n} choices in order, not {show(point)}")
    # `suggest` gives such rows for a space of sizes.
    if len(rows) and all(type(row) is np.ndarray and row.dtype.kind in "iuf" for row in rows):
        return Table(len(rows), list(range(n)), list(map(cells_of, np.transpose(rows))))
    return Table(len(rows), list(range(n)), [[row[i] for row in rows] for i in range(n)])

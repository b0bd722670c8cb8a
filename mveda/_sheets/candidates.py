"""`Candidates`, whose table becomes labels and a matrix of features."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from mveda._arguments import show, warn
from mveda._evaluation.frames import cells_of, columns_in
from mveda._sheets import files
from mveda._sheets.cells import folded, is_empty, numbers_in
from mveda._sheets.descriptors import Descriptor, features_of
from mveda._sheets.notation import marks_in
from mveda._sheets.notes import TOTAL
from mveda._sheets.tables import LARGEST_FILE, MOST_ROWS
from mveda._sheets.values import as_typed
from mveda._sheets.workbook import UNCALCULATED
from mveda._space.domains import Domain
from mveda._space.kinds.candidates import Rows
from mveda._space.matching import plain
from mveda._space.variables import Variable, is_sequence

MOST_CELLS = 2**28
LARGEST_TEXT = 2**32  # bytes
PIECE = 2**14  # cells of a file that are held as text, so few that they stay in the cache
MARK_ROWS = 100  # that show a file's decimal mark


class Candidates(Variable):
    """One row of a table, such as a compound that can be bought. The objective gets its label.

    The default method learns from the other columns which rows are alike. They may hold numbers or
    text, and may have gaps. The table is read at once, and later changes to it have no effect.

    Args:
        table: A frame of pandas or Polars, a dict of columns, or the path of a CSV, TSV or xlsx
            file. It may have up to 2**20 rows, and 2**28 cells.
        label: The column that names the rows. No two may have the same label.
        encoding: That of a text file; by default UTF-8.

    Attributes:
        labels: The label of each row.
    """

    def __init__(self, table: Any, label: Hashable, *, encoding: str | None = None) -> None:
        if isinstance(table, (str, os.PathLike)):
            with files.reading(path := os.fsdecode(table), encoding):
                labels, descriptors = _from_file(path, label, encoding)
        else:
            labels, descriptors = _from_columns(table, label)
        self.label, self.labels = label, tuple(labels)
        self._features, self._levels = features_of(descriptors, len(labels))

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is Candidates
            and (self.label, self.labels) == (other.label, other.labels)
            and np.array_equal(self._features, other._features, equal_nan=True)
        )

    __hash__ = Variable.__hash__

    def __repr__(self) -> str:
        rows, columns = self._features.shape
        return f"Candidates(<{rows:,} rows of {columns:,} features>, {show(self.label)})"

    def _checked(self) -> Domain:
        self._features.flags.writeable = False  # all spaces share it
        return Rows(self.labels, self._features, self._levels)


def _from_columns(table: Any, label: Hashable) -> tuple[list[Any], list[Descriptor]]:
    pairs = columns_in(table)
    if pairs is None or not all(
        is_sequence(x) and not isinstance(x, (str, bytes)) for _, x in pairs
    ):
        raise TypeError(
            "the table of Candidates must be a frame, a dict of columns or the path of a file, not"
            f" {show(table)}"
        )
    headers = [header for header, _ in pairs]
    if label not in headers and label in getattr(getattr(table, "index", None), "names", ()):
        pairs, headers = [(label, table.index.get_level_values(label)), *pairs], [label, *headers]
    place = _place_of(label, headers)
    if len(set(lengths := [len(column) for _, column in pairs])) > 1:
        shown = show(dict(zip(headers, lengths, strict=True)))
        raise ValueError(f"the columns of Candidates differ in length: {shown}")
    _require_size(lengths[0], len(pairs))
    labels = list(map(plain, cells_of(pairs.pop(place)[1])))
    _require_labels(labels, lambda k: f"row {k} of the table (counting from 0)")
    descriptors = []
    for _, column in pairs:
        for cells in _unstacked(cells_of(column)):
            descriptors.append(Descriptor())
            descriptors[-1].extend(cells)
    return labels, descriptors


def _unstacked(cells: Any) -> list[Any]:
    """A column of vectors, such as fingerprints, is a column for each of their entries."""
    if not isinstance(cells[0], (list, tuple, np.ndarray)):
        return [cells]
    _require_size(len(cells), np.size(cells[0]))
    try:
        matrix = np.array(cells).reshape(len(cells), -1)
    except ValueError:
        return [cells]
    return list(matrix.T) if matrix.dtype.kind in "biuf" else [cells]


def _from_file(
    path: str, label: Hashable, encoding: str | None
) -> tuple[list[Any], list[Descriptor]]:
    def is_header(cells: list[Any]) -> bool:
        return folded(label) in map(folded, cells)

    if files.is_workbook(path, LARGEST_TEXT):
        sheet = files.workbook_sheet(path, is_header, LARGEST_FILE, MOST_ROWS)
        rows: Iterator[files.Row] = iter(sheet.rows)
    else:
        sheet, rows = files.csv_rows(files.read_lines(path, encoding), is_header)
    widest = max((row.cells for row in sheet.titles), key=len, default=[])
    place, width = _place_of(label, sheet.header or widest), len(sheet.header)
    rows = (row for row in rows if _is_candidate(sheet, row, place))
    labels: list[Any] = []
    numbers: list[int] = []
    descriptors: dict[int, Descriptor] = {}
    while piece := list(islice(rows, PIECE // width + MARK_ROWS)):
        _require_size(len(labels) + len(piece), width)
        filled = (row.cells[:width] + [""] * (width - len(row.cells)) for row in piece)
        columns = list(zip(*filled, strict=True))
        if not labels:
            # A column without a name is the numbering that pandas and R add.
            named = [k for k, header in enumerate(sheet.header) if k != place and header != ""]
            marks = marks_in([cell for k in named for cell in columns[k][:MARK_ROWS]])
            is_comma = marks == {","} or (not marks and sheet.separator == ";")
            descriptors = {k: Descriptor("," if is_comma else ".") for k in named}
        labels += columns[place]
        numbers += [row.number for row in piece]
        for k, descriptor in descriptors.items():
            descriptor.extend(columns[k])
    _require_size(len(labels), width)

    def place_of_row(k: int) -> str:
        return sheet.place(files.Row(numbers[k], []))

    if TOTAL.fullmatch(folded(labels[-1])):
        raise ValueError(
            f"{place_of_row(-1)}: {show(labels[-1])} may be a total. Delete or move it"
        )
    if sheet.separator and all(re.fullmatch("0|-?[1-9][0-9]{0,17}", own) for own in labels):
        labels = list(map(int, labels))
    elif sheet.separator:
        labels = as_typed(labels, ".").tolist()
    _require_labels(labels, place_of_row)
    return labels, list(descriptors.values())


def _is_candidate(sheet: files.Sheet, row: files.Row, place: int) -> bool:
    """Not a note, a repeated header, or a row of units, which has no label and no number."""
    label, width = row.cell(place), len(sheet.header)
    if sheet.separator and any(row.cells[width:]):
        raise ValueError(
            f"{sheet.place(row)}: it has {len(row.cells)} cells, not {width}, as when a name with"
            " commas lacks quotes"
        )
    if not sheet.separator and any(cell is UNCALCULATED for cell in row.cells):
        raise ValueError(f"{sheet.place(row)}: it has {UNCALCULATED}")
    if sheet.separator and len(row.cells) == 1 < width:
        warn(f"{sheet.place(row)} has no separator, so {show(row.cells[0])} is taken for a note")
        return False
    if label == "":
        return any(numbers_in(str(cell)) for cell in row.cells)
    return label != sheet.header[place] or row.cells != sheet.header


def _place_of(label: Hashable, headers: list[Any]) -> int:
    found = [k for k, header in enumerate(headers) if header == label]
    found = found or [k for k, header in enumerate(headers) if folded(header) == folded(label)]
    if len(found) != 1:
        raise ValueError(
            f"the table of Candidates needs one column {show(label)} for the labels, but its"
            f" columns are {show(headers)}"
        )
    return found[0]


def _require_size(rows: int, columns: int) -> None:
    if not rows:
        raise ValueError("the table of Candidates has no rows")
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise ValueError(
            f"the table of Candidates is above the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,}"
            f" cells, with {rows:,} rows of {columns:,}"
        )


def _require_labels(labels: list[Any], place: Callable[[int], str]) -> None:
    seen: dict[Hashable, int] = {}
    for k, label in enumerate(labels):
        if is_empty(label):
            raise ValueError(f"{place(k)} has no label, which each of the Candidates needs")
        if not isinstance(label, Hashable):
            raise TypeError(f"{place(k)} has the label {show(label)}, not a text or a number")
        if (first := seen.setdefault(label, k)) != k:
            raise ValueError(
                f"{place(k)} has the label {show(label)}, and so has {place(first)}. Each of the"
                " Candidates needs its own: drop one row, or choose another column"
            )

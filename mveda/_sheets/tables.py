"""The shapes in which users hold points, turned into a column of cells for each variable.

Frames are known by what they can do, so that neither pandas nor Polars is imported.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import show
from mveda._sheets.cells import folded, tidy
from mveda._sheets.lines import DELIMITERS
from mveda._space.structure import Structure
from mveda._space.variables import is_sequence

SHAPES = "a list of points, a dict of columns, or a pandas or Polars frame"


class Table(NamedTuple):
    rows: int
    columns: dict[int, Any]  # by the variable's position: a list, or an array of numbers
    headers: list[Any]  # all that the user's table has


def table_of(structure: Structure, points: Any) -> Table:
    """Find the variables' columns. One that is not there is left out."""
    if _has_keys(points) and not is_frame(points):  # also one row of a frame
        points = dict(points.items())
        if _is_one_point(structure, points):
            return _from_records(structure, [points])
        return _from_columns(structure, points, list(points))
    if is_frame(points):
        return _from_columns(structure, points, headers_of(points))
    if isinstance(points, (str, bytes, Set)) or not isinstance(points, Iterable):
        raise TypeError(f"points must be {SHAPES}, not {show(points)}")
    rows = points if isinstance(points, np.ndarray) and points.ndim else list(points)
    if structure.names is None and not (len(rows) and _has_keys(rows[0])):
        return _from_rows(structure, rows)
    return _from_records(structure, rows)


def is_frame(thing: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return thing.dtype.names is not None
    return hasattr(type(thing), "columns") and hasattr(thing, "__getitem__")


def headers_of(frame: Any) -> list[Any]:
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names or ())
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)


def cells_of(column: Any) -> Any:
    """A column as an array of numbers if it has no other cells, and else as a list."""
    if isinstance(column, Mapping):  # as pandas' to_dict gives it
        return list(column.values())
    if isinstance(column, np.ndarray):
        if np.ma.isMaskedArray(column):
            return column.tolist()
        return column if column.ndim == 1 and column.dtype.kind in "iuf" else list(column)
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "iuf":
        return cells_of(np.asarray(column))
    for method in "to_list", "to_pylist":
        if hasattr(column, method):
            return getattr(column, method)()
    return list(column)


def match_headers(structure: Structure, headers: Sequence[Any]) -> dict[int, Any]:
    """Each variable's header: its name, or else that name as a file may have spelt it."""
    matched: dict[int, Any] = {}
    free = [header for header in headers if isinstance(header, Hashable)]
    for key_of in lambda name: name, lambda name: tidy(str(name)), lambda name: folded(str(name)):
        if len(matched) == len(structure.sizes):
            break
        by_key: dict[Any, list[Any]] = {}
        for header in free:
            by_key.setdefault(key_of(header), []).append(header)
        for name, i in structure.positions.items():
            spellings = [name] if structure.names else [name, f"x{i}"]
            keys = [] if i in matched else map(key_of, spellings)
            found = [header for key in keys for header in by_key.pop(key, [])]
            if len(found) > 1:
                raise ValueError(
                    f"points has several columns for {structure.label(i)}: {show(found)}"
                )
            if found:
                matched[i] = found[0]
        free = [header for group in by_key.values() for header in group]
    return matched


def no_column(structure: Structure, i: int, headers: list[Any]) -> ValueError:
    """The error for a variable without a column, with the likely cause."""
    start = f"points has no column for {structure.label(i)}"
    texts = {folded(str(header)): header for header in headers}
    name = folded(str(structure.names[i] if structure.names else f"x{i}"))
    for mark in DELIMITERS:
        if any(name in map(folded, str(header).split(mark)) for header in headers):
            return ValueError(
                f"{start}, but has {show(headers)}: read the file with the separator {mark!r}"
            )
    others = set(match_headers(structure, headers).values())
    close = get_close_matches(name, [text for text in texts if texts[text] not in others], 1)
    advice = f"; the nearest is {show(texts[close[0]])}" if close else ""
    if not close and not others:
        advice = ". If they come from a file, skip any lines above its header"
    return ValueError(f"{start}: its columns are {show(headers)}{advice}")


def _has_keys(thing: Any) -> bool:
    return hasattr(thing, "keys") and hasattr(thing, "items")


def _is_column(thing: Any) -> bool:
    return is_sequence(thing) and not isinstance(thing, (str, bytes))


def _is_one_point(structure: Structure, given: Mapping[Any, Any]) -> bool:
    """Whether a dict has a label for each variable, and not a column. A label may be a tuple."""
    entries = {i: given[header] for i, header in match_headers(structure, list(given)).items()}
    return bool(entries) and all(
        not _is_column(entry) or structure.domain(i).find(entry) is not None
        for i, entry in entries.items()
    )


def _from_columns(structure: Structure, table: Any, headers: list[Any]) -> Table:
    columns: dict[int, Any] = {}
    lengths: dict[int, Any] = {}
    for i, header in match_headers(structure, headers).items():
        column = table[header]
        if not _is_column(column):
            raise TypeError(
                f"points mixes columns with single labels: {show(header)} has {show(column)}"
            )
        columns[i] = cells_of(column)
        lengths.setdefault(len(columns[i]), header)
    if len(lengths) > 1:
        sizes = ", ".join(f"{show(header)} has {count:,}" for count, header in lengths.items())
        raise ValueError(f"the columns of points differ in length: {sizes}")
    if headers and not columns:
        raise no_column(structure, 0, headers)
    return Table(next(iter(lengths), 0), columns, headers)


def _from_records(structure: Structure, rows: Any) -> Table:
    records = []
    for row, point in enumerate(rows):
        if hasattr(point, "_asdict"):
            point = point._asdict()
        if not _has_keys(point):
            raise TypeError(
                f"points must be {SHAPES}, but row {row} is {show(point)}, not a dict."
                " For value indices use tell, or space.decode"
            )
        records.append(point if type(point) is dict else dict(point.items()))
    headers = list({header: None for record in records for header in record})
    matched = match_headers(structure, headers).items()
    return Table(len(records), {i: [own.get(h) for own in records] for i, h in matched}, headers)


def _from_rows(structure: Structure, rows: Any) -> Table:
    n = len(structure.sizes)
    if len(rows) == n and _is_one_point(structure, dict(enumerate(rows))):
        rows = [rows]
    if isinstance(rows, list) and rows and all(_is_integer_row(row, n) for row in rows):
        rows = np.array(rows)  # as `suggest` gives them for a space of sizes
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] == n:
        return Table(len(rows), dict(enumerate(map(cells_of, rows.T))), list(range(n)))
    for row, point in enumerate(rows):
        if not is_sequence(point) or len(point) != n:
            raise ValueError(f"row {row} of points needs {n} choices in order, not {show(point)}")
    columns = map(list, zip(*rows, strict=True))
    return Table(len(rows), dict(enumerate(columns)), list(range(n)))


def _is_integer_row(row: Any, n: int) -> bool:
    return type(row) is np.ndarray and row.shape == (n,) and row.dtype.kind in "iu"

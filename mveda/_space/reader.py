"""Reading the points and values that users observed, in their own labels and from any table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers, show
from mveda._space.cells import READ_AS_NAN, CellReader, folded, is_empty, numbers_in, rounding_in
from mveda._space.domains import Domain
from mveda._space.intervals import RealInterval
from mveda._space.space import Space, structure_of
from mveda._space.structure import Structure
from mveda._space.tables import (
    Table,
    cells_of,
    headers_of,
    is_frame,
    match_headers,
    no_column,
    table_of,
)

UNREAD = -1  # as in `find_many`
# The share of its scale by which rounding may move a Real from its pending point: as much as two
# decimals do between 0 and 1.
PENDING_DISTANCE = 0.005
# If a table has so many rows, and each is a rounding of another pending point, it is no accident.
LEAST_PLATE = 8
# What people and spreadsheets put where there is no value.
NO_VALUE = {text.casefold() for text in READ_AS_NAN} | {"#div/0!", "#value!", "#num!", "#null!"}


def read_points(space: Space, points: Any, pending: Integers | None = None) -> NDArray[np.int32]:
    """Turn points in the user's labels into rows of value indices, with 0 where inactive.

    Args:
        space: The variables.
        points: A list of points, one point, a dict of columns, or a frame.
        pending: Rows of indices. A point that is one of them but for rounding becomes that one.
    """
    structure = structure_of(space)
    table = table_of(structure, points)
    rows = np.full((len(space), table.rows), UNREAD, np.int32).T
    readers: dict[Domain, CellReader] = {}
    for i, cells in table.columns.items():
        domain = structure.domain(i)
        rows[:, i] = _read_column(domain, readers.setdefault(domain, CellReader(domain)), cells)
    for i, is_active in structure.activity(rows).items():
        rows[~is_active, i] = 0
    if (rows == UNREAD).any():
        raise _refusal(structure, table, rows)
    rows = np.ascontiguousarray(rows)
    if pending is not None and len(pending):
        _restore_pending(structure, table, rows, pending.astype(np.int32))
    return rows


def read_values(values: Any, count: int, name: str = "values") -> Floats:
    """Turn a column into a number for each of `count` points, with NaN where one is missing."""
    if is_frame(values) and len(headers := headers_of(values)) == 1:
        values = values[headers[0]]
    if is_frame(values) or isinstance(values, (Mapping, Set)):
        raise TypeError(f"{name} must be one column of numbers, not {show(values)}")
    is_column = isinstance(values, Iterable) and not isinstance(values, (str, bytes))
    cells = cells_of(values) if is_column and getattr(values, "ndim", 1) > 0 else [values]
    if len(cells) != count:
        raise ValueError(f"there are {count:,} points, but {len(cells):,} {name}")
    if isinstance(cells, np.ndarray):
        return cells.astype(np.float64)
    return np.array([_read_value(cell, row, name) for row, cell in enumerate(cells)], np.float64)


def looks_like_labels(space: Space, points: Any) -> bool:
    """Whether what was given as value indices is a frame with the variables' names as headers."""
    if space.names is None or not is_frame(points):
        return False
    return len(match_headers(structure_of(space), list(set(headers_of(points))))) == len(space)


def _read_value(cell: Any, row: int, name: str) -> float:
    if type(cell) is float:
        return cell
    if isinstance(cell, np.ndarray) and cell.size == 1 and not np.ma.is_masked(cell):
        cell = cell.item()
    if is_empty(cell) or (isinstance(cell, str) and folded(cell) in NO_VALUE):
        return math.nan
    start = f"row {row} of {name} (counting from 0) is {show(cell)}"
    # float() would drop an imaginary part.
    is_real = hasattr(cell, "__float__") and not isinstance(cell, (np.flexible, np.complexfloating))
    numbers = [cell] if is_real else numbers_in(cell)
    if len(numbers) > 1:
        raise ValueError(
            f"{start}, which could be {numbers[0]} or {numbers[1]}: say which mark is the decimal"
            " one when you read the file"
        )
    try:
        return float(numbers[0])
    except (IndexError, TypeError, ValueError, OverflowError, RuntimeError):
        kind = ValueError if isinstance(cell, str) else TypeError
        raise kind(f"{start}, not a number: leave it empty if the evaluation failed") from None


def _read_column(domain: Domain, reader: CellReader, cells: Any) -> Integers:
    """Each cell's value index, or UNREAD."""
    if isinstance(cells, np.ndarray):
        indices = domain.find_many(cells)
        is_left = indices == UNREAD
        distinct, places = np.unique(cells[is_left], return_inverse=True)
        indices[is_left] = _read_cells(reader, distinct.tolist())[places]
        return indices
    if isinstance(domain.values, tuple):
        return _read_cells(reader, cells)
    indices = domain.find_many(_floats_in(cells))
    left = np.flatnonzero(indices == UNREAD)
    indices[left] = _read_cells(reader, [cells[row] for row in left.tolist()])
    return indices


def _read_cells(reader: CellReader, cells: list[Any]) -> Integers:
    known: dict[Any, int] = {}
    indices = []
    for cell in cells:
        # 1 and True are equal, and NaN is not even equal to itself.
        is_simple = type(cell) in (str, int, float)
        key = (type(cell), cell if cell == cell else None) if is_simple else id(cell)
        if key not in known:
            found = reader.read(cell)
            known[key] = found[0] if len(found) == 1 else UNREAD
        indices.append(known[key])
    return np.array(indices, np.int64)


def _floats_in(cells: list[Any]) -> Floats:
    """The cells that are plainly one number that a float holds, and NaN for the others."""

    def as_float(cell: Any) -> float:
        numbers = numbers_in(cell)
        return float(numbers[0]) if len(numbers) == 1 and abs(numbers[0]) < 2**53 else math.nan

    return np.array([cell if type(cell) is float else as_float(cell) for cell in cells], np.float64)


def _refusal(structure: Structure, table: Table, rows: Integers) -> ValueError:
    wrong = rows == UNREAD
    for i in np.flatnonzero(wrong.any(axis=0)).tolist():
        if i not in table.columns:
            return no_column(structure, i, table.headers)
    row, i = divmod(int(wrong.argmax()), wrong.shape[1])
    where = f"row {row} of points (counting from 0)"
    if len(table.columns) > 1 and all(is_empty(cells[row]) for cells in table.columns.values()):
        return ValueError(f"{where} is empty: drop it, with its value")
    cell = table.columns[i][row]
    cell = cell.item() if isinstance(table.columns[i], np.ndarray) else cell
    name = show(structure.names[i]) if structure.names else i
    others = int(wrong.sum()) - 1
    more = f". {others:,} more {'cells' if others > 1 else 'cell'} cannot be read" if others else ""
    complaint = CellReader(structure.domain(i)).complaint(cell)
    return ValueError(f"{where}, column {name}: {complaint}{more}")


def _restore_pending(structure: Structure, table: Table, rows: Integers, pending: Integers) -> None:
    """Give back the digits that a table dropped, or a point would stay pending for ever."""
    reals = [i for i, own in enumerate(structure.domains) if isinstance(own, RealInterval)]
    if not reals:
        return
    tests = {i: rounding_in(table.columns[i]) for i in reals if i in table.columns}

    def is_shown_as(row: int, x: Integers) -> bool:
        return all(
            any(
                tests[i](number, structure.domains[i].values[int(x[i])])
                for number in numbers_in(table.columns[i][row])
            )
            for i in np.flatnonzero(x != rows[row]).tolist()
        )

    search = partial(_nearest_pending, rows, pending, reals, structure.sizes[reals], is_shown_as)
    found = list(search(PENDING_DISTANCE))
    if None in found and LEAST_PLATE <= len(rows) <= len(pending):
        coarse = list(takewhile(lambda k: k is not None, search(1)))
        found = coarse if len(set(coarse)) == len(rows) else found
    for row, k in enumerate(found):
        if k is not None:
            rows[row] = pending[k]


def _nearest_pending(
    rows: Integers,
    pending: Integers,
    reals: list[int],
    sizes: Integers,
    is_shown_as: Callable[[int, Integers], bool],
    reach: float,
) -> Iterator[int | None]:
    """For each row, the pending point that it shows, within this share of each Real's scale."""
    groups: dict[bytes, list[int]] = {}
    for k, others in enumerate(np.delete(pending, reals, axis=1)):
        groups.setdefault(others.tobytes(), []).append(k)
    members = {key: np.array(group) for key, group in groups.items()}
    given, exact = {x.tobytes() for x in rows}, {x.tobytes(): k for k, x in enumerate(pending)}
    is_taken, places = np.array([x.tobytes() in given for x in pending]), pending[:, reals]

    for row, (x, others) in enumerate(zip(rows, np.delete(rows, reals, axis=1), strict=True)):
        found, group = exact.get(x.tobytes()), members.get(others.tobytes())
        if found is None and group is not None:
            group = group[abs(places[group, 0] - x[reals[0]]) <= reach * sizes[0]]
            distances = (abs(places[group] - x[reals]) / sizes).max(axis=1)
            # A replicate finds its point too, but one that no row has taken comes first.
            order = np.lexsort((distances, is_taken[group]))
            near = group[order[distances[order] <= reach]].tolist()
            found = next((k for k in near if is_shown_as(row, pending[k])), None)
            if found is not None:
                is_taken[found] = True
        yield found

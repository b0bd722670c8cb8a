"""Reading the points and values that users observed, in their own labels and from any table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from mveda._arguments import Floats, Integers, show
from mveda._evaluation.values import to_number
from mveda._sheets.cells import is_empty, is_missing, numbers_in
from mveda._sheets.labels import CellReader, rounding_in
from mveda._sheets.tables import (
    Table,
    cells_of,
    headers_of,
    is_frame,
    match_headers,
    no_column,
    table_of,
)
from mveda._space.domains import Domain
from mveda._space.intervals import RealInterval
from mveda._space.space import Space, structure_of, zero_inactive
from mveda._space.structure import Structure

SIMPLE = (str, int, float)
UNREAD = -1  # as in `find_many`
# The share of its scale by which rounding may move a Real from its pending point: as much as two
# decimals do between 0 and 1.
PENDING_DISTANCE = 0.005
# If a table has so many rows, and each is a rounding of another pending point, it is no accident.
LEAST_PLATE = 8


def read_points(space: Space, points: Any, pending: Integers | None = None) -> Integers:
    """Turn points in the user's labels into rows of value indices, with 0 where inactive.

    Args:
        space: The variables.
        points: A list of points, one point, a dict of columns, or a frame.
        pending: Rows of indices. A point that is one of them but for rounding becomes that one.
    """
    structure = structure_of(space)
    table = table_of(structure, points)
    rows: Integers = np.full((len(space), table.rows), UNREAD, np.int32).T
    readers: dict[Domain, CellReader] = {}
    for i, cells in table.columns.items():
        domain = structure.domain(i)
        rows[:, i] = _read_column(domain, readers.setdefault(domain, CellReader(domain)), cells)
    rows = zero_inactive(space, rows)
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
    if (number := to_number(cell)) is not None:
        return number
    cell = cell.item() if isinstance(cell, np.ndarray) and cell.size == 1 else cell
    if is_missing(cell):
        return math.nan
    start = f"row {row} of {name} (counting from 0) is {show(cell)}"
    numbers = [float(x) for x in numbers_in(cell) if isinstance(cell, str)]
    if len(numbers) > 1:
        raise ValueError(
            f"{start}, which could be {numbers[0]:.15g} or {numbers[1]:.15g}: say which mark is the"
            " decimal one when you read the file"
        )
    if not numbers:
        kind = ValueError if isinstance(cell, str) else TypeError
        raise kind(f"{start}, not a number: leave it empty if the evaluation failed")
    return numbers[0]


def _read_column(domain: Domain, reader: CellReader, cells: Any) -> Integers:
    """Each cell's value index, or UNREAD."""
    indices = np.full(len(cells), UNREAD)
    if isinstance(cells, np.ndarray):
        indices = domain.find_many(cells)
    elif not isinstance(domain.values, tuple):
        indices = domain.find_many(np.fromiter(map(_as_float, cells), np.float64))
    left, known = np.flatnonzero(indices == UNREAD), {}
    rest = cells[left].tolist() if isinstance(cells, np.ndarray) else [cells[k] for k in left]
    # 1 and True are equal, and NaN is not even equal to itself.
    keys = [(type(x), x if x == x else None) if type(x) in SIMPLE else id(x) for x in rest]
    for key, cell in dict(zip(keys, rest, strict=True)).items():
        known[key] = found[0] if len(found := reader.read(cell)) == 1 else UNREAD
    indices[left] = [known[key] for key in keys]
    return indices


def _as_float(cell: Any) -> float:
    """NaN unless the cell is plainly one number that a float holds."""
    numbers = [cell] if type(cell) is float else numbers_in(cell)
    return numbers[0] if len(numbers) == 1 and abs(numbers[0]) < 2**53 else math.nan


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

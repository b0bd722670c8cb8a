"""Rows of value indices as a column of labels for each variable, which pandas and Polars take."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers
from mveda._space.domains import Domain, as_array
from mveda._space.fields import Field, fields_of, headers_of
from mveda._space.matching import plain
from mveda._space.space import Space, structure_of

RECORDED = ("number", "value", "violation", "status", "error", "seconds")  # of every evaluation


def column_names(space: Space, outputs: Iterable[str]) -> tuple[list[str], list[str], list[str]]:
    """The headers of the variables, the outputs and `RECORDED`, all different.

    Of two that share a name, the one in the later group gets an underscore at its end.
    """
    variables = headers_of(structure_of(space))
    taken: set[str] = set()

    def free(names: list[str]) -> list[str]:
        own, found = set(names), []
        for name in names:
            header = name
            while header in taken or (header != name and header in own):
                header += "_"
            taken.add(header)
            found.append(header)
        return found

    return free(variables), free(list(outputs)), free(list(RECORDED))


def columns_of(space: Space, points: Integers) -> dict[Hashable, Any]:
    """A column by each variable's name, or by its position if it has none.

    Numbers and flags come as a typed array. Text, and numbers or flags that may be None, come as a
    list, from which both libraries infer a type with missing cells. Other labels come as an array
    of the very objects. An inactive variable's cell is None. A mixture has a column for each part,
    and the cells of a permutation or a subset are lists.
    """
    structure = structure_of(space)
    indices = np.ascontiguousarray(points.T)
    if not structure.domains:
        return dict(enumerate(indices.astype(np.int64)))
    inactive = structure.inactivity(indices)
    return {
        field.key: _column(
            structure.domains[field.first], indices[field.first], inactive.get(field.first)
        )
        if field.is_one_column
        else _lists(field, points, inactive.get(field.first))
        for field in fields_of(structure)
    }


def _lists(field: Field, points: Integers, is_inactive: NDArray[np.bool_] | None) -> MixedColumn:
    compound = field.compound
    assert compound is not None
    assert compound.items is not None
    rows = points[:, field.first : field.stop].tolist()
    lists: Iterable[Any] = map(compound.decode, rows)
    if any(isinstance(item, np.generic) for item in compound.items.values):
        lists = (list(map(plain, own)) for own in lists)  # or a file would have "np.int64(3)"
    cells = np.fromiter(lists, object, len(rows))
    if is_inactive is not None:
        cells[is_inactive] = None
    return MixedColumn(cells)


def _column(domain: Domain, indices: Integers, is_inactive: NDArray[np.bool_] | None) -> Any:
    cells = domain.take(indices)
    is_typed = cells.dtype != object
    if not is_typed and isinstance(domain.values, tuple):
        typed = _of_one_type(domain.values)
        if typed is not None:
            cells, is_typed = typed[indices], True
    if is_inactive is not None:
        cells = cells.astype(object, copy=False)
        cells[is_inactive] = None
    if is_typed:
        return cells.tolist() if cells.dtype == object else cells
    has_text = isinstance(domain.values, tuple) and any(
        isinstance(value, (str, bytes)) for value in domain.values
    )
    return MixedColumn(cells) if has_text else cells


def _of_one_type(choices: tuple[Any, ...]) -> NDArray[Any] | None:
    """The choices as Python's own text, numbers or flags, if they are all of one sort or None."""
    given = [plain(choice) for choice in choices if choice is not None]
    if not all(type(choice) is str for choice in given):
        numbers = as_array(given)
        if numbers.dtype == object:
            return None
        given = numbers.tolist()
    rest = iter(given)
    return np.array([None if choice is None else next(rest) for choice in choices], object)


class MixedColumn:
    """Labels of which only some are text, such as "auto" and 0.1; or lists of items.

    NumPy and pandas read the very objects. Polars can neither mix text with other things nor write
    lists to CSV, so it reads all as text. It would try the objects if this were a list or an array.
    """

    def __init__(self, cells: NDArray[Any]) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._cells)

    def __getitem__(self, index: Any) -> Any:
        found = self._cells[index]
        return found if isinstance(index, (int, np.integer)) else MixedColumn(found)

    def __eq__(self, other: object) -> Any:
        return self._cells == (np.asarray(other) if isinstance(other, MixedColumn) else other)

    def __repr__(self) -> str:
        return repr(self._cells)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the plain array, so that it names no private class."""
        return np.asarray, (self._cells,)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._cells, dtype)

    def tolist(self) -> list[Any]:
        return list(self._cells)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """Arrow's protocol for a column. The library that asks also does the work."""
        texts = [None if cell is None else str(cell) for cell in self._cells]
        if polars := sys.modules.get("polars"):
            return polars.Series(texts, dtype=polars.String).__arrow_c_stream__(requested_schema)
        return sys.modules["pyarrow"].chunked_array([texts], "string").__arrow_c_stream__()

"""Reading the points and values that users observed, in their own labels and from any table."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mveda._arguments import Floats, Integers, show, warn
from mveda._evaluation.frames import columns_in, is_frame
from mveda._sheets.headers import Wanted
from mveda._sheets.labels import OUTSIDE, UNCLEAR, Labels
from mveda._sheets.lists import Lists
from mveda._sheets.notation import Notation, marks_in, without_currency
from mveda._sheets.notes import rows_of_points
from mveda._sheets.recipes import Dicts, Shares
from mveda._sheets.tables import table_of
from mveda._sheets.values import column_of, read_values, value_in
from mveda._space.compound import Compound
from mveda._space.space import Space, structure_of, zero_inactive


def read_points(space: Space, points: Any, encoding: str | None = None) -> Integers:
    """Turn points in the user's labels into rows of value indices, with 0 where inactive."""
    return Reading(space, points, [], encoding).points


def looks_like_labels(space: Space, points: Any) -> bool:
    """Whether what was given as value indices is a frame with the variables' names as headers."""
    if space.choices is None or not is_frame(points):
        return False
    headers = {k for k, _ in columns_in(points) or [] if space.names or isinstance(k, str)}
    return not Wanted(structure_of(space)).lacking(list(headers))


class Reading:
    """A table with a column for each variable, and for each of the `outputs`.

    Attributes:
        rows: The table's rows that are to be read, which `keep` narrows down.
        others: The positions of the further columns that have a name.
    """

    def __init__(
        self,
        space: Space,
        points: Any,
        outputs: Sequence[str],
        encoding: str | None,
        skip_outside: bool | None = None,
    ) -> None:
        """`skip_outside` is None where the user has no such choice."""
        self._structure = structure = structure_of(space)
        self._wanted = Wanted(structure, outputs)
        self.table = table = table_of(self._wanted, points, encoding)
        self.places = self._wanted.match(table.headers, table.source)
        named = (k for k, own in enumerate(table.headers) if isinstance(own, str) and own.strip())
        self.others = sorted(set(named) - set(self.places.values()))
        if table.headers and not self.places:
            raise self._wanted.absent(next(iter(structure.positions)), table.headers)

        columns = {name: table.columns[k] for name, k in self.places.items()}
        numeric = {k: without_currency(own) for k, own in columns.items() if self._is_numeric(k)}
        self._marks = {mark for cells in numeric.values() for mark in marks_in(cells)}
        self._labels: dict[int, Labels | Lists | Shares | Dicts] = {}
        indices: Integers = np.full((table.length, len(space)), UNCLEAR, np.int32, "F")
        for name, i, stop, compound in structure.spans:
            if compound is not None:
                if (cells := self._compound_cells(name, compound, columns | numeric)) is not None:
                    self._labels[i], indices[:, i:stop] = cells, cells.indices
            elif name in columns:
                notation = self.notation(numeric.get(name, []), is_setting=True)
                labels = Labels(structure.domain(i), numeric.get(name, columns[name]), notation)
                self._labels[i], indices[:, i] = labels, labels.indices
        self._indices = zero_inactive(space, indices)

        self._given: Integers = np.arange(table.length)  # all but the notes
        if table.sheet is not None:
            try:
                is_whole = self._indices.min(axis=1) >= 0
                rows = rows_of_points(table.sheet, self._wanted, self.places, indices, is_whole)
            except ValueError as cause:
                raise ValueError(f"cannot read {table.source}: {cause}") from None
            self._given = self._given[rows]
        self.rows, self.count = self._given, len(self._given)
        self._require_points(skip_outside)

    @property
    def points(self) -> Integers:
        return np.ascontiguousarray(self._indices[self.rows])

    def keep(self, flags: Any) -> None:
        self.rows = self.rows[flags]

    def of_rows(self, given: Any) -> Any:
        """Those that are to be read, of some entries for all the points."""
        return _taken(given, self._given.searchsorted(self.rows))

    def cells(self, column: int) -> Any:
        return _taken(self.table.columns[column], self.rows)

    def place(self, k: int) -> str:
        sheet, row = self.table.sheet, self.rows[k]
        if sheet is None:
            return f"row {row} of points (counting from 0)"
        return f"{sheet.place(sheet.rows[row])} of {self.table.source}"

    def notation(self, cells: Any, is_setting: bool = False) -> Notation:
        """A result has no bounds to reveal a false thousand, so its own column must show those."""
        sheet, own = self.table.sheet, marks_in(cells)
        marks = own or self._marks or ({"."} if sheet is None or sheet.separator == "," else set())
        notation = Notation(min(marks) if len(marks) == 1 else "")
        notation = notation._replace(has_thousands=bool(own or (is_setting and self._marks)))
        return notation if sheet is None else notation._replace(epoch=sheet.epoch)

    def column_values(self, column: int) -> Floats:
        cells, header = without_currency(self.cells(column)), show(self.table.headers[column])
        place = self.place
        return read_values(cells, self.notation(cells), lambda k: f"{place(k)}, column {header},")

    def values(self, name: str, given: Any) -> Floats:
        """The numbers of an argument, which has them or names their column."""
        if isinstance(given, str) and given in self.places:
            return self.column_values(self.places[given])
        is_number = isinstance(given, str) and value_in(given, Notation()) is not None
        if isinstance(given, str) and self.count and not (is_number and self.count == 1):
            raise self._wanted.absent(given, self.table.headers)
        given = [] if isinstance(given, str) and not self.count else given
        cells = without_currency(self.of_rows(column_of(given, self.count, name)))
        rows = self.of_rows(range(self.count))
        return read_values(
            cells, self.notation(cells), lambda k: f"row {rows[k]} of {name} (counting from 0)"
        )

    def _compound_cells(
        self, name: Hashable, compound: Compound, columns: dict[Hashable, Any]
    ) -> Lists | Shares | Dicts | None:
        if name in columns:
            return (Dicts if compound.parts else Lists)(compound, columns[name])
        keys = zip(compound.parts, self._wanted.parts.get(name, ()), strict=True)
        shares = {part: columns[key] for part, key in keys if key in columns}
        notations = {part: self.notation(own, is_setting=True) for part, own in shares.items()}
        return Shares(compound, shares, notations) if shares else None

    def _is_numeric(self, name: Hashable) -> bool:
        """A choice such as "1,4" says nothing of decimal marks, and nor does a list."""
        field = self._wanted.fields.get(name)
        if field is not None and not field.is_one_column:
            return False
        values = () if field is None else self._structure.domain(field.first).values
        return not (isinstance(values, tuple) and any(isinstance(own, str) for own in values))

    def _require_points(self, skip_outside: bool | None) -> None:
        spans, indices = self._structure.spans, self._indices[self.rows]
        if self._structure.compounds:  # whose first column speaks for all
            indices = indices[:, self._structure.firsts]
        is_outside = (indices == OUTSIDE).any(axis=1)
        is_wrong = (indices < 0) & ~(is_outside & bool(skip_outside))[:, None]

        def complaint(flags: Any) -> tuple[str, str]:
            """What is wrong with the first, and what to do if the row is right."""
            k, i = divmod(int(flags.argmax()), len(spans))
            name, first, *_ = spans[i]
            if first not in self._labels:
                raise self._wanted.absent(name, self.table.headers, self.table.source)
            labels, row = self._labels[first], self.rows[k]
            what = "mixture" if isinstance(labels, Shares) else "column"
            text = f"{self.place(k)}, {what} {show(name)}: {labels.complaint(row)}"
            if indices[k, i] != OUTSIDE:
                return text, ""
            if not isinstance(labels, Labels):
                return text, "change the declaration"
            widen = "widen the bounds or the choices and rule out the new values with forbid"
            return text, "" if labels.is_between_steps(row) else widen

        share = f"{is_outside.sum():,} of the {self.count:,} rows are not in the space"
        if is_wrong.any():
            message, advice = complaint(is_wrong)
            if advice and skip_outside is False:
                message += (
                    f". {share}. If they are right, {advice}, or pass skip_outside=True to leave"
                    " them out"
                )
            raise ValueError(message)
        if is_outside.any():
            warn(f"{share}, and are left out. The first is {complaint(indices == OUTSIDE)[0]}")
            self.keep(~is_outside)


def _taken(cells: Any, rows: Integers) -> Any:
    return cells[rows] if isinstance(cells, np.ndarray) else [cells[k] for k in rows.tolist()]

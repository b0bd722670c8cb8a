"""The cells of a mixture: a column of shares for each part, or one column of dicts."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mveda._arguments import Floats, show
from mveda._evaluation.values import to_number
from mveda._sheets.cells import MISSING, is_empty, is_percentage, tidy
from mveda._sheets.labels import OUTSIDE, UNCLEAR
from mveda._sheets.notation import Notation, ambiguity
from mveda._space.compound import Compound
from mveda._space.matching import plain

DASH = re.compile("[-\u2010-\u2015\u2212]+")  # as a ledger has for nothing


class Shares:
    """The columns of some parts, and in `indices` a row of value indices for each row.

    A part without a cell or a column has the share 0. If that is wrong, the sum shows it.
    """

    def __init__(
        self, compound: Compound, columns: dict[Hashable, Any], notations: dict[Hashable, Notation]
    ) -> None:
        self._compound, self._columns = compound, columns
        count = len(next(iter(columns.values())))
        self._shares = np.zeros((count, len(compound.parts)))
        is_percent, is_filled = np.zeros((2, *self._shares.shape), bool)
        for k, part in enumerate(compound.parts):
            cells = columns.get(part)
            if isinstance(cells, np.ndarray):
                is_filled[:, k] = ~np.isnan(cells)
                self._shares[:, k] = np.where(is_filled[:, k], _as_written(cells), 0)
            elif cells is not None:
                is_filled[:, k] = [not _is_nothing(cell) for cell in cells]
                for row in np.flatnonzero(is_filled[:, k]).tolist():
                    number = to_number(notations[part].number_in(cells[row]))
                    self._shares[row, k] = math.nan if number is None else number
                    is_percent[row, k] = is_percentage(cells[row])
        self._scale_percentages(is_percent)

        pairs = zip(compound.domains, self._shares.T, strict=True)
        self.indices = np.column_stack([domain.find_many(own) for domain, own in pairs])
        is_clear = is_filled.any(axis=1) & ~np.isnan(self._shares).any(axis=1)
        is_exact = (self.indices >= 0).all(axis=1) & compound.holds(self.indices)
        self.indices[~is_clear] = UNCLEAR
        for row in np.flatnonzero(is_clear & ~is_exact).tolist():
            try:
                self.indices[row] = self._encoded(row)
            except ValueError:
                self.indices[row] = OUTSIDE

    def complaint(self, row: int) -> str:
        parts = self._compound.parts
        for k in np.flatnonzero(np.isnan(self._shares[row])).tolist():
            cell = plain(self._columns[parts[k]][row])
            return (
                f"{show(cell)}, the share of {show(parts[k])}, {ambiguity(cell) or 'is no number'}"
            )
        if self.indices[row, 0] == UNCLEAR:
            return f"the cells are empty, but the point needs the shares of {show(parts)}"
        try:
            self._encoded(row)
        except ValueError as reason:
            absent = [part for part in parts if part not in self._columns]
            if absent and self._shares[row].sum() < self._compound.total:
                return f"{reason}, and there is no column for {show(absent)}"
            return str(reason)
        return ""

    def _encoded(self, row: int) -> list[int]:
        shares = zip(self._compound.parts, self._shares[row].tolist(), strict=True)
        return self._compound.encode(dict(shares))

    def _scale_percentages(self, is_percent: Any) -> None:
        """Percentages are of the total, unless they come nearer to it as they stand."""
        total = self._compound.total
        with np.errstate(all="ignore"):
            scaled = np.where(is_percent, self._shares * total / 100, self._shares)
            is_nearer = abs(np.log(scaled.sum(axis=1) / total)) < abs(
                np.log(self._shares.sum(axis=1) / total)
            )
        self._shares[is_nearer] = scaled[is_nearer]


class Dicts:
    """A column of whole recipes, as a frame of points has it, or as that frame's file has."""

    def __init__(self, compound: Compound, cells: Any) -> None:
        self._compound, self._cells = compound, cells
        self.indices = np.full((len(cells), len(compound.domains)), UNCLEAR, np.int32)
        for row, cell in enumerate(map(_unspelt, cells)):
            try:
                self.indices[row] = compound.encode(cell)
            except ValueError:
                self.indices[row] = OUTSIDE if isinstance(cell, Mapping) else UNCLEAR

    def complaint(self, row: int) -> str:
        cell = plain(self._cells[row])
        try:
            self._compound.encode(_unspelt(cell))
        except ValueError as reason:
            return f"{show(cell)} is no recipe: {reason}"
        return ""


def _unspelt(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith("{"):
        try:
            with warnings.catch_warnings(action="ignore"):  # of a stray backslash
                cell = ast.literal_eval(cell)
        except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
            return cell
    if isinstance(cell, Mapping):  # Polars gives each row the parts of all
        return {part: share for part, share in cell.items() if not is_empty(share)}
    return cell


def _is_nothing(cell: Any) -> bool:
    if isinstance(cell, str) and (cell in MISSING or DASH.fullmatch(tidy(cell))):
        return True
    return is_empty(cell)


def _as_written(numbers: Any) -> Floats:
    """A float32 of 0.33 has two digits, which a float64 of it would not show."""
    is_short = numbers.dtype.kind == "f" and numbers.itemsize < 8
    written: Floats = (numbers.astype(str) if is_short else numbers).astype(np.float64)
    return written

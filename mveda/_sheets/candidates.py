"""`Candidates`, whose table becomes labels and a matrix of features."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from mveda._arguments import show
from mveda._evaluation.frames import cells_of, columns_in
from mveda._sheets.cells import is_empty
from mveda._space.domains import Domain
from mveda._space.kinds.candidates import Rows
from mveda._space.matching import is_number, plain, repeats
from mveda._space.variables import Variable


class Candidates(Variable):
    """One row of a table, such as a compound that can be bought. The objective gets its label.

    Args:
        table: A pandas or Polars frame or a dict of columns.
        label: The column that names the rows. All others describe them, by numbers or text.
    """

    def __init__(self, table: Any, label: Hashable) -> None:
        columns = {name: cells_of(own) for name, own in columns_in(table) or []}
        if label not in columns:
            raise ValueError(f"the table has no column {show(label)}")
        self.label, self.labels = label, tuple(map(plain, columns.pop(label)))
        if repeated := repeats(self.labels):
            raise ValueError(f"the label {show(repeated[0])} is repeated")
        found = [own for own in map(_feature, columns.values()) if own is not None]
        self._features = np.empty((len(self.labels), len(found)), np.float32)
        for j, (column, _) in enumerate(found):
            self._features[:, j] = column
        self._levels = np.array([levels for _, levels in found], np.int64)

    def __repr__(self) -> str:
        return f"Candidates(<{len(self.labels):,} rows>, {show(self.label)})"

    def _checked(self) -> Domain:
        self._features.flags.writeable = False
        return Rows(self.labels, self._features, self._levels)


def _feature(cells: Any) -> tuple[Any, int] | None:
    if isinstance(cells, np.ndarray) or all(is_empty(x) or is_number(x) for x in cells):
        numbers = np.array([np.nan if is_empty(x) else x for x in cells], np.float64)
        known = numbers[np.isfinite(numbers)]
        if not len(known) or not np.ptp(known):
            return None
        return np.where(np.isfinite(numbers), (numbers - known.min()) / np.ptp(known), np.nan), 0
    codes: dict[str, int] = {}
    column = [np.nan if is_empty(x) else codes.setdefault(str(x), len(codes)) for x in cells]
    return (column, len(codes)) if 1 < len(codes) < len(cells) else None

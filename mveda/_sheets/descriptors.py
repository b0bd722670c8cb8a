"""The columns that describe candidates, as the features that methods model."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats
from mveda._evaluation.values import to_number
from mveda._sheets.cells import is_empty, is_failure, tidy
from mveda._sheets.files import EPOCH
from mveda._sheets.notation import Notation, moment_in, without_currency

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
BLOCK = 2048  # rows that are turned at a time, so that they stay in the cache


class Descriptor:
    """One column, which is taken in pieces so that a large file is never held as text.

    It counts as numbers if most of its cells are. Any others, such as "n.d.", are then missing.
    """

    def __init__(self, mark: str = ".") -> None:
        self._notation = Notation(mark, has_thousands=True)
        self._numbers: list[NDArray[Any]] = []
        self._codes: list[NDArray[np.int32] | None] = []  # of each piece's texts, or -1
        self._texts: dict[Hashable, int] = {}

    def extend(self, cells: Any) -> None:
        numbers, codes = self._plain_numbers(cells), None
        if numbers is None:
            cells = without_currency(cells)
            known = {cell: self._read(cell) for cell in dict.fromkeys(filter(_is_text, cells))}
            pairs = np.array([known[x] if _is_text(x) else self._read(x) for x in cells])
            numbers, codes = pairs[:, 0].copy(), pairs[:, 1].astype(np.int32)
        self._numbers.append(numbers)
        self._codes.append(codes)

    def feature(self) -> tuple[Floats, int] | None:
        """Numbers from 0 to 1, or codes and their count. None if it tells no rows apart."""
        numbers = np.concatenate(self._numbers, dtype=np.float64)
        is_number = np.isfinite(numbers)
        if sum(int((own >= 0).sum()) for own in self._codes if own is not None) < is_number.sum():
            # Halves, as the difference of two floats may be too large for one.
            halves = np.where(is_number, numbers / 2, np.nan)
            low, high = np.nanmin(halves), np.nanmax(halves)
            return ((halves - low) / (high - low), 0) if low < high else _flag(is_number)
        pieces = zip(self._codes, self._numbers, strict=True)
        codes = np.concatenate([np.full(len(x), -1) if own is None else own for own, x in pieces])
        distinct, places = np.unique(numbers[is_number], return_inverse=True)
        codes[is_number] = len(self._texts) + places
        count = len(self._texts) + len(distinct)
        if count == 1:
            return _flag(codes >= 0)
        # A text that no two rows share, such as a name, says nothing of one row from another.
        return (
            (np.where(codes < 0, np.nan, codes), count) if 1 < count < (codes >= 0).sum() else None
        )

    def _plain_numbers(self, cells: Any) -> NDArray[Any] | None:
        """The quick way, for a piece that has only numbers and gaps."""
        if isinstance(cells, np.ndarray):
            return cells
        if isinstance(cells[0], np.datetime64):  # whose NaT would become a number
            return None
        if self._notation.mark == "," and all(map(_is_text, cells)):
            # A point would stand between thousands, so it must not pass.
            cells = [cell.replace(".", "?").replace(",", ".") for cell in cells]
        with suppress(TypeError, ValueError, OverflowError):
            filled = [None if cell == "" else cell for cell in cells] if "" in cells else cells
            numbers = np.array(filled, np.float64)
            return numbers if numbers.ndim == 1 else None
        return None

    def _read(self, cell: Any) -> tuple[float, int]:
        if is_empty(cell) or is_failure(cell):
            return math.nan, -1
        number = to_number(self._notation.number_in(cell))
        if number is not None:
            return number, -1
        # Other ways to write a date may have the day or the month first.
        moment = moment_in(cell) if not _is_text(cell) or ISO_DATE.match(cell) else None
        if isinstance(moment, datetime):
            return (moment.replace(tzinfo=None) - EPOCH) / timedelta(1), -1
        return math.nan, self._texts.setdefault(tidy(str(cell)), len(self._texts))


def _flag(is_filled: NDArray[np.bool_]) -> tuple[Floats, int] | None:
    """One value and gaps, as when a sheet has an x for what is toxic."""
    return None if is_filled.all() else (is_filled.astype(np.float64), 0)


def features_of(
    descriptors: list[Descriptor], count: int
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """The matrix and the levels of a `CandidatesGroup`. The list is used up, to free its memory."""
    columns, levels = [], []
    while descriptors:
        if (found := descriptors.pop(0).feature()) is not None:
            columns.append(found[0].astype(np.float32))
            levels.append(found[1])
    return _side_by_side(columns, count), np.array(levels, np.int64)


def _side_by_side(columns: Sequence[NDArray[np.float32]], count: int) -> NDArray[np.float32]:
    matrix = np.empty((count, len(columns)), np.float32)
    for start in range(0, count if columns else 0, BLOCK):
        matrix[start : start + BLOCK] = np.array([own[start : start + BLOCK] for own in columns]).T
    return matrix


def _is_text(cell: Any) -> bool:
    return type(cell) is str

"""Which of a variable's values the cells of a column stand for."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from datetime import timedelta
from difflib import get_close_matches
from enum import Enum
from functools import cache, cached_property
from typing import Any

import numpy as np

from mveda._arguments import Integers, show
from mveda._sheets.cells import (
    FLAGS,
    MISSING,
    Percentage,
    digits_of,
    folded,
    is_empty,
    is_percentage,
    numbers_in,
    tidy,
)
from mveda._sheets.notation import Notation, ambiguity, date_orders, moment_in
from mveda._space.domains import Choices, Domain
from mveda._space.intervals import SteppedInterval
from mveda._space.matching import FLOAT_NOISE, TYPED_DIGITS, is_finite, is_number, plain

OUTSIDE, UNCLEAR = -1, -2  # in place of a value index; the first as in `find_many`
# A rounded number may stand for a choice if it keeps three digits' worth of it. If the choice has
# more digits than anyone would type, two are enough.
ROUNDING_ERROR = 5e-3
LEAST_PERCENT = 10  # from which a percentage cannot be meant as it stands, for a range up to 1
SERIAL_DAYS = range(20_000, 100_000)  # that may be a spreadsheet's dates, from 1954 to 2173
SPREADSHEET_DIGITS = 15
MOST_COMPARED = 10_000  # choices, for a message


class Labels:
    """The cells of one variable, and in `indices` the value index of each."""

    def __init__(self, domain: Domain, cells: Any, notation: Notation) -> None:
        self._domain, self._cells = domain, cells
        self._listed = domain.values if isinstance(domain.values, tuple) else ()
        self._notation = notation._replace(percent=self._percent(notation))
        self._orders = date_orders(cells) if self._listed else []
        self.indices = self._read()

    def complaint(self, row: int) -> str:
        """Why a cell cannot be read, with the nearest choices."""
        cell, domain = plain(self._cells[row]), self._domain
        if found := [domain.values[j] for j in self._meanings(cell)]:
            return f"{show(cell)} could be any of {show(found)}"
        if is_empty(cell):
            return f"the cell is empty, but the point needs {domain}"
        if self.indices[row] == UNCLEAR and ambiguity(cell):
            return f"{show(cell)} {ambiguity(cell)}"
        if self.indices[row] == UNCLEAR and is_percentage(cell):
            return f"{show(cell)} could be that number or a hundredth of it: write it without %"
        nearest = [domain.values[j] for j in self._around(self._notation.number_in(cell))]
        if self.is_between_steps(row):
            return f"{show(cell)} lies between the two steps {nearest}: use a finer step, or none"
        if not isinstance(domain, Choices):
            return f"{show(cell)} is not {domain}"
        if nearest := nearest or get_close_matches(
            str(cell), map(str, self._listed[:MOST_COMPARED])
        ):
            return f"{show(cell)} is not a choice; the nearest are {show(nearest)}"
        return f"{show(cell)} is none of the choices {domain}"

    def is_between_steps(self, row: int) -> bool:
        number = self._notation.number_in(self._cells[row])
        return isinstance(self._domain, SteppedInterval) and len(self._around(number)) == 2

    def _read(self) -> Integers:
        cells, indices = self._cells, np.full(len(self._cells), OUTSIDE)
        if isinstance(cells, np.ndarray):
            indices = self._domain.find_many(cells)
        elif not self._listed:
            numbers = (x if type(x) is float else self._notation.number_in(x) for x in cells)
            floats = [x if x is not None and abs(x) < 2**53 else math.nan for x in numbers]
            indices = self._domain.find_many(np.array(floats, np.float64))
        index_of_text = cache(self._index)
        for k in np.flatnonzero(indices == OUTSIDE).tolist():
            indices[k] = (index_of_text if isinstance(cells[k], str) else self._index)(cells[k])
        return indices

    def _index(self, cell: Any) -> int:
        if found := self._meanings(plain(cell)):
            return found[0] if len(found) == 1 else UNCLEAR
        takes_numbers = all(map(is_number, self._listed[:MOST_COMPARED]))
        is_garbled = is_empty(cell) or (takes_numbers and self._notation.number_in(cell) is None)
        return UNCLEAR if is_garbled else OUTSIDE

    def _meanings(self, cell: Any) -> list[int]:
        """The value indices that a cell may mean, by the strictest reading that gives any."""
        return list(dict.fromkeys(next(filter(None, self._readings(cell)), [])))

    def _readings(self, cell: Any) -> Iterator[list[int]]:
        if is_empty(cell):
            yield self._exactly(cell) if cell is None or isinstance(cell, str) else []
            yield self._spelt("empty", "") + (
                [] if isinstance(cell, str) else self._spelt("lost", "")
            )
            return
        yield [] if isinstance(cell, Percentage) else self._exactly(cell)
        if isinstance(cell, (list, np.ndarray)):  # Polars keeps a tuple as a list
            yield self._exactly(tuple(cell))
        if isinstance(cell, (str, bool)):
            yield self._spelt("text", tidy(str(cell)))
            yield self._spelt("folded", folded(cell))
            yield self._spelt("folded", folded(FLAGS.get(folded(cell), cell)))
        if (number := self._notation.number_in(cell)) is not None:
            yield self._exactly(number)
            yield self._spelt("number", number)
            values = self._domain.values
            yield [j for j in self._around(number) if _may_stand_for(number, plain(values[j]))]
            if SERIAL_DAYS.start <= number < SERIAL_DAYS.stop:
                yield self._spelt("moment", self._notation.epoch + timedelta(float(number)))
        elif ambiguity(cell) and isinstance(self._domain.values, range):
            decimal, whole = sorted(numbers_in(cell).values())
            yield self._exactly(whole) if decimal % 1 else []  # "1,200" is no whole 1.2
        else:
            yield [j for own in self._orders for j in self._spelt("moment", moment_in(cell, own))]

    def _exactly(self, value: Any) -> list[int]:
        index = self._domain.find(value)
        return [] if index is None else [index]

    def _spelt(self, kind: str, spelling: Any) -> list[int]:
        return [] if spelling is None else self._spellings.get((kind, spelling), [])

    def _around(self, number: Any) -> list[int]:
        return self._domain.neighbours(number) if is_finite(number) else []

    def _percent(self, notation: Notation) -> int | None:
        """A variable that stays within 1 may be a fraction, or a small percentage."""
        cells = () if isinstance(self._cells, np.ndarray) else filter(is_percentage, self._cells)
        if not (shown := [abs(notation.number_in(cell) or 0) for cell in cells]):
            return 1
        ends = self._around(-sys.float_info.max) + self._around(sys.float_info.max)
        if max((abs(self._domain.values[j]) for j in ends), default=math.inf) > 1:
            return 1
        return 100 if max(shown) >= LEAST_PERCENT else None

    @cached_property
    def _spellings(self) -> dict[tuple[str, Any], list[int]]:
        """The choices by what a file may make of them, such as 7 of "007"."""
        table: dict[tuple[str, Any], list[int]] = {}
        for j, choice in enumerate(self._listed):
            names = [choice, choice.name, choice.value] if isinstance(choice, Enum) else [choice]
            keys = [("text", tidy(str(choice))), ("moment", moment_in(choice))]
            keys += [("folded", folded(name)) for name in names]
            keys += [("empty", "")] if is_empty(choice) else []
            if isinstance(choice, str):
                keys += [("number", number) for number in numbers_in(choice).values()]
                keys += [("lost", "")] if choice in MISSING else []  # pandas reads it as NaN
            for key in keys:
                table.setdefault(key, []).append(j)
        return table


def _may_stand_for(shown: Any, choice: Any) -> bool:
    """Whether a number is a choice that was rounded, and not rather some other number."""
    if max(abs(shown), abs(choice)) > sys.float_info.max:
        return False
    (digits, place), error = digits_of(shown), abs(shown - choice)
    if error > 10.0**place / 2 + FLOAT_NOISE * abs(choice):
        return False
    if choice == int(choice):  # only a spreadsheet's limit rounds a whole number
        return bool(error < abs(choice) * 10.0 ** (1 - SPREADSHEET_DIGITS))
    is_long = digits_of(f"{float(choice):.{SPREADSHEET_DIGITS}g}")[0] > TYPED_DIGITS
    return bool(error <= ROUNDING_ERROR * abs(choice) or (is_long and digits >= 2))

"""Which of a variable's values a cell stands for."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from decimal import Decimal
from difflib import get_close_matches
from enum import Enum
from functools import cache, cached_property
from typing import Any

import numpy as np

from mveda._arguments import show
from mveda._sheets.cells import MISSING, SPREADSHEET_DIGITS, folded, is_empty, numbers_in, tidy
from mveda._space.domains import Choices, Domain
from mveda._space.matching import FLOAT_NOISE, TYPED_DIGITS, is_finite, is_number, plain

# A rounded number may stand for a choice if it keeps three digits' worth of it. If the choice has
# more digits than anyone would type, two are enough.
ROUNDING_ERROR = 5e-3
LEAST_KEPT_DIGITS = 3  # of a column of real numbers that is cut to significant digits
MOST_SUGGESTIONS = 3
MOST_LISTED = 20  # choices that a message shows in full
MOST_COMPARED = 10_000  # choices, for a suggestion


def is_rounding(shown: Any, exact: Any) -> bool:
    """Whether `exact`, rounded to the last digit of `shown` that is not 0, gives `shown`."""
    if not (_is_in_float_range(shown) and _is_in_float_range(exact)):
        return False
    last_digit = 10.0 ** int(_decimal(shown).as_tuple().exponent)
    return bool(abs(shown - exact) <= last_digit / 2 + FLOAT_NOISE * abs(exact))


def rounding_in(column: Iterable[Any]) -> Callable[[Any, Any], bool]:
    """Make an `is_rounding` for a column's cells, whose precision the longest of them gives away.

    Zeros at the end count as digits, up to the units or the third. So 650 is no rounding of 645.2.
    """

    @cache
    def precision() -> tuple[int, int]:
        numbers = {x for cell in column for x in numbers_in(cell) if _is_in_float_range(x)}
        shapes = [_decimal(number).as_tuple() for number in numbers]
        last_place = min([0, *(int(shape.exponent) for shape in shapes)])
        return last_place, max((len(shape.digits) for shape in shapes), default=0)

    def test(shown: Any, exact: Any) -> bool:
        if not is_rounding(shown, exact):
            return False
        place, digits = precision()
        if digits >= LEAST_KEPT_DIGITS:
            # Columns that people have edited mix precisions, so a longer cell proves no more.
            place = max(place, _decimal(shown).adjusted() + 1 - LEAST_KEPT_DIGITS)
        return bool(abs(shown - exact) <= 10.0**place / 2 + FLOAT_NOISE * abs(exact))

    return test


class CellReader:
    """Reads the cells of one domain."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._listed = domain.values if isinstance(domain.values, tuple) else ()

    def read(self, cell: Any) -> list[int]:
        """The value indices that a cell may mean, by the strictest reading that gives any."""
        for found in self._readings(cell):
            if found:
                # Repeats of a choice are one choice.
                firsts = (self._first_repeat(j) for j in found) if len(found) > 1 else found
                return list(dict.fromkeys(firsts))
        return []

    def complaint(self, cell: Any) -> str:
        """Why a cell cannot be read, with the nearest choices."""
        values, found = self._domain.values, self.read(cell)
        if found:
            return f"{show(cell)} could be any of {show([values[j] for j in found])}"
        is_listed = isinstance(self._domain, Choices)
        if is_empty(cell):
            needed = f"one of the choices {self._domain}" if is_listed else self._domain
            return f"the cell is empty, but the point needs {needed}"
        if not is_listed:
            return f"{show(cell)} is not {self._domain}"
        nearest = self._nearest(cell)
        if not nearest:
            return f"{show(cell)} is none of the choices {self._domain}"
        return f"{show(cell)} is not a choice; the nearest are {show([values[j] for j in nearest])}"

    def _readings(self, cell: Any) -> Iterator[list[int]]:
        if is_empty(cell):
            if self._listed:
                yield self._exactly(cell) if cell is None or isinstance(cell, str) else []
                lost = () if isinstance(cell, str) else MISSING
                yield [
                    j
                    for j, choice in enumerate(self._listed)
                    if is_empty(choice) or (isinstance(choice, str) and choice in lost)
                ]
            return
        yield self._exactly(cell)
        if isinstance(cell, (list, np.ndarray)):  # Polars keeps a tuple as a list
            yield self._exactly(tuple(cell))
        if isinstance(cell, (str, bool, np.bool_)):
            yield self._by_text.get(tidy(str(cell)), []) if isinstance(cell, str) else []
            yield self._by_folded_text.get(folded(str(cell)), [])
        numbers = numbers_in(cell)
        for find in self._exactly, self._by_number.get, self._rounded_to:
            yield [j for number in numbers for j in find(number) or ()]

    def _exactly(self, value: Any) -> list[int]:
        index = self._domain.find(value)
        return [] if index is None else [index]

    def _first_repeat(self, index: int) -> int:
        choice = self._domain.values[index]
        is_simple = self._listed and isinstance(choice, (str, int, float))
        return self._domain.find_all(choice)[0] if is_simple else index

    def _rounded_to(self, number: Any) -> list[int]:
        values = self._domain.values
        return [j for j in self._around(number) if _may_stand_for(number, plain(values[j]))]

    def _around(self, number: Any) -> list[int]:
        return self._domain.neighbours(number) if is_finite(number) else []

    def _nearest(self, cell: Any) -> list[int]:
        for near in filter(None, map(self._around, numbers_in(cell))):
            return near
        texts = list(self._by_folded_text)[:MOST_COMPARED]
        cutoff = 0.6 if len(texts) <= MOST_LISTED else 0  # few choices are shown in full instead
        close = get_close_matches(folded(str(cell)), texts, MOST_SUGGESTIONS, cutoff)
        return [j for text in close for j in self._by_folded_text[text]]

    @cached_property
    def _by_text(self) -> dict[Any, list[int]]:
        return self._table(lambda choice: [tidy(str(choice))])

    @cached_property
    def _by_folded_text(self) -> dict[Any, list[int]]:
        def texts(choice: Any) -> set[str]:
            aliases = [choice.name, choice.value] if isinstance(choice, Enum) else []
            return {folded(str(alias)) for alias in [choice, *aliases]}

        return self._table(texts)

    @cached_property
    def _by_number(self) -> dict[Any, list[int]]:
        """The choices that are no numbers but come back as such, like "007"."""
        return self._table(lambda choice: [] if is_number(choice) else numbers_in(choice))

    def _table(self, keys_of: Callable[[Any], Any]) -> dict[Any, list[int]]:
        table: dict[Hashable, list[int]] = {}
        for j, choice in enumerate(self._listed):
            for key in keys_of(choice):
                table.setdefault(key, []).append(j)
        return table


def _is_in_float_range(number: Any) -> bool:
    return bool(abs(number) <= sys.float_info.max)


def _decimal(number: Any) -> Decimal:
    return Decimal(repr(float(number))).normalize()


def _digits(number: Any) -> int:
    return len(_decimal(number).as_tuple().digits)


def _may_stand_for(shown: Any, choice: Any) -> bool:
    """Whether a number is a choice that was rounded, and not rather some other number."""
    if not is_rounding(shown, choice):
        return False
    error = abs(shown - choice)
    if choice == int(choice):  # only a spreadsheet's limit rounds a whole number
        return bool(error < abs(choice) * 10.0 ** (1 - SPREADSHEET_DIGITS))
    is_long = _digits(f"{float(choice):.{SPREADSHEET_DIGITS - 1}e}") > TYPED_DIGITS
    return bool(error <= ROUNDING_ERROR * abs(choice) or (is_long and _digits(shown) >= 2))

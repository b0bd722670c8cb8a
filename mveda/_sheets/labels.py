"""Which of a variable's values the cells of a column stand for."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator
from difflib import get_close_matches
from enum import Enum
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from mveda._arguments import Integers, show
from mveda._sheets.cells import (
    FLAGS,
    MISSING,
    SPREADSHEET_DIGITS,
    digits_of,
    folded,
    is_empty,
    tidy,
)
from mveda._sheets.notation import (
    Notation,
    ambiguity,
    day_numbered,
    has_open_date,
    is_percentage,
    texts_in,
)
from mveda._space.domains import Choices, Domain
from mveda._space.matching import FLOAT_NOISE, TYPED_DIGITS, is_finite, is_number, plain

OUTSIDE, UNCLEAR = -1, -2  # in place of a value index; the first as in `find_many`
# A rounded number may stand for a choice if it keeps three digits' worth of it. If the choice has
# more digits than anyone would type, two are enough.
ROUNDING_ERROR = 5e-3
# An old row may lie beyond the bounds by this factor, so they do not prove that "1,200" is 1.2.
MOST_EXCESS = 100
LEAST_PERCENT = 10  # from which a percentage cannot be meant as it stands, for a range up to 1
MOST_SUGGESTIONS = 3
MOST_LISTED = 20  # choices that a message shows in full
MOST_COMPARED = 10_000  # choices, for a suggestion


class LabelReader:
    """Reads the columns of one domain."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._listed = domain.values if isinstance(domain.values, tuple) else ()

    def read(self, cells: Any, marks: str) -> tuple[Integers, Notation]:
        """Each cell's value index, and the notation. The domain may rule out some of the marks."""
        texts = texts_in(cells)
        orders = [True, False] if self._listed and has_open_date(texts) else [True]
        notations = [Notation(*own) for own in product(marks, [self._percent(texts)], orders)]
        found = np.array([self._indices(cells, notation) for notation in notations])
        if len(notations) == 1:
            return found[0], notations[0]
        fits = (found >= 0) | [[self._may_be_grouped(x, own) for x in cells] for own in notations]
        is_kept = (fits == fits.any(axis=0)).all(axis=1)
        found = found[is_kept] if is_kept.any() else found
        is_agreed = (found == found[0]).all(axis=0)
        return np.where(is_agreed, found[0], UNCLEAR), notations[is_kept.argmax()]

    def complaint(self, cell: Any, notation: Notation, fault: int) -> str:
        """Why a cell cannot be read, with the nearest choices."""
        values, found = self._domain.values, self._meanings(cell, notation)
        is_listed = isinstance(self._domain, Choices)
        if len(found) > 1:
            return f"{show(cell)} could be any of {show([values[j] for j in found])}"
        if is_empty(cell):
            needed = f"one of the choices {self._domain}" if is_listed else self._domain
            return f"the cell is empty, but the point needs {needed}"
        if fault == UNCLEAR and ambiguity(cell):
            return f"{show(cell)} {ambiguity(cell)}"
        if fault == UNCLEAR and is_percentage(cell):
            return f"{show(cell)} could be that number or a hundredth of it: write it without %"
        if fault == UNCLEAR and self._listed and has_open_date([str(cell)]):
            return f"{show(cell)} could begin with the day or the month: write it like 2024-05-31"
        if not is_listed:
            return f"{show(cell)} is not {self._domain}"
        if not (nearest := self._nearest(cell, notation)):
            return f"{show(cell)} is none of the choices {self._domain}"
        return f"{show(cell)} is not a choice; the nearest are {show([values[j] for j in nearest])}"

    def _indices(self, cells: Any, notation: Notation) -> Integers:
        indices = np.full(len(cells), OUTSIDE)
        if isinstance(cells, np.ndarray):
            indices = self._domain.find_many(cells)
        elif not self._listed:
            numbers = (x if type(x) is float else notation.number_in(x) for x in cells)
            floats = [x if x is not None and abs(x) < 2**53 else math.nan for x in numbers]
            indices = self._domain.find_many(np.array(floats, np.float64))
        left = np.flatnonzero(indices == OUTSIDE)
        rest = cells[left].tolist() if isinstance(cells, np.ndarray) else [cells[k] for k in left]
        keys = list(map(_key, rest))
        distinct = dict(zip(keys, rest, strict=True))
        known = {key: self._index(cell, notation) for key, cell in distinct.items()}
        indices[left] = [known[key] for key in keys]
        return indices

    def _index(self, cell: Any, notation: Notation) -> int:
        if found := self._meanings(cell, notation):
            return found[0] if len(found) == 1 else UNCLEAR
        takes_numbers = all(map(is_number, self._listed[:MOST_LISTED]))
        is_garbled = is_empty(cell) or (takes_numbers and notation.number_in(cell) is None)
        return UNCLEAR if is_garbled else OUTSIDE

    def _meanings(self, cell: Any, notation: Notation) -> list[int]:
        """The value indices that a cell may mean, by the strictest reading that gives any."""
        found = next(filter(None, self._readings(cell, notation)), [])
        # Repeats of a choice are one choice.
        return list(dict.fromkeys(map(self._first_repeat, found))) if len(found) > 1 else found

    def _readings(self, cell: Any, notation: Notation) -> Iterator[list[int] | None]:
        if is_empty(cell):
            if self._listed:
                yield self._exactly(cell) if cell is None or isinstance(cell, str) else None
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
            yield self._by_text.get(tidy(cell)) if isinstance(cell, str) else None
            yield self._by_folded_text.get(text := folded(str(cell)))
            yield self._by_folded_text.get(str(FLAGS[text]).lower()) if text in FLAGS else None
        if (number := notation.number_in(cell)) is not None:
            yield self._exactly(number)
            yield self._by_number.get(number)
            values = self._domain.values
            yield [j for j in self._around(number) if _may_stand_for(number, plain(values[j]))]
            yield self._by_moment.get(day_numbered(number)) if self._listed else None
        elif (moment := notation.moment_in(cell)) is not None:
            yield self._by_moment.get(moment)

    def _exactly(self, value: Any) -> list[int]:
        index = self._domain.find(value)
        return [] if index is None else [index]

    def _first_repeat(self, index: int) -> int:
        choice = self._domain.values[index]
        is_simple = self._listed and isinstance(choice, (str, int, float))
        return self._domain.find_all(choice)[0] if is_simple else index

    def _around(self, number: Any) -> list[int]:
        return self._domain.neighbours(number) if is_finite(number) else []

    def _nearest(self, cell: Any, notation: Notation) -> list[int]:
        if near := self._around(notation.number_in(cell)):
            return near
        texts = list(self._by_folded_text)[:MOST_COMPARED]
        cutoff = 0.6 if len(texts) <= MOST_LISTED else 0  # few choices are shown in full instead
        close = get_close_matches(folded(str(cell)), texts, MOST_SUGGESTIONS, cutoff)
        return [j for text in close for j in self._by_folded_text[text]]

    def _percent(self, texts: list[str]) -> int | None:
        """A variable that stays within 1 may be a fraction, or a small percentage."""
        shown = [abs(Notation().number_in(text)) for text in texts if is_percentage(text)]
        if not shown or self._magnitude > 1:
            return 1
        return 100 if max(shown) >= LEAST_PERCENT else None

    def _may_be_grouped(self, cell: Any, notation: Notation) -> bool:
        is_grouped = bool(ambiguity(cell)) and notation.mark not in cell
        number = notation.number_in(cell) if is_grouped else None
        return number is not None and abs(number) <= MOST_EXCESS * self._magnitude

    @cached_property
    def _magnitude(self) -> Any:
        ends = self._around(-sys.float_info.max) + self._around(sys.float_info.max)
        return max((abs(plain(self._domain.values[j])) for j in ends), default=math.inf)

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
        both = Notation("."), Notation(",")
        return self._table(lambda x: () if is_number(x) else {own.number_in(x) for own in both})

    @cached_property
    def _by_moment(self) -> dict[Any, list[int]]:
        return self._table(lambda choice: {Notation().moment_in(choice)} - {None})

    def _table(self, keys_of: Callable[[Any], Any]) -> dict[Any, list[int]]:
        table: dict[Hashable, list[int]] = {}
        for j, choice in enumerate(self._listed):
            for key in keys_of(choice):
                table.setdefault(key, []).append(j)
        return table


def _key(cell: Any) -> Any:
    """1 and True are equal, and NaN is not even equal to itself."""
    is_simple = type(cell) in (str, int, float)
    return (type(cell), cell if cell == cell else None) if is_simple else id(cell)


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

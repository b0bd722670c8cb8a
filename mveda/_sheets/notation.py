"""How a column writes its numbers and dates. That is decided once, and never cell by cell."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from mveda._sheets.cells import is_percentage, numbers_in, tidy
from mveda._sheets.files import EPOCH
from mveda._space.matching import is_number, plain

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(r"(\d{1,4})([-./ ])(\d\d?|[A-Za-z]{3,9})\2(\d{1,4})(?:[ T](.+))?")
_TIME = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d))?")
_CURRENCY = re.compile(r"\s*[$£¥\u20a0-\u20c0]\s*")


class Notation(NamedTuple):
    mark: str = "."  # the decimal mark, or "" if it is not known
    has_thousands: bool = False  # whether the other mark is known to stand between thousands
    percent: int | None = 1  # what a percentage is divided by, or None if that is unclear
    epoch: datetime = EPOCH

    def number_in(self, cell: Any) -> Any:
        """None if the cell has none, or if it is unclear."""
        number = plain(cell) if is_number(cell) else None
        if isinstance(cell, (str, Decimal)):
            numbers = numbers_in(str(cell))
            if len(set(numbers.values())) == 1:
                number = numbers.popitem()[1]
            elif self.has_thousands or self.mark in str(cell):
                number = numbers.get(self.mark)
        if number is None or self.percent == 1 or not is_percentage(cell):
            return number
        return self.percent and number / self.percent


def texts_in(cells: Any) -> list[str]:
    """The different ones, in their order."""
    is_numeric = isinstance(cells, np.ndarray)
    return [] if is_numeric else list({cell: None for cell in cells if isinstance(cell, str)})


def marks_in(cells: Any) -> set[str]:
    """The decimal marks of the cells that can have no other, such as "980,5"."""
    readings = (numbers_in(text) for text in texts_in(cells) if "," in text or "." in text)
    return {mark for numbers in readings if len(numbers) == 1 for mark in numbers}


def ambiguity(cell: Any) -> str:
    """What to say of a cell whose number depends on the decimal mark, and "" of any other."""
    numbers = sorted(set(numbers_in(cell).values())) if isinstance(cell, str) else []
    if len(numbers) < 2:
        return ""
    return (
        f"could be {numbers[0]:.15g} or {numbers[1]}, and its column does not show which: write the"
        " numbers without separators between thousands, and not with exactly three decimals"
    )


def without_currency(cells: Any) -> Any:
    """A column without its currency sign, if all its numbers have the same."""
    if not any(map(_CURRENCY.search, texts_in(cells))):
        return cells
    bare = [_CURRENCY.sub("", cell, 1) if isinstance(cell, str) else cell for cell in cells]
    amounts = (str(cell) for cell, own in zip(cells, bare, strict=True) if numbers_in(str(own)))
    signs = {"".join(_CURRENCY.findall(text)).strip() for text in amounts}
    return bare if len(signs) == 1 else cells


def date_orders(cells: Any) -> list[bool]:
    """Whether the day comes first in dates like 1/5/2024. Both, unless the column shows it."""
    dates = [text for text in texts_in(cells) if _DATE.fullmatch(tidy(text))]
    return [own for own in (True, False) if all(moment_in(x, own) for x in dates)] or [True, False]


def moment_in(cell: Any, is_day_first: bool = True) -> datetime | time | None:
    """A time of day or a date, which a spreadsheet gives back as its midnight."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, (datetime, time)):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    with suppress(ValueError):
        return _parsed(tidy(cell), is_day_first) if isinstance(cell, str) else None
    return None


def _parsed(text: str, is_day_first: bool) -> datetime | time | None:
    if found := _TIME.fullmatch(text):
        return time(int(found[1]), int(found[2]), int(found[3] or 0))
    if not (found := _DATE.fullmatch(text)):
        return None
    day, mark, month, year, hour = found.groups()
    if month.isalpha():
        mark, month = ".", _MONTHS.index(month[:3].lower()) + 1
    if len(day) == 4:
        day, year = year, day
    elif mark != "." and not is_day_first:
        day, month = month, day
    if len(year) not in (2, 4):  # as in the version 1.2.3
        return None
    clock = _parsed(hour or "0:00", True)
    clock = clock if isinstance(clock, time) else time.fromisoformat(hour)
    century = 2000 if len(year) == 2 else 0
    return datetime.combine(date(century + int(year), int(month), int(day)), clock)

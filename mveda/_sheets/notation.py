"""How a column writes its numbers and dates. That is decided once, and never cell by cell."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import show, warn
from mveda._sheets.cells import numbers_in, tidy
from mveda._space.matching import is_number, plain

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(r"(\d{1,4})([-./ ])(\d\d?|[A-Za-z]{3,9})\2(\d{1,4})(?:[ T](.+))?")
_TIME = re.compile(r"(\d\d?):(\d\d?)(?::(\d\d))?")


class Notation(NamedTuple):
    mark: str = "."  # the decimal mark, for a cell that could have either
    percent: int | None = 1  # what a number before "%" is divided by, or None if that is unclear
    is_day_first: bool = True  # in a date like 1/5/2024

    def number_in(self, cell: Any) -> Any:
        """None if the cell has none."""
        if not isinstance(cell, (str, Decimal)):
            return plain(cell) if is_number(cell) else None
        numbers = numbers_in(str(cell))
        number = numbers.get(self.mark, next(iter(numbers.values()), None))
        if number is None or self.percent == 1 or not is_percentage(cell):
            return number
        return self.percent and number / self.percent

    def moment_in(self, cell: Any) -> datetime | time | None:
        """A time of day or a date, which a spreadsheet gives back as its midnight."""
        if isinstance(cell, np.datetime64):
            cell = cell.astype("datetime64[us]").item()
        if isinstance(cell, (datetime, time)):
            return cell
        if isinstance(cell, date):
            return datetime.combine(cell, time())
        with suppress(ValueError):
            return self._parsed(tidy(cell)) if isinstance(cell, str) else None
        return None

    def _parsed(self, text: str) -> datetime | time | None:
        if found := _TIME.fullmatch(text):
            return time(int(found[1]), int(found[2]), int(found[3] or 0))
        if not (found := _DATE.fullmatch(text)):
            return None
        day, mark, month, year, hour = found.groups()
        if month.isalpha():
            mark, month = ".", _MONTHS.index(month[:3].lower()) + 1
        if len(day) == 4:
            day, year = year, day
        elif mark != "." and not self.is_day_first:
            day, month = month, day
        if len(year) not in (2, 4):  # as in the version 1.2.3
            return None
        clock = self._parsed(hour or "0:00")
        clock = clock if isinstance(clock, time) else time.fromisoformat(hour)
        century = 2000 if len(year) == 2 else 0
        return datetime.combine(date(century + int(year), int(month), int(day)), clock)


class Marks:
    """What the texts in a column tell of its decimal mark.

    Attributes:
        shown: For each mark, a cell that can have no other.
        unclear: The cells like "1,250", which could have either.
    """

    def __init__(self, cells: Iterable[Any]) -> None:
        self.shown: dict[str, str] = {}
        self.unclear: list[str] = []
        self._texts = texts_in(cells)
        for text in self._texts:
            numbers = numbers_in(text) if "," in text or "." in text else {}
            if len(numbers) == 1:
                self.shown.setdefault(next(iter(numbers)), text)
            elif numbers:
                self.unclear.append(text)

    def possible(self, hint: str, is_strict: bool, name: str) -> str:
        """The marks that the column may have.

        Args:
            hint: From `hint_of`. It never makes "1,250" a thousand, as people type their own mark
                into a table that a program has written.
            is_strict: Whether to leave open what Python would read, at the least doubt.
            name: The column's, for warnings.
        """
        if len(self.shown) == 2 and not self.unclear:
            warn(f"{name} has two decimal marks, as in {show(list(self.shown.values()))}")
        if not self.unclear:
            return "."  # no cell depends on it
        if self.shown:
            return "".join(self.shown)
        used = {"," if "," in text else "." for text in self.unclear}
        if used == {","} and hint == ",":
            return ","
        if used != {"."} or "," in hint:
            return ",."
        if not hint and any(re.fullmatch(r"-?\d{3}", text) for text in self._texts):
            if is_strict:
                return ",."
            warn(f"{name} has {show(self.unclear[0])} among hundreds; its point is read as decimal")
        return "."


def hint_of(columns: Iterable[Marks], delimiter: str) -> str:
    """The decimal marks that a table as a whole suggests."""
    shown = {mark for column in columns for mark in column.shown}
    return "".join(sorted(shown)) or {",": ".", ";": ",."}.get(delimiter, "")


def texts_in(cells: Any) -> list[str]:
    """The different ones, in their order."""
    is_numeric = isinstance(cells, np.ndarray)
    return [] if is_numeric else list({cell: None for cell in cells if isinstance(cell, str)})


def is_percentage(cell: Any) -> bool:
    return isinstance(cell, str) and "%" in cell and bool(numbers_in(cell))


def day_numbered(number: Any) -> datetime | None:
    """The date of a spreadsheet's serial number, from 1954 to 2173."""
    return datetime(1899, 12, 30) + timedelta(float(number)) if 20_000 <= number < 10**5 else None


def has_open_date(texts: list[str]) -> bool:
    """Whether it matters if the day comes first."""
    first, second = Notation(is_day_first=True), Notation(is_day_first=False)
    return any(first.moment_in(x) != second.moment_in(x) for x in texts if _DATE.search(x))


def ambiguity(cell: Any) -> str:
    """What to say of a cell whose number depends on the decimal mark, and "" of any other."""
    numbers = sorted(set(numbers_in(cell).values())) if isinstance(cell, str) else []
    if len(numbers) < 2:
        return ""
    return (
        f"could be {numbers[0]:.15g} or {numbers[1]}, and its column does not show which: write the"
        " numbers without separators between thousands, and not with exactly three decimals"
    )

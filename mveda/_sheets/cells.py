"""What one cell says, after a trip through a CSV file or a spreadsheet."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

SPREADSHEET_DIGITS = 15
# What pandas reads as NaN, and a spreadsheet's errors. The words are part of a study's format.
MISSING = {"NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "nan", "None"}
MISSING |= {"#DIV/0!", "#VALUE!", "#NUM!", "#NULL!", "#NV", "#WERT!", "#ZAHL!", "#VALEUR!"}
# As spreadsheets save them in English, German, French, Spanish, Italian, Portuguese and Dutch.
FLAGS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"], True)
FLAGS |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)

_FOLDED_MISSING = set(map(str.casefold, MISSING))
_SIGNS = str.maketrans("\N{MINUS SIGN}\uff0d\uff0e\uff0c\uff05", "--.,%")  # also in full width
_PLAIN = re.compile(r"-?\d+\.(\d\d?|\d{4,})")  # the usual case, for speed
# By decimal mark: what may stand between thousands, and the pattern of a number.
_SEPARATORS = {",": r"[.\s'\u2019]", ".": r"[,\s'\u2019]"}
_WHOLE = r"(\d+|[1-9]\d?\d?(?P<gap>{1})\d\d\d((?P=gap)\d\d\d)*)"
_NUMBER = r"[+-]?((" + _WHOLE + r"({0}\d*)?|{0}\d+)(e[+-]?\d+)?|inf|infinity)"
_NUMBERS = {m: re.compile(_NUMBER.format(f"[{m}]", own)) for m, own in _SEPARATORS.items()}
_GAPS = {m: re.compile(rf"(?<=\d){own}(?=\d\d)") for m, own in _SEPARATORS.items()}


def tidy(text: str) -> str:
    """Text without stray spaces or invisible marks, and with its accents composed."""
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{ZERO WIDTH SPACE}", "")
    return " ".join(unicodedata.normalize("NFC", text).split())


def folded(text: str) -> str:
    """Tidy text in one letter case and width."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def is_empty(cell: Any) -> bool:
    """Whether a cell is blank, or what Python, NumPy or pandas puts for a missing one."""
    if isinstance(cell, str):
        return not tidy(cell)
    if isinstance(cell, (float, np.floating)):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_missing(cell: Any) -> bool:
    """Whether it is empty, or has a word for that."""
    return is_empty(cell) or (isinstance(cell, str) and folded(cell) in _FOLDED_MISSING)


def ungrouped(text: str, mark: str) -> str:
    """A number with this decimal mark, without the separators between its digits."""
    return _GAPS[mark].sub("", text)


def with_point(text: str) -> str:
    return text.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def numbers_in(text: str) -> dict[str, Any]:
    """The number that a text is with each decimal mark, if any. A percent sign is ignored."""
    if _PLAIN.fullmatch(text):
        return {".": float(text)}
    text = tidy(text).lower().translate(_SIGNS).removesuffix("%").rstrip()
    marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
    return {mark: _parsed(with_point(ungrouped(text, mark))) for mark in marks}


def digits_of(number: Any) -> tuple[int, int]:
    """How many a float has without zeros at its ends, and the power of ten of the last."""
    _, digits, place = Decimal(repr(float(number))).normalize().as_tuple()
    return len(digits), int(place)


def _parsed(text: str) -> int | float:
    number = float(text)
    return int(text) if math.isfinite(number) and text.lstrip("+-").isdigit() else number

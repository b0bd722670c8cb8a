"""What one cell says, after a trip through a CSV file or a spreadsheet."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

MISSING = {"NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "nan", "None"}
# The statuses of a failed evaluation, and a spreadsheet's errors in any language.
FAILURE = re.compile(r"fail(ed)?|error|crashed|timeout|#[\w/¡¿]+[!?]|#nv|#n/[abd]|err:\d+")
# As spreadsheets save them in English, German, French, Spanish, Italian, Portuguese and Dutch.
FLAGS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"], True)
FLAGS |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)

# A number by its decimal mark. The other mark, a space or an apostrophe may part its thousands.
_WHOLE = r"(\d+|[1-9]\d?\d?(?P<gap>[{1} '\u2019])\d\d\d((?P=gap)\d\d\d)*)"
_NUMBER = r"[+-]?((" + _WHOLE + r"([{0}]\d*)?|[{0}]\d+)(e[+-]?\d+)?|inf|infinity)"
_NUMBERS = {mark: re.compile(_NUMBER.format(mark, other)) for mark, other in (".,", ",.")}
_PLAIN = re.compile(r"-?\d{1,15}(\.(\d\d?|\d{4,}))?")
_INTEGER = re.compile(r"[+-]?\d{1,300}")
_SIGNS = str.maketrans("\N{MINUS SIGN}\uff0d\uff0e\uff0c\uff05", "--.,%")  # also in full width


class Percentage(float):
    """The number that a workbook shows before a percent sign."""


def tidy(text: str) -> str:
    """Text without stray spaces or invisible marks, and with its accents composed."""
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{ZERO WIDTH SPACE}", "")
    return " ".join(unicodedata.normalize("NFC", text).split())


def folded(thing: Any) -> str:
    """Tidy text in one letter case and width."""
    return tidy(unicodedata.normalize("NFKC", str(thing))).casefold()


def is_empty(cell: Any) -> bool:
    """Whether a cell is blank, or what Python, NumPy or pandas puts for a missing one."""
    if isinstance(cell, str):
        return not tidy(cell)
    if isinstance(cell, (float, np.floating)):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_failure(cell: Any) -> bool:
    """Whether a cell says in words that there is no value."""
    text = folded(cell) if isinstance(cell, str) else ""
    return text in map(str.lower, MISSING) or bool(FAILURE.fullmatch(text))


def is_percentage(cell: Any) -> bool:
    is_text = isinstance(cell, str) and cell.rstrip().endswith(("%", "\uff05"))
    return bool(numbers_in(cell)) if is_text else isinstance(cell, Percentage)


def numbers_in(text: str) -> dict[str, Any]:
    """The number that a text is with each decimal mark, if any. A percent sign is ignored."""
    if _PLAIN.fullmatch(text):  # as most are
        return {".": float(text)} if "." in text else dict.fromkeys(".,", int(text))
    text = " ".join(text.split()).translate(_SIGNS).lower().removesuffix("%").rstrip()
    marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
    bare = {mark: re.sub(rf"[^\w{mark}+-]", "", text).replace(",", ".") for mark in marks}
    return {mark: int(x) if _INTEGER.fullmatch(x) else float(x) for mark, x in bare.items()}


def digits_of(number: Any) -> tuple[int, int]:
    """How many a float has without zeros at its ends, and the power of ten of the last."""
    _, digits, place = Decimal(repr(float(number))).normalize().as_tuple()
    return len(digits), int(place)

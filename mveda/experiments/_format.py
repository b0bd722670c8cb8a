"""How a run is written as the cells of a row, and read back. docs/formats.md describes it."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from mveda._arguments import MOST_EVALUATIONS, MOST_POINTS, MOST_VARIABLES, show
from mveda._sheets.cells import FLAGS, is_missing, with_point
from mveda.experiments._plain import from_literal, literal
from mveda.experiments._rows import LONGEST_NAME, Run

VERSION = 2
VERSION_COLUMN, EXACT_COLUMN, CHECK_COLUMN = "mveda_study", "exact", "check"
CHECK_DIGITS = 10
CHECK_OFFSET: int = 10 ** (CHECK_DIGITS - 1)  # so a check has all its digits, and a cut in it shows
SEEDS = 10**11  # a spreadsheet rounds longer integers when it saves them
SHOWN_DIGITS = 6  # that a spreadsheet keeps of any other number, even if it saves it as shown
LAST_DECIMAL = 1e-20  # that LibreOffice saves of a small number
# So that each fits the 32,767 characters of a spreadsheet's cell:
LONGEST_HISTORY = 500  # pairs
LONGEST_POINT = 32_000  # characters
DIRECTIONS = {"minimize": "minimize", "maximize": "maximize"}
INDICES = "indices "  # begins a point in a space of sizes

Cells: TypeAlias = dict[str, str]


class Kind(NamedTuple):
    """A type of column. `read` raises ValueError or LookupError unless the text is `expected`."""

    expected: str
    read: Callable[[str], Any]
    write: Callable[[Any], str] = str


def _read_number(text: str) -> float:
    # A decimal comma is safe to take, as the check would reveal a thousands separator.
    return float(with_point(text))


def _write_number(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")  # -0.0 + 0.0 is 0.0


def _whole(least: int, most: int = MOST_EVALUATIONS) -> Kind:
    def read(text: str) -> int:
        if len(text) < 19 and text.isascii() and text.isdigit() and least <= int(text) <= most:
            return int(text)
        # pandas writes 8 as 8.0 in a column that has gaps, and a spreadsheet 10**18 as 1E+018.
        if not re.fullmatch(r"\+?[0-9]{1,19}([.,][0-9]{0,20})?([eE]\+?0*[0-9]{1,2})?", text):
            raise ValueError
        number = Decimal(with_point(text))
        is_rounded = most >= SEEDS and may_show(float(number), most)
        if number != int(number) or number < least or not (number <= most or is_rounded):
            raise ValueError
        return min(int(number), most)

    return Kind(f"an integer from {least} to {most:,}", read)


def _optional(kind: Kind) -> Kind:
    return Kind(
        f"{kind.expected} or empty",
        lambda text: kind.read(text) if text else None,
        lambda value: "" if value is None else kind.write(value),
    )


def _read_name(text: str) -> str:
    name = text.removeprefix("'")
    if not 1 <= len(name) <= LONGEST_NAME:
        raise ValueError
    return name


def _write_name(name: str) -> str:
    """An apostrophe keeps a name from being taken for a formula, a number or a missing value."""
    is_word = name.lower() in ("true", "false", "inf", "infinity") or is_missing(name)
    return name if name[0].isalpha() and not (is_word and name.isascii()) else f"'{name}"


def _read_history(text: str) -> tuple[tuple[int, float], ...]:
    pairs = [pair.split("=") for pair in text.split()]
    if len(pairs) > LONGEST_HISTORY:
        raise ValueError
    return tuple((POSITIVE.read(at), _read_number(value)) for at, value in pairs)


def _write_history(history: tuple[tuple[int, float], ...]) -> str:
    return " ".join(f"{at}={_write_number(value)}" for at, value in history)


def _read_parameters(text: str) -> str:
    given = from_literal(text or "{}")
    if not (isinstance(given, dict) and all(isinstance(name, str) for name in given)):
        raise ValueError
    return literal(given) if given else ""


def _read_point(text: str) -> Any:
    if text.startswith(INDICES):
        if not re.fullmatch(r"[0-9]{1,18}( [0-9]{1,18})*", text.removeprefix(INDICES)):
            raise ValueError
        return tuple(map(int, text.split()[1:]))
    point = from_literal(text)
    if not isinstance(point, (list, dict)):
        raise ValueError
    return point


def _write_point(point: Any) -> str:
    text = INDICES + " ".join(map(str, point)) if isinstance(point, tuple) else literal(point)
    return text if len(_escaped(text)) <= LONGEST_POINT else ""


def _escaped(text: str) -> bytes:
    """Which characters `repr` escapes depends on Python's version, so the check escapes all."""
    return text.encode("ascii", "backslashreplace")


COUNT, POSITIVE = _whole(0), _whole(1)
NUMBER = Kind("a number", _read_number, _write_number)
NAME = Kind(f"a name of 1 to {LONGEST_NAME} characters", _read_name, _write_name)
FLAG = Kind("True or False", lambda text: (FLAGS | {"1": True, "0": False})[text.lower()])
DIRECTION = Kind("minimize or maximize", lambda text: DIRECTIONS[text.lower()])
VALUE = Kind(
    "a number or empty",
    lambda text: _read_number(text) if text else math.nan,
    lambda value: "" if math.isnan(value) else _write_number(value),
)

KINDS = {
    "problem": NAME,
    "n": _whole(1, MOST_VARIABLES),
    "r": POSITIVE,
    "direction": DIRECTION,
    "target": _optional(NUMBER),
    "budget": POSITIVE,
    "algorithm": NAME,
    "method": NAME,
    "population_size": _optional(_whole(1, MOST_POINTS)),
    "selection_size": _optional(_whole(1, MOST_POINTS)),
    "learning_rate": _optional(NUMBER),
    "hypothetical_size": _optional(NUMBER),
    "margin": _optional(NUMBER),
    "noisy": FLAG,
    "other_parameters": Kind("a dict or empty", _read_parameters),
    "repeat": COUNT,
    "seed": _whole(0, SEEDS - 1),
    "reached": FLAG,
    "runtime": COUNT,
    "fun": VALUE,
    "nfev": COUNT,
    "nit": COUNT,
    "seconds": NUMBER,
    "version": Kind(NAME.expected, _read_name),
    "history": Kind(f"up to {LONGEST_HISTORY} pairs like 17=2.5", _read_history, _write_history),
    "x": _optional(Kind("a point", _read_point, _write_point)),
}
NAMES = ("problem", "algorithm", "method")
TEXTS = (*NAMES, "other_parameters", "x")  # which hold the user's words
MEASURES = ("target", "budget", "learning_rate", "hypothetical_size", "margin", "fun")
COUNTS = ("n", "r", "population_size", "selection_size", "repeat", "seed", "runtime", "nfev", "nit")
NUMERIC = (*MEASURES, *COUNTS, "seconds", CHECK_COLUMN)

# By version: the columns that are fields of a `Run`, and all of them.
FIELDS = {1: [name for name in KINDS if name not in ("other_parameters", "x")], 2: list(KINDS)}
COLUMNS = {
    1: [VERSION_COLUMN, *FIELDS[1], CHECK_COLUMN],
    2: [VERSION_COLUMN, *FIELDS[2], EXACT_COLUMN, CHECK_COLUMN],
}


def checked_cells(run: Run, version: int) -> Cells:
    return {name: KINDS[name].write(getattr(run, name)) for name in FIELDS[version]}


def check_of(run: Run, version: int) -> int:
    """It covers the values, not their spelling in a file, so a faithful copy passes it."""
    text = "\n".join(checked_cells(run, version).values())
    return CHECK_OFFSET + zlib.crc32(text.encode() if version == 1 else _escaped(text))


def cells_of(run: Run, version: int) -> Cells:
    cells = checked_cells(run, version)
    if version > 1:
        long = [name for name in (*MEASURES, *COUNTS) if _may_be_rounded(getattr(run, name))]
        cells[EXACT_COLUMN] = " ".join(f"{name}={cells[name]}" for name in long)
    return {VERSION_COLUMN: str(version), **cells, CHECK_COLUMN: str(check_of(run, version))}


def _may_be_rounded(number: float | None) -> bool:
    if number is None or not math.isfinite(number):
        return False
    is_short_integer = number == int(number) and abs(number) < SEEDS
    return not is_short_integer and float(f"{number:.{SHOWN_DIGITS}g}") != number


def may_show(shown: float, exact: float) -> bool:
    return math.isclose(shown, exact, rel_tol=10.0 ** (1 - SHOWN_DIGITS), abs_tol=LAST_DECIMAL)


def run_of(cells: Cells, version: int) -> tuple[Run, int]:
    """The run that the cells spell, and the check that they claim for it."""
    fields = {name: read(name, KINDS[name], cells) for name in FIELDS[version]}
    if version > 1:
        for name, exact in read(EXACT_COLUMN, EXACT, cells).items():
            # A number that was edited stays, and so fails the check.
            if fields[name] is not None and may_show(fields[name], exact):
                fields[name] = exact
    return Run(**fields), read(CHECK_COLUMN, COUNT, cells)


def _read_exact(text: str) -> dict[str, float]:
    pairs = dict(pair.split("=") for pair in text.split())
    if not (all(pairs.values()) and set(pairs) <= {*MEASURES, *COUNTS}):
        raise ValueError
    return {name: KINDS[name].read(number) for name, number in pairs.items()}


EXACT = Kind("pairs like fun=0.30000000000000004, or empty", _read_exact)


def read(name: str, kind: Kind, cells: Cells) -> Any:
    text = cells.get(name, "")
    try:
        return kind.read(text)
    except (ValueError, LookupError):
        raise ValueError(f"{name} must be {kind.expected}, not {show(text)}") from None

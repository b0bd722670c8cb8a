"""How a run is written as the cells of a row, and read back. docs/formats.md describes it."""

from __future__ import annotations

import dataclasses
import math
import unicodedata
import zlib
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, get_args

from mveda._arguments import Direction, show
from mveda._sheets.cells import FLAGS, MISSING, numbers_in
from mveda.experiments._plain import from_literal, literal
from mveda.experiments._rows import PARAMETERS, Run

VERSION = 2
CHECK_OFFSET = 10**9  # so a check has all its digits, and a cut in it shows
SEEDS = 10**11  # a spreadsheet rounds longer integers when it saves them
SHOWN_DIGITS = 6  # that a spreadsheet keeps of any other number, even if it saves it as shown
# So that each fits the 32,767 characters of a spreadsheet's cell:
LONGEST_HISTORY, LONGEST_POINT = 500, 32_000  # pairs, and characters
INDICES = "indices "  # begins a point in a space of sizes
# The names that would not stay text. A row's check covers their apostrophe, so they never change.
WORDS = ("true", "false", "inf", "infinity", "na", "n/a", "nan", "none", "null")

Cells = dict[str, str]


class Kind(NamedTuple):
    """A type of column. That of a number reads the number in its cell, and any other the text."""

    read: Callable[[Any], Any]
    write: Callable[[Any], str] = str


def _write_number(number: float) -> str:
    return "" if math.isnan(number) else repr(number + 0.0).removesuffix(".0")  # -0.0 + 0.0 is 0.0


def _write_name(name: str) -> str:
    """An apostrophe keeps a name from being taken for a formula, a number or a missing value."""
    return name if name[0].isalpha() and name.lower() not in WORDS else f"'{name}"


def _pairs(text: str) -> list[list[str]]:
    return [pair.split("=") for pair in text.split()]


def _read_point(text: str) -> Any:
    return tuple(map(int, text.split()[1:])) if text.startswith(INDICES) else from_literal(text)


def _write_point(point: Any) -> str:
    text = INDICES + " ".join(map(str, point)) if isinstance(point, tuple) else literal(point)
    return text if len(text.encode("ascii", "backslashreplace")) <= LONGEST_POINT else ""


WHOLE, NUMBER = Kind(int), Kind(float, _write_number)
NAME = Kind(lambda text: text.removeprefix("'"), _write_name)
FLAG = Kind(lambda text: (FLAGS | {"1": True, "0": False})[text.lower()])
HISTORY = Kind(
    lambda text: tuple((int(at), float(value)) for at, value in _pairs(text)),
    lambda history: " ".join(f"{at}={_write_number(value)}" for at, value in history),
)
KINDS = {
    "problem": NAME,
    **dict.fromkeys(["n", "r"], WHOLE),
    "direction": Kind(lambda text: {own: own for own in get_args(Direction)}[text.lower()]),
    "target": NUMBER,
    "budget": WHOLE,
    **dict.fromkeys(["algorithm", "method"], NAME),
    **dict.fromkeys(["population_size", "selection_size"], WHOLE),
    **dict.fromkeys(["learning_rate", "hypothetical_size", "margin"], NUMBER),
    "noisy": FLAG,
    "other_parameters": Kind(lambda text: literal(dict(from_literal(text)))),
    **dict.fromkeys(["repeat", "seed"], WHOLE),
    "reached": FLAG,
    "runtime": WHOLE,
    "fun": NUMBER,
    **dict.fromkeys(["nfev", "nit"], WHOLE),
    "seconds": NUMBER,
    "version": Kind(str),
    "history": HISTORY,
    "x": Kind(_read_point, _write_point),
}
# What an empty cell stands for, where there may be one.
EMPTY = {"fun": math.nan, "history": (), "other_parameters": ""}
EMPTY |= dict.fromkeys(["target", *PARAMETERS, "x"])
NUMERIC = [name for name, kind in KINDS.items() if kind.read in (int, float)]
# By version: the columns that are fields of a `Run`, and all of them.
FIELDS = {1: [name for name in KINDS if name not in ("other_parameters", "x")], 2: list(KINDS)}
COLUMNS = {1: ["mveda_study", *FIELDS[1], "check"], 2: ["mveda_study", *KINDS, "exact", "check"]}


def cells_of(run: Run, version: int = VERSION) -> Cells:
    """The check covers the values, not their spelling in a file, so a faithful copy passes it."""
    values = {name: getattr(run, name) for name in FIELDS[version]}
    cells = {name: "" if x is None else KINDS[name].write(x) for name, x in values.items()}
    # Which characters `repr` escapes depends on Python's version, so version 2 escapes all.
    data = "\n".join(cells.values()).encode("ascii" if version > 1 else "utf-8", "backslashreplace")
    exact = " ".join(f"{name}={cells[name]}" for name in NUMERIC if _may_be_rounded(values[name]))
    check = str(CHECK_OFFSET + zlib.crc32(data))
    return {"mveda_study": str(version), **cells, "exact": exact, "check": check}


def run_of(cells: Cells, version: int) -> Run:
    """The run that mveda wrote. Its check shows the decimal mark, and the form of its accents."""
    errors: list[str] = []
    for mark, is_composed in product(".,", (False, True)):
        spelt = {k: unicodedata.normalize("NFC", x) if is_composed else x for k, x in cells.items()}
        try:
            run = Run(**{name: _read(name, spelt[name], mark) for name in FIELDS[version]})
            # A spreadsheet leaves text alone. A number that was edited stays, and fails the check.
            exact = {k: _read(k, x, ".") for k, x in _pairs(cells.get("exact", "")) if k in NUMERIC}
            exact = {"fun": run.history[-1][1]} | exact if run.history else exact
            exact = {name: x for name, x in exact.items() if _may_show(getattr(run, name), x)}
            run = dataclasses.replace(run, **exact)
            if int(cells_of(run, version)["check"]) == numbers_in(cells["check"]).get(mark):
                return run
            errors.insert(0, "its values do not match its check, as after an edit or a rounding")
        except (ValueError, IndexError) as error:
            errors.append(str(error))
    raise ValueError(errors[0])


def _read(name: str, text: str, mark: str) -> Any:
    kind, text = KINDS[name], text.replace("\xa0", " ")
    if name in EMPTY and (not text or text in MISSING):  # R writes NA
        return EMPTY[name]
    try:
        value = numbers_in(text)[mark] if name in NUMERIC else text
        if kind is not WHOLE or value == int(value):
            return kind.read(value)
    except (ValueError, LookupError, TypeError, OverflowError):
        pass
    raise ValueError(f"{name} cannot be {show(text)}")


def _may_be_rounded(number: float | None) -> bool:
    if number is None or not math.isfinite(number):
        return False
    is_short_integer = number == int(number) and abs(number) < SEEDS
    return not is_short_integer and float(f"{number:.{SHOWN_DIGITS}g}") != number


def _may_show(shown: float | None, exact: float | None) -> bool:
    """LibreOffice saves 20 decimals of a small number."""
    tolerance = {"rel_tol": 10.0 ** (1 - SHOWN_DIGITS), "abs_tol": 1e-20}
    return shown is not None and exact is not None and math.isclose(shown, exact, **tolerance)

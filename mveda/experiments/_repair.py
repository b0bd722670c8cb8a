"""Undoing what spreadsheets do to a row: other code pages, grouped digits and rounded numbers.

Nothing is guessed. Each possible reading of a row is tried, and the row's check picks the true one.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import unicodedata
import zlib
from collections.abc import Iterator
from typing import Any

from mveda._sheets.cells import MISSING, SPREADSHEET_DIGITS, ungrouped
from mveda._sheets.lines import RECODINGS, UNDECODED
from mveda.experiments import _format
from mveda.experiments._format import CHECK_OFFSET, NAMES, NUMERIC, TEXTS, Cells
from mveda.experiments._rows import Run

ROUNDED = ("target", "budget", "learning_rate", "hypothetical_size", "margin")
# The two halves of a search have at most so many rows each. That bounds its time, and keeps the
# chance that an edited row matches the 32 bits of its check below 1 in 400, and mostly far below.
MOST_STARTS, MOST_ENDS = 2**16, 2**8


class Repairer:
    """Reads the rows of one file, and remembers what they showed of it.

    Attributes:
        code_page: The one in which the latest row that was not UTF-8 passed its check.
    """

    def __init__(self) -> None:
        self.code_page: str | None = None
        self._unrounded: dict[tuple[str, Any], Any] = {}

    def run_of(self, cells: Cells, version: int) -> Run:
        """The run that mveda wrote. Raises ValueError with the cause, if no reading passes."""
        errors, doubtful = [], []
        for code_page, reading in _readings(cells):
            try:
                run, check = _format.run_of(reading, version)
            except ValueError as error:
                errors.append(error)
                continue
            for each in [run] if version > 1 else [run, self._as_before(run)]:
                if _format.check_of(each, version) == check:
                    self.code_page = code_page or self.code_page
                    return each
            doubtful.append((code_page, run, check))
        for code_page, run, check in doubtful if version == 1 else ():
            found = _search(_with_exact_value(run), check)
            if found is not None:
                self.code_page = code_page or self.code_page
                self._unrounded |= {(k, getattr(run, k)): getattr(found, k) for k in ROUNDED}
                return found
        raise ValueError(_mismatch(cells, version)) if doubtful or not errors else errors[0]

    def _as_before(self, run: Run) -> Run:
        """With the exact numbers of earlier rows, since a setting's runs share them."""
        values = {name: getattr(run, name) for name in ROUNDED}
        known = {name: self._unrounded.get((name, value), value) for name, value in values.items()}
        return dataclasses.replace(_with_exact_value(run), **known)


def _mismatch(cells: Cells, version: int) -> str:
    text = "".join(cells.values())
    if UNDECODED.search(text) or "?" in text or "\N{REPLACEMENT CHARACTER}" in text:
        cause = "a save in an encoding that is unknown or lacks a character (choose UTF-8)"
    else:
        digits = SPREADSHEET_DIGITS if version == 1 else _format.SHOWN_DIGITS
        cause = f"a rounding to fewer than {digits} digits"
    return f"its values do not match its check, as after an edit or {cause}"


def _readings(cells: Cells) -> Iterator[tuple[str | None, Cells]]:
    """The different things that the cells may have said, each with the code page it assumes."""
    seen = set()
    for code_page, texts in _decodings(list(cells.values())):
        # mveda never writes a word for an empty cell, or a space that does not break.
        tidied = {
            name: "" if text in MISSING and name not in NAMES else text.replace("\xa0", " ")
            for name, text in zip(cells, texts, strict=True)
        }
        for spelt, mark in itertools.product(_normal_forms(tidied), ["", ".", ","]):
            numbers = {k: ungrouped(spelt[k], mark) for k in NUMERIC} if mark else {}
            if (key := tuple((spelt | numbers).values())) not in seen:
                seen.add(key)
                yield code_page, spelt | numbers


def _decodings(texts: list[str]) -> Iterator[tuple[str | None, list[str]]]:
    if not any(map(UNDECODED.search, texts)):
        yield None, texts
    for found, meant in RECODINGS:
        with contextlib.suppress(UnicodeError):
            decoded = [own.encode(found, "surrogateescape").decode(meant).strip() for own in texts]
            yield None if meant == "utf-8" else meant, decoded


def _normal_forms(cells: Cells) -> Iterator[Cells]:
    """Accents joined to their letters or apart. A study may have had one name in each form."""
    yield cells
    names = [name for name in TEXTS if not cells.get(name, "").isascii()]
    for forms in itertools.product(("NFC", "NFD"), repeat=len(names)):
        pairs: Any = zip(names, forms, strict=True)
        yield cells | {name: unicodedata.normalize(form, cells[name]) for name, form in pairs}


# Version 1 has no exact copy of its numbers, so those of a rounded row have to be searched for.


def _with_exact_value(run: Run) -> Run:
    """A spreadsheet leaves the history alone, as it is text, and that ends with the best value."""
    if run.history and _format.may_show(run.fun, run.history[-1][1]):
        return dataclasses.replace(run, fun=run.history[-1][1])
    return run


def _originals(number: float | None) -> list[Any]:
    """The numbers that a spreadsheet may have rounded, or cut off, to this one."""
    if not number or not math.isfinite(number):
        return [number]
    unit = 10.0 ** (math.floor(math.log10(abs(number))) + 1 - SPREADSHEET_DIGITS)
    if isinstance(number, int):  # so large a budget stands for "no limit"
        power = 2 ** round(math.log2(number))
        return [number, *(near for near in (power, power - 1) if 0 < abs(near - number) < unit)]
    originals = [number]
    for side in -math.inf, math.inf:
        near = number
        while abs((near := math.nextafter(near, side)) - number) <= unit:
            originals.append(near)
    return originals


def _search(run: Run, check: int) -> Run | None:
    """Meet in the middle: run the CRC forwards up to the margin, and backwards from the check."""
    cells = _format.checked_cells(run, 1)
    originals = {name: _originals(getattr(run, name)) for name in ROUNDED}
    margins = originals.pop("margin")
    is_small = math.prod(map(len, originals.values())) <= MOST_STARTS and len(margins) <= MOST_ENDS
    if not (is_small and 0 <= check - CHECK_OFFSET < 2**32):
        return None
    names = list(cells)
    middle = names.index("margin")
    starts: dict[int, dict[str, Any]] = {0: {}}
    for name in names[:middle]:
        values = originals.get(name, [getattr(run, name)])
        texts = [f"{_format.KINDS[name].write(value)}\n".encode() for value in values]
        starts = {
            zlib.crc32(text, crc): chosen | {name: value} if name in originals else chosen
            for crc, chosen in starts.items()
            for value, text in zip(values, texts, strict=True)
        }
    rest = "".join(f"\n{cells[name]}" for name in names[middle + 1 :])
    end = _crc_before(rest.encode(), check - CHECK_OFFSET)
    for margin in margins:
        start = _crc_before(_format.KINDS["margin"].write(margin).encode(), end)
        if start in starts:
            return dataclasses.replace(run, **starts[start], margin=margin)
    return None


_ONES = 2**32 - 1
# Each entry of the CRC's table has a highest byte of its own, so a step can be taken back.
_ENTRIES = [zlib.crc32(bytes([index]), _ONES) ^ _ONES for index in range(256)]
_INDICES = {entry >> 24: index for index, entry in enumerate(_ENTRIES)}


def _crc_before(data: bytes, crc: int) -> int:
    """The `start` for which `zlib.crc32(data, start)` is `crc`."""
    state = crc ^ _ONES
    for byte in reversed(data):
        index = _INDICES[state >> 24]
        state = (state ^ _ENTRIES[index]) << 8 | (index ^ byte)
    return state ^ _ONES

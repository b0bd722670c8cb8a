"""Which rows of a campaign's file are notes, and which cannot be trusted."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

from mveda._arguments import Integers, show, warn
from mveda._sheets.cells import folded, is_failure, numbers_in
from mveda._sheets.files import Row, Sheet
from mveda._sheets.headers import Wanted
from mveda._sheets.labels import UNCLEAR
from mveda._sheets.workbook import UNCALCULATED, Covered

TOTAL = re.compile(r"((sub|grand )?totals?|sum(me)?|mean|average|avg|median|mittelwert)[:.]?")
SPREAD = re.compile(r"(sd|sem?|std?\.? ?(dev)?|min(imum)?|max(imum)?|count|n)[:.]?")


def rows_of_points(
    sheet: Sheet, wanted: Wanted, places: dict[Hashable, int], points: Integers, is_whole: Any
) -> list[int]:
    """The rows that are no notes. `points` has their value indices, or negative numbers."""
    variables = {places[key]: own.first for key, own in wanted.fields.items() if key in places}
    outputs, read = [places[name] for name in wanted.outputs], set(places.values())
    kept: list[int] = []
    earlier: set[str] = set()  # results
    for k, (row, point) in enumerate(zip(sheet.rows, points.tolist(), strict=True)):
        cells = row.cells + [""] * (len(sheet.header) - len(row.cells))
        settings = {j: point[i] for j, i in variables.items() if cells[j] != ""}
        results = [cells[j] for j in outputs]
        first = next(j for j, cell in enumerate(cells) if cell != "")
        label = "" if settings.get(first, -1) >= 0 else folded(cells[first])
        others = [index for j, index in settings.items() if j != first]
        is_total = bool(TOTAL.fullmatch(label) or (SPREAD.fullmatch(label) and not others))
        # A minimum or a maximum repeats a result, and Min or Max may also be a person.
        is_extreme = label in ("min", "max") and not earlier.isdisjoint(map(str, results))
        has_the_rest = 0 < len(others) == len(variables) - 1 and min(others) >= 0
        may_be_point = is_whole[k] or (has_the_rest and first in settings)
        if (is_total or is_extreme) and may_be_point and any(map(_is_number, results)):
            raise ValueError(
                f"{sheet.place(row)}: it begins with {show(cells[first])}, so it may be a total."
                " Delete it, or change that cell if it is a measurement"
            )
        if not is_whole[k] and (is_total or sheet.repeats_header(row, wanted.is_header)):
            continue
        if not is_whole[k] and _is_note(cells, settings, results, len(read), is_first=not kept):
            if any(map(_is_number, results)):
                _require_unmerged(sheet, row, set(variables))
                warn(f"{sheet.place(row)} has a result but no setting, so it is taken for a note")
            continue
        _require_unmerged(sheet, row, read)
        _require_aligned(sheet, row, read)
        kept.append(k)
        earlier.update(map(str, results))
    return kept


def _is_note(
    cells: list[Any], settings: dict[int, int], results: list[Any], width: int, is_first: bool
) -> bool:
    """Words in the variables' columns are no settings, unless they fill a row as a point would."""
    filled = [cells[j] for j in settings] + [cell for cell in results if cell != ""]
    if not settings:
        return True
    if max(settings.values()) >= 0 or any(map(_is_result, filled)):
        return False
    has_units = is_first and width > 1 and (UNCLEAR in settings.values() or bool(results))
    return len(filled) < width or has_units


def _is_result(cell: Any) -> bool:
    return _is_number(cell) or is_failure(cell) or cell.startswith(("<", ">"))


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or cell is UNCALCULATED or bool(numbers_in(cell))


def _require_unmerged(sheet: Sheet, row: Row, read: set[int]) -> None:
    for j, cell in enumerate(() if sheet.separator else row.cells):
        if j in read and isinstance(cell, Covered):
            raise ValueError(
                f"{sheet.place(row)}: the cells {cell.span} are merged, so only the first has a"
                " value. Unmerge them, and fill in each"
            )


def _require_aligned(sheet: Sheet, row: Row, read: set[int]) -> None:
    """The numbers of a line whose cells have slipped would be read all the same."""
    cells, width = row.cells, len(sheet.header)
    if sheet.separator and len(cells) > width:
        pairs = (f"{cells[j]}{sheet.separator}{cells[j + 1]}" for j in read if j + 1 not in read)
        if any(cells[width:]) or any(re.fullmatch(r"-?\d+,[\d.]+", pair) for pair in pairs):
            raise ValueError(
                f"{sheet.place(row)}: it has {len(cells)} cells, not {width}, as when numbers with"
                " commas lack quotes"
            )

"""Changing evaluations that are on record to what a sheet now says of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mveda import _core
from mveda._arguments import Integers
from mveda._campaign.journal import Sorting
from mveda._campaign.observed import Observed
from mveda._engine.outcomes import Evaluations


def require_on_record(
    strategy: _core.Strategy, changed: dict[int, int], place: Callable[[int], str]
) -> None:
    numbers = set(strategy.evaluations().numbers.tolist())
    for row, number in changed.items():
        if number not in numbers:
            raise ValueError(
                f"{place(row)} cannot be corrected, as the record no longer holds evaluation"
                f" {number:,}. Observe the sheet with a new optimiser"
            )


def corrected(
    record: Evaluations, table: Observed, sorting: Sorting, declared: list[str], overwrites: bool
) -> Evaluations:
    """Change a copy of the record in place. Kept cells fill its gaps, unless they may overwrite."""
    old, new = record.outcomes, table.outcomes
    rows, places = _located(record, sorting.changed)
    record.points[places] = table.points[rows]
    old.costs[places], old.violations[places] = new.costs[rows], new.violations[rows]
    for row, place in zip(rows.tolist(), places.tolist(), strict=True):
        old.failures.pop(place, None)
        if row in new.failures:
            old.failures[place] = new.failures[row]

    every_row, every_place = _located(record, sorting.same | sorting.changed)
    for name, cells in new.outputs.items():
        column = old.outputs.get(name, np.full(len(record), np.nan))
        column = old.outputs[name] = column.astype(np.result_type(column, cells))
        if name in declared:
            column[places] = cells[rows]
        else:
            before, after = column[every_place], cells[every_row]
            is_taken = (after == after) & ((before != before) | overwrites)
            column[every_place[is_taken]] = after[is_taken]
    return record


def _located(record: Evaluations, numbers: dict[int, int]) -> tuple[Integers, Integers]:
    """The rows of the table whose evaluations the record holds, and where it holds them."""
    rows, wanted = np.array(list(numbers.items()), np.int64).reshape(-1, 2).T
    is_held = np.isin(wanted, record.numbers)
    return rows[is_held], record.numbers.searchsorted(wanted[is_held])

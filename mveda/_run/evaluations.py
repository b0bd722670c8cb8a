"""The record of evaluations, as a table for users and as fields of a checkpoint."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._checkpoint.saved import SavedState
from mveda._engine.archive import Archive, listed
from mveda._space.columns import columns_of
from mveda._space.space import Space


class Excerpt(NamedTuple):
    """Evaluations in the order of their numbers."""

    numbers: Integers
    outcomes: Floats  # a cost, a violation and the seconds for each
    points: Integers
    failures: dict[int, tuple[str, str]]  # a status and a text, by number

    def including(self, number: int, cost: float, violation: float, point: Integers) -> Excerpt:
        row = int(np.searchsorted(self.numbers, number))
        if row < len(self.numbers) and self.numbers[row] == number:
            return self
        return Excerpt(
            np.insert(self.numbers, row, number),
            np.insert(self.outcomes, row, (cost, violation, np.nan), axis=0),
            np.insert(self.points, row, point, axis=0),
            self.failures,
        )


def table_of(excerpt: Excerpt, space: Space, sign: float) -> dict[str, Any]:
    costs, violations, seconds = excerpt.outcomes.T.copy()
    statuses = np.where(np.isnan(costs), "failed", "ok").astype(object)
    errors: list[str | None] = [None] * len(costs)
    rows = np.searchsorted(excerpt.numbers, list(excerpt.failures)).tolist()
    for row, (status, text) in zip(rows, excerpt.failures.values(), strict=True):
        statuses[row], errors[row] = status, text
    own = {
        "number": excerpt.numbers.copy(),
        "value": sign * costs,
        "violation": violations,
        "status": statuses.astype(str),
        "error": errors,
        "seconds": seconds,
    }
    table: dict[str, Any] = {}
    for key, column in [*columns_of(space, excerpt.points).items(), *own.items()]:
        name = f"x{key}" if space.names is None and key not in own else str(key)
        while name in table:
            name += "_"
        table[name] = column
    return table


def archive_state(archive: Archive, after: int) -> dict[str, Any]:
    numbers, outcomes, points, failures = listed(archive.blocks(), archive.capacity, after)
    return {
        "listed_numbers": numbers,
        "listed_outcomes": outcomes,
        "listed_points": points,
        "listed_failures": [[number, *failure] for number, failure in failures.items()],
        "first_error": archive.first_error,
    }


def restore_archive(archive: Archive, saved: SavedState) -> None:
    nfev = saved.integer("nfev")
    numbers = saved.array("listed_numbers", np.int64, (range(nfev + 1),))
    ends = np.concatenate([[0], numbers, [nfev + 1]])
    saved.require((ends[1:] > ends[:-1]).all(), "listed_numbers")
    outcomes = saved.array("listed_outcomes", np.float64, (len(numbers), 3))
    saved.require((outcomes[:, 1] >= 0).all(), "listed_outcomes")
    failures = saved.failures("listed_failures")
    failed = set(numbers[np.isnan(outcomes[:, 0])].tolist())
    saved.require(failures.keys() <= failed, "listed_failures")
    archive.restore(numbers, outcomes, saved.points("listed_points", (len(numbers),)), failures)
    archive.first_error = saved.plain("first_error", (str, type(None)))

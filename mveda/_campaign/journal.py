"""The rows that files have given, so that a sheet can be read again as it grows or is corrected."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._checkpoint.saved import SavedState

SAVED_ERROR = 1e-9  # a spreadsheet saves about ten digits of a number


class Entry(NamedTuple):
    point: bytes  # of 32-bit value indices
    outcome: bytes  # the results, rounded so that they outlast a spreadsheet
    results: Floats

    def key(self) -> Hashable:
        return self.point, self.outcome


class Sorting(NamedTuple):
    """What a file's rows are. Each mapping leads from a row to the number of its evaluation."""

    new: list[int]
    same: dict[int, int]
    changed: dict[int, int]
    superseded: set[int]  # evaluations whose rows now show a later measurement
    is_next_plate: bool


class Journal:
    def __init__(self) -> None:
        self._entries: dict[int, Entry] = {}  # by the number of the evaluation
        self._sheets: dict[str, set[int]] = {}  # the evaluations that each file has shown

    def sort(
        self,
        source: str,
        rows: list[Entry],
        are_pending: Callable[[list[int]], Collection[int]],
        is_all_pending: bool,
    ) -> Sorting:
        """`are_pending` gives those of some rows that answer pending points."""
        every, earlier = range(len(rows)), self._sheets.get(_name(source), set())
        same = self._pairs(rows, every, earlier, Entry.key)
        is_next_plate = is_all_pending and len(same) < len(earlier)
        if is_next_plate:
            earlier, same = set(), {}
        left = [k for k in every if k not in same]
        if len(are_pending(left)) < len(left):  # it may be a copy of another file
            earlier = earlier.union(
                *(own for own in self._sheets.values() if self._is_like(rows, own))
            )
            same = self._pairs(rows, every, earlier, Entry.key)
            left = [k for k in every if k not in same]

        missing, pending = earlier - set(same.values()), are_pending(left)
        changed = self._pairs(rows, left, missing, lambda entry: entry.point)
        superseded = {changed.pop(k) for k in list(changed) if k in pending}
        if self._is_like(rows, earlier):
            rest = (k for k in left if k not in changed and not np.isnan(rows[k].results).any())
            missing -= {*changed.values(), *superseded}
            moved = self._pairs(rows, rest, missing, lambda entry: entry.outcome)
            changed |= {k: own for k, own in moved.items() if self._has_one_edit(rows[k], own)}
        for k, number in list(same.items()):
            new, old = rows[k].results, self._entries[number].results
            if bytes(new) != bytes(old) and not np.allclose(new, old, SAVED_ERROR, 0, True):
                changed[k] = same.pop(k)
        return Sorting(
            [k for k in left if k not in changed], same, changed, superseded, is_next_plate
        )

    def note(self, source: str, sorting: Sorting, entries: dict[int, Entry]) -> None:
        """Remember a reading. `entries` has its new and corrected rows, by evaluation."""
        name = _name(source)
        if sorting.is_next_plate:
            self._sheets[f"{name} {len(self._sheets)}"] = self._sheets.pop(name)
        self._entries |= entries
        self._sheets.setdefault(name, set()).update(entries, sorting.same.values())
        for numbers in self._sheets.values():
            numbers -= sorting.superseded

    def _pairs(
        self, rows: list[Entry], some: Iterable[int], numbers: set[int], key: Callable[[Entry], Any]
    ) -> dict[int, int]:
        """Give each row the earliest evaluation that has its key, and is still free."""
        free: dict[Hashable, list[int]] = {}
        for number in sorted(numbers, reverse=True):
            free.setdefault(key(self._entries[number]), []).append(number)
        return {k: own.pop() for k in some if free and (own := free.get(key(rows[k])))}

    def _is_like(self, rows: list[Entry], numbers: set[int]) -> bool:
        """Whether they share at least half of the rows of the shorter."""
        shared = len(self._pairs(rows, range(len(rows)), numbers, Entry.key))
        return 0 < min(len(rows), len(numbers)) <= 2 * shared

    def _has_one_edit(self, row: Entry, number: int) -> bool:
        points = (np.frombuffer(own.point, np.int32) for own in (row, self._entries[number]))
        return bool(np.count_nonzero(np.subtract(*points)) == 1)

    def state(self) -> dict[str, Any]:
        entries = self._entries.values()
        return {
            "numbers": np.array(list(self._entries), np.int64),
            "points": np.array([np.frombuffer(own.point, np.int32) for own in entries]),
            "results": np.array([own.results for own in entries]),
            "sheets": {name: sorted(numbers) for name, numbers in self._sheets.items()},
        }

    def restore(self, saved: SavedState, nfev: int, declared: list[str]) -> None:
        numbers = saved.array("numbers", np.int64, (range(nfev + 1),)).tolist()
        if numbers:
            results = saved.array("results", np.float64, (len(numbers), 2 + len(declared)))
            entries = entries_of(saved.points("points", (len(numbers),)), results)
            self._entries = dict(zip(numbers, entries, strict=True))
        for name, own in saved.plain("sheets", dict).items():
            saved.require(type(own) is list and all(type(k) is int for k in own), "sheets")
            self._sheets[name] = set(own) & self._entries.keys()


def entries_of(points: Integers, results: Floats) -> list[Entry]:
    fractions, exponents = np.frexp(np.where(np.isnan(results), np.nan, results + 0))
    rounded = np.ldexp(np.rint(fractions * 2**20) / 2**20, exponents)
    return list(map(Entry, map(bytes, points.astype(np.int32)), map(bytes, rounded), results))


def _name(source: str) -> str:
    """A digest, so that a checkpoint holds no paths."""
    return hashlib.sha256(source.encode(errors="backslashreplace")).hexdigest()[:16]

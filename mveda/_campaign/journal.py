"""The rows that files have given, so that a sheet can be read again as it grows or is corrected."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Integers
from mveda._campaign import rows as pairing
from mveda._campaign.rows import Entries, Pairs, entries_of
from mveda._checkpoint.saved import SavedState
from mveda._space.space import Space


class File(NamedTuple):
    """What a file shows today."""

    source: str
    rows: Entries
    unmeasured: Integers
    # It takes some rows, and gives those that answer pending points. Row -1 is the last unmeasured.
    pending_among: Callable[[list[int]], Collection[int]]
    space: Space


class Sorting(NamedTuple):
    """What a file's rows are."""

    new: list[int]
    same: Pairs
    changed: Pairs
    superseded: set[int]  # evaluations whose rows now show a later measurement
    is_next_plate: bool = False
    emptied: Collection[int] = ()  # evaluations whose rows now show no result


class Journal:
    def __init__(self) -> None:
        self._entries: Entries = {}
        self._sheets: dict[str, set[int]] = {}  # the evaluations that each file has shown
        self._superseded: set[int] = set()
        self.unrounded: dict[str, dict[str, float]] = {}  # what `revising.Mover` leaves

    def sort(self, file: File, replace: bool | None) -> Sorting:
        rows, own = file.rows, self._sheets.get(_name(file.source), set())
        empty = list(range(-len(file.unmeasured), 0))
        same = pairing.equal(rows, self._some(own))
        if len(same) < len(own) and self._is_next_plate(file, own, same, replace):
            return Sorting(list(rows), {}, {}, set(), is_next_plate=True)
        left = [k for k in rows if k not in same]
        is_all_pending = len(file.pending_among(left)) == len(left)
        others = [other for other in self._sheets.values() if left and other is not own]
        earlier = own.union(*(x for x in others if self._is_copy(file, x, is_all_pending, replace)))
        if earlier != own:
            same = pairing.equal(rows, self._some(earlier))
            left = [k for k in rows if k not in same]

        missing = self._some(earlier - set(same.values()) - (self._superseded - own))
        pending = file.pending_among(left + empty) if missing else ()  # an empty row comes first
        changed = pairing.at_same_points({k: rows[k] for k in left}, missing)
        superseded = {changed.pop(k) for k in list(changed) if k in pending}
        for number in *changed.values(), *superseded:
            del missing[number]
        rest = {k: rows[k] for k in left if k not in changed and k not in pending}
        edited = _edited(rest, missing, file.space)
        emptied: Collection[int] = ()
        # In another table under the same name, a likeness of one row to another is chance.
        if _is_half(len(same) + len(changed) + len(edited), rows, earlier):
            changed |= edited
            emptied = _emptied(file, pending, self._some(missing.keys() - edited.values()))
        for k, number in list(same.items()):
            if not rows[k].has_results_of(self._entries[number]):
                changed[k] = same.pop(k)
        new = [k for k in left if k not in changed]
        return Sorting(new, same, changed, superseded, emptied=emptied if same else ())

    def note(self, source: str, sorting: Sorting, entries: Entries) -> None:
        """Remember a reading. `entries` has its new and corrected rows, by evaluation."""
        name = _name(source)
        if sorting.is_next_plate:
            self._sheets[f"{name} {len(self._sheets)}"] = self._sheets.pop(name)
        self._entries |= entries
        self._sheets.setdefault(name, set()).update(entries, sorting.same.values())
        self._sheets[name] -= sorting.superseded
        self._superseded |= sorting.superseded

    def revise(self, entries: Entries) -> None:
        """Take the rows as they are in another space, or under other criteria."""
        self._entries = {number: entries[number] for number in self._entries}

    def _some(self, numbers: Iterable[int]) -> Entries:
        return {number: self._entries[number] for number in numbers}

    def _is_next_plate(self, file: File, own: set[int], same: Pairs, replace: bool | None) -> bool:
        """Whether a file that has lost some of its rows is another table under the old name."""
        if replace and _is_half(len(same), file.rows, own):
            return False
        listed = [*file.rows, *range(-len(file.unmeasured), 0)]
        pending, known = file.pending_among(listed), self._some(own)
        if len(pending) == len(listed):
            return bool(pending)
        # It may have a few wells of the user's own, such as a control.
        extra = {k: row for k, row in file.rows.items() if k not in pending}
        return (
            not replace
            and 2 * len(pending) > len(listed)
            and len(pairing.at_same_points(file.rows, known)) < len(own)
            and 2 * len(pairing.at_same_points(extra, known)) < len(own)
        )

    def _is_copy(
        self, file: File, numbers: set[int], is_all_pending: bool, replace: bool | None
    ) -> bool:
        """Whether a file is the sheet that showed these evaluations, under another name."""
        rows, known = file.rows, self._some(numbers)
        same = pairing.equal(rows, known)
        if is_all_pending:  # replicates never come out the same throughout
            is_whole = len(same) == len(rows) == len(known)
            return is_whole and len({row.outcome for row in rows.values()}) > 1
        if replace is False:
            return 2 * len(same) > min(len(rows), len(known))
        left = {k: row for k, row in rows.items() if k not in same}
        missing = self._some(numbers.difference(same.values()))
        alike = pairing.at_same_points(left, missing) if replace else {}
        alike |= pairing.with_fewer_digits(left, missing, file.space)
        shared = len(same) + (len(alike) if len(alike) == min(len(left), len(missing)) else 0)
        return _is_half(shared, rows, numbers)

    def state(self) -> dict[str, Any]:
        entries, sheets = self._entries.values(), self._sheets | {"superseded": self._superseded}
        return {
            "numbers": np.array(list(self._entries), np.int64),
            "points": np.array([own.indices() for own in entries]),
            "results": np.array([own.results for own in entries]),
            "sheets": {name: sorted(numbers) for name, numbers in sheets.items()},
            **({"unrounded": self.unrounded} if self.unrounded else {}),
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
        self._superseded = self._sheets.pop("superseded", set())
        self.unrounded = saved.plain("unrounded", dict) if "unrounded" in saved else {}
        for own in self.unrounded.values():
            saved.require(
                type(own) is dict and set(map(type, own.values())) == {float}, "unrounded"
            )


def _is_half(count: int, rows: Entries, numbers: set[int]) -> bool:
    return 0 < min(len(rows), len(numbers)) <= 2 * count


def _edited(rows: Entries, missing: Entries, space: Space) -> Pairs:
    pairs = pairing.with_other_setting(rows, missing, space)
    taken = set(pairs.values())
    rows = {k: row for k, row in rows.items() if k not in pairs}
    missing = {number: entry for number, entry in missing.items() if number not in taken}
    return pairs | pairing.with_fewer_digits(rows, missing, space)


def _emptied(file: File, pending: Collection[int], missing: Entries) -> Collection[int]:
    blank = entries_of(file.unmeasured, np.zeros((len(file.unmeasured), 1)))
    rows = {k: row for k, row in enumerate(blank, -len(blank)) if k not in pending}
    return pairing.at_same_points(rows, missing).values()


def _name(source: str) -> str:
    """A digest, so that a checkpoint holds no paths."""
    return hashlib.sha256(source.encode(errors="backslashreplace")).hexdigest()[:16]

"""Which rows of a file are the same as evaluations on record, and which are those after an edit."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._campaign.pending import reach_of_rounding
from mveda._sheets.cells import digits_of
from mveda._space.space import Space, structure_of

SAVED_ERROR = 1e-9  # a spreadsheet saves about ten digits of a number


class Entry(NamedTuple):
    point: bytes  # of 32-bit value indices
    outcome: bytes  # the results, rounded so that they outlast a spreadsheet
    results: Floats

    def indices(self) -> Integers:
        return np.frombuffer(self.point, np.int32)

    def has_results_of(self, other: Entry) -> bool:
        ours, theirs = self.results, other.results
        return bytes(ours) == bytes(theirs) or np.allclose(ours, theirs, SAVED_ERROR, 0, True)


Entries = dict[int, Entry]  # by the row of a file, or by the number of an evaluation
Pairs = dict[int, int]  # from a row to the number of its evaluation


def entries_of(points: Integers, results: Floats) -> list[Entry]:
    fractions, exponents = np.frexp(np.where(np.isnan(results), np.nan, results + 0))
    rounded = np.ldexp(np.rint(fractions * 2**20) / 2**20, exponents)
    return list(map(Entry, map(bytes, points.astype(np.int32)), map(bytes, rounded), results))


def equal(rows: Entries, known: Entries) -> Pairs:
    return _paired(rows, known, attrgetter("point", "outcome"))


def at_same_points(rows: Entries, known: Entries) -> Pairs:
    return _paired(rows, known, attrgetter("point"))


def with_other_setting(rows: Entries, known: Entries, space: Space) -> Pairs:
    """The rows with the same results and one other setting, besides those that it switches."""
    structure = structure_of(space)
    firsts = np.array(structure.firsts)
    is_root = ~np.isin(firsts, [child for child, *_ in structure.conditions])
    pairs = {}
    for k, number in _paired(rows, known, attrgetter("outcome")).items():
        differs = np.logical_or.reduceat(rows[k].indices() != known[number].indices(), firsts)
        if 1 in (differs.sum(), differs[is_root].sum()):
            pairs[k] = number
    return pairs


def with_fewer_digits(rows: Entries, known: Entries, space: Space) -> Pairs:
    """The rows that a spreadsheet has saved as it shows them, which leaves them in their order."""
    reach = reach_of_rounding(space)

    def is_rounded(new: Entry, old: Entry) -> bool:
        return bool((abs(new.indices() - old.indices()) <= reach).all()) and all(
            map(_rounds_to, old.results, new.results)
        )

    in_order = zip(rows, sorted(known), strict=False)
    return {k: number for k, number in in_order if is_rounded(rows[k], known[number])}


def _rounds_to(old: float, new: float) -> bool:
    if not np.isfinite([old, new]).all():
        return repr(old) == repr(new)
    return bool(abs(new - old) <= 10.0 ** min(digits_of(new)[1], 0) / 2)


def _paired(rows: Entries, known: Entries, key: Callable[[Entry], Any]) -> Pairs:
    """Give each row the earliest evaluation that has its key, and is still free."""
    free: dict[Hashable, list[int]] = {}
    for number in sorted(known, reverse=True):
        free.setdefault(key(known[number]), []).append(number)
    return {k: own.pop() for k, row in rows.items() if free and (own := free.get(key(row)))}

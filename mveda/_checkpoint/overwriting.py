"""Whether one saved state has all the results and pending points of another."""

from __future__ import annotations

import os
from collections import Counter
from typing import BinaryIO

import numpy as np

from mveda._arguments import MOST_POINTS, Goal, Integers
from mveda._checkpoint.contents import Checkpoint
from mveda._checkpoint.saved import SavedState
from mveda._engine.outcomes import Evaluations
from mveda._space.signature import difference


def mark_of(file: BinaryIO) -> tuple[int, bytes]:
    """What tells the contents of a checkpoint from any other: its length, and its last checksum."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - 4, 0))
    return size, file.read(4)


class Holdings:
    """What would be lost with a checkpoint."""

    def __init__(self, saved: Checkpoint) -> None:
        facts = SavedState(saved.facts, saved.signature.sizes)
        self._saved, self.key = saved, facts.array("key", np.uint64, (3,)).tobytes()
        self._nfev = facts.part("record").integer("nfev")
        self._parts = [Evaluations.restored(own, self._nfev) for own in facts.parts("evaluations")]
        self._pending = Counter(_keys(facts.points("pending", (range(MOST_POINTS + 1),))))
        self._early = len(facts.part("generation").plain("early_rows", np.ndarray))

    def is_within(self, other: Holdings) -> bool:
        """A pending point may have been evaluated there since, and a long record may have gaps."""
        ours, theirs = self._saved, other._saved
        if not (self._nfev or self._pending or self._early):
            return True
        is_same_run = self.key == other.key
        if (
            difference(ours.signature, theirs.signature)
            or ours.identity.objectives != theirs.identity.objectives
            or ours.identity.direction != theirs.identity.direction
            or self._nfev + self._early > other._nfev + other._early
            or not (is_same_run or len(self._results()) == self._nfev + self._early)
        ):
            return False
        if is_same_run and any(_has_more(a, b) for a in self._parts for b in other._parts):
            return False
        results, known = self._results(), other._results()
        shared = [row for number, row in results.items() if number in known or not is_same_run]
        later = Counter(point for number, (point, _) in known.items() if number > self._nfev)
        return (
            Counter(shared) <= Counter(known.values()) and self._pending <= other._pending + later
        )

    def _results(self) -> dict[int, tuple[bytes, bytes]]:
        objectives = self._saved.identity.objectives or ()
        goals: dict[str, Goal] = {name: "minimize" for name, _ in objectives}
        results: dict[int, tuple[bytes, bytes]] = {}
        for part in self._parts:
            costs = np.nan_to_num(part.outcomes.objective_costs(goals) + 0.0, nan=np.inf)
            rows = zip(_keys(part.points), map(bytes, costs), strict=True)
            results.update(zip(part.numbers.tolist(), rows, strict=True))
        return results


def _has_more(ours: Evaluations, theirs: Evaluations) -> bool:
    """Whether an evaluation of both has a further output here that it lacks there."""
    _, here, there = np.intersect1d(ours.numbers, theirs.numbers, return_indices=True)
    for name, column in ours.outcomes.outputs.items():
        cells, others = column[here], theirs.outcomes.outputs.get(name)
        if ((cells == cells) & (others is None or cells != others[there])).any():
            return True
    return False


def _keys(points: Integers) -> list[bytes]:
    return list(map(bytes, points.astype(np.int32, order="C")))

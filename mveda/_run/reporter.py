"""Putting what a strategy has found into a `Result`, with the reasons why it falls short."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import NamedTuple

from mveda import _core
from mveda._run.front import averaging_of
from mveda._run.provenance import Provenance
from mveda._run.result import Result
from mveda._run.snapshot import Snapshot
from mveda._space.space import Space, structure_of

THINNED = "The front had more points than the record can hold, and was thinned."


class Reporter(NamedTuple):
    strategy: _core.Strategy
    provenance: Provenance
    space: Space
    sign: float

    def result(self, message: str, target: float | None = None) -> Result:
        snapshot = self._snapshot()
        result = self._result(snapshot, message, target)
        snapshot.detach()
        _ = result.x, result.history  # so that `vars` shows them
        return result

    def lend(self, reader: Callable[[Result], object], target: float | None) -> object:
        """Call a function on the result so far. What it neither reads nor keeps is never copied."""
        snapshot = self._snapshot()
        is_kept, result = weakref.ref(snapshot), self._result(snapshot, "It is running.", target)
        try:
            return reader(result)
        finally:
            del snapshot, result
            if kept := is_kept():
                kept.detach()

    def _snapshot(self) -> Snapshot:
        self.strategy.record.archive.sift()
        return Snapshot(self.strategy, self.provenance.other_constraints_until)

    def _result(self, snapshot: Snapshot, message: str, target: float | None) -> Result:
        record = self.strategy.record.reported
        shortfall = self._shortfall(target)
        basis = _basis_of_fun(record)
        if self.strategy.record.noiseless is not None:
            basis = "x and fun go by the values without noise."
        thinning = THINNED if record.archive.is_thinned else ""
        remarks = message, shortfall, basis, thinning, self.provenance.remark
        return Result(
            fun=self.sign * record.cost,
            nfev=record.nfev,
            nit=self.strategy.nit,
            success=not shortfall,
            message=" ".join(filter(None, remarks)),
            found_at=record.found_at or None,
            _space=self.space,
            _sign=self.sign,
            _goals=record.archive.goals,
            _averaging=averaging_of(self.strategy.record),
            _shadows=record.archive.shadows,
            _other_objective_until=self.provenance.other_objective_until,
            _snapshot=snapshot,
        )

    def _shortfall(self, target: float | None) -> str:
        record = self.strategy.record.reported
        if record.nfev == 0:
            advice = " If forbid allows few points, give one as x0, or observe one."
            return "No point was evaluated." + advice * bool(structure_of(self.space).rules)
        if record.found_at == 0:
            error = record.archive.first_error
            return "Every evaluation gave NaN." + (f" The first error was {error}" if error else "")
        if record.violation > 0:
            changed = self.provenance.other_constraints_until
            since = f" since the constraints changed, after evaluation {changed}" if changed else ""
            return (
                f"No feasible point was found{since}; the least violation is {record.violation:g}."
            )
        if target is not None and record.cost > self.sign * target:
            return "The target was not met."
        if target is not None and not record.has_met(self.sign * target):
            return "Too few values stand behind fun to tell whether the target was met."
        return ""


def _basis_of_fun(record: _core.Record) -> str:
    """The values behind `fun` and the failures of `x`, if the method has averaged any."""
    if record.count == 0:
        return ""
    basis = "a single value" if record.count == 1 else f"the mean of {record.count:,} values"
    when = " from after its choice" if record.counted_after else ""
    error = "" if math.isnan(record.error) else f", with a standard error of {record.error:.3g}"
    times = "once" if record.failures == 1 else f"{record.failures:,} times"
    failures = f" x has failed {times}." if record.failures else ""
    if not isinstance(aim := next(iter(record.archive.goals.values()), ""), str):
        basis = f"the distance from {aim:g} of {basis}"
    return f"fun is {basis} of x{when}{error}.{failures}"

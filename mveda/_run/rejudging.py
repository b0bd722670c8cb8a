"""Judging old evaluations again when `forbid` or the constraints have changed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mveda import _core
from mveda._arguments import Goal, Integers
from mveda._engine.outcomes import Evaluations, Outcomes
from mveda._evaluation import Evaluation

PROBES = 8  # old points of each sort at which the constraints are tried

Forbid = Callable[[Integers], bool] | None


class CannotTell(Exception):
    """The constraints raise or ignore their point, as if they read what the objective left."""


def agree(one: float, other: float) -> bool:
    """Whether they differ by no more than a vectorised sum may. Two failures agree."""
    return math.isclose(one, other, rel_tol=1e-12) or (one != one and other != other)


def best_row(strategy: _core.Strategy) -> Evaluations:
    """The evaluation of x. If there is no x yet, one that awaits its turn, or else the latest."""
    record = strategy.record.reported
    if record.found_at == 0 and strategy.early_count:
        return leading_row(strategy.early(), record.archive.goals)
    if record.found_at == 0:
        return record.archive.evaluations(record.archive.latest - 1)
    rows = Evaluations.joined(
        [own.after(record.found_at - 1)[:1] for own in record.archive.blocks()]
    )
    if strategy.record.noiseless is not None:  # whose values the archive does not have
        rows = rows[:0]
    return rows.including(record.found_at, record.best(), record.cost, record.violation)[:1]


class Judge:
    """It calls the constraints without the objective. With `keeps_told`, it lowers no violation."""

    def __init__(self, evaluation: Evaluation, forbid: Forbid, keeps_told: bool) -> None:
        self._evaluation, self._forbid, self._keeps_told = evaluation, forbid, keeps_told

    def violation(self, one: Evaluations, measured: Outcomes | None = None) -> float:
        """A row's violation today, by the constraints alone or by a new evaluation of its point."""
        point = one.points[0].astype(np.int64)
        if self._forbid is not None and self._forbid(point):
            return math.inf
        if measured is not None:
            breach = max(measured.violations[0] - self._outside(measured), 0)
        else:
            try:
                breach = self._evaluation.objective.violation(
                    point, np.isnan(one.outcomes.costs[0])
                )
            except Exception:
                raise CannotTell from None
        violation: float = breach + self._outside(one.outcomes)
        return max(violation, one.outcomes.violations[0]) if self._keeps_told else violation

    def confirms(self, rows: Evaluations) -> bool:
        violations = rows.outcomes.violations
        return all(agree(self.violation(rows[k : k + 1]), violations[k]) for k in range(len(rows)))

    def anew(self, kept: Evaluations) -> Evaluations | None:
        """The same rows with today's violations, or None if some telling ones have not changed."""
        outcomes, goals = (
            kept.outcomes,
            (self._evaluation.criteria and self._evaluation.criteria.objectives) or {},
        )
        valued = np.flatnonzero(~np.isnan(outcomes.costs))
        # Tighter constraints matter on the front, and looser ones where the costs are lowest.
        unconstrained = Outcomes(outcomes.costs, outputs=outcomes.outputs).front(goals)
        lowest = valued[np.argsort(outcomes.costs[valued], kind="stable")[:PROBES]]
        sorts = outcomes.front(goals), unconstrained, lowest, valued[-PROBES:]
        probes = kept[np.unique(np.concatenate(sorts))]
        if self.confirms(probes):
            return None
        self._require_own_points(probes.points)
        judged = kept[np.arange(len(kept))]
        judged.outcomes.violations[:] = [self.violation(kept[k : k + 1]) for k in range(len(kept))]
        return judged

    def _outside(self, outcomes: Outcomes) -> float:
        criteria = self._evaluation.criteria
        return criteria.violation(outcomes.outputs_at(0)) if criteria else 0.0

    def _require_own_points(self, points: Integers) -> None:
        objective = self._evaluation.objective
        distinct: Any = np.unique(points, axis=0).astype(np.int64)[:: len(points) // 64 + 1]
        try:
            levels = {repr(objective.levels_at(point)) for point in distinct}
        except Exception:
            raise CannotTell from None
        if objective.constraints and len(levels) == 1 < len(distinct):
            raise CannotTell


def leading_row(rows: Evaluations, goals: dict[str, Goal]) -> Evaluations:
    outcomes = rows.outcomes
    keys = *outcomes.objective_costs(goals).T[::-1], outcomes.violations, np.isnan(outcomes.costs)
    return rows[np.lexsort(keys)[:1]]


def strike_forbidden(strategy: _core.Strategy, forbid: Forbid, stale_until: int) -> None:
    """If the space now forbids x or a point of the front, judge all evaluations again."""
    if forbid is None:
        return
    if any(map(forbid, strategy.awaited())):
        strategy.keep_early()  # or else one of them may become the best unjudged
        strategy.drop_drawn()
    record = strategy.record.reported
    shown: Any = [record.best()] if record.found_at and record.violation < math.inf else []
    if len(record.archive.goals) > 1:
        kept = record.archive.evaluations(stale_until)
        shown = [*shown, *kept.points[kept.outcomes.front(record.archive.goals)]]
    if any(map(forbid, shown)):
        strategy.keep_early()
        kept = strategy.evaluations()
        is_stale = (kept.numbers <= stale_until) & (kept.numbers != record.found_at)
        kept.outcomes.violations[is_stale | list(map(forbid, kept.points))] = math.inf
        record.archive.replace(kept)
        strategy.replay(kept)

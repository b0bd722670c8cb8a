"""The results of a run's points, which are means if its method averages, and the best of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mveda import _core
from mveda._arguments import Floats, Goal, Integers
from mveda._engine.averaging import Averager
from mveda._engine.dominance import nondominated
from mveda._engine.outcomes import Evaluations


class Averaging(NamedTuple):
    """What a record says of its means. The evaluations of x up to `counted_after` are left out."""

    require: dict[str, tuple[float | None, float | None]]
    found_at: int
    counted_after: int


class Results(NamedTuple):
    rows: Evaluations  # one for each point if there are means, and else for each evaluation
    counts: Integers  # of the values behind each row
    front: Integers  # the best first


def averaging_of(record: _core.Record) -> Averaging | None:
    if record.averager is None:
        return None
    return Averaging(record.averager.require, record.found_at, record.counted_after)


def results_of(
    evaluations: Evaluations, goals: dict[str, Goal], averaging: Averaging | None
) -> Results:
    if averaging is None:
        counts, front = np.ones(len(evaluations), np.int64), evaluations.outcomes.front(goals)
        return Results(evaluations, counts, _ordered(evaluations, front, goals))

    x = evaluations.points[evaluations.numbers == averaging.found_at]
    is_counted = ~_is_at(evaluations, x) | (evaluations.numbers > averaging.counted_after)
    averager = Averager(goals, averaging.require)
    rows, counts, mostly_fails = averager.averaged(evaluations[np.flatnonzero(is_counted)])
    is_feasible = (rows.outcomes.violations == 0) & (counts > 0)
    is_sound = is_feasible & ~mostly_fails
    candidates = np.flatnonzero(is_sound if is_sound.any() else is_feasible)
    own = np.flatnonzero(_is_at(rows, x) & is_feasible)
    if len(goals) <= 1 and len(own):
        # Under noise, x need not be the point with the best mean.
        ties = candidates[rows.outcomes.costs[candidates] == rows.outcomes.costs[own[0]]]
        return Results(rows, counts, np.concatenate([own, ties[ties != own[0]]]))
    front = candidates[rows.outcomes[candidates].front(goals)]
    return Results(rows, counts, _ordered(rows, front, goals))


def outside_shadows(results: Results, goals: dict[str, Goal], shadows: Floats) -> Results:
    """Without the points that one of those dominates which the record has dropped."""
    if len(shadows) == 0:
        return results
    costs = results.rows.outcomes.objective_costs(goals)[results.front]
    is_left = nondominated(np.concatenate([costs, shadows]))[: len(costs)]
    return results._replace(front=results.front[is_left])


def _is_at(evaluations: Evaluations, points: Integers) -> np.typing.NDArray[np.bool_]:
    """Which are of one of these points."""
    return np.asarray((evaluations.points[:, None] == points).all(axis=2).any(axis=1))


def _ordered(rows: Evaluations, front: Integers, goals: dict[str, Goal]) -> Integers:
    return front[np.lexsort(rows.outcomes.objective_costs(goals)[front].T[::-1])]

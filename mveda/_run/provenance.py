"""Whether what an optimiser has found still holds for the objective and constraints of a run.

Digests tell whether they look the same. Where they do not, one old point is evaluated again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mveda import _core
from mveda._arguments import Integers
from mveda._checkpoint.file import CheckpointError
from mveda._checkpoint.saved import SavedState
from mveda._engine.outcomes import Evaluations, Outcomes
from mveda._evaluation import Evaluation
from mveda._run.rejudging import CannotTell, Forbid, Judge, agree, best_row, leading_row

MOST_DIGESTS = 8
WAYS_OUT = (
    "Start a new optimiser or checkpoint for the new objective. If it is the same and only its"
    " values vary, pass assume_unchanged=True"
)


class Terms(NamedTuple):
    """What a review needs to know of the method and of the run."""

    measure: Callable[[Integers], Outcomes]
    forbid: Forbid
    learns_from_record: bool  # or else the method keeps only a model
    is_noisy: bool
    is_assumed: bool
    has_budget: bool


class Provenance:
    """The digests of the functions that the record is of, and when those last changed.

    A function that counts or caches changes its own digest, so each has several: from the start and
    the end of its runs.
    """

    def __init__(self) -> None:
        self.objectives: list[int] = []
        self.constraints: list[int] = []
        self.is_comparable = True  # which the digests of an earlier release are not
        # The evaluations up to these numbers are of another objective, and of other constraints.
        self.other_objective_until = self.other_constraints_until = 0
        self.knows_objective = False  # whether the present run's has run before
        self.remark = ""  # for the message of the present run
        self._is_noisy = False

    def review(self, strategy: _core.Strategy, evaluation: Evaluation, terms: Terms) -> None:
        """Before a run, correct what holds no longer. Raises CheckpointError if that cannot be."""
        self._is_noisy = terms.is_noisy
        objective, constraints = evaluation.digests(self._is_noisy)
        is_trusted = terms.is_assumed or (terms.is_noisy and not self.is_comparable)
        self.knows_objective = self.is_comparable and objective in self.objectives
        is_known = self.is_comparable and constraints in self.constraints
        doubts_objective = bool(self.objectives) and not (self.knows_objective or is_trusted)
        doubts_constraints = bool(constraints or self.constraints) and not (is_known or is_trusted)
        self.remark = ""
        if strategy.record.nfev or strategy.early_count:
            if doubts_objective and terms.is_noisy:
                raise CheckpointError(
                    "the objective has other code or data than in the earlier run, and under noise"
                    f" no single value can tell whether it has changed. {WAYS_OUT}"
                )
            # The same constraints may read a file. Those that keep state cannot be called alone.
            checks = len(self.constraints) == 1 and not (terms.is_noisy or terms.is_assumed)
            if doubts_objective or doubts_constraints or checks:
                review = _Review(self, strategy, evaluation, terms)
                review.carry_out(doubts_objective, doubts_constraints)
        if not self.is_comparable:
            self.objectives, self.constraints, self.is_comparable = [], [], True
        if constraints is None:
            self.constraints = []
        self._remember(objective, constraints)

    def conclude(self, evaluation: Evaluation) -> None:
        if self.objectives and not evaluation.is_compiled:
            self._remember(*evaluation.digests(self._is_noisy))

    def _remember(self, objective: int, constraints: int | None) -> None:
        for known, latest in (self.objectives, objective), (self.constraints, constraints):
            if latest is not None and latest not in known:
                known.append(latest)
                # The first is the one that a restarted program begins with.
                del known[1 : 1 - MOST_DIGESTS]

    def state(self) -> dict[str, Any]:
        return {
            "objectives": np.array(self.objectives, np.uint32),
            "constraints": np.array(self.constraints, np.uint32),
            "is_comparable": self.is_comparable,
            "other_objective_until": self.other_objective_until,
            "other_constraints_until": self.other_constraints_until,
        }

    def restore(self, saved: SavedState) -> None:
        shape = (range(MOST_DIGESTS + 1),)
        self.objectives = saved.array("objectives", np.uint32, shape).tolist()
        self.constraints = saved.array("constraints", np.uint32, shape).tolist()
        self.is_comparable = saved.plain("is_comparable", bool)
        self.other_objective_until = saved.integer("other_objective_until")
        self.other_constraints_until = saved.integer("other_constraints_until")


class _Review:
    def __init__(
        self, provenance: Provenance, strategy: _core.Strategy, evaluation: Evaluation, terms: Terms
    ) -> None:
        self.provenance, self.strategy, self.terms = provenance, strategy, terms
        self.evaluation, self.goals = evaluation, strategy.record.archive.goals
        self.judge = Judge(evaluation, terms.forbid, keeps_told=not provenance.constraints)

    def carry_out(self, doubts_objective: bool, doubts_constraints: bool) -> None:
        has_constraints = bool(self.evaluation.objective.constraints)
        best, judged, can_tell = best_row(self.strategy), None, True
        if len(best) == 0:
            return None
        try:
            if doubts_constraints or (has_constraints and not self.judge.confirms(best)):
                judged = self.judge.anew(self._judgeable(best))
        except CannotTell:
            can_tell = False
        has_run = bool(self.provenance.objectives)
        if not (
            doubts_objective or (has_constraints and (judged or (doubts_constraints and has_run)))
        ):
            return self._adopt(judged) if judged else None

        # Constraints that are called alone may be wrong, so the point that would be x is measured.
        row = leading_row(judged, self.goals) if judged else best
        measured = self._measure(row)
        if doubts_objective and (difference := self._difference(row, measured)):
            return self._begin_anew(row, measured, difference)
        for other in self._far_end() if doubts_objective else ():
            if difference := self._difference(other, self._measure(other)):
                return self._begin_anew(row, measured, difference)
        self.provenance.remark += " It gave the same outputs." if doubts_objective else ""
        if judged and agree(self.judge.violation(row, measured), row.outcomes.violations[0]):
            return self._adopt(judged)
        if row.numbers[0] != best.numbers[0]:
            measured = self._measure(best)
        violation = self.judge.violation(best, measured)
        # If the objective looks different too and is not, the cause is something that both use.
        is_unclear = doubts_constraints and not doubts_objective and bool(judged or not can_tell)
        if is_unclear or not agree(violation, best.outcomes.violations[0]):
            self._doubt_all_but(self.strategy.record.reported.cost, violation)
        return None

    def _is_record_whole(self) -> bool:
        """Whether each row has the value and the violation that x was chosen by."""
        return (
            self.strategy.record.noiseless is None and not self.provenance.other_constraints_until
        )

    def _judgeable(self, best: Evaluations) -> Evaluations:
        if not (self._is_record_whole() and best.numbers[0]):
            return best
        return self.strategy.evaluations()

    def _far_end(self) -> list[Evaluations]:
        """A front is reported whole, and x is only one end of it."""
        if len(self.goals) < 2:
            return []
        kept = self.strategy.record.archive.evaluations(self.provenance.other_constraints_until)
        front = kept[kept.outcomes.front(self.goals)]
        return [front[np.argsort(front.outcomes.costs)[-1:]]] if len(front) > 1 else []

    def _measure(self, row: Evaluations) -> Outcomes:
        self.provenance.remark = (
            "As the problem looked different, an old point was evaluated again, outside the budget."
        )
        return self.terms.measure(row.points[0])

    def _difference(self, row: Evaluations, measured: Outcomes) -> str:
        criteria, sign = self.evaluation.criteria, self.evaluation.sign
        pairs = {"the value": (sign * row.outcomes.costs[0], sign * measured.costs[0])}
        old, new = row.outcomes.outputs_at(0), measured.outputs_at(0)
        for name in criteria.names if criteria else ():
            if name in old:
                pairs[repr(name)] = old[name], new.get(name, np.nan)
        point = self.evaluation.objective.show(row.points[0])
        changed = [(name, *pair) for name, pair in pairs.items() if not agree(*pair)]
        return "".join(
            f"at {point}, {name} was {float(was)!r} and is now {float(now)!r}"
            for name, was, now in changed[-1:]
        )

    def _begin_anew(self, row: Evaluations, measured: Outcomes, difference: str) -> None:
        """Keep the model, and nothing else that was learnt of the old objective."""
        strategy, provenance = self.strategy, self.provenance
        if self.terms.learns_from_record and not np.isnan(row.outcomes.costs[0]):
            raise CheckpointError(f"the objective has changed: {difference}. {WAYS_OUT}")
        provenance.remark = f"The objective has changed, so x and history begin anew: {difference}."
        provenance.objectives, provenance.other_objective_until = [], strategy.record.nfev
        is_of_x = 0 < row.numbers[0] == strategy.record.reported.found_at
        stands_in = is_of_x and not self.terms.has_budget
        self._doubt_all_but(measured.costs[0] if stands_in else np.nan, measured.violations[0])
        if self.terms.has_budget:
            strategy.start_from(row.points[0]).tell(row.points, measured)

    def _adopt(self, judged: Evaluations) -> None:
        strategy = self.strategy
        if not (self._is_record_whole() and judged.numbers[0]):
            return self._doubt_all_but(strategy.record.reported.cost, judged.outcomes.violations[0])
        self.provenance.constraints = []
        strategy.drop_early()
        strategy.record.archive.replace(judged)
        if self.terms.learns_from_record or len(self.goals) > 1:
            return strategy.replay(judged)
        return strategy.judge_again(judged)

    def _doubt_all_but(self, cost: float, violation: float) -> None:
        strategy = self.strategy
        self.provenance.constraints = []
        self.provenance.other_constraints_until = strategy.record.nfev
        strategy.record.amend(cost, violation)
        strategy.drop_early()
        strategy.doubt_outcomes()

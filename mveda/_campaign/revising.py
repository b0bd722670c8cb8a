"""The points and outcomes of a record, as they are in another space and under other criteria."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mveda._arguments import Integers, show, show_point
from mveda._engine.outcomes import Outcomes
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.told import named_outcomes
from mveda._sheets.notation import Notation
from mveda._sheets.values import value_in
from mveda._space.space import Space, structure_of

MOST_ROUNDING = 1e-4  # of a real setting on its new grid, as a share of its largest value


Unrounded = dict[str, dict[str, float]]  # settings by name, for a point as `_key` spells it


class Mover:
    """It gives points their value indices in a new space.

    A real setting moves to the nearest step of the new grid. So does its cell when a sheet is read
    again. To agree with that after several moves, each starts from the setting's first value.

    Attributes:
        unrounded: Those first values, for the next move.
    """

    def __init__(self, old: Space, new: Space, unrounded: Unrounded) -> None:
        self._old, self._new, self._first_values = old, new, unrounded
        self.unrounded: Unrounded = {}
        own = structure_of(new)
        self._totals = {own.name(i): x.total for i, x in own.compounds.items() if x.parts}

    def moved(self, points: Integers, place: Callable[[int], str]) -> Integers:
        """`place` names a row in an error."""
        labels = list(map(self._labels, points))
        largest: dict[Any, float] = {}
        for name, value in (pair for own in labels for pair in _settings(own).items()):
            if isinstance(value, float):
                largest[name] = max(largest.get(name, 0), abs(value))
        rows = np.empty((len(points), len(self._new)), np.int32)
        for k, point in enumerate(labels):
            try:
                rows[k] = self._new.encode(point)
                self._compare(point, rows[k], largest)
            except (TypeError, ValueError) as cause:
                raise ValueError(f"{place(k)} would be lost, as {cause}") from None
        return rows

    def _labels(self, point: Integers) -> Any:
        labels, first = self._old.decode(point), self._first_values.get(_key(point), {})
        for name, value in _settings(labels).items() if first else ():
            labels[name] = first.get(str(name), value)
        return labels

    def _compare(self, point: Any, row: Integers, largest: dict[Any, float]) -> None:
        after = _settings(self._new.decode(row))
        for name, value in _settings(point).items():
            if value is not None and after.get(name) is None:
                raise ValueError(f"{show(name)} would be inactive in {show_point(point)}")
            if isinstance(value, float) and abs(after[name] - value) > 0:
                if abs(after[name] - value) > MOST_ROUNDING * largest[name]:
                    raise ValueError(f"{show(name)} would be rounded from {value} to {after[name]}")
                self.unrounded.setdefault(_key(row), {})[str(name)] = value
            if name in self._totals and value is not None:
                for part, share in after[name].items():
                    if (
                        abs(share - (before := value.get(part, 0)))
                        > MOST_ROUNDING * self._totals[name]
                    ):
                        raise ValueError(f"{show(part)} would be rounded from {before} to {share}")


def _settings(point: Any) -> dict[Any, Any]:
    return point if isinstance(point, dict) else dict(enumerate(point))


def _key(point: Integers) -> str:
    return " ".join(map(str, point.tolist()))


def judged(
    outcomes: Outcomes, old: Criteria | None, old_sign: float, new: Criteria | None, sign: float
) -> Outcomes:
    """Each cost and violation anew. A plain value becomes the first objective."""
    returns: list[dict[str, Any]] = [outcomes.outputs_at(k) for k in range(len(outcomes))]
    outside = np.array([old.violation(own) if old else 0 for own in returns], np.float64)
    is_just_outside = np.isclose(outcomes.violations, outside, 1e-12, 0)
    amounts = outcomes.violations - np.where(is_just_outside, 0, outside)
    amounts[is_just_outside] = 0
    if new is None:
        costs = sign * old_sign * outcomes.costs
        return Outcomes(costs, amounts, outcomes.seconds, outcomes.failures, outcomes.outputs)

    stays_failed = np.isnan(outcomes.costs)
    for k, own in enumerate(returns):
        # A failure for want of an output ends if that output is no longer needed.
        if (
            old
            and own.keys() < {*own, *old.names}
            and outcomes.failures.get(k, ["failed"])[0] == "failed"
        ):
            stays_failed[k] = False
        if old is None:
            own[new.names[0]] = old_sign * outcomes.costs[k]
        for name in new.names:
            number = value_in(own.get(name), Notation())
            if (number is None or math.isnan(number)) and not math.isnan(outcomes.costs[k]):
                raise ValueError(
                    f"result {k + 1} would be lost, as it has no number for {show(name)} among its"
                    f" outputs {show(outcomes.outputs_at(k))}"
                )
            own[name] = number
    fresh = named_outcomes(returns, amounts, sign, new, lambda k: f"result {k + 1}")
    fresh.costs[stays_failed], fresh.seconds[:] = np.nan, outcomes.seconds
    fresh.failures.update(
        {k: own for k, own in outcomes.failures.items() if np.isnan(fresh.costs[k])}
    )
    return fresh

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
from mveda._space.space import Space

MOST_ROUNDING = 1e-4  # of a real setting on its new grid, as a share of its largest value


def moved(points: Integers, old: Space, new: Space, place: Callable[[int], str]) -> Integers:
    """The same settings as value indices of the new space. `place` names a row in an error."""
    labels = [old.decode(point) for point in points]
    settings = [own if isinstance(own, dict) else dict(enumerate(own)) for own in labels]
    largest: dict[Any, float] = {}
    for name, value in (pair for own in settings for pair in own.items()):
        if isinstance(value, float):
            largest[name] = max(largest.get(name, 0), abs(value))
    rows = np.empty((len(points), len(new)), np.int32)
    for k, point in enumerate(labels):
        try:
            rows[k] = new.encode(point)
            after = new.decode(rows[k])
            after = after if isinstance(after, dict) else dict(enumerate(after))
            for name, value in settings[k].items():
                if value is not None and after.get(name) is None:
                    raise ValueError(f"{show(name)} would be inactive in {show_point(point)}")
                if (
                    isinstance(value, float)
                    and abs(after[name] - value) > MOST_ROUNDING * largest[name]
                ):
                    raise ValueError(f"{show(name)} would be rounded from {value} to {after[name]}")
        except (TypeError, ValueError) as cause:
            raise ValueError(f"{place(k)} would be lost, as {cause}") from None
    return rows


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

"""Which of a function's named outputs are objectives, and which must lie within bounds."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from mveda._arguments import Goal, checked_target, show
from mveda._engine.outcomes import MOST_OUTPUTS

Objectives: TypeAlias = Mapping[str, Goal]
Require: TypeAlias = Mapping[str, tuple[float | None, float | None]]


class Criteria(NamedTuple):
    objectives: dict[str, Goal]
    require: dict[str, tuple[float | None, float | None]]

    @property
    def names(self) -> list[str]:
        """The outputs without which an evaluation has failed."""
        return list({**self.objectives, **self.require})

    def rows(self) -> dict[str, Any]:
        """As a checkpoint holds them."""
        return {
            "objectives": [[name, goal] for name, goal in self.objectives.items()],
            "require": [[name, *bounds] for name, bounds in self.require.items()],
        }

    def violation(self, outputs: Mapping[str, Any]) -> float:
        """The summed distances of the required outputs from their bounds. NaN adds nothing."""
        violation = 0.0
        for name, (low, high) in self.require.items():
            value = outputs.get(name, math.nan)
            if low is not None and value < low:
                violation += low - value
            elif high is not None and value > high:
                violation += value - high
        return violation


def checked_criteria(objectives: Any, require: Any) -> Criteria | None:
    """None if the function returns a plain value."""
    if objectives is None:
        if require is not None:
            raise ValueError("require bounds named outputs, so it needs objectives to name them")
        return None
    if not isinstance(objectives, Mapping):
        raise TypeError(
            "objectives must map names to 'minimize', 'maximize' or a number to match, not be"
            f" {show(objectives)}"
        )
    if not objectives:
        raise ValueError("objectives must name at least one output")
    if not (require is None or isinstance(require, Mapping)):
        raise TypeError(f"require must map names to pairs (low, high), not be {show(require)}")
    criteria = Criteria(
        {_name("objectives", k): _goal(k, own) for k, own in objectives.items()},
        {_name("require", k): _bounds(k, own) for k, own in (require or {}).items()},
    )
    if len(criteria.names) > MOST_OUTPUTS:
        raise ValueError(f"objectives and require may name at most {MOST_OUTPUTS} outputs")
    return criteria


def direction_of(direction: Any, criteria: Criteria | None) -> Any:
    """That of the first objective, if there are any. The distance from an aim is minimised."""
    if criteria is None:
        return "minimize" if direction is None else direction
    name, goal = next(iter(criteria.objectives.items()))
    own = goal if isinstance(goal, str) else "minimize"
    if direction is not None and direction != own:
        what = show(name) if own == goal else f"the distance of {show(name)} from {goal:g}"
        raise ValueError(
            f"direction={show(direction)} contradicts objectives, which {own} {what}:"
            " leave direction out"
        )
    return own


def _name(argument: str, name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"the names in {argument} must be text, not {show(name)}")
    return str.__str__(name)


def _goal(name: str, goal: Any) -> Goal:
    label = f"objectives[{show(name)}]"
    if isinstance(goal, str) and goal in ("minimize", "maximize"):
        return "minimize" if goal == "minimize" else "maximize"
    is_number = isinstance(goal, numbers.Real) and not isinstance(goal, bool)
    if is_number and abs(goal) < math.inf:
        return checked_target(goal, label) + 0.0  # -0.0 and 0.0 are one aim
    advice = ". Bounds belong in require" if isinstance(goal, (tuple, list)) else ""
    raise ValueError(
        f"{label} must be 'minimize' or 'maximize', or a finite number to match, not"
        f" {show(goal)}{advice}"
    )


def _bounds(name: str, bounds: Any) -> tuple[float | None, float | None]:
    label = f"require[{show(name)}]"
    if not isinstance(bounds, (tuple, list)) or len(bounds) != 2:
        raise TypeError(
            f"{label} must be a pair (low, high), of which either may be None, not {show(bounds)}"
        )
    low = -math.inf if bounds[0] is None else checked_target(bounds[0], f"the low bound of {label}")
    high = (
        math.inf if bounds[1] is None else checked_target(bounds[1], f"the high bound of {label}")
    )
    if low > high or low == math.inf or high == -math.inf:
        raise ValueError(f"{label} is {show(bounds)}, and no number lies between these bounds")
    return None if low == -math.inf else low, None if high == math.inf else high

"""Which of a function's named outputs are objectives, and which must lie within bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from mveda._arguments import Direction, checked_target, show, sign_of
from mveda._engine.outcomes import MOST_OUTPUTS

Objectives: TypeAlias = Mapping[str, Direction]
Require: TypeAlias = Mapping[str, tuple[float | None, float | None]]


class Criteria(NamedTuple):
    objectives: dict[str, Direction]
    require: dict[str, tuple[float | None, float | None]]

    @property
    def names(self) -> list[str]:
        """The outputs without which an evaluation has failed."""
        return list({**self.objectives, **self.require})

    @property
    def signs(self) -> dict[str, float]:
        """The factors that turn the objectives into costs."""
        return {name: sign_of(direction) for name, direction in self.objectives.items()}

    def rows(self) -> dict[str, Any]:
        """As a checkpoint holds them."""
        return {
            "objectives": [[name, direction] for name, direction in self.objectives.items()],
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
            f"objectives must map names to 'minimize' or 'maximize', not be {show(objectives)}"
        )
    if not objectives:
        raise ValueError("objectives must name at least one output")
    if not (require is None or isinstance(require, Mapping)):
        raise TypeError(f"require must map names to pairs (low, high), not be {show(require)}")
    criteria = Criteria(
        {_name("objectives", k): _direction(k, own) for k, own in objectives.items()},
        {_name("require", k): _bounds(k, own) for k, own in (require or {}).items()},
    )
    if len(criteria.names) > MOST_OUTPUTS:
        raise ValueError(f"objectives and require may name at most {MOST_OUTPUTS} outputs")
    return criteria


def direction_of(direction: Any, criteria: Criteria | None) -> Any:
    """That of the first objective, if there are any."""
    if criteria is None:
        return "minimize" if direction is None else direction
    name, own = next(iter(criteria.objectives.items()))
    if direction is not None and direction != own:
        raise ValueError(
            f"direction={show(direction)} contradicts objectives, which {own} {show(name)}:"
            " leave direction out"
        )
    return own


def _name(argument: str, name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"the names in {argument} must be text, not {show(name)}")
    return str.__str__(name)


def _direction(name: str, direction: Any) -> Direction:
    if not isinstance(direction, str) or direction not in ("minimize", "maximize"):
        raise ValueError(
            f"objectives[{show(name)}] must be 'minimize' or 'maximize', not {show(direction)}"
        )
    return "minimize" if direction == "minimize" else "maximize"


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

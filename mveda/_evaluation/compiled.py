"""What the loop needs to know of an objective that runs without Python."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mveda import _core
from mveda._arguments import Direction, Integers
from mveda._space.space import Space


class CompiledObjective:
    """An objective in compiled code. It takes value indices, whatever the space's labels.

    Attributes:
        direction: "minimize" or "maximize", or None if it takes either.
        optimum: The best value, if it is known. It is never an implicit target.
    """

    direction: Direction | None = None
    optimum: float | None = None
    _thread_safe = True
    _may_raise = False

    @property
    def space(self) -> Space | None:
        """The space that it is defined on, if it knows one."""
        return None

    def _compile(self) -> _core.CostFunction:
        raise NotImplementedError

    def _identity(self) -> object:
        """What is equal for two objectives only if they give the same values."""
        return self

    def _checked(self, x: ArrayLike) -> Integers:
        raise NotImplementedError

    def __call__(self, x: ArrayLike) -> Any:
        """Return the value of one point, or an array with the value of each row."""
        points = self._checked(x)
        values = self._compile()(np.require(np.atleast_2d(points), np.int32, ["C", "A"]))
        return values if points.ndim == 2 else float(values[0])


def problem_of(objective: CompiledObjective) -> _core.CostFunction:
    return objective._compile()


def built_in_identity(objective: Any) -> object:
    """What tells a built-in problem from others. Any other objective has None."""
    is_built_in = isinstance(objective, CompiledObjective) and objective.space is not None
    return objective._identity() if is_built_in else None


def require_fit(objective: CompiledObjective, space: Space, direction: Direction) -> None:
    name = type(objective).__name__
    if objective.direction not in (None, direction):
        raise ValueError(
            f"{name} is meant to {objective.direction}, but the direction is {direction!r}:"
            f" use mveda.{objective.direction}, or direction={objective.direction!r}"
        )
    if objective.space is not None and objective.space.sizes.tobytes() != space.sizes.tobytes():
        raise ValueError(
            f"{name} has {len(objective.space)} variables, {Space(objective.space.sizes)}, but the"
            f" optimiser's space has {len(space)}, {Space(space.sizes)}: the sizes must match"
        )

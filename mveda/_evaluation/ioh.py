"""IOHexperimenter's problems as objectives. They know their bounds and their direction."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mveda._arguments import Direction
from mveda._evaluation.noisy import Noisy
from mveda._space.space import Space, structure_of


def is_ioh_problem(objective: Any) -> bool:
    return _is_a(objective, "IntegerSingleObjective") or _is_a(objective, "RealSingleObjective")


def _is_a(objective: Any, kind: str) -> bool:
    problems = getattr(sys.modules.get("ioh"), "problem", None)  # whoever has one has imported it
    return isinstance(objective, getattr(problems, kind, ()))


def ioh_space(problem: Any) -> Space:
    """All the points within an integer problem's bounds."""
    if not _is_a(problem, "IntegerSingleObjective"):
        raise TypeError(
            f"{_name(problem)} is real-valued, but mveda chooses among finitely many values: use"
            " an integer problem, or give a space that lists the values to try for each variable"
        )
    bounds = _bounds(problem)
    if all(low == 0 for low, _ in bounds):
        return Space([high + 1 for _, high in bounds])
    return Space([range(low, high + 1) for low, high in bounds])


def ioh_direction(problem: Any) -> Direction:
    return "maximize" if problem.meta_data.optimization_type.name == "MAX" else "minimize"


def require_ioh_fit(problem: Any, space: Space, direction: Direction, is_local: bool) -> None:
    """Raise unless a run suits the problem."""
    name, bounds, meant = _name(problem), _bounds(problem), ioh_direction(problem)
    if direction != meant:
        raise ValueError(
            f"{name} is meant to {meant}: use mveda.{meant}, or an optimiser with"
            f" direction={meant!r}"
        )
    if not is_local:
        raise ValueError(
            f"{name} counts and logs its evaluations in order, in this process:"
            " leave out workers and executor"
        )
    # ioh answers a point of the wrong length with NaN, and one out of bounds with a number.
    if len(space) != len(bounds) or space.names is not None:
        raise ValueError(f"{name} needs a space of {len(bounds)} unnamed variables, not {space}")
    if structure_of(space).conditions:
        raise ValueError(f"{name} needs a value for every variable, so its space cannot use When")
    for i, choices in enumerate(space.choices or map(range, space.sizes)):
        # All but listed choices are sorted, and may be too many to search.
        values = choices if isinstance(choices, tuple) else (choices[0], choices[-1])
        low, high = bounds[i]
        if min(values) < low or max(values) > high:
            raise ValueError(
                f"in space, variable {i} ranges from {min(values)} to {max(values)}, but {name}"
                f" has the bounds {low} and {high}"
            )


@contextmanager
def own_ioh_run(objective: Any) -> Iterator[None]:
    """An ioh problem counts and logs all its evaluations as one run, until it is reset."""
    problem: Any = objective.objective if isinstance(objective, Noisy) else objective
    if is_ioh_problem(problem) and problem.state.evaluations:
        problem.reset()
    yield
    if is_ioh_problem(problem):
        problem.reset()


def _name(problem: Any) -> str:
    return f"the ioh problem {problem.meta_data.name}"


def _bounds(problem: Any) -> list[tuple[Any, Any]]:
    return list(zip(problem.bounds.lb.tolist(), problem.bounds.ub.tolist(), strict=True))

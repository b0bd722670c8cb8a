"""Calling a user's Python objective and constraints, here or in a worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mveda._arguments import Floats, Integers, flag, show, show_point
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.values import NotANumber, to_number, to_numbers
from mveda._space.space import Space

Function: TypeAlias = Callable[[Any], Any]
Constraints: TypeAlias = Function | Iterable[Function] | None
Catch: TypeAlias = type[Exception] | Iterable[type[Exception]]


class Outcome(NamedTuple):
    value: float
    violation: float


class Assessor:
    """Gives the outcomes of points. Each function gets its own copy, to keep or spoil."""

    def __init__(
        self, objective: Any, space: Space, vectorized: Any, constraints: Any, catch: Any
    ) -> None:
        if not callable(objective):
            raise TypeError(f"objective must be a function, not {show(objective)}")
        functions = _as_tuple(constraints)
        if not all(map(callable, functions)):
            raise TypeError(f"constraints must be a function or several, not {show(constraints)}")
        kinds = _as_tuple(catch)
        if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in kinds):
            raise TypeError(f"catch must be subclasses of Exception, not {show(catch)}")
        self.objective: Function = objective
        self.space, self.vectorized = space, flag("vectorized", vectorized)
        self.constraints: tuple[Function, ...] = functions
        self.catch: tuple[type[Exception], ...] = kinds

    @property
    def function(self) -> Function:
        """The quickest function of value indices whose answer `interpret` understands."""
        is_bare = self.space.choices is None and not self.constraints and not self.catch
        return self.objective if is_bare else self.point

    def interpret(self, returned: Any, x: Integers) -> Outcome:
        if isinstance(returned, Outcome):
            return returned
        return Outcome(self._number(returned, x, "the objective"), 0.0)

    def point(self, x: Integers) -> Outcome:
        try:
            returned = self.objective(self._present(self.objective, x))
            levels = [check(self._present(check, x)) for check in self.constraints]
        except self.catch:
            return Outcome(np.nan, 0.0)
        violation = 0.0
        for k, level in enumerate(levels):
            for part in level if _is_row(level) else [level]:
                number = self._number(part, x, f"constraint {k}")
                violation += max(number, 0.0) if number == number else np.inf
        return Outcome(self._number(returned, x, "the objective"), violation)

    def batch(self, points: Integers) -> tuple[Floats, Floats]:
        """The values and violations of many points, from one call of each function."""
        violations = np.zeros(len(points))
        try:
            returned = self.objective(self._present(self.objective, points))
            levels = [check(self._present(check, points)) for check in self.constraints]
        except self.catch:
            if len(points) == 1:
                return np.full(1, np.nan), violations
            # Only the points that raise are NaN, however workers or limits have cut the batch.
            values, violations = np.hstack([self.batch(half) for half in np.array_split(points, 2)])
            return values, violations
        for k, level in enumerate(levels):
            for part in _columns_of(level):
                numbers = self._numbers(part, points, f"constraint {k}")
                violations += np.where(np.isnan(numbers), np.inf, np.maximum(numbers, 0))
        return self._numbers(returned, points, "the objective"), violations

    def _present(self, function: Function, x: Integers) -> Any:
        if self.space.choices is None or isinstance(function, CompiledObjective):
            return x.copy()
        return self.space._decode(x) if x.ndim == 1 else [self.space._decode(row) for row in x]

    def _number(self, returned: Any, x: Integers, who: str) -> float:
        number = returned if type(returned) is float else to_number(returned)
        if number is None:
            raise self._refusal(returned, x, who)
        return number

    def _numbers(self, returned: Any, points: Integers, who: str) -> Floats:
        kind: type[Exception]
        try:
            numbers = to_numbers(returned)
        except NotANumber as error:
            if error.index < len(points):
                raise self._refusal(error.value, points[error.index], who) from None
            kind, what = ValueError, f"{len(returned)} values"
        except TypeError as error:
            kind, what = TypeError, str(error)
        else:
            if len(numbers) == len(points):
                return numbers
            kind, what = ValueError, f"{len(numbers)} values"
        raise kind(
            f"{who} returned {what} for a batch of {len(points)} points, the first of them"
            f" {show_point(self.space._decode(points[0]))}; with vectorized=True it must return"
            " one number per point"
        )

    def _refusal(self, returned: Any, x: Integers, who: str) -> TypeError:
        return TypeError(
            f"{who} returned {show(returned)} for the point {show_point(self.space._decode(x))};"
            " it must return a real number that a float can hold"
        )


def _is_row(level: Any) -> bool:
    return isinstance(level, (list, tuple)) or np.ndim(level) == 1


def _columns_of(levels: Any) -> Iterable[Any]:
    """A vectorised constraint gives each point a number, or a row of them."""
    if getattr(levels, "ndim", None) == 2:
        return list(np.asanyarray(levels).T)
    if isinstance(levels, (list, tuple)) and levels and all(map(_is_row, levels)):
        return zip_longest(*levels, fillvalue=0.0)
    return [levels]


def _as_tuple(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not callable(given) else (given,)

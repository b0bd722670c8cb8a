"""A user's Python objective with its constraints: all that a worker needs to evaluate points."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from mveda._arguments import Floats, Integers, flag, show
from mveda._engine.outcomes import Outcomes
from mveda._evaluation.calls import Caller, Decoder
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.failures import Failure, blame, describe, last_output, show_whole
from mveda._evaluation.outputs import OutputReader, Outputs
from mveda._evaluation.values import NotANumber, to_number, to_numbers
from mveda._space.space import Space, structure_of
from mveda._space.structure import joined

Function: TypeAlias = Callable[[Any], Any]
Constraints: TypeAlias = Function | Iterable[Function] | None
Catch: TypeAlias = type[Exception] | Iterable[type[Exception]]


class Objective:
    """Checks the functions and what they return. `Caller` calls them point by point."""

    def __init__(
        self,
        function: Any,
        space: Space,
        sign: float,
        vectorized: Any,
        constraints: Any,
        catch: Any,
        criteria: Criteria | None = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"objective must be a function, not {show(function)}")
        functions = _as_tuple(constraints)
        if not all(map(callable, functions)):
            raise TypeError(f"constraints must be a function or several, not {show(constraints)}")
        kinds = _as_tuple(catch)
        if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in kinds):
            raise TypeError(f"catch must be subclasses of Exception, not {show(catch)}")
        self.function: Function = function
        self.sign = sign  # costs are values times this
        self.reader = None if criteria is None else OutputReader(criteria)
        self.vectorized = flag("vectorized", vectorized)
        self.constraints: tuple[Function, ...] = functions
        self.catch: tuple[type[Exception], ...] = kinds
        structure = structure_of(space)
        # Not the space itself, whose `forbid` need not pickle.
        self.n, self.names, self.labels = len(space), space.names, space.choices
        self.conditions = [
            (child, parent, frozenset(indices.tolist()))
            for child, parent, indices in structure.conditions
        ]
        is_named = space.names is not None
        self.join = partial(joined, structure.spans, is_named) if structure.compounds else None

    def violation(self, x: Integers, has_failed: bool = False) -> float:
        """The violation of one point, from the constraints alone.

        It is infinite if one of them raises what `catch` covers, or anything at a failed point.
        """
        if not self.vectorized:
            return Caller(self, x.dtype, 1).violation_at(x.astype(np.int32), has_failed)
        tolerated = (Exception,) if has_failed else self.catch
        try:
            return float(self._violations(self._levels(x[None]), x[None])[0])
        except tolerated:
            return math.inf

    def levels_at(self, x: Integers) -> list[Any]:
        """What the constraints return at one point."""
        if self.vectorized:
            return self._levels(x[None])
        return [check(self._presented(check, x[None])[0]) for check in self.constraints]

    def each(
        self, points: Integers
    ) -> Iterator[tuple[float, float, float, Failure | None, Outputs | None]]:
        """The cost, violation, seconds, failure and outputs of one point after another."""
        caller = Caller(self, points.dtype, 1)
        for x in points.astype(np.int32, order="C"):
            start = time.perf_counter()
            value, violation, failure, outputs = caller.outcome(x)
            yield self.sign * value, violation, time.perf_counter() - start, failure, outputs

    def batch(self, points: Integers) -> Outcomes:
        """The outcomes of many points, from one call of each vectorised function."""
        start, has_returned, failure = time.perf_counter(), False, None
        try:
            returned = self.function(self._presented(self.function, points))
            has_returned = True
            levels = self._levels(points)
        except self.catch as error:
            failure = self.failure_from(error)
        except BaseException as error:
            self.blame(error, points)
            raise
        if failure is None:
            violations = self._violations(levels, points)
            seconds = (time.perf_counter() - start) / len(points)
            if self.reader is not None:
                return self._named_outcomes(self.reader, returned, points, violations, seconds)
            values = self._numbers(returned, points, "the objective")
            return Outcomes(self.sign * values, violations, np.full(len(points), seconds))
        if len(points) > 1:
            # Only the points that raise may fail, however workers or limits have cut the batch.
            first, second = np.array_split(points, 2)
            return Outcomes.joined([self.batch(first), self.batch(second)])
        violation = math.inf if has_returned else self.violation(points[0], has_failed=True)
        outputs = None
        if has_returned and self.reader is not None:
            outputs = self._named_outcomes(
                self.reader, returned, points, np.zeros(1), 0
            ).outputs_at(0)
        return Outcomes.of([(math.nan, violation, time.perf_counter() - start, failure, outputs)])

    def takes_labels(self, function: Function) -> bool:
        return self.labels is not None and not isinstance(function, CompiledObjective)

    def decoder(self) -> Decoder | None:
        if self.labels is None:
            return None
        return Decoder(self.labels, self.names, self.conditions, self.join)

    def value_from(self, returned: Any, x: Integers) -> float:
        return self._number(returned, x, "the objective")

    def unreadable(self, returned: Any, x: Integers, error: Exception) -> Exception:
        """The reader's error, with what it was given."""
        shown = show_whole(returned) if type(returned) in (dict, list) else show(returned)
        kind = TypeError if isinstance(error, TypeError) else ValueError
        return kind(f"the function returned {shown} for the point {self.show(x)}, but {error}")

    def violation_from(self, level: Any, k: int, x: Integers) -> float:
        """What constraint `k` adds to the violation, given a number or a row of them."""
        violation = 0.0
        for part in level if _is_row(level) else [level]:
            number = self._number(part, x, f"constraint {k}")
            violation += math.inf if math.isnan(number) else max(number, 0.0)
        return violation

    def failure_from(self, error: Exception) -> Failure:
        text, output = describe(error), last_output(error)
        return Failure("error", f"{text} Output: {output}" if output else text)

    def blame(self, error: BaseException, points: Integers) -> None:
        """Note the point, or the rows of points, at which an exception arose."""
        if isinstance(error, KeyboardInterrupt):
            return
        rows = np.atleast_2d(points)
        batch = f"a batch of {len(rows)} points, the first of them"
        blame(error, f"{'the point' if len(rows) == 1 else batch} {self.show(rows[0])}")

    def show(self, x: Integers) -> str:
        decoder = self.decoder()
        return show_whole(x.tolist() if decoder is None else decoder(x[None])[0])

    def _named_outcomes(
        self,
        reader: OutputReader,
        returned: Any,
        points: Integers,
        violations: Floats,
        seconds: float,
    ) -> Outcomes:
        if complete := reader.read_complete(returned, len(points)):
            values, outside, columns = complete
            durations = np.full(len(points), seconds)
            return Outcomes(self.sign * values, violations + outside, durations, None, columns)
        try:
            returns = reader.returns_in(returned, len(points))
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"the function returned {show(returned)}, but {error}. With vectorized=True it must"
                f" return a mapping of columns, or a matrix with a row for each point and the"
                f" columns {show_whole(reader.objectives)}"
            ) from None

        def refusal(k: int, error: Exception) -> Exception:
            return self.unreadable(returns[k], points[k], error)

        return reader.read_each(returns, violations, self.sign, seconds, refusal)

    def _presented(self, function: Function, points: Integers) -> Any:
        decoder = self.decoder() if self.takes_labels(function) else None
        return points.copy() if decoder is None else decoder(points)

    def _levels(self, points: Integers) -> list[Any]:
        return [check(self._presented(check, points)) for check in self.constraints]

    def _violations(self, levels: list[Any], points: Integers) -> Floats:
        violations = np.zeros(len(points))
        for k, level in enumerate(levels):
            # In the order of a single point's sum, which rounding could otherwise tell apart.
            own = np.zeros(len(points))
            for part in _columns_of(level):
                numbers = self._numbers(part, points, f"constraint {k}")
                own += np.where(np.isnan(numbers), np.inf, np.maximum(numbers, 0))
            violations += own
        return violations

    def _number(self, returned: Any, x: Integers, who: str) -> float:
        number = to_number(returned)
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
            f" {self.show(points[0])}; with vectorized=True it must return one number per point"
        )

    def _refusal(self, returned: Any, x: Integers, who: str) -> TypeError:
        return TypeError(
            f"{who} returned {show(returned)} for the point {self.show(x)};"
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

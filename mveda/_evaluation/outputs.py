"""Reading the named outputs that a function returns, or that a user tells."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mveda._arguments import Floats, show
from mveda._engine.outcomes import MOST_OUTPUTS, Outcomes
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.failures import Failure, show_whole
from mveda._evaluation.frames import cells_of, columns_in, is_frame
from mveda._evaluation.values import to_number

MOST_TEXT = 4096  # characters in the outputs of one evaluation
FLOATS, INTEGERS = {float, np.float64, np.float32}, {int, np.int64}  # the usual kinds
EXACT = 2**53  # a float holds every integer below it
LACKING = "There is no output "  # begins the text of such a failure

Outputs: TypeAlias = dict[str, float | str]


class OutputReader:
    """Its errors are worded to follow what was given, as in "the function returned 3, but ..."."""

    def __init__(self, criteria: Criteria) -> None:
        self.criteria, self.names = criteria, criteria.names
        self.objectives = list(criteria.objectives)
        goal = criteria.objectives[self.names[0]]
        self._aim = None if isinstance(goal, str) else goal

    def read(self, returned: Any) -> tuple[float, float, Failure | None, Outputs]:
        """The first objective's value, the violation of `require`, any failure, and all outputs."""
        outputs = self._named(returned)
        for name, cell in outputs.items():
            kind = type(cell)
            if type(name) is not str or not (
                kind in FLOATS or (kind in INTEGERS and abs(cell) < EXACT)
            ):
                outputs = self._converted(outputs)
                break
            outputs[name] = float(cell)
        if len(outputs) > MOST_OUTPUTS:
            # The record takes no more, so those that are needed come first.
            outputs = {name: outputs[name] for name in self.names if name in outputs} | outputs
        violation = self.criteria.violation(outputs) if self.criteria.require else 0.0
        for name in self.names:
            if math.isnan(outputs.get(name, math.nan)):
                return math.nan, violation, self._failure(outputs), outputs
        return self._value(outputs), violation, None, outputs

    def read_each(
        self,
        returns: Sequence[Any],
        violations: Floats,
        sign: float,
        seconds: float,
        refusal: Callable[[int, Exception], Exception],
    ) -> Outcomes:
        """`read` for each point. `refusal` words the error in a row."""
        rows: list[tuple[float, float, float, Failure | None, Outputs | None]] = []
        for k, violation in enumerate(violations.tolist()):
            try:
                value, outside, failure, outputs = self.read(returns[k])
            except (TypeError, ValueError) as error:
                raise refusal(k, error) from None
            rows.append((sign * value, violation + outside, seconds, failure, outputs))
        return Outcomes.of(rows)

    def read_complete(self, batch: Any, count: int) -> tuple[Floats, Floats, dict[str, Any]] | None:
        """`read` for whole columns at once, if all are arrays of floats and none has failed."""
        if type(batch) is np.ndarray and batch.shape == (count, len(self.objectives)):
            batch = dict(zip(self.objectives, batch.T, strict=True))
        if type(batch) is not dict or len(batch) > MOST_OUTPUTS:
            return None
        outputs = {}
        for name, column in batch.items():
            if not (type(name) is str and type(column) is np.ndarray and column.shape == (count,)):
                return None
            kind = column.dtype.kind
            if kind not in "fiub" or (kind in "iu" and abs(1.0 * column).max(initial=0) >= EXACT):
                return None
            outputs[name] = column.astype(np.float64)
        if any(name not in outputs or np.isnan(outputs[name]).any() for name in self.names):
            return None
        violations = np.zeros(count)
        for name, (low, high) in self.criteria.require.items():
            violations += 0 if low is None else np.maximum(low - outputs[name], 0)
            violations += 0 if high is None else np.maximum(outputs[name] - high, 0)
        return self._value(outputs), violations, outputs

    def returns_in(self, batch: Any, count: int) -> Sequence[Any]:
        """What `read` takes, for each point of a batch. A tuple has a column for each objective."""
        columns = self._columns(batch)
        if type(batch) is tuple and all(_is_column(own) for own in batch):
            if len(batch) != len(self.objectives):
                raise ValueError("a tuple must have a column for each objective")
            columns = dict(zip(self.objectives, batch, strict=True))
        if columns is not None:
            cells = [self._column(name, column, count) for name, column in columns.items()]
            rows = zip(*cells, strict=True) if cells else [()] * count
            return [dict(zip(columns, row, strict=True)) for row in rows]
        return _cells(batch, count, "it")

    def _value(self, outputs: dict[str, Any]) -> Any:
        """The first objective, or its distance from its aim."""
        output = outputs[self.names[0]]
        return output if self._aim is None else abs(output - self._aim)

    def _column(self, name: Any, column: Any, count: int) -> list[Any]:
        """A further output that is no column, such as the log of a batch, goes to each point."""
        try:
            return _cells(column, count, f"its {show(name)}")
        except (TypeError, ValueError):
            if name in self.names:
                raise
            return [column] * count

    def _columns(self, given: Any) -> dict[Any, Any] | None:
        """The entries of a mapping, or of a frame or record that has names for its fields."""
        entries = dict(columns_in(given) or ())
        if isinstance(given, tuple):  # whose fields may just be in the order of the objectives
            return entries if entries.keys() & self.names else None
        is_named = isinstance(given, Mapping) or any(isinstance(name, str) for name in entries)
        return entries if is_named else None

    def _named(self, returned: Any) -> dict[Any, Any]:
        kind, count = type(returned), len(self.objectives)
        if kind is dict:
            return returned.copy()  # type: ignore[no-any-return]
        if kind is np.ndarray and returned.ndim == 1 and returned.dtype.kind in "fiu" and count > 1:
            returned = returned.tolist()
        elif kind is not tuple and kind is not list:
            if (entries := self._columns(returned)) is not None:
                return entries
            if (number := to_number(returned)) is not None:
                returned = [number]
                if math.isnan(number):
                    return dict.fromkeys(self.names, number)
            elif isinstance(returned, Sequence) and not isinstance(returned, (str, bytes)):
                returned = list(returned)
            elif np.ndim(returned) == 1:
                returned = _listed(returned)
            else:
                raise TypeError(self._shapes())
        if len(returned) != count or len(self.names) > count:
            raise ValueError(self._shapes())
        return dict(zip(self.objectives, returned, strict=False))

    def _shapes(self) -> str:
        mapping = f"it must be a mapping with the names {show_whole(self.names)}"
        if len(self.names) > len(self.objectives):
            return f"{mapping}, because a sequence has no place for those that only require names"
        return f"{mapping}, or a sequence with a number for each"

    def _converted(self, given: dict[Any, Any]) -> dict[str, Any]:
        outputs = {str.__str__(str(name)): self._cell(name, cell) for name, cell in given.items()}
        texts = {name: cell for name, cell in outputs.items() if type(cell) is str}
        # The longest texts share what room the others leave. A log matters most at its end.
        room = MOST_TEXT
        for k, name in enumerate(sorted(texts, key=lambda name: len(texts[name]))):
            share = room // (len(texts) - k)
            if len(texts[name]) > share:
                outputs[name] = "..." + texts[name][3 - share :]
            room -= min(len(texts[name]), share)
        return outputs

    def _cell(self, name: Any, cell: Any) -> float | str:
        if name not in self.names:
            return further_output(cell)
        number = math.nan if cell is None else to_number(cell)
        if number is None:
            raise TypeError(f"{show(name)} must be a number, or None if it is not known")
        return number

    def _failure(self, outputs: dict[str, Any]) -> Failure:
        if lacking := [name for name in self.names if name not in outputs]:
            found = f"only {show_whole(list(outputs))}" if outputs else "nor any other"
            return Failure("failed", f"{LACKING}{' or '.join(map(show, lacking))}, {found}.")
        name = next(name for name in self.names if math.isnan(outputs[name]))
        return Failure("failed", f"The output {show(name)} has no value.")


def require_few_outputs(names: Collection[str]) -> None:
    if len(names) > MOST_OUTPUTS:
        raise ValueError(
            f"these would be {len(names):,} outputs, above the limit of {MOST_OUTPUTS}"
        )


def further_output(cell: Any) -> float | str:
    """An output that is only kept: a number if a float holds it exactly, and else text."""
    number = math.nan if cell is None else to_number(cell)
    if number is None or (isinstance(cell, (int, np.integer)) and int(cell) != number):
        try:
            # A file's name may hold lone surrogates, which no table or file would take.
            return str(cell).encode(errors="backslashreplace").decode()
        except Exception:
            return f"<{type(cell).__name__}>"
    return number


def _is_column(thing: Any) -> bool:
    is_iterable = isinstance(thing, Iterable) and not isinstance(thing, (str, bytes, Mapping, set))
    return is_iterable and getattr(thing, "ndim", 1) > 0


def _listed(column: Any) -> list[Any]:
    cells = cells_of(np.asarray(column) if is_frame(column) else column)
    return list(cells.tolist() if isinstance(cells, np.ndarray) else cells)


def _cells(column: Any, count: int, who: str) -> list[Any]:
    if not _is_column(column):
        raise TypeError(f"{who} must have an entry for each of the {count:,} points")
    cells = _listed(column)
    if len(cells) != count:
        raise ValueError(f"{who} has {len(cells):,} rows for {count:,} points")
    return cells

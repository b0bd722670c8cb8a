"""The points of a table together with their outcomes, from the arguments of `observe`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mveda._arguments import Floats, Integers, show, warn
from mveda._engine.outcomes import MOST_OUTPUTS, Outcomes
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.told import named_outcomes, plain_outcomes, told_returns
from mveda._sheets.reader import Reading
from mveda._sheets.values import warn_of_gaps
from mveda._space.columns import RECORDED, column_names
from mveda._space.space import Space


def observed(
    space: Space,
    points: Any,
    values: Any,
    violations: Any,
    skip_outside: bool,
    sign: float,
    criteria: Criteria | None,
) -> tuple[Integers, Outcomes]:
    """Rows of value indices, and their outcomes."""
    headers = _headers(space, values, criteria)
    wanted = [*headers.values(), *[violations] * isinstance(violations, str)]
    reading = Reading(space, points, wanted, keeps_others=bool(headers) and values is None)
    rows, kept = reading.points(skip_outside)

    def numbers(label: str, given: Any) -> Floats:
        column = reading.values(label, given, kept)
        warn_of_gaps(column, label)
        return column

    if criteria is None:
        if values is None and reading.count != 1:  # for one point, None is a failed evaluation
            raise ValueError(
                f"observe needs values for the {reading.count:,} points, or the name of their"
                " column. Only an optimiser with objectives finds the columns by itself"
            )
        column = numbers("values", values)
        amounts = None if violations is None else numbers("violations", violations)
        return rows, plain_outcomes(column, amounts, sign)

    amounts = None if violations is None else numbers("violations", violations)
    if headers:
        columns: dict[str, list[Any]] = {
            name: numbers(f"values of {show(name)}", header).tolist()
            if name in criteria.names
            else reading.cells(header, kept)
            for name, header in headers.items()
        }
        for header in _further(reading.other_headers(), len(columns)):
            columns.setdefault(header, reading.cells(header, kept))
        returns = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    else:
        every = told_returns(values, reading.count, criteria)
        returns = [every[k] for k in kept]
    outcomes = named_outcomes(returns, amounts, sign, criteria, lambda k: reading.place(kept[k]))
    if violations is None and (recorded := _recorded(reading.other_headers())):
        header = recorded["violation"]
        if ((reading.values("violations", header, kept) > 0) & (outcomes.violations == 0)).any():
            warn(
                f"some rows have a violation in the column {header!r}, but count as feasible. To"
                f" keep them infeasible, pass violations={header!r}"
            )
    return rows, outcomes


def _headers(space: Space, values: Any, criteria: Criteria | None) -> dict[str, str]:
    """The table's column for each output. Empty if `values` holds the outputs themselves."""
    if criteria is None:
        return {"values": values} if isinstance(values, str) else {}
    # As in `Result.evaluations`, an output with a variable's name has an underscore after it.
    usual = dict(zip(criteria.names, column_names(space, criteria.names)[1], strict=True))
    if values is None:
        return usual
    if isinstance(values, Mapping):
        return {**usual, **values} if _are_names(list(values.values())) else {}
    names = [values] if isinstance(values, str) else values
    if not isinstance(names, (list, tuple)) or not _are_names(names):
        return {}
    if len(names) != len(criteria.objectives):
        raise ValueError(
            f"values names the columns {show(names)}, but needs one for each of the objectives"
            f" {show(list(criteria.objectives))}"
        )
    return {**usual, **dict(zip(criteria.objectives, names, strict=True))}


def _are_names(given: Any) -> bool:
    return bool(given) and all(isinstance(entry, str) for entry in given)


def _recorded(headers: list[str]) -> dict[str, str]:
    """The columns that `Result.evaluations` adds by itself, if the table is one."""
    own = {name: [header for header in headers if header.rstrip("_") == name] for name in RECORDED}
    return {name: max(own[name], key=len) for name in own} if all(own.values()) else {}


def _further(headers: list[str], declared: int) -> list[str]:
    """The other columns, which are kept as outputs."""
    recorded = _recorded(headers).values()
    further = [header for header in headers if header not in recorded]
    if declared + len(further) > MOST_OUTPUTS:
        raise ValueError(
            f"the table has {declared + len(further):,} columns besides the variables, above the"
            f" limit of {MOST_OUTPUTS} outputs. Give the names of the columns to read as values"
        )
    return further

"""The points of a table together with their outcomes, from the arguments of `observe`."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats, Integers, show, warn
from mveda._engine.outcomes import MOST_OUTPUTS, Outcomes
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.told import named_outcomes, plain_outcomes, told_returns
from mveda._sheets.cells import folded, is_empty, is_failure
from mveda._sheets.reader import Reading
from mveda._sheets.values import as_typed
from mveda._sheets.workbook import UNCALCULATED
from mveda._space.columns import RECORDED, column_names
from mveda._space.space import Space


class Observed(NamedTuple):
    points: Integers
    outcomes: Outcomes
    unmeasured: Integers  # the points of a file's rows that have no result yet
    source: str | None  # the file and its columns, if the results were read from one
    place: Callable[[int], str]


def headers_for(space: Space, values: Any, criteria: Criteria | None) -> dict[str, str]:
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


def observed(
    reading: Reading,
    headers: dict[str, str],
    values: Any,
    violations: Any,
    sign: float,
    criteria: Criteria | None,
    known_outputs: Collection[str],
) -> Observed:
    recorded, source, unmeasured = _recorded(reading), None, reading.points[:0]
    results = [own for name, own in headers.items() if criteria is None or name in criteria.names]
    if reading.table.sheet is not None and headers:
        source = repr([os.path.realpath(reading.table.source), *map(folded, results)])
        if isinstance(violations, str) and "status" not in recorded:
            results.append(violations)
        is_measured = _is_measured(reading, results, recorded.get("status"))
        unmeasured = reading.points[~is_measured]
        reading.keep(is_measured)

    amounts = None if violations is None else reading.values("violations", violations)
    if criteria is None:
        if values is None and reading.count != 1:  # for one point, None is a failed evaluation
            raise ValueError(
                f"observe needs values for the {reading.count:,} points, or the name of their"
                " column. Only an optimiser with objectives finds the columns by itself"
            )
        outcomes = plain_outcomes(reading.values("values", values), amounts, sign)
    else:
        if headers:
            columns = [reading.values(name, headers[name]).tolist() for name in criteria.names]
            returns = [
                dict(zip(criteria.names, x, strict=True)) for x in zip(*columns, strict=True)
            ]
        else:
            returns = reading.of_rows(told_returns(values, reading.count, criteria))
        outcomes = named_outcomes(returns, amounts, sign, criteria, reading.place)
    _heed_record(reading, recorded, outcomes, has_violations=violations is not None)

    further = [
        (name, reading.places.get(own)) for name, own in headers.items() if own not in results
    ]
    if lacking := [headers[name] for name, column in further if column is None]:
        raise ValueError(f"points has no column for {show(lacking[0])}")
    further += [(reading.table.headers[k], k) for k in reading.others if k not in recorded.values()]
    _keep_columns(reading, further, outcomes, known_outputs, is_plain=criteria is None)
    return Observed(reading.points, outcomes, unmeasured, source, reading.place)


def _are_names(given: Any) -> bool:
    return bool(given) and all(isinstance(entry, str) for entry in given)


def _is_measured(reading: Reading, results: list[str], status: int | None) -> Any:
    columns = [reading.cells(reading.places[header]) for header in results]
    is_measured = ~np.any([[is_empty(cell) for cell in cells] for cells in columns], axis=0)
    columns += [] if status is None else [reading.cells(status)]
    for k in np.flatnonzero(~is_measured):
        is_measured[k] = any(is_failure(cells[k]) for cells in columns)
    return is_measured


def _recorded(reading: Reading) -> dict[str, int]:
    """The columns that `Result.evaluations` adds by itself, or else just one of violations."""
    headers = {k: own for k, own in enumerate(reading.table.headers) if isinstance(own, str)}
    found = {folded(headers[k]).rstrip("_"): k for k in sorted(headers, key=lambda k: headers[k])}
    names = RECORDED if {"violation", "status"} <= found.keys() else ["violation"]
    return {name: found[name] for name in names if found.get(name) in reading.others}


def _heed_record(
    reading: Reading, recorded: dict[str, int], outcomes: Outcomes, has_violations: bool
) -> None:
    if "violation" in recorded and not has_violations:
        amounts: Floats = reading.column_values(recorded["violation"])
        amounts[np.isnan(amounts)] = np.inf if "status" in recorded else 0
        # A record's violation includes that of `require`, which must not count twice.
        np.maximum(outcomes.violations, amounts, out=outcomes.violations)
    if "seconds" in recorded:
        outcomes.seconds[:] = reading.column_values(recorded["seconds"])
    if "status" in recorded:
        errors = reading.cells(recorded["error"]) if "error" in recorded else None
        for k, status in enumerate(reading.cells(recorded["status"])):
            if is_failure(status):
                outcomes.costs[k] = np.nan
                if errors is not None and not is_empty(errors[k]):
                    outcomes.failures[k] = folded(status), str(errors[k])


def _keep_columns(
    reading: Reading, further: list[Any], outcomes: Outcomes, known: Collection[str], is_plain: bool
) -> None:
    names, left_out = {*known, *outcomes.outputs}, []
    for header, column in further:
        # Without objectives, the columns of the record keep their names whatever a table has.
        name = f"{header} (kept)" if is_plain and header in RECORDED else header
        while name in outcomes.outputs:
            name += "_"
        if name in names or len(names) < MOST_OUTPUTS:
            cells, is_file = reading.cells(column), reading.table.sheet is not None
            cells = ["" if cell is UNCALCULATED else cell for cell in cells] if is_file else cells
            outcomes.outputs[name] = as_typed(cells, reading.notation([]).mark if is_file else None)
            names.add(name)
        else:
            left_out.append(header)
    if left_out:
        warn(f"the record holds {MOST_OUTPUTS} outputs, so it leaves out {show(left_out)}")

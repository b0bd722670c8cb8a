"""Taking observed rows into an optimiser's record, each of them once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mveda import _core
from mveda._arguments import Floats
from mveda._campaign.corrections import corrected, require_on_record
from mveda._campaign.journal import File, Journal, Sorting
from mveda._campaign.observed import Observed
from mveda._campaign.pending import answered
from mveda._campaign.rows import Entry, entries_of
from mveda._engine.outcomes import Outcomes
from mveda._space.space import Space


def results_of(outcomes: Outcomes, names: list[str]) -> Floats:
    """What the journal compares: the cost, the violation and the declared outputs."""
    declared = [outcomes.outputs.get(name, outcomes.costs) for name in names]
    return np.column_stack([outcomes.costs, outcomes.violations, *declared])


def sort_rows(
    journal: Journal,
    table: Observed,
    entries: list[Entry],
    space: Space,
    strategy: _core.Strategy,
    replace: bool | None,
) -> Sorting:
    """Tell the new rows from the old. A row has `changed` only if it is to correct the record."""
    if table.source is None:
        return Sorting(list(range(len(entries))), {}, {}, set())
    listed = np.concatenate([table.points, table.unmeasured])

    def pending_among(rows: list[int]) -> set[int]:
        return {rows[k] for k in answered(space, listed[rows], strategy.pending)}

    file = File(table.source, dict(enumerate(entries)), table.unmeasured, pending_among, space)
    sorting = journal.sort(file, replace)
    if sorting.emptied and replace is not False:
        raise ValueError(
            f"the result of evaluation {min(sorting.emptied)} is empty now. Write its true value,"
            " or 'failed' to strike it out, and pass replace=True. If the row awaits a new"
            " measurement, pass replace=False"
        )
    if sorting.changed and replace is None:
        row, more = min(sorting.changed), len(sorting.changed) - 1
        raise ValueError(
            f"{table.place(row)} has changed since it was read as evaluation {sorting.changed[row]}"
            f"{f', and so have {more:,} more rows' if more else ''}. Pass replace=True if that is a"
            " correction, or replace=False if it is a new measurement"
        )
    if replace:
        return sorting
    superseded = sorting.superseded | {*sorting.changed.values(), *sorting.emptied}
    new = sorted([*sorting.new, *sorting.changed])
    return sorting._replace(new=new, changed={}, superseded=superseded)


def _by_kept_cells(
    sorting: Sorting, table: Observed, entries: list[Entry], strategy: _core.Strategy
) -> Sorting:
    """Where a new row equals an old one, the old one is that whose other cells are on record."""
    old = {entries[k][:2]: k for k in sorting.same}
    twins = {k: old[entries[k][:2]] for k in sorting.new if entries[k][:2] in old}
    if not twins:
        return sorting
    record, new, same = strategy.evaluations(), set(sorting.new), dict(sorting.same)
    places = {number: place for place, number in enumerate(record.numbers.tolist())}
    for k, twin in twins.items():
        if same.get(twin) in places:
            cells = record.outcomes.outputs_at(places[same[twin]])
            shared = [
                sum(cells.get(name) == cell for name, cell in table.outcomes.outputs_at(j).items())
                for j in (k, twin)
            ]
            if shared[0] > shared[1]:
                same[k] = same.pop(twin)
                new ^= {k, twin}
    return sorting._replace(new=sorted(new), same=same)


def enter(
    journal: Journal,
    table: Observed,
    space: Space,
    strategy: _core.Strategy,
    replace: bool | None,
    declared: list[str],
    rule_out: Callable[[list[int]], None],
    unlearn: Callable[[], None],
) -> None:
    """Add the new rows, and bring the old ones up to date. A refusal changes nothing.

    Args:
        declared: The outputs that are objectives, or required.
        rule_out: Marks those of some rows that the space forbids.
        unlearn: Puts the method's model back to its start, or raises.
    """
    entries = entries_of(table.points, results_of(table.outcomes, declared))
    sorting = sort_rows(journal, table, entries, space, strategy, replace)
    sorting = _by_kept_cells(sorting, table, entries, strategy)
    rule_out([*sorting.new, *sorting.changed])
    if sorting.changed:
        require_on_record(strategy, sorting.changed, table.place)
        strategy.keep_early()
        unlearn()
    if sorting.same or sorting.changed:
        record = corrected(strategy.evaluations(), table, sorting, declared, bool(replace))
        strategy.record.archive.replace(record)
        if sorting.changed:
            strategy.replay(record)

    points = table.points[sorting.new]
    answers = answered(space, points, strategy.pending)
    rounded = [point for k, point in answers.items() if (point != points[k]).any()]
    if sorting.new:
        strategy.keep_early()
    before = strategy.record.nfev
    try:
        strategy.tell(points, table.outcomes[np.array(sorting.new, np.int64)])
        if rounded:
            strategy.withdraw(np.array(rounded))
    finally:  # a user's own update may raise after some of the rows
        numbers = dict(zip(sorting.new, range(before + 1, strategy.record.nfev + 1), strict=False))
        if table.source is not None:
            taken = {number: entries[k] for k, number in (numbers | sorting.changed).items()}
            journal.note(table.source, sorting, taken)

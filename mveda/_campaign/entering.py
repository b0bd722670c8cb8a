"""Taking observed rows into an optimiser's record, each of them once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mveda import _core
from mveda._arguments import Floats
from mveda._campaign.corrections import corrected, require_on_record
from mveda._campaign.journal import Entry, Journal, Sorting, entries_of
from mveda._campaign.observed import Observed
from mveda._campaign.pending import answered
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
        return Sorting(list(range(len(entries))), {}, {}, set(), False)

    def are_pending(rows: list[int]) -> set[int]:
        return {rows[k] for k in answered(space, table.points[rows], strategy.pending)}

    listed = np.concatenate([table.points, table.unmeasured])
    is_all_pending = 0 < len(listed) == len(answered(space, listed, strategy.pending))
    sorting = journal.sort(table.source, entries, are_pending, is_all_pending)
    if sorting.changed and replace is None:
        row, more = min(sorting.changed), len(sorting.changed) - 1
        raise ValueError(
            f"{table.place(row)} has changed since it was read as evaluation {sorting.changed[row]}"
            f"{f', and so have {more:,} more rows' if more else ''}. Pass replace=True if that is a"
            " correction, or replace=False if it is a new measurement"
        )
    if replace:
        return sorting
    superseded = sorting.superseded | set(sorting.changed.values())
    new = sorted([*sorting.new, *sorting.changed])
    return sorting._replace(new=new, changed={}, superseded=superseded)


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

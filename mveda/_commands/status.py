"""How a campaign stands, as text or as JSON."""

from __future__ import annotations

import json
import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import mveda
from mveda._commands.campaign import Campaign, copy_of, number_or_none
from mveda._commands.declaration import Declaration

MOST_ROWS, MOST_SHARES = 30, 10  # in the text; the JSON has all
BARE = re.compile(r"[^,;'\"\[\]\s]+( [^,;'\"\[\]\s]+)*")  # an item that needs no quotes in a list


class Row(NamedTuple):
    """An evaluation, or a point of the front with its means. An output that it lacks is None."""

    number: int
    settings: dict[str, Any]
    outputs: dict[str, Any]
    has_failed: bool
    is_feasible: bool
    error: str | None


class Standing:
    def __init__(self, campaign: Campaign) -> None:
        self.declaration, self.result = campaign.declaration, campaign.optimizer.result
        self.pending, self.batches = campaign.optimizer.pending, campaign.batches
        self.results = self._rows(self.result.evaluations)
        self.front = self._rows(self.result.front)
        self.failed = [row for row in self.results if row.has_failed]
        self.infeasible = sum(not (row.has_failed or row.is_feasible) for row in self.results)
        self.objectives = self.declaration.arguments["objectives"]

    def counts(self) -> str:
        budget, nfev = self.declaration.budget, self.result.nfev
        counts = {"failed": len(self.failed), "outside the required bounds": self.infeasible}
        some = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        start = counted(nfev, "result") + (f" of a budget of {budget:,}" if budget else "")
        pending = f"; {counted(len(self.pending), 'point')} pending" if self.pending else ""
        return f"{start}{f', with {some}' if some else ''}{pending}."

    def summary(self) -> list[str]:
        """The counts, and what is best."""
        lines, found_at = [self.counts()], self.result.found_at
        if self.failed and self.failed[-1].error:
            lines += [f"Result {self.failed[-1].number} failed: {self.failed[-1].error}"]
        if len(self.objectives) > 1 and self.front:
            rows = [self._cells(row) for row in self.front]
            lines += ["", f"The front has {counted(len(rows), 'point')}:", *_table(rows)]
        elif found_at:
            best = self.front or [row for row in self.results if row.number == found_at]
            title = (
                "The best point" if self.front else "None keeps the required bounds. The nearest"
            )
            count = self.result.front[_last(self.result.front, "count")][:1].sum()
            means = f", with the means of {count} results" if count > 1 else ""
            lines += ["", f"{title}{means}:", *_table([self._cells(best[0])])]
        return lines

    def importance(self) -> dict[str, dict[str, float] | None]:
        """The shares for each objective, or None where the results do not support any."""
        found: dict[str, dict[str, float] | None] = {}
        for name in self.objectives:
            with warnings.catch_warnings(record=True, action="always") as doubts:
                shares = self.result.importance(name)
                doubts_of_shares = len(doubts or ())
                if self.result.x is not None:
                    self.result.predict([self.result.x], name)  # warns only of the whole model
            is_sound = self.result.x is not None and len(doubts or ()) == doubts_of_shares
            found[name] = shares if is_sound else None
            for doubt in doubts if doubts and is_sound else ():
                warnings.warn(doubt.message, stacklevel=1)
        return found

    def _rows(self, table: dict[str, Any]) -> list[Row]:
        own = self.declaration
        keys = [_last(table, name) for name in ("number", "status", "violation", "error")]
        return [
            Row(
                row[keys[0]],
                {name: row[name] for name in own.columns},
                {name: number_or_none(row.get(own.header(name))) for name in own.outputs},
                row[keys[1]] != "ok",
                row[keys[1]] == "ok" and row[keys[2]] == 0,
                row[keys[3]],
            )
            for row in own.rows(table)
        ]

    def _cells(self, row: Row) -> dict[str, Any]:
        return row.settings | {self.declaration.header(k): x for k, x in row.outputs.items()}


def status(file: Path, as_json: bool) -> int:
    standing = Standing(copy_of(declaration := Declaration(file)))
    result, importance = standing.result, standing.importance()
    if as_json:
        fields = {
            "x": result.x and declaration.typed(result.x),
            "fun": result.fun,
            "nfev": result.nfev,
            "success": result.success,
            "budget": declaration.budget,
            "failed": len(standing.failed),
            "infeasible": standing.infeasible,
            "front": declaration.rows(result.front),
            "pending": list(map(declaration.typed, standing.pending)),
            "importance": importance,
        }
        print(json.dumps(_finite(fields), indent=2))
        return 0
    lines = standing.summary()
    if standing.pending:
        lines += [
            "",
            "Pending:",
            *_table(declaration.rows(declaration.space.table(standing.pending))),
        ]
    for name, shares in importance.items() if result.nfev else ():
        largest = [f"{key} {share:.0%}" for key, share in (shares or {}).items()][:MOST_SHARES]
        lines += [
            "",
            f"What mattered for {name}: {', '.join(largest) or 'the results do not tell yet'}.",
        ]
    print(*lines, sep="\n")
    return 0


def best_value(declaration: Declaration, result: mveda.Result) -> str:
    objectives = declaration.arguments["objectives"]
    name, goal = next(iter(objectives.items()))
    if not result.success:
        return ""
    if len(objectives) > 1:
        return f"{len(result.front[name])} on the front"
    return f"best {'' if isinstance(goal, str) else 'distance of '}{name} {shown(result.fun)}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(values: dict[str, Any]) -> str:
    return " ".join(f"{name}={shown(value)}" for name, value in values.items())


def shown(value: Any) -> str:
    """For people, on one line, and with six digits unless the number is whole."""
    if isinstance(value, (list, dict)):
        return f"[{shown_list(value)}]" if isinstance(value, list) else f"[{listed(value)}]"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    text = "" if value is None else json.dumps(value) if isinstance(value, bool) else str(value)
    return text if text.isprintable() else repr(text)


def shown_list(items: list[Any]) -> str:
    is_bare = all(BARE.fullmatch(str(item)) for item in items)
    return ", ".join(map(str, items)) if is_bare else str(items)


def _table(rows: list[dict[str, Any]]) -> list[str]:
    texts = [list(map(shown, rows[0])), *([*map(shown, row.values())] for row in rows[:MOST_ROWS])]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in texts]
    more = len(rows) - MOST_ROWS
    return lines + ([f"  and {more:,} more, which `mveda status --json` lists"] if more > 0 else [])


def _last(table: dict[str, Any], name: str) -> str:
    """The record's own column, which has underscores if a variable or an output has its name."""
    return [key for key in table if key.rstrip("_") == name][-1]


def _finite(thing: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(thing, dict):
        return {key: _finite(value) for key, value in thing.items()}
    if isinstance(thing, list):
        return list(map(_finite, thing))
    return None if isinstance(thing, float) and not math.isfinite(thing) else thing

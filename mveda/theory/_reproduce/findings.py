"""What the experiment on a claim yields, and the error rate that its verdicts may have."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

FALSE_ALARM = 1e-4  # the chance of failing by luck that each statistical verdict is sized for

Announce: TypeAlias = Callable[[str], None]
Table: TypeAlias = list[dict[str, Any]]


class Verdict(NamedTuple):
    source: str
    statement: str
    holds: bool
    evidence: str


class Findings(NamedTuple):
    """`draw` takes the figure's two `Axes`."""

    verdicts: list[Verdict]
    table: Table
    draw: Callable[[Any, Any], None]


def surprise_allowed(comparisons: int) -> float:
    """The −ln p above which one of so many comparisons fails, by a union bound."""
    return math.log(comparisons / FALSE_ALARM)


def surprise(share: float, trials: int, bound: float) -> float:
    """At most −ln of the chance of so large a share, if the bound holds: Chernoff's bound."""
    if share <= bound:
        return 0.0
    rest = 0 if share == 1 else (1 - share) * math.log((1 - share) / (1 - bound))
    return trials * (share * math.log(share / bound) + rest)


def against_drift_bound(source: str, statement: str, table: Table) -> Verdict:
    """Judge the rows whose `bound` is below 1, each a `share` of so many independent `trials`."""
    rows = [row for row in table if row["bound"] < 1]
    worst = max(surprise(row["share"], row["trials"], row["bound"]) for row in rows)
    ratio = max(row["share"] / row["bound"] for row in rows)
    evidence = f"in {len(rows):,} comparisons, the share is at most {ratio:.2g} times the bound"
    return Verdict(source, statement, worst <= surprise_allowed(len(rows)), evidence)

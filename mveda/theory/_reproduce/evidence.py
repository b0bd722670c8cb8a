"""What an experiment yields: verdicts on what is proved, and estimates for what is conjectured."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

Announce: TypeAlias = Callable[[str], None]
Table: TypeAlias = list[dict[str, Any]]

BOUND_STYLE: dict[str, Any] = {"linestyle": "--", "color": "0.4", "linewidth": 1}


class Criterion(NamedTuple):
    holds: bool
    evidence: str


class Verdict(NamedTuple):
    source: str
    statement: str
    holds: bool
    evidence: str

    @classmethod
    def of(cls, source: str, statement: str, *criteria: Criterion) -> Verdict:
        """It holds if all its criteria do. The evidence says which of several did not."""
        mark = " (not met)" if len(criteria) > 1 else ""
        evidence = "; ".join(text + ("" if holds else mark) for holds, text in criteria)
        return cls(source, statement, all(holds for holds, _ in criteria), evidence)


class Estimate(NamedTuple):
    """A measured quantity with its standard error, beside what a conjecture expects of it."""

    quantity: str
    value: float
    error: float
    conjectured: str


class Evidence(NamedTuple):
    """`draw` takes the figure's two `Axes`."""

    verdicts: list[Verdict]
    table: Table
    draw: Callable[[Any, Any], None]
    estimates: Sequence[Estimate] = ()

"""How far chance may take a measurement, and how uncertain a fitted slope is."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from mveda.theory._reproduce.evidence import Criterion, Table

FALSE_ALARM = 1e-4  # the chance of failing by luck that each statistical criterion is sized for


def surprise_allowed(comparisons: int) -> float:
    """The −ln p above which one of so many comparisons fails, by a union bound."""
    return math.log(comparisons / FALSE_ALARM)


def surprise(share: float, trials: int, chance: float) -> float:
    """At most −ln of the probability of a share so far from its chance: Chernoff's bound."""
    pairs = [(seen, due) for seen, due in ((share, chance), (1 - share, 1 - chance)) if seen > 0]
    return trials * sum(seen * math.log(seen / due) if due > 0 else math.inf for seen, due in pairs)


def within_bound(table: Table) -> Criterion:
    """Judge the rows whose `bound` is below 1, each a `share` of so many independent `trials`."""
    rows = [row for row in table if row["bound"] < 1]
    above = [row for row in rows if row["share"] > row["bound"]]
    worst = max((surprise(row["share"], row["trials"], row["bound"]) for row in above), default=0)
    ratio = max(row["share"] / row["bound"] for row in rows)
    return Criterion(
        worst <= surprise_allowed(len(rows)),
        f"in {len(rows):,} comparisons, the share is at most {ratio:.2g} times the bound",
    )


def as_predicted(table: Table) -> Criterion:
    """Judge each row's `share` against its `predicted` chance, on both sides."""
    worst = max(surprise(row["share"], row["trials"], row["predicted"]) for row in table)
    gap = max(abs(row["share"] - row["predicted"]) for row in table)
    return Criterion(
        worst <= surprise_allowed(2 * len(table)),
        f"it is at most {gap:.2g} away from the predicted share",
    )


def slopes(causes: ArrayLike, effects: ArrayLike) -> list[tuple[float, float]]:
    """The least-squares slope for each column of `causes`, with its standard error.

    The errors come from the scatter about the fit, so they cover chance and a bad fit alike.
    """
    y = np.asarray(effects, np.float64)
    design = np.column_stack([np.ones(len(y)), np.asarray(causes, np.float64)])
    freedom = len(y) - design.shape[1]
    if freedom < 1 or not np.isfinite(y).all():
        return [(math.nan, math.nan)] * (design.shape[1] - 1)
    inverse = np.linalg.inv(design.T @ design)
    fitted = inverse @ design.T @ y
    errors = np.sqrt(np.diag(inverse) * np.sum((y - design @ fitted) ** 2) / freedom)
    return list(zip(fitted[1:].tolist(), errors[1:].tolist(), strict=True))

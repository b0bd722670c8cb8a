"""The record of evaluations, as a table for users."""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._engine.outcomes import Evaluations
from mveda._space.columns import columns_of
from mveda._space.space import Space


def table_of(evaluations: Evaluations, space: Space, sign: float) -> dict[str, Any]:
    outcomes = evaluations.outcomes
    statuses = np.where(np.isnan(outcomes.costs), "failed", "ok").astype(object)
    errors: list[str | None] = [None] * len(outcomes)
    for row, (status, text) in outcomes.failures.items():
        statuses[row], errors[row] = status, text
    own = {
        "number": evaluations.numbers.copy(),
        "value": sign * outcomes.costs,
        "violation": outcomes.violations.copy(),
        "status": statuses.astype(str),
        "error": errors,
        "seconds": outcomes.seconds.copy(),
    }
    table: dict[str, Any] = {}
    for key, column in [*columns_of(space, evaluations.points).items(), *own.items()]:
        name = f"x{key}" if space.names is None and key not in own else str(key)
        while name in table:
            name += "_"
        table[name] = column
    return table

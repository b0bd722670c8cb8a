"""AutoEDA's state of format version 1, as one of version 2."""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._arguments import Integers
from mveda._checkpoint.saved import SavedState

ANY = range(2**31)


def migrated(state: dict[str, Any], sizes: Integers) -> dict[str, Any]:
    """What version 1 lacked starts as it does in a new optimiser."""
    if "walk_points" not in state:
        return state
    saved = SavedState(state, sizes)
    new = {
        **state,
        **dict.fromkeys(["observed", "asked", "pending_count", "has_pyramid"], 0),
        **dict.fromkeys(["cursor", "visits", "has_leapt"], 0),
        "priorities": state.get("paces"),
        "urgencies": state.get("credits"),
        "reaches": np.full(len(sizes), 0.25),
        # The first of its two points was a merger, whose outcome was not known yet.
        "bases": saved.points("walk_points", (2,))[1:],
        "base_outcomes": saved.array("walk_outcome", np.float64, (2,))[None],
        "good_moves": np.empty((0, 8), np.int64),
        "merger_counts": np.zeros(4, np.int64),
        "merger_size": np.ones(1),
    }
    # No values were held out.
    for name in ("tallies", "memory_notes") if saved.has("tallies") else ():
        new[name] = np.pad(saved.array(name, np.float64, (ANY, 3)), [(0, 0), (0, 4)])
    return new

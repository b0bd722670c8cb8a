"""Whether one contender's runs are better than another's by more than chance."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from runs import OURS, Results, bests

LEVEL = 0.05
WON, TIED, LOST = 1, 0, -1


def rank_sum_tails(ours: Sequence[Any], theirs: Sequence[Any]) -> tuple[float, float]:
    """The chances of ranks as low as ours, and as high, if the runs were dealt out at random.

    This is Wilcoxon's rank-sum test, exact for few runs and for equal ones.
    """
    pooled = [*ours, *theirs]
    # Twice the mean rank among equals, which is whole.
    ranks = [sum((other < one) + (other <= one) for other in pooled) for one in pooled]
    ways = np.zeros((len(ours) + 1, sum(ranks) + 1))  # to choose so many runs with such a sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances, observed = ways[-1] / ways[-1].sum(), sum(ranks[: len(ours)])
    return float(chances[: observed + 1].sum()), float(chances[observed:].sum())


def verdict(ours: Sequence[Any], theirs: Sequence[Any]) -> int:
    """Lower outcomes are better. The test is two-sided."""
    low, high = rank_sum_tails(ours, theirs)
    return WON if low <= LEVEL / 2 else LOST if high <= LEVEL / 2 else TIED


def verdicts_on(peer: str, results: Results, ours: str = OURS) -> dict[str, int]:
    return {
        name: verdict(bests(found[ours]), bests(found[peer]))
        for name, found in results.items()
        if peer in found
    }


def tally(verdicts: Iterable[int]) -> str:
    found = list(verdicts)
    return "–".join(str(found.count(kind)) for kind in (WON, TIED, LOST))

"""Lemma 1: without margins, a neutral frequency's expected step is 0, whatever its value.

Its proof shows more: the next frequency is Binomial(μ, p) / μ, so the variance is p (1 − p) / μ.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA
from mveda._arguments import Floats
from mveda.problems import PairwiseCosts
from mveda.theory._reproduce.evidence import Announce, Criterion, Evidence, Table, Verdict
from mveda.theory._reproduce.statistics import surprise_allowed

TITLE = "Neutral frequencies are martingales"
R, POPULATION_SIZE, SELECTION_SIZE, ITERATIONS = 4, 100, 25, 60
COSTLY = 20  # further positions, which give selection something to act on
SHOWN = 30  # paths in the figure
BINS = 10  # of the frequencies between 0 and 1; each of those two has a bin of its own


class Sizes(NamedTuple):
    neutral_positions: int


QUICK, FULL = Sizes(20_000), Sizes(100_000)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    announce(f"{sizes.neutral_positions:,} neutral positions")
    space = [R] * (COSTLY + sizes.neutral_positions)
    problem = PairwiseCosts(space, {i: np.arange(R) for i in range(COSTLY)})
    umda = UMDA(space, POPULATION_SIZE, SELECTION_SIZE, margin=0, rng=rng)
    before = umda.frequencies[COSTLY:]
    totals = np.zeros((R, 6, BINS + 2))
    paths, means = [before[:SHOWN, 0].copy()], [before[:, 0].mean()]
    for iteration in range(ITERATIONS):
        after = umda.run(problem, iterations=iteration + 1).frequencies[COSTLY:]
        totals += [_binned(before[:, j], after[:, j]) for j in range(R)]
        paths.append(after[:SHOWN, 0].copy())
        means.append(after[:, 0].mean())
        before = after

    table = _table(totals)
    worst = max(abs(row["mean_step"]) / row["allowed"] for row in table)
    misfit = max(abs(row["mean_square"] - row["variance"]) / row["square_allowed"] for row in table)
    squares, variances = (
        sum(row[name] * row["steps"] for row in table) for name in ("mean_square", "variance")
    )
    verdict = Verdict.of(
        "Lemma 1",
        "Without margins, a neutral frequency p takes steps of mean 0 and variance p (1 - p) / mu",
        Criterion(
            worst <= 1,
            f"over {sum(row['steps'] for row in table):,} steps in {len(table)} groups, the largest"
            f" mean is {worst:.2g} times what chance allows",
        ),
        Criterion(
            misfit <= 1, f"the variance is {squares / variances:.4f} times the predicted one"
        ),
    )

    def draw(left: Any, right: Any) -> None:
        left.plot(paths, color="0.7", linewidth=0.6)
        left.plot(means, label=f"mean of {sizes.neutral_positions:,}")
        left.set(xlabel="iteration", ylabel="frequency of 0")
        left.set_title(f"Neutral positions, r = {R}, μ = {SELECTION_SIZE}")
        for j in range(R):
            rows = [row for row in table if row["value"] == j]
            x, step, allowed = np.array(
                [(row["frequency"], row["mean_step"], row["allowed"]) for row in rows]
            ).T
            right.plot(x, step, "o", markersize=4, label=f"value {j}")
        right.fill_between(x, -allowed, allowed, color="0.9", label="allowed by chance")
        right.set(xlabel="frequency before the step", ylabel="mean step", title="Lemma 1")
        right.margins(y=0.25)
        left.legend(fontsize="small", loc="center right")
        right.legend(fontsize="small", loc="upper center", ncols=3)

    return Evidence([verdict], table, draw)


def _binned(before: Floats, after: Floats) -> list[Any]:
    """Sums by the frequency's bin, of what `_table` unpacks."""
    bins = np.ceil(before * BINS).astype(np.int64).clip(0, BINS) + (before >= 1)
    steps, variances = after - before, before * (1 - before) / SELECTION_SIZE
    fourth_moments = 3 * variances**2 + variances / SELECTION_SIZE**2  # at most
    weights = None, before, steps, steps**2, variances, fourth_moments
    return [np.bincount(bins, own, BINS + 2) for own in weights]


def _table(totals: Floats) -> Table:
    level = surprise_allowed(2 * R * (BINS + 2))

    def allowed(variance: float, largest: float) -> float:
        """Freedman's inequality, for a martingale whose terms are at most `largest`."""
        return math.sqrt(2 * variance * level) + 2 * largest * level / 3

    return [
        {
            "value": j,
            "frequency": frequency / count,
            "steps": int(count),
            "mean_step": step / count,
            "allowed": allowed(variance, 1 / SELECTION_SIZE) / count,  # a term per selected point
            "mean_square": square / count,
            "variance": variance / count,
            "square_allowed": allowed(fourth_moment, 1) / count,
        }
        for j in range(R)
        for count, frequency, step, square, variance, fourth_moment in totals[j].T.tolist()
        if count
    ]

"""Lemma 1: without margins, a neutral frequency's expected step is 0, whatever its value."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA
from mveda._arguments import Floats
from mveda.problems import PairwiseCosts
from mveda.theory._reproduce.findings import Announce, Findings, Table, Verdict, surprise_allowed

TITLE = "Neutral frequencies are martingales"
R, POPULATION_SIZE, SELECTION_SIZE, ITERATIONS = 4, 100, 25, 60
COSTLY = 20  # further positions, which give selection something to act on
SHOWN = 30  # paths in the figure
BINS = 10  # of the frequencies between 0 and 1; each of those two has a bin of its own


class Sizes(NamedTuple):
    neutral_positions: int


QUICK, FULL = Sizes(20_000), Sizes(100_000)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Findings:
    announce(f"{sizes.neutral_positions:,} neutral positions")
    space = [R] * (COSTLY + sizes.neutral_positions)
    problem = PairwiseCosts(space, {i: np.arange(R) for i in range(COSTLY)})
    umda = UMDA(space, POPULATION_SIZE, SELECTION_SIZE, margin=0, rng=rng)
    before = umda.frequencies[COSTLY:]
    totals = np.zeros((R, 4, BINS + 2))
    paths, means = [before[:SHOWN, 0].copy()], [before[:, 0].mean()]
    for iteration in range(ITERATIONS):
        after = umda.run(problem, iterations=iteration + 1).frequencies[COSTLY:]
        totals += [_binned(before[:, j], after[:, j]) for j in range(R)]
        paths.append(after[:SHOWN, 0].copy())
        means.append(after[:, 0].mean())
        before = after

    table = _table(totals)
    worst = max(abs(row["mean_step"]) / row["allowed"] for row in table)
    verdict = Verdict(
        "Lemma 1",
        "Without margins, a neutral frequency's mean step is 0 from every value",
        worst <= 1,
        f"over {sum(row['steps'] for row in table):,} steps in {len(table)} groups, the largest"
        f" mean is {worst:.2g} times what chance allows",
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

    return Findings([verdict], table, draw)


def _binned(before: Floats, after: Floats) -> list[Any]:
    """The sums of 1, the frequency, its step and the step's variance, by the frequency's bin."""
    bins = np.ceil(before * BINS).astype(np.int64).clip(0, BINS) + (before >= 1)
    variances = before * (1 - before) / SELECTION_SIZE
    return [np.bincount(bins, w, BINS + 2) for w in (None, before, after - before, variances)]


def _table(totals: Floats) -> Table:
    # Freedman's inequality, for a martingale to which each selected point adds at most 1/μ.
    level = surprise_allowed(2 * R * (BINS + 2))
    table = []
    for j in range(R):
        for count, frequency, step, variance in totals[j].T[totals[j, 0] > 0].tolist():
            allowed = (2 * variance * level) ** 0.5 + 2 * level / (3 * SELECTION_SIZE)
            table.append(
                {
                    "value": j,
                    "frequency": frequency / count,
                    "steps": int(count),
                    "mean_step": step / count,
                    "allowed": allowed / count,
                }
            )
    return table

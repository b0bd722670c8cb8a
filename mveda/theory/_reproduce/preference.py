"""Theorems 4 and 5: a weakly preferred value does no worse than a neutral one."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA
from mveda._arguments import Floats
from mveda.problems import LeadingOnes, Neutral, OneMax
from mveda.theory import drift_bound
from mveda.theory._reproduce.findings import (
    Announce,
    Findings,
    Table,
    Verdict,
    against_drift_bound,
    surprise_allowed,
)

TITLE = "Weak preference"
N = 32
POSITION = 3  # from 0. On LeadingOnes it is neutral until selection reaches it.
SELECTED_PER_VALUE, ITERATIONS = 120, 14  # the last iteration with a bound below 1
PREFERRING = (LeadingOnes, OneMax)
DIGITS = 12  # frequencies that differ by a rounding error count as equal


class Sizes(NamedTuple):
    values: tuple[int, ...]
    runs: int


QUICK, FULL = Sizes((4,), 2000), Sizes((2, 4, 8), 3000)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Findings:
    table: Table = []
    paths: dict[int, dict[str, Floats]] = {}
    for r in sizes.values:
        announce(f"r = {r}, {sizes.runs:,} runs on each of three functions")
        kinds = (Neutral, *PREFERRING)
        paths[r] = {kind.__name__: _paths(kind(N, r), sizes.runs, rng) for kind in kinds}
        for kind in PREFERRING:
            table += _compared(kind.__name__, r, paths[r][kind.__name__], paths[r]["Neutral"])

    # Each of two empirical distributions is off by at most half of this (Dvoretzky et al.).
    allowed = 2 * math.sqrt(surprise_allowed(2 * len(table)) / (2 * sizes.runs))
    excess = max(row["excess"] for row in table)
    verdicts = [
        Verdict(
            "Theorem 4",
            "A weakly preferred frequency dominates a neutral one",
            excess <= allowed,
            f"in {len(table)} comparisons, its distribution function is at most {excess:.2g} above"
            f" the neutral one's, where chance allows {allowed:.2g}",
        ),
        against_drift_bound(
            "Theorem 5",
            "A weakly preferred frequency falls to 1/(2r) no more often than the bound",
            table,
        ),
    ]

    def draw(left: Any, right: Any) -> None:
        r, times = sizes.values[len(sizes.values) // 2], range(ITERATIONS + 1)
        shown = ITERATIONS // 2
        for name, own in paths[r].items():
            left.ecdf(own[:, shown], label=name)
            right.plot(times, _shares_fallen(own, r), "o-", markersize=3, label=name)
        bound = [drift_bound(SELECTED_PER_VALUE * r, r, t) for t in times]
        right.plot(times, bound, "--", color="0.4", linewidth=1, label="Theorem 5")
        left.set(xlabel=f"frequency of 0 in iteration {shown}", ylabel="share of runs at or below")
        left.set_title(f"Position {POSITION + 1} of {N}, r = {r}, μ = {SELECTED_PER_VALUE * r}")
        right.set(xlabel="iteration", ylabel="share of runs", title="Fallen to 1/(2r)")
        for ax in left, right:
            ax.legend(fontsize="small")

    return Findings(verdicts, table, draw)


def _paths(problem: Any, runs: int, rng: np.random.Generator) -> Floats:
    """One frequency of each run over time, since those of one run depend on each other."""
    mu = SELECTED_PER_VALUE * problem.r
    paths: list[float] = []
    for _ in range(runs):
        umda = UMDA(problem.space, 2 * mu, mu, direction="maximize", rng=rng)
        paths.append(umda.frequencies[POSITION, 0])
        umda.run(
            problem,
            iterations=ITERATIONS,
            callback=lambda result: paths.append(result.frequencies[POSITION, 0]),
        )
    return np.reshape(paths, (runs, ITERATIONS + 1)).round(DIGITS)


def _shares_fallen(paths: Floats, r: int) -> Floats:
    shares: Floats = (np.minimum.accumulate(paths, axis=1) <= round(1 / (2 * r), DIGITS)).mean(0)
    return shares


def _excess(preferred: Floats, neutral: Floats) -> float:
    """The most by which the first's distribution function lies above the second's."""
    below = [np.searchsorted(np.sort(own), preferred, "right") for own in (preferred, neutral)]
    return float((below[0] - below[1]).max() / len(preferred))


def _compared(name: str, r: int, preferred: Floats, neutral: Floats) -> Table:
    mu, shares = SELECTED_PER_VALUE * r, _shares_fallen(preferred, r).tolist()
    return [
        {
            "problem": name,
            "r": r,
            "selection_size": mu,
            "iteration": t,
            "trials": len(preferred),
            "mean": float(preferred[:, t].mean()),
            "neutral_mean": float(neutral[:, t].mean()),
            "excess": _excess(preferred[:, t], neutral[:, t]),
            "share": shares[t],
            "bound": drift_bound(mu, r, t),
        }
        for t in range(1, ITERATIONS + 1)
    ]

"""Theorems 4 and 5: a weakly preferred value does no worse than a neutral one.

A model that stands still meets both inequalities. So the preferred frequency must also gain where
selection acts on it, and drift like a neutral one where selection never arrives.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mveda._arguments import Floats
from mveda.experiments import Algorithm, run_traces
from mveda.problems import LeadingOnes, Neutral, OneMax
from mveda.theory import drift_bound
from mveda.theory._reproduce.evidence import (
    BOUND_STYLE,
    Announce,
    Criterion,
    Evidence,
    Table,
    Verdict,
)
from mveda.theory._reproduce.neutral import predicted_shares
from mveda.theory._reproduce.statistics import as_predicted, surprise_allowed, within_bound

TITLE = "Weak preference"
N = 32
EARLY = 3  # a position, from 0. On LeadingOnes it is neutral until selection reaches it.
LAST = N - 1  # which selection on LeadingOnes does not reach in time
SELECTED_PER_VALUE, ITERATIONS = 120, 14  # the last iteration with a bound below 1
NEUTRAL, UNREACHED = ("Neutral", EARLY), ("LeadingOnes", LAST)
REACHED = ("LeadingOnes", EARLY), ("OneMax", EARLY)
DIGITS = 12  # frequencies that differ by a rounding error count as equal


class Sizes(NamedTuple):
    values: tuple[int, ...]
    runs: int


QUICK, FULL = Sizes((4,), 2000), Sizes((2, 4, 8), 3000)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    table: Table = []
    paths: dict[int, dict[tuple[str, int], Floats]] = {}
    for r in sizes.values:
        announce(f"r = {r}, {sizes.runs:,} runs on each of three functions")
        paths[r] = {}
        for kind in Neutral, LeadingOnes, OneMax:
            early, last = _paths(kind(N, r), sizes.runs, rng)
            paths[r] |= {(kind.__name__, EARLY): early, (kind.__name__, LAST): last}
        for case in (*REACHED, UNREACHED):
            table += _compared(*case, r, paths[r][case], paths[r][NEUTRAL])

    # Each of two empirical distributions is off by at most half of this (Dvoretzky et al.).
    allowed = 2 * math.sqrt(surprise_allowed(2 * len(table)) / (2 * sizes.runs))
    excess = max(row["excess"] for row in table)
    final = [row for row in table if row["iteration"] == ITERATIONS]
    gain = min(row["gain"] for row in final if (row["problem"], row["position"]) in REACHED)
    unreached = [row for row in table if (row["problem"], row["position"]) == UNREACHED]
    verdicts = [
        Verdict.of(
            "Theorem 4",
            "A weakly preferred frequency dominates a neutral one, strictly where selection acts",
            Criterion(
                excess <= allowed,
                f"in {len(table)} comparisons, its distribution function is at most {excess:.2g}"
                f" above the neutral one's, where chance allows {allowed:.2g}",
            ),
            Criterion(
                gain > allowed,
                f"under selection, the final gap in its favour is at least {gain:.2g}",
            ),
        ),
        Verdict.of(
            "Theorem 5",
            "A weakly preferred frequency falls to 1/(2r) within the bound, and out of selection's"
            " reach as often as binomial steps predict",
            within_bound(table),
            as_predicted(unreached),
        ),
    ]

    def draw(left: Any, right: Any) -> None:
        r, times = sizes.values[len(sizes.values) // 2], range(ITERATIONS + 1)
        shown = ITERATIONS // 2
        for name, position in (NEUTRAL, *REACHED, UNREACHED):
            own, label = paths[r][name, position], f"{name}, position {position + 1}"
            left.ecdf(own[:, shown], label=label)
            right.plot(times, _shares_fallen(own, r), "o-", markersize=3, label=label)
        bound = [drift_bound(SELECTED_PER_VALUE * r, r, t) for t in times]
        right.plot(times, bound, label="Theorem 5", **BOUND_STYLE)
        left.set(xlabel=f"frequency of 0 in iteration {shown}", ylabel="share of runs at or below")
        left.set_title(f"n = {N}, r = {r}, μ = {SELECTED_PER_VALUE * r}")
        right.set(xlabel="iteration", ylabel="share of runs", title="Fallen to 1/(2r)")
        for ax in left, right:
            ax.legend(fontsize="small")

    return Evidence(verdicts, table, draw)


def _paths(problem: Any, runs: int, rng: np.random.Generator) -> Floats:
    """The frequency of 0 by position, run and iteration. Only runs are independent trials."""
    mu = SELECTED_PER_VALUE * problem.r
    umda = Algorithm("umda", population_size=2 * mu, selection_size=mu)
    pairs, seed = [(EARLY, 0), (LAST, 0)], int(rng.integers(10**9))
    paths = run_traces(problem, umda, pairs, repeats=runs, iterations=ITERATIONS, seed=seed)
    return np.moveaxis(np.asarray(paths), 2, 0).round(DIGITS)


def _shares_fallen(paths: Floats, r: int) -> Floats:
    shares: Floats = (np.minimum.accumulate(paths, axis=1) <= round(1 / (2 * r), DIGITS)).mean(0)
    return shares


def _excess(first: Floats, second: Floats) -> float:
    """The most by which the first's distribution function lies above the second's."""
    below = [np.searchsorted(np.sort(own), first, "right") for own in (first, second)]
    return float((below[0] - below[1]).max() / len(first))


def _compared(name: str, position: int, r: int, preferred: Floats, neutral: Floats) -> Table:
    mu, shares = SELECTED_PER_VALUE * r, _shares_fallen(preferred, r).tolist()
    predicted = predicted_shares(r, mu, ITERATIONS, rising_too=False)
    return [
        {
            "problem": name,
            "position": position,
            "r": r,
            "selection_size": mu,
            "iteration": t,
            "trials": len(preferred),
            "mean": float(preferred[:, t].mean()),
            "neutral_mean": float(neutral[:, t].mean()),
            "excess": _excess(preferred[:, t], neutral[:, t]),
            "gain": _excess(neutral[:, t], preferred[:, t]),
            "share": shares[t],
            "predicted": predicted[t],  # for a neutral position
            "bound": drift_bound(mu, r, t),
        }
        for t in range(1, ITERATIONS + 1)
    ]

"""Theorem 3: how often and how soon a neutral frequency is 1/(2r) away from 1/r."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA, Result
from mveda.problems import Neutral
from mveda.theory import drift_bound
from mveda.theory._reproduce.findings import Announce, Findings, Table, Verdict, against_drift_bound

TITLE = "Genetic drift of a neutral frequency"
ROUNDING = 1e-12


class Sizes(NamedTuple):
    values: tuple[int, ...]
    selection_sizes: tuple[int, ...]
    positions: int


QUICK = Sizes((2, 4, 8, 16), (500, 1000, 2000), 2000)
FULL = Sizes((2, 4, 8, 16), (500, 1000, 2000, 4000), 4000)


def shares_strayed(r: int, mu: int, positions: int, rng: np.random.Generator) -> list[float]:
    """The share of frequencies that have strayed by each iteration, until most of them have.

    On a constant function the positions are independent, so each gives one trial: its value 0.
    """
    strayed, shares = np.zeros(positions, np.bool_), []

    def watch(result: Result) -> bool:
        strayed[abs(result.frequencies[:, 0] - 1 / r) >= 1 / (2 * r) - ROUNDING] = True
        shares.append(float(strayed.mean()))
        return shares[-1] >= 0.5 and drift_bound(mu, r, result.nit) >= 1

    umda = UMDA([r] * positions, mu, mu, rng=rng)
    watch(umda.result)
    umda.run(Neutral(positions, r), iterations=2 * mu // r, callback=watch)
    return shares


def median_time(shares: list[float]) -> float:
    return next((t for t, share in enumerate(shares) if share >= 0.5), math.inf)


def earliest_median(r: int, mu: int) -> int:
    """The first iteration by which Theorem 3 lets half of the frequencies stray."""
    return next(t for t in itertools.count() if drift_bound(mu, r, t) >= 0.5)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Findings:
    shares = {}
    for r in sizes.values:
        announce(f"r = {r}")
        for mu in sizes.selection_sizes:
            shares[r, mu] = shares_strayed(r, mu, sizes.positions, rng)
    medians = {key: median_time(own) for key, own in shares.items()}
    table: Table = [
        {
            "r": r,
            "selection_size": mu,
            "iteration": t,
            "trials": sizes.positions,
            "share": share,
            "bound": drift_bound(mu, r, t),
            "median_time": medians[r, mu],
            "earliest_median": earliest,
        }
        for (r, mu), own in shares.items()
        for earliest in [earliest_median(r, mu)]
        for t, share in enumerate(own[1:], 1)
    ]
    ratios = [row["median_time"] / row["earliest_median"] for row in table]
    verdicts = [
        against_drift_bound(
            "Theorem 3", "A neutral frequency strays no more often than the bound", table
        ),
        Verdict(
            "Theorem 3",
            "The median time to stray is no earlier than the bound allows",
            min(ratios) >= 1,
            f"it is {min(ratios):.2g} to {max(ratios):.2g} times as late, at {len(shares)} sizes",
        ),
    ]

    def draw(left: Any, right: Any) -> None:
        mu = sizes.selection_sizes[-1]
        for r in sizes.values:
            times = np.arange(len(shares[r, mu]))
            (line,) = left.plot(times * r / mu, shares[r, mu], label=f"r = {r}")
            bound = [drift_bound(mu, r, t) for t in range(len(times))]
            left.plot(times * r / mu, bound, "--", color="0.4", linewidth=1)
            points = np.array([(m / r, medians[r, m]) for m in sizes.selection_sizes])
            right.loglog(*points.T, "o-", color=line.get_color(), markersize=4, label=f"r = {r}")
        allowed = np.array(sorted((m / r, earliest_median(r, m)) for r, m in shares))
        right.loglog(*allowed.T, "--", color="0.4", linewidth=1, label="earliest by Theorem 3")
        left.plot([], [], "--", color="0.4", linewidth=1, label="Theorem 3")
        left.set(xlabel="iterations × r / μ", ylabel="share that has strayed", ylim=(0, 1))
        left.set_title(f"How often, at μ = {mu:,}")
        right.set(xlabel="μ / r", ylabel="median iterations to stray", title="How soon")
        for ax in left, right:
            ax.legend(fontsize="small")

    return Findings(verdicts, table, draw)

"""Theorem 3: how often and how soon a neutral frequency is 1/(2r) away from 1/r."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA
from mveda.theory import drift_bound
from mveda.theory._reproduce.evidence import BOUND_STYLE, Announce, Evidence, Table, Verdict
from mveda.theory._reproduce.neutral import median_time, predicted_shares, shares_strayed
from mveda.theory._reproduce.statistics import as_predicted, within_bound

TITLE = "Genetic drift of a neutral frequency"
# The median time in units of μ/r. A diffusion with the steps' variance takes 0.19 r / (r − 1),
# which is 0.2 to 0.38 here, and whole steps take up to a third longer.
EARLIEST, LATEST = 0.2, 0.55


class Sizes(NamedTuple):
    values: tuple[int, ...]
    selection_sizes: tuple[int, ...]
    positions: int


QUICK = Sizes((2, 4, 8, 16), (500, 1000, 2000), 2000)
FULL = Sizes((2, 4, 8, 16), (500, 1000, 2000, 4000), 4000)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    tables: dict[tuple[int, int], Table] = {}
    for r in sizes.values:
        announce(f"r = {r}")
        for mu in sizes.selection_sizes:
            tables[r, mu] = _observe(r, mu, sizes.positions, rng)
    table = [row for own in tables.values() for row in own]
    medians = {key: own[0]["median_time"] for key, own in tables.items()}
    scales = [mu / r for r, mu in medians]
    ratios = [median * r / mu for (r, mu), median in medians.items()]
    verdicts = [
        Verdict.of(
            "Theorem 3",
            "A neutral frequency strays within the bound, and as often as binomial steps predict",
            within_bound(table),
            as_predicted(table),
        ),
        Verdict(
            "Theorem 3",
            f"The median time to stray grows like mu/r, and is {EARLIEST} to {LATEST} times that",
            min(ratios) >= EARLIEST and max(ratios) <= LATEST,
            f"it is {min(ratios):.2g} to {max(ratios):.2g} times mu/r, which ranges from"
            f" {min(scales):,.0f} to {max(scales):,.0f}",
        ),
    ]

    def draw(left: Any, right: Any) -> None:
        mu = sizes.selection_sizes[-1]
        for r in sizes.values:
            times, share, predicted, bound = (
                np.array([row[name] for row in tables[r, mu]])
                for name in ("iteration", "share", "predicted", "bound")
            )
            (line,) = left.plot(times * r / mu, share, linewidth=2.5, alpha=0.7, label=f"r = {r}")
            left.plot(times * r / mu, predicted, "k:", linewidth=1)
            left.plot(times * r / mu, bound, **BOUND_STYLE)
            points = np.array([(m / r, medians[r, m]) for m in sizes.selection_sizes])
            right.loglog(*points.T, "o-", color=line.get_color(), markersize=4, label=f"r = {r}")
        ends = np.array([min(scales), max(scales)])
        right.fill_between(ends, EARLIEST * ends, LATEST * ends, color="0.9", label="allowed")
        left.plot([], [], "k:", linewidth=1, label="predicted")
        left.plot([], [], label="Theorem 3", **BOUND_STYLE)
        left.set(xlabel="iterations × r / μ", ylabel="share that has strayed", ylim=(0, 1))
        left.set_title(f"How often, at μ = {mu:,}")
        right.set(xlabel="μ / r", ylabel="median iterations to stray", title="How soon")
        for ax in left, right:
            ax.legend(fontsize="small")

    return Evidence(verdicts, table, draw)


def _observe(r: int, mu: int, positions: int, rng: np.random.Generator) -> Table:
    bounded = next(t for t in itertools.count() if drift_bound(mu, r, t) >= 1)
    shares = shares_strayed(UMDA([r] * positions, mu, mu, rng=rng), bounded, mu // r)
    predicted = predicted_shares(r, mu, len(shares) - 1, rising_too=True)
    median = median_time(shares)
    return [
        {
            "r": r,
            "selection_size": mu,
            "iteration": t,
            "trials": positions,
            "share": shares[t],
            "predicted": predicted[t],
            "bound": drift_bound(mu, r, t),
            "median_time": median,
        }
        for t in range(1, len(shares))
    ]

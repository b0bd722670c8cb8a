"""The conjecture of section 5: that the result on drift carries over to the r-PBIL and the r-cGA.

A neutral step has the variance p (1 − p) / m, where the effective size m is μ for the r-UMDA, μ/ρ²
for the r-PBIL and K²/2 for the r-cGA. If Theorem 3 carries over, it does so with m in place of μ.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from mveda import CGA, PBIL, UMDA, Optimizer
from mveda.theory._reproduce.evidence import BOUND_STYLE, Announce, Estimate, Evidence, Table
from mveda.theory._reproduce.neutral import median_time, shares_strayed
from mveda.theory._reproduce.statistics import slopes

TITLE = "Conjecture: the drift result carries over to the other EDAs"
# The power of each parameter in the median time to stray, if that grows like m / (r − 1).
EXPONENTS = {
    "r-UMDA": {"selection_size": 1, "r - 1": -1},
    "r-PBIL": {"selection_size": 1, "learning_rate": -2, "r - 1": -1},
    "r-cGA": {"hypothetical_size": 2, "r - 1": -1},
}


class Sizes(NamedTuple):
    values: tuple[int, ...]
    umda_sizes: tuple[int, ...]
    pbil_sizes: tuple[int, ...]
    learning_rates: tuple[float, ...]
    hypothetical_sizes: tuple[int, ...]
    positions: int


QUICK = Sizes((2, 4, 8), (512, 2048), (32, 128), (1 / 4, 1 / 8), (64, 128), 1000)
FULL = Sizes(
    (2, 4, 8, 16), (1024, 2048, 4096), (64, 128, 256), (1 / 4, 1 / 8), (128, 256, 512), 2000
)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    table: Table = []
    for r in sizes.values:
        announce(f"r = {r}")
        space = [r] * sizes.positions
        for mu in sizes.umda_sizes:
            umda = UMDA(space, mu, mu, rng=rng)
            table.append(_observe("r-UMDA", umda, mu, 1 / mu, selection_size=mu))
        for mu, rho in itertools.product(sizes.pbil_sizes, sizes.learning_rates):
            pbil, given = PBIL(space, mu, mu, rho, rng=rng), {"learning_rate": rho}
            table.append(
                _observe("r-PBIL", pbil, mu / rho**2, rho / mu, selection_size=mu, **given)
            )
        for size in sizes.hypothetical_sizes:
            cga = CGA(space, size, rng=rng)
            table.append(_observe("r-cGA", cga, size**2 / 2, 1 / size, hypothetical_size=size))
    tables = {name: [row for row in table if row["algorithm"] == name] for name in EXPONENTS}

    def draw(left: Any, right: Any) -> None:
        for (name, own), marker in zip(tables.items(), "o+x", strict=True):
            scales = [row["effective_size"] / (row["r"] - 1) for row in own]
            left.loglog(scales, [row["median_time"] for row in own], marker, label=name)
            right.semilogx(scales, [row["share_to_bound"] for row in own], marker, label=name)
        right.axhline(1, label="Theorem 3, carried over", **BOUND_STYLE)
        left.set(ylabel="median iterations to stray", title="How soon")
        right.set(ylabel="largest ratio of share to bound", title="How often", ylim=(0, None))
        for ax in left, right:
            ax.set_xlabel("effective size m / (r − 1)")
            ax.legend(fontsize="small")

    estimates = [each for name, own in tables.items() for each in _estimates(name, own)]
    return Evidence([], table, draw, estimates)


def _observe(
    name: str, optimizer: Optimizer, size: float, step: float, **parameters: float
) -> dict[str, Any]:
    """`size` is the effective size, and `step` the most that one point moves a frequency."""
    trials, r = optimizer.frequencies.shape
    shares = shares_strayed(optimizer, 0, math.ceil(size / r))
    # McDiarmid's inequality, as in the proof of Theorem 3, which it gives for size = 1 / step = μ.
    bounds = 2 * np.exp(-1 / (12 * np.arange(len(shares)) * r / size + 4 * r * step / 3))
    worst = int(np.argmax(np.where(bounds < 1, shares / np.maximum(bounds, 1e-300), -1)))
    share, bound = shares[worst], float(bounds[worst])
    return {
        "algorithm": name,
        "r": r,
        **dict.fromkeys(["selection_size", "learning_rate", "hypothetical_size"]),
        **parameters,
        "effective_size": size,
        "trials": trials,
        "median_time": median_time(shares),
        "share_to_bound": share and share / bound,
        "share_to_bound_error": share and math.sqrt(share * (1 - share) / trials) / bound,
    }


def _estimates(name: str, table: Table) -> list[Estimate]:
    rows, exponents = [{**row, "r - 1": row["r"] - 1} for row in table], EXPONENTS[name]
    causes = np.log([[row[cause] for cause in exponents] for row in rows])
    fitted = slopes(causes, np.log([row["median_time"] for row in rows]))
    worst = max(rows, key=lambda row: row["share_to_bound"])
    return [
        *(
            Estimate(f"{name}: exponent of {cause} in the median time", *slope, str(exponent))
            for (cause, exponent), slope in zip(exponents.items(), fitted, strict=True)
        ),
        Estimate(
            f"{name}: largest ratio of the share that has strayed to the bound",
            worst["share_to_bound"],
            worst["share_to_bound_error"],
            "at most 1",
        ),
    ]

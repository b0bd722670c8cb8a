"""The conjecture that Theorem 10's lower bound lacks a factor ln r.

At a fixed λ/μ, that bound is at most one iteration for each position, and Theorem 6 allows
log_2(2r). So the question is whether this pace levels off as r grows, or grows like ln r.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mveda import UMDA, theory
from mveda.problems import LeadingOnes
from mveda.theory._reproduce.evidence import BOUND_STYLE, Announce, Estimate, Evidence, Table
from mveda.theory._reproduce.statistics import slopes

TITLE = "Conjecture: the lower bound lacks a factor ln r"
PRESSURE = 3 * math.e  # λ/μ, the least that Theorem 6 allows


class Sizes(NamedTuple):
    n: int
    values: tuple[int, ...]
    runs: int


QUICK = Sizes(16, (8, 16, 32, 64, 128), 2)
FULL = Sizes(24, (8, 16, 32, 64, 128, 256), 4)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    table: Table = []
    for r in sizes.values:
        announce(f"r = {r}, {sizes.runs} runs")
        table += [_observe(sizes.n, r, rng) for _ in range(sizes.runs)]
    middle = len(sizes.values) // 2
    halves = sizes.values[: len(sizes.values) - middle], sizes.values[middle:]
    estimates = [_growth(table, sizes.values, "above 0")]
    estimates += [_growth(table, half, "the same in both halves") for half in halves]

    def draw(left: Any, right: Any) -> None:
        r, pace, d, iterations, lower = (
            np.array([row[name] for row in table], np.float64)
            for name in ("r", "pace", "d", "iterations", "lower_iterations")
        )
        left.plot(r, pace, "o", markersize=4, label="runs")
        left.plot(r, 1 / d, label="Theorem 10", **BOUND_STYLE)
        left.set(ylabel="iterations for each position", title=f"n = {sizes.n}, λ/μ = 3e")
        left.legend(fontsize="small")
        right.plot(r[lower > 0], iterations[lower > 0] / lower[lower > 0], "o", markersize=4)
        right.set(ylabel="runtime / Theorem 10's bound", title="The gap", ylim=(0, None))
        for ax in left, right:
            ax.set(xlabel="r", xlim=(r.min() / 1.2, r.max() * 1.2))
            ax.set_xscale("log", base=2)

    return Evidence([], table, draw, estimates)


def _observe(n: int, r: int, rng: np.random.Generator) -> dict[str, Any]:
    """One run at the smallest μ that Theorem 10 allows, for twice the time that Theorem 6 gives."""
    mu = math.ceil(24 * (n + 1) * r * math.log(n))
    size, seed = math.ceil(PRESSURE * mu), int(rng.integers(10**9))
    lower = theory.runtime_lower_bound(n, r, size, mu)
    umda = UMDA([r] * n, size, mu, direction="maximize", rng=seed)
    result = umda.run(LeadingOnes(n, r), target=n, iterations=int(2 * n * math.log2(2 * r)))
    iterations = result.found_at / size if result.success and result.found_at else math.inf
    return {
        "n": n,
        "r": r,
        "population_size": size,
        "selection_size": mu,
        "seed": seed,
        "d": lower.d,
        "lower_iterations": lower.iterations,
        "iterations": iterations,
        # A population finds the last log_r(λ) positions by luck. Counting them would feign growth.
        "pace": iterations / (n - math.log(size, r)),
    }


def _growth(table: Table, values: tuple[int, ...], conjectured: str) -> Estimate:
    rows = [row for row in table if row["r"] in values]
    logs = np.log([row["r"] for row in rows])
    (slope,) = slopes(logs, [row["pace"] for row in rows])
    quantity = (
        f"iterations for each position: slope against ln r, for r = {values[0]} to {values[-1]}"
    )
    return Estimate(quantity, *slope, conjectured)

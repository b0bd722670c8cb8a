"""Beyond the theorems: the runtime of all three algorithms against their population size."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from mveda import plot, theory
from mveda.experiments import Algorithm, Run, Setting, Summary, run_study, summarize
from mveda.problems import LeadingOnes
from mveda.theory._reproduce.evidence import Announce, Evidence, Verdict

TITLE = "Runtime against population size"
SELECTED_ONE_IN = 8  # near the 3e of Theorem 6
LEARNING_RATE = 0.25
NAMES = UMDA, PBIL, CGA = "r-UMDA", "r-PBIL", "r-cGA"
PROVEN = "r-UMDA at Theorem 6's size"


class Sizes(NamedTuple):
    n: int
    r: int
    population_sizes: tuple[int, ...]  # λ, and the cGA's K
    budget: int
    runs: int


QUICK = Sizes(32, 4, tuple(8 * 4**k for k in range(6)), 10**6, 5)
FULL = Sizes(32, 4, tuple(8 * 2**k for k in range(11)), 2 * 10**6, 21)


def measure(sizes: Sizes, rng: np.random.Generator, announce: Announce) -> Evidence:
    problem, seed = LeadingOnes(sizes.n, sizes.r), int(rng.integers(10**9))

    def study(algorithms: list[Algorithm], budget: int) -> list[Run]:
        return run_study(
            problem, algorithms, repeats=sizes.runs, budget=budget, target="optimum", seed=seed
        )

    announce("with margins")
    with_margins = study(_algorithms(sizes, margin=None), sizes.budget)
    announce("without margins")
    without = study(_algorithms(sizes, margin=0), sizes.budget)
    announce("at the proven size")
    upper = theory.runtime_upper_bound(sizes.n, sizes.r)
    parameters: Any = {key: getattr(upper, key) for key in ("population_size", "selection_size")}
    proven = study([Algorithm("umda", name=PROVEN, **parameters)], math.ceil(upper.evaluations))

    verdicts = [_ruin(summarize(run for run in without if run.algorithm == name)) for name in NAMES]
    umdas = summarize(run for run in with_margins if run.algorithm == UMDA)
    verdicts.append(_safety(summarize(proven)[0], min(umdas, key=lambda summary: summary.median)))

    def draw(left: Any, right: Any) -> None:
        plot.runtimes(with_margins + proven, _size, ax=left)
        plot.runtimes(without, _size, ax=right)
        right.sharey(left)
        for ax in left, right:
            ax.legend(fontsize="x-small", loc="lower right")
        left.set(xlabel="λ, or K", title=f"{problem}, with margins")
        right.set(xlabel="λ, or K", title="Without margins")

    table = [asdict(summary) for summary in summarize(with_margins + without + proven)]
    return Evidence(verdicts, table, draw)


def _algorithms(sizes: Sizes, margin: float | None) -> list[Algorithm]:
    algorithms = []
    for size in sizes.population_sizes:
        shared: Any = {"population_size": size, "selection_size": size // SELECTED_ONE_IN}
        algorithms += [
            Algorithm("umda", name=UMDA, **shared, margin=margin),
            Algorithm("pbil", name=PBIL, **shared, learning_rate=LEARNING_RATE, margin=margin),
            Algorithm("cga", name=CGA, hypothetical_size=size, margin=margin),
        ]
    return algorithms


def _size(setting: Setting) -> float:
    return setting.population_size or setting.hypothetical_size or math.nan


def _ruin(summaries: list[Summary]) -> Verdict:
    ruined = [summary for summary in summaries if math.isinf(summary.median)]
    smallest, largest, name = summaries[0], summaries[-1], summaries[0].algorithm
    where = f"up to size {_size(ruined[-1]):,.0f}" if ruined else "at none of the sizes"
    return Verdict(
        "Beyond the paper",
        f"Without margins, drift ruins the {name} at a small size, and not at a large one",
        smallest in ruined and largest.censored == 0,
        f"most runs miss the optimum {where}; at {_size(largest):,.0f}, {largest.censored} of"
        f" {largest.runs} do",
    )


def _safety(proven: Summary, best: Summary) -> Verdict:
    ratio = proven.median / best.median
    return Verdict(
        "Beyond the paper",
        "No run at the proven selection size misses the optimum",
        proven.censored == 0,
        f"at {proven.selection_size:,}, {proven.censored} of {proven.runs} runs miss the optimum,"
        f" and the median runtime is {ratio:,.0f} times that at the best, {best.selection_size:,}",
    )

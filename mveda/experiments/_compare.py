"""Which of two settings is better on a problem, by how much, and how surely."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mveda._arguments import Floats, sign_of
from mveda._extras import import_extra
from mveda.experiments._rows import Run, Setting, by_setting, observed_quantiles

MOST_EXACT_WORK = 5 * 10**7  # additions, which suffice for 45 runs against 45


@dataclass(frozen=True)
class Comparison:
    """Two settings on one problem. `pandas.DataFrame(comparisons)` takes a list of them.

    Attributes:
        problem: The problem's name.
        first: An algorithm's name, with the parameters that tell it from others of that name.
        second: The same for the other setting.
        measure: "runtime" if the problem has a target, and else "fun".
        first_median: The median of that measure, as in `Summary`.
        second_median: The same for the second setting.
        effect: Vargha and Delaney's A: the chance that a run of the first is better than a run of
            the second, where a tie counts as half. It is 0.5 if neither is better.
        p_value: That of the two-sided Mann–Whitney U test, for this pair alone.
        p_adjusted: The same with Holm's correction for all the comparisons that came with it.
    """

    problem: str
    first: str
    second: str
    measure: Literal["runtime", "fun"]
    first_median: float
    second_median: float
    effect: float
    p_value: float
    p_adjusted: float


def compare(runs: Iterable[Run]) -> list[Comparison]:
    """Test each pair of settings on each problem, by runtime, or by `fun` if it has no target.

    Censored runs tie with each other, and are slower than any that met the target, which makes it
    Gehan's test. The p-value is exact, also with ties, unless both settings have dozens of runs
    that are not censored. Then it is the normal approximation. It needs SciPy.

    Raises:
        ValueError: If no problem has two settings, or if two differ in their budgets.
    """
    groups = by_setting(runs)
    problems: dict[tuple[Any, ...], list[Setting]] = {}
    for own in groups:
        problems.setdefault((own.problem, own.n, own.r, own.direction, own.target), []).append(own)
    rows: list[dict[str, Any]] = [
        {"first": _label(one, rivals), "second": _label(other, rivals)}
        | _tested(groups[one], groups[other])
        for rivals in problems.values()
        for one, other in itertools.combinations(rivals, 2)
    ]
    if not rows:
        raise ValueError("compare needs runs of two settings on one problem, with the same target")
    adjusted = _holm([row["p_value"] for row in rows])
    return [Comparison(**row, p_adjusted=p) for row, p in zip(rows, adjusted, strict=True)]


def _tested(ones: list[Run], others: list[Run]) -> dict[str, Any]:
    run = ones[0]
    if run.budget != others[0].budget:
        raise ValueError(
            f"on {run.problem!r}, {run.algorithm!r} had a budget of {run.budget:,} and"
            f" {others[0].algorithm!r} one of {others[0].budget:,}: compare runs with one budget"
        )
    sign = sign_of(run.direction) if run.target is None else 1
    first, second = _measured(ones), _measured(others)
    effect, p_value = _mann_whitney(sign * first, sign * second)
    return {
        "problem": run.problem,
        "measure": "fun" if run.target is None else "runtime",
        "first_median": float(observed_quantiles(first, 0.5, sign)),
        "second_median": float(observed_quantiles(second, 0.5, sign)),
        "effect": float(effect),
        "p_value": float(p_value),
    }


def _measured(runs: list[Run]) -> Floats:
    if runs[0].target is None:
        return np.array([run.fun for run in runs])
    return np.array([run.runtime if run.reached else math.inf for run in runs], float)


def _mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    """The share of pairs in which the first is lower, and the two-sided p. NaN is highest."""
    stats, m, n = import_extra("scipy.stats", "stats", "compare"), len(first), len(second)
    _, levels, ties = np.unique([*first, *second], return_inverse=True, return_counts=True)
    if len(ties) == 1:
        return 0.5, 1.0
    test = stats.mannwhitneyu(levels[m:], levels[:m], method="asymptotic")
    # SciPy's exact test ignores ties. So count the ways to split the runs outside the largest tie.
    scores = (2 * np.cumsum(ties) - ties)[levels]  # twice the mean ranks, less 1
    scores -= scores[(levels == ties.argmax()).argmax()]
    own, rest = scores[:m] if m <= n else scores[m:], scores[scores != 0]
    most = min(len(own), len(rest))
    low, high = most * min(rest.min(), 0), most * max(rest.max(), 0)
    if len(rest) * most * (high - low) > MOST_EXACT_WORK:
        return test.statistic / (m * n), float(test.pvalue)
    ways = np.zeros((most + 1, high - low + 1))  # by the number of runs, and their sum
    ways[0, -low] = 1
    for score in rest:
        ways[1:] += np.roll(ways[:-1], score, axis=1)
    chances = stats.hypergeom.pmf(range(most + 1), m + n, len(rest), len(own))
    sums, seen = chances @ (ways / ways.sum(axis=1, keepdims=True)), own.sum() - low
    return test.statistic / (m * n), min(2 * sums[: seen + 1].sum(), 2 * sums[seen:].sum(), 1.0)


def _holm(p_values: list[float]) -> list[float]:
    """Rejecting where these are below a level keeps the chance of any false rejection below it."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    factors = np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(factors * np.take(p_values, order))
    return [min(p, 1.0) for p in adjusted.tolist()]


def _label(setting: Setting, rivals: list[Setting]) -> str:
    namesakes = [_traits(rival) for rival in rivals if rival.algorithm == setting.algorithm]
    differences = [
        f"{name}={value}"
        for name, value in _traits(setting).items()
        if any(other.get(name) != value for other in namesakes)
    ]
    return ", ".join([setting.algorithm, *differences])


def _traits(setting: Setting) -> dict[str, str]:
    traits = {"method": setting.method, "noisy": setting.noisy}
    return {name: repr(value) for name, value in (traits | setting.options).items()}

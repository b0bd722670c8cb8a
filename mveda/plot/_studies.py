"""The runtimes of a study."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Result, theory
from mveda._arguments import flag, real, show
from mveda.experiments import Run, Setting, Summary, summarize
from mveda.experiments._rows import SETTING_FIELDS, distinct
from mveda.plot._axes import GUIDE, axes_for
from mveda.plot._bands import band, dashes
from mveda.plot._legends import add_legend
from mveda.plot._problems import runtimes_by_problem
from mveda.plot._series import SYMBOLS, labels, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os+xd*"  # so that a line shows where another covers it


def runtimes(
    runs: Iterable[Run],
    x: str | Callable[[Summary], float] = "problem",
    *,
    bounds: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot runtimes by problem or against a number: medians and quartiles, with censored runs.

    By problem, each run is a dot, and a hollow triangle at the budget counts those that missed the
    target. Against a number, the triangle marks a setting in which most runs missed it. Each
    algorithm then has a line for each family of problems, which are those whose names differ only
    in their numbers, or have none. It has several if its settings differ in more than `x`.

    Args:
        runs: The runs of a study with a target.
        x: "problem", a numeric field of `Setting` such as "n", any numeric parameter's name, or a
            function that gives a number for a `Summary`.
        bounds: Whether the problems are r-LeadingOnes with the optimum as the target. Theorems 6
            and 10 are then drawn for the r-UMDA settings that meet their conditions, with the
            largest s that these allow, and δ = 1/2.
        ax: Where to draw.
    """
    runs = distinct(runs)
    summaries = summarize(runs)
    if not summaries or any(summary.target is None for summary in summaries):
        raise ValueError("runtimes need the runs of a study that has a target")
    if x == "problem":
        if flag("bounds", bounds):
            raise ValueError("bounds=True draws lines, so it needs a number as x, such as 'n'")
        return runtimes_by_problem(runs, ax)
    names = list(dict.fromkeys([*SETTING_FIELDS, *(k for each in summaries for k in each.options)]))
    if not (callable(x) or x in names):
        raise ValueError(f"x must be a function or one of {names}, not {show(x)}")
    place = {summary: _place(summary, x) for summary in summaries}
    proven = {summary: _proven(summary) for summary in summaries}
    if flag("bounds", bounds) and np.isnan(list(proven.values())).all():
        raise ValueError(
            "bounds=True, but no setting is an r-UMDA with the default margin and the target n"
            " that meets the conditions of Theorem 6 or 10"
        )
    owns_figure, ax = ax is None, axes_for(ax)
    groups = series(summaries, place)
    for k, (label, group) in enumerate(zip(labels(groups), groups, strict=True)):
        xs = np.array([place[summary] for summary in group])
        rows = np.array([(s.lower_quartile, s.median, s.upper_quartile, s.budget) for s in group])
        lower, median, upper = np.minimum(rows[:, :3], rows[:, 3:]).T
        missed = np.isinf(rows[:, 1])
        marker = MARKERS[k % len(MARKERS)]
        (line,) = ax.plot(xs, median, marker=marker, markevery=~missed, ls=dashes(k), label=label)
        band(ax, xs, lower, upper, line)
        ax.plot(xs[missed], median[missed], "^", color=line.get_color(), markerfacecolor="white")
        if bounds:
            theorems = np.transpose([proven[summary] for summary in group])
            for values, style in zip(theorems, ["_--", "_:"], strict=True):
                ax.plot(xs, values, style, color=line.get_color(), linewidth=1)
    has_misses = any(math.isinf(summary.median) for summary in summaries)
    if has_misses:
        ax.plot([], [], "^", markerfacecolor="white", label="most runs missed the target", **GUIDE)
    if bounds:
        ax.plot([], [], "--", label="Theorem 6", **GUIDE)
        ax.plot([], [], ":", label="Theorem 10", **GUIDE)
    ax.set(yscale="log", ylabel="evaluations to the target")
    if max(place.values()) >= 20 * min(place.values()) > 0:
        ax.set_xscale("log")
    if isinstance(x, str):
        ax.set_xlabel(f"{x.replace('_', ' ')} {SYMBOLS.get(x, '')}".strip())
    add_legend(ax, owns_figure=owns_figure, guides=has_misses + 2 * bool(bounds))
    return ax


def _checked_runs(runs: Any) -> list[Any]:
    listed = list(runs) if isinstance(runs, Iterable) else [runs]
    if not listed:
        raise ValueError("there are no runs to plot")
    if not any(all(isinstance(run, kind) for run in listed) for kind in (Run, Result)):
        raise TypeError(f"runs must be a study's runs, or Results, not {show(runs)}")
    return listed


def _place(summary: Summary, x: Any) -> float:
    value = x(summary) if callable(x) else getattr(summary, x, None)
    return real(f"x for {summary.algorithm!r} on {summary.problem!r}", value)


def _proven(setting: Setting) -> tuple[float, float]:
    """The evaluations of Theorems 6 and 10, each NaN where it does not apply."""
    upper = lower = math.nan
    n, r, size, mu = setting.n, setting.r, setting.population_size, setting.selection_size
    is_papers = setting.method == "umda" and "frequencies" not in setting.options
    is_papers &= setting.margin in (None, 1 / n)
    if is_papers and setting.target == n and size and mu:
        pressure = max(1, size / (3 * math.e * mu) - 1e-9)
        with contextlib.suppress(ValueError):
            upper = theory.runtime_upper_bound(n, r, size, mu, s=pressure).evaluations
        with contextlib.suppress(ValueError):
            lower = theory.runtime_lower_bound(n, r, size, mu).evaluations or math.nan
    return upper, lower

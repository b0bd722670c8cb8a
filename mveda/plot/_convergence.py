"""Convergence of our runs, beside those of other libraries, which come as plain values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mveda import Result
from mveda._arguments import Direction, Floats, real, show, sign_of
from mveda.experiments import Run
from mveda.experiments._rows import by_setting, observed_quantiles
from mveda.plot._axes import axes_for, check_drawable, plain_texts
from mveda.plot._bands import band, dashes, finite
from mveda.plot._legends import add_legend
from mveda.plot._series import labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A logarithmic axis needs more evaluations than this, and two decades to label.
MOST_LINEAR, LEAST_RATIO = 1000, 100
MOST_STEPS = 2000  # of a curve


class Progress(NamedTuple):
    history: Floats
    nfev: int
    sign: float


def convergence(
    runs: Result | Iterable[Any] | Mapping[Any, Any],
    *,
    quantiles: tuple[float, float] = (0.25, 0.75),
    direction: Direction | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the best value against evaluations: the median over runs, in a band of quantiles.

    A run that has ended keeps its last value. A curve begins when all its runs have a value; runs
    that never had one rank last. The axis is logarithmic for long runs.

    Args:
        runs: The runs of a study, for a curve per setting; one run or several, for one curve; or a
            mapping from labels to either, for a curve per label. A run is a `Result`, or a sequence
            with the value of each evaluation, and NaN or None for a failed one.
        quantiles: The edges of the band.
        direction: Whether such a sequence seeks low or high values. By default it seeks what the
            other runs do. Without others, it seeks low values, unless it only ever rises.
        ax: Where to draw.
    """
    if np.shape(quantiles) != (2,):
        raise ValueError(f"quantiles must be a pair such as (0.1, 0.9), not {show(quantiles)}")
    low, high = (real("a quantile", level, 0, 1) for level in quantiles)
    curves = _curves(runs)
    everything = [run for _, group in curves for run in group]
    usual = _usual_sign(everything) if direction is None else sign_of(direction)
    owns_figure, ax = ax is None, axes_for(ax)
    for k, (label, group) in enumerate(curves):
        evaluations, values, sign = _best_values([_progress(run, usual) for run in group])
        levels = [low, 0.5, high] if sign > 0 else [1 - low, 0.5, 1 - high]
        found = observed_quantiles(values, levels, sign)
        check_drawable(found[1][-1:])  # huge values before the end are left out, as infinity is
        lower, median, upper = finite(found)
        (line,) = ax.step(evaluations, median, where="post", label=label, ls=dashes(k))
        band(ax, evaluations, lower, upper, line, step="post")
    ax.set(xscale="log", xlabel="evaluations", ylabel="best value")
    add_legend(ax, owns_figure=owns_figure)
    first, last = ax.dataLim.intervalx
    if last <= MOST_LINEAR or last < LEAST_RATIO * first:
        ax.set_xscale("linear")
        ax.locator_params("x", integer=True)
    return ax


def _curves(runs: Any) -> list[tuple[str | None, list[Any]]]:
    if isinstance(runs, Mapping) and runs:
        return list(zip(plain_texts(runs, 40), map(_listed, runs.values()), strict=True))
    runs = _listed(runs)
    if not all(isinstance(run, Run) for run in runs):
        return [(None, runs)]
    groups = list(by_setting(runs).values())
    return list(zip(labels(groups), groups, strict=True))


def _listed(group: Any) -> list[Any]:
    """The runs of one label, with each sequence of values as an array."""
    runs = list(group) if isinstance(group, Iterable) else [group]
    if not runs:
        raise ValueError("there are no runs to plot")
    if _are_values(runs):
        runs = [runs]
    return [run if isinstance(run, (Run, Result)) else _values(run) for run in runs]


def _are_values(things: list[Any]) -> bool:
    return all(thing is None or isinstance(thing, Real) for thing in things)


def _values(run: Any) -> Floats:
    if not isinstance(run, Iterable) or not _are_values(values := list(run)):
        raise TypeError(
            f"runs must be a study's runs, or Results, or sequences of values, not {show(run)}"
        )
    return np.array(values, np.float64)


def _usual_sign(runs: list[Any]) -> float:
    signs = {run._sign for run in runs if isinstance(run, Result)}
    signs |= {sign_of(run.direction) for run in runs if isinstance(run, Run)}
    plain = [run[np.isfinite(run)] for run in runs if isinstance(run, np.ndarray)]
    if plain and len(signs) > 1:
        raise ValueError("some runs minimise and some maximise, so the values need a direction")
    only_rises = all((np.diff(values) >= 0).all() for values in plain)
    return signs.pop() if signs else -1 if only_rises else 1


def _progress(run: Run | Result | Floats, usual_sign: float) -> Progress:
    if not isinstance(run, np.ndarray):
        history = np.reshape(run.history, (-1, 2))
        if isinstance(run, Run):
            return Progress(history, run.nfev, sign_of(run.direction))
        has_risen = len(history) and history[-1, 1] > history[0, 1]  # an old pickle has no sign
        return Progress(history, run.nfev, -1 if has_risen else run._sign)
    costs = np.fmin.accumulate(usual_sign * run)
    steps = np.flatnonzero((costs != np.append(np.nan, costs[:-1])) & ~np.isnan(costs))
    return Progress(np.column_stack([steps + 1, run[steps]]), len(run), usual_sign)


def _best_values(runs: list[Progress]) -> tuple[Floats, Floats, float]:
    """Evaluation numbers, each run's best value at them, and the sign that makes values costs."""
    histories = [run.history for run in runs]
    valued = [history for history in histories if len(history)]
    if not valued:
        return np.empty(0), np.empty((len(runs), 0)), 1
    first, last = max(history[0, 0] for history in valued), max(run.nfev for run in runs)
    steps = np.unique(np.concatenate([[last], *(history[:, 0] for history in valued)]))
    steps = steps[steps >= first]
    if len(steps) > MOST_STEPS:
        steps = np.unique(np.geomspace(first, last, MOST_STEPS).round())
    values = [
        np.append(np.nan, history[:, 1])[np.searchsorted(history[:, 0], steps, "right")]
        for history in histories
    ]
    return steps, np.array(values), min(run.sign for run in runs)

"""Plots of traces: a model over time, in one run or in many."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import show
from mveda.experiments import Trace
from mveda.experiments._rows import observed_quantiles
from mveda.plot._axes import GUIDE, axes_for, matplotlib_module, plain_texts
from mveda.plot._bands import band
from mveda.plot._legends import add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLOURS = 10  # in matplotlib's cycle


def frequencies(trace: Trace | NDArray[np.float64], *, ax: Axes | None = None) -> Axes:
    """Plot recorded frequencies against iterations, with their borders.

    Args:
        trace: A trace with at least one frequency, or what `run_traces` returns. Of that it draws
            each median, in a dark band that holds half of the runs and a light one that holds 90%.
        ax: Where to draw.
    """
    if isinstance(trace, np.ndarray):
        if trace.ndim != 3 or trace.size == 0:
            raise ValueError(
                f"an array must be by repeat, time and pair, but this has the shape {trace.shape}"
            )
        middle, *bands = observed_quantiles(trace, [0.5, 0.25, 0.75, 0.05, 0.95])
    elif _checked_trace(trace).labels:
        middle, bands = trace.frequencies, []
    else:
        raise ValueError("the trace has no frequencies: write Trace(optimizer, [(0, 0), ...])")
    # A slice of what `run_traces` returns no longer knows its pairs and iterations.
    is_described = hasattr(trace, "labels")
    described: Any = trace
    times: Any = described.iterations if is_described else np.arange(len(middle))
    owns_figure, ax = ax is None, axes_for(ax)
    lines = ax.plot(times, middle, linewidth=1.2)
    labels = _texts(described.labels) if is_described else [f"pair {k}" for k in range(len(lines))]
    colours = matplotlib_module("matplotlib").colormaps["viridis"]
    is_crowded = len(lines) > MOST_COLOURS
    named = np.linspace(0, len(lines) - 1, 5).round() if is_crowded else range(len(lines))
    for k, (line, label) in enumerate(zip(lines, labels, strict=True)):
        if is_crowded:  # a scale of colours, of which the legend names a few
            line.set(color=colours(k / len(lines)), linewidth=0.7, zorder=2 - k / len(lines))
        if k in named:
            line.set_label(label)
            for lower, upper in zip(bands[::2], bands[1::2], strict=True):
                band(ax, times, lower[:, k], upper[:, k], line)
    for k, border in enumerate(np.unique(described.borders) if is_described else []):
        ax.axhline(border, linestyle="--", label=None if k else "borders", **GUIDE)
    ax.set(xlabel="iteration" if is_described else "recorded time")
    ax.set(ylabel="frequency", ylim=(-0.03, 1.03))
    add_legend(ax, owns_figure=owns_figure, guides=int(is_described), is_crowded=is_crowded)
    return ax


def _texts(pairs: list[tuple[Any, Any]]) -> list[str]:
    variables, choices = zip(*pairs, strict=True)
    names = plain_texts(f"x[{v}]" if isinstance(v, (int, np.integer)) else v for v in variables)
    return [f"{name} = {choice}" for name, choice in zip(names, plain_texts(choices), strict=True)]


def positions(trace: Trace, *, ax: Axes | None = None) -> Axes:
    """Plot the critical and the maximum selection-relevant position of a run on `LeadingOnes`.

    Args:
        trace: Any trace of the run.
        ax: Where to draw.
    """
    iterations, relevant = _checked_trace(trace).iterations, trace.selection_relevant
    owns_figure, ax = ax is None, axes_for(ax)
    ax.step(iterations, trace.critical, where="post", label="critical", linewidth=3)
    if not np.isnan(relevant).all():
        ax.step(iterations, relevant, where="post", label="maximum selection-relevant", lw=1)
    ax.set(xlabel="iteration", ylabel="position")
    add_legend(ax, owns_figure=owns_figure)
    return ax


def _checked_trace(trace: Trace) -> Trace:
    if not isinstance(trace, Trace):
        raise TypeError(f"trace must be a mveda.experiments.Trace, not {show(trace)}")
    return trace

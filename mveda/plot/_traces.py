"""Plots of a trace: one run's model over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mveda._arguments import show
from mveda.experiments import Trace
from mveda.plot._axes import GUIDE, axes_for, matplotlib_module, plain_texts
from mveda.plot._legends import add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLOURS = 10  # in matplotlib's cycle


def frequencies(trace: Trace, *, ax: Axes | None = None) -> Axes:
    """Plot the frequencies that a trace has recorded against iterations, with their borders.

    Args:
        trace: A trace with at least one frequency.
        ax: Where to draw.
    """
    if not _checked_trace(trace).labels:
        raise ValueError("the trace has no frequencies: write Trace(optimizer, [(0, 0), ...])")
    owns_figure, ax = ax is None, axes_for(ax)
    lines = ax.plot(trace.iterations, trace.frequencies, linewidth=1.2)
    colours = matplotlib_module("matplotlib").colormaps["viridis"]
    is_crowded = len(lines) > MOST_COLOURS
    named = np.linspace(0, len(lines) - 1, 5).round() if is_crowded else range(len(lines))
    variables, choices = zip(*trace.labels, strict=True)
    names = plain_texts(f"x[{v}]" if isinstance(v, (int, np.integer)) else v for v in variables)
    for k, (line, name, choice) in enumerate(zip(lines, names, plain_texts(choices), strict=True)):
        if is_crowded:  # a scale of colours, of which the legend names a few
            line.set(color=colours(k / len(lines)), linewidth=0.7, zorder=2 - k / len(lines))
        if k in named:
            line.set_label(f"{name} = {choice}")
    for k, border in enumerate(np.unique(trace.borders)):
        ax.axhline(border, linestyle="--", label=None if k else "borders", **GUIDE)
    ax.set(xlabel="iteration", ylabel="frequency", ylim=(-0.03, 1.03))
    add_legend(ax, owns_figure=owns_figure, guides=1, is_crowded=is_crowded)
    return ax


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

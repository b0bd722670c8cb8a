"""What the model predicts for results that it was not shown, against those results."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mveda import Result
from mveda._arguments import Floats
from mveda._insight.held_out import folds
from mveda._insight.model import Model
from mveda._run.result import model_of
from mveda.plot._axes import (
    GUIDE,
    axes_for,
    check_drawable,
    checked_result,
    fits_log_axis,
    note,
    note_doubt,
    plain_texts,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOLDS, ENOUGH_POINTS, MOST_MARKS = 8, 300, 1000
SKEW = 20  # the ratio of the highest value to the median, from which the axes are logarithmic


def fit(result: Result, output: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot held-out predictions against measurements, to show how far `predict` can be trusted.

    An eighth of the points at a time is left out, with their replicates, and predicted by a model
    of the rest. Of a large record, about 300 points are. The marks of a good model lie near the
    diagonal, and nine in ten of their bars cross it. R² is 1 for exact predictions, and 0 for ones
    that are as good as the mean. On logarithmic axes it is that of the logarithms.

    Args:
        result: The result of a run.
        output: The name of a numeric output; by default the value, or the first objective.
        ax: Where to draw.
    """
    model = model_of(checked_result(result), output)
    model.warn_of_doubt()
    rows = _held_out(model)
    check_drawable(rows[:2])
    ax, name = axes_for(ax), plain_texts([model.name], 24)[0]
    ax.set(xlabel=f"measured {name}", ylabel=f"predicted {name}")
    ax.spines[["top", "right"]].set_visible(False)
    if rows.shape[1] < 2 or not np.ptp(rows[0]):
        note(ax, "too few different results")
        ax.set(xticks=[], yticks=[])
        return ax

    measured, predicted, low, high = rows
    is_log = fits_log_axis(measured) and measured.max() >= SKEW * np.median(measured)
    is_inside = (low <= measured) & (measured <= high)
    if is_log:  # whose axis has no place for a guess of 0 or less
        predicted, low, high = np.maximum(rows[1:], measured.min() / 2)
        ax.set(xscale="log", yscale="log")
    shown = slice(None, None, -(-len(measured) // MOST_MARKS))
    is_crowded = len(measured) > 100
    ax.scatter(measured[shown], predicted[shown], 8 if is_crowded else 16, "C0", lw=0, zorder=3)
    ends = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.set(xlim=ends, ylim=ends)
    ax.plot(ends, ends, **GUIDE)
    bars = measured[shown], low[shown].clip(*ends), high[shown].clip(*ends)
    ax.vlines(*bars, color="C0", alpha=0.15 if is_crowded else 0.3, linewidth=1)
    pair = np.array([measured, predicted])
    truths, guesses = np.log(pair) if is_log else pair / abs(pair).max()
    score = 1 - np.mean((guesses - truths) ** 2) / truths.var()
    quality = f"R² = {score:.2f}" if score > -0.005 else "R² < 0"
    ax.set_title(
        f"{quality}; {is_inside.sum():,} of {len(measured):,} in their 90% intervals", size="small"
    )
    if model.doubt:
        note_doubt(ax)
    return ax


def _held_out(model: Model) -> Floats:
    """Rows of the results, their predictions, and the ends of the intervals."""
    sample = model.sample
    guesses = np.full((3, len(sample.points)), np.nan)
    if model.fitted is not None:
        rng = np.random.default_rng(0)
        for held, _, found in folds(model.fitted.features, sample, FOLDS, ENOUGH_POINTS, rng):
            guesses[:, held] = np.nan if found is None else found
    rows = np.vstack([sample.values, guesses[:, sample.owners]])
    return model.in_units(rows[:, ~np.isnan(rows[1])])

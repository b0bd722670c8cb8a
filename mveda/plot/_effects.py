"""The estimated output along each variable, with a panel for each."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Result
from mveda._arguments import Integers, show
from mveda._insight.effects import Effect, Survey, varied_in
from mveda._insight.model import Model
from mveda._insight.spread import indices_at
from mveda._run.result import importance_of, model_of
from mveda._space.domains import Domain
from mveda._space.intervals import Interval
from mveda._space.matching import is_finite
from mveda.plot._axes import (
    axes_for,
    check_drawable,
    checked_result,
    fits_log_axis,
    note,
    note_doubt,
    plain_texts,
    spelt,
    variable_names,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_PANELS, MOST_PANELS, COLUMNS = 9, 60, 3
PANEL_WIDTH, PANEL_HEIGHT = 3.1, 2.3  # inches
TALLER = 1.3  # a new figure becomes, if its labels are slanted
CHARACTERS_ACROSS = 36  # a panel, in the labels of its ticks
LETTERS_PER_INCH = 13  # of a title
MOST_CHOICES, FEW_NUMBERS = 24, 8  # in a panel; and of those that get a mark each, and no curve
CURVE_POINTS, MOST_TRIED = 32, 200  # along a curve, and marked below it
POINTS, DRAWS = 256, 200  # over which a mean is taken, and from which it gets its interval


def effects(
    result: Result,
    output: str | None = None,
    *,
    variables: Iterable[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the estimated output along each variable, as a mean over all the other variables.

    Bars and bands are 90% intervals for that mean. A hollow mark is a choice that has no result,
    and the ticks below a curve are values that have one. Of more than 24 choices, those with the
    most results are shown.

    Args:
        result: The result of a run.
        output: The name of a numeric output; by default the value, or the first objective.
        variables: The names or positions of those to show; by default the 9 most important.
        ax: Where to draw. Its place is divided among the panels, and it becomes the first.
    """
    model = model_of(checked_result(result), output)
    if variables is None:
        order = importance_of(result, output).order
        unvaried = set(model.unvaried)
        shown = sorted(order, key=lambda i: (not model.has_choice[i], i in unvaried))[:USUAL_PANELS]
    else:
        shown = _positions(model, variables)
        model.warn_of_doubt()
    columns = len(shown) if len(shown) <= COLUMNS else 2 if len(shown) == 4 else COLUMNS
    panels = _panels(ax, len(shown), columns)
    survey = (
        Survey(model, model.fitted, POINTS, DRAWS) if model.fitted and varied_in(model) else None
    )
    inches = panels[0].bbox.width / panels[0].figure.dpi
    names = plain_texts(variable_names(result, shown), max(int(LETTERS_PER_INCH * inches), 8), 2)
    for k, (panel, i, name) in enumerate(zip(panels, shown, names, strict=True)):
        panel.set_title(name, size="medium")
        panel.grid(axis="y", color="0.92")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize="small", labelleft=k % columns == 0)
        if k % columns == 0:
            panel.set_ylabel(f"mean {plain_texts([model.name], 22)[0]}")
        if survey is None or i not in survey.varied:
            is_fixed = i in model.unvaried or not model.has_choice[i]
            note(panel, "never varied" if is_fixed else "no estimate")
            panel.set_xticks([])
        else:
            _draw(panel, model, survey, i)
    if model.doubt:
        note_doubt(panels[0])
    if ax is None and any(
        own.get_rotation() for panel in panels for own in panel.get_xticklabels()
    ):
        figure: Any = panels[0].figure
        figure.set_figheight(figure.get_figheight() * TALLER)
    return panels[0]


def _positions(model: Model, variables: Any) -> list[int]:
    positions = model.structure.positions
    names = (
        [variables] if isinstance(variables, str) or not np.iterable(variables) else list(variables)
    )
    if not 1 <= len(names) <= MOST_PANELS:
        raise ValueError(f"variables must name 1 to {MOST_PANELS} variables, not {len(names):,}")
    for name in names:
        if not isinstance(name, Hashable) or name not in positions:
            known = show(list(positions))
            raise ValueError(f"variables names {show(name)}, which is none of {known}")
    return [positions[name] for name in names]


def _panels(ax: Axes | None, count: int, columns: int) -> list[Axes]:
    owns_figure, ax = ax is None, axes_for(ax)
    figure: Any = ax.figure
    if count == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is None:
        raise ValueError("ax is no subplot, so it has room for one panel: name one in variables")
    rows = -(-count // columns)
    if owns_figure:
        figure.set_size_inches(PANEL_WIDTH * columns + 0.6, PANEL_HEIGHT * rows + 0.6)
    grid = figure.add_gridspec(rows, columns) if owns_figure else place.subgridspec(rows, columns)
    ax.set_subplotspec(grid[0])
    return [ax, *(figure.add_subplot(grid[k], sharey=ax) for k in range(1, count))]


def _draw(ax: Axes, model: Model, survey: Survey, i: int) -> None:
    structure, points = model.structure, model.sample.points
    domain, tried = structure.domain(i), points[:, i]
    if (is_inactive := structure.inactivity(points.T).get(i)) is not None:
        tried = tried[~is_inactive]
    is_ordered = bool(structure.domains) and domain.scale is not None
    is_numeric = isinstance(domain, Interval) or isinstance(domain.values, range)
    if is_ordered and domain.size > (FEW_NUMBERS if is_numeric else MOST_CHOICES):
        places = np.linspace(0, 1, CURVE_POINTS)
        indices = np.unique(indices_at(structure, i, places))
        _draw_curve(ax, domain, indices, survey.effect(i, indices), np.unique(tried), is_numeric)
        return
    indices = np.arange(min(domain.size, MOST_CHOICES))
    if domain.size > MOST_CHOICES:
        choices, counts = np.unique(tried, return_counts=True)
        indices = np.sort(choices[np.argsort(-counts, kind="stable")[:MOST_CHOICES]])
        ax.set_xlabel(f"{len(indices)} of {domain.size:,} choices", size="small")
    mean, low, high = survey.effect(i, indices)
    check_drawable(np.array([mean, low, high]))
    xs, is_tried = np.arange(len(indices)), np.isin(indices, tried)
    ax.plot(xs, mean, "o-" if is_ordered else "o", color="C0", markersize=5, linewidth=1)
    ax.plot(xs[~is_tried], mean[~is_tried], "o", color="C0", markersize=5, markerfacecolor="white")
    ax.vlines(xs, low, high, color="C0", alpha=0.45, linewidth=2, zorder=1)
    ax.set_xlim(-0.6, len(xs) - 0.4)
    _label(ax, xs, [domain.values[j] for j in indices.tolist()])


def _draw_curve(
    ax: Axes, domain: Domain, indices: Integers, effect: Effect, tried: Integers, is_numeric: bool
) -> None:
    """Along the numbers of a range or an interval, and else along the places in a list."""
    tried = tried[:: -(-len(tried) // MOST_TRIED)]
    xs, marks = (domain.take(own).astype(float) if is_numeric else own for own in (indices, tried))
    check_drawable(np.array(effect))
    ax.plot(xs, effect.mean, color="C0")
    ax.fill_between(xs, effect.low, effect.high, color="C0", alpha=0.2, linewidth=0)
    bottom = ax.get_xaxis_transform()
    ax.vlines(marks, 0, 0.035, transform=bottom, color="0.3", linewidth=0.6)
    if not is_numeric:
        places = np.linspace(0, domain.size - 1, 5).round().astype(int)
        _label(ax, places, [domain.values[j] for j in places.tolist()])
    elif isinstance(domain, Interval) and domain.log and xs[-1] >= 10 * xs[0] and fits_log_axis(xs):
        ax.set_xscale("log")
        ax.tick_params("x", which="minor", labelbottom=False)
    else:
        is_whole = isinstance(domain.values[0], int)
        ax.locator_params("x", nbins=4, integer=is_whole)


def _label(ax: Axes, places: Integers, choices: list[Any]) -> None:
    texts = spelt(choices)
    if not all(map(is_finite, choices)):
        texts = plain_texts(texts, 24)
    style: dict[str, Any] = {"size": "small" if len(texts) <= 12 else "x-small"}
    if len(texts) * (max(map(len, texts)) + 0.5) > CHARACTERS_ACROSS:
        style |= {
            "rotation": 40 if len(texts) <= 12 else 90,
            "ha": "right",
            "va": "center_baseline",
            "rotation_mode": "anchor",
        }
    ax.set_xticks(places, texts, **style)

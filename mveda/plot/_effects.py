"""The estimated output along each variable, with a panel for each."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Result
from mveda._arguments import show
from mveda._insight.effects import Survey, varied_in
from mveda._insight.model import Model
from mveda._run.result import importance_of, model_of, objectives_of
from mveda._space.fields import Field, fields_of, variables_of
from mveda.plot._axes import (
    axes_for,
    checked_result,
    note,
    note_doubt,
    plain_texts,
)
from mveda.plot._effect_panels import draw_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_PANELS, MOST_PANELS, COLUMNS = 9, 60, 3
PANEL_WIDTH, PANEL_HEIGHT = 3.1, 2.3  # inches
TALLER = 1.3  # a new figure becomes, if its labels are slanted
LETTERS_PER_INCH = 13  # of a title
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

    A mixture has a panel for each part, with the mean over the recipes that have each share. A
    subset has the mean with each item in it, and a permutation that with each item first and last.
    A dashed line marks an objective's aim.

    Args:
        result: The result of a run.
        output: The name of a numeric output; by default the value, or the first objective.
        variables: The names or positions of those to show, or the columns of a mixture's parts. By
            default there are the 9 most important panels.
        ax: Where to draw. Its place is divided among the panels, and it becomes the first.
    """
    model = model_of(checked_result(result), output)
    survey = (
        Survey(model, model.fitted, POINTS, DRAWS) if model.fitted and varied_in(model) else None
    )
    if variables is None:
        shown = _most_important(model, importance_of(result, output).order, survey)
    else:
        shown = _named(model, variables)
        model.warn_of_doubt()
    columns = len(shown) if len(shown) <= COLUMNS else 2 if len(shown) == 4 else COLUMNS
    panels = _panels(ax, len(shown), columns)
    inches = panels[0].bbox.width / panels[0].figure.dpi
    names = plain_texts([own.header for own in shown], max(int(LETTERS_PER_INCH * inches), 8), 2)
    for k, (panel, field, name) in enumerate(zip(panels, shown, names, strict=True)):
        i = field.variable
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
            draw_panel(panel, model, survey, field)
            if isinstance(aim := objectives_of(result).get(model.name), float):
                panel.axhline(aim, color="0.4", linestyle="--", linewidth=1, label="aim")
    if model.doubt:
        note_doubt(panels[0])
    if ax is None and any(
        own.get_rotation() for panel in panels for own in panel.get_xticklabels()
    ):
        figure: Any = panels[0].figure
        figure.set_figheight(figure.get_figheight() * TALLER)
    return panels[0]


def _fields_by_variable(model: Model) -> dict[int, list[Field]]:
    found: dict[int, list[Field]] = {}
    for field in fields_of(model.structure):
        found.setdefault(field.variable, []).append(field)
    return found


def _most_important(model: Model, order: list[int], survey: Survey | None) -> list[Field]:
    """Each variable gets a panel, and then further parts do, the steepest first."""
    unvaried, fields = set(model.unvaried), _fields_by_variable(model)
    order = sorted(order, key=lambda i: (not model.has_choice[i], i in unvaried))[:USUAL_PANELS]

    def trend(field: Field) -> float:
        if survey is None or field.part is None:
            return 0
        shares, values = survey.points[:, field.first], survey.values.mean(axis=1)
        return float(abs((shares - shares.mean()) @ values) / (shares.std() + 1e-9))

    ranked = [sorted(fields[i], key=trend, reverse=True) for i in order]
    further = sorted((own for parts in ranked for own in parts[1:]), key=trend, reverse=True)
    shown = [*(parts[0] for parts in ranked), *further][:USUAL_PANELS]
    return sorted(shown, key=lambda own: (order.index(own.variable), own.first))


def _named(model: Model, variables: Any) -> list[Field]:
    fields = _fields_by_variable(model)
    by_key = {own.key: fields[own.first] for own in variables_of(model.structure)}
    by_key |= {field.key: [field] for own in fields.values() for field in own}
    names = (
        [variables] if isinstance(variables, str) or not np.iterable(variables) else list(variables)
    )
    for name in names:
        if not isinstance(name, Hashable) or name not in by_key:
            known = show(list(by_key))
            raise ValueError(f"variables names {show(name)}, which is none of {known}")
    shown = [field for name in names for field in by_key[name]]
    if not 1 <= len(shown) <= MOST_PANELS:
        raise ValueError(f"variables must name 1 to {MOST_PANELS} variables, not {len(shown):,}")
    return shown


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

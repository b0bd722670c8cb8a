"""A model as a heat map, with the names of its variables and choices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Optimizer, Result
from mveda._arguments import Floats, show
from mveda._run.result import space_of
from mveda._space.frequencies import column_counts, column_labels
from mveda.plot._axes import axes_for, matplotlib_module, plain_texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERS, MOST_NAMES = 12, 36  # on an axis
MOST_ALIGNED = 12  # columns whose cells are still wide enough for a label
MOST_STRIPES = 400  # in a row, so that each has a pixel
# What fits a figure of the default size:
CHARACTERS_ACROSS, LINES_DOWN = 48, 25
CHARACTERS_DOWN, LINES_ACROSS = 60, 40  # of text that is turned upright
AXES_HEIGHT = 3.7  # inches, to which those refer
ROW_HEIGHT = 0.55  # inches, that a new figure gives each row with upright labels
LONGEST_LABEL = 22  # characters in a line


def model(source: Optimizer | Result, *, ax: Axes | None = None) -> Axes:
    """Plot the frequencies as a heat map, with a row for each variable, and the space's names.

    Choices that all variables share label the columns. Others are written into the cells, if there
    are at most 25 variables. If one then has more than 12 choices, each row is spread over the
    whole width, and a row too long for all its labels gets some, with that of its most frequent
    choice. A `Real` or a wide `Integer` has a cell for each part of its range. A figure with fewer
    pixels than rows shows only some of them.

    Args:
        source: An optimiser, or the result of a run.
        ax: Where to draw.
    """
    if not isinstance(source, (Optimizer, Result)):
        raise TypeError(f"source must be an optimiser or a Result, not {show(source)}")
    space = source.space if isinstance(source, Optimizer) else space_of(source)
    matrix, counts = source.frequencies, column_counts(space)
    n, r = matrix.shape
    choices = [range(r)] if space.choices is None else column_labels(space)
    are_shared = all(_spelt_alike(own, choices[0]) for own in choices)
    has_labels = not are_shared and n <= LINES_DOWN
    rows = [row[:count] for row, count in zip(matrix, counts, strict=True)]
    owns_figure, ax = ax is None, axes_for(ax)
    figure: Any = ax.figure
    if has_labels and r > MOST_ALIGNED:
        if owns_figure:
            figure.set_figheight(figure.get_figheight() * max(1, n * ROW_HEIGHT / AXES_HEIGHT))
        image = _draw_spread(ax, rows)
    else:
        shown = np.ma.masked_array(matrix, np.arange(r) >= counts[:, None])
        # Smoothing would blend the columns whenever the rows are finer than the pixels.
        image = ax.imshow(shown, vmin=0, aspect="auto", interpolation="nearest")
        _label_columns(ax, choices[0] if are_shared else range(r))
    stretch = max(1, ax.bbox.height / figure.dpi / AXES_HEIGHT)
    figure.colorbar(image, ax=ax, label="frequency", aspect=20 * stretch)
    ax.set(xlabel="value", ylabel="variable")
    _ticks(ax.yaxis, space.names or range(n))
    for i in range(n if has_labels else 0):
        columns = len(rows[i]) if r > MOST_ALIGNED else r  # that share the width
        labels = _cell_labels(choices[i], rows[i], columns, stretch / n)
        for j, text, angle in labels:
            x = (j + 0.5) / columns if r > MOST_ALIGNED else j
            style = _cell_style(image, rows[i][j], x if len(labels) < len(rows[i]) else None)
            ax.text(x, i, text, rotation=angle, **style)
    return ax


def _draw_spread(ax: Axes, rows: list[Floats]) -> Any:
    # A root, as a long row's frequencies are all small beside a short one's.
    norm = matplotlib_module("matplotlib.colors").PowerNorm(0.5, 0, max(map(np.max, rows)))
    for i, row in enumerate(rows):
        starts = np.unique(np.linspace(0, len(row), MOST_STRIPES, endpoint=False).astype(np.int64))
        stripes, extent = np.maximum.reduceat(row, starts)[None], (0, 1, i + 0.5, i - 0.5)
        image = ax.imshow(stripes, norm=norm, extent=extent, aspect="auto", interpolation="nearest")
    ax.hlines(np.arange(1, len(rows)) - 0.5, 0, 1, color="white", linewidth=1)
    ax.set(xticks=[], ylim=(len(rows) - 0.5, -0.5))
    return image


def _cell_labels(
    choices: Sequence[Any], row: Floats, columns: int, height: float
) -> list[tuple[int, str, int]]:
    """The column, the text and the angle of each label, in a row with that share of the height."""
    lines, places = (
        min(max(int(LINES_DOWN * height), 1), 3),
        list(range(min(len(row), LINES_ACROSS + 1))),
    )
    width, upright = CHARACTERS_ACROSS // columns, min(int(CHARACTERS_DOWN * height), LONGEST_LABEL)
    longest, angle = max(len(str(choices[j])) for j in (*places, len(row) - 1)), 0
    if columns > MOST_ALIGNED and (columns > LINES_ACROSS or longest > width):
        if columns <= LINES_ACROSS and upright >= min(longest, 4):
            width, lines, angle = upright, 1, 90
        else:
            # Two lines at most, so that a range such as "0.1 to 0.2" breaks at its middle.
            lines = min(lines, 2) if longest > LONGEST_LABEL // 2 else 1
            width = min(max(longest // lines + 2 * (lines - 1), 4), LONGEST_LABEL)
            step, best = -(-columns * (width + 1) // CHARACTERS_ACROSS), int(row.argmax())
            places = list(range(best % step, columns, step))
    texts = plain_texts((choices[j] for j in places), min(width, LONGEST_LABEL), lines)
    return [(j, text, angle) for j, text in zip(places, texts, strict=True)]


def _cell_style(image: Any, frequency: float, overhang_at: float | None) -> dict[str, Any]:
    """A label that overhangs its cell brings that cell's colour, and stays inside the axes."""
    colour = "black" if image.norm(frequency) > 0.6 else "white"
    style: dict[str, Any] = {"color": colour, "size": "x-small", "ha": "center", "va": "center"}
    if overhang_at is not None:
        style["bbox"] = {"color": image.to_rgba(frequency), "pad": 1}
        style["ha"] = "left" if overhang_at < 0.1 else "right" if overhang_at > 0.9 else "center"
    return style


def _label_columns(ax: Axes, choices: Sequence[Any]) -> None:
    _ticks(ax.xaxis, choices)
    labels = ax.get_xticklabels()
    if len(labels) * max(len(label.get_text()) for label in labels) > CHARACTERS_ACROSS:
        for label in labels:
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")


def _ticks(axis: Any, labels: Sequence[Any]) -> None:
    """Label every row or column, or round ones if there are too many."""
    most = MOST_NUMBERS if isinstance(labels, range) else MOST_NAMES
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    places = range(0, len(labels), next(step for step in steps if step * most >= len(labels)))
    size = "small" if len(places) <= LINES_DOWN else "x-small"
    axis.set_ticks(places, plain_texts(labels[place] for place in places), fontsize=size)


def _spelt_alike(a: Sequence[Any], b: Sequence[Any]) -> bool:
    if a is b or (isinstance(a, range) and isinstance(b, range)):
        return a is b or a == b
    return len(a) == len(b) and all(str(x) == str(y) for x, y in zip(a, b, strict=True))

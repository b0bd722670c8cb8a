"""A model as a heat map, with the names of its variables and choices."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Optimizer, Result
from mveda._arguments import Floats, show
from mveda._run.result import space_of
from mveda._space.frequencies import column_counts, column_labels, row_labels
from mveda.plot._axes import axes_for, matplotlib_module, plain_texts, spelt

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERS, MOST_NAMES = 12, 36  # on an axis
MOST_ALIGNED = 12  # columns whose cells are still wide enough for a label
MOST_STRIPES = 400  # in a row or a column, so that each has a pixel
# What fits a figure of the default size:
CHARACTERS_ACROSS, LINES_DOWN = 48, 25
CHARACTERS_DOWN, LINES_ACROSS = 60, 40  # of text that is turned upright
AXES_HEIGHT = 3.7  # inches, to which those refer
# The inches that a new figure gives each of a few rows with upright labels, or of up to many rows:
ROW_HEIGHT, FEW_ROWS = 0.7, 16
LINE_HEIGHT, MOST_ROWS = 0.155, 64
FEW_COLUMNS, WIDE = 4, 1.5  # with more labels in a row, a new figure is so many times as wide
LONGEST_LABEL = 22  # characters in a line
NUMBERS = re.compile(r"(-?[\d.]+(e[-+]\d+)?( to )?){1,2}")  # one, or a range


def model(source: Optimizer | Result, *, ax: Axes | None = None) -> Axes:
    """Plot the frequencies as a heat map, with a row for each variable, and the space's names.

    Choices that all variables share label the columns. Others are written into the cells if there
    is room, which a new figure makes for 64 variables. If one then has more than 12 choices, each
    row is spread over the whole width, and a row too long for all its labels gets some, with that
    of its most frequent choice. A `Real` or a wide `Integer` has a cell for each part of its range.
    A figure with fewer pixels than rows shows only some of them.

    Args:
        source: An optimiser, or the result of a run.
        ax: Where to draw.
    """
    if not isinstance(source, (Optimizer, Result)):
        raise TypeError(f"source must be an optimiser or a Result, not {show(source)}")
    space = source.space if isinstance(source, Optimizer) else space_of(source)
    matrix, counts = source.frequencies, column_counts(space)
    n, r = matrix.shape
    choices = column_labels(space)
    are_shared = all(_spelt_alike(own, choices[0]) for own in choices)
    is_spread = not are_shared and r > MOST_ALIGNED
    if space.choices is None and not is_spread:
        choices, are_shared = [range(r)], True
    rows = [row[:count] for row, count in zip(matrix, counts, strict=True)]
    owns_figure, ax = ax is None, axes_for(ax)
    figure: Any = ax.figure
    width = 1.0  # of the axes, against the default
    if owns_figure and n <= MOST_ROWS and (space.names or not are_shared):
        height = n * (
            ROW_HEIGHT if not are_shared and r > FEW_COLUMNS and n <= FEW_ROWS else LINE_HEIGHT
        )
        figure.set_figheight(figure.get_figheight() * max(1, height / AXES_HEIGHT))
        width = WIDE if not are_shared and r > FEW_COLUMNS else 1
        figure.set_figwidth(figure.get_figwidth() * width)
    stretch = max(1, ax.bbox.height / figure.dpi / AXES_HEIGHT)
    if is_spread:
        image = _draw_spread(ax, rows)
    else:
        shown = np.ma.masked_array(matrix, np.arange(r) >= counts[:, None])
        # Smoothing would blend the columns whenever the rows are finer than the pixels.
        image = ax.imshow(shown, vmin=0, aspect="auto", interpolation="nearest")
        _ticks(ax.xaxis, choices[0] if are_shared else range(r), 1)
        _turn_column_labels(ax)
    figure.colorbar(image, ax=ax, label="frequency", aspect=20 * stretch)
    ax.set(xlabel="value", ylabel="variable")
    _ticks(
        ax.yaxis,
        row_labels(space),
        stretch,
        lines=2 if owns_figure and n <= FEW_ROWS * stretch / 2 else 1,
    )
    for i in range(n if not are_shared and n <= LINES_DOWN * stretch else 0):
        columns = len(rows[i]) if is_spread else r  # that share the width
        labels = _cell_labels(choices[i], rows[i], columns, width, stretch / n)
        for j, text, angle in labels:
            x = (j + 0.5) / columns if is_spread else j
            overhang_at = (j + 0.5) / columns if len(labels) < len(rows[i]) else None
            ax.text(x, i, text, rotation=angle, **_cell_style(image, rows[i][j], overhang_at))
    return ax


def _draw_spread(ax: Axes, rows: list[Floats]) -> Any:
    # A root, as a long row's frequencies are all small beside a short one's.
    norm = matplotlib_module("matplotlib.colors").PowerNorm(0.5, 0, max(map(np.max, rows)))
    step, top = -(-len(rows) // MOST_STRIPES), -0.5
    for length, alike in itertools.groupby(rows[::step], len):
        starts = np.unique(np.linspace(0, length, MOST_STRIPES, endpoint=False).astype(np.int64))
        stripes = np.maximum.reduceat(np.array(list(alike)), starts, axis=1)
        extent = (0, 1, top + step * len(stripes), top)
        image = ax.imshow(stripes, norm=norm, extent=extent, aspect="auto", interpolation="nearest")
        top = extent[2]
    if len(rows) <= MOST_ROWS:
        ax.hlines(np.arange(1, len(rows)) - 0.5, 0, 1, color="white", linewidth=1)
    ax.set(xticks=[], ylim=(len(rows) - 0.5, -0.5))
    return image


def _cell_labels(
    choices: Sequence[Any], row: Floats, columns: int, breadth: float, height: float
) -> list[tuple[int, str, int]]:
    """The column, the text and the angle of each label, in a row of that relative size."""
    lines, places = min(max(int(LINES_DOWN * height), 1), 3), list(range(len(row)))
    texts = spelt(choices[j] for j in (*places[: LINES_ACROSS + 1], places[-1]))
    longest, angle = max(map(len, texts)), 0
    across = int(CHARACTERS_ACROSS * breadth)
    width, upright = across // columns, min(int(CHARACTERS_DOWN * height), LONGEST_LABEL)
    # A word may be broken or shortened, but a number would then be read as another.
    numbers = [text for text in texts if NUMBERS.fullmatch(text)]
    if numbers and len(numbers[0].split()) == 1:
        lines = 1
    whole = max((len(text) if lines == 1 else len(text) // 2 + 2 for text in numbers), default=0)
    is_chopped = max(len(word) for text in texts for word in [*text.split(), ""]) > width
    if (
        whole > width
        or (is_chopped and upright > 1.4 * width)
        or (columns > MOST_ALIGNED and (columns > LINES_ACROSS or longest > width))
    ):
        if columns <= LINES_ACROSS and upright >= max(min(longest, 4), *map(len, numbers), 0):
            width, lines, angle = upright, min(max(LINES_ACROSS // columns, 1), 3), 90
        else:
            # Two lines at most, so that a range such as "0.1 to 0.2" breaks at its middle.
            lines = min(lines, 2) if longest > LONGEST_LABEL // 2 else 1
            width = max(min(longest // lines + 2 * (lines - 1), LONGEST_LABEL), 4, whole)
            step, best = -(-columns * (width + 1) // across), int(row.argmax())
            places = list(range(best % step, len(row), step))
    texts = spelt(choices[j] for j in places)
    words = plain_texts(texts, min(width, LONGEST_LABEL), lines)
    return [
        (j, _in_lines(text, width, lines) if NUMBERS.fullmatch(text) else word, angle)
        for j, text, word in zip(places, texts, words, strict=True)
    ]


def _in_lines(numbers: str, width: int, lines: int) -> str:
    return numbers.replace(" to ", " to\n") if lines > 1 and len(numbers) > width else numbers


def _cell_style(image: Any, frequency: float, overhang_at: float | None) -> dict[str, Any]:
    """A label that overhangs its cell brings that cell's colour, and stays inside the axes."""
    colour = "black" if image.norm(frequency) > 0.6 else "white"
    style: dict[str, Any] = {"color": colour, "size": "x-small", "ha": "center", "va": "center"}
    if overhang_at is not None:
        style["bbox"] = {"color": image.to_rgba(frequency), "pad": 1}
        style["ha"] = "left" if overhang_at < 0.1 else "right" if overhang_at > 0.9 else "center"
    return style


def _turn_column_labels(ax: Axes) -> None:
    labels = ax.get_xticklabels()
    if len(labels) * max(len(label.get_text()) for label in labels) > CHARACTERS_ACROSS:
        for label in labels:
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")


def _ticks(axis: Any, labels: Sequence[Any], stretch: float, lines: int = 1) -> None:
    """Label every row or column, or round ones if there are too many."""
    most = MOST_NUMBERS if isinstance(labels, range) else MOST_NAMES
    most = int(most * stretch)
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    places = range(0, len(labels), next(step for step in steps if step * most >= len(labels)))
    size = "small" if len(places) <= LINES_DOWN * stretch else "x-small"
    axis.set_ticks(
        places, plain_texts(spelt(labels[place] for place in places), lines=lines), fontsize=size
    )


def _spelt_alike(a: Sequence[Any], b: Sequence[Any]) -> bool:
    if a is b or (isinstance(a, range) and isinstance(b, range)):
        return a is b or a == b
    return len(a) == len(b) and all(str(x) == str(y) for x, y in zip(a, b, strict=True))

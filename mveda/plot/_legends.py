"""Legends that take no room from their axes."""

from __future__ import annotations

import itertools
import textwrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_INSIDE = 12  # entries, where there is a choice
MOST_LINES = 40  # as many lines as colours and dashes tell apart
LONGEST_LINE = 60  # characters
MOST_COVERED = 0.25  # of the axes' area, by a legend inside them


def add_legend(ax: Axes, *, owns_figure: bool, guides: int = 0, is_crowded: bool = False) -> None:
    """Put it inside the axes, or beside them in a figure of our own, which grows for it.

    The last entries, `guides` in number, explain marks. They stay when others have no room.
    """
    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    entries = [(handle, _wrapped(label)) for handle, label in entries]
    if not entries:
        return
    if owns_figure and (is_crowded or len(entries) > MOST_INSIDE):
        _put_beside(ax, _first(ax, entries, MOST_LINES, guides))
        return
    # Ever smaller letters, in one column or two; then ever fewer entries.
    attempts = list(itertools.product([MOST_LINES], ("small", "x-small", "xx-small"), (1, 2)))
    attempts += [(count, "xx-small", 1) for count in (24, 16, 10, 6, 3)]
    for count, size, columns in attempts:
        shown = _first(ax, entries, count, guides)
        style = {"fontsize": size, "ncols": columns}
        shares = _legend(ax, shown, loc="center", **style).get_window_extent().size / ax.bbox.size
        if shares.max() < 1 and shares.prod() <= MOST_COVERED:
            break
    _legend(ax, shown, loc="best", **style).set_in_layout(False)


def _put_beside(ax: Axes, entries: list[Any]) -> None:
    legend = _legend(ax, entries, fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1))
    figure: Any = ax.figure
    width, height = legend.get_window_extent().size / figure.dpi
    edge = 0.8  # inches, for the labels below the axes
    figure.set_size_inches(
        figure.get_figwidth() + width, max(figure.get_figheight(), height + edge)
    )


def _legend(ax: Axes, entries: list[Any], **style: Any) -> Any:
    return ax.legend(*zip(*entries, strict=True), handlelength=2.6, **style)


def _first(ax: Axes, entries: list[Any], count: int, guides: int) -> list[Any]:
    lines = len(entries) - guides
    if lines <= count:
        return entries
    blank = type(ax.lines[0])([], [], linestyle="")
    return [*entries[:count], (blank, f"and {lines - count} more"), *entries[lines:]]


def _wrapped(label: str) -> str:
    return textwrap.fill(label, LONGEST_LINE, break_long_words=False, break_on_hyphens=False)

"""A page of the report, which is filled from the top with text, plots and tables."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from mveda._commands.status import Row, shown
from mveda._extras import import_extra

WIDTH, HEIGHT, MARGIN = 8.27, 11.69, 0.7  # inches, of A4
LINE, TABLE_LINE, ROW_GAP = 0.19, 0.15, 0.06  # inches
ACROSS, TABLE_ACROSS = 100, 105  # characters of running text, and of a table
WIDEST, NARROWEST, MOST_LINES = 36, 18, 6  # characters in a cell that is wrapped, and its lines


class Page:
    def __init__(self, title: str) -> None:
        figures = import_extra("matplotlib.figure", "plot", "mveda report")
        self.figure = figures.Figure((WIDTH, HEIGHT), layout="constrained")
        self._top = HEIGHT - MARGIN  # of the space that is still free
        self._write(plain(title, 48, 2), 0.3, size=16, weight="bold")
        self._top -= 0.1

    def heading(self, text: str) -> None:
        self._top -= 0.25
        self._write(text, 0.27, size=12, weight="bold")

    def text(self, text: str) -> None:
        self._write(plain(text, ACROSS, 5), LINE, size=9.5, color="0.2")

    def footer(self, text: str) -> None:
        self._put(MARGIN, MARGIN - 0.15, plain(text, ACROSS), size=8, color="0.45")

    def grid(self, height: float, rows: int = 1, ratios: list[float] | None = None) -> Any:
        """The place for all of the page's plots."""
        self._top -= 0.1
        height = min(height, self._top - MARGIN)
        self._top -= height
        place = MARGIN / WIDTH, self._top / HEIGHT, 1 - 2 * MARGIN / WIDTH, height / HEIGHT
        self.figure.get_layout_engine().set(rect=place, h_pad=0.08)
        self._top -= 0.1
        return self.figure.add_gridspec(rows, 1, height_ratios=ratios)

    def has_room_for(self, title: str, rows: list[tuple[str, Row]]) -> bool:
        """Whether a table fits, with a line of text below it."""
        cells, widths, is_turned = _cells(title, rows)
        height = sum(map(_height, cells)) + 2 * LINE
        # A turned table grows no lower with fewer rows.
        return sum(widths) <= TABLE_ACROSS and (is_turned or height <= self._top - MARGIN)

    def table(self, title: str, rows: list[tuple[str, Row]]) -> None:
        """Rows with their names, which are headed by `title`, as far as there is room."""
        cells, widths, _ = _cells(title, rows)
        lefts = MARGIN + (WIDTH - 2 * MARGIN) * np.cumsum([0, *widths]) / max(sum(widths), 60)
        for k, row in enumerate(cells):
            if self._top - _height(row) < MARGIN + LINE:
                self.text(f"There is no room for {len(cells) - k:,} more rows.")
                break
            for left, text in zip(lefts, row, strict=False):
                self._put(
                    left, self._top - ROW_GAP / 2, text, size=8, weight="normal" if k else "bold"
                )
            self._top -= _height(row)
            ends = [[MARGIN / WIDTH, 1 - MARGIN / WIDTH], [self._top / HEIGHT] * 2]
            rule = import_extra("matplotlib.lines", "plot", "mveda report").Line2D
            self.figure.add_artist(rule(*ends, color="0.85" if k else "0.3", linewidth=0.6))
        self._top -= 0.1

    def _write(self, text: str, height: float, **style: Any) -> None:
        self._put(MARGIN, self._top, text, **style)
        self._top -= height * (text.count("\n") + 1)

    def _put(self, left: float, top: float, text: str, **style: Any) -> None:
        # Each line stands on its own baseline, so that those of a row agree whatever their letters.
        step = style["size"] * 1.35 / 72
        for k, line in enumerate(text.split("\n")):
            self.figure.text(left / WIDTH, (top - (k + 0.75) * step) / HEIGHT, line, **style)


def plain(text: str, width: int, lines: int = 1) -> str:
    """Wrapped, and with no dollars that would begin a formula."""
    wrapped = textwrap.fill(text, width, max_lines=lines, placeholder="…", break_on_hyphens=False)
    return wrapped.replace("$", r"\$")


def name_points(ax: Any, points: Any, rows: dict[str, int], side: list[int]) -> None:
    """Put the names of some rows in the nearest free places, on one side if there is room."""
    ax.figure.draw_without_rendering()
    marks = ax.transData.transform(points) * 72 / ax.figure.dpi
    angles = np.arctan2(side[1], side[0]) + np.radians([0, 25, -25, 50, -50])
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets, taken = np.concatenate([radius * ring for radius in range(12, 60, 6)]), marks
    box = ax.bbox.get_points() * 72 / ax.figure.dpi
    for name, row in rows.items():
        point, mark = points[row], marks[row]
        places = mark + offsets
        gaps = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1)
        is_inside = ((places > box[0] + 4) & (places < box[1] + 8)).all(axis=1)
        offset = offsets[(np.minimum(gaps, 10.5) * is_inside).argmax()]
        taken = np.vstack([taken, mark + offset])
        line = {"arrowstyle": "-", "color": "0.4", "lw": 0.5, "shrinkA": 0, "shrinkB": 2}
        style = {"ha": "center", "va": "center", "size": 8, "weight": "bold", "arrowprops": line}
        ax.annotate(name, point, offset, textcoords="offset points", in_layout=False, **style)


def _cells(title: str, rows: list[tuple[str, Row]]) -> tuple[list[list[str]], list[int], bool]:
    """The texts of a table, its columns' widths, and whether it has been turned to fit."""
    first = rows[0][1]
    texts = [[title, *first.outputs, *first.settings]]
    texts += [
        [name, *map(shown, [*row.outputs.values(), *row.settings.values()])] for name, row in rows
    ]
    # The header is bold, and so wider.
    widths = [max(len(own[0]) * 9 // 8, *map(len, own), 1) for own in zip(*texts, strict=True)]
    if is_turned := sum(widths) + 2 * len(widths) > TABLE_ACROSS:
        share = (TABLE_ACROSS - WIDEST - 2) // len(rows) - 2
        widths = [max(map(len, own)) for own in texts]
        widths = [min(widths[0], WIDEST), *(min(x, max(share, NARROWEST)) for x in widths[1:])]
        texts = list(map(list, zip(*texts, strict=True)))
    cells = [
        [plain(x, width, MOST_LINES) for x, width in zip(row, widths, strict=True)] for row in texts
    ]
    return cells, [width + 2 for width in widths], is_turned


def _height(row: list[str]) -> float:
    return ROW_GAP + TABLE_LINE * max(text.count("\n") + 1 for text in row)

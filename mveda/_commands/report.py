"""`mveda report`: a campaign on a few pages of PDF."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np

import mveda
from mveda._commands.campaign import USUAL_BATCH, copy_of
from mveda._commands.declaration import Declaration
from mveda._commands.page import Page, name_points, plain
from mveda._commands.status import Row, Standing, counted, shown
from mveda._engine.outcomes import cost_of
from mveda._extras import import_extra

CREATOR = "mveda report"  # by which an earlier report is known, and may be replaced
STYLE = {"font.size": 8.5, "pdf.fonttype": 42}  # the last keeps text searchable
FEWEST_RESULTS = 10  # from which there are estimates
MOST_BEST, MOST_PANELS = 10, 3  # rows of results, and plots of progress on a page
SKEW = 20  # the ratio of the highest value to the median, from which an axis is logarithmic


def report(file: Path, output: Path | None) -> int:
    output = output or file.with_suffix(".pdf")
    if output.suffix.lower() != ".pdf":
        raise ValueError(f"a report is a PDF file, so {output} should end in .pdf")
    if (
        output.exists()
        and f"/Creator ({CREATOR})".encode() not in (old := output.read_bytes())
        and old
    ):
        raise ValueError(f"{output} exists, and is no report of mveda. Give another name")
    standing, content = Standing(copy_of(Declaration(file))), io.BytesIO()
    backend = import_extra("matplotlib.backends.backend_pdf", "plot", "mveda report")
    style = import_extra("matplotlib.style", "plot", "mveda report").context(["default", STYLE])
    with style, backend.PdfPages(content, metadata={"Creator": CREATOR, "Title": file.stem}) as pdf:
        for page in pages(standing):
            page.footer(f"{file.name}, page {pdf.get_pagecount() + 1}")
            pdf.savefig(page.figure)
        count = pdf.get_pagecount()
    output.write_bytes(content.getvalue())
    print(f"Wrote {counted(count, 'page')} to {output}.")
    return 0


def pages(standing: Standing) -> Iterator[Page]:
    declaration, names = standing.declaration, list(standing.objectives)
    valued = len(standing.results) - len(standing.failed)
    page = Page(declaration.path.stem)
    page.text(_purpose(declaration))
    page.text(standing.counts())
    if valued < FEWEST_RESULTS:
        page.text(f"Estimates of what matters need at least {FEWEST_RESULTS} results.")
    for first in range(0, len(names) if valued else 0, MOST_PANELS):
        if first:
            yield page
            page = Page(declaration.path.stem)
        page.heading("Progress by batch")
        some = names[first : first + MOST_PANELS]
        grid = page.grid(3.8 if len(names) == 1 else 3.2 * len(some), len(some))
        for place, name in zip(grid, some, strict=True):
            _progress(page.figure.add_subplot(place), standing, name)
    if valued and len(names) == 1:
        _best(page, standing, names[0])
    yield page
    if valued and len(names) > 1:
        yield _front(standing)
    for name in declaration.outputs if valued >= FEWEST_RESULTS else ():
        yield _estimates(standing, name)


def _purpose(declaration: Declaration) -> str:
    aims = [
        f"{goal} {name}" if isinstance(goal, str) else f"bring {name} close to {shown(goal)}"
        for name, goal in declaration.arguments["objectives"].items()
    ]
    bounds = [
        f"{name} {side} {shown(bound)}"
        for name, pair in declaration.arguments["require"].items()
        for side, bound in zip(("at least", "at most"), pair, strict=True)
        if bound is not None
    ]
    return f"The aim is to {' and '.join(aims)}{', with ' if bounds else ''}{' and '.join(bounds)}."


def _progress(ax: Any, standing: Standing, name: str) -> None:
    """A batch has the results between one suggestion and the next, side by side in their order."""
    rows, goal = standing.results, standing.objectives[name]
    size = standing.declaration.settings.get("batch_size", USUAL_BATCH)
    starts = np.unique([0, *(standing.batches or range(0, len(rows), size)), len(rows)])
    places = np.concatenate(
        [k + 0.6 * ((np.arange(n) + 0.5) / n - 0.5) for k, n in enumerate(np.diff(starts), 1)]
    )
    values = np.array([None if row.has_failed else row.outputs[name] for row in rows], float)
    is_shown, is_feasible = np.isfinite(values), np.array([row.is_feasible for row in rows])
    costs = np.where(is_shown & is_feasible, cost_of(values, goal), np.inf)
    leaders = np.flatnonzero(costs < np.minimum.accumulate(np.append(np.inf, costs[:-1])))
    if len(leaders):
        steps = [*places[leaders], len(starts) - 0.5], [*values[leaders], values[leaders[-1]]]
        ax.step(*steps, where="post", color="C0", label="best result so far")
        ax.scatter(places[leaders], values[leaders], 22, "C0", lw=0, zorder=3)
    styles: list[tuple[Any, dict[str, Any]]] = [
        (is_feasible, {"label": "result", "color": "0.55", "lw": 0}),
        (~is_feasible, {"label": "outside the bounds", "color": "C1", "marker": "x", "lw": 0.8}),
    ]
    for flags, style in styles:
        if (own := flags & is_shown).any():
            ax.scatter(places[own], values[own], s=14, alpha=0.8, **style)
    if not isinstance(goal, str):
        ax.axhline(goal, color="0.2", linewidth=1, linestyle="--", label="aim")
    seen = values[is_shown]
    if len(seen) and seen.min() > 0 and seen.max() >= SKEW * np.median(seen):
        ax.set_yscale("log")
    ax.set(xlabel="batch", ylabel=plain(name, 30, 3), xlim=(0.5, len(starts) - 0.5))
    ax.locator_params("x", integer=True, min_n_ticks=1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")


def _best(page: Page, standing: Standing, name: str) -> None:
    def rank(row: Row) -> tuple[bool, float]:
        return not row.is_feasible, cost_of(row.outputs[name], standing.objectives[name])

    rows = sorted((row for row in standing.results if not row.has_failed), key=rank)
    if standing.front and standing.front[0] != rows[0]:
        page.heading("The best point, by the means of its results")
        page.table("result", [(str(row.number), row) for row in standing.front[:1]])
    feasible = [row for row in rows if row.is_feasible]
    page.heading("The best results" if feasible else "No result keeps the bounds; the best others")
    named = [(str(row.number), row) for row in (feasible or rows)[:MOST_BEST]]
    while len(named) > 1 and not page.has_room_for("result", named):
        named.pop()
    page.table("result", named)


def _front(standing: Standing) -> Page:
    page, front, goals = Page("The best trade-offs"), standing.front, standing.objectives
    page.text(
        "No result beats a point of the front in one objective without being worse in another."
    )
    ax = page.figure.add_subplot(page.grid(4.2)[0])
    mveda.plot.front(standing.result, ax=ax)
    front = [row for row in front if np.isfinite([row.outputs[k] for k in goals]).all()]
    if not front:
        return page
    costs = [cost_of(np.array([row.outputs[k] for row in front]), goals[k]) for k in goals]
    ends = {int(column.argmin()) for column in costs}
    for count in range(min(len(front), len(ascii_uppercase)), -1, -1):
        chosen = sorted(ends.union(np.linspace(0, len(front) - 1, count).round().astype(int)))
        named = list(zip(ascii_uppercase, (front[k] for k in chosen), strict=False))
        if len(named) == len(chosen) and page.has_room_for("point", named):
            break
    # The front is drawn first, as marks or as lines across parallel axes. A large one is thinned.
    if len(goals) == 2:
        places = ax.collections[0].get_offsets()
        better = [1 if goal == "maximize" else -1 for goal in goals.values()]
    else:
        places, better = [line[0] for line in ax.collections[0].get_segments()], [-1, 0]
    rows = [round(k * (len(places) - 1) / max(len(front) - 1, 1)) for k in chosen]
    ax.margins(0.08)
    labels = {}  # points that tie share one
    for _, same in groupby(zip(ascii_uppercase, rows, strict=False), lambda x: tuple(places[x[1]])):
        (first, row), *others = same
        labels[f"{first}–{others[-1][0]}" if others else first] = row
    name_points(ax, np.array(places), labels, better)
    page.table("point", named)
    if len(named) < len(front):
        page.text(f"These are {len(named)} of the {len(front):,} points. mveda status lists more.")
    return page


def _estimates(standing: Standing, name: str) -> Page:
    page, result = Page(f"What mattered for {name}"), standing.result
    page.text(
        "The bars share out the variation among the variables. Beside them, the model behind these"
        " estimates is tested on results that it was not shown. Below is the estimated mean along"
        " each variable, with its 90% interval."
    )
    rows = -(-min(len(standing.declaration.columns), 9) // 3)
    heights = [3.2, 0.15, min(3.0 + 2 * (rows - 1), 5.6)]
    grid = page.grid(sum(heights), 3, heights)
    left, right = map(page.figure.add_subplot, grid[0].subgridspec(1, 2, wspace=0.08))
    with warnings.catch_warnings(action="ignore"):  # the plots say when they are in doubt
        mveda.plot.importance(result, name, ax=left)
        mveda.plot.fit(result, name, ax=right)
        mveda.plot.effects(result, name, ax=page.figure.add_subplot(grid[2]))
    # The title names the output, which may be too long for an axis.
    left.set_xlabel("share of the effects")
    right.set(xlabel="measured", ylabel="predicted")
    for ax in page.figure.axes[2:]:
        ax.set_ylabel("mean" if ax.get_ylabel().startswith("mean") else ax.get_ylabel())
    return page

"""The front of a run, among all its evaluations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mveda import Result
from mveda._arguments import Floats, Goal, Integers
from mveda._run.result import objectives_of, output_of
from mveda.plot._axes import (
    axes_for,
    check_drawable,
    checked_result,
    fits_log_axis,
    is_drawable,
    matplotlib_module,
    note,
    plain_texts,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MARKS, MOST_LINES = 4000, 300  # of each kind, beyond which a picture shows no more
SKEW = 20  # the ratio of the highest value to the median, from which an axis is logarithmic
FAR = 4  # times the range before it: a gap so wide would squeeze that range
FRONT: dict[str, Any] = {"color": "C0", "zorder": 3}
DOMINATED: dict[str, Any] = {"color": "0.6", "alpha": 0.6}
INFEASIBLE: dict[str, Any] = {"color": "C1", "alpha": 0.6}


class Rows(NamedTuple):
    """The evaluations that have a place in the picture."""

    front: Integers
    dominated: Integers
    infeasible: Integers


def front(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the front among all evaluations.

    Two objectives are the axes of a scatter plot. More are parallel axes, each with its best end at
    the top, and an evaluation is a line across them. One objective is drawn against the number of
    the evaluation. The legend counts what has no place: failed evaluations, and outliers that would
    squeeze the rest. Of a large record, an even sample is drawn. AutoEDA's replicates are drawn
    as one point, at their means.

    Args:
        result: The result of a run.
        ax: Where to draw.
    """
    objectives = objectives_of(checked_result(result))
    objectives = objectives or {"value": "minimize" if result._sign > 0 else "maximize"}
    points, _, best = result._results
    values = np.column_stack([output_of(result, name, points)[1] for name in objectives])
    objectives, values = _as_distances(objectives, values)
    is_finite: Any = np.isfinite(values).all(axis=1)
    if len(objectives) <= 2:  # parallel axes have a scale of their own
        check_drawable(values[best])
        is_finite = is_drawable(values).all(axis=1)
    is_front = np.isin(np.arange(len(values)), best) & is_finite
    is_infeasible = points.outcomes.violations > 0
    is_shown, are_log = is_finite.copy(), []
    for column in values.T if is_finite.any() else ():
        is_log, is_far = _scale(column[is_finite], column[is_front])
        is_shown[is_finite] &= ~is_far
        are_log.append(is_log)
    rows = Rows(
        best[is_finite[best]],
        np.flatnonzero(is_shown & ~is_front & ~is_infeasible),
        np.flatnonzero(is_shown & is_infeasible),
    )

    ax = axes_for(ax)
    if not is_finite.any():
        note(ax, "no evaluation has a finite value")
    elif len(objectives) > 2:
        _draw_parallel(ax, objectives, values, rows, are_log)
    else:
        if len(objectives) == 1:
            values = np.column_stack([points.numbers, values])
        _draw_scatter(ax, objectives, values, rows, [False, *are_log][-2:])
    failed = int(np.isnan(values).any(axis=1).sum())
    unseen = {
        "failed": failed,
        "beyond the axes": len(values) - failed - int(is_shown.sum()),
        "no longer in the record": result.nfev - len(result._evaluations),
    }
    _add_legend(ax, ", ".join(f"{count:,} {why}" for why, count in unseen.items() if count))
    return ax


def _as_distances(objectives: dict[str, Goal], values: Floats) -> tuple[dict[str, Goal], Floats]:
    """An objective with an aim is drawn as its distance from there."""
    directions: dict[str, Goal] = {}
    for k, (name, goal) in enumerate(objectives.items()):
        if isinstance(goal, str):
            directions[name] = goal
        else:
            directions[f"distance of {name} from {goal:g}"] = "minimize"
            values[:, k] = abs(values[:, k] - goal)
    return directions, values


def _scale(values: Floats, on_front: Floats) -> tuple[bool, Any]:
    """Whether an objective's axis is logarithmic, and which of its values are too far out."""

    def far(places: Floats, kept: Floats) -> Any:
        ordered = np.sort(places) / 2  # halves, whose differences cannot overflow
        usual = np.append(np.quantile(ordered, [0.25, 0.75], method="nearest"), kept / 2)
        low, high, gaps = usual.min(), usual.max(), np.diff(ordered) / FAR
        if low == high:
            return np.zeros(len(places), bool)
        tops = ordered[:-1][(ordered[:-1] >= high) & (gaps > ordered[:-1] - low)]
        bottoms = ordered[1:][(ordered[1:] <= low) & (gaps > high - ordered[1:])]
        return (places / 2 > tops.min(initial=np.inf)) | (places / 2 < bottoms.max(initial=-np.inf))

    if values.min() > 0:
        is_far = far(np.log(values), np.log(on_front))
        near = values[~is_far]
        if fits_log_axis(near) and near.max() / SKEW >= np.median(near):
            return True, is_far
    return False, far(values, on_front)


def _draw_scatter(
    ax: Axes, objectives: dict[str, Any], values: Floats, rows: Rows, are_log: list[bool]
) -> None:
    is_front = len(objectives) == 2
    kinds: list[tuple[Integers, str, dict[str, Any]]] = [
        (
            rows.front,
            "front" if is_front else "best",
            FRONT | {"s": 30 if len(rows.front) < 100 else 9},
        ),
        (rows.dominated, "dominated" if is_front else "others", DOMINATED | {"s": 14, "lw": 0}),
        (rows.infeasible, "infeasible", INFEASIBLE | {"s": 14, "marker": "x", "lw": 0.8}),
    ]
    for own, label, style in kinds:
        if len(own):
            ax.scatter(
                *values[_thinned(own, MOST_MARKS)].T, label=f"{label} ({len(own):,})", **style
            )
    if is_front:  # the edge of what the front dominates; its rows begin with the best in x
        ax.step(*values[_thinned(rows.front, MOST_MARKS)].T, where="post", linewidth=1, **FRONT)
    labels = [
        f"{name} ({'lower' if direction == 'minimize' else 'higher'} is better)"
        for name, direction in zip(plain_texts(objectives, 40), objectives.values(), strict=True)
    ]
    xlabel, ylabel = ["evaluation", *labels][-2:]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for set_scale, is_log in zip((ax.set_xscale, ax.set_yscale), are_log, strict=True):
        set_scale("log" if is_log else "linear")
    if not is_front:
        ax.locator_params("x", integer=True)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_parallel(
    ax: Axes, objectives: dict[str, Any], values: Floats, rows: Rows, are_log: list[bool]
) -> None:
    shown, heights = np.concatenate(rows), np.zeros(values.shape)
    for k, (direction, is_log) in enumerate(zip(objectives.values(), are_log, strict=True)):
        column = values[shown, k]
        worst, best = sorted([column.min(), column.max()], reverse=direction == "minimize")
        places = np.log([worst, best, *column]) if is_log else np.array([worst, best, *column]) / 2
        span = places[1] - places[0]
        heights[shown, k] = (places[2:] - places[0]) / span if span else 0.5
        ax.plot([k, k], [0, 1], color="0.2", linewidth=1, zorder=4)
        for text, y, align in zip(
            _told_apart(worst, best), (-0.015, 1.015), ("top", "bottom"), strict=True
        ):
            ax.text(k, y, text, ha="center", va=align, size="small")
    collection = matplotlib_module("matplotlib.collections").LineCollection
    alpha = float(np.clip(40 / max(len(rows.front), 1), 0.35, 0.9))
    styles = [
        FRONT | {"alpha": alpha, "lw": 1.2},
        DOMINATED | {"alpha": 0.3, "lw": 0.6},
        INFEASIBLE | {"alpha": 0.3, "lw": 0.6, "ls": "--"},
    ]
    for own, label, style in zip(rows, Rows._fields, styles, strict=True):
        if len(own):
            lines = heights[_thinned(own, MOST_LINES)]
            segments = np.stack(np.broadcast_arrays(np.arange(len(objectives)), lines), axis=-1)
            ax.add_collection(collection(segments, label=f"{label} ({len(own):,})", **style))
    names = plain_texts(objectives, max(64 // len(objectives), 6), 2)
    labels = [name + "\n(log scale)" * is_log for name, is_log in zip(names, are_log, strict=True)]
    ax.set_xticks(range(len(objectives)), labels, size="small")
    ax.set(xlim=(-0.25, len(objectives) - 0.75), ylim=(-0.07, 1.07))
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _told_apart(a: float, b: float) -> list[str]:
    pairs = ([f"{a:.{digits}g}", f"{b:.{digits}g}"] for digits in range(4, 18))
    return next(pair for pair in pairs if pair[0] != pair[1] or a == b)


def _thinned(rows: Integers, most: int) -> Integers:
    """Evenly, with the first and the last."""
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(np.int64)]


def _add_legend(ax: Axes, unseen: str) -> None:
    """Above the axes, where it hides no evaluation."""
    title = f"not shown: {unseen}" if unseen else None
    handles = ax.get_legend_handles_labels()[0]
    if handles or title:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}
        legend = ax.legend(
            handles=handles,
            title=title,
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            **place,
        )
        for handle in filter(None, legend.legend_handles):
            handle.set_alpha(1)

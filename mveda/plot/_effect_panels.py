"""One panel of `effects`, for each kind of variable."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mveda._arguments import Integers
from mveda._insight.effects import Effect, Survey
from mveda._insight.kinds import Blends, Orderings, Teams, kind_of
from mveda._insight.model import Model
from mveda._insight.spread import indices_at
from mveda._space.domains import Domain
from mveda._space.fields import Field
from mveda._space.intervals import Interval
from mveda._space.matching import is_finite
from mveda._space.structure import Structure
from mveda.plot._axes import (
    check_drawable,
    fits_log_axis,
    plain_texts,
    spelt,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CHARACTERS_ACROSS = 36  # a panel, in the labels of its ticks
MOST_CHOICES, FEW_NUMBERS = 24, 8  # in a panel; and of those that get a mark each, and no curve
CURVE_POINTS, MOST_TRIED = 32, 200  # along a curve, and marked below it


def draw_panel(ax: Axes, model: Model, survey: Survey, field: Field) -> None:
    structure, points, i = model.structure, model.sample.points, field.variable
    tried, kind = points[:, structure.columns(i)], kind_of(structure, i)
    if (is_inactive := structure.inactivity(points.T).get(i)) is not None:
        tried = tried[~is_inactive]
    if isinstance(kind, Blends) and field.part is not None:
        _draw_share(ax, survey, kind, field.part, tried[:, field.part])
    elif isinstance(kind, Orderings):
        _draw_order(ax, survey, kind)
    elif isinstance(kind, Teams) and field.compound and field.compound.items:
        _draw_members(ax, survey, kind, field.compound.items, tried)
    else:
        _draw_values(ax, model.structure, survey, i, tried)


def _draw_share(ax: Axes, survey: Survey, kind: Blends, k: int, tried: Integers) -> None:
    domain, (has_zero, others) = kind.domains[k], kind.possible(k)
    places = np.linspace(0, len(others) - 1, min(len(others), CURVE_POINTS)).round()
    indices = np.array([0] * has_zero + [others[int(j)] for j in places])
    if others and others.start == 1 and len(others) > CURVE_POINTS:
        indices = np.delete(indices, int(has_zero))  # which is next to 0
    # The same random numbers for each share, so that the curve is smooth.
    count = len(survey.points)
    recipes = (kind.with_share(k, j, count, np.random.default_rng(2)) for j in indices.tolist())
    effect = survey.effect(kind.group.first, recipes)
    if len(indices) <= FEW_NUMBERS:
        _draw_marks(ax, effect, np.isin(indices, tried), domain.take(indices).tolist(), "o-")
        return
    if has_zero and others.start > 1:  # no line may cross the gap
        zero = domain.values[0]
        ax.plot(zero, effect.mean[0], "o", color="C0", markersize=5)
        ax.vlines(zero, effect.low[0], effect.high[0], color="C0", alpha=0.45, linewidth=2)
        indices, effect = indices[1:], Effect(*(own[1:] for own in effect))
    _draw_curve(ax, domain, indices, effect, np.unique(tried), is_numeric=True)


def _draw_order(ax: Axes, survey: Survey, kind: Orderings) -> None:
    first, count = kind.group
    rows = survey.points[:, first : first + count]
    positions, values = np.argsort(rows) - (count - 1) / 2, survey.values.mean(axis=1)
    items = _greatest(ax, abs((values - values.mean()) @ positions), "items")
    labels = [kind.domains[0].values[j] for j in items.tolist()]
    for k, (name, position) in enumerate({"first": 0, "last": count - 1}.items()):
        effect = survey.effect(first, (kind.with_item_at(rows, j, position) for j in items))
        _draw_marks(ax, effect, np.ones(len(items), bool), labels, "os"[k], f"C{k}", 0.3 * k - 0.15)
        ax.lines[-2].set_label(name)
    ax.legend(fontsize="x-small", ncols=2, handletextpad=0, columnspacing=0.5, borderpad=0.2)


def _draw_members(ax: Axes, survey: Survey, kind: Teams, items: Domain, tried: Integers) -> None:
    first, count, _ = kind.group
    rows, counts = survey.points[:, first : first + count], tried.sum(axis=0, dtype=np.int64)
    shown = _greatest(ax, counts, "items")
    effect = survey.effect(first, (kind.with_item(rows, j, survey.rng) for j in shown))
    _draw_marks(ax, effect, counts[shown] > 0, [items.values[j] for j in shown.tolist()], "o")


def _greatest(ax: Axes, scores: Any, what: str) -> Integers:
    """The places of as many as a panel has room for."""
    if len(scores) > MOST_CHOICES:
        ax.set_xlabel(f"{MOST_CHOICES} of {len(scores):,} {what}", size="small")
    return np.sort(np.argsort(-scores, kind="stable")[:MOST_CHOICES])


def _draw_values(ax: Axes, structure: Structure, survey: Survey, i: int, tried: Integers) -> None:
    domain = structure.domain(i)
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
    labels, is_tried = [domain.values[j] for j in indices.tolist()], np.isin(indices, tried)
    _draw_marks(ax, survey.effect(i, indices), is_tried, labels, "o-" if is_ordered else "o")


def _draw_marks(
    ax: Axes,
    effect: Effect,
    is_tried: Any,
    labels: list[Any],
    style: str,
    color: str = "C0",
    shift: float = 0,
) -> None:
    check_drawable(np.array(effect))
    (mean, low, high), xs = effect, np.arange(len(labels)) + shift
    ax.plot(xs, mean, style, color=color, markersize=5, linewidth=1)
    ax.plot(xs[~is_tried], mean[~is_tried], "o", color=color, markersize=5, markerfacecolor="white")
    ax.vlines(xs, low, high, color=color, alpha=0.45, linewidth=2, zorder=1)
    ax.set_xlim(-0.6, len(xs) - 0.4)
    _label(ax, np.arange(len(labels)), labels)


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

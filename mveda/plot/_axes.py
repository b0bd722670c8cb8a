"""What all plots share: their axes, and users' labels as plain text."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda import Result
from mveda._arguments import Floats, show
from mveda._extras import import_extra
from mveda._run.result import space_of
from mveda._space.space import structure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDE: dict[str, Any] = {"color": "0.4", "linewidth": 1}
DIGITS = 4  # of a float, unless more are needed to tell it from others
# matplotlib overflows beyond these when it adds margins and ticks, and may then draw nothing.
LARGEST, LARGEST_ON_LOG_AXIS = 1e300, 1e150


def matplotlib_module(module: str) -> Any:
    return import_extra(module, "plot", "mveda.plot")


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        new: Axes = matplotlib_module("matplotlib.pyplot").subplots(layout="constrained")[1]
        return new
    if not hasattr(ax, "plot"):
        raise TypeError(f"ax must be one matplotlib Axes, not {show(ax)}")
    return ax


def checked_result(result: Result) -> Result:
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, such as optimizer.result, not {show(result)}")
    return result


def is_drawable(values: Floats) -> Any:
    return np.abs(values) <= LARGEST


def check_drawable(values: Floats) -> None:
    """Refuse finite values that a picture needs and no axis can hold."""
    if len(beyond := values[np.isfinite(values) & ~is_drawable(values)]):
        raise ValueError(
            f"cannot plot {beyond[0]:.3g}, as an axis ends at ±{LARGEST:g}. Use a larger unit,"
            " or NaN if the value stands for a failure"
        )


def fits_log_axis(values: Any) -> bool:
    return bool(values.min() >= 1 / LARGEST_ON_LOG_AXIS and values.max() <= LARGEST_ON_LOG_AXIS)


def variable_names(result: Result, variables: Iterable[int]) -> list[object]:
    """As in the columns of `result.evaluations`."""
    structure = structure_of(space_of(result))
    return [own if structure.names else f"x{own}" for own in map(structure.name, variables)]


def note(ax: Axes, text: str) -> None:
    """Say why there is nothing to see."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.4")


def note_doubt(ax: Axes) -> None:
    """A picture travels without the warning that came with it, so it says so above any title."""
    above: Any = ax.title if ax.get_title() else ax
    text = "The results do not support these estimates."
    ax.annotate(
        text,
        (0.5, 1),
        (0, 3),
        above,
        "offset points",
        ha="center",
        va="bottom",
        color="C3",
        size="small",
    )


def spelt(choices: Iterable[object]) -> list[str]:
    """Choices as text, with floats rounded as far as they stay apart."""
    choices = list(choices)
    for digits in range(DIGITS, 18):
        texts = [
            str(float(f"{own:.{digits}g}")) if isinstance(own, (float, np.floating)) else str(own)
            for own in choices
        ]
        if len(set(texts)) >= len(set(map(str, choices))):
            break
    return texts


def plain_texts(labels: Iterable[object], width: int = 28, lines: int = 1) -> list[str]:
    """Users' labels as plain text. Long ones lose their middle, or what they have in common."""
    texts = ["".join(c if c.isprintable() else " " for c in str(label)) for label in labels]
    short = [_shortened(text, width * lines) for text in texts]
    alike: dict[str, dict[str, None]] = {}
    for text, own in zip(texts, short, strict=True):
        alike.setdefault(own, {})[text] = None
    apart = {
        text: _shortened(rest, width * lines)
        for group in alike.values()
        if len(group) > 1
        for text, rest in zip(group, _differences(list(group)), strict=True)
    }
    short = [apart.get(text, own) for text, own in zip(texts, short, strict=True)]
    return [_escaped(text, width) for text in short]


def _shortened(text: str, longest: int) -> str:
    tail = (longest - 1) // 2
    if len(text) <= longest:
        return text
    return f"{text[: longest - 1 - tail]}…{text[len(text) - tail :]}"


def _differences(texts: list[str]) -> list[str]:
    head = re.sub(r"\S{1,12} \S{0,12}$", "", _common_start(texts))  # a word stays, for its sense
    rests = [text.removeprefix(head) for text in texts]
    tail = _common_start([rest[::-1] for rest in rests])[::-1]
    return ["…" * bool(head) + rest.removesuffix(tail) + "…" * bool(tail) for rest in rests]


def _common_start(texts: list[str]) -> str:
    columns = itertools.takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))
    return "".join(column[0] for column in columns)


def _escaped(text: str, width: int) -> str:
    text = textwrap.fill(text, width) if len(text) > width else text
    # To matplotlib, dollars enclose a formula, and a leading underscore hides a legend's entry.
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")

"""A median as a line, in a band of quantiles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda._arguments import Floats
from mveda.plot._axes import is_drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def band(ax: Axes, x: Floats, lower: Floats, upper: Floats, line: Any, **style: Any) -> None:
    ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0, **style)


def dashes(k: int) -> str:
    """A style for line k, as matplotlib's ten colours come round again."""
    return ("-", "-.", "--", ":")[k // 10 % 4]


def finite(values: Floats) -> Floats:
    return np.where(is_drawable(values), values, math.nan)

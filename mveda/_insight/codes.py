"""The coordinates of one column of value indices, with mean 0 and variances that sum to about 1."""

from __future__ import annotations

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._space.domains import Scale

FEW_VALUES = 32  # up to so many, a variable's columns can express any effect
WAVES = 8  # for an ordered variable of more values
DECAY = 1.25  # the amplitude of a wave of order j is j ** -DECAY


class Curves:
    """An ordered variable as a slope, a parabola and ever shorter waves along its scale."""

    def __init__(self, scale: Scale, size: int) -> None:
        self._scale = scale
        self._waves = np.arange(1, size if size <= FEW_VALUES else WAVES + 1)
        self.orders = np.concatenate([[1, 2], self._waves + 1])
        self._amplitudes = self.orders**-DECAY / np.linalg.norm(self.orders**-DECAY)

    def __call__(self, indices: Integers) -> Floats:
        places = np.interp(indices + 0.5, self._scale.edges, self._scale.places)[:, None]
        slope = 12**0.5 * (places - 0.5)
        waves = 2**0.5 * np.cos(np.pi * places * self._waves)
        columns: Floats = np.hstack([slope, 1.25**0.5 * (slope**2 - 1), waves]) * self._amplitudes
        return columns


class Indicators:
    """A column for each choice. If they are too many, those least tried share spare columns."""

    def __init__(self, size: int, tried: Integers, most: int) -> None:
        self._own, self._spare = np.arange(min(size, most)), 0
        if size > FEW_VALUES:
            choices, counts = np.unique(tried, return_counts=True)
            self._own = np.sort(choices[np.argsort(-counts, kind="stable")[: most - WAVES]])
            self._spare = min(size - len(self._own), most - len(self._own), FEW_VALUES)
        self.orders = np.ones(len(self._own) + self._spare if size > 2 else 1)

    def __call__(self, indices: Integers) -> Floats:
        width = len(self.orders)
        if width == 1:
            return 2.0 * indices[:, None] - 1
        columns = np.searchsorted(self._own, indices).clip(max=len(self._own) - 1)
        is_shared = self._own[columns] != indices
        columns[is_shared] = len(self._own) + indices[is_shared] % max(self._spare, 1)
        indicators: Floats = (columns[:, None] == np.arange(width)) - 1 / width
        indicators /= (1 - 1 / width) ** 0.5
        return indicators

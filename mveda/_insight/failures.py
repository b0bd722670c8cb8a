"""The chance that an evaluation fails, from a process on which of them did."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers
from mveda._insight.features import Features
from mveda._insight.fitted import MOST_POINTS, STEPS, Fitted, can_be_fitted
from mveda._insight.sample import representatives, sample_of
from mveda._space.space import Space, structure_of


class Failures:
    def __init__(self, space: Space, points: Integers, has_failed: NDArray[np.bool_]) -> None:
        self._rate, self._fitted = has_failed.mean() if len(points) else np.nan, None
        if 0 < self._rate < 1:
            rng, structure = np.random.default_rng(0), structure_of(space)
            whole = sample_of(space, points, has_failed.astype(np.float64))
            sample = whole.take(representatives(whole, structure.sizes, MOST_POINTS, rng))
            self._rate = whole.values.mean()
            if can_be_fitted(sample):
                features = Features(structure, sample)
                self._fitted = Fitted(features, sample, STEPS, rng, is_amount=False)

    def predict(self, points: Integers) -> Floats:
        if self._fitted is None:
            return np.full(len(points), self._rate)
        chances: Floats = self._fitted.predict(points)[0].clip(0, 1)
        return chances

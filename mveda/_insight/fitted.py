"""A process that is fitted to a sample, with its warp and the size of its noise."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._insight.features import Features
from mveda._insight.fitting import fit
from mveda._insight.noise import Unevenness
from mveda._insight.process import Process
from mveda._insight.sample import Sample
from mveda._insight.warps import warps_for

MOST_POINTS = 2000  # in the process, whose cost is cubic in them
STEPS = 40  # of a fit
COVERAGE = 0.9
FEWEST_REPLICATES = 8  # that tell the size of the noise
BLOCK = 512  # points predicted at a time


class Fitted:
    """A process for a sample with two different values, in units in which they span 0 to 1."""

    def __init__(
        self,
        features: Features,
        sample: Sample,
        steps: int,
        rng: np.random.Generator,
        is_amount: bool = True,
    ) -> None:
        """Values that are no amounts, but 0 or 1, get no warp, and noise of one size."""
        self.features, rows = features, features.of(sample.points)
        low, high = sample.values.min(), sample.values.max()
        self._low, self._range = low, high - low
        sample = sample._replace(values=(sample.values - low) / self._range)
        warps = warps_for(sample.values, sample.means(sample.values))
        kernel, self._warp = fit(
            features, rows, sample, warps if is_amount else warps[:1], steps, rng
        )
        scores = self._warp.scores(sample.values)
        self._noise, counts = None, sample.counts.astype(np.float64)
        if is_amount and len(sample.values) - len(sample.points) >= FEWEST_REPLICATES:
            self._noise = Unevenness(features, rows, sample, scores)
            counts /= self._noise.at(rows)
        self.process = Process(kernel, rows, sample.means(scores), counts)

    def values(self, scores: Floats) -> Floats:
        values: Floats = self._low + self._range * self._warp.values(scores)
        return values

    def predict(self, points: Integers) -> Floats:
        """Rows of the median, and of the ends of the interval."""
        z = NormalDist().inv_cdf((1 + COVERAGE) / 2)
        scores = np.empty((3, len(points)))
        for start in range(0, len(points), BLOCK):
            block = slice(start, start + BLOCK)
            rows = self.features.of(points[block])
            factors = None if self._noise is None else self._noise.at(rows)
            means, deviations = self.process.predict(rows, factors)
            scores[:, block] = means + np.outer([0, -z, z], deviations)
        return self.values(scores)


def can_be_fitted(sample: Sample) -> bool:
    return len(sample.points) > 1 and bool(np.ptp(sample.values))

"""How the size of the noise varies over the space, as far as replicates show it.

The logarithm of the variance is a sum over the variables. It is fitted by Fisher scoring, and each
variable's prior variance by MacKay's rule, which takes that of an idle variable towards 0.
"""

from __future__ import annotations

import numpy as np

from mveda._arguments import Floats
from mveda._insight.features import Features
from mveda._insight.sample import Sample

FEWEST_POINTS, MOST_POINTS = 2, 300  # with replicates
STEPS = 25
RATE = 1  # of the exponential prior on a variable's variance, so that even noise stays even
LEAST_SHARE = 1e-4  # of the pooled variance, since equal replicates do not prove that there is none


class Unevenness:
    """The noise's variance at any point, as a multiple of that of all replicates together."""

    def __init__(self, features: Features, rows: Floats, sample: Sample, scores: Floats) -> None:
        """`rows` has the features of the sample's points, and `scores` one for each value."""
        self._level, self._slopes = 0.0, np.zeros(rows.shape[1])
        squares = np.bincount(sample.owners, (scores - sample.means(scores)[sample.owners]) ** 2)
        freedom = sample.counts - 1
        chosen = np.argsort(-freedom, kind="stable")[: min(np.count_nonzero(freedom), MOST_POINTS)]
        if len(chosen) >= FEWEST_POINTS and squares.max() > 1e-18:
            shares = squares[chosen] / freedom[chosen] / (squares.sum() / freedom.sum())
            self._fit(features, rows[chosen], shares + LEAST_SHARE, freedom[chosen] / 2)

    def at(self, rows: Floats) -> Floats:
        factors: Floats = np.exp(self._level + rows @ self._slopes)
        return factors.clip(LEAST_SHARE, 1 / LEAST_SHARE)

    def _fit(self, features: Features, rows: Floats, shares: Floats, precisions: Floats) -> None:
        owners, logs = features.owners, np.zeros(len(rows))
        variances = np.full(len(features.variables), 1 / len(features.variables))
        for _ in range(STEPS):
            # A full step from a variance that is far too low would overshoot.
            targets = logs + np.minimum(shares * np.exp(-logs) - 1, 4)
            covariances = (rows * variances[owners]) @ rows.T + 100  # the level is unknown too
            inverse = np.linalg.inv(covariances + np.diag(1 / precisions))
            coefficients = inverse @ targets
            pulls = coefficients @ rows
            self._level, self._slopes = 100 * coefficients.sum(), variances[owners] * pulls
            logs = self._level + rows @ self._slopes
            expected = np.bincount(owners, np.einsum("ij,ij->j", inverse @ rows, rows))
            variances *= np.sqrt(np.bincount(owners, pulls**2) / (expected + 2 * RATE))

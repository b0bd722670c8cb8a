"""Cross-validation: what a model says of points that it was not shown."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._insight.features import Features
from mveda._insight.fitted import Fitted, can_be_fitted
from mveda._insight.sample import Sample

STEPS = 20  # of a fit
LARGEST_FOLD = 100  # points, roughly


def folds(
    features: Features, sample: Sample, fewest: int, enough: int, rng: np.random.Generator
) -> Iterator[tuple[Integers, Integers, Floats | None]]:
    """The points held out, those kept, and the predictions with their intervals, if there are any.

    All of the fit is repeated, since tuned weights find a pattern even in noise. A point is held
    out with all its replicates. The folds end once `enough` points have been held out.
    """
    order, count = rng.permutation(len(sample.points)), 0
    for held in np.array_split(order, min(max(fewest, len(order) // LARGEST_FOLD), len(order))):
        kept, predictions = np.setdiff1d(order, held), None
        if can_be_fitted(rest := sample.take(kept)):
            predictions = Fitted(features, rest, STEPS, rng).predict(sample.points[held])
        yield held, kept, predictions
        if (count := count + len(held)) >= enough:
            return

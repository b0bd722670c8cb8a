"""The model of one output, and the doubts that users must hear of."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers, show, warn
from mveda._insight.failures import Failures
from mveda._insight.features import Features
from mveda._insight.fitted import MOST_POINTS, STEPS, Fitted, can_be_fitted
from mveda._insight.held_out import folds
from mveda._insight.sample import FEWEST_POINTS, Sample, representatives, sample_of
from mveda._insight.spread import FEWEST_FOUND, differ, evenly, has_choice
from mveda._space.space import Space, structure_of

FOLDS, ENOUGH_HELD_OUT = 4, 100  # of the check
# There the model must beat the mean by so many standard errors, and by this share of the variance.
CLEAR_GAIN, LEAST_GAIN = 1.3, 0.05


class Model:
    """What the results say of one output.

    Attributes:
        sample: The results that it learnt from. Their values are scaled, which `in_units` undoes.
        fitted: None if there is nothing to fit: no two points, or no two values.
        doubt: Why the estimates cannot be relied on, if so.
        has_choice: Whether each variable has more than one allowed value.
        unvaried: The variables that have a choice, of which the results show at most one value.
    """

    def __init__(
        self,
        space: Space,
        name: str,
        points: Integers,
        values: Floats,
        has_failed: NDArray[np.bool_],
    ) -> None:
        self.name, self.structure = name, structure_of(space)
        self._evaluations = space, points, has_failed | np.isinf(values)
        rng, whole = np.random.default_rng(0), sample_of(space, points, values)
        # A power of two, so that no digit changes and no square overflows.
        self._unit = float(np.ldexp(1.0, np.frexp(abs(whole.values).max(initial=0))[1] - 1))
        whole = whole._replace(values=whole.values / self._unit)
        self.sample = whole.take(representatives(whole, self.structure.sizes, MOST_POINTS, rng))
        self.has_choice = has_choice(self.structure)
        self.fitted = None
        if can_be_fitted(self.sample):
            self.fitted = Fitted(Features(self.structure, self.sample), self.sample, STEPS, rng)
            self._find_pinned(self.fitted.features.variables, rng)
        self.unvaried = self._unvaried(self.sample.points)
        self.doubt = self._checked(rng)

    def warn_of_doubt(self) -> None:
        if self.doubt:
            warn(self.doubt)

    def in_units(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._unit * values

    def names(self, variables: Iterable[int]) -> str:
        return show(list(map(self.structure.name, variables)))

    def predict(self, points: Integers) -> dict[str, Floats]:
        self.warn_of_doubt()
        if self.fitted is None:
            known = self.sample.values
            value = known.mean() if len(known) else np.nan
            reach = 0 if len(self.sample.points) >= FEWEST_POINTS else np.inf
            rows = np.outer([value, value - reach, value + reach], np.ones(len(points)))
        else:
            rows = self.fitted.predict(points)
            untried = set(self.unvaried) - set(
                self._unvaried(np.vstack([self.sample.points, points]))
            )
            if untried:
                warn(
                    f"the results never varied {self.names(sorted(untried))}, so the estimates of"
                    f" {show(self.name)} cannot tell what another value there does"
                )
        estimates = dict(zip(("value", "low", "high"), self.in_units(rows), strict=True))
        return {**estimates, "failure": self._failures.predict(points)}

    @cached_property
    def _failures(self) -> Failures:
        return Failures(*self._evaluations)

    def _find_pinned(self, variables: list[int], rng: np.random.Generator) -> None:
        """A variable may be unvaried because `forbid` leaves it one value."""
        if self.structure.rules and self._unvaried(self.sample.points):
            points = evenly(self.structure, variables, self.sample.points, FEWEST_FOUND, rng)
            if points is not None:
                for i in variables:
                    own = points[:, self.structure.columns(i)]
                    self.has_choice[i] = differ(own, own[0]).any()

    def _unvaried(self, points: Integers) -> list[int]:
        is_same = (points == points[:1]).all(axis=0)
        for i, is_inactive in self.structure.inactivity(points.T).items():
            is_same[i] = len(np.unique(points[~is_inactive, i])) < 2
        for i in self.structure.compounds:
            is_same[i] = np.all(is_same[self.structure.columns(i)])
        unvaried: list[int] = np.flatnonzero(is_same & self.has_choice).tolist()
        return unvaried

    def _checked(self, rng: np.random.Generator) -> str | None:
        count, name = len(self.sample.points), show(self.name)
        if count < FEWEST_POINTS:
            return (
                f"there are too few results to model {name}: {count} different"
                f" {'point has' if count == 1 else 'points have'} a value, and it takes at least"
                f" {FEWEST_POINTS}. Do not rely on the estimates"
            )
        if self.fitted is None:
            return f"all results have the same {name}, so they do not show what it depends on"
        if not _beats_the_mean(self.fitted.features, self.sample, rng):
            return (
                f"the model of {name} predicts held-out evaluations no better than their mean, so"
                " do not rely on the estimates. There may be too few results, or too much noise"
            )
        return None


def _beats_the_mean(features: Features, sample: Sample, rng: np.random.Generator) -> bool:
    """A gain in values or in ranks will do: an outlier can hide the one, and a crowd the other."""
    means = sample.means(sample.values)
    distinct, counts = np.unique(means, return_counts=True)

    def with_ranks(values: Floats) -> Floats:
        return np.array([values, np.interp(values, distinct, np.cumsum(counts) - counts / 2)])

    truths, gains = with_ranks(means), np.empty((2, 0))
    for held, kept, predictions in folds(features, sample, FOLDS, ENOUGH_HELD_OUT, rng):
        mean = truths[:, kept].mean(axis=1, keepdims=True)
        guesses = mean if predictions is None else with_ranks(predictions[0])
        gains = np.hstack([gains, (truths[:, held] - mean) ** 2 - (truths[:, held] - guesses) ** 2])
    least = np.maximum(
        CLEAR_GAIN * gains.std(axis=1) / gains.shape[1] ** 0.5, LEAST_GAIN * truths.var(axis=1)
    )
    return bool((gains.mean(axis=1) > least).any())

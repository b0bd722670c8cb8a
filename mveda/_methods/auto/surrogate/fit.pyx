"""Gaussian processes on some of the dataset: one for how good a point is, one for whether it fails.

To the first, a failure is a point without a value, as a pending one is: explored, and neither good
nor bad. So a failure by chance costs only itself.
"""

from mveda._engine.elementary cimport exp, log

import numpy as np

from mveda._methods.auto.surrogate.trend import Trend

cdef double SCORE_RANGE = 6  # evenly spaced scores then vary about as much as `scores_of` do


cdef class Fit:
    """`known` and `failed` are entries of the dataset, the best first, and `taken` are points.

    `logs` has a row of parameters for each process, which `steps` change in place. The features
    are multiplied by `zoom`. With `has_trend`, `values` models only what `trend_at` leaves.
    """

    def __init__(self, Tuning tuning, dataset, features, known, failed, taken, logs, int steps,
                 zoom=1.0, bint has_trend=False):
        self.known, self.failed, self.features, self.zoom = known, failed, features, zoom
        points = [dataset.points_of(known), dataset.points_of(failed), taken]
        self.rows = self.of(np.concatenate(points, dtype=np.int32))
        self.repeats = dataset.repeats_of(known)
        self.fit_values(tuning, dataset, logs, steps * (len(known) >= tuning.least_fitted),
                        has_trend)
        if len(failed) and tuning.failure_cost:
            self.fit_successes(tuning, logs[1], steps)

    cdef int fit_values(self, Tuning tuning, dataset, logs, int steps, bint has_trend) except -1:
        known, features = self.known, self.features
        cdef double unexplained = 1
        if not has_trend:
            self.scores = scores_of(dataset.shares(known), tuning)
        else:  # evenly spaced scores, as a line cannot follow ranks that stand apart
            self.scores = -SCORE_RANGE * np.asarray(dataset.shares(known))
            rows = self.rows[:len(known)]
            self.trend = Trend(rows, self.scores, features.is_distance, tuning.trend_damping)
            rest = self.scores - self.trend.at(rows)
            unexplained, self.scores = squares_of(rest) / squares_of(self.scores), rest
        self.values = features.process(logs[0])
        self.values.fit(self.rows, self.scores, steps, self.repeats)
        self.skill = 1 - (1 - self.values.skill()) * unexplained
        return 0

    cdef int fit_successes(self, Tuning tuning, logs, int steps) except -1:
        labels = 1.0 * (np.arange(len(self.known) + len(self.failed)) < len(self.known))
        successes = self.features.process(logs)
        successes.fit(self.rows[:len(labels)], labels, steps)
        self.successes = successes if successes.skill() > tuning.failure_skill else None
        return 0

    def of(self, points):
        return self.features.of(points) * self.zoom

    def trend_at(self, rows):
        return np.zeros(len(rows)) if self.trend is None else self.trend.at(rows)

    def take(self, points):
        """Count more points as about to be evaluated."""
        if len(points):
            self.rows = np.concatenate([self.rows, self.of(points)])
            self.values.fit(self.rows, self.scores, 0, self.repeats)


cdef double squares_of(const double[::1] scores) noexcept:
    """The sum of their squared distances from their mean. It is never quite 0."""
    cdef double mean = 0, squares = 1e-12
    cdef Py_ssize_t k
    for k in range(len(scores)):
        mean += scores[k] / len(scores)
    for k in range(len(scores)):
        squares += (scores[k] - mean) * (scores[k] - mean)
    return squares


cdef scores_of(double[::1] shares, Tuning tuning):
    """Higher is better. Both the best ranks and the worst stand apart from the others."""
    cdef Py_ssize_t k
    for k in range(len(shares)):
        shares[k] = (tuning.tail * log(1 - shares[k])
                     - exp(tuning.skew * log(shares[k])) / tuning.skew)
    return shares

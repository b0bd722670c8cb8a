"""How promising candidates are, and picking a batch of them.

The promise is an upper confidence bound. A pick lowers the uncertainty around it, which keeps the
next picks away (Desautels, Krause and Burdick's GP-BUCB).
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint8_t

from mveda._methods.auto.elementary cimport log
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.tuning cimport Tuning

import numpy as np

cdef double LEAST_SHARE = 1e-12  # of the variance; less is rounding


cdef class Acquisition:
    """Candidates are given by their features.

    `values` predicts scores, and `successes`, unless None, the chance of not failing. No candidate
    is picked within `radii` of a point of `taken`, or of another pick.
    """

    cdef Tuning tuning
    cdef object values, successes
    cdef const double[:, ::1] taken
    cdef const double[::1] radii
    cdef const uint8_t[::1] has_bounds  # the features in which uncertainty would draw to them
    cdef double boldness, novelty

    def __init__(self, Context context, values, successes, taken, radii, has_bounds,
                 double boldness, double novelty):
        self.tuning, self.values, self.successes = context.tuning, values, successes
        self.taken, self.radii, self.has_bounds = taken, radii, has_bounds.view(np.uint8)
        self.boldness, self.novelty = boldness, novelty

    def promise(self, const double[:, ::1] features):
        """Return it for each candidate. One that is too near a taken point has -inf."""
        cdef double[::1] means, shares, offsets = self.offsets(features)
        cdef Py_ssize_t k
        means, shares = self.values.predict(features)
        cdef double variance = self.values.variance
        for k in range(len(means)):
            means[k] += offsets[k] + self.bonus(shares[k] * self.inside(&features[k, 0]), variance)
        return np.asarray(means)

    def pick(self, const double[:, ::1] features, Py_ssize_t count):
        """Return the rows of up to `count` candidates."""
        posterior = self.values.posterior(features, count)
        cdef double[::1] means = posterior.means + self.offsets(features), shares = posterior.shares
        cdef double[::1] alone = np.maximum(shares, LEAST_SHARE), inside = np.empty(len(means))
        cdef double variance = self.values.variance, highest, promise
        cdef Py_ssize_t k, best
        for k in range(len(means)):
            inside[k] = self.inside(&features[k, 0])
        rows = []
        for _ in range(count):
            best, highest = -1, -INFINITY
            for k in range(len(means)):
                promise = means[k] + self.bonus(shares[k] * inside[k], variance)
                promise -= self.tuning.overlap * (1 - max(shares[k], LEAST_SHARE) / alone[k])
                if promise > highest:
                    best, highest = k, promise
            if best < 0:
                break
            rows.append(best)
            posterior.observe(best)
            for k in range(len(means)):
                if self.is_near(&features[k, 0], &features[best, 0]):
                    means[k] = -INFINITY
        return rows

    cdef double bonus(self, double share, double variance) noexcept:
        share = max(share, LEAST_SHARE)
        return self.boldness * sqrt(share * variance) + self.novelty * log(share)

    cdef offsets(self, const double[:, ::1] features):
        """What a candidate loses by its risk of failing, or by being no new point."""
        cdef double[::1] offsets = np.zeros(len(features)), chances
        cdef Py_ssize_t k, j
        if self.successes is not None:
            chances = self.successes.predict(features)[0]
            for k in range(len(features)):
                offsets[k] = self.tuning.failure_cost * log(min(max(chances[k], 0.01), 1.0))
        for k in range(len(features)):
            for j in range(len(self.taken)):
                if self.is_near(&features[k, 0], &self.taken[j, 0]):
                    offsets[k] = -INFINITY
                    break
        return np.asarray(offsets)

    cdef bint is_near(self, const double *one, const double *other) noexcept:
        cdef Py_ssize_t t
        for t in range(self.radii.shape[0]):
            if fabs(one[t] - other[t]) > self.radii[t]:
                return False
        return True

    cdef double inside(self, const double *features) noexcept:
        """About how much of a point's neighbourhood lies within the bounds.

        A value tells about its neighbourhood, so only that part of the uncertainty is worth trying.
        """
        cdef double part = 1, margin
        cdef Py_ssize_t t
        for t in range(self.has_bounds.shape[0]):
            margin = min(features[t], 1 - features[t])
            if self.has_bounds[t] and margin < self.tuning.neighbourhood:
                part *= 0.5 + 0.5 * margin / self.tuning.neighbourhood
        return part

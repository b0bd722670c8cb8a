"""How promising candidates are, and picking a batch of them.

The promise is an upper confidence bound. A pick lowers the uncertainty around it, which keeps the
next picks away (Desautels, Krause and Burdick's GP-BUCB).
"""

from libc.math cimport INFINITY, fabs, sqrt

from mveda._engine.elementary cimport log

import numpy as np

cdef enum:
    LISTED_PER_PICK = 32  # the best candidates, among which the picks are made


cdef class Acquisition:
    """No pick lies within `separation` of another, or of a point that the `Fit` has."""

    def __init__(self, Tuning tuning, fit, double boldness, double separation):
        self.tuning, self.fit, self.boldness = tuning, fit, boldness
        self.radii, self.bounded = fit.features.radii(separation), np.empty(0, np.intp)
        self.taken = fit.rows if fit.features.is_continuous.any() else fit.rows[:0]

    cdef search(self, Breeder breeder, Py_ssize_t count, double work, Stream *stream):
        """Breed candidates in waves, each from the best of those before, and pick among them."""
        cdef double rows = len(self.fit.rows) + 16, terms = len(self.radii)
        cdef double each = self.tuning.candidates
        if breeder.ridge is not None:
            each = self.tuning.ridge_candidates
        cdef double wanted = min(work / (rows * (0.5 * rows + 3 * terms)), each * (count + 2))
        cdef Py_ssize_t room = min(max(<Py_ssize_t>wanted, 2 * count), <Py_ssize_t>MOST_CANDIDATES,
                                   MOST_CANDIDATE_VALUES // breeder.space.n)
        cdef Py_ssize_t wave, waves = <Py_ssize_t>self.tuning.waves
        found, promise = np.empty((0, breeder.space.n), np.int32), np.empty(0)
        for wave in range(1, waves + 1):
            bred = breeder.breed(room * wave // waves - len(found), found[:count + 2], stream)
            promise = np.concatenate([promise, self.promise(self.fit.of(bred))])
            order = (-promise).argsort(kind="stable")[:(promise > -INFINITY).sum()]
            found, promise = np.concatenate([found, bred])[order], promise[order]
        count = min(count, len(found))
        cdef Py_ssize_t rest = max(count - MOST_PICKS, 0)
        cdef Py_ssize_t listed = min(len(found) - rest, LISTED_PER_PICK * (count - rest))
        picks = self.pick(self.fit.of(found[:listed]), count - rest)
        return found[picks + list(range(listed, listed + rest))]

    cdef promise(self, const double[:, ::1] features):
        """That of each candidate. One that is too near a taken point has -inf."""
        cdef double[::1] means, shares, offsets = self.offsets(features)
        cdef Py_ssize_t k
        means, shares = self.fit.values.predict(features)
        cdef double variance = self.fit.values.variance
        for k in range(len(means)):
            means[k] += offsets[k] + self.bonus(shares[k] * self.inside(&features[k, 0]), variance)
        return np.asarray(means)

    cdef list pick(self, const double[:, ::1] features, Py_ssize_t count):
        """The rows of up to `count` candidates."""
        posterior = self.fit.values.posterior(features, count)
        cdef double[::1] means = posterior.means + self.offsets(features), shares = posterior.shares
        cdef double[::1] inside = np.empty(len(means))
        cdef double variance = self.fit.values.variance, highest, promise
        cdef Py_ssize_t k, best
        for k in range(len(means)):
            inside[k] = self.inside(&features[k, 0])
        rows = []
        for _ in range(count):
            best, highest = -1, -INFINITY
            for k in range(len(means)):
                promise = means[k] + self.bonus(shares[k] * inside[k], variance)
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
        return self.boldness * sqrt(max(share, 0.0) * variance)

    cdef offsets(self, const double[:, ::1] features):
        """What a candidate gains by the trend, and loses by a risk of failing or by being old."""
        cdef double[::1] offsets = self.fit.trend_at(features), chances
        cdef Py_ssize_t k, j
        if self.fit.successes is not None:
            chances = self.fit.successes.predict(features)[0]
            for k in range(len(features)):
                offsets[k] += self.tuning.failure_cost * log(min(max(chances[k], 0.01), 1.0))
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
        cdef Py_ssize_t k
        for k in range(self.bounded.shape[0]):
            margin = min(features[self.bounded[k]], 1 - features[self.bounded[k]])
            if margin < self.tuning.neighbourhood:
                part *= 0.5 + 0.5 * margin / self.tuning.neighbourhood
        return part

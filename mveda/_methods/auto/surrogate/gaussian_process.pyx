"""A Gaussian process with a constant mean, and its linear algebra.

Two points have the covariance (1 + s / 4)⁻⁴, a rational quadratic, where s is a weighted sum over
their coordinates: the square of a distance, or 1 for a difference. The last terms may be gaps that
`Metrics` measures in the last coordinates. The equations are those of Rasmussen and Williams,
"Gaussian Processes for Machine Learning". Every platform gives one result.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from mveda._engine.elementary cimport exp
from mveda._methods.auto.surrogate.metrics cimport Metrics

import numpy as np


cdef extern from "algebra.h" nogil:
    enum: BLOCK

    void subtract_products(double *totals, const double *factors, Py_ssize_t stride,
                           const double *columns, Py_ssize_t count)
    void sum_gaps(const double *row, const double *queries, const double *weights,
                  const uint8_t *is_distance, Py_ssize_t terms, double *out)
    void add_gaps(const double *row, const double *queries, const double *factors,
                  const uint8_t *is_distance, Py_ssize_t terms, double *sums)


# The priors are normal, on the logarithms of the noise and of the relative weights.
cdef double USUAL_LOG_NOISE = -5  # little, as most objectives give the same value again
cdef double NOISE_SPREAD = 2  # which lets the data make it as large as the signal
cdef double WEIGHT_SPREAD = 0.9  # of each about their centre: a few points rule no variable out
cdef double LEAST_LOG = -9, MOST_LOG = 9  # beyond these the factorisation loses its precision
cdef double LEAST_VARIANCE = 1e-12  # so that equal targets divide nothing by 0


cdef class GaussianProcess:
    """`usual` has each coordinate's weight before any fit, for distances spread evenly over [0, 1].

    `logs` has the logarithms of the factors by which the weights, and last the noise, differ from
    the usual. A fit goes on from them, and changes them in place. `doubts` is a direction in which
    the weights' logarithms also vary together, with a standard normal prior. Those of the
    terms of `metrics` have the deviation `spread`.
    """

    cdef Py_ssize_t terms, plain  # all, and those that are a coordinate each
    cdef Metrics metrics
    cdef double spread
    cdef double[:, ::1] gaps  # by the metrics, to each of the block of points in hand
    cdef const uint8_t[::1] is_distance
    cdef const double[::1] usual, doubts
    cdef double[::1] logs, units, weights
    cdef double noise  # a variance, as a share of the signal's
    cdef readonly double mean, variance  # of the signal

    cdef const double[:, ::1] coordinates  # packed
    cdef const double[::1] targets
    cdef const double[::1] repeats  # of each target, or None
    cdef Py_ssize_t known, count  # the rows with targets, and all
    cdef double[:, ::1] factor  # L, where L Lᵀ = K + noise I
    cdef double[::1] whitened  # L⁻¹ (targets - mean)
    cdef double[:, :, ::1] inverse  # L⁻¹, in blocks of columns
    cdef double[::1] solved  # α = K⁻¹ (targets - mean)
    cdef double[:, ::1] queries, columns  # for the block of points in hand, a column for each

    def __init__(self, is_distance, usual, logs, doubts=None, Metrics metrics=None,
                 double spread=WEIGHT_SPREAD):
        self.metrics, self.spread = metrics or Metrics([], []), spread
        self.is_distance, self.terms = is_distance.view(np.uint8), len(usual)
        self.plain = self.terms - self.metrics.terms
        self.gaps = np.empty((BLOCK, self.metrics.terms))
        self.usual, self.logs = usual, logs
        self.doubts = np.zeros(self.terms) if doubts is None else doubts
        self.units, self.weights = np.empty((2, self.terms))
        self.queries = np.empty((self.plain + self.metrics.words, BLOCK))

    def fit(self, const double[:, ::1] coordinates, const double[::1] targets, int steps,
            const double[::1] repeats=None):
        """Learn from the rows of `coordinates`, after so many steps towards the likeliest weights.

        Rows beyond the targets are about to be measured: they move no mean, and lower the variance.
        A target that is the mean of several `repeats` has so much less noise.
        """
        cdef Py_ssize_t rows = BLOCK * (len(coordinates) // BLOCK + 1)
        self.coordinates, self.targets, self.known = self.packed(coordinates), targets, len(targets)
        self.repeats = repeats
        self.factor, self.columns = np.empty((rows, rows)), np.empty((rows, BLOCK))
        self.whitened, self.solved = np.empty((2, rows))
        self.inverse = np.empty((rows // BLOCK, rows, BLOCK))
        self.set_units()
        self.climb(steps)
        with nogil:
            self.factorise(coordinates.shape[0])

    def predict(self, const double[:, ::1] points):
        """Return the means, and the shares of `variance` that the data leave unexplained."""
        cdef Py_ssize_t count = len(points), first = 0
        cdef double[:, ::1] results = np.empty((2, count + BLOCK))
        points = self.packed(points)
        with nogil:
            while first < count:
                self.load(points, first, &self.queries[0, 0])
                self.predict_block(&self.queries[0, 0], &self.columns[0, 0], &results[0, first],
                                   &results[1, first])
                first += BLOCK
        return np.asarray(results[0, :count]), np.asarray(results[1, :count])

    def posterior(self, points, Py_ssize_t observations):
        return Posterior(self, self.packed(points), observations)

    def distances(self, const double[:, ::1] points, const double[::1] centre):
        """Return s between each point and one."""
        cdef double[::1] sums = np.empty(len(points) + BLOCK)
        cdef const double[:, ::1] row = self.packed(np.asarray(centre)[None])
        cdef Py_ssize_t first
        points = self.packed(points)
        for first in range(0, len(points), BLOCK):
            self.load(points, first, &self.queries[0, 0])
            self.measure(&row[0, 0], &self.queries[0, 0], &sums[first])
        return np.asarray(sums[:len(points)])

    def skill(self):
        """Return the share of the targets' variance predicted when each is left out, by (5.12)."""
        cdef Py_ssize_t j, k
        cdef double mean = 0, errors = 0, squares = 0, precision, entry
        with nogil:
            self.invert()
            for j in range(self.known):
                mean += self.targets[j] / self.known
            for j in range(self.known):
                precision = 0
                for k in range(j, self.known):
                    entry = self.inverse[j // BLOCK, k, j % BLOCK]
                    precision += entry * entry
                errors += (self.solved[j] / precision) * (self.solved[j] / precision)
                squares += (self.targets[j] - mean) * (self.targets[j] - mean)
        return 1 - errors / squares if squares > LEAST_VARIANCE else 0.0

    cdef inline double noise_of(self, Py_ssize_t row) noexcept nogil:
        if self.repeats is None or row >= self.known:
            return self.noise
        return self.noise / self.repeats[row]

    cdef void set_units(self) noexcept nogil:
        """Distances count relative to their spread, as if there were one more point anywhere."""
        cdef Py_ssize_t t, k
        cdef double mean, spread
        for t in range(self.terms):
            self.units[t] = self.usual[t]
            if t < self.plain and self.is_distance[t]:
                mean = spread = 0
                for k in range(self.known):
                    mean += self.coordinates[k, t] / self.known
                for k in range(self.known):
                    spread += (self.coordinates[k, t] - mean) * (self.coordinates[k, t] - mean)
                self.units[t] *= (self.known + 1) / (12 * spread + 1)

    cdef const double[:, ::1] packed(self, const double[:, ::1] points):
        """The points with the coordinates of the metrics in those metrics' own form."""
        if self.metrics.terms == 0:
            return points
        cdef double[:, ::1] packed = np.empty((len(points), self.plain + self.metrics.words))
        cdef Py_ssize_t k
        for k in range(len(points)):
            memcpy(&packed[k, 0], &points[k, 0], self.plain * sizeof(double))
            self.metrics.pack(&points[k, self.plain], &packed[k, self.plain])
        return packed

    cdef void load(self, const double[:, ::1] points, Py_ssize_t first,
                   double *queries) noexcept nogil:
        """Write the block of packed rows from `first` on, padded with the last row.

        The plain coordinates become columns, and the rest of each row follows those in one piece.
        """
        cdef Py_ssize_t t, lane, words = self.metrics.words
        cdef const double *row
        for lane in range(BLOCK):
            row = &points[min(first + lane, points.shape[0] - 1), 0]
            for t in range(self.plain):
                queries[t * BLOCK + lane] = row[t]
            if words:
                memcpy(queries + self.plain * BLOCK + lane * words, row + self.plain,
                       words * sizeof(double))

    cdef void measure(self, const double *row, const double *queries, double *out) noexcept nogil:
        """Write s between one point and each of a block, and keep the metrics' part in `gaps`."""
        cdef Py_ssize_t t, lane, plain = self.plain, words = self.metrics.words
        sum_gaps(row, queries, &self.weights[0], &self.is_distance[0], plain, out)
        for lane in range(BLOCK if words else 0):
            self.metrics.measure(row + plain, queries + plain * BLOCK + lane * words,
                                 &self.gaps[lane, 0])
            for t in range(plain, self.terms):
                out[lane] += self.weights[t] * self.gaps[lane, t - plain]

    cdef void covariances(self, const double *row, const double *queries,
                          double *out) noexcept nogil:
        """Between one point and each of a block."""
        cdef double root
        cdef Py_ssize_t lane
        self.measure(row, queries, out)
        for lane in range(BLOCK):
            root = 1 / (1 + 0.25 * out[lane])
            out[lane] = (root * root) * (root * root)

    cdef void factorise(self, Py_ssize_t count) noexcept nogil:
        """Cholesky's method on the first `count` rows, and the likeliest mean and variance."""
        cdef Py_ssize_t first = 0, j, k
        cdef double *columns = &self.columns[0, 0]
        for k in range(self.terms):
            self.weights[k] = self.units[k] * exp(self.logs[k])
        self.noise, self.count = exp(USUAL_LOG_NOISE + self.logs[self.terms]), count
        while first < count:
            self.load(self.coordinates, first, &self.queries[0, 0])
            for j in range(min(first + BLOCK, count)):
                self.covariances(&self.coordinates[j, 0], &self.queries[0, 0], columns + j * BLOCK)
                if j >= first:
                    for k in range(j):
                        self.factor[j, k] = columns[k * BLOCK + j - first]
                subtract_products(columns + j * BLOCK, &self.factor[j, 0], 1, columns, j)
                if j >= first:
                    # Only rounding makes what is left of a point's variance negative.
                    self.factor[j, j] = sqrt(max(self.columns[j, j - first], 0.0)
                                             + self.noise_of(j))
                divide(columns + j * BLOCK, self.factor[j, j])
            first += BLOCK

        # Generalised least squares, so that a cluster of good points does not raise the mean.
        cdef double products = 0, squares = 0
        for j in range(self.known):
            memset(columns + j * BLOCK, 0, BLOCK * sizeof(double))
            self.columns[j, 0], self.columns[j, 1] = self.targets[j], 1
            subtract_products(columns + j * BLOCK, &self.factor[j, 0], 1, columns, j)
            divide(columns + j * BLOCK, self.factor[j, j])
            products += self.columns[j, 0] * self.columns[j, 1]
            squares += self.columns[j, 1] * self.columns[j, 1]
        self.mean, squares = products / squares if self.known else 0, 0
        for j in range(count):
            # A point without a target is taken to have its predicted target, so it moves no mean.
            self.whitened[j] = 0
            if j < self.known:
                self.whitened[j] = self.columns[j, 0] - self.mean * self.columns[j, 1]
            squares += self.whitened[j] * self.whitened[j]
        self.variance = max(squares / max(self.known, 1), LEAST_VARIANCE)

    cdef void predict_block(self, const double *queries, double *columns, double *out_means,
                            double *out_shares) noexcept nogil:
        """By (2.25) and (2.26). `columns` gets L⁻¹ times the queries' covariances with the rows."""
        cdef double means[BLOCK]
        cdef double shares[BLOCK]
        cdef double *column
        cdef double whitened
        cdef Py_ssize_t j, lane
        for lane in range(BLOCK):
            means[lane], shares[lane] = self.mean, 1
        for j in range(self.count):
            column, whitened = columns + j * BLOCK, self.whitened[j]
            self.covariances(&self.coordinates[j, 0], queries, column)
            subtract_products(column, &self.factor[j, 0], 1, columns, j)
            divide(column, self.factor[j, j])
            for lane in range(BLOCK):
                means[lane] += column[lane] * whitened
                shares[lane] -= column[lane] * column[lane]
        memcpy(out_means, means, sizeof(means))
        memcpy(out_shares, shares, sizeof(shares))

    cdef void invert(self) noexcept nogil:
        """Set `inverse` and `solved`, for the known rows."""
        cdef Py_ssize_t first = 0, j, lane
        cdef double *columns
        while first < self.known:
            columns = &self.inverse[first // BLOCK, 0, 0]
            memset(&self.solved[first], 0, BLOCK * sizeof(double))
            for j in range(first, self.known):
                for lane in range(BLOCK):
                    columns[j * BLOCK + lane] = j == first + lane
                subtract_products(columns + j * BLOCK, &self.factor[j, first], 1,
                                  columns + first * BLOCK, j - first)
                divide(columns + j * BLOCK, self.factor[j, j])
                for lane in range(BLOCK):
                    self.solved[first + lane] += columns[j * BLOCK + lane] * self.whitened[j]
            first += BLOCK

    def gradient(self):
        """Return that of the log likelihood by `logs`: equation (5.9)."""
        cdef double[:, ::1] sums = np.zeros((self.terms, BLOCK))
        cdef double[::1] gradient = np.zeros(self.terms + 1)
        cdef Py_ssize_t count = self.known, first = 0, j, t, lane, start
        cdef double slopes[BLOCK]
        cdef double entries[BLOCK]
        with nogil:
            self.invert()
            while first < count:
                self.load(self.coordinates, first, &self.queries[0, 0])
                for j in range(first, count):
                    # Row j of α αᵀ / variance - K⁻¹, of which each pair counts once.
                    for lane in range(BLOCK):
                        entries[lane] = self.solved[j] * self.solved[first + lane] / self.variance
                    subtract_products(entries, &self.inverse[j // BLOCK, j, j % BLOCK], BLOCK,
                                      &self.inverse[first // BLOCK, j, 0], count - j)
                    start = min(j - first, <Py_ssize_t>BLOCK)
                    if start < BLOCK:
                        gradient[self.terms] += 0.5 * self.noise_of(j) * entries[start]
                        memset(entries + start, 0, (BLOCK - start) * sizeof(double))
                    self.measure(&self.coordinates[j, 0], &self.queries[0, 0], slopes)
                    for lane in range(BLOCK):
                        entries[lane] *= slope_at(slopes[lane])
                    add_gaps(&self.coordinates[j, 0], &self.queries[0, 0], entries,
                             &self.is_distance[0], self.plain, &sums[0, 0])
                    for t in range(self.plain, self.terms):
                        for lane in range(BLOCK):
                            sums[t, lane] += entries[lane] * self.gaps[lane, t - self.plain]
                first += BLOCK
            for t in range(self.terms):
                for lane in range(BLOCK):
                    gradient[t] += self.weights[t] * sums[t, lane]
        return np.asarray(gradient)

    cdef int climb(self, int count) except -1:
        """Climb the posterior of `logs` by Riedmiller and Braun's Rprop, which needs only signs."""
        cdef Py_ssize_t t, terms = self.terms
        cdef double[::1] steps = np.zeros(terms + 2), slopes
        cdef double centre, doubt, squares, shared_slope, spread
        for _ in range(count):
            with nogil:
                self.factorise(self.known)
            slopes = self.gradient()
            centre = doubt = shared_slope = 0
            squares = WEIGHT_SPREAD * WEIGHT_SPREAD
            for t in range(terms):
                centre += self.logs[t] / terms
                doubt += self.logs[t] * self.doubts[t]
                squares += self.doubts[t] * self.doubts[t]
            doubt /= squares  # the likeliest for these `logs`
            for t in range(terms):
                spread = WEIGHT_SPREAD if t < self.plain else self.spread
                slopes[t] -= (self.logs[t] - centre - doubt * self.doubts[t]) / (spread * spread)
                slopes[t] -= centre / terms
                shared_slope += slopes[t] * self.doubts[t]
            slopes[terms] -= self.logs[terms] / (NOISE_SPREAD * NOISE_SPREAD)
            steps[terms + 1] = next_step(steps[terms + 1], shared_slope)
            for t in range(terms + 1):
                steps[t] = next_step(steps[t], slopes[t])
                if t < terms:
                    self.logs[t] += steps[terms + 1] * self.doubts[t]
                self.logs[t] = min(max(self.logs[t] + steps[t], LEAST_LOG), MOST_LOG)
        return 0


cdef class Posterior:
    """The predictions at some points, whose `shares` fall as more of those points are observed."""

    cdef GaussianProcess process
    cdef const double[:, ::1] points
    cdef double[:, :, ::1] queries, columns  # in blocks
    cdef double[::1] padded_shares
    cdef Py_ssize_t rows
    cdef readonly object means, shares

    def __init__(self, GaussianProcess process, const double[:, ::1] points,
                 Py_ssize_t observations):
        cdef Py_ssize_t blocks = (len(points) + BLOCK - 1) // BLOCK, block
        self.process, self.points, self.rows = process, points, process.count
        self.queries = np.empty((blocks, len(process.queries), BLOCK))
        self.columns = np.empty((blocks, self.rows + observations + 1, BLOCK))
        cdef double[:, ::1] results = np.empty((2, blocks * BLOCK))
        with nogil:
            for block in range(blocks):
                process.load(points, block * BLOCK, &self.queries[block, 0, 0])
                process.predict_block(&self.queries[block, 0, 0], &self.columns[block, 0, 0],
                                      &results[0, block * BLOCK], &results[1, block * BLOCK])
        self.padded_shares = results[1]
        self.means, self.shares = np.asarray(results)[:, :len(points)]

    def observe(self, Py_ssize_t k):
        """Add point k to Cholesky's factor, as a row without a target.

        Return how far each mean would move, in deviations of the signal, if its target were one
        deviation of its own above its mean.
        """
        cdef double root = sqrt(max(self.padded_shares[k], 0.0) + self.process.noise)
        cdef double *column
        cdef Py_ssize_t block, lane
        for block in range(self.columns.shape[0]):
            column = &self.columns[block, self.rows, 0]
            self.process.covariances(&self.points[k, 0], &self.queries[block, 0, 0], column)
            subtract_products(column, &self.columns[k // BLOCK, 0, k % BLOCK], BLOCK,
                              &self.columns[block, 0, 0], self.rows)
            divide(column, root)
            for lane in range(BLOCK):
                self.padded_shares[block * BLOCK + lane] -= column[lane] * column[lane]
        self.rows += 1
        return np.asarray(self.columns)[:, self.rows - 1].reshape(-1)[:len(self.points)]


cdef inline double next_step(double step, double slope) noexcept nogil:
    if step == 0:
        return 0.25 if slope > 0 else -0.25
    return step * (1.2 if slope * step > 0 else -0.5)


cdef inline double slope_at(double distance) noexcept nogil:
    """The covariance's derivative by s."""
    cdef double root = 1 / (1 + 0.25 * distance), square = root * root
    return -square * square * root


cdef inline void divide(double *lanes, double divisor) noexcept nogil:
    cdef double inverse = 1 / divisor
    cdef Py_ssize_t lane
    for lane in range(BLOCK):
        lanes[lane] *= inverse

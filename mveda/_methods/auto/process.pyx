"""A Gaussian process with a constant mean, and its linear algebra.

Two points have the covariance (1 + s / 4)⁻⁴, a rational quadratic, where s is a weighted sum of
terms: the square of a distance, or 1 for a difference. The equations are those of Rasmussen and
Williams, "Gaussian Processes for Machine Learning". The results are the same on every platform.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from mveda._methods.auto.elementary cimport exp

import numpy as np

# The priors are normal, on the logarithms of the noise and of the relative weights.
cdef double USUAL_LOG_NOISE = -5
cdef double NOISE_SPREAD = 2
cdef double WEIGHT_SPREAD = 0.9  # of each weight about their centre
cdef double CENTRE_SPREAD = 1  # about 0
cdef double FIRST_STEP = 0.25
cdef double LEAST_LOG = -14, MOST_LOG = 9
cdef double LEAST_VARIANCE = 1e-12  # so that equal scores divide nothing by 0


cdef class Process:
    """Write `coordinates`, `scores`, `units` and `known`, then `fit` or `factorise`."""

    def __init__(self, is_distance):
        cdef Py_ssize_t terms = len(is_distance)
        self.is_distance, self.terms = is_distance, terms
        self.logs, self.gradient, self.steps = np.zeros((3, terms + 1))
        self.logs[terms] = USUAL_LOG_NOISE
        self.units, self.weights = np.ones((2, terms))
        self.queries, self.sums = np.zeros((2, terms, BLOCK))
        self.scores = np.empty(0)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        """Make room for so many rows. Their contents may be lost."""
        if rows >= self.scores.shape[0]:
            rows = BLOCK * (rows // BLOCK + 4)
            self.coordinates, self.factor = np.zeros((rows, self.terms)), np.zeros((rows, rows))
            self.inverse = np.zeros((rows // BLOCK, rows, BLOCK))
            self.columns = np.zeros((rows, BLOCK))
            self.scores, self.whitened, self.solved = np.zeros((3, rows))
        return 0

    cdef void load_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Make the block of rows from `first` the queries, padded with the last before `stop`."""
        cdef Py_ssize_t t, lane
        for lane in range(BLOCK):
            for t in range(self.terms):
                self.queries[t, lane] = self.coordinates[min(first + lane, stop - 1), t]

    cdef void covariances(self, const double *row, const double *queries,
                          double *out) noexcept nogil:
        """Between one point and each of a block."""
        cdef double root
        cdef Py_ssize_t lane
        sum_gaps(row, queries, &self.weights[0], &self.is_distance[0], self.terms, out)
        for lane in range(BLOCK):
            root = 1 / (1 + 0.25 * out[lane])
            out[lane] = (root * root) * (root * root)

    cdef void factorise(self, Py_ssize_t count) noexcept nogil:
        """Cholesky's method on the first `count` rows, and the likeliest mean and variance."""
        cdef Py_ssize_t first = 0, j, k
        cdef double *columns = &self.columns[0, 0]
        for k in range(self.terms):
            self.weights[k] = self.units[k] * exp(self.logs[k])
        self.noise, self.count = exp(self.logs[self.terms]), count
        while first < count:
            self.load_rows(first, count)
            for j in range(min(first + BLOCK, count)):
                self.covariances(&self.coordinates[j, 0], &self.queries[0, 0], columns + j * BLOCK)
                if j >= first:
                    for k in range(j):
                        self.factor[j, k] = columns[k * BLOCK + j - first]
                subtract_products(columns + j * BLOCK, &self.factor[j, 0], 1, columns, j)
                if j >= first:
                    # Only rounding makes what is left of a point's variance negative.
                    self.factor[j, j] = sqrt(max(self.columns[j, j - first], 0.0) + self.noise)
                divide(columns + j * BLOCK, self.factor[j, j])
            first += BLOCK

        # Generalised least squares, so that a cluster of good points does not raise the mean.
        cdef double products = 0, squares = 0
        for j in range(self.known):
            memset(columns + j * BLOCK, 0, BLOCK * sizeof(double))
            self.columns[j, 0], self.columns[j, 1] = self.scores[j], 1
            subtract_products(columns + j * BLOCK, &self.factor[j, 0], 1, columns, j)
            divide(columns + j * BLOCK, self.factor[j, j])
            products += self.columns[j, 0] * self.columns[j, 1]
            squares += self.columns[j, 1] * self.columns[j, 1]
        self.mean, squares = products / squares if self.known else 0, 0
        for j in range(count):
            # A pending point is taken to have its predicted score, so it moves no mean.
            self.whitened[j] = 0
            if j < self.known:
                self.whitened[j] = self.columns[j, 0] - self.mean * self.columns[j, 1]
            squares += self.whitened[j] * self.whitened[j]
        self.variance = max(squares / max(self.known, 1), LEAST_VARIANCE)

    cdef void predict(self, double *columns) noexcept nogil:
        """Set `means` and `shares` for the queries, by (2.25) and (2.26). `columns` is written."""
        cdef double means[BLOCK]
        cdef double shares[BLOCK]
        cdef double *column
        cdef double whitened
        cdef Py_ssize_t j, lane
        for lane in range(BLOCK):
            means[lane], shares[lane] = self.mean, 1
        for j in range(self.count):
            column, whitened = columns + j * BLOCK, self.whitened[j]
            self.covariances(&self.coordinates[j, 0], &self.queries[0, 0], column)
            subtract_products(column, &self.factor[j, 0], 1, columns, j)
            divide(column, self.factor[j, j])
            for lane in range(BLOCK):
                means[lane] += column[lane] * whitened
                shares[lane] -= column[lane] * column[lane]
        memcpy(self.means, means, sizeof(means))
        memcpy(self.shares, shares, sizeof(shares))

    cdef void differentiate(self) noexcept nogil:
        """Set `gradient` to that of the log likelihood by `logs`: equation (5.9)."""
        cdef Py_ssize_t count = self.known, blocks = (count + BLOCK - 1) // BLOCK
        cdef Py_ssize_t block, first, j, t, lane, start
        cdef double *columns
        cdef double *solved = &self.solved[0]
        cdef double slopes[BLOCK]
        cdef double entries[BLOCK]
        cdef double trace = 0
        for block in range(blocks):
            first, columns = block * BLOCK, &self.inverse[block, 0, 0]
            memset(solved + first, 0, BLOCK * sizeof(double))
            for j in range(first, count):
                for lane in range(BLOCK):
                    columns[j * BLOCK + lane] = j == first + lane
                subtract_products(columns + j * BLOCK, &self.factor[j, first], 1,
                                  columns + first * BLOCK, j - first)
                divide(columns + j * BLOCK, self.factor[j, j])
                for lane in range(BLOCK):
                    solved[first + lane] += columns[j * BLOCK + lane] * self.whitened[j]

        memset(&self.sums[0, 0], 0, self.terms * BLOCK * sizeof(double))
        for block in range(blocks):
            first = block * BLOCK
            self.load_rows(first, count)
            for j in range(first, count):
                # Row j of α αᵀ / variance - K⁻¹, of which each pair counts once.
                for lane in range(BLOCK):
                    entries[lane] = solved[j] * solved[first + lane] / self.variance
                subtract_products(entries, &self.inverse[j // BLOCK, j, j % BLOCK], BLOCK,
                                  &self.inverse[block, j, 0], count - j)
                start = min(j - first, <Py_ssize_t>BLOCK)
                if start < BLOCK:
                    trace += entries[start]
                    memset(entries + start, 0, (BLOCK - start) * sizeof(double))
                sum_gaps(&self.coordinates[j, 0], &self.queries[0, 0], &self.weights[0],
                         &self.is_distance[0], self.terms, slopes)
                for lane in range(BLOCK):
                    entries[lane] *= slope_at(slopes[lane])
                add_gaps(&self.coordinates[j, 0], &self.queries[0, 0], entries,
                         &self.is_distance[0], self.terms, &self.sums[0, 0])
        for t in range(self.terms):
            self.gradient[t] = 0
            for lane in range(BLOCK):
                self.gradient[t] += self.weights[t] * self.sums[t, lane]
        self.gradient[self.terms] = 0.5 * self.noise * trace

    cdef void fit(self, int iterations) noexcept nogil:
        """Climb the posterior of `logs` by resilient backpropagation, which needs only signs."""
        cdef Py_ssize_t t, terms = self.terms
        cdef double centre, slope, step
        self.steps[:] = 0
        for _ in range(iterations):
            self.factorise(self.known)
            self.differentiate()
            centre = 0
            for t in range(terms):
                centre += self.logs[t] / terms
            for t in range(terms + 1):
                slope, step = self.gradient[t], self.steps[t]
                if t < terms:
                    slope -= (self.logs[t] - centre) / (WEIGHT_SPREAD * WEIGHT_SPREAD)
                    slope -= centre / (terms * CENTRE_SPREAD * CENTRE_SPREAD)
                else:
                    slope -= (self.logs[t] - USUAL_LOG_NOISE) / (NOISE_SPREAD * NOISE_SPREAD)
                if step == 0:
                    step = FIRST_STEP if slope > 0 else -FIRST_STEP
                else:
                    step *= 1.2 if slope * step > 0 else -0.5  # Riedmiller and Braun's factors
                self.steps[t] = step
                self.logs[t] = min(max(self.logs[t] + step, LEAST_LOG), MOST_LOG)

    def predictions(self, coordinates, scores, logs, queries):
        """For the tests: the means and variances at BLOCK queries, and the gradient."""
        self.reserve(len(coordinates))
        self.known, self.logs = len(scores), logs
        np.asarray(self.coordinates)[:len(coordinates)] = coordinates
        np.asarray(self.scores)[:self.known] = scores
        self.factorise(self.known)
        self.differentiate()
        self.factorise(len(coordinates))
        np.asarray(self.queries)[:] = queries.T
        self.predict(&self.columns[0, 0])
        return self.means, np.multiply(self.shares, self.variance), np.array(self.gradient)


cdef inline double slope_at(double distance) noexcept nogil:
    """The covariance's derivative by s."""
    cdef double root = 1 / (1 + 0.25 * distance), square = root * root
    return -square * square * root


cdef inline void divide(double *lanes, double divisor) noexcept nogil:
    cdef double inverse = 1 / divisor
    cdef Py_ssize_t lane
    for lane in range(BLOCK):
        lanes[lane] *= inverse

"""A linear trend in the scores, for predictions far from the results.

A Gaussian process falls back to its mean there. If the best results are forbidden ones, that makes
the allowed points next to them look worse than the distant ones.
"""

import numpy as np

cdef enum:
    SWEEPS = 16  # of Gauss and Seidel's method, whose sums have one order on every platform


cdef class Trend:
    """A ridge regression of the scores on the distances in their rows of features.

    Past the rows it goes on falling, but stops rising, since a peak may come at any time.
    """

    cdef double[::1] slopes, tops

    def __init__(self, const double[:, ::1] rows, const double[::1] scores, is_distance,
                 double damping):
        cdef Py_ssize_t count = len(scores), k, t
        cdef double[::1] rest = np.array(scores)
        cdef double mean, gap, products, squares, slope
        self.slopes = np.zeros(rows.shape[1])
        for t in is_distance.nonzero()[0].tolist() * SWEEPS:
            mean = products = squares = 0
            for k in range(count):
                mean += rows[k, t] / count
            for k in range(count):
                gap = rows[k, t] - mean
                products, squares = products + gap * rest[k], squares + gap * gap
            if squares > 1e-18:  # or else they differ only by rounding
                slope = (self.slopes[t] + products / squares) * count / (count + damping)
                for k in range(count):
                    rest[k] -= (slope - self.slopes[t]) * (rows[k, t] - mean)
                self.slopes[t] = slope
        self.tops = (np.asarray(rows) * self.slopes).max(0)

    def at(self, const double[:, ::1] rows):
        cdef double[::1] heights = np.zeros(len(rows))
        cdef Py_ssize_t k, t
        for k in range(len(rows)):
            for t in range(len(self.slopes)):
                heights[k] += min(self.slopes[t] * rows[k, t], self.tops[t])
        return np.asarray(heights)

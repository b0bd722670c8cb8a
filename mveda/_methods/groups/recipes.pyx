"""Counting the recipes of a mixture, so that each can be drawn with the same chance.

A recipe is drawn part by part, each share by the number of ways in which the later parts can supply
the rest. A row of the table spans the rests that can occur. It is exact if it has a cell for each,
and else it is interpolated. Either way, every recipe that is drawn is valid.
"""

from libc.math cimport frexp, ldexp

import numpy as np

cdef enum:
    MOST_CELLS = 4096  # of a row
    LEAST_CELLS = 16
    USUAL_ENTRIES = 1 << 21  # of all rows


cdef class Recipes:
    """Shares from 0 to `highs` that have the sum `total`. At most `most` optional ones exceed 0."""

    def __init__(self, highs, is_optional, int64_t total, Py_ssize_t most):
        if most >= np.count_nonzero(is_optional):
            is_optional, most = np.zeros(len(highs), bool), 0
        self.highs, self.is_optional = highs.astype(np.int64), is_optional.view(np.uint8)
        self.parts, self.total, self.most = len(highs), total, most
        shape = self.parts + 1, most + 1
        cells = min(max(USUAL_ENTRIES // (shape[0] * shape[1]), LEAST_CELLS), MOST_CELLS, total + 1)
        self.capacities, self.exponents = np.zeros(shape, np.int64), np.zeros(shape, np.int32)
        self.floors = least_rests(highs, is_optional, total, most)
        self.below, self.above = np.zeros((2, *shape, cells + 1))
        self.below[self.parts, :, 1], self.above[self.parts, :, 0] = 1, 1
        cdef Py_ssize_t part, slots
        for part in reversed(range(self.parts)):
            for slots in range(most + 1):
                self.tabulate(part, slots)

    cdef void tabulate(self, Py_ssize_t part, Py_ssize_t slots) noexcept nogil:
        cdef Py_ssize_t fewer = slots - self.is_optional[part], k
        cdef int64_t capacity = self.capacities[part + 1, slots]
        if fewer >= 0:
            capacity = max(capacity, self.highs[part] + self.capacities[part + 1, fewer])
        capacity = self.capacities[part, slots] = min(capacity, self.total)
        cdef int64_t floor = min(self.floors[part, slots], capacity), sums = capacity - floor + 1
        self.floors[part, slots] = floor

        cdef Py_ssize_t cells = min(sums, self.below.shape[2] - 1)
        cdef double *below = &self.below[part, slots, 0]
        cdef double *above = &self.above[part, slots, 0]
        cdef double width = <double>sums / cells
        cdef double weights[2]
        cdef int exponent = 0, more
        for k in range(cells):
            exponent = self.weigh(part, slots, floor + <int64_t>((k + 0.5) * width), weights)
            above[k] = width * (weights[0] + weights[1])
            below[k + 1] = below[k] + above[k]
        for k in reversed(range(cells)):
            above[k] += above[k + 1]
        frexp(above[0], &more)
        self.exponents[part, slots] = exponent + more
        cdef double scale = ldexp(1, -more)
        for k in range(cells + 1):
            below[k], above[k] = below[k] * scale, above[k] * scale

    cdef double ways(self, Py_ssize_t part, Py_ssize_t slots, int64_t low,
                     int64_t high) noexcept nogil:
        """For the parts from this one on to have a sum from `low` to `high`, in their own scale."""
        cdef int64_t floor = self.floors[part, slots]
        cdef int64_t sums = self.capacities[part, slots] - floor + 1
        cdef Py_ssize_t cells = min(sums, self.below.shape[2] - 1)
        cdef double start = max(low - floor, 0) * (<double>cells / sums)
        cdef double stop = min(high - floor + 1, sums) * (<double>cells / sums)
        cdef const double *below = &self.below[part, slots, 0]
        cdef const double *above = &self.above[part, slots, 0]
        if stop <= start:
            return 0
        # The difference of two sums near the whole would be lost in rounding.
        if below[<Py_ssize_t>start] < above[<Py_ssize_t>stop]:
            return interpolated(below, cells, stop) - interpolated(below, cells, start)
        return interpolated(above, cells, start) - interpolated(above, cells, stop)

    cdef int weigh(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest,
                   double *weights) noexcept nogil:
        """Write the ways to have the sum `rest` without this part, and with it.

        Return the exponent of their scale.
        """
        cdef Py_ssize_t fewer = slots - self.is_optional[part]
        cdef int without = self.exponents[part + 1, slots]
        weights[0], weights[1] = self.ways(part + 1, slots, rest, rest), 0
        if fewer < 0:
            return without
        cdef int with_it = self.exponents[part + 1, fewer], larger = max(without, with_it)
        weights[1] = self.ways(part + 1, fewer, rest - self.highs[part], rest - 1)
        weights[0] = ldexp(weights[0], without - larger)
        weights[1] = ldexp(weights[1], with_it - larger)
        return larger

    cdef double count(self) noexcept nogil:
        cdef double weights[2]
        cdef int exponent = self.weigh(0, self.most, self.total, weights)
        return ldexp(weights[0] + weights[1], exponent)

    cdef int64_t least_share(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest) noexcept nogil:
        """Above 0, with which the later parts can supply the rest. It may exceed the bound."""
        cdef Py_ssize_t fewer = slots - self.is_optional[part]
        return max(rest - self.capacities[part + 1, fewer], 1) if fewer >= 0 else rest + 1

    cdef int64_t quantile(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest,
                          double unit) noexcept nogil:
        """This part's share at a place below 1 in its distribution, if `rest` is still missing."""
        cdef int64_t low = self.least_share(part, slots, rest), high = min(self.highs[part], rest)
        cdef double weights[2]
        if low > high:
            return 0
        self.weigh(part, slots, rest, weights)
        cdef double absent = weights[0] / (weights[0] + weights[1]) if weights[0] > 0 else 0
        if unit < absent:
            return 0
        cdef Py_ssize_t fewer = slots - self.is_optional[part]
        cdef int64_t largest = rest - low, middle
        cdef double wanted = self.ways(part + 1, fewer, rest - high, largest)
        wanted *= (unit - absent) / (1 - absent)
        while low < high:
            middle = (low + high) // 2
            if self.ways(part + 1, fewer, rest - middle, largest) > wanted:
                high = middle
            else:
                low = middle + 1
        return low


cdef least_rests(highs, is_optional, int64_t total, Py_ssize_t most):
    """What the earlier parts leave at least, by a part and by the slots that they leave it."""
    rests = np.full((len(highs) + 1, most + 1), total, np.int64)
    for part, (high, taken) in enumerate(zip(highs.tolist(), is_optional.astype(int).tolist())):
        rests[part + 1] = rests[part]
        with_it = np.maximum(rests[part, taken:] - high, 0)
        rests[part + 1, :len(with_it)] = np.minimum(rests[part, :len(with_it)], with_it)
    rests[len(highs)] = 0
    return rests


cdef inline double interpolated(const double *edges, Py_ssize_t cells, double place) noexcept nogil:
    cdef Py_ssize_t k = min(<Py_ssize_t>place, cells - 1)
    return (k + 1 - place) * edges[k] + (place - k) * edges[k + 1]

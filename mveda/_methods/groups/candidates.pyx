"""One row of a table, whose features tell the search which rows are alike.

A feature is an *amount*, which can be near another, or a *label*, which is the same or not. An
amount counts mostly by its rank, so that no skewed scale or wild entry squeezes the other rows.
"""

from libc.math cimport sqrt
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

from mveda._engine.elementary cimport exp, log
from mveda._engine.kernels.bindings cimport Stream, next_below, next_unit, scramble
from mveda._methods.groups.group cimport Group, Move

import numpy as np

cdef enum:
    SAMPLED = 512  # rows, which show how a feature's values are distributed
    KNOTS = 17  # of its quantiles; one more than a power of two
    FEW = 32  # features; among more, one that is mostly the same, as a fragment's count, is a label
    MOST_DISTANCES = 256  # coordinates for the amounts, and
    MOST_CODES = 128  # for the labels, which lose little by sharing one
    COMPARED = 16384  # features, about, in search of a similar row

cdef double BY_RANK = 0.75  # of an amount's place; the rest keeps the gaps between clusters


cdef class Candidates(Group):
    """It shares the table with the space, and reads only the rows that the search meets."""

    cdef const float[:, ::1] features
    cdef const float[::1] scales  # that make a large gap in each feature 1
    cdef const Py_ssize_t[::1] amounts, labels  # the features of each sort
    cdef const double[:, ::1] knots  # of each amount
    cdef Py_ssize_t distances, codes  # the coordinates that come from each sort

    def __init__(self, declared, sizes):
        Group.__init__(self, declared, sizes)
        self.features = declared.features
        ascending = np.sort(declared.features[self.sample(SAMPLED)], axis=0)  # with NaN last
        known = np.maximum((ascending == ascending).sum(0), 1)
        steps = np.outer(np.arange(KNOTS), known - 1) // (KNOTS - 1)
        knots = np.nan_to_num(np.take_along_axis(ascending, steps, 0), nan=0.5).astype(np.float64)
        is_label = (declared.levels > 0) | ~((0 < ascending) & (ascending < 1)).any(0)
        if len(is_label) > FEW:
            is_label |= 4 * (knots == knots[KNOTS // 2]).sum(0) > 3 * KNOTS
        self.amounts, self.labels = np.flatnonzero(~is_label), np.flatnonzero(is_label)
        self.knots = np.ascontiguousarray(knots.T[~is_label])
        spans = np.where(is_label, 0, knots[KNOTS - 3] - knots[2])
        self.scales = (1 / np.maximum(spans, 1e-30)).astype(np.float32)
        self.distances = min(len(self.amounts), <Py_ssize_t>MOST_DISTANCES)
        self.codes = min(len(self.labels), <Py_ssize_t>MOST_CODES)

    def sample(self, Py_ssize_t most):
        """Return rows from all over the table."""
        most = min(most, len(self.features))
        return np.arange(most, dtype=np.int64) * len(self.features) // most

    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil:
        """The most similar of some rows, whose number is uniform on a logarithmic scale."""
        cdef Py_ssize_t width = self.features.shape[1]
        cdef double most = min(COMPARED / (width + 16.0) + 16, self.count)
        cdef int64_t best = values[0], least = INT64_MAX, gap, row
        for _ in range(1 + <int>exp(log(most) * (0.5 + 0.5 * next_unit(stream)))):
            row = next_below(stream, self.sizes[0])
            gap = gap_of(&self.features[values[0], 0], &self.features[row, 0], &self.scales[0],
                         width)
            if gap < least and row != values[0]:
                best, least = row, gap
        return Move(style, 0, 0, best)

    def coordinates(self):
        """The row itself comes first, for all that its features do not tell.

        A few rows can each be tried, so they begin as little more than choices. Among many, only
        the features can tell them apart, and these weigh as much as a few variables.
        """
        cdef const int32_t[::1] rows = self.sample(64).astype(np.int32)
        cdef double[:, ::1] described = np.empty((len(rows), 1 + self.distances + self.codes))
        cdef Py_ssize_t k
        for k in range(len(rows)):
            self.describe(&rows[k], &described[k, 0])
        codes = np.asarray(described)[:, 1 + self.distances:]
        cdef double differences = (codes[:, None] != codes).sum() / (len(rows) * len(rows))
        cdef double usual = max(self.distances + differences, 1.0)  # the gap of two rows
        cdef double total = min(max(0.65 * log(self.count / 8), 0.4), 1.5 * sqrt(min(usual, 8.0)))
        weights = [max(1 - total / 2, 0.25)]
        weights += [5 * total / usual] * self.distances + [total / usual] * self.codes
        return [False] + [True] * self.distances + [False] * self.codes, weights

    cdef void describe(self, const int32_t *values, double *coordinates) noexcept nogil:
        """Where there are too many features, several share a coordinate."""
        cdef const float *row = &self.features[values[0], 0]
        cdef double *places = coordinates + 1
        cdef double *codes = places + self.distances
        cdef double value, share = sqrt(<double>self.distances / max(self.amounts.shape[0], 1))
        cdef uint64_t word
        cdef Py_ssize_t j
        coordinates[0] = values[0]
        for j in range(self.distances + self.codes):
            places[j] = 0.5 * (j < self.distances)
        for j in range(self.amounts.shape[0]):
            value = share * (place_of(row[self.amounts[j]], &self.knots[j, 0]) - 0.5)
            if j < self.distances:
                places[j] += value
            else:  # with a sign by chance, so that distances stay about the same
                places[j % self.distances] += value if scramble(j) & 1 else -value
        for j in range(self.labels.shape[0]):
            value = row[self.labels[j]]
            if value != 0:
                word = <uint64_t>(value * 1e9) if value == value else 0
                codes[j % self.codes] += scramble(scramble(j + 1) + word) >> 32


cdef inline int64_t gap_of(const float *one, const float *other, const float *scales,
                           Py_ssize_t width) noexcept nogil:
    """No feature adds more than a missing one does. Whole numbers may be summed in any order."""
    cdef int64_t total = 0
    cdef float gap, unit = 4096
    cdef Py_ssize_t j
    for j in range(width):
        gap = (one[j] - other[j]) * scales[j]
        gap = gap * gap * unit
        total += <int32_t>(gap if gap < unit else unit)
    return total


cdef inline double place_of(double amount, const double *knots) noexcept nogil:
    """From 0 to 1. A missing amount counts as the median, and ties have their middle rank."""
    amount = amount if amount == amount else knots[KNOTS // 2]
    cdef double inner = min(max(amount, knots[0]), knots[KNOTS - 1]), rank
    cdef int below = 0, step = KNOTS // 2, first, last
    while step:  # a binary search without branches, for the last knot below
        below, step = below + step * (knots[below + step] < inner), step // 2
    if knots[below] < inner < knots[below + 1]:
        rank = below + (inner - knots[below]) / (knots[below + 1] - knots[below])
    else:
        first = last = below + (knots[below] < inner)
        while last + 1 < KNOTS and knots[last + 1] == inner:
            last += 1
        rank = 0.5 * (first + last)
    return BY_RANK / (KNOTS - 1) * rank + (1 - BY_RANK) * amount

"""A choice of `size` items: a column for each item, which holds 1 if it is chosen."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream, next_below, next_unit
from mveda._methods.groups.group cimport Group, Move, find_changes

import numpy as np

cdef double ITEM_WEIGHT = 1.2  # above a choice's, since what an item adds depends on the others


cdef class Subset(Group):
    """A move gives up item i for item j."""

    cdef Py_ssize_t size

    def __init__(self, declared, sizes):
        Group.__init__(self, declared, sizes)
        self.is_tied, self.size, self.count = True, declared.size, 1
        cdef Py_ssize_t k
        for k in range(min(self.size, self.width - self.size)):
            self.count = self.count * (self.width - k) / (k + 1)
        self.styles = np.array([<double>self.size * (self.width - self.size)])
        self.trait_count = 2 * self.width

    cdef Py_ssize_t chosen(self, const int32_t *values) noexcept nogil:
        cdef Py_ssize_t k, chosen = 0
        for k in range(self.width):
            chosen += values[k]
        return chosen

    cdef Py_ssize_t any_with(self, const int32_t *values, int32_t value,
                             Stream *stream) noexcept nogil:
        """One of the columns that hold a value, of which there must be some."""
        cdef Py_ssize_t k = next_below(stream, self.width)
        while values[k] != value:
            k = next_below(stream, self.width)
        return k

    cdef bint is_valid(self, const int32_t *values) noexcept nogil:
        return self.chosen(values) == self.size

    cdef void mend(self, int32_t *values, Stream *stream) noexcept nogil:
        cdef Py_ssize_t surplus = self.chosen(values) - self.size
        for _ in range(max(surplus, -surplus)):
            values[self.any_with(values, surplus > 0, stream)] = surplus < 0

    cdef void draw(self, int32_t *values, Stream *stream) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            values[k] = 2 * self.size > self.width
        self.mend(values, stream)

    cdef double share_of(self, int32_t bin) noexcept nogil:
        return <double>(self.size if bin else self.width - self.size) / self.width

    cdef void restart(self, int32_t *values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            values[k] = k < self.size

    cdef bint advance(self, int32_t *values) noexcept nogil:
        """The first item that can goes one column on, and those before it go back to the start."""
        cdef Py_ssize_t k, j, before = 0
        for k in range(self.width - 1):
            if values[k] and not values[k + 1]:
                for j in range(k + 1):
                    values[j] = j < before
                values[k + 1] = 1
                return True
            before += values[k]
        return False

    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil:
        cdef Py_ssize_t given_up = self.any_with(values, 1, stream)
        return Move(style, given_up, self.any_with(values, 0, stream), 1)

    cdef void make(self, int32_t *values, Move move) noexcept nogil:
        values[move.i], values[move.j] = 0, 1

    cdef bint identify(self, const int32_t *before, const int32_t *after,
                       Move *move) noexcept nogil:
        if find_changes(before, after, self.width, move) != 2:
            return False
        if after[move.i]:
            move.i, move.j = move.j, move.i
        move.style, move.amount = 0, 1
        return True

    cdef void traits(self, const int32_t *values, Move move, int64_t *traits) noexcept nogil:
        traits[0], traits[1] = 2 * move.i, 2 * move.j + 1

    cdef void cross(self, int32_t *values, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil:
        """Each item that the mate lacks may make way for one that only the mate has."""
        cdef Py_ssize_t i, j
        for i in range(self.width):
            if values[i] > mate[i] and next_unit(stream) < share:
                j = self.any_with(mate, 1, stream)
                while values[j]:
                    j = self.any_with(mate, 1, stream)
                values[i], values[j] = 0, 1

    def coordinates(self):
        """Each item has a weight, which is less where random subsets differ in more items."""
        cdef double differences = 2 * self.styles[0] / self.width
        weight = ITEM_WEIGHT / sqrt(max(differences, 1.0))
        return np.zeros(self.width, bool), np.full(self.width, weight)

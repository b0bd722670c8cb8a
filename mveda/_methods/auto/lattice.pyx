"""The space as the search sees it: value indices with their order, conditions and bans.

The model has a frequency for each cell. A cell is one value, or a stretch of a wide variable.
An inactive variable has the value 0, so that it makes no point new.
"""

from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below, next_unit

import numpy as np


cdef class Lattice:
    """`tables` is what `flatten` makes of a layout."""

    def __init__(self, tables):
        self.sizes, self.cells, self.free = tables.sizes, tables.cells, tables.free
        self.n, self.count, self.has_wide = len(tables.sizes), tables.points, tables.has_wide
        self.orders, self.first_edges = tables.orders, tables.first_edges
        self.edges, self.places = tables.edges, tables.places
        self.parents, self.sequence, self.roots = tables.parents, tables.sequence, tables.roots
        self.first_enablers, self.enablers = tables.first_enablers, tables.enablers
        self.first_conditions, self.forbid = tables.first_conditions, tables.forbid

    cdef int32_t search_cell(self, Py_ssize_t i, int32_t value) noexcept nogil:
        return last_at_most(&self.edges[self.first_edges[i]], self.cells[i], value)

    cdef double share_of(self, Py_ssize_t i, int32_t cell) noexcept nogil:
        """A cell's frequency before anything is learnt."""
        if self.orders[i] == UNORDERED or (self.orders[i] == HINTED and not is_wide(self, i)):
            return 1.0 / self.cells[i]
        cdef int64_t k = self.first_edges[i] + cell
        return self.places[k + 1] - self.places[k]

    cdef int32_t value_in(self, Py_ssize_t i, int32_t cell, Stream *stream) noexcept nogil:
        if not is_wide(self, i):
            return cell
        cdef int64_t k = self.first_edges[i] + cell
        return self.edges[k] + next_below(stream, self.edges[k + 1] - self.edges[k])

    cdef double place_of(self, Py_ssize_t i, int32_t value) noexcept nogil:
        """Where a value of an ordered variable lies on its scale."""
        cdef int64_t k = self.first_edges[i] + cell_of(self, i, value)
        cdef double part = (value - self.edges[k] + 0.5) / (self.edges[k + 1] - self.edges[k])
        return self.places[k] + part * (self.places[k + 1] - self.places[k])

    cdef int32_t value_at(self, Py_ssize_t i, double place) noexcept nogil:
        """The value at a place, or at the nearer end of the scale."""
        cdef int64_t k = self.first_edges[i]
        place = min(max(place, 0.0), 1.0)
        k += last_at_most(&self.places[k], self.cells[i], place)
        cdef int64_t width = self.edges[k + 1] - self.edges[k]
        cdef double part = (place - self.places[k]) / (self.places[k + 1] - self.places[k])
        return self.edges[k] + min(<int64_t>(part * width), width - 1)

    cdef int32_t any_value(self, Py_ssize_t i, Stream *stream) noexcept nogil:
        if self.orders[i] == UNORDERED:
            return next_below(stream, self.sizes[i])
        return self.value_at(i, next_unit(stream))

    cdef int32_t step(self, Py_ssize_t i, int32_t value, double distance) noexcept nogil:
        """Another value of an ordered variable, about a signed distance away on its scale."""
        cdef int32_t other = self.value_at(i, self.place_of(i, value) + distance)
        if other != value:
            return other
        if value == 0 or (distance > 0 and value + 1 < self.sizes[i]):
            return value + 1
        return value - 1

    cdef bint is_active(self, const int32_t *point, Py_ssize_t i) noexcept nogil:
        cdef const int64_t *enablers
        cdef int64_t c, count, parent
        for c in range(self.first_conditions[i], self.first_conditions[i + 1]):
            enablers, parent = &self.enablers[self.first_enablers[c]], self.parents[c]
            count = self.first_enablers[c + 1] - self.first_enablers[c]
            if enablers[last_at_most(enablers, count, point[parent])] != point[parent]:
                return False
            if not self.is_active(point, parent):
                return False
        return True

    cdef void clear_inactive(self, int32_t *point) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.roots, self.n):
            if not self.is_active(point, self.sequence[k]):
                point[self.sequence[k]] = 0

    cdef void draw_activated(self, int32_t *point, const int32_t *before,
                             Stream *stream) noexcept nogil:
        """Give random values to the variables that a change has activated, and clear the others."""
        cdef Py_ssize_t k, i
        for k in range(self.roots, self.n):
            i = self.sequence[k]
            if not self.is_active(point, i):
                point[i] = 0
            elif not self.is_active(before, i):
                point[i] = self.any_value(i, stream)

    cdef bint allows(self, const int32_t *point) except -1 nogil:
        if self.forbid is None:
            return True
        with gil:
            return not self.forbid(array_of(point, self.n))

    cdef bint advance(self, int32_t *point) noexcept nogil:
        """Go to the next point, as an odometer does. False after the last."""
        cdef Py_ssize_t k, i
        for k in reversed(range(self.n)):
            i = self.sequence[k]
            if point[i] + 1 < self.sizes[i] and self.is_active(point, i):
                point[i] += 1
                return True
            point[i] = 0
        return False


ctypedef fused bound_t:
    int64_t
    double


cdef inline int32_t last_at_most(const bound_t *ascending, int64_t count,
                                 double wanted) noexcept nogil:
    """The last index whose entry is at most `wanted`, or 0."""
    cdef int64_t low = 0, middle
    while count - low > 1:
        middle = (low + count) // 2
        if ascending[middle] <= wanted:
            low = middle
        else:
            count = middle
    return low


cdef object array_of(const int32_t *point, Py_ssize_t n):
    copy = bytearray(n * sizeof(int32_t))
    memcpy(<char *>copy, point, n * sizeof(int32_t))
    return np.frombuffer(copy, np.int32)

from libc.stdint cimport int32_t, int64_t, uint8_t

from mveda._engine.kernels.bindings cimport Stream


cdef enum Order:
    UNORDERED
    HINTED  # plain numbers in ascending order
    ORDERED


cdef class Lattice:
    cdef Py_ssize_t n
    cdef const int32_t[::1] sizes  # the value indices of each variable
    cdef const int32_t[::1] cells  # its entries in the model
    cdef const int32_t[::1] free  # the variables with more than one value
    cdef double count  # no fewer than the points

    # Cell c of an ordered variable i begins at entry first_edges[i] + c of these two.
    cdef const uint8_t[::1] orders
    cdef const int64_t[::1] first_edges
    cdef const int64_t[::1] edges  # its first value index
    cdef const double[::1] places  # where that lies on the variable's scale, from 0 to 1
    cdef bint has_wide  # whether any cell holds several values

    # A variable is active if all its conditions hold. Condition c does if its parent is active,
    # and has one of the values from enablers[first_enablers[c]] to those of the next condition.
    cdef const int64_t[::1] first_conditions, parents, first_enablers, enablers
    cdef const int32_t[::1] sequence  # all variables, parents before children
    cdef Py_ssize_t roots  # the first so many of them have no parent

    cdef object forbid

    cdef int32_t search_cell(self, Py_ssize_t i, int32_t value) noexcept nogil
    cdef double share_of(self, Py_ssize_t i, int32_t cell) noexcept nogil
    cdef int32_t value_in(self, Py_ssize_t i, int32_t cell, Stream *stream) noexcept nogil
    cdef double place_of(self, Py_ssize_t i, int32_t value) noexcept nogil
    cdef int32_t value_at(self, Py_ssize_t i, double place) noexcept nogil
    cdef int32_t any_value(self, Py_ssize_t i, Stream *stream) noexcept nogil
    cdef int32_t step(self, Py_ssize_t i, int32_t value, double distance) noexcept nogil
    cdef bint is_active(self, const int32_t *point, Py_ssize_t i) noexcept nogil
    cdef void clear_inactive(self, int32_t *point) noexcept nogil
    cdef void draw_activated(self, int32_t *point, const int32_t *before,
                             Stream *stream) noexcept nogil
    cdef bint allows(self, const int32_t *point) except -1 nogil
    cdef bint advance(self, int32_t *point) noexcept nogil


cdef inline bint is_wide(Lattice lattice, Py_ssize_t i) noexcept nogil:
    return lattice.cells[i] != lattice.sizes[i]


cdef inline bint is_inactive(Lattice lattice, const int32_t *point, Py_ssize_t i) noexcept nogil:
    return lattice.roots < lattice.n and not lattice.is_active(point, i)


cdef inline int32_t cell_of(Lattice lattice, Py_ssize_t i, int32_t value) noexcept nogil:
    if lattice.has_wide and is_wide(lattice, i):
        return lattice.search_cell(i, value)
    return value

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream, next_below
from mveda._engine.model cimport Model
from mveda._methods.groups.group cimport Move


cdef enum Order:
    UNORDERED
    HINTED  # plain numbers in ascending order
    ORDERED


cdef class SearchSpace:
    cdef Py_ssize_t n
    cdef const int32_t[::1] sizes  # the value indices of each variable
    cdef const int32_t[::1] bins  # its entries in the model
    cdef const int32_t[::1] free  # the variables with more than one value, unless they are fixed
    cdef const int32_t[:, ::1] fixed  # a row (variable, value) for each that is
    cdef const uint64_t[::1] weights  # of the variables in a fingerprint
    cdef double count  # no fewer than the points

    # Bin c of an ordered variable i begins at entry first_edges[i] + c of these two.
    cdef const uint8_t[::1] orders
    cdef const int64_t[::1] first_edges
    cdef const int64_t[::1] edges  # its first value index
    cdef const double[::1] places  # where that lies on the variable's scale, from 0 to 1
    cdef bint has_wide  # whether any bin holds several values
    cdef const uint8_t[::1] is_continuous  # ordered, with too many values to try each

    # A variable is active if all its conditions hold. Condition c does if its parent is active,
    # and has one of the values from enablers[first_enablers[c]] to those of the next condition.
    cdef const int64_t[::1] first_conditions, parents, first_enablers, enablers
    cdef const int32_t[::1] sequence  # all variables, parents before children
    cdef Py_ssize_t roots  # the first so many of them have no parent

    # Each column of a group counts as a variable above. A tied group allows only some combinations.
    cdef tuple groups
    cdef const size_t[::1] owners  # the address of each column's group, or 0
    cdef const uint8_t[::1] is_tied  # for each column
    cdef const int32_t[::1] tied  # the first column of each tied group

    cdef const int32_t[::1] primes  # the base of each variable's even sequence, or 0 for chance
    cdef double[::1] units  # scratch

    cdef object forbid, layout

    cdef uint64_t fingerprint(self, const int32_t *point) noexcept nogil
    cdef int32_t search_bin(self, Py_ssize_t i, int32_t value) noexcept nogil
    cdef double share_of(self, Py_ssize_t i, int32_t bin) noexcept nogil
    cdef int32_t value_in(self, Py_ssize_t i, int32_t bin, Stream *stream) noexcept nogil
    cdef double place_of(self, Py_ssize_t i, int32_t value) noexcept nogil
    cdef int32_t value_at(self, Py_ssize_t i, double place) noexcept nogil
    cdef int32_t quantile(self, Py_ssize_t i, double unit) noexcept nogil
    cdef int32_t any_value(self, Py_ssize_t i, Stream *stream) noexcept nogil
    cdef Py_ssize_t any_free(self, Stream *stream) noexcept nogil
    cdef int32_t step(self, Py_ssize_t i, int32_t value, double distance) noexcept nogil
    cdef bint is_active(self, const int32_t *point, Py_ssize_t i) noexcept nogil
    cdef bint allows(self, const int32_t *point) except -1 nogil

    # These write whole points, which are settled.
    cdef void draw(self, int32_t *point, Stream *stream) noexcept nogil
    cdef void spread(self, int32_t *point, uint64_t index, uint64_t seed, Model prior,
                     Stream *stream) noexcept nogil
    cdef void from_bins(self, int32_t *point, Stream *stream) noexcept nogil
    cdef void advance(self, int32_t *point) noexcept nogil

    # These change a point, as `assign` does. One of the last two must follow.
    cdef void redraw(self, int32_t *point, Py_ssize_t i, Stream *stream) noexcept nogil
    cdef void nudge(self, int32_t *point, Py_ssize_t i, double distance) noexcept nogil
    cdef void exchange(self, int32_t *point, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef void move(self, int32_t *point, Py_ssize_t i, double reach, Stream *stream) noexcept nogil
    cdef void make(self, int32_t *point, Py_ssize_t i, Move move) noexcept nogil
    cdef void cross(self, int32_t *point, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil
    cdef bint can_merge(self, const int32_t *point, const int32_t *before,
                        const int32_t *after) noexcept nogil
    cdef void merge(self, int32_t *point, const int32_t *before,
                    const int32_t *after) noexcept nogil
    cdef void settle(self, int32_t *point) noexcept nogil
    cdef void draw_activated(self, int32_t *point, const int32_t *before,
                             Stream *stream) noexcept nogil


cdef inline void assign(SearchSpace space, int32_t *point, Py_ssize_t i,
                        int32_t value) noexcept nogil:
    """Give a column a value. If that breaks a tied group, `settle` has the group mend it."""
    point[i] = value


cdef inline PyObject *group_at(SearchSpace space, Py_ssize_t i) noexcept nogil:
    """The `Group` of a column, or NULL. A pointer can be handed on without the GIL."""
    return <PyObject *>space.owners[i]


cdef inline bint moves_by_kind(SearchSpace space, Py_ssize_t i, Stream *stream) noexcept nogil:
    """Whether to change a column by `move`: always in a tied group, in another half the time."""
    return space.owners[i] != 0 and (space.is_tied[i] != 0 or next_below(stream, 2) == 0)


cdef inline bint is_wide(SearchSpace space, Py_ssize_t i) noexcept nogil:
    return space.bins[i] != space.sizes[i]


cdef inline bint is_inactive(SearchSpace space, const int32_t *point, Py_ssize_t i) noexcept nogil:
    return space.roots < space.n and not space.is_active(point, i)


cdef inline int32_t bin_of(SearchSpace space, Py_ssize_t i, int32_t value) noexcept nogil:
    if space.has_wide and is_wide(space, i):
        return space.search_bin(i, value)
    return value

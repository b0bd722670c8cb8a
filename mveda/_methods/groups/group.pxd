from libc.stdint cimport int32_t, int64_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream, next_unit


cdef struct Move:
    Py_ssize_t style  # the kind's own class of moves, by their shape and length
    Py_ssize_t i, j  # two of the group's columns
    int64_t amount


cdef class Metric:
    cdef readonly Py_ssize_t terms  # the gaps between two values, each with a learnt weight
    cdef Py_ssize_t words  # of a packed value

    cdef void pack(self, const double *coordinates, uint64_t *packed) noexcept nogil
    cdef void measure(self, const uint64_t *one, const uint64_t *other, double *gaps) noexcept nogil


cdef class Group:
    cdef readonly Py_ssize_t first, width  # of its columns
    cdef const int32_t[::1] sizes  # of those
    cdef readonly bint is_tied  # whether only some combinations of its columns are values
    cdef readonly bint spreads  # whether `spread` makes use of its units
    cdef readonly double count  # of its values
    cdef const double[::1] styles  # about how many moves of each style a value has
    cdef const double[::1] odds  # of each style, while nothing has been learnt
    cdef int64_t trait_count
    cdef readonly Metric metric  # or None

    # Only a tied kind needs these.
    cdef bint is_valid(self, const int32_t *values) noexcept nogil
    cdef void mend(self, int32_t *values, Stream *stream) noexcept nogil
    cdef void draw(self, int32_t *values, Stream *stream) noexcept nogil
    cdef void spread(self, int32_t *values, const double *units, Stream *stream) noexcept nogil
    cdef double share_of(self, int32_t bin) noexcept nogil
    cdef void restart(self, int32_t *values) noexcept nogil
    cdef bint advance(self, int32_t *values) noexcept nogil
    cdef void cross(self, int32_t *values, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil
    cdef bint identify(self, const int32_t *before, const int32_t *after, Move *move) noexcept nogil
    cdef void traits(self, const int32_t *values, Move move, int64_t *traits) noexcept nogil

    # Every kind needs these.
    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil
    cdef void make(self, int32_t *values, Move move) noexcept nogil
    cdef void describe(self, const int32_t *values, double *coordinates) noexcept nogil


cdef inline Py_ssize_t any_style(const double *odds, Py_ssize_t count,
                                 Stream *stream) noexcept nogil:
    cdef Py_ssize_t style
    cdef double rest = 0
    for style in range(count):
        rest += odds[style]
    rest *= next_unit(stream)
    for style in range(count - 1):
        rest -= odds[style]
        if rest < 0:
            return style
    return count - 1


cdef inline Py_ssize_t find_changes(const int32_t *before, const int32_t *after, Py_ssize_t width,
                                    Move *move) noexcept nogil:
    """Return how many columns differ. The first and the last of them become the move's."""
    cdef Py_ssize_t k, changes = 0
    for k in range(width):
        if before[k] != after[k]:
            move.i, move.j = move.i if changes else k, k
            changes += 1
    return changes

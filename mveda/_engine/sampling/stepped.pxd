cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Groups, Key, Level, Stream
from mveda._engine.model cimport Model
from mveda._engine.rows cimport Rows

# So many steps fit in 16 bits, and add at most 1/8 to the rounding of an edge.
cdef enum:
    MOST_SHIFTS = 16384


@cython.final
cdef class SteppedModel(Model):
    cdef double step
    cdef list memory  # of all pointers
    cdef Groups groups
    cdef int32_t *wide  # the variables that have no part in the levels
    cdef Py_ssize_t wide_count
    cdef int32_t *flagged  # the variables that a kernel leaves to be dealt with one by one

    # A packed point has a byte for each lane of the groups, and then an int32 for each wide
    # variable. It takes `stride` bytes.
    cdef Py_ssize_t stride

    # With few variables, opening a stream is most of a draw. So `sharing` draws in a row, a power
    # of two, take their random bits from one. These are the bits of the latest.
    cdef uint64_t sharing, noise_address
    cdef Key noise_key
    cdef uint8_t *noise

    cdef void pack(self, const int32_t *values, uint8_t *point) noexcept nogil
    cdef void unpack(self, const uint8_t *point, Rows out) noexcept nogil
    cdef void draw_pair(self, const Key *key, uint64_t draw, uint8_t *first,
                        uint8_t *second) noexcept nogil
    cdef void shift(self, const uint8_t *winner, const uint8_t *loser) noexcept nogil

    cdef void fill_noise(self, const Key *key, uint64_t draw) noexcept nogil
    cdef void decide(self, Py_ssize_t i, const uint8_t *noise, Stream stream, uint8_t *first,
                     uint8_t *second) noexcept nogil
    cdef void draw_wide(self, Stream stream, int32_t *first, int32_t *second) noexcept nogil
    cdef void shift_wide(self, const int32_t *winner, const int32_t *loser) noexcept nogil
    cdef void restrict_one(self, Py_ssize_t i) noexcept nogil
    cdef void anchor_all(self) noexcept nogil

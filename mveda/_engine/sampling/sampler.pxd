from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mveda._engine.sampling.block cimport Block
from mveda._engine.kernels.bindings cimport Key
from mveda._engine.model cimport Model
from mveda._engine.sampling.settled cimport Settled


# A variable with at most 256 values, drawn by the vector kernel.
cdef struct Narrow:
    uint8_t *packed
    int32_t variable
    int32_t cells


cdef class Sampler:
    cdef Model model
    cdef Key key
    cdef int rows
    cdef double seconds_per_point
    cdef int64_t[::1] uppers

    cdef const uint8_t[::1] bits
    cdef const int64_t[::1] first_cells
    cdef int64_t[::1] cuts
    cdef int32_t[::1] aliases, stack
    cdef uint8_t[::1] packed

    # The variables by their present method.
    cdef Narrow *narrow
    cdef int32_t[::1] wide
    cdef Py_ssize_t narrow_count, wide_count
    cdef Settled settled

    cdef void prepare(self) noexcept nogil
    cdef void draw_block(self, const Block *block, uint64_t draw, int64_t index) noexcept nogil
    cdef void count_block(self, const Block *block, uint64_t draw, int64_t index, bint is_drawn,
                          const uint8_t *flags, uint32_t *counts, uint8_t *marks) noexcept nogil
    cdef void draw_unsettled(self, const Block *block, uint64_t draw, int64_t index) noexcept nogil

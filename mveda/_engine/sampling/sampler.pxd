from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mveda._engine.kernels.bindings cimport Key, Lanes, Stream
from mveda._engine.model cimport Model
from mveda._engine.sampling.block cimport Block
from mveda._engine.sampling.settled cimport Settled

# Up to this size, an alias table takes longer to build than it saves.
cdef enum:
    SMALL_POPULATION = 512


# A variable with at most 256 values, drawn by a vector kernel.
cdef struct Narrow:
    uint8_t *packed  # running sums in a small population, or else an alias table
    int32_t variable
    int16_t size
    uint8_t bits  # the table has 2^bits cells


# A variable with two values, which is 1 where a uniform number reaches the cut.
cdef struct Binary:
    double remainder  # of the cut times 65536, after its two bytes
    int32_t variable
    int8_t high_cut, low_cut


cdef class Sampler:
    cdef Model model
    cdef Key key
    cdef int rows  # of a block
    cdef Py_ssize_t size  # of the population
    cdef int stream_version  # an earlier one only while a stored generation is still open
    cdef bint is_small  # so few points share the tables that quick ones to build are best
    cdef double seconds_per_point
    cdef list memory  # of all that follows
    cdef int64_t *uppers  # see block.pxd

    # The tables of all variables, end to end.
    cdef uint8_t *bits
    cdef int64_t *first_cells
    cdef int64_t *cuts
    cdef int32_t *aliases
    cdef int32_t *stack
    cdef uint8_t *packed
    cdef uint32_t *packed_wide
    cdef double *sums  # the running sums of the searched rows

    # The variables by their present method.
    cdef Narrow *narrow
    cdef Binary *binary
    cdef int32_t *wide
    cdef Py_ssize_t narrow_count, binary_count, wide_count
    cdef Settled settled

    cdef void prepare(self) noexcept nogil
    cdef void prepare_tables(self) noexcept nogil
    cdef void prepare_searches(self) noexcept nogil
    cdef void draw_block(self, const Block *block, uint64_t draw, int64_t index,
                         uint64_t *planes) noexcept nogil
    cdef void count_block(self, const Block *block, const uint64_t *planes, uint64_t draw,
                          int64_t index, bint is_drawn, const uint8_t *flags, uint32_t *counts,
                          uint8_t *marks) noexcept nogil
    cdef void draw_unsettled(self, const Block *block, uint64_t draw, int64_t index,
                             uint64_t *planes) noexcept nogil
    cdef void draw_binary(self, const Block *block, Lanes *lanes, Stream *stream, uint64_t *words,
                          uint64_t *planes) noexcept nogil
    cdef void settle_ties(self, const Narrow *narrow, uint64_t *ties, const uint8_t *noise,
                          int rows, uint8_t *column, Stream *stream) noexcept nogil
    cdef void count_planes(self, const uint64_t *planes, const uint8_t *flags, int picks,
                           uint32_t *counts) noexcept nogil
    cdef void count_columns(self, const Block *block, const uint8_t *flags, int picks,
                            uint32_t *counts) noexcept nogil

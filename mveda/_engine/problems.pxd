from libc.stdint cimport int32_t, uint8_t

from mveda._engine.sampling.block cimport Block


cdef class CostFunction:
    cdef bint takes_blocks, thread_safe
    cdef double seconds_per_point  # a rough figure for a block, to choose the number of threads
    cdef bint has_raised
    cdef list errors  # each with its point. They are kept until `raise_error`

    cdef int raise_error(self, blame) except -1
    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil
    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil
    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil

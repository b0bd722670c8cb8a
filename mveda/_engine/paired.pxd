from libc.stdint cimport int32_t, uint8_t, uint64_t

from mveda._engine.sampling.stepped cimport SteppedModel
from mveda._engine.strategy cimport Strategy


cdef class Paired(Strategy):
    cdef SteppedModel rows
    cdef list memory
    cdef uint8_t *points  # the packed pair, and a spare one after it
    cdef int32_t *values  # of the pair, for a function that takes no bytes
    cdef uint64_t coins, coins_address  # the bits that break the ties of 64 iterations

    cdef uint8_t *point_at(self, Py_ssize_t row) noexcept nogil
    cdef int winner(self) noexcept nogil

from libc.stdint cimport int32_t, uint8_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tuning cimport Tuning
from mveda._methods.groups.group cimport Group, Move


cdef class GroupMoves:
    cdef SearchSpace space
    cdef Tuning tuning
    cdef Group group
    cdef double[::1] merits  # of each style
    cdef double[::1] breadths, odds  # what its number of moves counts for, and its chance
    cdef uint8_t[::1] priorities  # of each trait, or of those that share a remainder
    cdef double reach  # of a step

    cdef void write(self, int32_t *point, Stream *stream) noexcept nogil
    cdef double priority(self, const int32_t *values, Move move) noexcept nogil
    cdef bint identify(self, const int32_t *base, const int32_t *point, Move *move) noexcept nogil
    cdef void rate(self, const int32_t *base, const int32_t *point, bint is_better,
                   double merit) noexcept nogil
    cdef void adapt_reach(self, Move move, bint is_better) noexcept nogil
    cdef void weigh(self, Py_ssize_t style) noexcept nogil

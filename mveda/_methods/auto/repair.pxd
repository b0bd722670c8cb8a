from libc.stdint cimport int32_t, int64_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tabu cimport Tabu


cdef class Repair:
    cdef SearchSpace space
    cdef Tabu tabu
    cdef int32_t[:, ::1] anchors  # allowed points: the very first, the best, and the latest
    cdef int64_t noted
    cdef int32_t[::1] walker
    cdef int32_t[::1] odometer
    cdef uint64_t lap_start  # the odometer's fingerprint when it last found a point
    cdef int64_t misses  # the calls of `mend` since then
    cdef bint is_exhausted

    cdef void note(self, const int32_t *point, bint is_best) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef bint has_given_up(self) noexcept nogil
    cdef bint mend(self, int32_t *point, Stream *stream) except -1 nogil
    cdef bint roam(self, int32_t *point, Stream *stream) except -1 nogil
    cdef const int32_t *anchor(self, Stream *stream) noexcept nogil
    cdef bint search_nearby(self, int32_t *point, Stream *stream) except -1 nogil
    cdef bint search_at_random(self, int32_t *point, Stream *stream) except -1 nogil
    cdef bint search_in_order(self, int32_t *point) except -1 nogil
    cdef void vary(self, int32_t *point, const int32_t *parent, Stream *stream) noexcept nogil

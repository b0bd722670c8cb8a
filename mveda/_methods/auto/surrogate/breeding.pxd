from libc.stdint cimport int32_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tuning cimport Tuning


cdef class Breeder:
    cdef Context context
    cdef SearchSpace space
    cdef Tuning tuning
    cdef const int32_t[:, ::1] known  # the best first
    cdef const int32_t[::1] variables  # those that may change
    cdef const double[::1] scales  # of each variable's steps, or None for the whole space
    cdef double radius  # of the trust region, in those
    cdef set tried  # the fingerprints of all candidates so far
    cdef const int32_t[:, ::1] ridge  # the parents, if many results tie for the best
    cdef double[::1] trials  # of each bin

    cdef int follow_ridge(self, const int32_t[:, ::1] points, Py_ssize_t tied) except -1
    cdef void try_rare_value(self, int32_t *point, const int32_t *parent,
                             Stream *stream) noexcept nogil
    cdef breed(self, Py_ssize_t count, const int32_t[:, ::1] elite, Stream *stream)
    cdef void vary(self, int32_t *point, const int32_t *parent, Stream *stream) noexcept nogil
    cdef const int32_t *good_point(self, Stream *stream) noexcept nogil
    cdef int32_t frequent_value(self, Py_ssize_t i, Stream *stream) noexcept nogil
    cdef void shift(self, int32_t *point, Py_ssize_t i, double distance,
                    Stream *stream) noexcept nogil

from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tuning cimport Tuning


cdef struct Change:
    int64_t variable, before, after

cdef struct Move:
    Change first, second  # which may be the same
    int64_t is_better  # than its base, or else as good
    int64_t life  # the evaluations until it is forgotten


cdef class Mergers:
    cdef SearchSpace space
    cdef Py_ssize_t count
    cdef Tuning tuning
    cdef int64_t[:, ::1] rows
    cdef Move *moves  # in those
    cdef int32_t[:, :, ::1] ends  # each one's base and result, as a group's move may be long
    cdef Py_ssize_t due, made  # the mergers still to propose, and those proposed, since `plan`
    cdef Py_ssize_t better, equal  # how many of the moves fit the base
    cdef double size  # the moves without effect that a merger takes, on average

    cdef void age(self, Py_ssize_t evaluations) noexcept nogil
    cdef void add(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                  bint is_better, int64_t life) noexcept nogil
    cdef void judge(self, const int32_t *point, const int32_t *base, bint is_good,
                    int64_t life) noexcept nogil
    cdef bint can_make(self, const int32_t *point, Py_ssize_t k) noexcept nogil
    cdef void plan(self, const int32_t *base, Py_ssize_t size) noexcept nogil
    cdef void write(self, int32_t *point, const int32_t *base, Stream *stream) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.outcome cimport Outcome
from mveda._methods.auto.lattice cimport Lattice
from mveda._methods.auto.mergers cimport Mergers
from mveda._methods.auto.moves cimport Moves


cdef enum:
    RECENT = 64

# A point of a generation, and how it differs from the base that it was proposed from.
cdef struct Trial:
    const int32_t *point
    Outcome outcome
    int origin  # that base's place in `bases`
    Py_ssize_t changes  # counted up to a few past two
    Py_ssize_t variables[2]  # the first two that it changes


cdef class Walk:
    cdef Lattice lattice
    cdef Moves moves
    cdef Mergers mergers

    # A ring of the points that the walk has stood at, by which it can judge late results.
    cdef int32_t[:, ::1] bases
    cdef double[:, ::1] base_outcomes
    cdef int latest
    cdef int32_t *base  # the latest
    cdef Outcome outcome  # of the latest

    cdef Outcome recent[RECENT]  # a ring
    cdef int64_t recent_count
    cdef uint8_t[::1] room  # for the trials of a generation

    cdef bint may_leap  # not under noise, where one value of the base proves nothing
    cdef bint has_leapt  # to a base that has no outcome yet
    cdef int32_t[::1] landing

    cdef void stand_at(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef void offer(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef int earlier(self, int age) noexcept nogil
    cdef Outcome outcome_at(self, int origin) noexcept nogil
    cdef void trace(self, Trial *trial, int depth) noexcept nogil
    cdef Trial *rank(self, const int32_t *points, const double *costs, const double *violations,
                     Py_ssize_t count) noexcept nogil
    cdef int learn(self, const int32_t *points, const double *costs, const double *violations,
                   Py_ssize_t count, int64_t pending, double heat, Stream *stream) except -1 nogil
    cdef Py_ssize_t review(self, Trial *trials, Py_ssize_t count, int depth) noexcept nogil
    cdef void keep_for_mergers(self, const Trial *trial, int64_t life) noexcept nogil
    cdef int leap(self, const Trial *trials, Py_ssize_t count) except -1 nogil
    cdef void rate(self, const Trial *trials, Py_ssize_t count, int origin) noexcept nogil
    cdef void remember(self, Outcome outcome) noexcept nogil
    cdef double standing(self, Outcome outcome, Outcome floor, double luck) noexcept nogil
    cdef void go(self, const Trial *trial) noexcept nogil
    cdef void leave(self, const Trial *trial, const int32_t *base, Outcome outcome) noexcept nogil

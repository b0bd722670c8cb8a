from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.memory cimport Memory
from mveda._engine.model cimport Model
from mveda._engine.outcome cimport Outcome


cdef enum:
    RECENT = 64

# A point of a generation, and how it differs from the base.
cdef struct Trial:
    const int32_t *point
    Outcome outcome
    Py_ssize_t changes
    Py_ssize_t variables[2]  # the first two that it changes


cdef class Walk:
    cdef Model model
    cdef Memory memory

    # Proposals are neighbours of the base. That is the anchor, whose outcome is known, or else a
    # merger of the anchor and further moves, which the next generation evaluates.
    cdef int32_t[::1] base, anchor
    cdef Outcome outcome

    # For each value, laid out like the model.
    cdef const int32_t[::1] variable_of
    cdef uint8_t[::1] paces, credits
    cdef int64_t cursor, stride

    cdef double successes[2]  # how often single moves, and larger ones, have lately improved
    cdef Outcome recent[RECENT]  # a ring
    cdef int64_t recent_count

    cdef void stand_at(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef void offer(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef void set_paces(self, Model learnt, Stream *stream) noexcept nogil
    cdef bint is_merged(self) noexcept nogil
    cdef int64_t next_move(self) noexcept nogil
    cdef Py_ssize_t partner(self, Py_ssize_t i, int32_t value, Stream *stream) noexcept nogil
    cdef uint64_t step(self, int32_t *point, uint64_t name, Stream *stream) noexcept nogil
    cdef void learn(self, Trial *trials, Py_ssize_t count, double heat,
                    Stream *stream) noexcept nogil
    cdef void rate(self, const Trial *trials, Py_ssize_t count, Outcome before) noexcept nogil
    cdef bint dares(self, Outcome worse, double heat, Stream *stream) noexcept nogil
    cdef void take(self, const Trial *trials, Py_ssize_t count) noexcept nogil

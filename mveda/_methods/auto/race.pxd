from libc.stdint cimport int32_t, int64_t, uint64_t

from mveda._engine.outcome cimport Outcome
from mveda._engine.record cimport Record
from mveda._methods.auto.memory cimport Memory


# Each contender has a lane, by where it comes from.
cdef enum:
    LEADER  # the recommended point
    MODE  # the most likely point under the frequencies, or the surrogate's favourite
    START  # x0
    WALKED_MODE  # the most likely point after the walk
    NOMINEES  # the remaining lanes, for the points with the best values
    LANE_COUNT = 8

# A tally: how many values a point had, their sum, and the sum of its violations.
# From HELD_OUT on, the same three follow for the values that take no part in any choice,
# and last the sum of their squared distances from their mean.
cdef enum:
    COUNT
    COSTS
    VIOLATIONS
    HELD_OUT
    SQUARES = 2 * HELD_OUT
    TALLY

# Why the leader leads.
cdef enum Basis:
    BY_MEAN
    AS_MODE
    BY_RACE


cdef class Race:
    cdef Memory memory
    cdef Record record
    cdef Basis basis
    cdef int32_t[:, ::1] points
    cdef uint64_t fingerprints[LANE_COUNT]
    cdef double[:, ::1] tallies  # a count of -1 marks an empty lane

    cdef bint holds(self, int lane, uint64_t fingerprint) noexcept nogil
    cdef void enter(self, int lane, const int32_t *point) noexcept nogil
    cdef void nominate(self, const int32_t *point, uint64_t fingerprint,
                       Outcome outcome) noexcept nogil
    cdef bint holds_out(self, const int32_t *point) noexcept nogil
    cdef int note(self, const int32_t *point, Outcome outcome, bint may_nominate) except -1 nogil
    cdef void announce(self) noexcept nogil
    cdef void qualify(self) noexcept nogil
    cdef int rank(self, int *lanes) noexcept nogil
    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, int64_t turn,
                            double progress) noexcept nogil
    cdef void decide(self, double least_count) noexcept nogil

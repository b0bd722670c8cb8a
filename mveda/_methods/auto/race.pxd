from libc.stdint cimport int32_t, uint64_t

from mveda._engine.record cimport Record
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.phase cimport Phase
from mveda._methods.auto.ranks cimport Rank


# Each contender has a lane, by where it comes from.
cdef enum:
    LEADER  # the recommended point
    FAVOURITE  # of the sampling or the surrogate
    START  # x0
    WALKED_MODE  # the most likely point after the walk
    NOMINEES  # the remaining lanes, for the points with the best values
    LANE_COUNT = 8

cdef struct Sums:
    double count, costs, violations

# The values that one point has had.
cdef struct Tally:
    Sums used  # a count of -1 marks an empty lane
    Sums held_out  # from all choices
    double squares  # of the distances of those from their mean

# Why the leader leads.
cdef enum Basis:
    BY_MEAN
    AS_FAVOURITE
    BY_RACE


cdef class Race(Phase):
    cdef Memory memory
    cdef Record record
    cdef Basis basis
    cdef int32_t[:, ::1] points
    cdef uint64_t fingerprints[LANE_COUNT]
    cdef double[:, ::1] rows
    cdef Tally *tallies  # in those

    cdef bint holds(self, int lane, uint64_t fingerprint) noexcept nogil
    cdef void enter(self, int lane, const int32_t *point) noexcept nogil
    cdef bint write_contender(self, int lane, int32_t *point) noexcept nogil
    cdef void nominate(self, const int32_t *point, uint64_t fingerprint, Rank mean) noexcept nogil
    cdef bint holds_out(self, const int32_t *point) noexcept nogil
    cdef int count(self, const int32_t *point, Rank rank) except -1 nogil
    cdef void promote_favourite(self) noexcept nogil
    cdef void announce(self) noexcept nogil
    cdef void qualify(self) noexcept nogil
    cdef int order(self, int *lanes) noexcept nogil
    cdef void decide(self, double least_count) noexcept nogil

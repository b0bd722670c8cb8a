from libc.stdint cimport int32_t, int64_t

from mveda._engine.averaging cimport Averager
from mveda._engine.record cimport Record
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.search_space cimport SearchSpace


# The places in `marks`.
cdef enum:
    BEST  # by its means
    LEADER  # x
    NOMINEE  # the point that is being checked, in order to become x
    SHORTLIST  # the contenders of a race, from here on
    MOST_CONTENDERS = 16


cdef class Means:
    cdef Averager averager
    cdef SearchSpace space
    cdef Record record
    cdef Memory memory  # its notes are the tallies
    cdef int32_t[:, ::1] points  # of its entries
    cdef Py_ssize_t capacity
    cdef int64_t[::1] marks  # entries that are never forgotten, or -1
    cdef bint is_best_stale  # its means have changed, and another point may be better
    cdef double runner_up  # no other feasible point has a lower mean cost

    # What all replicates together show of the noise.
    cdef double[::1] squares  # of the distances from a point's mean, for each objective
    cdef int64_t failures  # of all evaluations
    cdef int64_t retries, relapses  # evaluations of points that had a value, and the failed ones

    cdef double *tally(self, Py_ssize_t entry) noexcept nogil
    cdef Py_ssize_t find(self, const int32_t *point) noexcept nogil
    cdef Py_ssize_t enter(self, const int32_t *point) except -1 nogil
    cdef Py_ssize_t add(self, const int32_t *point, const double *values,
                        int64_t number) except -1 nogil
    cdef double deviation(self, Py_ssize_t objective) noexcept nogil
    cdef int compare_standing(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil
    cdef bint precedes(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil
    cdef bint strike_if_forbidden(self, Py_ssize_t entry) except -1 nogil
    cdef void note_rival(self, Py_ssize_t entry) noexcept nogil
    cdef int update_best(self, Py_ssize_t entry, int64_t number) except -1 nogil
    cdef void report(self, Py_ssize_t entry, const double *tally, int64_t counted_after,
                     int64_t number) noexcept nogil
    cdef void report_best(self, int64_t number) noexcept nogil

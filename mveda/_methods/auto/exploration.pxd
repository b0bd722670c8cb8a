from libc.stdint cimport int32_t, int64_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.model cimport Model
from mveda._methods.auto.plan cimport Plan
from mveda._methods.auto.ranks cimport Rank
from mveda._methods.auto.repair cimport Repair
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tabu cimport Tabu
from mveda._methods.auto.tuning cimport Tuning


cdef class Exploration:
    cdef SearchSpace space
    cdef Tabu tabu
    cdef Repair repair
    cdef Plan plan
    cdef Tuning tuning
    cdef uint64_t seed
    cdef int64_t drawn  # from the space's even sequence
    cdef double patience  # the values after which a region counts as used up
    cdef double most_stalled  # the share of points that explore then
    cdef double most_wide  # and the share that does at first, for the number of variables alone

    cdef Rank best
    cdef int64_t results, ties  # the latter with the best, beside itself
    cdef int64_t observed  # how many of the plan's `observed` results have come
    cdef int32_t[::1] landmark  # the best point, as it was when it last moved far
    cdef double since_gain, since_move  # the search's own values since the best improved, and moved

    cdef void note(self, const int32_t *point, Rank rank) noexcept nogil
    cdef bint is_far(self, const int32_t *point) noexcept nogil
    cdef double stall(self, double values) noexcept nogil
    cdef double share(self, int64_t spent) noexcept nogil
    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, Model prior,
                            Stream *stream) except -1 nogil

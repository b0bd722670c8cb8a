from libc.stdint cimport int32_t

from mveda._methods.auto.ranks cimport Rank


cdef class Dataset:
    cdef Py_ssize_t n, count
    cdef int32_t[:, ::1] points  # oldest first
    cdef double[:, ::1] ranks  # a cost and a violation, and then the costs of several objectives
    cdef double[:, ::1] values  # as `Averager` has them, if there are aims or required outputs
    cdef int32_t[::1] order  # the entries from best to worst
    cdef double[::1] repeats  # the evaluations behind each rank

    cdef int add(self, const int32_t *point, Rank rank, const double *costs,
                 const double *values) except -1 nogil
    cdef void remove(self, Py_ssize_t entry) noexcept nogil
    cdef void insert(self, const int32_t *point, Rank rank, const double *costs) noexcept nogil
    cdef Py_ssize_t count_better(self, const int32_t[::1] entries, Rank rank) noexcept
    cdef Rank rank_of(self, Py_ssize_t entry) noexcept nogil

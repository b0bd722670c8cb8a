from libc.stdint cimport int64_t

from mveda._methods.auto.ranks cimport Rank


cdef class Recent:
    cdef double[:, ::1] ranks  # a ring
    cdef int64_t count

    cdef void add(self, Rank rank) noexcept nogil
    cdef double standing(self, Rank rank, Rank floor, double luck) noexcept nogil

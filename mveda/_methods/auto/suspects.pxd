from libc.stdint cimport int64_t

from mveda._methods.auto.means cimport Means


cdef class Suspects:
    cdef Means means
    cdef const int64_t[::1] starts  # of each variable's bins
    cdef double[::1] values, failures  # of the evaluations in each bin
    cdef double all_values, all_failures

    cdef void count(self) noexcept nogil
    cdef bint includes(self, Py_ssize_t entry) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t


cdef class Recipes:
    cdef Py_ssize_t parts, most
    cdef int64_t total
    cdef const int64_t[::1] highs
    cdef const uint8_t[::1] is_optional

    # By the first of the remaining parts, and by the slots that are left for optional ones.
    cdef int64_t[:, ::1] capacities  # the largest sum that those parts can have, up to `total`
    cdef int64_t[:, ::1] floors  # the least that the earlier parts can leave them, up to that
    cdef double[:, :, ::1] below, above  # their ways to have a sum below each edge, and the others
    cdef int32_t[:, ::1] exponents  # of the powers of two by which those ways have been divided

    cdef void tabulate(self, Py_ssize_t part, Py_ssize_t slots) noexcept nogil
    cdef double ways(self, Py_ssize_t part, Py_ssize_t slots, int64_t low,
                     int64_t high) noexcept nogil
    cdef int weigh(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest,
                   double *weights) noexcept nogil
    cdef double count(self) noexcept nogil
    cdef int64_t least_share(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest) noexcept nogil
    cdef int64_t quantile(self, Py_ssize_t part, Py_ssize_t slots, int64_t rest,
                          double unit) noexcept nogil

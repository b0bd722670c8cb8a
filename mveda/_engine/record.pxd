from libc.stdint cimport int32_t, int64_t


cdef class Record:
    cdef readonly int64_t nfev, found_at
    cdef readonly double cost, violation
    cdef bint is_tentative  # under noise, too few values stand behind the cost to stop at it
    cdef int32_t[::1] point
    cdef double[:, ::1] steps
    cdef Py_ssize_t step_count

    cdef Py_ssize_t note(self, const double *costs, const double *violations,
                         Py_ssize_t count) noexcept nogil
    cdef void set_best(self, double cost, double violation, int64_t found_at,
                       int64_t evaluation) noexcept nogil
    cdef void thin(self) noexcept nogil

from mveda._engine.averaging cimport Averager


cdef class Units:
    cdef Averager averager
    cdef double[:, ::1] samples  # a row for each required output, and a last for the constraints
    cdef Py_ssize_t count  # of the samples
    cdef double[::1] spreads  # 0 while unknown
    cdef Py_ssize_t reference  # the first to be violated, or -1

    cdef bint is_learning(self) noexcept nogil
    cdef void note(self, const double *values) noexcept nogil
    cdef double excess(self, const double *values, Py_ssize_t j) noexcept nogil
    cdef double violation(self, const double *values) noexcept nogil

from libc.stdint cimport int32_t, int64_t


cdef void restrict_row(double *row, Py_ssize_t size, double margin) noexcept nogil
cdef int32_t scan_row(const double *row, Py_ssize_t size, double unit) noexcept nogil


cdef class Model:
    cdef readonly Py_ssize_t n
    cdef readonly double margin
    cdef int32_t largest_size
    cdef const int32_t[::1] sizes
    cdef const int64_t[::1] starts  # where each row begins in `frequencies`
    cdef double[::1] frequencies

    cdef void read_into(self, double *rows) noexcept nogil
    cdef void write_from(self, const double *rows) noexcept nogil
    cdef void restrict(self) noexcept nogil

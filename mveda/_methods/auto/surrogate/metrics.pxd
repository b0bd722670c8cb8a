from libc.stdint cimport int64_t


cdef class Metrics:
    cdef list metrics
    cdef const size_t[::1] addresses  # of those
    cdef const int64_t[::1] widths  # the coordinates of each
    cdef Py_ssize_t width, terms, words  # of all

    cdef void pack(self, const double *coordinates, double *packed) noexcept nogil
    cdef void measure(self, const double *one, const double *other, double *gaps) noexcept nogil

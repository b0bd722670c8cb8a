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

    cdef double frequency(self, Py_ssize_t i, Py_ssize_t value) noexcept nogil
    cdef void read_into(self, double *rows) noexcept nogil
    cdef void write_from(self, const double *rows) noexcept nogil
    cdef void restrict(self) noexcept nogil


cdef inline void restrict_values(double *row, Py_ssize_t size, double margin) noexcept nogil:
    """Equation (1): clamp to [a, b], then rescale each share above a so that the sum is 1."""
    if size == 1:
        row[0] = 1
        return
    cdef double lower = margin / (size - 1), upper = 1 - margin
    cdef double room = max(1 - lower * size, 0.0), total = 0
    cdef Py_ssize_t j
    for j in range(size):
        row[j] = max(min(row[j], upper), lower) - lower
        total += row[j]
    if total == 0:
        make_uniform(row, size)
        return
    for j in range(size):
        # Only rounding can pass the upper border.
        row[j] = min(row[j] / total * room + lower, upper)


cdef inline void make_uniform(double *row, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        row[j] = 1.0 / size

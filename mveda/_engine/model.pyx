"""The frequency matrix, and the paper's restriction of it."""

from libc.string cimport memcpy

import numpy as np


cdef void restrict_row(double *row, Py_ssize_t size, double margin) noexcept nogil:
    # Given a constant, the compiler works on all of a short row at once.
    if size == 8:
        restrict_values(row, 8, margin)
    elif size == 4:
        restrict_values(row, 4, margin)
    elif size == 2:
        restrict_values(row, 2, margin)
    else:
        restrict_values(row, size, margin)


cdef int32_t scan_row(const double *row, Py_ssize_t size, double unit) noexcept nogil:
    """The first value whose running sum exceeds `unit`, or else the last possible value."""
    cdef double total = 0, eight
    cdef int32_t value = 0
    # Sums of eight do not wait for each other, as the terms of a running sum do.
    while value + 8 < size:
        eight = sum_of_four(row + value) + sum_of_four(row + value + 4)
        if unit < total + eight:
            break
        total += eight
        value += 8
    for value in range(value, size):
        total += row[value]
        if unit < total:
            return value
    while value and row[value] == 0:
        value -= 1
    return value


cdef inline double sum_of_four(const double *terms) noexcept nogil:
    return (terms[0] + terms[1]) + (terms[2] + terms[3])


cdef class Model:
    """One row of frequencies per variable, end to end, so that memory follows the sum of sizes."""

    def __init__(self, sizes, double margin):
        self.sizes = np.array(sizes, np.int32)
        self.n = self.sizes.shape[0]
        self.margin = margin
        cdef int64_t[::1] starts = np.empty(self.n, np.int64)
        cdef Py_ssize_t i, total = 0
        for i in range(self.n):
            starts[i] = total
            total += self.sizes[i]
            self.largest_size = max(self.largest_size, self.sizes[i])
        self.starts, self.frequencies = starts, np.empty(total)
        for i in range(self.n):
            make_uniform(&self.frequencies[starts[i]], self.sizes[i])

    def read(self):
        """Return a copy of the rows, end to end."""
        rows = np.empty(self.frequencies.shape[0])
        cdef double[::1] view = rows
        self.read_into(&view[0])
        return rows

    cdef double frequency(self, Py_ssize_t i, Py_ssize_t value) noexcept nogil:
        return self.frequencies[self.starts[i] + value]

    cdef void read_into(self, double *rows) noexcept nogil:
        memcpy(rows, &self.frequencies[0], self.frequencies.shape[0] * sizeof(double))

    cdef void write_from(self, const double *rows) noexcept nogil:
        memcpy(&self.frequencies[0], rows, self.frequencies.shape[0] * sizeof(double))

    def write(self, frequencies):
        """Replace the rows, given end to end."""
        np.asarray(self.frequencies)[:] = frequencies

    def state(self):
        return {"frequencies": self.read()}

    def restore(self, saved):
        self.write(saved.frequencies("frequencies"))

    cdef void restrict(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            restrict_row(&self.frequencies[self.starts[i]], self.sizes[i], self.margin)

from libc.stdint cimport uint8_t


cdef extern from "algebra.h" nogil:
    enum: BLOCK

    void subtract_products(double *totals, const double *factors, Py_ssize_t stride,
                           const double *columns, Py_ssize_t count)
    void sum_gaps(const double *row, const double *queries, const double *weights,
                  const uint8_t *is_distance, Py_ssize_t terms, double *out)
    void add_gaps(const double *row, const double *queries, const double *factors,
                  const uint8_t *is_distance, Py_ssize_t terms, double *sums)


cdef class Process:
    cdef Py_ssize_t terms
    cdef const uint8_t[::1] is_distance  # of each term
    cdef Py_ssize_t known, count  # the rows with scores, and those with pending points as well
    cdef double[:, ::1] coordinates  # a row for each point
    cdef double[::1] scores  # of the known rows

    cdef double[::1] logs  # of each term's relative weight, and last of the noise
    cdef double[::1] units  # what a relative weight of 1 stands for
    cdef double[::1] weights
    cdef double noise  # a variance, as a share of the signal's

    cdef double[:, ::1] factor  # L, where L Lᵀ = K + noise I
    cdef double[::1] whitened  # L⁻¹ (scores - mean)
    cdef double mean, variance  # of the signal

    # The block of points in hand.
    cdef double[:, ::1] queries  # their coordinates, a column for each
    cdef double[:, ::1] columns  # their covariances with the rows, and later L⁻¹ times those
    cdef double means[BLOCK]
    cdef double shares[BLOCK]  # of the signal's variance that the rows leave unexplained

    # For `fit`.
    cdef double[:, :, ::1] inverse  # L⁻¹, in blocks of columns
    cdef double[:, ::1] sums  # of the gradient, for each term and lane
    cdef double[::1] solved, gradient, steps

    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void load_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef void covariances(self, const double *row, const double *queries,
                          double *out) noexcept nogil
    cdef void factorise(self, Py_ssize_t count) noexcept nogil
    cdef void predict(self, double *columns) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void fit(self, int iterations) noexcept nogil

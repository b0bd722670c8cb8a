from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mveda._engine.rows cimport Rows
from mveda._engine.sampling.population cimport Population
from mveda._engine.sampling.small cimport SmallPopulation
from mveda._engine.strategy cimport Strategy


cdef class Generational(Strategy):
    cdef Py_ssize_t selection_size
    cdef uint64_t open_draw
    cdef bint is_prepared
    cdef int threads, stream_version  # an earlier version only while a stored generation is open

    # One of these is the population, and the other is None.
    cdef Population in_columns
    cdef SmallPopulation in_rows

    # The first `told_count` points were told, and are stored. The population has the others.
    cdef object told
    cdef Rows told_rows
    cdef Py_ssize_t told_count

    cdef uint8_t[::1] flags
    cdef double[::1] scratch
    cdef uint32_t[::1] counts
    cdef Py_ssize_t counted  # the points that a begun update has counted, or -1
    cdef double next_cutoff

    cdef void learn(self, double *frequencies, const uint32_t *counts,
                    Py_ssize_t length) noexcept nogil
    cdef void seek(self, uint64_t draw, bint is_counted) noexcept nogil
    cdef void select(self) noexcept nogil
    cdef int lay_out(self, int stream_version) except -1
    cdef bint update_in_columns(self, double deadline) noexcept nogil
    cdef void update_in_rows(self) noexcept nogil
    cdef int reserve(self, Py_ssize_t count) except -1

from libc.stdint cimport int32_t, int64_t, uint8_t

from mveda._methods.auto.dataset cimport Dataset
from mveda._methods.auto.lattice cimport Lattice
from mveda._methods.auto.process cimport Process


cdef class Surrogate:
    cdef Lattice lattice
    cdef Dataset dataset
    cdef Process process

    # A term of the process measures one variable: whether two values differ, or how far.
    cdef const int32_t[::1] variable_of
    cdef const uint8_t[::1] is_distance

    cdef int64_t unfitted  # the outcomes that have come since the process's weights were fitted
    cdef int32_t[::1] entries  # of the dataset, for each known row of the process
    cdef double[::1] predictions  # for each of those rows

    cdef void write_coordinates(self, const int32_t *point, double *out,
                                Py_ssize_t stride) noexcept nogil
    cdef int train(self, Py_ssize_t most_rows) except -1 nogil
    cdef void write_scores(self) noexcept nogil
    cdef void set_units(self) noexcept nogil
    cdef const int32_t *favourite(self) noexcept nogil

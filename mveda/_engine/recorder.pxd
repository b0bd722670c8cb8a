cimport cython
from libc.stdint cimport int64_t

from mveda._engine.model cimport Model

# The first columns of a row. The frequencies follow.
cpdef enum Column:
    ITERATION
    CRITICAL
    RELEVANT
    FREQUENCIES


@cython.final
cdef class Recorder:
    cdef double[:, ::1] table
    cdef Py_ssize_t count, capacity
    cdef readonly int64_t stride  # between the rows that stay
    cdef readonly int64_t next  # a last row before this iteration gives way to a later one
    cdef int64_t due  # no row before this iteration would stay
    cdef int64_t every

    cdef const int64_t[:, ::1] places  # for each frequency, its variable, its bin and their width
    cdef const int64_t[::1] first_widths  # of each variable's first bin
    cdef double sign

    cdef int note(self, Model model, int64_t nit, double cutoff) except -1 nogil
    cdef int add(self, Model model, int64_t nit) except -1 nogil
    cdef int restart(self, Model model) except -1 nogil
    cdef int make_room(self) except -1

from libc.stdint cimport uint64_t

from mveda._engine.kernels.bindings cimport Key
from mveda._engine.problems cimport CostFunction
from mveda._engine.rows cimport Rows

# Version 1 had alias tables in place of the methods "searched" and "binary". Version 2 had no
# populations in rows.
cdef enum:
    STREAM_VERSION = 3


cdef class Draw:
    cdef Py_ssize_t size

    # A subclass supplies all of these.
    cdef void set_key(self, Key key) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef void seek(self, uint64_t draw, bint is_read_twice=*) noexcept nogil
    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil
    cdef Py_ssize_t evaluate(self, CostFunction problem, Py_ssize_t first, Py_ssize_t count,
                             double sign, double *costs, double deadline) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.lattice cimport Lattice


cdef class Memory:
    cdef Lattice lattice
    cdef const uint64_t[::1] weights
    cdef int64_t fingerprints_below  # 2^63 - 1 if they are hashes

    # The first `count` entries, oldest first.
    cdef Py_ssize_t count
    cdef uint64_t[::1] fingerprints
    cdef uint8_t[::1] is_told
    cdef double[:, ::1] notes

    cdef uint32_t[::1] slots  # a hash table: 0, or entry + 1 below a few bits of the hash
    cdef int32_t[::1] unseen  # in the odometer's order, no allowed point before it is missing
    cdef bint is_searched  # and none after it

    cdef uint64_t fingerprint(self, const int32_t *point) noexcept nogil
    cdef Py_ssize_t find(self, uint64_t fingerprint) noexcept nogil
    cdef void index(self, Py_ssize_t entry) noexcept nogil
    cdef bint has(self, uint64_t fingerprint) noexcept nogil
    cdef Py_ssize_t add(self, uint64_t fingerprint, bint is_told) except -1 nogil
    cdef bint is_open(self, const int32_t *point, uint64_t fingerprint,
                      bint may_repeat) except -1 nogil
    cdef bint repair(self, int32_t *point, bint may_repeat, Stream *stream) except -1 nogil
    cdef int keep(self, entries) except -1
    cdef int fill(self, fingerprints, is_told, notes) except -1
    cdef void index_all(self) noexcept nogil


cdef inline uint64_t set_value(Memory memory, int32_t *point, uint64_t fingerprint, Py_ssize_t i,
                               int32_t value) noexcept nogil:
    """Change variable i of a point, and return the point's new fingerprint."""
    fingerprint += <uint64_t>(<int64_t>value - point[i]) * memory.weights[i]
    point[i] = value
    return fingerprint

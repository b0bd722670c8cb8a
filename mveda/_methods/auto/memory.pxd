from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef class Memory:
    # The first `count` entries, oldest first.
    cdef Py_ssize_t count
    cdef uint64_t[::1] fingerprints
    cdef double[:, ::1] notes
    cdef int64_t additions  # ever, less those that were taken back
    cdef uint32_t[::1] slots  # a hash table: 0, or entry + 1 below a few bits of the hash

    cdef uint64_t slot_of(self, uint64_t fingerprint) noexcept nogil
    cdef Py_ssize_t find(self, uint64_t fingerprint) noexcept nogil
    cdef Py_ssize_t add(self, uint64_t fingerprint) except -1 nogil
    cdef void forget_latest(self, Py_ssize_t count) noexcept nogil
    cdef int fill(self, fingerprints, notes) except -1

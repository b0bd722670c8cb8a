from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef class Memory:
    cdef const int32_t[::1] sizes
    cdef const uint64_t[::1] weights
    cdef int64_t total  # the points of the space, or 2^63 - 1 if there are more
    cdef uint64_t lowest_unseen  # no name below it is missing

    # The first `count` entries, oldest first.
    cdef Py_ssize_t count
    cdef uint64_t[::1] names
    cdef uint8_t[::1] is_told
    cdef double[:, ::1] notes

    cdef uint32_t[::1] slots  # a hash table: 0, or entry + 1 below a few bits of the hash

    cdef uint64_t name_of(self, const int32_t *point) noexcept nogil
    cdef Py_ssize_t find(self, uint64_t name) noexcept nogil
    cdef void index(self, Py_ssize_t entry) noexcept nogil
    cdef bint has(self, uint64_t name) noexcept nogil
    cdef Py_ssize_t add(self, uint64_t name, bint is_told) except -1 nogil
    cdef uint64_t write_unseen(self, int32_t *point) noexcept nogil
    cdef int keep(self, entries) except -1
    cdef int fill(self, names, is_told, notes) except -1


cdef inline uint64_t set_value(Memory memory, int32_t *point, uint64_t name, Py_ssize_t i,
                               int32_t value) noexcept nogil:
    """Change variable i of a point, and return the point's new name."""
    name += <uint64_t>(<int64_t>value - point[i]) * memory.weights[i]
    point[i] = value
    return name


cdef inline bint is_countable(Memory memory) noexcept nogil:
    return memory.total < 0x7FFFFFFFFFFFFFFFLL

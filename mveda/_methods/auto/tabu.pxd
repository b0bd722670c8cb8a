from libc.stdint cimport int32_t, uint64_t

from mveda._engine.ledger cimport Ledger
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.search_space cimport SearchSpace


cdef class Tabu:
    cdef SearchSpace space
    cdef Memory visited  # the evaluated points, and last those of the batch in hand
    cdef Ledger pending
    cdef bint may_repeat  # then only what the space forbids is tabu

    cdef bint is_new(self, const int32_t *point, uint64_t fingerprint) except -1 nogil
    cdef bint allows(self, const int32_t *point, uint64_t fingerprint) except -1 nogil
    cdef bint claim(self, const int32_t *point, uint64_t fingerprint) except -1 nogil
    cdef int add(self, const int32_t *point) except -1 nogil
    cdef void release(self, Py_ssize_t count) noexcept nogil

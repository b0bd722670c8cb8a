from libc.stdint cimport int32_t, uint8_t

from mveda._engine.outcome cimport Outcome


cdef class Dataset:
    cdef Py_ssize_t n, count
    cdef int32_t[:, ::1] points  # oldest first
    cdef double[:, ::1] outcomes
    cdef int32_t[::1] ranking  # the entries from best to worst
    cdef uint8_t[::1] is_chosen

    cdef Py_ssize_t pending_count
    cdef int32_t[:, ::1] pending  # the latest points that were proposed and have no outcome yet

    cdef void add(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef void add_entry(self, const int32_t *point, Outcome outcome) noexcept nogil
    cdef void choose(self, Py_ssize_t most) noexcept nogil
    cdef void add_pending(self, const int32_t *point) noexcept nogil
    cdef void drop_pending(self, const int32_t *point) noexcept nogil


cdef inline Outcome outcome_of(Dataset dataset, Py_ssize_t entry) noexcept nogil:
    return Outcome(dataset.outcomes[entry, 0], dataset.outcomes[entry, 1])

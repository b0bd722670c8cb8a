from libc.stdint cimport int32_t, int64_t


cdef class Ledger:
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t n, most
    cdef object dtype
    cdef dict by_turn  # each point's bytes
    cdef dict turns  # of each point, by its bytes
    cdef int64_t next_turn
    cdef int64_t first_of_run  # the points from this turn on are under way in a run
    cdef object latest  # most batches come back as they went out, so the latest is indexed late

    cdef bint has(self, const int32_t *point) except -1 with gil
    cdef list keys_of(self, points)
    cdef rows_of(self, keys)
    cdef int index_latest(self) except -1
    cdef int drop(self, bytes key) except -1

from libc.stdint cimport int32_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream


cdef enum:
    MOST_LEVELS = 24
    MOST_MEMBERS = 2048  # of a level


cdef class Linkage:
    cdef Py_ssize_t n
    # For each level and pair i >= j, Σ c ln c over the counts c of the pair's combinations.
    cdef double[:, :, ::1] sums
    cdef double[::1] logs  # of the counts

    # Each level's tree. A cluster is a stretch (start, stop) of its leaves.
    cdef int32_t[:, ::1] leaves
    cdef int32_t[:, :, ::1] clusters  # the smallest first
    cdef Py_ssize_t cluster_counts[MOST_LEVELS]

    cdef uint64_t[:, ::1] matches
    cdef double[:, ::1] distances
    cdef int32_t[:, ::1] scratch

    cdef void count(self, int level, const int32_t *bins, const int32_t *members,
                    Py_ssize_t size) noexcept nogil
    cdef void measure(self, int level, Py_ssize_t size, const int32_t *shuffled) noexcept nogil
    cdef void build(self, int level, Py_ssize_t size, Stream *stream) noexcept nogil
    cdef void list_clusters(self, int level, int32_t **rows) noexcept nogil

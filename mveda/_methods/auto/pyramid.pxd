from libc.stdint cimport int32_t, int64_t, uint64_t

from mveda._engine.kernels.bindings cimport Key, Stream
from mveda._engine.outcome cimport Outcome
from mveda._methods.auto.lattice cimport Lattice
from mveda._methods.auto.linkage cimport MOST_LEVELS, Linkage
from mveda._methods.auto.memory cimport Memory


cdef class Pyramid:
    cdef Lattice lattice
    cdef Memory seen  # the search's
    cdef Memory known  # the outcomes of the climbers' points, which they often come back to
    cdef Key key
    cdef Linkage linkage

    cdef Py_ssize_t count
    cdef int32_t[:, ::1] points, cells  # of all levels, oldest first
    cdef int32_t[::1] level_of
    cdef int32_t[:, ::1] members  # the rows of each level
    cdef Py_ssize_t sizes[MOST_LEVELS]
    cdef Py_ssize_t built_for[MOST_LEVELS]  # its size when its tree was built

    cdef Py_ssize_t climber_count
    cdef int64_t[:, ::1] climbers  # a row for each, with the columns that pyramid.pyx lists
    cdef int32_t[:, ::1] positions, trials
    cdef double[:, ::1] outcomes  # at the positions
    cdef uint64_t[::1] awaited  # the fingerprints of the trials
    cdef int64_t proposed

    cdef int offer(self, const int32_t *point, Outcome outcome, int level) except -1 nogil
    cdef void insert(self, const int32_t *point, int level) noexcept nogil
    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, bint will_tell,
                            Stream *stream) except -1 nogil
    cdef bint prepare(self, Py_ssize_t c, Stream *stream) except -1 nogil
    cdef bint write_trial(self, Py_ssize_t c, Stream *stream) except -1 nogil
    cdef void build_tree(self, int level) noexcept nogil
    cdef bint write_move(self, Py_ssize_t c, Stream *stream) noexcept nogil
    cdef bint write_mixture(self, Py_ssize_t c, Stream *stream) noexcept nogil
    cdef int learn(self, const int32_t *point, Outcome outcome) except -1 nogil
    cdef void judge(self, Py_ssize_t c, Outcome outcome) noexcept nogil

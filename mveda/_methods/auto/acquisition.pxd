from libc.stdint cimport int32_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.model cimport Model
from mveda._methods.auto.dataset cimport Dataset
from mveda._methods.auto.lattice cimport Lattice
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.process cimport Process
from mveda._methods.auto.surrogate cimport Surrogate


cdef class Acquisition:
    cdef Surrogate surrogate
    cdef Process process
    cdef Dataset dataset
    cdef Lattice lattice
    cdef Model model
    cdef Memory memory
    cdef bint may_repeat
    cdef double boldness  # the standard deviations that are added to a prediction
    cdef double novelty  # and the worth of the logarithm of its variance

    # The candidates for one batch.
    cdef Py_ssize_t count
    cdef int32_t[:, ::1] candidates
    cdef double[::1] bounds  # the upper confidence bound of each
    cdef int32_t[::1] ranking  # from best to worst
    cdef uint64_t[::1] slots  # a hash table of their fingerprints

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, double work, double remaining,
                            Stream *stream) except -1 nogil
    cdef int clear(self, Py_ssize_t room) except -1 with gil
    cdef int gather(self, Py_ssize_t stop, Py_ssize_t parents, Stream *stream) except -1 nogil
    cdef void breed(self, int32_t *point, Py_ssize_t parents, Stream *stream) noexcept nogil
    cdef const int32_t *good_point(self, Stream *stream) noexcept nogil
    cdef int32_t draw_value(self, Py_ssize_t i, Stream *stream) noexcept nogil
    cdef bint is_new(self, uint64_t fingerprint) noexcept nogil
    cdef void load(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef double bound(self, double mean, double share) noexcept nogil
    cdef int pick(self, int32_t *points, Py_ssize_t count, Py_ssize_t listed) except -1 nogil

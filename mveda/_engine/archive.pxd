from libc.stdint cimport int64_t

from mveda._engine.outcomes cimport Evaluations, Outcomes
from mveda._engine.rows cimport Rows


cdef class Archive:
    cdef readonly int64_t capacity  # the most evaluations that are listed
    cdef readonly int64_t latest  # the number of the last evaluation that was added, or 0
    cdef public object first_error  # the text of the first failure, or None
    cdef readonly dict goals  # each objective's direction or aim; empty for a plain value
    cdef bint has_outputs

    # What a strategy adds: every evaluation up to a number, and then each generation's end.
    cdef int64_t complete_until
    cdef Py_ssize_t tail  # the points of that end
    cdef Py_ssize_t last_count  # and the last points of a run
    cdef bint is_timed  # whether the evaluator gives seconds and failures

    cdef list full  # blocks, oldest first
    cdef Py_ssize_t full_count  # their evaluations
    cdef Evaluations best  # the best of those that were dropped

    # With several objectives, `best` is what is left of the evaluations up to this number.
    cdef int64_t sifted
    cdef readonly object shadows  # the costs of the points that thinning took from the front
    cdef readonly bint is_thinned

    # The block that is being filled, and views of its arrays.
    cdef Evaluations block
    cdef Py_ssize_t used, room, n
    cdef int64_t[::1] numbers
    cdef double[::1] costs, violations, seconds
    cdef Rows points

    cdef Py_ssize_t reserve(self, Py_ssize_t count, Rows *points) except -1 nogil
    cdef void add(self, int64_t number, const double *costs, const double *violations,
                  const double *seconds, Py_ssize_t count) noexcept nogil
    cdef int add_failure(self, int64_t number, failure) except -1
    cdef int add_outputs(self, Outcomes source, Py_ssize_t first, Py_ssize_t count) except -1
    cdef int begin_block(self, Py_ssize_t room, dtype) except -1
    cdef int set_aside(self, Evaluations block) except -1
    cpdef int sift(self) except -1

from libc.stdint cimport int32_t, int64_t, uint8_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.strategy cimport ListStrategy
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport Plan, Stage
from mveda._methods.auto.ranks cimport Ranked
from mveda._methods.auto.search_space cimport SearchSpace


cdef class Auto(ListStrategy):
    cdef public int64_t default_budget  # the constructor's, or 0
    cdef int64_t doubted_until  # the evaluations up to this one are of another problem
    cdef SearchSpace space
    cdef Plan plan
    cdef Context context
    cdef dict phases  # by their class, once they have had a turn
    cdef Phase phase  # whose turn it is
    cdef uint8_t[::1] room  # for the results of a generation

    cdef Py_ssize_t fill(self, int32_t *points, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t take_pending(self, int32_t *points, Py_ssize_t count) except -1
    cdef int rank(self, Py_ssize_t row, Ranked *result) except -1 nogil
    cdef int note_one(self, const Ranked *result) except -1 nogil
    cdef int learn(self) except -1 nogil
    cdef int advance_plan(self, bint is_start_best=*) except -1 nogil
    cdef int hand_over(self, Stage previous) except -1

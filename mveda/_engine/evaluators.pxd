from libc.stdint cimport int64_t

from mveda._engine.strategy cimport Strategy


cdef class Evaluator:
    cdef readonly double sign  # costs are values times this
    cdef Py_ssize_t batch  # a generation is evaluated in slices of this many points
    cdef int64_t clock_mask  # the loop reads the clock in iterations that have none of these bits
    cdef bint needs_gil
    cdef readonly bint stops_at_once  # at the target, where others finish their batch
    cdef bint answers_early  # it passes over the rows that have their outcomes
    cdef public object asks_from  # the strategy that it serves by `exchange`, if asynchronous

    cdef bint sprint(self, Strategy strategy, int64_t most) except -1 nogil
    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil

from mveda._engine.strategy cimport Strategy


cdef class Evaluator:
    cdef readonly double sign  # costs are values times this
    cdef public object wind_down
    cdef Py_ssize_t batch  # a generation is evaluated in slices of this many points
    cdef bint needs_gil, stops_at_once, answers_early

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil

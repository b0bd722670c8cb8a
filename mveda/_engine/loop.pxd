from libc.stdint cimport int64_t

from mveda._engine.evaluators cimport Evaluator
from mveda._engine.strategy cimport Strategy


# Why the loop returned. It can go on after the first two.
cpdef enum Pause:
    DEADLINE = 1
    ITERATION
    TARGET
    BUDGET
    ITERATIONS
    EXHAUSTED

cdef struct Limits:
    int64_t budget, iterations
    double target  # a cost; NaN for none
    double deadline
    bint each_iteration


cdef int loop(Strategy strategy, Evaluator evaluator, Limits limits) except -1 nogil

"""The ways in which the loop gets outcomes: compiled code, a call per point, or one per batch."""

from cpython.object cimport PyObject, PyObject_CallFunctionObjArgs
from cpython.sequence cimport PySequence_GetItem
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport now, share_out, threads_for
from mveda._engine.problems cimport Problem
from mveda._engine.rows cimport Rows

import numpy as np

# Sizes in values, that is, points times variables.
cdef enum:
    COMPILED_BATCH = 1 << 26
    PYTHON_BATCH = 1 << 21
    COMPILED_PIECE = 1 << 20  # written out at a time, for a function that takes single points
    PYTHON_PIECE = 1 << 15  # share an array, which a point that the objective keeps holds alive

cdef double SECONDS_PER_TASK = 2e-5
cdef frozenset PLAIN_NUMBERS = frozenset(
    [float, bool, *(np.dtype(code).type for code in np.typecodes["AllInteger"] + "?fd")]
)


cdef class Evaluator:
    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        """Get outcomes for up to `count` of the strategy's next points, until the deadline."""
        raise NotImplementedError


cdef class CompiledEvaluator(Evaluator):
    """Evaluates a population block by block where the problem can, and else point by point."""

    cdef Problem problem
    cdef int threads
    cdef int32_t[:, ::1] points
    cdef double *costs
    cdef Py_ssize_t count, points_per_task
    cdef double seconds_per_point

    def __init__(self, Problem problem, Py_ssize_t n, double sign, int threads):
        self.problem, self.sign = problem, sign
        self.threads = threads if problem.thread_safe else 1
        self.batch = max(1, COMPILED_BATCH // n)
        self.points = np.empty((max(1, COMPILED_PIECE // n), n), np.int32)
        self.seconds_per_point = INFINITY

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        if self.problem.takes_blocks and strategy.population is not None:
            count = strategy.population.evaluate(
                self.problem, strategy.filled, count, self.sign, &strategy.costs[0], deadline
            )
        elif self.problem.takes_blocks and strategy.listed != NULL and count <= 2:
            self.evaluate_in_place(strategy, count)
        else:
            count = self.evaluate_points(strategy, min(count, self.points.shape[0]), deadline)
        return strategy.accept(count)

    cdef void evaluate_in_place(self, Strategy strategy, Py_ssize_t count) noexcept nogil:
        """The cGA's pair costs a built-in problem less than copying and timing it would."""
        cdef Py_ssize_t n = self.points.shape[1], k
        for k in range(strategy.filled, strategy.filled + count):
            strategy.costs[k] = self.sign * self.problem.evaluate(strategy.listed + k * n, n)

    cdef Py_ssize_t evaluate_points(self, Strategy strategy, Py_ssize_t count,
                                    double deadline) noexcept nogil:
        # A function's cost is unknown, so the last call's time sets the threads and task size.
        if self.seconds_per_point == INFINITY:
            count = 1
        strategy.write(strategy.filled, count, Rows(<char *>&self.points[0, 0], 4))
        self.costs, self.count = &strategy.costs[strategy.filled], count
        self.points_per_task = 1 + <int>min(15.0, SECONDS_PER_TASK / self.seconds_per_point)
        cdef int64_t tasks = (count + self.points_per_task - 1) // self.points_per_task
        cdef int threads = min(tasks, threads_for(count * self.seconds_per_point, self.threads))
        cdef double start = now()
        tasks = share_out(evaluate_task, <void *>self, tasks, threads, deadline)
        count = min(count, tasks * self.points_per_task)
        self.seconds_per_point = 1e-9 + (now() - start) * threads / count
        return count

    cdef void evaluate_share(self, int64_t task) noexcept nogil:
        cdef Py_ssize_t first = task * self.points_per_task, n = self.points.shape[1], k
        for k in range(first, min(first + self.points_per_task, self.count)):
            self.costs[k] = self.sign * self.problem.evaluate(&self.points[k, 0], n)


cdef void evaluate_task(void *evaluator, int thread, int64_t task) noexcept nogil:
    (<CompiledEvaluator>evaluator).evaluate_share(task)


cdef class PointEvaluator(Evaluator):
    """Calls a Python function on each point, and stops at the first that meets the target.

    What the function returns is the value if it is a plain number. Anything else goes to
    `interpret(returned, point)`, which gives the value and the violation, or raises.
    """

    cdef object function, interpret, dtype

    def __init__(self, function, interpret, Py_ssize_t n, dtype, double sign):
        self.function, self.interpret, self.dtype, self.sign = function, interpret, dtype, sign
        self.batch = max(1, PYTHON_PIECE // n)
        self.needs_gil = self.stops_at_once = True

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        with gil:
            return self.call_each(strategy, count, target, deadline)

    cdef int call_each(self, Strategy strategy, Py_ssize_t count, double target,
                       double deadline) except -1:
        cdef Py_ssize_t row = strategy.filled, k
        cdef double value, violation
        try:
            points = strategy.pending(row, count, self.dtype)
            # An array's iterator ends by formatting an IndexError, and a call would build a tuple.
            for k in range(count):
                point = PySequence_GetItem(points, k)
                returned = PyObject_CallFunctionObjArgs(self.function, <PyObject *>point, NULL)
                if type(returned) in PLAIN_NUMBERS or is_small_int(returned):
                    value, violation = returned, 0
                else:
                    # The function may have overwritten the point that it was given.
                    point, = strategy.pending(row, 1, self.dtype)
                    value, violation = self.interpret(returned, point)
                strategy.costs[row] = self.sign * value
                if violation:
                    strategy.violations[row] = violation
                    strategy.is_constrained = True
                row += 1
                if (self.sign * value <= target and not violation) or now() >= deadline:
                    break
        finally:
            strategy.accept(row - strategy.filled)
        return 0


cdef inline bint is_small_int(number):
    return type(number) is int and number.bit_length() < 1000


cdef class BatchEvaluator(Evaluator):
    """Calls `assess(strategy, count, deadline)`, which gives outcomes to `strategy.answer`."""

    cdef object assess

    def __init__(self, assess, Py_ssize_t n, double sign):
        self.assess, self.sign = assess, sign
        self.batch = max(1, PYTHON_BATCH // n)
        self.needs_gil = self.answers_early = True

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        with gil:
            try:
                self.assess(strategy, count, deadline)
            finally:
                strategy.accept_early(count)
        return 0

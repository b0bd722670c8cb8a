"""The ways in which the loop gets outcomes: what they share, and the one for compiled code."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport now, share_out, threads_for
from mveda._engine.problems cimport CostFunction
from mveda._engine.rows cimport Rows

import numpy as np

# Sizes in values, that is, points times variables.
cdef enum:
    COMPILED_BATCH = 1 << 26
    PYTHON_BATCH = 1 << 21
    COMPILED_PIECE = 1 << 20  # written out at a time, for a function that takes single points

# Reading the clock would be a sixth of a small cGA's iteration.
cdef enum:
    FEW_VARIABLES = 1000
    ITERATIONS_PER_CLOCK = 64
    NATIVE_ITERATIONS_PER_CLOCK = 32  # as a user's function may become slow at any point

cdef double SECONDS_OF_A_BRIEF_CALL = 2e-6
cdef double SECONDS_PER_TASK = 2e-5  # of a thread's, so that sharing them out costs little


cdef class Evaluator:
    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        """Get outcomes for up to `count` of the strategy's next points, until the deadline."""
        raise NotImplementedError

    cdef bint sprint(self, Strategy strategy, int64_t most) except -1 nogil:
        """Evaluate a whole generation by the strategy's `sprint`. False: that does not suit."""
        return False

    def exchange(self, int64_t most, double deadline):
        """Ask until at most that many points are under way, and tell any that return in time.

        It tells no further than the end of an iteration. False: no point is under way.
        """
        raise NotImplementedError

    def wind_down(self):
        """Start nothing, and wait a moment for what is under way. False: there was nothing."""
        return False


cdef class CompiledEvaluator(Evaluator):
    """Evaluates a population block by block where the problem can, and else point by point."""

    cdef CostFunction problem
    cdef object blame
    cdef int threads
    cdef int32_t[:, ::1] points
    cdef double *costs
    cdef Py_ssize_t count, points_per_task
    cdef double seconds_per_point

    def __init__(self, CostFunction problem, Py_ssize_t n, double sign, int threads, blame=None):
        self.problem, self.sign, self.blame = problem, sign, blame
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
            if strategy.is_brief and self.points.shape[1] <= FEW_VARIABLES:
                self.clock_mask = ITERATIONS_PER_CLOCK - 1
        else:
            count = self.evaluate_points(strategy, min(count, self.points.shape[0]), deadline)
        return self.accept(strategy, count)

    cdef int accept(self, Strategy strategy, Py_ssize_t count) except -1 nogil:
        if self.problem.has_raised:  # the points stay open, and are evaluated again in a later run
            with gil:
                self.problem.raise_error(self.blame)
        return strategy.accept(count)

    cdef bint sprint(self, Strategy strategy, int64_t most) except -1 nogil:
        cdef bint is_timed = not self.problem.takes_blocks
        cdef int64_t nit = strategy.nit, points
        if is_timed and self.seconds_per_point > SECONDS_OF_A_BRIEF_CALL:
            self.clock_mask = 0
            return False
        if self.points.shape[1] <= FEW_VARIABLES:
            self.clock_mask = ITERATIONS_PER_CLOCK - 1
            if is_timed:
                self.clock_mask = NATIVE_ITERATIONS_PER_CLOCK - 1
        # It ends where the loop reads the clock.
        most = min(most, ~nit & self.clock_mask) if strategy.only_counts() else 0
        cdef double start = now() if is_timed else 0
        strategy.sprint(self.problem, self.sign, most)
        if is_timed:
            points = (strategy.nit - nit + 1) * strategy.size
            self.seconds_per_point = 1e-9 + (now() - start) / points
        self.accept(strategy, strategy.size)
        return True

    cdef void evaluate_in_place(self, Strategy strategy, Py_ssize_t count) noexcept nogil:
        """A point or two cost a built-in problem less than copying and timing them would."""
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


cdef class BatchEvaluator(Evaluator):
    """The base of evaluators in Python, whose outcomes may arrive in any order."""

    def __init__(self, Py_ssize_t n, double sign):
        self.sign, self.batch = sign, max(1, PYTHON_BATCH // n)
        self.needs_gil = self.answers_early = True

    def answer(self, Strategy strategy, Py_ssize_t count, double deadline):
        """Give `strategy.answer` outcomes of its next `count` points, until the deadline."""
        raise NotImplementedError

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        with gil:
            try:
                self.answer(strategy, count, deadline)
            finally:
                strategy.accept_early(count)
        return 0

"""Many runs of one strategy on one compiled problem, with no Python between them."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from mveda._engine.evaluators cimport Evaluator
from mveda._engine.kernels.bindings cimport Key, now
from mveda._engine.loop cimport DEADLINE, Limits, loop
from mveda._engine.record cimport Record
from mveda._engine.strategy cimport Strategy

import numpy as np

cdef enum:
    MOST_RUNS = 64  # in one call
    MOST_VALUES = 1 << 20  # of their best points


cdef struct Ending:
    int64_t nfev, nit
    Py_ssize_t steps_end
    double cost, seconds
    bint has_met


cdef class Repeats:
    """Each run is the one that a new strategy with its key would make. The strategy must be new."""

    cdef Strategy strategy
    cdef Evaluator evaluator
    cdef Record record
    cdef Limits limits
    cdef const double[::1] start
    cdef object error  # of a run. It is raised once the runs before it have been given
    cdef bint is_under_way
    cdef double seconds  # that the present run has taken

    # Of the runs that have ended in the present call.
    cdef Ending endings[MOST_RUNS]
    cdef int32_t[:, ::1] points
    cdef double[:, ::1] steps  # their histories, end to end
    cdef Py_ssize_t step_count

    def __init__(self, Strategy strategy not None, Evaluator evaluator not None, int64_t budget,
                 int64_t iterations, double target, bint restarts):
        """Without `restarts` there is one run, of the strategy as it is, whatever the key."""
        self.strategy, self.evaluator, self.record = strategy, evaluator, strategy.record.reported
        self.record.archive = strategy.record.archive = None
        self.limits = Limits(budget, iterations, target, 0, False)
        self.is_under_way = not restarts
        self.start = strategy.model.read()
        runs = max(1, min(MOST_RUNS, MOST_VALUES // strategy.model.n))
        if strategy.recorder is not None:  # the caller reads it after each run
            runs = 1
        self.points = np.empty((runs, strategy.model.n), np.int32)
        self.steps = np.empty((2 * self.record.steps.shape[0], 2))

    def advance(self, const uint64_t[:, ::1] keys, double deadline):
        """Do a run for each key until the deadline. One that is cut short goes on next time.

        Returns, for each run that has ended: nfev, nit, whether it met the target, its seconds,
        and its best value, best point and history.
        """
        cdef Py_ssize_t count = 0, most = min(keys.shape[0], self.points.shape[0])
        cdef Py_ssize_t k, step, first = 0
        if self.error is not None:
            raise self.error
        self.limits.deadline, self.step_count = deadline, 0
        self.strategy.enter_compiled()
        try:
            with nogil:
                while count < most and 2 * self.step_count < self.steps.shape[0]:
                    if not self.go_on(<const Key *>&keys[count, 0]):
                        break
                    self.keep(count)
                    count += 1
        except Exception as error:
            self.error = error
        finally:
            self.strategy.leave_compiled()
        points, runs = np.asarray(self.points)[:count].tolist(), []
        cdef double sign = self.evaluator.sign
        cdef Ending *end
        for k in range(count):
            end = &self.endings[k]
            history = tuple([
                (<int64_t>self.steps[step, 0], sign * self.steps[step, 1])
                for step in range(first, end.steps_end)
            ])
            first = end.steps_end
            runs.append(
                (end.nfev, end.nit, end.has_met, end.seconds, sign * end.cost, points[k], history)
            )
        return runs

    cdef bint go_on(self, const Key *key) except -1 nogil:
        """Returns whether the run has ended."""
        cdef double began = now()
        if not self.is_under_way:
            self.strategy.restart(key[0], &self.start[0])
            if self.strategy.recorder is not None:
                self.strategy.recorder.restart(self.strategy.model)
            self.seconds = 0
        self.is_under_way = loop(self.strategy, self.evaluator, self.limits) == DEADLINE
        self.seconds += now() - began
        return not self.is_under_way

    cdef void keep(self, Py_ssize_t run) noexcept nogil:
        cdef Py_ssize_t count = self.record.step_count
        memcpy(&self.points[run, 0], &self.record.point[0], self.points.shape[1] * sizeof(int32_t))
        memcpy(&self.steps[self.step_count, 0], &self.record.steps[0, 0],
               2 * count * sizeof(double))
        self.step_count += count
        self.endings[run] = Ending(
            self.record.nfev, self.strategy.nit, self.step_count, self.record.cost, self.seconds,
            self.record.meets(self.limits.target),
        )

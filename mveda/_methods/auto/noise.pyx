"""What `noisy=True` adds to a search: repeats of points, as far as the noise warrants.

A few repeats measure the noise. While it is quiet, the phases search as they do without it.
race.pyx has the repeats for one objective, and pareto/race.pyx those for several.
"""

from libc.string cimport memcpy

from mveda._methods.auto.plan cimport SURROGATE

import numpy as np


cdef class Repeats:
    def __init__(self, Context context, Means means, tuning):
        self.context, self.means, self.tuning = context, means, tuning._asdict()
        context.is_loud = False

    cdef double measure(self) except -1 nogil:
        """Return the loudness of the values."""
        raise NotImplementedError

    cdef Py_ssize_t write(self, int32_t *points, Py_ssize_t count, Phase phase,
                          Stream *stream) except -1 nogil:
        """Write the repeats in a batch of `count` points, and return how many there are."""
        raise NotImplementedError

    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil:
        """The size of the next batch, if the plan would choose `count`."""
        return count

    cdef int note(self, Py_ssize_t entry, const double *values, int64_t number,
                  bint is_old) except -1 nogil:
        """Report x after an evaluation. `is_old`: the search had no part in the results so far."""
        self.means.report_best(number)
        return 0

    cdef int review(self, Phase phase) except -1 nogil:
        """After a generation. Failures by chance are noise too."""
        cdef double relapses = <double>self.means.relapses / max(self.means.retries, 1)
        self.loudness = max(self.measure(), min(self.tuning.relapse_weight * relapses, 1.0))
        return 0

    cdef int take_leave(self, Phase phase, Stage stage) except -1:
        """Before a phase hands over to another."""
        return 0

    cdef int follow_told(self, Phase phase) except -1:
        """After a user has told results."""
        return 0

    cdef void adapt(self, Phase phase) noexcept nogil:
        """Bring the search into line with the loudness. Under loud noise it may repeat points.

        The surrogate may not: a new neighbour tells it as much, and may be a find.
        """
        self.context.is_loud = self.loudness > self.tuning.loud
        self.context.tabu.may_repeat = self.is_exhausted or (
            self.context.is_loud and self.context.plan.stage != SURROGATE)

    cdef Py_ssize_t in_last(self, Py_ssize_t count, double share, int64_t reserve) noexcept nogil:
        """How many of the next points lie in the last share of the budget, before a reserve."""
        cdef double length = share * (self.context.plan.budget - self.context.plan.observed)
        cdef double left = self.context.plan.budget - reserve - self.spent()
        cdef double overlap = min(<double>count, left) - max(left - length, 0.0)
        return <Py_ssize_t>max(overlap, 0.0)

    cdef int64_t spent(self) noexcept nogil:
        return self.context.record.nfev + self.context.tabu.pending.count

    cdef bint is_pending(self, Py_ssize_t entry) except -1 nogil:
        return self.context.tabu.pending.count and self.context.tabu.pending.has(
            &self.means.points[entry, 0])

    cdef Py_ssize_t repeat(self, Py_ssize_t entry, int32_t *points,
                           Py_ssize_t count) except -1 nogil:
        """Write an entry's point `count` times if it is allowed, and return how often."""
        cdef Py_ssize_t n = self.context.space.n, k
        if count <= 0 or entry < 0 or not self.context.space.allows(&self.means.points[entry, 0]):
            return 0
        for k in range(count):
            memcpy(points + k * n, &self.means.points[entry, 0], n * sizeof(int32_t))
        return count

    def state(self):
        return {"loudness": np.array([self.loudness]), "is_exhausted": int(self.is_exhausted)}

    def restore(self, saved):
        self.loudness, = saved.array("loudness", np.float64, (1,))
        saved.require(0 <= self.loudness <= 1, "loudness")
        self.is_exhausted = saved.integer("is_exhausted", most=1)

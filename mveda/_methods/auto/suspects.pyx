"""The points that have a value of some variable with which most evaluations fail.

If failure is a matter of chance there, a few successes of one such point prove nothing.
"""

from libc.stdint cimport int32_t

from mveda._engine.averaging cimport COUNT, FAILURES
from mveda._engine.model cimport Model
from mveda._methods.auto.search_space cimport bin_of, is_inactive

import numpy as np

cdef double CLEAR_SURPLUS = 4  # of failures over values, or the reverse; less may well be chance


cdef class Suspects:
    def __init__(self, Means means, Model model):
        self.means, self.starts = means, model.starts
        self.values, self.failures = np.zeros((2, len(model.frequencies)))

    cdef void count(self) noexcept nogil:
        """Catch up with the means. Nothing is suspect until a point with a value has failed."""
        cdef const double *tally
        cdef const int32_t *point
        cdef Py_ssize_t entry, i, k
        self.all_values = self.all_failures = 0
        if self.means.relapses == 0:
            return
        self.values[:], self.failures[:] = 0, 0
        for entry in range(self.means.memory.count):
            tally, point = self.means.tally(entry), &self.means.points[entry, 0]
            self.all_values += tally[COUNT]
            self.all_failures += tally[FAILURES]
            for i in range(self.means.space.n):
                if not is_inactive(self.means.space, point, i):
                    k = self.starts[i] + bin_of(self.means.space, i, point[i])
                    self.values[k] += tally[COUNT]
                    self.failures[k] += tally[FAILURES]

    cdef bint includes(self, Py_ssize_t entry) noexcept nogil:
        """A value is not to blame if the others mostly fail too."""
        cdef const double *tally = self.means.tally(entry)
        cdef const int32_t *point = &self.means.points[entry, 0]
        cdef Py_ssize_t i, k
        cdef double surplus
        if self.all_failures == 0 or tally[COUNT] - tally[FAILURES] >= CLEAR_SURPLUS:
            return False
        for i in range(self.means.space.n):
            if not is_inactive(self.means.space, point, i):
                k = self.starts[i] + bin_of(self.means.space, i, point[i])
                surplus = self.failures[k] - self.values[k]
                if surplus >= CLEAR_SURPLUS and surplus > self.all_failures - self.all_values:
                    return True
        return False

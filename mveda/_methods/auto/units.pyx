"""The violation as the search sees it, in which each required output counts by its own spread.

A plain sum would heed only the output with the largest numbers. The spreads come from the first
results and then stay, since the phases compare new ranks with old ones.
"""

from libc.math cimport INFINITY, fabs

from mveda._engine.averaging cimport BREACH, COST

import numpy as np

cdef enum:
    SAMPLES = 16


cdef class Units:
    def __init__(self, Averager averager):
        self.averager, self.reference = averager, -1
        self.samples = np.zeros((averager.required + 1, SAMPLES))
        self.spreads = np.zeros(averager.required + 1)

    cdef bint is_learning(self) noexcept nogil:
        return self.count < SAMPLES

    cdef void note(self, const double *values) noexcept nogil:
        cdef const double *outputs = values + COST + self.averager.objectives
        cdef Py_ssize_t j, last = self.averager.required
        if self.is_learning() and values[COST] == values[COST]:
            self.count += 1
            for j in range(last + 1):
                self.samples[j, self.count - 1] = outputs[j] if j < last else values[BREACH]
                self.spreads[j] = mean_gap(&self.samples[j, 0], self.count) or self.spreads[j]

    cdef double excess(self, const double *values, Py_ssize_t j) noexcept nogil:
        return self.averager.excess(values, j) if j < self.averager.required else values[BREACH]

    cdef double violation(self, const double *values) noexcept nogil:
        """In the units of `reference`, so that the violations of a single output keep their order.

        An output that has not varied is measured by its first excess.
        """
        cdef double total = 0, excess
        cdef Py_ssize_t j
        for j in range(self.averager.required + 1):
            excess = self.excess(values, j)
            if excess == INFINITY:
                return INFINITY
            if excess > 0:
                self.spreads[j] = self.spreads[j] or excess
                self.reference = j if self.reference < 0 else self.reference
                total += excess if j == self.reference else (
                    excess / self.spreads[j] * self.spreads[self.reference])
        return total

    def state(self):
        return {
            "samples": np.asarray(self.samples)[:, :self.count].copy(),
            "spreads": np.array(self.spreads),
            "reference": self.reference,
        }

    def restore(self, saved):
        samples = saved.array("samples", np.float64, (len(self.spreads), range(SAMPLES + 1)))
        self.count = samples.shape[1]
        np.asarray(self.samples)[:, :self.count] = samples
        spreads = saved.array("spreads", np.float64, (len(self.spreads),))
        self.reference = saved.integer("reference", -1, len(spreads) - 1)
        saved.require(((spreads >= 0) & (spreads < INFINITY)).all(), "spreads")
        saved.require(self.reference < 0 or spreads[self.reference] > 0, "reference")
        self.spreads = spreads


cdef double mean_gap(const double *samples, Py_ssize_t count) noexcept nogil:
    """Gini's mean difference of the finite samples, or 0 if there is none."""
    cdef double total = 0, pairs = 0, gap
    cdef Py_ssize_t k, j
    for k in range(count):
        for j in range(k):
            gap = fabs(samples[k] - samples[j])
            if gap < INFINITY:
                pairs += 1
                total += (gap - total) / pairs
    return total

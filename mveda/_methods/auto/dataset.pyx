"""The points that the surrogate learns from, in order of merit, and those that are pending."""

from libc.string cimport memcmp, memcpy, memmove

from mveda._engine.outcome cimport beats

import numpy as np

cdef enum:
    MOST_KEPT = 2048  # a full dataset keeps its best quarter and its latest
    MOST_PENDING = 128


cdef class Dataset:
    def __init__(self, Py_ssize_t n):
        self.n = n
        self.points = np.zeros((MOST_KEPT, n), np.int32)
        self.outcomes = np.zeros((MOST_KEPT, 2))
        self.ranking = np.zeros(MOST_KEPT, np.int32)
        self.is_chosen = np.zeros(MOST_KEPT, np.uint8)
        self.pending = np.zeros((MOST_PENDING, n), np.int32)

    cdef void add(self, const int32_t *point, Outcome outcome) noexcept nogil:
        cdef Py_ssize_t entry
        self.drop_pending(point)
        if self.count == MOST_KEPT:
            self.choose(MOST_KEPT // 2)
            self.count = 0
            for entry in range(MOST_KEPT):
                if self.is_chosen[entry]:
                    self.add_entry(&self.points[entry, 0], outcome_of(self, entry))
        self.add_entry(point, outcome)

    cdef void add_entry(self, const int32_t *point, Outcome outcome) noexcept nogil:
        cdef Py_ssize_t low = 0, high = self.count, middle
        memmove(&self.points[self.count, 0], point, self.n * sizeof(int32_t))
        self.outcomes[self.count, 0], self.outcomes[self.count, 1] = outcome.cost, outcome.violation
        while low < high:
            middle = (low + high) // 2
            if beats(outcome_of(self, self.ranking[middle]), outcome):
                low = middle + 1
            else:
                high = middle
        cdef int32_t *place = &self.ranking[low]
        memmove(place + 1, place, (self.count - low) * sizeof(int32_t))
        place[0] = self.count
        self.count += 1

    cdef void choose(self, Py_ssize_t most) noexcept nogil:
        """Mark up to `most` entries in `is_chosen`: half of them the best, and half the latest."""
        cdef Py_ssize_t k, left = most - most // 2
        for k in range(self.count):
            self.is_chosen[self.ranking[k]] = k < most // 2
        for k in reversed(range(self.count)):
            if left and not self.is_chosen[k]:
                self.is_chosen[k] = True
                left -= 1

    cdef void add_pending(self, const int32_t *point) noexcept nogil:
        if self.pending_count == MOST_PENDING:
            self.drop_pending(&self.pending[0, 0])
        memcpy(&self.pending[self.pending_count, 0], point, self.n * sizeof(int32_t))
        self.pending_count += 1

    cdef void drop_pending(self, const int32_t *point) noexcept nogil:
        cdef size_t width = self.n * sizeof(int32_t)
        cdef int32_t *row
        cdef Py_ssize_t k
        for k in range(self.pending_count):
            row = &self.pending[k, 0]
            if memcmp(row, point, width) == 0:
                self.pending_count -= 1
                memmove(row, row + self.n, (self.pending_count - k) * width)
                return

    def state(self):
        return {
            "dataset_points": np.asarray(self.points)[:self.count].copy(),
            "dataset_outcomes": np.asarray(self.outcomes)[:self.count].copy(),
            "dataset_pending": np.asarray(self.pending)[:self.pending_count].copy(),
        }

    def restore(self, saved):
        points = saved.points("dataset_points", (range(MOST_KEPT + 1),))
        outcomes = saved.array("dataset_outcomes", np.float64, (len(points), 2))
        saved.require((outcomes[:, 1] >= 0).all(), "dataset_outcomes")
        pending = saved.points("dataset_pending", (range(MOST_PENDING + 1),))
        np.asarray(self.points)[:len(points)] = points
        np.asarray(self.pending)[:len(pending)] = pending
        self.pending_count = len(pending)
        for cost, violation in outcomes.tolist():
            self.add_entry(&self.points[self.count, 0], Outcome(cost, violation))

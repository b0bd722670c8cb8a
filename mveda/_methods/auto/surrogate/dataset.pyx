"""The results that the surrogate learns from, in order of merit."""

from libc.math cimport INFINITY
from libc.string cimport memcmp, memmove

from mveda._methods.auto.ranks cimport beats

import numpy as np

cdef enum:
    MOST_KEPT = 2048  # a full dataset keeps its best quarter and its latest


cdef class Dataset:
    def __init__(self, Py_ssize_t n, Py_ssize_t objectives):
        self.n, self.points = n, np.zeros((MOST_KEPT, n), np.int32)
        self.ranks = np.zeros((MOST_KEPT, 2 + objectives))
        self.order = np.zeros(MOST_KEPT, np.int32)

    cdef Rank rank_of(self, Py_ssize_t entry) noexcept nogil:
        return Rank(self.ranks[entry, 0], self.ranks[entry, 1])

    cdef int add(self, const int32_t *point, Rank rank, const double *costs) except -1 nogil:
        """A success replaces an earlier failure of its point."""
        cdef Py_ssize_t k = self.count - 1, entry
        while rank.cost == rank.cost and k >= 0 and has_failed(self.rank_of(self.order[k])):
            entry, k = self.order[k], k - 1
            if memcmp(&self.points[entry, 0], point, self.n * sizeof(int32_t)) == 0:
                with gil:
                    self.keep([other for other in range(self.count) if other != entry])
                break
        if self.count == MOST_KEPT:
            with gil:
                self.keep(sorted(best_and_latest(self.entries(), MOST_KEPT // 2).tolist()))
        self.insert(point, rank, costs)
        return 0

    def keep(self, entries):
        """Keep only these, which ascend."""
        cdef Py_ssize_t entry
        self.count = 0
        for entry in entries:
            self.insert(&self.points[entry, 0], self.rank_of(entry), &self.ranks[entry, 0] + 2)

    cdef void insert(self, const int32_t *point, Rank rank, const double *costs) noexcept nogil:
        cdef Py_ssize_t low = 0, high = self.count, middle
        memmove(&self.points[self.count, 0], point, self.n * sizeof(int32_t))
        self.ranks[self.count, 0], self.ranks[self.count, 1] = rank.cost, rank.violation
        if costs:
            memmove(&self.ranks[self.count, 0] + 2, costs,
                    (self.ranks.shape[1] - 2) * sizeof(double))
        while low < high:
            middle = (low + high) // 2
            if beats(self.rank_of(self.order[middle]), rank):
                low = middle + 1
            else:
                high = middle
        cdef int32_t *place = &self.order[low]
        memmove(place + 1, place, (self.count - low) * sizeof(int32_t))
        place[0] = self.count
        self.count += 1

    def entries(self):
        """Return all, the best first."""
        return np.asarray(self.order)[:self.count].copy()

    def split(self):
        """Return the entries that have a value to learn from, and the failures.

        A failure that breaks constraints by some amount still shows the way to feasible points.
        """
        entries = self.entries()
        costs, violations = np.asarray(self.ranks)[entries, :2].T
        is_blank = (costs != costs) & ((violations == 0) | (violations == INFINITY))
        return entries[~is_blank], entries[is_blank]

    cdef Py_ssize_t count_better(self, const int32_t[::1] entries, Rank rank) noexcept:
        """How many of these entries, given best first, beat a rank."""
        cdef Py_ssize_t count = 0
        while count < len(entries) and beats(self.rank_of(entries[count]), rank):
            count += 1
        return count

    def count_tied(self, const int32_t[::1] entries):
        """Return how many of these sorted entries tie with the first."""
        cdef Py_ssize_t count
        cdef Rank first = self.rank_of(entries[0]), rank
        for count in range(len(entries)):
            rank = self.rank_of(entries[count])
            if beats(first, rank) or beats(rank, first):
                return count
        return len(entries)

    def points_of(self, entries):
        return np.asarray(self.points)[entries]

    def shares(self, const int32_t[::1] entries):
        """Return the share of these entries, best first, that beat each. A tie counts half."""
        cdef Py_ssize_t first = 0, stop, count = len(entries)
        cdef double[::1] shares = np.empty(count)
        while first < count:
            stop = first + 1
            while stop < count and not beats(self.rank_of(entries[first]),
                                             self.rank_of(entries[stop])):
                stop += 1
            shares[first:stop] = 0.5 * (first + stop) / count
            first = stop
        return shares

    def state(self):
        return {
            "points": np.asarray(self.points)[:self.count].copy(),
            "ranks": np.asarray(self.ranks)[:self.count].copy(),
        }

    def restore(self, saved):
        points = saved.points("points", (range(MOST_KEPT + 1),))
        np.asarray(self.points)[:len(points)] = points
        shape = len(points), self.ranks.shape[1]
        np.asarray(self.ranks)[:len(points)] = saved.array("ranks", np.float64, shape)
        self.keep(range(len(points)))


def best_and_latest(entries, Py_ssize_t most):
    """Return up to `most` of these entries, in their order: half the first, and half the latest."""
    if len(entries) <= most:
        return entries
    is_chosen = np.arange(len(entries)) < most // 2
    is_chosen[most // 2 + (-entries[most // 2:]).argsort()[:most - most // 2]] = True
    return entries[is_chosen]


cdef inline bint has_failed(Rank rank) noexcept nogil:
    return rank.cost != rank.cost

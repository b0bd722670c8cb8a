"""The results that the surrogate learns from, in order of merit."""

from libc.math cimport INFINITY
from libc.string cimport memcmp, memmove

from mveda._methods.auto.ranks cimport beats

import numpy as np

cdef enum:
    MOST_KEPT = 2048  # a full dataset keeps its best quarter and its latest


cdef class Dataset:
    def __init__(self, Py_ssize_t n, Py_ssize_t objectives, Py_ssize_t width):
        self.n, self.points = n, np.zeros((MOST_KEPT, n), np.int32)
        self.ranks = np.zeros((MOST_KEPT, 2 + objectives))
        self.values = np.zeros((MOST_KEPT, width))
        self.order, self.repeats = np.zeros(MOST_KEPT, np.int32), np.ones(MOST_KEPT)

    cdef Rank rank_of(self, Py_ssize_t entry) noexcept nogil:
        return Rank(self.ranks[entry, 0], self.ranks[entry, 1])

    cdef int add(self, const int32_t *point, Rank rank, const double *costs,
                 const double *values) except -1 nogil:
        """A replicate replaces its point's entry, as its rank is that of the point's means."""
        cdef Py_ssize_t entry
        cdef double repeats = 1
        for entry in range(self.count):
            if memcmp(&self.points[entry, 0], point, self.n * sizeof(int32_t)) == 0:
                repeats += self.repeats[entry] * (not has_failed(self.rank_of(entry)))
                self.remove(entry)
                break
        if self.count == MOST_KEPT:
            with gil:
                self.keep(sorted(best_and_latest(self.entries(), MOST_KEPT // 2).tolist()))
        self.repeats[self.count] = repeats
        for entry in range(self.values.shape[1]):
            self.values[self.count, entry] = values[entry]
        self.insert(point, rank, costs)
        return 0

    cdef void remove(self, Py_ssize_t entry) noexcept nogil:
        cdef Py_ssize_t later = self.count - 1 - entry, kept = 0, k
        if later:
            memmove(&self.points[entry, 0], &self.points[entry + 1, 0],
                    later * self.n * sizeof(int32_t))
            memmove(&self.ranks[entry, 0], &self.ranks[entry + 1, 0],
                    later * self.ranks.shape[1] * sizeof(double))
            if self.values.shape[1]:
                memmove(&self.values[entry, 0], &self.values[entry + 1, 0],
                        later * self.values.shape[1] * sizeof(double))
            memmove(&self.repeats[entry], &self.repeats[entry + 1], later * sizeof(double))
        for k in range(self.count):
            if self.order[k] != entry:
                self.order[kept], kept = self.order[k] - (self.order[k] > entry), kept + 1
        self.count = kept

    def keep(self, entries):
        """Keep only these, which ascend."""
        cdef Py_ssize_t entry
        self.count = 0
        np.asarray(self.values)[:len(entries)] = self.values_of(list(entries))
        for entry in entries:
            self.repeats[self.count] = self.repeats[entry]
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

    def ranks_of(self, entries):
        return np.asarray(self.ranks)[entries]

    def values_of(self, entries):
        return np.asarray(self.values)[entries]

    def have_outputs(self, entries):
        """An infinite violation tells nothing of how far a point is from being feasible."""
        costs, violations = self.ranks_of(entries)[:, :2].T
        is_whole = ~np.isnan(self.values_of(entries)).any(1)
        return (costs == costs) & (violations < INFINITY) & is_whole

    def repeats_of(self, entries):
        return np.asarray(self.repeats)[entries]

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
            "repeats": np.array(self.repeats[:self.count]),
            **({"values": np.asarray(self.values)[:self.count].copy()} if self.values.size else {}),
        }

    def restore(self, saved):
        points = saved.points("points", (range(MOST_KEPT + 1),))
        np.asarray(self.points)[:len(points)] = points
        shape = len(points), self.ranks.shape[1]
        np.asarray(self.ranks)[:len(points)] = saved.array("ranks", np.float64, shape)
        repeats = saved.array("repeats", np.float64, (len(points),))
        saved.require(((repeats >= 1) & (repeats < 2**62)).all(), "repeats")
        np.asarray(self.repeats)[:len(points)] = repeats
        if self.values.size:
            shape = len(points), self.values.shape[1]
            np.asarray(self.values)[:len(points)] = saved.array("values", np.float64, shape)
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

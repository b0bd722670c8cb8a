"""The stage before ranking: a table of each point's means, and of what they show of the noise.

A search without noise has no such table until it is told a replicate.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.string cimport memcmp, memcpy

from mveda._engine.averaging cimport (
    BREACH,
    COST,
    COUNT,
    FAILURES,
    FIRST,
    MEANS,
    SQUARES,
    VIOLATION,
    mostly_fails,
)
from mveda._engine.outcomes cimport Outcomes
from mveda._engine.rows cimport array_of

import numpy as np

from mveda._engine.dominance import nondominated, thinned

cdef enum:
    # It holds as many points as the record of evaluations does.
    MOST_POINTS = 1 << 17
    MOST_VALUES = 1 << 24
    LEAST_CAPACITY = 128


cdef class Means:
    def __init__(self, Averager averager, SearchSpace space, Record record):
        self.averager, self.space, self.record = averager, space, record
        self.capacity = max(min(<Py_ssize_t>MOST_POINTS, MOST_VALUES // space.n),
                            <Py_ssize_t>LEAST_CAPACITY)
        self.memory, self.points = Memory(MEANS + averager.width), np.zeros((1, space.n), np.int32)
        self.marks = np.full(SHORTLIST + MOST_CONTENDERS, -1, np.int64)
        self.squares, self.runner_up = np.zeros(averager.objectives), -INFINITY

    cdef double *tally(self, Py_ssize_t entry) noexcept nogil:
        return &self.memory.notes[entry, 0]

    cdef Py_ssize_t find(self, const int32_t *point) noexcept nogil:
        return self.memory.find(self.space.fingerprint(point))

    cdef Py_ssize_t enter(self, const int32_t *point) except -1 nogil:
        """Return a point's entry. A new one may renumber the others, and `marks` follows them."""
        cdef Py_ssize_t entry = self.find(point)
        if entry >= 0:
            return entry
        if self.memory.count == self.points.shape[0]:
            with gil:
                self.make_room()
        entry = self.memory.add(self.space.fingerprint(point))
        memcpy(&self.points[entry, 0], point, self.space.n * sizeof(int32_t))
        return entry

    cdef Py_ssize_t add(self, const int32_t *point, const double *values,
                        int64_t number) except -1 nogil:
        """Count an evaluation, and return its point's entry."""
        cdef Py_ssize_t entry = self.enter(point), j, place
        cdef double *tally = self.tally(entry)
        cdef double gap
        self.failures += values[COST] != values[COST]
        if tally[COUNT]:
            self.retries += 1
            self.relapses += values[COST] != values[COST]
            for j in range(self.averager.objectives if values[COST] == values[COST] else 0):
                place = self.averager.measured[j]
                gap = values[place] - tally[MEANS + place]
                if fabs(gap) < INFINITY:
                    self.squares[j] += gap * gap * tally[COUNT] / (tally[COUNT] + 1)
        self.averager.add(tally, values, number)
        if entry != self.marks[<int>BEST]:
            self.note_rival(entry)
        elif tally[VIOLATION] or mostly_fails(tally) or not tally[MEANS + COST] < self.runner_up:
            self.is_best_stale = True
        return entry

    def add_all(self, points, Outcomes outcomes, const int64_t[::1] numbers):
        cdef const int32_t[:, ::1] rows = np.ascontiguousarray(points, np.int32)
        cdef const double[:] costs = outcomes.costs, violations = outcomes.violations
        cdef double[::1] values = np.empty(self.averager.width)
        cdef Py_ssize_t k
        for k in range(len(rows)):
            self.averager.read(outcomes, k, costs[k], violations[k], &values[0])
            self.add(&rows[k, 0], &values[0], numbers[k])
        self.is_best_stale |= self.marks[<int>BEST] < 0

    cdef double deviation(self, Py_ssize_t objective) noexcept nogil:
        """That of the noise, pooled over all points. It is 0 until there are replicates."""
        return sqrt(self.squares[objective] / max(self.retries - self.relapses, 1))

    # The best point

    cdef int compare_standing(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        """Below 0 if `one` is better whatever their costs, and above 0 if `other` is."""
        cdef const double *a = self.tally(one)
        cdef const double *b = self.tally(other)
        if (a[COUNT] == 0) != (b[COUNT] == 0):
            return 1 if a[COUNT] == 0 else -1
        if a[VIOLATION] != b[VIOLATION]:
            return 1 if a[VIOLATION] > b[VIOLATION] else -1
        return mostly_fails(a) - mostly_fails(b)

    cdef bint precedes(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        """Later objectives decide a tie, and then the earlier evaluation."""
        cdef int standing = self.compare_standing(one, other)
        cdef const double *a = self.tally(one)
        cdef const double *b = self.tally(other)
        cdef Py_ssize_t j
        if standing:
            return standing < 0
        for j in range(MEANS + COST, MEANS + COST + self.averager.objectives):
            if a[j] != b[j]:
                return a[j] < b[j]
        return a[FIRST] < b[FIRST]

    cdef bint strike_if_forbidden(self, Py_ssize_t entry) except -1 nogil:
        """`forbid` may be newer than an entry. True: it has just become infeasible."""
        cdef double *tally = self.tally(entry)
        if self.space.forbid is None or tally[VIOLATION] == INFINITY:
            return False
        with gil:
            if not self.space.forbid(array_of(&self.points[entry, 0], self.space.n)):
                return False
        tally[VIOLATION] = tally[MEANS + BREACH] = INFINITY
        return True

    cdef void note_rival(self, Py_ssize_t entry) noexcept nogil:
        cdef const double *tally = self.tally(entry)
        if tally[COUNT] and tally[VIOLATION] == 0:
            self.runner_up = min(self.runner_up, tally[MEANS + COST])

    cdef int update_best(self, Py_ssize_t entry, int64_t number) except -1 nogil:
        """After evaluation `number`, which was of `entry`. Later ones may have been added."""
        cdef Py_ssize_t best = self.marks[<int>BEST], k, rival
        if not self.is_best_stale and has_value_by(self.tally(entry), number):
            if best < 0 or self.precedes(entry, best):
                if best >= 0:
                    self.note_rival(best)
                best = entry
        while self.is_best_stale:
            best, self.runner_up = -1, INFINITY
            for k in range(self.memory.count):
                rival = k
                if has_value_by(self.tally(k), number) and (best < 0 or self.precedes(k, best)):
                    rival, best = best, k
                if rival >= 0:
                    self.note_rival(rival)
            self.is_best_stale = (best >= 0 and best != self.marks[<int>BEST]
                                  and self.strike_if_forbidden(best))
        self.marks[<int>BEST] = best
        return 0

    cdef void report(self, Py_ssize_t entry, const double *tally, int64_t counted_after,
                     int64_t number) noexcept nogil:
        """Make an entry x. `tally` has its evaluations after number `counted_after`."""
        cdef const double *whole = self.tally(entry)
        cdef double cost = tally[MEANS + COST]
        cdef size_t size = self.space.n * sizeof(int32_t)
        cdef bint is_other = not self.record.found_at or memcmp(
            &self.record.point[0], &self.points[entry, 0], size) != 0
        self.marks[<int>LEADER] = entry
        if is_other:
            memcpy(&self.record.point[0], &self.points[entry, 0], size)
            self.record.improved_at = number
        if is_other or cost != self.record.cost or whole[VIOLATION] != self.record.violation:
            self.record.set_best(cost, whole[VIOLATION], 0, number)
        self.record.found_at, self.record.counted_after = <int64_t>tally[FIRST], counted_after
        self.record.count, self.record.failures = <int64_t>tally[COUNT], <int64_t>whole[FAILURES]
        self.record.error = NAN
        if whole[COUNT] > 1 and fabs(cost) < INFINITY:
            self.record.error = sqrt(whole[SQUARES] / (whole[COUNT] - 1) / tally[COUNT])

    cdef void report_best(self, int64_t number) noexcept nogil:
        cdef Py_ssize_t best = self.marks[<int>BEST]
        if best >= 0:
            self.report(best, self.tally(best), 0, number)

    # Room

    def make_room(self):
        cdef Py_ssize_t count = self.memory.count
        kept = np.arange(count) if count < self.capacity else self.worth_keeping()
        points = np.zeros((min(4 * count, self.capacity), self.space.n), np.int32)
        points[:len(kept)] = np.asarray(self.points)[kept]
        if len(kept) < count:
            marks = np.asarray(self.marks)
            marks[:] = np.where(marks < 0, -1, kept.searchsorted(marks))
            self.memory.fill(np.asarray(self.memory.fingerprints)[kept],
                             np.asarray(self.memory.notes)[kept])
        self.points = points

    def worth_keeping(self):
        """The marked entries, the front, the best, those with most replicates, and the latest."""
        cdef Py_ssize_t count = self.memory.count, share = count // 8
        tallies, marks = np.asarray(self.memory.notes)[:count], np.asarray(self.marks)
        costs = tallies[:, MEANS + COST:MEANS + COST + self.averager.objectives]
        is_void = (tallies[:, COUNT] == 0) | (tallies[:, FAILURES] > tallies[:, COUNT])
        is_kept = np.arange(count) >= count - 2 * share
        is_kept[marks[marks >= 0]] = True
        is_kept[np.lexsort([costs[:, 0], tallies[:, VIOLATION], is_void])[:share]] = True
        is_kept[tallies[:, COUNT].argsort(kind="stable")[count - share:]] = True
        front = np.flatnonzero(~is_void & (tallies[:, VIOLATION] == 0) & ~np.isnan(costs).any(1))
        front = front[nondominated(costs[front])]
        is_kept[front[thinned(costs[front], share)] if len(front) > share else front] = True
        return np.flatnonzero(is_kept)

    def state(self):
        points = np.asarray(self.points)[:self.memory.count]
        return {
            "points": points.astype(np.min_scalar_type(points.max(initial=0))),
            "tallies": np.asarray(self.memory.notes)[:self.memory.count].copy(),
            "marks": np.array(self.marks),
            "squares": np.array(self.squares),
            "failures": self.failures,
            "retries": self.retries,
            "relapses": self.relapses,
        }

    def restore(self, saved):
        points = saved.points("points", (range(self.capacity + 1),))
        tallies = saved.array("tallies", np.float64, (len(points), MEANS + self.averager.width))
        self.averager.check(saved, tallies, self.record.nfev)
        self.points = np.zeros((max(len(points), 1), self.space.n), np.int32)
        np.asarray(self.points)[:len(points)] = points
        cdef Py_ssize_t k
        fingerprints = [self.space.fingerprint(&self.points[k, 0]) for k in range(len(points))]
        saved.require(len(set(fingerprints)) == len(points), "points")
        self.memory.fill(np.array(fingerprints, np.uint64), tallies)
        marks = saved.array("marks", np.int64, (len(self.marks),))
        saved.require(((marks >= -1) & (marks < len(points))).all(), "marks")
        shown = marks[[<int>BEST, <int>LEADER]]
        saved.require(tallies[shown[shown >= 0], COUNT].all(), "marks")
        self.marks, self.is_best_stale = marks, True
        saved.require((marks[<int>BEST] >= 0) == tallies[:, COUNT].any(), "marks")
        self.squares = saved.array("squares", np.float64, (len(self.squares),))
        saved.require((np.asarray(self.squares) >= 0).all(), "squares")
        self.failures, self.retries = saved.integer("failures"), saved.integer("retries")
        self.relapses = saved.integer("relapses", most=self.retries)


cdef inline bint has_value_by(const double *tally, int64_t number) noexcept nogil:
    return tally[COUNT] > 0 and tally[FIRST] <= number

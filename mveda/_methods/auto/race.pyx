"""AutoEDA under noise: the means of values, and a race that finds which point is good in truth.

The record holds the leader and its mean, in place of the best value seen. The values that chose a
point flatter it, so every third is held out from all choices, and only those make up that mean.
"""

from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memmove

from mveda._engine.outcome cimport beats

import numpy as np

# A target is tested after every value, and luck must not pass any of these tests.
cdef double HELD_OUT_FOR_A_TARGET = 8  # fewer tell too little of their spread
cdef double STANDARD_ERRORS = 3  # by which their mean must beat it


cdef class Race:
    """`memory` keeps a tally for each point. A contender has its own, which is never lost."""

    def __init__(self, Memory memory, Record record):
        self.memory, self.record = memory, record
        self.points = np.zeros((LANE_COUNT, len(record.point)), np.int32)
        self.tallies = np.zeros((LANE_COUNT, TALLY))
        self.tallies[:, COUNT] = -1

    cdef bint holds(self, int lane, uint64_t fingerprint) noexcept nogil:
        return self.fingerprints[lane] == fingerprint and self.tallies[lane, COUNT] >= 0

    cdef void enter(self, int lane, const int32_t *point) noexcept nogil:
        """Put a point in a lane, with the values that it has had."""
        cdef uint64_t fingerprint = self.memory.fingerprint(point)
        cdef Py_ssize_t entry = self.memory.find(fingerprint), k
        cdef const double *tally = &self.memory.notes[entry, 0] if entry >= 0 else NULL
        for k in range(LANE_COUNT):
            if self.holds(k, fingerprint):
                tally = &self.tallies[k, 0]
        for k in range(TALLY):
            self.tallies[lane, k] = tally[k] if tally else 0
        if lane == LEADER and fingerprint != self.fingerprints[lane]:
            self.record.improved_at = self.record.nfev
        self.fingerprints[lane] = fingerprint
        memmove(&self.points[lane, 0], point, self.points.shape[1] * sizeof(int32_t))

    cdef void nominate(self, const int32_t *point, uint64_t fingerprint,
                       Outcome outcome) noexcept nogil:
        """Let a point replace the worst nominee, if it has done better."""
        cdef int lane, worst = NOMINEES
        for lane in range(NOMINEES, LANE_COUNT):
            if self.holds(lane, fingerprint):
                return
            if beats(mean_of(&self.tallies[worst, 0]), mean_of(&self.tallies[lane, 0])):
                worst = lane
        if beats(outcome, mean_of(&self.tallies[worst, 0])):
            self.enter(worst, point)

    cdef bint holds_out(self, const int32_t *point) noexcept nogil:
        """Whether the point's next value is to take no part in any choice."""
        cdef Py_ssize_t entry = self.memory.find(self.memory.fingerprint(point))
        return entry >= 0 and is_held_out_next(&self.memory.notes[entry, 0])

    cdef int note(self, const int32_t *point, Outcome outcome, bint may_nominate) except -1 nogil:
        """Count an evaluation. NaN enters no mean."""
        if outcome.cost != outcome.cost:
            self.record.nfev += 1
            return 0
        cdef uint64_t fingerprint = self.memory.fingerprint(point)
        cdef Py_ssize_t entry = self.memory.add(fingerprint, True), lane
        self.record.nfev += 1
        add_to(&self.memory.notes[entry, 0], outcome)
        for lane in range(LANE_COUNT):
            if self.holds(lane, fingerprint):
                add_to(&self.tallies[lane, 0], outcome)

        cdef Outcome mean = mean_of(&self.memory.notes[entry, 0])
        if may_nominate:
            self.nominate(point, fingerprint, mean)

        # Until a race is run, the mode or x0 leads: unlike the best draw, they owe nothing to luck.
        cdef uint64_t leader = self.fingerprints[LEADER]
        cdef Outcome lead = mean_of(&self.tallies[LEADER, 0])
        cdef bint is_mode = self.holds(MODE, fingerprint) and self.tallies[MODE, COUNT] > 0
        if is_mode and self.basis != BY_RACE and mean.violation <= lead.violation:
            self.basis = AS_MODE
            lane = START if beats(mean_of(&self.tallies[START, 0]), mean) else MODE
            self.enter(LEADER, &self.points[lane, 0])
        elif beats(mean, lead) and (self.basis == BY_MEAN or mean.violation < lead.violation):
            self.enter(LEADER, point)
        if self.fingerprints[LEADER] == fingerprint or self.fingerprints[LEADER] != leader:
            self.announce()
        return 0

    cdef void announce(self) noexcept nogil:
        cdef int part = HELD_OUT if self.tallies[LEADER, HELD_OUT] else 0
        cdef Outcome mean = mean_of(&self.tallies[LEADER, part])
        # A point that broke a constraint once is not feasible, whichever values are held out.
        mean.violation = max(mean.violation, mean_of(&self.tallies[LEADER, 0]).violation)
        self.qualify()
        if mean.cost == mean.cost:
            self.record.set_best(mean.cost, mean.violation, self.record.nfev, self.record.nfev)
            memmove(&self.record.point[0], &self.points[LEADER, 0],
                    self.points.shape[1] * sizeof(int32_t))

    cdef void qualify(self) noexcept nogil:
        """Tell the record how far the leader's mean can be trusted."""
        cdef double count = self.tallies[LEADER, HELD_OUT], squares = self.tallies[LEADER, SQUARES]
        self.record.is_flattered = count == 0 and self.tallies[LEADER, COUNT] > 0
        self.record.doubt = INFINITY
        if count >= HELD_OUT_FOR_A_TARGET:
            self.record.doubt = STANDARD_ERRORS * sqrt(squares / (count * (count - 1)))

    cdef int rank(self, int *lanes) noexcept nogil:
        """List the lanes of distinct contenders by their means, and return how many there are."""
        cdef int lane, k, count = 0
        cdef bint is_new
        for lane in range(LANE_COUNT):
            is_new = self.tallies[lane, COUNT] >= 0
            for k in range(count):
                is_new &= self.fingerprints[lanes[k]] != self.fingerprints[lane]
            if is_new:
                k = count
                while k and beats(mean_of(&self.tallies[lane, 0]),
                                  mean_of(&self.tallies[lanes[k - 1], 0])):
                    lanes[k] = lanes[k - 1]
                    k -= 1
                lanes[k] = lane
                count += 1
        return count

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, int64_t turn,
                            double progress) noexcept nogil:
        """Successive halving: each third of the race is for the best half of those before."""
        cdef int lanes[LANE_COUNT]
        cdef int alive = min(self.rank(lanes), LANE_COUNT >> min(<int>(3 * progress), 2))
        cdef Py_ssize_t k, n = self.points.shape[1]
        for k in range(count if alive else 0):
            memmove(points + k * n, &self.points[lanes[(turn + k) % alive], 0], n * sizeof(int32_t))
        return count if alive else 0

    cdef void decide(self, double least_count) noexcept nogil:
        """Give the lead to the best contender that has had enough values."""
        cdef int lanes[LANE_COUNT]
        cdef int k
        for k in range(self.rank(lanes)):
            if self.tallies[lanes[k], COUNT] >= max(least_count, 1.0):
                if mean_of(&self.tallies[lanes[k], 0]).violation > self.record.violation:
                    return
                self.basis = BY_RACE
                if lanes[k] != LEADER:
                    self.enter(LEADER, &self.points[lanes[k], 0])
                    self.announce()
                return

    def state(self):
        return {
            "contenders": np.array(self.points),
            "tallies": np.array(self.tallies),
            "lead_basis": <int>self.basis,
        }

    def restore(self, saved):
        self.basis = <Basis><int>saved.integer("lead_basis", most=<int>BY_RACE)
        np.asarray(self.points)[:] = saved.points("contenders", (LANE_COUNT,))
        self.tallies = saved.array("tallies", np.float64, (LANE_COUNT, TALLY))
        for name, least, tallies in (
            ("tallies", -1, np.asarray(self.tallies)),
            ("memory_notes", 0, np.asarray(self.memory.notes)),
        ):
            counts = tallies[:, [COUNT, HELD_OUT]]
            is_valid = (tallies >= (least, -INFINITY, 0, 0, -INFINITY, 0, 0)).all()
            saved.require(is_valid and (counts <= self.record.nfev).all(), name)
        self.qualify()
        for lane in range(LANE_COUNT):
            self.fingerprints[lane] = self.memory.fingerprint(&self.points[lane, 0])


cdef inline bint is_held_out_next(const double *tally) noexcept nogil:
    return tally[COUNT] > 2 * tally[HELD_OUT]


cdef inline void add_to(double *tally, Outcome outcome) noexcept nogil:
    cdef double gap
    if is_held_out_next(tally):
        gap = outcome.cost - mean_of(tally + HELD_OUT).cost
        if gap == gap:  # Welford's update
            tally[SQUARES] += gap * gap * tally[HELD_OUT] / (tally[HELD_OUT] + 1)
        tally += HELD_OUT
    tally[COUNT] += 1
    tally[COSTS] += outcome.cost
    tally[VIOLATIONS] += outcome.violation
    if tally[COSTS] != tally[COSTS]:
        tally[COSTS] = INFINITY  # both infinities were seen


cdef inline Outcome mean_of(const double *tally) noexcept nogil:
    cdef double count = tally[COUNT]
    if count < 1:
        return Outcome(NAN, 0)
    return Outcome(tally[COSTS] / count, tally[VIOLATIONS] / count)

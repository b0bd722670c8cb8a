"""The means of noisy values, and a race that finds which point is good in truth.

The record holds the leader and its mean, in place of the best value seen. The values that chose a
point flatter it, so every third is held out from all choices, and only those make up that mean.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memmove, memset

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.plan cimport FINISH
from mveda._methods.auto.ranks cimport beats, no_rank

import numpy as np


cdef class Race(Phase):
    """`memory` keeps a tally for each point. A contender has its own, which is never lost."""

    def __init__(self, Context context):
        Phase.__init__(self, context)
        self.memory, self.record = Memory(sizeof(Tally) // 8), context.record
        self.points = np.zeros((LANE_COUNT, self.space.n), np.int32)
        self.rows = np.zeros((LANE_COUNT, sizeof(Tally) // 8))
        self.tallies = <Tally *>&self.rows[0, 0]
        for lane in range(LANE_COUNT):
            self.tallies[lane].used.count = -1

    cdef bint holds(self, int lane, uint64_t fingerprint) noexcept nogil:
        return self.fingerprints[lane] == fingerprint and self.tallies[lane].used.count >= 0

    cdef void enter(self, int lane, const int32_t *point) noexcept nogil:
        """Put a point in a lane, with the values that it has had."""
        cdef uint64_t fingerprint = self.space.fingerprint(point)
        cdef Py_ssize_t entry = self.memory.find(fingerprint), k
        cdef const Tally *tally = <Tally *>&self.memory.notes[entry, 0] if entry >= 0 else NULL
        for k in range(LANE_COUNT):
            if self.holds(k, fingerprint):
                tally = &self.tallies[k]
        if tally:
            self.tallies[lane] = tally[0]
        else:
            memset(&self.tallies[lane], 0, sizeof(Tally))
        if lane == LEADER and fingerprint != self.fingerprints[lane]:
            self.record.improved_at = self.record.nfev
        self.fingerprints[lane] = fingerprint
        memmove(&self.points[lane, 0], point, self.space.n * sizeof(int32_t))

    cdef bint write_contender(self, int lane, int32_t *point) noexcept nogil:
        memmove(point, &self.points[lane, 0], self.space.n * sizeof(int32_t))
        return self.tallies[lane].used.count >= 0

    cdef void nominate(self, const int32_t *point, uint64_t fingerprint, Rank mean) noexcept nogil:
        """Let a point replace the worst nominee, if it has done better."""
        cdef int lane, worst = NOMINEES
        for lane in range(NOMINEES, LANE_COUNT):
            if self.holds(lane, fingerprint):
                return
            if beats(mean_of(self.tallies[worst].used), mean_of(self.tallies[lane].used)):
                worst = lane
        if beats(mean, mean_of(self.tallies[worst].used)):
            self.enter(worst, point)

    cdef bint holds_out(self, const int32_t *point) noexcept nogil:
        """Whether the point's next value is to take no part in any choice."""
        cdef Py_ssize_t entry = self.memory.find(self.space.fingerprint(point))
        return entry >= 0 and is_held_out_next(<Tally *>&self.memory.notes[entry, 0])

    cdef int count(self, const int32_t *point, Rank rank) except -1 nogil:
        """Count an evaluation of any stage. NaN enters no mean."""
        self.record.nfev += 1
        if rank.cost != rank.cost:
            return 0
        cdef uint64_t fingerprint = self.space.fingerprint(point)
        cdef uint64_t leader = self.fingerprints[LEADER]
        cdef Py_ssize_t entry = self.memory.add(fingerprint), lane
        cdef Tally *tally = <Tally *>&self.memory.notes[entry, 0]
        add_to(tally, rank)
        for lane in range(LANE_COUNT):
            if self.holds(lane, fingerprint):
                add_to(&self.tallies[lane], rank)

        cdef Rank mean = mean_of(tally.used), lead = mean_of(self.tallies[LEADER].used)
        cdef double progress = self.context.plan.progress(self.record.nfev)
        if self.context.plan.stage != FINISH and mean.violation < INFINITY:
            self.nominate(point, fingerprint, mean)
        if beats(mean, lead) and (self.basis == BY_MEAN or mean.violation < lead.violation):
            self.enter(LEADER, point)
        if self.fingerprints[LEADER] == fingerprint or self.fingerprints[LEADER] != leader:
            self.announce()
        if self.holds(FAVOURITE, fingerprint):
            self.promote_favourite()
        if self.context.plan.stage == FINISH and progress >= 0.5:
            self.decide(self.tuning.winners_share * progress * self.context.plan.length())
        return 0

    cdef void promote_favourite(self) noexcept nogil:
        """Until a race, the favourite or x0 leads, as they owe less to luck than the best draw."""
        cdef Rank mean = mean_of(self.tallies[FAVOURITE].used)
        cdef int lane = START if beats(mean_of(self.tallies[START].used), mean) else FAVOURITE
        if (self.tallies[FAVOURITE].used.count > 0 and self.basis != BY_RACE
                and mean.violation <= mean_of(self.tallies[LEADER].used).violation):
            self.basis = AS_FAVOURITE
            if not self.holds(LEADER, self.fingerprints[lane]):
                self.enter(LEADER, &self.points[lane, 0])
                self.announce()

    cdef void announce(self) noexcept nogil:
        cdef const Tally *tally = &self.tallies[LEADER]
        cdef Rank mean = mean_of(tally.held_out if tally.held_out.count else tally.used)
        # A point that broke a constraint once is not feasible, whichever values are held out.
        mean.violation = max(mean.violation, mean_of(tally.used).violation)
        self.qualify()
        if mean.cost == mean.cost:
            self.record.set_best(mean.cost, mean.violation, self.record.nfev, self.record.nfev)
            self.write_contender(LEADER, &self.record.point[0])

    cdef void qualify(self) noexcept nogil:
        """Tell the record how far the leader's mean can be trusted."""
        cdef const Tally *tally = &self.tallies[LEADER]
        cdef double count = tally.held_out.count, error
        self.record.is_flattered = count == 0 and tally.used.count > 0
        self.record.support = <int64_t>count
        self.record.doubt = INFINITY
        if count >= self.tuning.target_values:
            error = sqrt(tally.squares / count / (count - 1))
            self.record.doubt = self.tuning.target_errors * error

    def follow_record(self):
        """Make the record's point the leader, without changing the record."""
        if self.record.found_at:
            improved_at = self.record.improved_at
            self.enter(LEADER, &self.record.point[0])
            self.record.improved_at = improved_at
            self.qualify()

    cdef int order(self, int *lanes) noexcept nogil:
        """List the lanes of distinct contenders by their means, and return how many there are."""
        cdef int lane, k, count = 0
        cdef bint is_new
        for lane in range(LANE_COUNT):
            is_new = self.tallies[lane].used.count >= 0
            for k in range(count):
                is_new &= self.fingerprints[lanes[k]] != self.fingerprints[lane]
            if is_new:
                k = count
                while k and beats(mean_of(self.tallies[lane].used),
                                  mean_of(self.tallies[lanes[k - 1]].used)):
                    lanes[k] = lanes[k - 1]
                    k -= 1
                lanes[k] = lane
                count += 1
        return count

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        """Successive halving: each third of the race is for the best half of those before."""
        cdef int lanes[LANE_COUNT]
        cdef double progress = self.context.plan.progress(self.record.nfev)
        cdef int alive = min(self.order(lanes), LANE_COUNT >> min(<int>(3 * progress), 2))
        cdef int64_t turn = self.record.nfev + self.context.tabu.pending.count
        cdef Py_ssize_t k, made = 0
        cdef int32_t *point
        for k in range(count if alive else 0):
            point = points + made * self.space.n
            self.write_contender(lanes[(turn + k) % alive], point)
            self.space.settle(point)
            made += self.space.allows(point)
        return made

    cdef void decide(self, double least_count) noexcept nogil:
        """Give the lead to the best contender that has had enough values."""
        cdef int lanes[LANE_COUNT]
        cdef int k
        for k in range(self.order(lanes)):
            if self.tallies[lanes[k]].used.count >= max(least_count, 1.0):
                if mean_of(self.tallies[lanes[k]].used).violation > self.record.violation:
                    return
                self.basis = BY_RACE
                if lanes[k] != LEADER:
                    self.enter(LEADER, &self.points[lanes[k], 0])
                    self.announce()
                return

    def state(self):
        return {
            "memory": self.memory.state(),
            "contenders": np.array(self.points),
            "tallies": np.array(self.rows),
            "basis": <int>self.basis,
        }

    def restore(self, saved):
        self.memory.restore(saved.part("memory"))
        self.basis = <Basis><int>saved.integer("basis", most=<int>BY_RACE)
        np.asarray(self.points)[:] = saved.points("contenders", (LANE_COUNT,))
        np.asarray(self.rows)[:] = saved.array("tallies", np.float64, np.shape(self.rows))
        least = -1, -INFINITY, 0, 0, -INFINITY, 0, 0
        most = self.record.nfev, INFINITY, INFINITY, self.record.nfev, *[INFINITY] * 3
        for tallies in np.asarray(self.rows), np.asarray(self.memory.notes):
            saved.require(((tallies >= least) & (tallies <= most)).all(), "tallies")
        self.qualify()
        for lane in range(LANE_COUNT):
            self.fingerprints[lane] = self.space.fingerprint(&self.points[lane, 0])
            if lane != LEADER and self.tallies[lane].used.count > 0:
                if not self.space.allows(&self.points[lane, 0]):  # as `forbid` may be new
                    self.tallies[lane].used.count = -1


cdef inline bint is_held_out_next(const Tally *tally) noexcept nogil:
    return tally.used.count > 2 * tally.held_out.count


cdef inline void add_to(Tally *tally, Rank rank) noexcept nogil:
    cdef Sums *sums = &tally.held_out if is_held_out_next(tally) else &tally.used
    cdef double gap = rank.cost - mean_of(sums[0]).cost
    if sums == &tally.held_out and gap == gap:  # Welford's update
        tally.squares += gap * gap * sums.count / (sums.count + 1)
    sums.count += 1
    sums.costs += rank.cost
    sums.violations += rank.violation
    if sums.costs != sums.costs:
        sums.costs = INFINITY  # both infinities were seen


cdef inline Rank mean_of(Sums sums) noexcept nogil:
    if sums.count < 1:
        return no_rank()
    return Rank(sums.costs / sums.count, sums.violations / sums.count)

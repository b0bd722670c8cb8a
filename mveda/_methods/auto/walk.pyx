"""AutoEDA's local search: try moves from one point, the base, and go to the best result.

The few other good moves of a narrow batch are taken too, on trust: a leap. The many of a wide batch
would interfere, so `Mergers` tries them out. Outcomes are only compared, so scale cannot matter.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp, memmove

from mveda._engine.kernels.bindings cimport next_unit
from mveda._engine.outcome cimport beats, read_outcome, write_outcome

import numpy as np

cdef enum:
    MOST_BASES = 32
    MOST_BASE_VALUES = 1 << 18
    FEW_TRIALS = 4  # fewer are ranked among the recent outcomes, and not among themselves
    # A batch is narrow up to this size, or with at least so many variables for each point.
    NARROW_BATCH = 8
    VARIABLES_PER_POINT = 16
    COMPARED = 16  # variables at once


cdef class Walk:
    def __init__(self, Moves moves, Py_ssize_t capacity, bint may_leap):
        self.may_leap = may_leap
        self.lattice, self.moves, self.mergers = moves.lattice, moves, Mergers(moves.lattice)
        depth = max(3, min(<Py_ssize_t>MOST_BASES, MOST_BASE_VALUES // self.lattice.n))
        self.bases = np.zeros((depth, self.lattice.n), np.int32)
        self.base_outcomes = np.tile([NAN, 0.0], (depth, 1))
        self.base, self.outcome = &self.bases[0, 0], Outcome(NAN, 0)
        self.landing = np.zeros(self.lattice.n, np.int32)
        self.room = np.empty(capacity * sizeof(Trial), np.uint8)

    cdef void stand_at(self, const int32_t *point, Outcome outcome) noexcept nogil:
        write_outcome(&self.base_outcomes[self.latest, 0], self.outcome)
        self.latest = (self.latest + 1) % self.bases.shape[0]
        self.base, self.outcome, self.has_leapt = &self.bases[self.latest, 0], outcome, False
        memmove(self.base, point, self.lattice.n * sizeof(int32_t))

    cdef void offer(self, const int32_t *point, Outcome outcome) noexcept nogil:
        """Go to a point if it is better."""
        if beats(outcome, self.outcome):
            self.stand_at(point, outcome)

    cdef int earlier(self, int age) noexcept nogil:
        return (self.latest + self.bases.shape[0] - age) % self.bases.shape[0]

    cdef Outcome outcome_at(self, int origin) noexcept nogil:
        if origin == self.latest:
            return self.outcome
        return read_outcome(&self.base_outcomes[origin, 0])

    cdef void trace(self, Trial *trial, int depth) noexcept nogil:
        """Find the nearest of the latest `depth` bases. Failing one move, it is the latest."""
        cdef Trial other = trial[0]
        cdef int age
        trial.origin = self.latest
        compare(trial, self.base, self.lattice.n)
        for age in range(1, depth):
            if trial.changes < 2:
                return
            other.origin = self.earlier(age)
            compare(&other, &self.bases[other.origin, 0], self.lattice.n)
            if 0 < other.changes < min(trial.changes, 3):
                trial[0] = other

    cdef Trial *rank(self, const int32_t *points, const double *costs, const double *violations,
                     Py_ssize_t count) noexcept nogil:
        """A generation from best to worst, until the next call."""
        cdef Trial *trials = <Trial *>&self.room[0]
        cdef Py_ssize_t k
        for k in range(count):
            trials[k].point = points + k * self.lattice.n
            trials[k].outcome = Outcome(costs[k], violations[k])
        sort(trials, count)
        return trials

    cdef int learn(self, const int32_t *points, const double *costs, const double *violations,
                   Py_ssize_t count, int64_t pending, double heat, Stream *stream) except -1 nogil:
        """Learn from a generation, and take the next step.

        `pending` is how many points were proposed beside it, whose results may be late.
        """
        cdef Trial *trials = self.rank(points, costs, violations, count)
        cdef Py_ssize_t k, best = 0
        cdef Py_ssize_t kept = self.review(trials, count, self.bases.shape[0] if pending else 1)

        cdef Outcome footing = self.outcome_at(self.earlier(1))
        if self.has_leapt and beats(footing, self.outcome):
            if kept == 0 or beats(footing, trials[0].outcome):
                self.stand_at(&self.bases[self.earlier(1), 0], footing)
                return 0
        self.has_leapt = False

        cdef bint may_leap = self.may_leap and not pending and count <= max(
            <Py_ssize_t>NARROW_BATCH, self.lattice.n // VARIABLES_PER_POINT)
        self.mergers.age(count)
        for k in range(kept):
            if not may_leap:
                self.keep_for_mergers(&trials[k], count + pending)
            # Of equal results, a merger gets furthest.
            if trials[k].changes > trials[best].changes:
                best = best if beats(trials[0].outcome, trials[k].outcome) else k
        if kept and not beats(self.outcome, trials[best].outcome):
            self.go(&trials[best])
            if may_leap:
                self.leap(trials, kept)
        else:
            for k in range(kept):
                if trials[k].origin == self.latest:
                    # Step uphill only if few recent outcomes lie between here and there.
                    if self.standing(trials[k].outcome, self.outcome, next_unit(stream)) < heat:
                        self.go(&trials[k])
                    break
        self.mergers.plan(self.base, count)
        return 0

    cdef Py_ssize_t review(self, Trial *trials, Py_ssize_t count, int depth) noexcept nogil:
        """Trace and rate the trials. Take out any of the base itself, and return how many stay."""
        cdef Py_ssize_t k, kept = 0
        cdef uint64_t origins = 0  # a bit for each
        cdef int age
        for k in range(count):
            self.trace(&trials[k], depth)
            if trials[k].changes == 0:
                self.outcome = trials[k].outcome
            else:
                trials[kept] = trials[k]
                origins |= <uint64_t>1 << trials[k].origin
                kept += 1
        for age in range(depth):
            if origins >> self.earlier(age) & 1:
                self.rate(trials, kept, self.earlier(age))
        return kept

    cdef void keep_for_mergers(self, const Trial *trial, int64_t life) noexcept nogil:
        cdef Outcome before = self.outcome_at(trial.origin)
        if trial.changes > 2:
            self.mergers.judge(trial.point, self.base, not beats(before, trial.outcome), life)
        elif not beats(before, trial.outcome):
            self.mergers.add(&self.bases[trial.origin, 0], trial.point, trial.variables[0],
                             trial.variables[trial.changes - 1], beats(trial.outcome, before), life)

    cdef int leap(self, const Trial *trials, Py_ssize_t count) except -1 nogil:
        """After a step, add the other good moves from the base before, if that is a new point."""
        cdef const int32_t *before = &self.bases[self.earlier(1), 0]
        cdef Outcome outcome = self.outcome_at(self.earlier(1))
        cdef int32_t *landing = &self.landing[0]
        cdef Py_ssize_t k, i, j, added = 0
        for k in range(count):
            if trials[k].changes > 2 or beats(outcome, trials[k].outcome):
                continue
            if added == 0:
                memmove(landing, self.base, self.lattice.n * sizeof(int32_t))
            i, j = trials[k].variables[0], trials[k].variables[trials[k].changes - 1]
            if landing[i] == before[i] and landing[j] == before[j]:
                landing[i], landing[j] = trials[k].point[i], trials[k].point[j]
                self.leave(&trials[k], before, outcome)
                added += 1
        if added:
            self.lattice.clear_inactive(landing)
            if self.moves.memory.is_open(landing, self.moves.memory.fingerprint(landing), False):
                self.stand_at(landing, Outcome(NAN, INFINITY))
                self.has_leapt = True
        return 0

    cdef void rate(self, const Trial *trials, Py_ssize_t count, int origin) noexcept nogil:
        """Tell `moves` how those from one base ranked among the ones that were worse than it."""
        cdef Outcome before = self.outcome_at(origin)
        cdef const int32_t *base = &self.bases[origin, 0]
        cdef const Trial *trial
        cdef Py_ssize_t k, worse = 0, passed = 0, ties = 0, stop = 0
        cdef double rank
        for k in range(count):
            worse += trials[k].origin == origin and beats(before, trials[k].outcome)
        for k in range(count):
            trial = &trials[k]
            if trial.origin != origin:
                continue
            rank = -1
            if beats(before, trial.outcome):
                if k >= stop:
                    passed, ties, stop = passed + ties, 0, k
                    while stop < count and not beats(trial.outcome, trials[stop].outcome):
                        ties += trials[stop].origin == origin
                        stop += 1
                rank = (passed + 0.5 * ties) / worse
                if count < FEW_TRIALS:
                    rank = self.standing(trial.outcome, before, 0.5)
            if trial.changes <= 2:
                self.moves.rate(base, trial.point, trial.variables[0],
                                trial.variables[trial.changes - 1], beats(trial.outcome, before),
                                rank)
                self.remember(trial.outcome)

    cdef void remember(self, Outcome outcome) noexcept nogil:
        self.recent[self.recent_count % RECENT] = outcome
        self.recent_count += 1
        if self.recent_count == 2 * RECENT:
            self.recent_count = RECENT

    cdef double standing(self, Outcome outcome, Outcome floor, double luck) noexcept nogil:
        """The share of recent outcomes between `floor` and this one, with a part of the ties."""
        cdef Py_ssize_t k, count = min(self.recent_count, <int64_t>RECENT), between = 0, ties = 0
        for k in range(count):
            if not beats(outcome, self.recent[k]):
                if beats(self.recent[k], outcome):
                    between += beats(floor, self.recent[k])
                else:
                    ties += 1
        return (between + ties * luck) / max(count, 1)

    cdef void go(self, const Trial *trial) noexcept nogil:
        self.leave(trial, self.base, self.outcome)
        self.stand_at(trial.point, trial.outcome)

    cdef void leave(self, const Trial *trial, const int32_t *base, Outcome outcome) noexcept nogil:
        """Tell `moves` which of a base's values a trial gives up."""
        cdef Py_ssize_t i
        cdef int change = beats(outcome, trial.outcome) - beats(trial.outcome, outcome)
        if trial.changes <= 2 and base == &self.bases[trial.origin, 0]:
            for i in range(trial.changes):
                self.moves.leave(trial.variables[i], base[trial.variables[i]], change,
                                 trial.changes == 2)
        else:
            for i in range(self.lattice.n):
                if trial.point[i] != base[i]:
                    self.moves.leave(i, base[i], change, False)

    def state(self):
        outcomes = np.array(self.base_outcomes)
        outcomes[self.latest] = self.outcome.cost, self.outcome.violation
        latest_last = np.roll(np.arange(len(self.bases)), -1 - self.latest)
        recent = [(self.recent[k].cost, self.recent[k].violation) for k in range(RECENT)]
        return {
            **self.moves.state(),
            **self.mergers.state(),
            "bases": np.asarray(self.bases)[latest_last],
            "base_outcomes": outcomes[latest_last],
            "has_leapt": int(self.has_leapt),
            "recent": np.array(recent),
            "recent_count": self.recent_count,
        }

    def restore(self, saved):
        self.moves.restore(saved)
        self.mergers.restore(saved)
        bases = saved.points("bases", (range(1, len(self.bases) + 1),)).astype(np.int32, order="C")
        outcomes = saved.array("base_outcomes", np.float64, (len(bases), 2))
        saved.require((outcomes[:, 1] >= 0).all(), "base_outcomes")
        cdef int32_t[:, ::1] rows = bases
        cdef Py_ssize_t k
        for k in range(len(bases)):
            self.stand_at(&rows[k, 0], Outcome(outcomes[k, 0], outcomes[k, 1]))
        self.has_leapt = saved.integer("has_leapt", most=int(self.may_leap and len(bases) > 1))
        recent = saved.array("recent", np.float64, (RECENT, 2))
        saved.require((recent[:, 1] >= 0).all(), "recent")
        for k in range(RECENT):
            self.recent[k].cost, self.recent[k].violation = recent[k]
        self.recent_count = saved.integer("recent_count", most=2 * RECENT - 1)


cdef void sort(Trial *trials, Py_ssize_t count) noexcept nogil:
    """From best to worst, by Shell's method."""
    cdef Py_ssize_t gap = 1, k, place
    cdef Trial trial
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            trial, place = trials[k], k
            while place >= gap and beats(trial.outcome, trials[place - gap].outcome):
                trials[place] = trials[place - gap]
                place -= gap
            trials[place] = trial
        gap //= 3


cdef void compare(Trial *trial, const int32_t *base, Py_ssize_t n) noexcept nogil:
    """Find the variables that a trial changes. The count stops soon after two."""
    cdef const int32_t *point = trial.point
    cdef Py_ssize_t first = 0, i
    trial.changes = 0
    while first < n and trial.changes <= 2:
        if first + COMPARED > n or memcmp(point + first, base + first, COMPARED * sizeof(int32_t)):
            for i in range(first, min(first + COMPARED, n)):
                if point[i] != base[i]:
                    if trial.changes < 2:
                        trial.variables[trial.changes] = i
                    trial.changes += 1
        first += COMPARED

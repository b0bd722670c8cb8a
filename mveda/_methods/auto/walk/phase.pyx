"""The local search: try moves from one point, the base, and go to the best result.

The few other good moves of a narrow batch are taken too, on trust: a leap. The many of a wide batch
would interfere, so `Mergers` tries them out.
"""

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memmove

from mveda._engine.kernels.bindings cimport Stream, next_unit
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport FINISH, SAMPLING, SURROGATE, WALK, Stage
from mveda._methods.auto.ranks cimport Rank, Ranked, beats, no_rank
from mveda._methods.auto.recent cimport Recent
from mveda._methods.auto.search_space cimport assign
from mveda._methods.auto.walk.mergers cimport Mergers
from mveda._methods.auto.walk.moves cimport Moves

import numpy as np

cdef enum:
    MOST_BASE_VALUES = 1 << 18
    COMPARED = 16  # variables at once

# A point of a generation, and how it differs from the base that it was proposed from.
cdef struct Trial:
    const int32_t *point
    Rank rank
    int origin  # that base's place in `bases`
    Py_ssize_t changes  # counted up to a few past two; one move in a group counts as two
    Py_ssize_t variables[2]  # the first two that it changes


cdef class Walk(Phase):
    cdef Moves moves
    cdef Mergers mergers
    cdef Recent recent
    cdef double discrete  # the share of the variables that are not continuous
    cdef uint8_t[::1] room  # for the trials of a generation

    # A ring of the points that the walk has stood at, by which it can judge late results.
    cdef int32_t[:, ::1] bases
    cdef double[:, ::1] base_ranks
    cdef int latest
    cdef int32_t *base  # the latest
    cdef Rank rank  # of the latest

    cdef bint has_leapt  # to a base that has no rank yet
    cdef int32_t[::1] landing

    def __init__(self, Context context):
        Phase.__init__(self, context)
        self.moves, self.mergers = Moves(context), Mergers(context)
        self.recent = Recent(int(self.tuning.recent))
        self.discrete = 1 - np.count_nonzero(self.space.is_continuous) / context.plan.n
        depth = max(3, min(<Py_ssize_t>self.tuning.bases, MOST_BASE_VALUES // self.space.n))
        self.bases = np.zeros((depth, self.space.n), np.int32)
        self.base_ranks = np.tile([NAN, 0.0], (depth, 1))
        self.base, self.rank = &self.bases[0, 0], no_rank()
        self.landing = np.zeros(self.space.n, np.int32)
        self.room = np.empty(context.plan.capacity * sizeof(Trial), np.uint8)

    cdef int begin(self, Stage previous, Stream *stream) except -1 nogil:
        """After sampling, begin at the round's own best point, and else at the very best."""
        cdef Ranked best = self.context.best()
        if previous == SAMPLING or previous == SURROGATE:
            self.moves.set_priorities(self.context.learnt, stream)
            self.stand_at(&self.context.incumbent[0], self.context.incumbent_rank)
        cdef bint follows_samples = previous == SAMPLING and self.context.plan.stage == WALK
        if not follows_samples and beats(best.rank, self.rank):
            self.stand_at(best.point, best.rank)
        return 0

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        cdef Py_ssize_t made = 0, spares = <Py_ssize_t>self.tuning.misses * max(count, 8)
        cdef uint64_t base = self.space.fingerprint(self.base), fingerprint
        cdef int32_t *point
        if not self.context.tabu.may_repeat and self.context.tabu.claim(self.base, base):
            memmove(points, self.base, self.space.n * sizeof(int32_t))
            made = 1
        while made < count:
            point = points + made * self.space.n
            if self.mergers.due:
                self.mergers.write(point, self.base, stream)
                fingerprint = self.space.fingerprint(point)
                made += fingerprint != base and self.context.tabu.claim(point, fingerprint)
            elif self.context.tabu.claim(point, self.moves.write(point, self.base, base, stream)):
                made += 1
            elif spares:
                spares -= 1
            elif self.context.repair.mend(point, stream):
                made += 1
            else:
                break
        return made

    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        cdef Ranked best = self.context.best()
        self.step(results, count, stream)
        self.context.follow(best.point if beats(best.rank, self.rank) else self.base, count)
        return 0

    cdef bint write_favourite(self, int32_t *point) except -1 nogil:
        memmove(point, self.base, self.space.n * sizeof(int32_t))
        return True

    cdef void stand_at(self, const int32_t *point, Rank rank) noexcept nogil:
        (<Rank *>&self.base_ranks[self.latest, 0])[0] = self.rank
        self.latest = (self.latest + 1) % self.bases.shape[0]
        self.base, self.rank, self.has_leapt = &self.bases[self.latest, 0], rank, False
        memmove(self.base, point, self.space.n * sizeof(int32_t))

    cdef int earlier(self, int age) noexcept nogil:
        return (self.latest + self.bases.shape[0] - age) % self.bases.shape[0]

    cdef Rank rank_at(self, int origin) noexcept nogil:
        if origin == self.latest:
            return self.rank
        return (<Rank *>&self.base_ranks[origin, 0])[0]

    cdef void trace(self, Trial *trial, int depth) noexcept nogil:
        """Find the nearest of the latest `depth` bases. Failing one move, it is the latest."""
        cdef Trial other = trial[0]
        cdef int age
        trial.origin = self.latest
        self.compare(trial, self.base)
        for age in range(1, depth):
            if trial.changes < 2:
                return
            other.origin = self.earlier(age)
            self.compare(&other, &self.bases[other.origin, 0])
            if 0 < other.changes < min(trial.changes, 3):
                trial[0] = other

    cdef inline void compare(self, Trial *trial, const int32_t *base) noexcept nogil:
        count_changes(trial, base, self.space.n)
        if trial.changes > 2 and self.moves.is_group_move(base, trial.point, trial.variables[0]):
            trial.changes = 2

    cdef int step(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        cdef Trial *trials = <Trial *>&self.room[0]
        cdef Py_ssize_t k, kept = 0, best = 0, pending = self.context.tabu.pending.count
        for k in range(count):
            trials[kept].point, trials[kept].rank = results[k].point, results[k].rank
            kept += results[k].is_allowed
        kept = self.review(trials, kept, self.bases.shape[0] if pending else 1)

        cdef Rank footing = self.rank_at(self.earlier(1))
        if self.has_leapt and beats(footing, self.rank):
            if kept == 0 or beats(footing, trials[0].rank):
                self.stand_at(&self.bases[self.earlier(1), 0], footing)
                return 0
        self.has_leapt = False

        cdef bint may_leap = self.tuning.leaps > 0.5 and not pending and count <= max(
            8.0, self.space.n / self.tuning.variables_per_point)
        self.mergers.age(count)
        for k in range(kept):
            if not may_leap:
                self.keep_for_mergers(&trials[k], count + pending)
            # Of equal results, a merger gets furthest.
            if trials[k].changes > trials[best].changes:
                best = best if beats(trials[0].rank, trials[k].rank) else k
        if kept and not beats(self.rank, trials[best].rank):
            self.go(&trials[best])
            if may_leap:
                self.leap(trials, kept)
        else:
            for k in range(kept):
                if trials[k].origin == self.latest:
                    # Step uphill only if few recent ranks lie between here and there.
                    luck = next_unit(stream)
                    if self.recent.standing(trials[k].rank, self.rank, luck) < self.heat():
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
                self.rank = trials[k].rank
            else:
                trials[kept] = trials[k]
                origins |= <uint64_t>1 << trials[k].origin
                kept += 1
        for age in range(depth):
            if origins >> self.earlier(age) & 1:
                self.rate(trials, kept, self.earlier(age))
        return kept

    cdef void keep_for_mergers(self, const Trial *trial, int64_t life) noexcept nogil:
        cdef Rank before = self.rank_at(trial.origin)
        if trial.changes > 2:
            self.mergers.judge(trial.point, self.base, not beats(before, trial.rank), life)
        elif not beats(before, trial.rank):
            self.mergers.add(&self.bases[trial.origin, 0], trial.point, trial.variables[0],
                             trial.variables[trial.changes - 1], beats(trial.rank, before), life)

    cdef int leap(self, const Trial *trials, Py_ssize_t count) except -1 nogil:
        """After a step, add the other good moves from the base before, if that is a new point."""
        cdef const int32_t *before = &self.bases[self.earlier(1), 0]
        cdef Rank rank = self.rank_at(self.earlier(1))
        cdef int32_t *landing = &self.landing[0]
        cdef Py_ssize_t k, added = 0
        for k in range(count):
            if trials[k].changes > 2 or beats(rank, trials[k].rank):
                continue
            if added == 0:
                memmove(landing, self.base, self.space.n * sizeof(int32_t))
            if self.merge(landing, before, &trials[k]):
                self.leave(&trials[k], before, rank)
                added += 1
        if added:
            self.space.settle(landing)
            if self.context.tabu.allows(landing, self.space.fingerprint(landing)):
                self.stand_at(landing, Rank(NAN, INFINITY))
                self.has_leapt = True
        return 0

    cdef bint merge(self, int32_t *point, const int32_t *before, const Trial *trial) noexcept nogil:
        """Make a trial's move in another point too. False: it no longer fits."""
        cdef Py_ssize_t i = trial.variables[0], j = trial.variables[trial.changes - 1]
        if point[i] != before[i] or point[j] != before[j]:
            return False
        if not self.space.is_tied[i]:
            assign(self.space, point, i, trial.point[i])
            assign(self.space, point, j, trial.point[j])
        elif self.space.can_merge(point, before, trial.point):
            self.space.merge(point, before, trial.point)
        else:
            return False
        return True

    cdef void rate(self, const Trial *trials, Py_ssize_t count, int origin) noexcept nogil:
        """Tell `moves` how those from one base ranked among the ones that were worse than it."""
        cdef Rank before = self.rank_at(origin)
        cdef const int32_t *base = &self.bases[origin, 0]
        cdef const Trial *trial
        cdef Py_ssize_t k, worse = 0, passed = 0, ties = 0, stop = 0
        cdef double standing
        for k in range(count):
            worse += trials[k].origin == origin and beats(before, trials[k].rank)
        for k in range(count):
            trial = &trials[k]
            if trial.origin != origin:
                continue
            standing = -1
            if beats(before, trial.rank):
                if k >= stop:
                    passed, ties, stop = passed + ties, 0, k
                    while stop < count and not beats(trial.rank, trials[stop].rank):
                        ties += trials[stop].origin == origin
                        stop += 1
                standing = (passed + 0.5 * ties) / worse
                if count < self.tuning.few_trials:
                    standing = self.recent.standing(trial.rank, before, 0.5)
            if trial.changes <= 2:
                self.moves.rate(base, trial.point, trial.variables[0],
                                trial.variables[trial.changes - 1], beats(trial.rank, before),
                                trial.rank.cost != trial.rank.cost, standing)
                self.recent.add(trial.rank)

    cdef double heat(self) noexcept nogil:
        """How readily the walk steps uphill. A longer round can afford more.

        A continuous variable leaves a basin by a long step, and going uphill would only undo work.
        """
        cdef double rest = 1 - self.context.plan.progress(self.context.record.nfev)
        cdef double sweeps = self.context.plan.round_length() / self.context.plan.moves
        cdef double start = self.tuning.heat * sqrt(sweeps / self.context.plan.n) * self.discrete
        return start * (self.tuning.last_heat + (self.context.plan.stage != FINISH) * rest * rest)

    cdef void go(self, const Trial *trial) noexcept nogil:
        self.leave(trial, self.base, self.rank)
        self.stand_at(trial.point, trial.rank)

    cdef void leave(self, const Trial *trial, const int32_t *base, Rank rank) noexcept nogil:
        """Tell `moves` which of a base's values a trial gives up."""
        cdef Py_ssize_t i
        cdef int change = beats(rank, trial.rank) - beats(trial.rank, rank)
        if trial.changes <= 2 and base == &self.bases[trial.origin, 0]:
            for i in range(trial.changes):
                self.moves.leave(trial.variables[i], base[trial.variables[i]], change,
                                 trial.changes == 2)
        else:
            for i in range(self.space.n):
                if trial.point[i] != base[i]:
                    self.moves.leave(i, base[i], change, False)

    def state(self):
        ranks = np.array(self.base_ranks)
        ranks[self.latest] = self.rank.cost, self.rank.violation
        latest_last = np.roll(np.arange(len(self.bases)), -1 - self.latest)
        return {
            "moves": self.moves.state(),
            "mergers": self.mergers.state(),
            "recent": self.recent.state(),
            "bases": np.asarray(self.bases)[latest_last],
            "ranks": ranks[latest_last],
            "has_leapt": int(self.has_leapt),
        }

    def restore(self, saved):
        self.moves.restore(saved.part("moves"))
        self.mergers.restore(saved.part("mergers"))
        self.recent.restore(saved.part("recent"))
        self.bases = saved.points("bases", (len(self.bases),)).astype(np.int32, order="C")
        self.base_ranks = saved.array("ranks", np.float64, (len(self.bases), 2))
        self.latest = len(self.bases) - 1
        self.base = &self.bases[self.latest, 0]
        self.rank = (<Rank *>&self.base_ranks[self.latest, 0])[0]
        self.has_leapt = saved.integer("has_leapt", most=1)


cdef void count_changes(Trial *trial, const int32_t *base, Py_ssize_t n) noexcept nogil:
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

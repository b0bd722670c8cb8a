"""Under noise with one objective: which point is x, and which values make up `fun`.

From time to time, and last shortly before the budget ends, all values so far choose a nominee. It
is then evaluated a few more times. These checks had no part in the choice, so a run reports their
mean. A round that has no model to pool its values ends in a race among its best points.
"""

from libc.math cimport INFINITY, ceil, fabs, sqrt
from libc.stdint cimport int32_t, int64_t

from mveda._engine.averaging cimport COST, COUNT, FAILURES, MEANS, SQUARES, VIOLATION
from mveda._engine.elementary cimport part_of
from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.means cimport (
    BEST,
    LEADER,
    MOST_CONTENDERS,
    NOMINEE,
    RIVAL,
    SHORTLIST,
    Means,
)
from mveda._methods.auto.noise cimport Repeats, loudness_of
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport FINISH, SAMPLING, SURROGATE, WALK, Stage

import numpy as np

cdef enum:
    OF_LEADER, OF_NOMINEE  # the rows of `checks`
    SCANNED_PER_RESULT = 64  # entries, to renew the shortlist

cdef struct Schedule:
    int64_t nominated_at  # the evaluations before the nominee was chosen
    int64_t quota  # of its checks
    int64_t rival_quota  # of the rival's evaluations
    int64_t led_at  # the same for the leader, or 0 if it is reported by all its values
    int64_t final_for  # the budget whose last nominee has been chosen
    int64_t listed_at  # the evaluations before the shortlist was renewed


cdef class Race(Repeats):
    cdef Schedule schedule
    cdef double[:, ::1] checks  # tallies
    cdef int32_t[::1] favourite

    def __init__(self, Context context, Means means, tuning):
        Repeats.__init__(self, context, means, tuning)
        self.checks = np.zeros((2, MEANS + means.averager.width))
        self.favourite = np.zeros(context.space.n, np.int32)

    # Judging points

    cdef double error(self, Py_ssize_t entry) noexcept nogil:
        """The standard error of a mean. The noise is the point's own, as far as that is known."""
        cdef const double *tally = self.means.tally(entry)
        cdef double pooled = self.means.deviation(0), weight = self.tuning.pooled_weight
        cdef double count = max(tally[COUNT], 1.0)
        return sqrt((tally[SQUARES] + weight * pooled * pooled) / (count - 1 + weight) / count)

    cdef double bound(self, Py_ssize_t entry, double errors) noexcept nogil:
        return self.means.tally(entry)[MEANS + COST] + errors * self.error(entry)

    cdef bint is_safer(self, Py_ssize_t one, Py_ssize_t other, double errors) noexcept nogil:
        """Whether `one` is the better, if each is so many standard errors worse than it seems."""
        cdef int standing = self.means.compare_standing(one, other)
        return standing < 0 if standing else self.bound(one, errors) < self.bound(other, errors)

    cdef bint is_clearly_better(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        cdef int standing = self.means.compare_standing(one, other)
        cdef double errors = self.tuning.clear_errors
        return standing < 0 if standing else self.bound(one, errors) < self.bound(other, -errors)

    cdef Py_ssize_t safest(self, double least_count) except -2 nogil:
        """The best by its own values. One with fewer than `least_count` is a last resort."""
        cdef double errors = 1 + self.tuning.caution * self.loudness
        cdef Py_ssize_t best, k
        cdef int order
        while True:
            best = self.means.marks[<int>BEST]
            for k in range(self.means.memory.count if best >= 0 else 0):
                order = self.means.compare_standing(k, best) or (
                    (self.means.tally(k)[COUNT] < least_count)
                    - (self.means.tally(best)[COUNT] < least_count))
                if order < 0 or (order == 0 and self.is_safer(k, best, errors)):
                    best = k
            if best < 0 or not self.means.strike_if_forbidden(best):
                return best

    cdef Py_ssize_t guess(self, Phase phase, Stage stage, bint may_be_new) except -2 nogil:
        """The point that seems best: a model's favourite, unless replicates show a better one."""
        cdef Py_ssize_t favourite = -1, safest
        cdef bint is_sampling = (stage == SAMPLING and self.context.learnt is self.context.model
                                 and self.loudness > self.tuning.loud)
        if is_sampling and not may_be_new:
            favourite = self.means.marks[<int>NOMINEE]
        elif is_sampling or stage == SURROGATE:
            if phase.write_favourite(&self.favourite[0]):
                favourite = self.means.enter(&self.favourite[0])
        if favourite < 0 or self.means.strike_if_forbidden(favourite):
            return self.safest(2 if self.means.relapses else 1)
        cdef const double *tally = self.means.tally(favourite)
        if may_be_new and tally[COUNT] + tally[FAILURES] + tally[VIOLATION] == 0:
            return favourite
        safest = self.safest(2)
        if safest >= 0 and self.is_clearly_better(safest, favourite) and (
            self.means.tally(safest)[COUNT] > 1 or self.means.compare_standing(safest, favourite)
        ):
            return safest
        return favourite if tally[COUNT] else safest

    cdef void renew_shortlist(self) noexcept nogil:
        cdef int64_t *listed = &self.means.marks[<int>SHORTLIST]
        cdef int64_t since = self.context.record.nfev - self.schedule.listed_at
        cdef Py_ssize_t count = 0, k
        if since * SCANNED_PER_RESULT >= self.means.memory.count:
            self.schedule.listed_at = self.context.record.nfev
            for k in range(self.means.memory.count):
                if self.means.tally(k)[COUNT]:
                    count = self.insert(listed, count, k)
        else:
            while count < MOST_CONTENDERS and listed[count] >= 0:
                count = self.insert(listed, count, listed[count])

    cdef Py_ssize_t insert(self, int64_t *listed, Py_ssize_t count, int64_t entry) noexcept nogil:
        """Put an entry in its place among the first `count`, and return their new number."""
        cdef Py_ssize_t place = count
        while place and self.is_safer(entry, listed[place - 1], self.tuning.race_errors):
            if place < MOST_CONTENDERS:
                listed[place] = listed[place - 1]
            place -= 1
        if place < MOST_CONTENDERS:
            listed[place] = entry
        return min(count + 1, <Py_ssize_t>MOST_CONTENDERS)

    cdef double measure(self) except -1 nogil:
        """The noise against the range of the contenders' means."""
        cdef double low = INFINITY, high = -INFINITY, mean
        cdef Py_ssize_t k, entry
        self.renew_shortlist()
        for k in range(min(self.means.memory.count // 2 + 1, <Py_ssize_t>MOST_CONTENDERS)):
            entry = self.means.marks[SHORTLIST + k]
            mean = self.means.tally(entry)[MEANS + COST] if entry >= 0 else INFINITY
            if fabs(mean) < INFINITY:
                low, high = min(low, mean), max(high, mean)
        return loudness_of(self.tuning.noise_reach * self.means.deviation(0), high - low)

    # Nominating

    cdef int64_t final_checks(self) noexcept nogil:
        cdef double budget = self.context.plan.budget
        cdef double checks = 2 + self.tuning.final_checks * self.loudness * sqrt(budget)
        return <int64_t>min(checks, ceil(budget / 8))

    cdef bint is_final(self) noexcept nogil:
        """Whether the nominee is the last of this budget."""
        return self.context.record.nfev < self.context.plan.budget == self.schedule.final_for

    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil:
        """A batch ends where the last checks begin, unless the user has chosen its size."""
        cdef int64_t before = self.context.plan.budget - self.final_checks() - self.spent()
        if self.context.plan.batch_size or self.context.plan.asked or self.is_final():
            return count
        return before if 0 < before < count else count

    cdef double window(self) noexcept nogil:
        """The evaluations from one nomination to the next."""
        cdef double growth = 1 / (1 + self.tuning.loud_nominations * self.loudness)
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        if best >= 0 and self.meets_target(self.means.tally(best)):
            growth = min(growth, self.tuning.target_growth)
        return self.tuning.least_window + growth * self.schedule.nominated_at

    cdef bint meets_target(self, const double *tally) noexcept nogil:
        return tally[MEANS + COST] <= self.context.record.target and tally[VIOLATION] == 0

    cdef bint is_discredited(self, Py_ssize_t entry) noexcept nogil:
        """Whether it has turned out infeasible or to fail mostly, unlike another point."""
        cdef const double *tally = self.means.tally(entry)
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        return (best >= 0 and tally[COUNT] + tally[FAILURES] > 0
                and self.means.compare_standing(best, entry) < 0)

    cdef int nominate(self, Phase phase, Stage stage) except -1 nogil:
        cdef Py_ssize_t nominee = self.guess(phase, stage, True)
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        self.means.marks[<int>NOMINEE], self.checks[<int>OF_NOMINEE, :] = nominee, 0
        self.schedule.nominated_at = self.context.record.nfev
        self.schedule.quota = <int64_t>(1 + self.tuning.check_share * self.loudness * self.window())
        self.means.marks[<int>RIVAL] = -1 if best == nominee else best
        self.schedule.rival_quota = 2
        return 0

    cdef int take_leave(self, Phase phase, Stage stage) except -1:
        """A model's favourite must get values of its own, or else it would be lost."""
        if stage in (SAMPLING, SURROGATE) and self.means.marks[<int>BEST] >= 0:
            if self.context.record.nfev > self.context.plan.observed and not self.is_final():
                self.nominate(phase, stage)
        return 0

    # Proposing

    cdef Py_ssize_t write(self, int32_t *points, Py_ssize_t count, Phase phase,
                          Stream *stream) except -1 nogil:
        cdef Py_ssize_t nominee = self.means.marks[<int>NOMINEE], made, n = self.context.space.n
        cdef int64_t left = self.context.plan.budget - self.spent(), final = self.final_checks()
        if self.means.marks[<int>BEST] < 0:
            return 0
        cdef bint is_last = 0 < left <= max(final, <int64_t>count) and self.limit(count + 1) > count
        if is_last and not self.is_final():
            self.nominate(phase, self.context.plan.stage)
            self.schedule.final_for = self.context.plan.budget
            self.schedule.quota = min(final, left)
        elif nominee < 0 or self.is_discredited(nominee) or (
            not self.is_final()
            and self.context.record.nfev >= self.schedule.nominated_at + self.window()
        ):
            self.nominate(phase, self.context.plan.stage)
        if self.is_final() and left <= final:
            return self.repeat(self.means.marks[<int>NOMINEE], points, count)

        made = self.repeat(self.means.marks[<int>NOMINEE], points, self.checks_due(count, stream))
        if made < count and self.is_due(self.means.marks[<int>RIVAL], self.schedule.rival_quota):
            made += self.repeat(self.means.marks[<int>RIVAL], points + made * n, 1)
        if self.context.plan.stage == FINISH:
            made += self.race(points + made * n, part_of(count - made, self.loudness, stream))
        elif self.context.plan.stage == WALK and made < count:
            # The walk must not hold on to a lucky value.
            if part_of(1, count * self.loudness / self.tuning.base_every, stream):
                phase.write_favourite(points + made * n)
                made += self.context.space.allows(points + made * n)
        return made

    cdef bint is_due(self, Py_ssize_t entry, int64_t quota) except -1 nogil:
        if entry < 0 or self.means.tally(entry)[COUNT] + self.means.tally(entry)[FAILURES] >= quota:
            return False
        return not self.is_pending(entry)

    cdef Py_ssize_t checks_due(self, Py_ssize_t count, Stream *stream) except -1 nogil:
        """They take at most half of a batch. A nominee that may meet the target gets more."""
        cdef const double *checks = &self.checks[<int>OF_NOMINEE, 0]
        cdef double quota = self.schedule.quota
        if checks[COUNT] and self.meets_target(checks):
            quota = max(2 * self.tuning.target_values, self.window() / 2)
        if self.is_pending(self.means.marks[<int>NOMINEE]):
            return 0
        quota -= checks[COUNT] + checks[FAILURES]
        return <Py_ssize_t>min(max(quota, 0.0), (count + 1) // 2)

    cdef Py_ssize_t race(self, int32_t *points, Py_ssize_t count) except -1 nogil:
        """Successive halving: each quarter of the race is for the better half of those before."""
        cdef const int64_t *listed = &self.means.marks[<int>SHORTLIST]
        cdef double progress = self.context.plan.progress(self.context.record.nfev)
        cdef Py_ssize_t most = MOST_CONTENDERS >> min(<int>(4 * progress), 3)
        cdef Py_ssize_t alive = 0, made = 0, k
        while alive < most and listed[alive] >= 0 and (
            self.means.tally(listed[0])[COUNT] < 2
            or not self.is_clearly_better(listed[0], listed[alive])
        ):
            alive += 1
        for k in range(count if alive else 0):
            made += self.repeat(listed[(self.spent() + k) % alive],
                                points + made * self.context.space.n, 1)
        return made

    # Reporting

    cdef int note(self, Py_ssize_t entry, const double *values, int64_t number,
                  bint is_old) except -1 nogil:
        cdef Py_ssize_t leader = self.means.marks[<int>LEADER]
        cdef double *checks = &self.checks[<int>OF_NOMINEE, 0]
        if is_old or leader < 0 or self.means.marks[<int>NOMINEE] < 0:
            return self.lead(self.means.marks[<int>BEST], number)
        if entry == leader and self.schedule.led_at:
            self.means.averager.add(&self.checks[<int>OF_LEADER, 0], values, number)
        if entry == self.means.marks[<int>NOMINEE]:
            self.means.averager.add(checks, values, number)
            if checks[COUNT] and self.is_checked() and not self.is_discredited(entry):
                self.checks[<int>OF_LEADER, :] = self.checks[<int>OF_NOMINEE, :]
                leader, self.schedule.led_at = entry, self.schedule.nominated_at
        if self.is_discredited(leader):
            return self.lead(self.safest(2), number)
        self.report(leader, number)
        return 0

    cdef bint is_checked(self) noexcept nogil:
        """Whether the nominee's checks are ready to replace what is reported."""
        cdef const double *checks = &self.checks[<int>OF_NOMINEE, 0]
        return (checks[COUNT] + checks[FAILURES] >= self.schedule.quota
                or self.schedule.led_at == 0 or self.is_final())

    cdef int lead(self, Py_ssize_t entry, int64_t number) noexcept nogil:
        """Report a point by all its values."""
        self.schedule.led_at = 0
        if entry >= 0:
            self.report(entry, number)
        return 0

    cdef void report(self, Py_ssize_t entry, int64_t number) noexcept nogil:
        cdef const double *checks = &self.checks[<int>OF_LEADER, 0]
        cdef const double *whole = self.means.tally(entry)
        self.context.record.doubt = INFINITY
        # Checks that would contradict the point's feasibility cannot stand for it.
        if self.schedule.led_at == 0 or checks[VIOLATION] > whole[VIOLATION]:
            self.means.report(entry, whole, 0, number)
            return
        self.means.report(entry, checks, self.schedule.led_at, number)
        if checks[COUNT] >= self.tuning.target_values and self.context.record.error >= 0:
            self.context.record.doubt = self.tuning.target_errors * self.context.record.error

    cdef int review(self, Phase phase) except -1 nogil:
        """A new point that is clearly better than x does not wait for its checks."""
        cdef Py_ssize_t best = self.means.marks[<int>BEST], leader = self.means.marks[<int>LEADER]
        Repeats.review(self, phase)
        if (self.means.marks[<int>NOMINEE] >= 0 and leader >= 0 and self.means.retries
                and self.loudness <= self.tuning.loud and self.is_clearly_better(best, leader)):
            best = self.guess(phase, self.context.plan.stage, False)
            if self.is_clearly_better(best, self.means.marks[<int>LEADER]):
                self.lead(best, self.context.record.nfev)
        return 0

    cdef int follow_told(self, Phase phase) except -1:
        """A user gets the best guess after each batch, and the mean of all that was told of it."""
        if self.means.marks[<int>BEST] >= 0:
            self.lead(self.guess(phase, self.context.plan.stage, False), self.context.record.nfev)
        return 0

    def state(self):
        return {**Repeats.state(self), **self.schedule, "checks": np.array(self.checks)}

    def restore(self, saved):
        Repeats.restore(self, saved)
        self.schedule = {name: saved.integer(name) for name in dict(self.schedule)}
        checks = saved.array("checks", np.float64, np.shape(self.checks))
        self.means.averager.check(saved, checks, self.context.record.nfev)
        saved.require(checks[<int>OF_LEADER, COUNT] or not self.schedule.led_at, "checks")
        self.checks = checks

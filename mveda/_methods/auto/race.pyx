"""Under noise with one objective: which point is x, and which values make up `fun`.

From time to time, and last shortly before the budget ends, all values so far choose a nominee. It
is then evaluated a few more times. These checks had no part in the choice, so a run reports their
mean. Under loud noise, a round ends in a race among its best points.
"""

from libc.math cimport INFINITY, ceil, fabs, sqrt
from libc.stdint cimport int32_t, int64_t

from mveda._engine.averaging cimport COST, COUNT, FAILURES, FIRST, MEANS, SQUARES, VIOLATION
from mveda._engine.elementary cimport part_of
from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.means cimport BEST, LEADER, MOST_CONTENDERS, NOMINEE, SHORTLIST, Means
from mveda._methods.auto.noise cimport Repeats, loudness_of
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport FINISH, SAMPLING, SURROGATE, WALK, Stage
from mveda._methods.auto.suspects cimport Suspects
from mveda._methods.auto.tuning cimport Tuning

import numpy as np

cdef enum:
    OF_LEADER, OF_NOMINEE  # the rows of `checks`
    TRUSTED = 3  # values more than failures, so that a point is not there by one lucky draw
    LATEST = 32  # new points, which show the size of the search's steps
    FEW = 256  # entries, from which the shortlist can be made after every generation
    SCANNED_PER_RESULT = 16  # when there are more

cdef struct Schedule:
    int64_t nominated_at  # the evaluations before the nominee was chosen
    int64_t quota  # of its checks
    int64_t led_at  # the same for the leader, or 0 if it is reported by all its values
    int64_t final_for  # the budget whose last nominee has been chosen
    int64_t listed_at  # the evaluations before the shortlist was renewed


cdef class Race(Repeats):
    cdef Schedule schedule
    cdef Suspects suspects
    cdef double[:, ::1] checks  # tallies
    cdef int32_t[::1] favourite

    def __init__(self, Context context, Means means, tuning):
        Repeats.__init__(self, context, means, tuning)
        self.checks = np.zeros((2, MEANS + means.averager.width))
        self.favourite = np.zeros(context.space.n, np.int32)
        self.suspects = Suspects(means, context.model)
        self.adapt(None)

    cdef void adapt(self, Phase phase) noexcept nogil:
        """Until the noise has been measured, a round is planned for loud noise."""
        cdef const Tuning *quiet = &self.context.tuning
        cdef Tuning *plan = &self.context.plan.tuning
        cdef double loudness = self.loudness if self.means.retries else 1
        Repeats.adapt(self, phase)
        plan.sampling_share = mixed(quiet.sampling_share, self.tuning.sampling_share, loudness)
        plan.sampling_sweeps = mixed(quiet.sampling_sweeps, self.tuning.sampling_sweeps, loudness)
        plan.round_sweeps = mixed(quiet.round_sweeps, self.tuning.round_sweeps, loudness)
        plan.finish_share = mixed(quiet.finish_share, self.tuning.finish_share, loudness)
        if phase is not None:
            phase.tuning.leaps = 0 if self.context.is_loud else quiet.leaps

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

    cdef double surplus(self, Py_ssize_t entry) noexcept nogil:
        """Of a point's values over its failures."""
        return self.means.tally(entry)[COUNT] - self.means.tally(entry)[FAILURES]

    cdef int compare_standing(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        """As that of `Means`, and then against the suspects, as `safest` last counted them."""
        return self.means.compare_standing(one, other) or (
            self.suspects.includes(one) - self.suspects.includes(other))

    cdef Py_ssize_t safest(self) except -2 nogil:
        """The best by its own values. Under loud noise, or if points fail, it must be trusted."""
        cdef double enough = TRUSTED if self.context.is_loud or self.means.relapses else 0
        cdef double errors = self.tuning.safe_errors, order
        cdef Py_ssize_t best, k
        self.suspects.count()
        while True:
            best = self.means.marks[<int>BEST]
            for k in range(self.means.memory.count if best >= 0 else 0):
                order = self.compare_standing(k, best) or (
                    min(self.surplus(best), enough) - min(self.surplus(k), enough))
                if order < 0 or (order == 0 and self.bound(k, errors) < self.bound(best, errors)):
                    best = k
            if best < 0 or not self.means.strike_if_forbidden(best):
                return best

    cdef Py_ssize_t guess(self, Phase phase, Stage stage, bint may_be_new) except -2 nogil:
        """The point that seems best: a model's favourite, unless the values show a better one."""
        cdef Py_ssize_t mode = self.means.marks[<int>NOMINEE]
        cdef const double *tally
        if stage == SURROGATE:
            with gil:
                return self.first_plausible(phase.favourites(self.tuning.caution))
        if stage == SAMPLING and self.context.is_loud and self.context.learnt is self.context.model:
            if may_be_new and phase.write_favourite(&self.favourite[0]):
                mode = self.means.enter(&self.favourite[0])
            if mode >= 0 and not self.means.strike_if_forbidden(mode):
                tally = self.means.tally(mode)
                if may_be_new and tally[COUNT] + tally[FAILURES] + tally[VIOLATION] == 0:
                    return mode
                if self.is_plausible(mode, self.safest()):
                    return mode
        return self.safest()

    cdef bint is_plausible(self, Py_ssize_t entry, Py_ssize_t safest) noexcept nogil:
        """Whether its values leave it a chance to be as good as the safest point."""
        cdef int standing = self.compare_standing(entry, safest)
        cdef double errors = mixed(self.tuning.plausible_errors, self.tuning.clear_errors,
                                   self.loudness)
        if standing:
            return standing < 0
        return self.bound(entry, -errors) <= self.bound(safest, errors)

    cdef Py_ssize_t first_plausible(self, const int32_t[:, ::1] favourites) except -2:
        cdef Py_ssize_t safest = self.safest(), entry, k
        for k in range(len(favourites) if safest >= 0 else 0):
            entry = self.means.find(&favourites[k, 0])
            if entry >= 0 and self.is_plausible(entry, safest):
                if not self.means.strike_if_forbidden(entry):
                    return entry
        return safest

    cdef void renew_shortlist(self) noexcept nogil:
        cdef int64_t *listed = &self.means.marks[<int>SHORTLIST]
        cdef int64_t since = self.context.record.nfev - self.schedule.listed_at
        cdef Py_ssize_t count = 0, k
        if <double>since * SCANNED_PER_RESULT + FEW >= self.means.memory.count:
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
        while place and self.is_safer(entry, listed[place - 1], self.tuning.safe_errors):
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
        cdef double gap = high - low
        if self.context.plan.stage != SURROGATE:
            gap = max(gap, self.usual_loss(low))
        return loudness_of(self.tuning.noise_reach * self.means.deviation(0), gap)

    cdef double usual_loss(self, double lowest) noexcept nogil:
        """How far the better of the latest new points lie behind: their lower quartile.

        The best of very many points always lie close together, which does not hinder a search whose
        steps are far larger than the noise.
        """
        cdef double losses[LATEST]
        cdef Py_ssize_t count = 0, entry, k
        cdef double loss
        for entry in range(max(self.means.memory.count - LATEST, 0), self.means.memory.count):
            loss, k = self.means.tally(entry)[MEANS + COST] - lowest, count
            if self.means.tally(entry)[COUNT] and fabs(loss) < INFINITY:
                while k and losses[k - 1] > loss:
                    losses[k], k = losses[k - 1], k - 1
                losses[k], count = loss, count + 1
        return losses[count // 4] if count else 0

    # Nominating

    cdef int64_t final_checks(self) noexcept nogil:
        """Where evaluations fail, there must be enough of them to show a point that mostly does."""
        cdef double budget = self.context.plan.budget
        cdef double checks = 1.5 + self.tuning.final_checks * self.loudness * sqrt(budget)
        return <int64_t>min(checks + 2 * (self.means.failures > 0), ceil(budget / 8))

    cdef bint is_final(self) noexcept nogil:
        """Whether the nominee is the last of this budget."""
        return self.context.record.nfev < self.context.plan.budget == self.schedule.final_for

    cdef bint may_resize(self) noexcept nogil:
        return not (self.context.plan.batch_size or self.context.plan.asked)

    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil:
        """A batch ends where the last checks begin, unless the user has chosen its size."""
        cdef int64_t left = self.context.plan.budget - self.spent()
        cdef int64_t before = left - self.final_checks()
        if left <= 0 or not self.may_resize():
            return count
        if before <= 0 or self.is_final():
            return min(count, left)
        if self.context.plan.stage == SURROGATE and before > self.tuning.last_batch:
            before = (before + 1) // 2
        return min(count, before)

    cdef double window(self) noexcept nogil:
        """The evaluations from one nomination to the next."""
        cdef double rate = mixed(1 / self.tuning.quiet_growth, 1 / self.tuning.loud_growth,
                                 self.loudness)
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        if best >= 0 and self.meets_target(self.means.tally(best)):
            rate = 1 / self.tuning.target_growth
        return self.tuning.least_window + self.schedule.nominated_at / rate

    cdef bint meets_target(self, const double *tally) noexcept nogil:
        return tally[MEANS + COST] <= self.context.record.target and tally[VIOLATION] == 0

    cdef bint is_discredited(self, Py_ssize_t entry) noexcept nogil:
        """Whether it has turned out infeasible or to fail mostly, unlike another point."""
        cdef const double *tally = self.means.tally(entry)
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        return (best >= 0 and tally[COUNT] + tally[FAILURES] > 0
                and self.means.compare_standing(best, entry) < 0)

    cdef int nominate(self, Phase phase, Stage stage) except -1 nogil:
        return self.name_nominee(self.guess(phase, stage, True), self.context.record.nfev)

    cdef int name_nominee(self, Py_ssize_t entry, int64_t number) noexcept nogil:
        """After evaluation `number`."""
        self.means.marks[<int>NOMINEE], self.checks[<int>OF_NOMINEE, :] = entry, 0
        self.schedule.nominated_at = number
        self.schedule.quota = <int64_t>(1 + self.tuning.check_share * self.loudness * self.window())
        self.schedule.quota += self.means.failures > 0
        return 0

    cdef int take_leave(self, Phase phase, Stage stage) except -1:
        """A model's favourite must get values of its own, or else it would be lost."""
        if stage in (SAMPLING, SURROGATE) and self.means.marks[<int>BEST] >= 0:
            if self.context.record.nfev > self.context.plan.observed and not self.is_final():
                self.nominate(phase, stage)
                if self.context.is_loud:
                    self.schedule.quota = max(self.schedule.quota, <int64_t>TRUSTED)
        return 0

    # Proposing

    cdef Py_ssize_t write(self, int32_t *points, Py_ssize_t count, Phase phase,
                          Stream *stream) except -1 nogil:
        cdef Py_ssize_t made, wanted, n = self.context.space.n
        cdef int64_t left = self.context.plan.budget - self.spent(), final = self.final_checks()
        if not self.renew_nominee(phase, count):
            return 0
        if self.is_final() and 0 < left <= final:
            return self.repeat(self.means.marks[<int>NOMINEE], points, min(count, left))

        made = self.repeat(self.means.marks[<int>NOMINEE], points, self.checks_due(count))
        if made < count and self.is_best_due():
            made += self.repeat(self.means.marks[<int>BEST], points + made * n, 1)
        points, count = points + made * n, count - made
        if self.context.plan.stage == FINISH:
            return made + self.race(points, part_of(count, self.loudness, stream))
        if self.context.plan.stage == SURROGATE and self.context.is_loud:
            wanted = self.in_last(count, self.tuning.favourites_share * self.loudness, final)
            with gil:
                return made + (wanted and self.race_favourites(points, wanted, phase))
        if self.context.plan.stage == WALK:
            if part_of(1, count * self.loudness / self.tuning.base_every, stream):
                phase.write_favourite(points)
                made += self.context.space.allows(points)
        return made

    cdef bint renew_nominee(self, Phase phase, Py_ssize_t count) except -1 nogil:
        """Before a batch of `count` points. False: there is no nominee yet."""
        cdef Py_ssize_t nominee = self.means.marks[<int>NOMINEE]
        cdef int64_t left = self.context.plan.budget - self.spent(), final = self.final_checks()
        cdef bint is_last = 0 < left <= (final if self.may_resize() else max(final, <int64_t>count))
        cdef double due = self.tuning.first_repeat
        if self.means.marks[<int>BEST] < 0:
            return False
        if nominee >= 0:
            due = INFINITY if self.is_final() else self.schedule.nominated_at + self.window()
        if is_last and not self.is_final():
            self.nominate(phase, self.context.plan.stage)
            self.schedule.final_for = self.context.plan.budget
            self.schedule.quota = min(final, left)
        elif self.context.record.nfev >= due or (nominee >= 0 and self.is_discredited(nominee)):
            self.nominate(phase, self.context.plan.stage)
        return self.means.marks[<int>NOMINEE] >= 0

    cdef bint is_best_due(self) except -1 nogil:
        """A best value that nothing has beaten for a while may be luck, so it is repeated."""
        cdef Py_ssize_t best = self.means.marks[<int>BEST]
        cdef const double *tally = self.means.tally(best)
        if best == self.means.marks[<int>NOMINEE] and self.checks_due(1):
            return False
        return (tally[COUNT] + tally[FAILURES] < TRUSTED and not self.is_pending(best)
                and self.context.record.nfev - tally[FIRST] >= self.tuning.first_repeat)

    cdef Py_ssize_t checks_due(self, Py_ssize_t count) except -1 nogil:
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
        cdef double affordable = self.context.plan.length() / self.tuning.contender_values
        cdef Py_ssize_t most = <Py_ssize_t>min(affordable, <double>MOST_CONTENDERS)
        most = max(most >> min(<int>(4 * progress), 3), 2)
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

    cdef Py_ssize_t race_favourites(self, int32_t *points, Py_ssize_t count, Phase phase) except -1:
        """The surrogate learns from each batch of these, and so ranks them anew."""
        cdef const int32_t[:, ::1] favourites = phase.favourites(0)
        cdef Py_ssize_t most = max(<Py_ssize_t>self.tuning.favourites, count // TRUSTED)
        cdef Py_ssize_t made = 0, k
        most = min(most, len(favourites))
        for k in range(count if most else 0):
            made += self.repeat(self.means.find(&favourites[k % most, 0]),
                                points + made * self.context.space.n, 1)
        return made

    # Reporting

    cdef int note(self, Py_ssize_t entry, const double *values, int64_t number,
                  bint is_old) except -1 nogil:
        cdef Py_ssize_t leader = self.means.marks[<int>LEADER], safest
        cdef double *checks = &self.checks[<int>OF_NOMINEE, 0]
        if entry == self.means.marks[<int>BEST] and self.means.tally(entry)[FIRST] == number:
            self.context.record.improved_at = number  # so that patience need not wait for checks
        if is_old or leader < 0 or self.means.marks[<int>NOMINEE] < 0:
            return self.lead(self.means.marks[<int>BEST], number)
        if entry == leader and self.schedule.led_at:
            self.means.averager.add(&self.checks[<int>OF_LEADER, 0], values, number)
        if entry == self.means.marks[<int>NOMINEE]:
            self.means.averager.add(checks, values, number)
            if checks[COUNT] and self.is_checked() and not self.is_discredited(entry):
                self.checks[<int>OF_LEADER, :] = self.checks[<int>OF_NOMINEE, :]
                leader, self.schedule.led_at = entry, self.schedule.nominated_at
        if values[COST] != values[COST] and entry == self.means.marks[<int>NOMINEE]:
            safest = self.safest()
            if self.compare_standing(safest, entry) < 0:
                self.name_nominee(safest, number)
            if self.compare_standing(safest, leader) < 0:
                return self.lead(safest, number)
        if self.is_discredited(leader):
            return self.lead(self.safest(), number)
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
        if self.means.marks[<int>NOMINEE] < 0 or leader < 0 or self.loudness > self.tuning.loud:
            return 0
        cdef double age = self.context.record.nfev - self.means.tally(best)[FIRST]
        if age < self.context.plan.capacity and self.is_clearly_better(best, leader):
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


cdef inline double mixed(double quiet, double loud, double loudness) noexcept nogil:
    return quiet + loudness * (loud - quiet)

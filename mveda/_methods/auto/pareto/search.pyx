"""AutoEDA with several objectives, as a strategy. It keeps the front that its phases share."""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcmp

from mveda._engine.averaging cimport COST, COUNT, MEANS, VIOLATION, mostly_fails
from mveda._engine.elementary cimport log
from mveda._engine.kernels.bindings cimport Stream, open_stream
from mveda._methods.auto.frequencies cimport fade, favour
from mveda._methods.auto.pareto.front cimport WORSE, Front
from mveda._methods.auto.plan cimport FINISH, SAMPLING, SURROGATE, WALK
from mveda._methods.auto.ranks cimport Ranked
from mveda._methods.auto.search cimport Auto

from mveda._methods.auto.pareto.evolution import Evolution
from mveda._methods.auto.pareto.race import FrontRace
from mveda._methods.auto.pareto.surrogate import FrontSurrogate

PHASES = {SURROGATE: FrontSurrogate, SAMPLING: Evolution, WALK: Evolution, FINISH: Evolution}

cdef enum:
    FOR_THINNING = 17  # a purpose of streams
    FEW = 1024  # means, from which the front can be made for every batch
    OFFERS_PER_RESULT = 32  # to the front, when there are more

cdef double LARGEST_COST = 1e150  # larger ones count as failures, as no span could hold them


cdef class ParetoAuto(Auto):
    cdef Front front
    cdef bint is_front_stale  # a member's means have changed, so points that it hid may belong
    cdef int64_t refilled_at  # the evaluations before the front was last made from all means

    def kinds(self):
        return PHASES

    def phase_of(self, kind):
        if kind not in self.phases:
            self.phases[kind] = kind(self.context, self.front)
        return self.phases[kind]

    def start_again(self):
        self.front = Front(self.space.n, self.averager.objectives, self.context.tuning.front_margin)
        self.is_front_stale, self.refilled_at = False, 0
        Auto.start_again(self)

    def new_repeats(self):
        return FrontRace(self.context, self.means, self.noise_tuning, self.front)

    cdef int judge(self, const double *values, int64_t number, bint is_replicate,
                   Ranked *result) except -1 nogil:
        """A point that joins the front beats all before it. That is the progress the phases see."""
        cdef Stream stream = open_stream(&self.key, FOR_THINNING, number - 1, 0)
        cdef int64_t joined = self.front.joined
        cdef bint was_member = is_replicate and self.remove(result.point)
        self.front.before_newest = number - 1
        if not self.hand_to_front(values) or result.rank.cost != result.rank.cost:
            result.rank.cost = NAN
            return 0
        result.rank.cost = 1
        if result.is_allowed:
            if self.front.offer(result.point, result.rank.violation, &stream) != WORSE:
                if was_member:
                    self.front.joined = joined
                result.rank.cost = -self.front.joined
        return 0

    cdef bint hand_to_front(self, const double *values) noexcept nogil:
        """Make these the front's newest costs. False: it cannot take them."""
        cdef Py_ssize_t j
        cdef bint is_valid = True
        for j in range(self.front.m):
            self.front.newest[j] = values[COST + j] + 0.0  # -0.0 and 0.0 are one cost
            is_valid &= fabs(values[COST + j]) < LARGEST_COST
        return is_valid

    cdef bint remove(self, const int32_t *point) noexcept nogil:
        """Take a point off the front. False: it was no member."""
        cdef Py_ssize_t k
        for k in range(self.front.count):
            if memcmp(point, &self.front.points[k, 0], self.space.n * sizeof(int32_t)) == 0:
                self.front.count -= 1
                self.front.move(self.front.count, k)
                if self.front.count == 0:
                    self.front.violation = INFINITY
                self.is_front_stale = True
                return True
        return False

    cdef void refill_front(self) noexcept nogil:
        """Make the front from all means, if it is stale. A long run does so ever more seldom."""
        cdef Stream stream = open_stream(&self.key, FOR_THINNING, self.record.nfev, 1)
        cdef int64_t joined = self.front.joined, since = self.record.nfev - self.refilled_at
        cdef Py_ssize_t entry
        cdef const double *tally
        if not self.is_front_stale or self.means.memory.count > FEW + OFFERS_PER_RESULT * since:
            return
        self.front.count, self.front.violation = 0, INFINITY
        for entry in range(self.means.memory.count):
            tally = self.means.tally(entry)
            if (tally[COUNT] and tally[VIOLATION] < INFINITY and not mostly_fails(tally)
                    and self.hand_to_front(tally + MEANS)):
                self.front.offer(&self.means.points[entry, 0], self.rank_of_means(entry).violation,
                                 &stream)
        self.front.joined, self.is_front_stale, self.refilled_at = joined, False, self.record.nfev

    cdef Py_ssize_t fill(self, int32_t *points, Py_ssize_t count) except -1 nogil:
        self.refill_front()
        return Auto.fill(self, points, count)

    cdef int learn(self) except -1 nogil:
        """Move the frequencies towards the front's, each time the run has grown by some percent."""
        cdef Py_ssize_t k
        cdef double nfev = self.record.nfev, steps = self.context.tuning.follow_steps
        cdef double rate = self.context.tuning.front_rate
        self.refill_front()
        if self.front.count and (
            <int>(steps * log(nfev + 1)) > <int>(steps * log(max(nfev - self.size, 0.0) + 1))
        ):
            fade(self.model, rate)
            for k in range(self.front.count):
                favour(self.model, self.space, &self.front.points[k, 0], rate / self.front.count)
            self.model.restrict()
        return 0

    def state(self):
        own = {"is_front_stale": int(self.is_front_stale), "refilled_at": self.refilled_at}
        return {**Auto.state(self), "front": self.front.state(), **own}

    def resume(self, facts, state):
        Auto.resume(self, facts, state)
        self.front.restore(state.part("front"))
        self.is_front_stale = state.integer("is_front_stale", most=int(self.is_averaging))
        self.refilled_at = state.integer("refilled_at")

"""AutoEDA as a strategy: it hands each batch to the phase whose turn `Plan` says it is.

An outcome is averaged with its replicates (`Means`), and then ranked. The phases see only ranks.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp, memcpy

from mveda._engine.averaging cimport COST, COUNT, FAILURES, MEANS, VIOLATION, mostly_fails
from mveda._engine.elementary cimport part_of
from mveda._engine.kernels.bindings cimport FOR_TIES, open_stream
from mveda._engine.model cimport Model
from mveda._engine.outcomes cimport Outcomes
from mveda._engine.rows cimport array_of
from mveda._engine.strategy cimport Strategy
from mveda._methods.auto.exploration cimport Exploration
from mveda._methods.auto.frequencies cimport unlearn
from mveda._methods.auto.means cimport BEST, LEADER
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.plan cimport FINISH, MIXING, SAMPLING, SURROGATE, WALK
from mveda._methods.auto.ranks cimport no_rank, sort
from mveda._methods.auto.repair cimport Repair
from mveda._methods.auto.tabu cimport Tabu

import numpy as np

from mveda._methods.auto.mixing.phase import Mixing
from mveda._methods.auto.race import Race
from mveda._methods.auto.sampling import Sampling
from mveda._methods.auto.surrogate.phase import Surrogate
from mveda._methods.auto.walk.phase import Walk

PHASES = {SAMPLING: Sampling, WALK: Walk, FINISH: Walk, MIXING: Mixing, SURROGATE: Surrogate}
# Raise it when a part's `state` changes its meaning. A search of another version is rebuilt.
VERSION = 4
ANY_LENGTH = range(2**62)

cdef enum:
    FOR_MOVES = 16  # a purpose of streams, apart from those in bindings.pxd


cdef class Auto(ListStrategy):
    def __init__(self, layout, Model model, key, batch_size, effort, tuning, Averager averager,
                 noise_tuning):
        """`noise_tuning` is None unless evaluations may be spent on repeats."""
        self.averager, self.noise_tuning = averager, noise_tuning
        self.is_noisy = self.is_averaging = noise_tuning is not None
        self.context = Context()
        self.context.tuning, self.context.averager = tuning._asdict(), averager
        self.space = SearchSpace(layout, tuning.most_ordered, tuning.most_choices)
        self.plan = Plan(self.space, batch_size, effort, self.context.tuning)
        ListStrategy.__init__(self, model, key, self.plan.capacity, layout.sizes)
        self.room = np.empty(self.plan.capacity * sizeof(Ranked), np.uint8)
        self.values, self.ranks = np.zeros(averager.width), np.zeros((self.plan.capacity, 2))
        unlearn(model, self.space, 1)
        self.start_again()

    def start_again(self):
        """Begin a search that knows only the record's best point, and the frequencies."""
        cdef Context context = self.context
        context.space, context.plan, context.key = self.space, self.plan, self.key
        context.record, context.model, context.learnt = self.record, self.model, self.model
        context.tabu = Tabu(self.space, self.pending, False)
        context.repair = Repair(context.tabu)
        context.exploration = Exploration(context.repair, self.plan, self.key.words[0])
        context.incumbent, context.incumbent_rank = np.zeros(self.space.n, np.int32), no_rank()
        context.champion, context.champion_rank = np.zeros(self.space.n, np.int32), no_rank()
        self.space.settle(&context.incumbent[0])
        self.space.settle(&context.champion[0])
        if self.record.found_at and self.space.allows(&self.record.point[0]):
            context.offer(&self.record.point[0], Rank(self.record.cost, self.record.violation))
            context.repair.note(&self.record.point[0], True)
        ListStrategy.forget(self)
        self.units, self.means, self.repeats = Units(self.averager), None, None
        if self.is_averaging:
            self.begin_averaging()
        if self.is_noisy:
            self.repeats, self.record.doubt = self.new_repeats(), INFINITY
        self.phases, self.phase, self.plan.stage = {}, None, SAMPLING
        self.plan.start_again(self.record.nfev)
        self.hand_over(SAMPLING)

    def begin_averaging(self):
        """Of the results for another problem, only the best point's has been judged again."""
        self.is_averaging, self.record.averager = True, self.averager
        self.means = Means(self.averager, self.space, self.record)
        if 0 < self.record.found_at <= self.doubted_until:
            outcome = Outcomes(np.array([self.record.cost]), np.array([self.record.violation]))
            if self.averager.has_aims:  # a distance does not tell on which side its output lies
                row = self.evaluations().after(self.record.found_at - 1)[:1].outcomes
                outcome.outputs.update({name: column for name, column in row.outputs.items()
                                        if type(self.averager.goals.get(name)) is float})
            number = np.array([self.record.found_at], np.int64)
            self.means.add_all(self.record.best()[None], outcome, number)

    def new_repeats(self):
        return Race(self.context, self.means, self.noise_tuning)

    def plan_for(self, int64_t budget):
        """Plan anew, from the end of the open generation, if the budget is larger than before."""
        self.context.repair.reset()
        if budget > self.plan.budget:
            self.plan.budget = budget
            if self.filled == 0 and not self.is_drawn:
                self.advance_plan()

    def doubt_outcomes(self):
        self.doubted_until = self.record.nfev
        self.start_again()

    def forget(self):
        self.record.nfev = self.doubted_until
        unlearn(self.model, self.space, 1)
        self.start_again()

    def replay(self, told):
        evaluated = self.facts()["auto"]["evaluated"]  # of which a long record lacks some
        told = told.after(self.doubted_until)
        self.is_averaging = self.is_noisy or self.has_repeats(told.points, Memory(0))
        self.record.averager, self.is_replaying = None, True
        try:
            ListStrategy.replay(self, told)
        finally:
            self.is_replaying = False
        self.remember(evaluated)
        ListStrategy.forget(self)
        self.advance_plan()

    def remember(self, evaluated):
        self.context.tabu.visited.fill(evaluated, np.empty((len(evaluated), 0)))

    cdef int note_start(self, ListStrategy opening) except -1:
        """Take in x0 as if it were in the open generation."""
        cdef Py_ssize_t row = self.filled
        memcpy(&self.points[row, 0], &opening.points[0, 0], self.model.n * sizeof(int32_t))
        self.costs[row], self.violations[row] = opening.costs[0], opening.violations[0]
        self.is_constrained = opening.is_constrained
        self.outcomes.copy_outputs(slice(row, row + 1), opening.outcomes, slice(1))
        self.context.tabu.add(&opening.points[0, 0])
        self.note(1)
        self.violations[row], self.is_constrained = 0, False
        return 0

    # Handing over

    cdef int advance_plan(self, bint is_start_best=False) except -1 nogil:
        cdef Stage previous = self.plan.stage
        self.plan.advance(self.record.nfev, self.record.found_at, is_start_best)
        if self.plan.stage != previous:
            with gil:
                self.hand_over(previous)
        if self.repeats is not None:
            self.repeats.adapt(self.phase)
        self.size = self.limit(self.plan.generation_size())
        return 0

    cdef int hand_over(self, Stage previous) except -1:
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.nit, 1)
        if self.repeats is not None and self.phase is not None and not self.is_replaying:
            self.repeats.take_leave(self.phase, previous)
        self.phase = self.phase_of(self.kinds()[self.plan.stage])
        if self.plan.stage != SURROGATE:
            self.phases.pop(Surrogate, None)  # it is large, and seldom has a second turn
        self.phase.begin(previous, &stream)
        self.size = self.plan.generation_size()
        return 0

    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil:
        return count if self.repeats is None else self.repeats.limit(count)

    def kinds(self):
        return PHASES

    def phase_of(self, kind):
        if kind not in self.phases:
            self.phases[kind] = kind(self.context)
        return self.phases[kind]

    # Proposing

    cdef Py_ssize_t fill(self, int32_t *points, Py_ssize_t count) except -1 nogil:
        """Write up to `count` points as draw number `draws`, claim them, and return how many."""
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.draws, 0)
        if self.repeats is None:
            return self.search(points, 0, count, &stream)
        cdef Py_ssize_t made = self.repeats.write(points, count, self.phase, &stream)
        made = self.search(points, made, count, &stream)
        if self.context.repair.has_given_up() and not self.repeats.is_exhausted:
            self.repeats.is_exhausted = True
            self.repeats.adapt(self.phase)
            self.context.repair.reset()
            made = self.search(points, made, count, &stream)
        return made

    cdef Py_ssize_t search(self, int32_t *points, Py_ssize_t made, Py_ssize_t count,
                           Stream *stream) except -1 nogil:
        """Write the points of a batch after the first `made`, and return how many it has then."""
        cdef Py_ssize_t n = self.space.n, exploring
        cdef int64_t claims = self.context.tabu.visited.additions
        cdef int64_t explored = self.context.exploration.drawn
        cdef double share = self.context.exploration.share(self.record.nfev)
        if self.repeats is not None and self.repeats.is_exhausted:
            share = 0  # nothing is left to explore
        try:
            exploring = part_of(count - made, share, stream)
            made += self.context.exploration.propose(points + made * n, exploring, None, stream)
            if made < count:
                self.context.batch = points
                made += self.phase.propose(points + made * n, count - made, stream)
            while made < count:
                memcpy(points + made * n, &self.context.incumbent[0], n * sizeof(int32_t))
                if not self.context.repair.mend(points + made * n, stream):
                    break
                made += 1
            claims, explored = self.context.tabu.visited.additions, self.context.exploration.drawn
        finally:  # `forbid` may have raised
            self.context.tabu.release(self.context.tabu.visited.additions - claims)
            self.context.exploration.drawn = explored
        return made

    cdef int draw(self) except -1 nogil:
        if self.size == 0:  # the last draw found no point
            self.size = self.plan.generation_size()
        cdef int32_t *points = &self.points[self.filled, 0]
        cdef Py_ssize_t wanted = self.size - self.filled, made = self.fill(points, wanted)
        self.is_seeking = made == 0 and not self.context.repair.has_given_up()
        if made == 0 and not self.is_seeking:
            with gil:
                made = self.take_pending(points, wanted)
        if not self.is_seeking:
            self.size = self.filled + made
        return 0

    def propose(self, dtype, count):
        self.keep_early()
        self.drop_drawn()
        self.plan.asked = count or 0
        if self.filled == 0:
            self.advance_plan()
        cdef Py_ssize_t wanted = self.limit(self.plan.usual_batch()) if count is None else count
        cdef Py_ssize_t made = 0
        cdef int64_t claims = self.context.tabu.visited.additions
        cdef bint is_run = self.pending.is_running()
        points = np.empty((wanted + 1, self.space.n), np.int32)
        cdef int32_t[:, ::1] rows = points
        try:
            while made < wanted and not self.context.repair.has_given_up():
                self.draws += 1
                made += self.fill(&rows[made, 0], wanted - made)
                if is_run:  # which must get back to its clock
                    break
            self.is_seeking = made < wanted and not self.context.repair.has_given_up()
            if is_run and not self.is_seeking:
                made += self.take_pending(&rows[made, 0], wanted - made)
        finally:  # from here on the ledger has them
            self.context.tabu.release(self.context.tabu.visited.additions - claims)
        if made < wanted and self.pending.count + made:
            self.size = min(self.size, self.filled + self.pending.count + made)
        return points[:made].astype(dtype)

    def propose_with(self, dtype, count, dict fixed):
        self.keep_early()
        self.drop_drawn()
        try:
            self.space.fix(fixed)
            self.context.repair.reset()
            return self.propose(dtype, count)
        finally:
            self.space.fix({})
            self.context.repair.reset()

    cdef Py_ssize_t take_pending(self, int32_t *points, Py_ssize_t count) except -1:
        """A run that finds no other points evaluates those that the user has and never told."""
        cdef int32_t[:, ::1] idle = self.pending.idle(count).astype(np.int32)
        cdef Py_ssize_t k, made = 0
        for k in range(len(idle)):
            if self.space.allows(&idle[k, 0]):
                memcpy(points + made * self.space.n, &idle[k, 0], self.space.n * sizeof(int32_t))
                self.context.tabu.add(&idle[k, 0])
                made += 1
        return made

    cdef Py_ssize_t claimed(self) noexcept:
        """The drawn points that can be released. Under noise, repeats lie between the claims."""
        return (self.size - self.filled) * (self.is_drawn and not self.is_noisy)

    def drop_drawn(self):
        if self.is_drawn:
            self.context.tabu.release(self.claimed())
            self.context.repair.reset()
        ListStrategy.drop_drawn(self)

    def withdraw(self, points):
        ListStrategy.withdraw(self, points)
        self.context.repair.reset()

    @property
    def is_exhausted(self):
        return self.context.repair.is_exhausted

    # Learning

    def tell(self, points, outcomes):
        if len(points):
            self.keep_early()
            self.drop_drawn()
            is_fresh = self.record.nfev == 0 and self.pending.count == 0
            self.plan.observed += max(len(points) - self.pending.count, 0)
            if is_fresh:
                self.advance_plan()  # old results may be worth a surrogate
            ListStrategy.tell(self, points, outcomes)
            if self.repeats is not None and self.record.nfev > self.plan.observed:
                if not self.pending.is_running():
                    self.repeats.follow_told(self.phase)

    def has_repeats(self, points, Memory seen):
        """Whether one of the points has been seen, or comes twice."""
        cdef const int32_t[:, ::1] rows = np.ascontiguousarray(points, np.int32)
        cdef Memory own = Memory(0)
        cdef Py_ssize_t k
        for k in range(len(rows)):
            fingerprint = self.space.fingerprint(&rows[k, 0])
            if seen.find(fingerprint) >= 0 or own.find(fingerprint) >= 0:
                return True
            own.add(fingerprint)
        return False

    def take(self, points, outcomes, answers_pending):
        """Told results are averaged before any is ranked, so that none counts by itself."""
        if self.size == self.filled:  # the last draw found no point
            self.size = max(self.plan.generation_size(), min(self.filled + 1, self.plan.capacity))
        if not (self.is_averaging or self.is_replaying):
            if self.has_repeats(points, self.context.tabu.visited):
                earlier = self.evaluations().after(self.doubted_until)
                self.begin_averaging()
                self.means.add_all(earlier.points, earlier.outcomes, earlier.numbers)
        cdef int64_t last = self.record.nfev + len(points)
        # Under noise, results that were asked for go the way of a run's.
        if self.is_averaging and (
            not self.is_noisy or self.is_replaying or last <= self.plan.observed
        ):
            numbers = np.arange(self.record.nfev + 1, last + 1, dtype=np.int64)
            self.means.add_all(points, outcomes, numbers)
            self.averaged_until = last
        try:
            ListStrategy.take(self, points, outcomes, answers_pending)
        finally:
            self.averaged_until = 0

    cdef int store(self, points) except -1:
        ListStrategy.store(self, points)
        cdef Py_ssize_t row
        for row in range(self.filled, self.filled + len(points)):
            self.space.settle(&self.points[row, 0])
            self.context.tabu.add(&self.points[row, 0])
        return 0

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        """Learn what cannot wait, as a budget or a user may cut the generation short."""
        cdef Py_ssize_t k
        cdef Ranked result
        for k in range(count):
            self.rank(self.filled + k, self.record.nfev + k + 1, &result)
            if result.is_allowed:
                self.context.repair.note(result.point,
                                         self.context.offer(result.point, result.rank))
                self.context.exploration.note(result.point, result.rank)
            self.phase.note(result.point, result.rank)
            # A run may have taken the user's point.
            if self.pending.count and not (self.is_noisy or self.is_replaying):
                with gil:
                    self.pending.remove(array_of(result.point, self.space.n)[None])
        if self.means is None:
            return Strategy.note(self, count)
        self.record.nfev += count
        return 0

    cdef int rank(self, Py_ssize_t row, int64_t number, Ranked *result) except -1 nogil:
        """The one step from an outcome of the open generation to what the phases see of it."""
        cdef const double *values = &self.values[0]
        cdef const double *tally = NULL
        cdef Py_ssize_t entry
        cdef Rank rank = Rank(self.costs[row], self.violations[row])
        cdef bint has_units = self.averager.required and (
            rank.violation > 0 or self.units.is_learning())
        result.point = &self.points[row, 0]
        if self.means is not None or self.averager.objectives > 1 or has_units or (
            self.plan.stage == SURROGATE
        ):
            self.averager.read(self.outcomes, row, rank.cost, rank.violation, &self.values[0])
        if self.means is not None:
            entry = self.average(result.point, number)
            tally = self.means.tally(entry)
        if tally and tally[COUNT]:
            values = tally + MEANS
            self.units.note(values)
            rank = self.rank_of_means(entry)
        elif has_units:
            self.units.note(values)
            rank.violation = self.units.violation(values)
        self.ranks[row, 0], self.ranks[row, 1] = rank.cost, rank.violation
        self.context.values = values
        self.admit(result, rank)
        return self.judge(values, number, tally and tally[COUNT] + tally[FAILURES] > 1, result)

    cdef int admit(self, Ranked *result, Rank rank) except -1 nogil:
        result.is_allowed = rank.violation < INFINITY or self.space.allows(result.point)
        result.rank = rank if result.is_allowed else Rank(rank.cost, 0)
        return 0

    cdef Py_ssize_t average(self, const int32_t *point, int64_t number) except -1 nogil:
        """Add the outcome in hand to its point's means, update x, and return the entry."""
        cdef bint is_added = number <= self.averaged_until
        cdef Py_ssize_t entry = self.means.find(point) if is_added else -1
        if entry < 0:
            entry = self.means.add(point, &self.values[0], number)
        self.means.update_best(entry, number)
        if self.repeats is None:
            self.means.report_best(number)
        else:
            self.context.tabu.visited.add(self.space.fingerprint(point))
            self.repeats.note(entry, &self.values[0], number, is_added)
        return entry

    cdef Rank rank_of_means(self, Py_ssize_t entry) noexcept nogil:
        """A point that mostly fails ranks as a failure."""
        cdef const double *tally = self.means.tally(entry)
        return Rank(NAN if mostly_fails(tally) else tally[MEANS + COST],
                    self.units.violation(tally + MEANS))

    cdef int judge(self, const double *values, int64_t number, bint is_replicate,
                   Ranked *result) except -1 nogil:
        """The last step of `rank`. If a replicate moves a best point's mean, another may lead."""
        cdef Py_ssize_t best = self.means.marks[<int>BEST] if is_replicate else -1
        cdef size_t size = self.space.n * sizeof(int32_t)
        if best < 0 or not result.is_allowed:
            return 0
        if memcmp(result.point, &self.context.incumbent[0], size) == 0:
            self.context.incumbent_rank = result.rank
        if memcmp(result.point, &self.context.champion[0], size) == 0:
            self.context.champion_rank = result.rank
            if self.means.tally(best)[VIOLATION] < INFINITY:
                self.context.offer(&self.means.points[best, 0], self.rank_of_means(best))
            self.context.exploration.best = self.context.champion_rank
        return 0

    cdef int learn(self) except -1 nogil:
        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        cdef Ranked *results = <Ranked *>&self.room[0]
        cdef Py_ssize_t row, entry
        cdef Rank rank
        for row in range(self.size):
            results[row].point = &self.points[row, 0]
            rank = Rank(self.ranks[row, 0], self.ranks[row, 1])
            if self.means is not None:  # a replicate may have come since
                entry = self.means.find(results[row].point)
                if entry >= 0 and self.means.tally(entry)[COUNT]:
                    rank = self.rank_of_means(entry)
            self.admit(&results[row], rank)
        sort(results, self.size)
        return self.phase.learn(results, self.size, &stream)

    cdef bint update(self, double deadline) except -1 nogil:
        self.learn()
        if self.repeats is not None:
            self.repeats.review(self.phase)
        self.advance_plan(self.nit == 0 and self.record.nfev > self.size
                          and self.record.found_at == 1)
        return True

    # Saving

    def facts(self):
        """Add what a rebuilt search needs and the record lacks.

        `observed` counts the results that were told without being asked. `evaluated` has a 64-bit
        fingerprint of each remembered point, which is a hash in a space of 2**63 points or more.
        """
        visited = self.context.tabu.visited.state()["fingerprints"]
        own = {
            "default_budget": self.default_budget,
            "budget": self.plan.budget,
            "observed": self.plan.observed,
            "doubted_until": self.doubted_until,
            "evaluated": visited[:max(len(visited) - self.claimed(), 0)],
        }
        return {**ListStrategy.facts(self), "auto": own}

    def state(self):
        return {
            "version": VERSION,
            "plan": self.plan.state(),
            "context": self.context.state(),
            "units": self.units.state(),
            "ranks": np.asarray(self.ranks)[:self.filled].copy(),
            **({} if self.means is None else {"means": self.means.state()}),
            **({} if self.repeats is None else {"repeats": self.repeats.state()}),
            "phases": {kind.__name__: phase.state() for kind, phase in self.phases.items()},
        }

    def restore(self, facts, state):
        own = facts.part("auto")
        self.default_budget, self.plan.budget = own.integer("default_budget"), own.integer("budget")
        self.plan.observed = own.integer("observed")
        self.doubted_until = own.integer("doubted_until")
        if not state.is_read_by(VERSION, lambda: self.resume(facts, state)):
            self.rebuild(facts)

    def resume(self, facts, state):
        self.restore_counts(facts)
        self.is_averaging = self.is_noisy or "means" in state
        self.start_again()
        self.restore_counts(facts)  # as beginning a phase may change the model
        self.remember(facts.part("auto").array("evaluated", np.uint64, (ANY_LENGTH,)))
        self.plan.restore(state.part("plan"))
        self.context.restore(state.part("context"))
        self.phases, present = {}, self.kinds()[self.plan.stage]
        for kind in dict.fromkeys(self.kinds().values()):
            if kind is present or kind.__name__ in state.plain("phases", dict):
                self.phase_of(kind).restore(state.part("phases").part(kind.__name__))
        self.phase = self.phases[present]
        self.restore_generation(facts.part("generation"))
        self.units.restore(state.part("units"))
        np.asarray(self.ranks)[:self.filled] = state.array("ranks", np.float64, (self.filled, 2))
        if self.means is not None:
            self.means.restore(state.part("means"))
        if self.repeats is not None:
            self.repeats.restore(state.part("repeats"))
            self.repeats.adapt(self.phase)
        cdef Py_ssize_t row
        for row in range(self.filled, self.filled + self.claimed()):
            self.context.tabu.add(&self.points[row, 0])

    def rebuild(self, facts):
        """Tell a new search the evaluations again, and then put the facts back."""
        self.drop_early()
        self.is_drawn = False
        self.restore_counts(facts)
        self.replay(self.evaluations())
        self.restore_counts(facts)
        self.remember(facts.part("auto").array("evaluated", np.uint64, (ANY_LENGTH,)))
        if self.means is not None:
            self.agree_with_record()

        generation = facts.part("generation")
        points = generation.points("points", (ANY_LENGTH,))
        rows = generation.array("early_rows", np.int64, (range(len(points) + 1),))
        generation.require(((rows >= 0) & (rows < len(points))).all(), "early_rows")
        self.take(points[rows], Outcomes.restored(generation.part("early"), len(rows)), False)

    def agree_with_record(self):
        """A noisy search keeps the stored x. Any other now goes by the means."""
        cdef Py_ssize_t entry = self.means.find(&self.record.point[0])
        if self.is_noisy and self.record.found_at and entry >= 0 and self.means.tally(entry)[COUNT]:
            self.means.marks[<int>LEADER] = entry
        else:
            self.means.report_best(self.record.nfev)

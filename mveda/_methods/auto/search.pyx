"""AutoEDA: `Plan` says which phase it is, and each phase has a part that proposes and learns."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport FOR_TIES, Stream, next_unit, open_stream
from mveda._engine.model cimport Model
from mveda._engine.outcome cimport Outcome, beats
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.population cimport Population
from mveda._engine.strategy cimport ListStrategy, Opening, Strategy
from mveda._methods.auto.acquisition cimport Acquisition
from mveda._methods.auto.dataset cimport Dataset
from mveda._methods.auto.frequencies cimport fade, favour, unlearn, write_mode
from mveda._methods.auto.lattice cimport Lattice
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.moves cimport Moves
from mveda._methods.auto.plan cimport FINISH, LEARN, MIX, THINK, WALK, Phase, Plan
from mveda._methods.auto.pyramid cimport Pyramid
from mveda._methods.auto.race cimport COUNT, MODE, START, TALLY, WALKED_MODE, Race
from mveda._methods.auto.surrogate cimport Surrogate
from mveda._methods.auto.walk cimport Trial, Walk

import numpy as np

cdef enum:
    FOR_MOVES = 16  # a purpose of streams, apart from those in bindings.pxd
    MISSES_PER_POINT = 4  # known or forbidden neighbours that a batch passes over
    MODEL_STEPS = 16  # the times in a phase that the model moves towards the walk
    # Under noise, every so many points are the mode or the base, so that no lucky value holds on.
    MODE_EVERY = 8
    BASE_EVERY = 32
    MOST_SELECTED = 32  # from the surrogate's dataset
    MODEL_DELAY = 16  # the results after which the model has moved half the way to those
    STEP_DELAY = 7  # the same, in steps towards the walk

cdef double WINNERS_SHARE = 1.0 / 12  # of a race's values, without which no contender can win it


cdef class Auto(ListStrategy):
    cdef public int64_t default_budget  # the constructor's, or 0
    cdef int64_t pending  # how many points were asked and not yet told
    cdef bint has_taken_pending  # a run has gone on to those, for lack of others
    cdef Lattice lattice
    cdef Plan plan
    cdef Memory memory
    cdef Walk walk
    cdef Race race  # None unless noisy
    cdef Acquisition acquisition  # None outside the phase THINK
    cdef Pyramid pyramid  # None before the first phase MIX

    # A restart learns in a matrix of its own, so that `model` keeps showing what is best.
    cdef Model fresh
    cdef bint is_restarting
    cdef Population samples  # of `fresh`
    cdef int32_t[::1] mode

    def __init__(self, tables, Model model, key, bint is_noisy, batch_size, effort):
        self.lattice = Lattice(tables)
        self.plan = Plan(model.n, len(tables.free), tables.moves, is_noisy, batch_size, effort)
        ListStrategy.__init__(self, model, key, self.plan.capacity)
        unlearn(model, self.lattice, 1)
        self.fresh = Model(model.sizes, model.margin)
        self.samples = Population(self.fresh, key, self.plan.capacity, 1)
        self.mode = np.zeros(model.n, np.int32)
        self.make_parts()

    cdef int make_parts(self) except -1:
        self.memory = Memory(self.lattice, TALLY if self.plan.is_noisy else 0)
        moves = Moves(self.model, self.memory)
        self.walk = Walk(moves, self.plan.capacity, may_leap=not self.plan.is_noisy)
        self.race = Race(self.memory, self.record) if self.plan.is_noisy else None
        self.acquisition = self.pyramid = None
        self.prepare_phase()
        return 0

    def plan_for(self, int64_t budget):
        """Plan anew, from the end of the open generation, if the budget is larger than before."""
        if budget > self.plan.budget:
            self.plan.budget = budget
            if self.filled == 0 and not self.is_drawn:
                self.advance_plan()

    def start_from(self, point):
        return Start(self, point)

    def doubt_outcomes(self):
        self.filled, self.is_drawn, self.is_constrained = 0, False, False
        self.violations[:] = 0
        self.is_restarting = False
        self.plan.start_again(self.record.nfev)
        self.make_parts()

    # Handing points out, and taking them in

    cdef int draw(self) except -1 nogil:
        cdef Py_ssize_t wanted = self.size - self.filled
        cdef Py_ssize_t made = self.propose(&self.points[self.filled, 0], wanted, True)
        if made == 0:
            with gil:
                # The space is not exhausted while points were asked and never told.
                self.memory.forget_untold()
            self.has_taken_pending = True
            made = self.propose(&self.points[self.filled, 0], wanted, True)
        self.size = self.filled + made
        return 0

    def ask(self, dtype, count=None):
        self.drop_drawn()
        self.plan.asked = count or 0
        if self.filled == 0:
            self.advance_plan()
        cdef Py_ssize_t wanted = self.plan.usual_batch() if count is None else count, made = 0
        points = np.empty((wanted + 1, self.model.n), np.int32)
        cdef int32_t[:, ::1] rows = points
        if wanted:
            self.draws += 1
            made = self.propose(&rows[0, 0], wanted, False)
        self.pending += made
        if made < wanted and self.pending:
            self.size = min(self.size, self.filled + self.pending)
        return points[:made].astype(dtype)

    def tell(self, points, costs, *rest):
        if len(costs):
            self.drop_drawn()
            self.size = self.size or self.plan.generation_size()
            is_fresh = self.record.nfev == 0 and self.pending == 0
            self.plan.observed += max(len(costs) - self.pending, 0)
            if is_fresh:
                self.advance_plan()  # old results may be worth a surrogate
            ListStrategy.tell(self, points, costs, *rest)

    def withdraw(self, points):
        cdef int32_t[:, ::1] rows = np.array(points, np.int32, order="C")
        cdef Py_ssize_t k
        self.drop_drawn()
        self.memory.forget_pending([self.memory.fingerprint(&rows[k, 0]) for k in range(len(rows))])
        self.pending = max(self.pending - len(rows), 0)
        for k in range(len(rows) if self.acquisition is not None else 0):
            self.acquisition.dataset.drop_pending(&rows[k, 0])

    def take_evaluated(self, pending):
        if not self.has_taken_pending:
            return None
        points = np.array(pending(), np.int32, order="C")
        cdef int32_t[:, ::1] rows = points
        cdef Py_ssize_t k, entry
        cdef uint64_t fingerprint
        is_evaluated, drawn = np.zeros(len(points), bool), set()
        for k in range(self.filled, self.size if self.is_drawn else 0):
            drawn.add(self.memory.fingerprint(&self.points[k, 0]))
        for k in range(len(points)):
            fingerprint = self.memory.fingerprint(&rows[k, 0])
            entry = self.memory.find(fingerprint)
            is_evaluated[k] = entry >= 0 and self.memory.is_told[entry] and fingerprint not in drawn
        self.pending = max(self.pending - is_evaluated.sum(), 0)
        return points[is_evaluated]

    cdef int drop_drawn(self) except -1:
        """Take back the points that a run drew and left, so that they can be proposed again."""
        if self.is_drawn:
            if self.race is None:
                self.memory.forget_latest(self.size - self.filled)
            self.drop_early()
            self.is_drawn = False
        return 0

    cdef int store(self, points) except -1:
        ListStrategy.store(self, points)
        cdef Py_ssize_t k
        self.pending = max(self.pending - len(points), 0)
        for k in range(self.filled, self.filled + len(points)):
            self.lattice.clear_inactive(&self.points[k, 0])
            if self.race is None:
                self.memory.add(self.memory.fingerprint(&self.points[k, 0]), True)
        return 0

    # Proposing

    cdef int64_t turn(self) noexcept nogil:
        """The number of the next point, from 0."""
        return self.record.nfev + self.pending

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            bint will_tell) except -1 nogil:
        """Write up to `count` points, and return how many. Fewer mean that none is left."""
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.draws, 0)
        cdef Py_ssize_t made = 0, remembered = self.memory.count, k
        try:
            if self.plan.phase == THINK:
                made = self.think(points, count, will_tell, &stream)
            elif self.plan.phase == MIX:
                made = self.pyramid.propose(points, count, will_tell, &stream)
            elif self.plan.phase == FINISH and self.race is not None:
                made = self.race.propose(points, count, self.turn(),
                                         self.plan.progress(self.record.nfev))
            if made < count:
                if self.plan.phase == LEARN or self.plan.phase == THINK:
                    made = self.sample(points, made, count, will_tell, &stream)
                else:
                    made = self.list_neighbours(points, made, count, will_tell, &stream)
            remembered = self.memory.count
        finally:
            if self.memory.count > remembered:
                with gil:
                    self.memory.forget_latest(self.memory.count - remembered)  # `forbid` has raised

        if self.race is not None and (self.plan.phase == LEARN or self.plan.phase == THINK):
            self.repeat_mode(points, made)
        for k in range(made if self.plan.phase == THINK and not will_tell else 0):
            self.acquisition.dataset.add_pending(points + k * self.model.n)
        return made

    cdef Py_ssize_t think(self, int32_t *points, Py_ssize_t count, bint will_tell,
                          Stream *stream) except -1 nogil:
        cdef double remaining = 1 - self.plan.progress(self.turn() + count)
        cdef const int32_t *favourite
        cdef Py_ssize_t k
        count = self.acquisition.propose(points, count, self.plan.work(), remaining, stream)
        for k in range(count if self.race is None else 0):
            self.memory.add(self.memory.fingerprint(points + k * self.model.n), will_tell)
        if self.race is not None and self.acquisition.process.known:
            favourite = self.acquisition.surrogate.favourite()
            if self.lattice.allows(favourite):
                self.race.enter(MODE, favourite)
        return count

    cdef Py_ssize_t sample(self, int32_t *points, Py_ssize_t made, Py_ssize_t count, bint will_tell,
                           Stream *stream) except -1 nogil:
        """Fill the rows from `made` on with draws from the frequencies."""
        cdef Py_ssize_t i, drawn = 0, spares = self.samples.size - min(count, self.samples.size)
        cdef int32_t *point
        cdef uint64_t fingerprint
        if not self.is_restarting:
            self.fresh.frequencies[:] = self.model.frequencies
        self.samples.sampler.prepare()
        self.samples.seek(self.draws)
        while made < count:
            if drawn == self.samples.size:
                self.draws, drawn = self.draws + 1, 0
                self.samples.seek(self.draws)
            point = points + made * self.model.n
            self.samples.write(drawn, 1, Rows(<char *>point, 4))
            drawn += 1
            for i in range(self.model.n if self.lattice.has_wide else 0):
                point[i] = self.lattice.value_in(i, point[i], stream)
            self.lattice.clear_inactive(point)
            fingerprint = self.memory.fingerprint(point)
            if not self.memory.is_open(point, fingerprint, self.race is not None):
                if spares:
                    spares -= 1
                    continue
                if not self.memory.repair(point, self.race is not None, stream):
                    break
                fingerprint = self.memory.fingerprint(point)
            if self.race is None:
                self.memory.add(fingerprint, will_tell)
            made += 1
        return made

    cdef Py_ssize_t list_neighbours(self, int32_t *points, Py_ssize_t made, Py_ssize_t count,
                                    bint will_tell, Stream *stream) except -1 nogil:
        """Fill the rows from `made` on with the walk's points."""
        cdef Py_ssize_t spares = MISSES_PER_POINT * max(count, 8)
        cdef uint64_t base = self.memory.fingerprint(self.walk.base), fingerprint
        cdef bint is_noisy = self.race is not None
        cdef bint lacks_base = not (is_noisy or self.memory.has(base))
        cdef int32_t *point
        while made < count:
            point = points + made * self.model.n
            if lacks_base or (is_noisy and (self.turn() + made) % BASE_EVERY == 0):
                memcpy(point, self.walk.base, self.model.n * sizeof(int32_t))
                fingerprint, lacks_base = base, False
            elif self.walk.mergers.due:
                self.walk.mergers.write(point, self.walk.base, stream)
                fingerprint = self.memory.fingerprint(point)
                if fingerprint == base or not self.memory.is_open(point, fingerprint, is_noisy):
                    continue
            else:
                fingerprint = self.walk.moves.write(point, self.walk.base, base, stream)
            if not self.memory.is_open(point, fingerprint, is_noisy):
                if spares:
                    spares -= 1
                    continue
                if not self.memory.repair(point, is_noisy, stream):
                    break
                fingerprint = self.memory.fingerprint(point)
            if not is_noisy:
                self.memory.add(fingerprint, will_tell)
            made += 1
        return made

    cdef int repeat_mode(self, int32_t *points, Py_ssize_t count) except -1 nogil:
        cdef int64_t every = max(<Py_ssize_t>MODE_EVERY, count)
        cdef Py_ssize_t row = count - 1 if count == every else every - 1 - self.turn() % every
        if row < count and self.race.tallies[MODE, COUNT] >= 0:
            memcpy(points + row * self.model.n, &self.race.points[MODE, 0],
                   self.model.n * sizeof(int32_t))
        return 0

    # Learning

    cdef Outcome outcome(self, Py_ssize_t row) noexcept nogil:
        return Outcome(self.costs[row], self.violations[row] if self.is_constrained else 0)

    cdef Outcome best_outcome(self) noexcept nogil:
        return Outcome(self.record.cost, self.record.violation)

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        """Learn what cannot wait, as a budget or a user may cut the generation short."""
        cdef Py_ssize_t row
        if self.race is None:
            Strategy.note(self, count)
            if self.plan.phase <= FINISH:
                return 0
        for row in range(self.filled, self.filled + count):
            self.note_one(&self.points[row, 0], self.outcome(row))
        return 0

    cdef int note_one(self, const int32_t *point, Outcome outcome) except -1 nogil:
        cdef double progress
        if self.plan.phase == THINK and self.race is not None and self.race.holds_out(point):
            self.acquisition.dataset.drop_pending(point)
        elif self.plan.phase == THINK:
            self.acquisition.dataset.add(point, outcome)
            self.acquisition.surrogate.unfitted += 1
        elif self.plan.phase == MIX:
            self.pyramid.learn(point, outcome)
        if self.race is not None:
            self.race.note(point, outcome, self.plan.phase != FINISH)
            progress = self.plan.progress(self.record.nfev)
            if self.plan.phase == FINISH and progress >= 0.5:
                self.race.decide(WINNERS_SHARE * progress * self.plan.length())
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        if self.plan.phase == THINK:
            self.learn_from_dataset(self.acquisition.dataset)
        elif self.is_restarting:
            self.learn_from_samples(self.fresh, &stream)
        elif self.plan.phase == LEARN:
            self.learn_from_samples(self.model, &stream)
        elif self.plan.phase == WALK or self.race is None:
            if self.plan.phase != MIX:
                self.walk.learn(&self.points[0, 0], &self.costs[0], &self.violations[0], self.size,
                                self.pending, self.plan.heat(self.record.nfev), &stream)
            self.follow_walk()
        self.advance_plan()
        return True

    cdef void learn_from_dataset(self, Dataset dataset) noexcept nogil:
        """PBIL's update on the best of all results, the better with more weight."""
        cdef Py_ssize_t k, selected = min((dataset.count + 3) // 4, <Py_ssize_t>MOST_SELECTED)
        cdef double rate = <double>self.size / (self.size + MODEL_DELAY) if selected else 0
        fade(self.model, rate)
        for k in range(selected):
            favour(self.model, self.lattice, &dataset.points[dataset.ranking[k], 0],
                   rate * 2 * (selected - k) / (selected * (selected + 1)))
        self.model.restrict()

    cdef int learn_from_samples(self, Model model, Stream *stream) except -1 nogil:
        """Step towards the winner of a tournament, and away from any point, as the cGA does.

        The step is the mean over all tournaments in the generation. That drifts less than PBIL's
        step at the same speed, because every rank counts, and so no choice is left to chance.
        """
        cdef const Trial *ranked = self.walk.rank(&self.points[0, 0], &self.costs[0],
                                                  &self.violations[0], self.size)
        cdef Py_ssize_t first = 0, stop, k, size = self.size
        cdef double rate = self.plan.learning_rate(size), wins, rank
        self.walk.offer(ranked[0].point, ranked[0].outcome)
        if size == 1:
            # The recent points stand in for the rest of a generation.
            rank = self.walk.standing(ranked[0].outcome, Outcome(-INFINITY, 0), next_unit(stream))
            self.walk.remember(ranked[0].outcome)
            wins = 4 * (1 - rank) * (1 - rank) * (1 - rank)  # the slope of `all_behind`
            fade(model, rate * (wins - 1))
            favour(model, self.lattice, ranked[0].point, rate * (wins - 1))
        while first < size > 1:
            stop = first + 1
            while stop < size and not beats(ranked[first].outcome, ranked[stop].outcome):
                stop += 1
            wins = all_behind(<double>first / size) - all_behind(<double>stop / size)
            for k in range(first, stop):
                favour(model, self.lattice, ranked[k].point,
                       rate * (wins / (stop - first) - 1.0 / size))
            first = stop
        model.restrict()

        if self.race is not None:
            self.enter_mode(MODE, model)
        elif self.nit == 0 and self.record.nfev > self.size and self.record.found_at == 1:
            # No sample has beaten x0, so the first thing to search is its neighbourhood.
            self.plan.begin_polish(self.record.nfev)
            self.begin_phase(LEARN)
        return 0

    cdef int follow_walk(self) except -1 nogil:
        """Move the model towards the best point, or towards the walk where that is as good."""
        cdef int steps = <int>(MODEL_STEPS * self.plan.progress(self.record.nfev))
        steps -= <int>(MODEL_STEPS * self.plan.progress(self.record.nfev - self.size))
        if steps == 0:
            return 0
        cdef double rate = <double>steps / (steps + STEP_DELAY)
        cdef bint is_behind = self.race is None and beats(self.best_outcome(), self.walk.outcome)
        fade(self.model, rate)
        cdef const int32_t *point = &self.record.point[0] if is_behind else self.walk.base
        favour(self.model, self.lattice, point, rate)
        self.model.restrict()
        if self.race is not None:
            self.enter_mode(WALKED_MODE, self.model)
        return 0

    cdef int enter_mode(self, int lane, Model model) except -1 nogil:
        write_mode(model, self.lattice, &self.mode[0])
        if self.lattice.allows(&self.mode[0]):
            self.race.enter(lane, &self.mode[0])
        return 0

    # Changing phase

    cdef int advance_plan(self) except -1 nogil:
        cdef Phase previous = self.plan.phase
        self.plan.advance(self.record.nfev, self.record.found_at)
        if self.plan.phase != previous:
            self.begin_phase(previous)
        self.size = self.plan.generation_size()
        return 0

    cdef int begin_phase(self, Phase previous) except -1 nogil:
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.nit, 1)
        cdef double length
        with gil:
            self.prepare_phase()
        if self.plan.phase == LEARN:
            if previous != THINK:
                unlearn(self.fresh, self.lattice, 1)
                self.walk.stand_at(self.walk.base, Outcome(NAN, 0))
            elif self.nit:
                # What a few points have taught must not outweigh the many that are to come.
                length = self.plan.length()
                unlearn(self.model, self.lattice, length / (length + self.record.nfev))
        elif self.is_restarting:
            self.walk.moves.set_priorities(self.fresh, &stream)
        elif previous == LEARN or previous == THINK:
            self.walk.moves.set_priorities(self.model, &stream)
        self.is_restarting = self.plan.phase == LEARN and previous != THINK
        # After a restart the walk begins at the round's own best point, and else at the very best.
        cdef bint follows_samples = self.plan.phase == WALK and previous == LEARN
        if self.record.found_at and not (self.is_restarting or follows_samples):
            self.walk.offer(&self.record.point[0], self.best_outcome())
            if self.plan.phase == MIX:
                self.pyramid.offer(&self.record.point[0], self.best_outcome(), 0)
        return 0

    cdef int prepare_phase(self) except -1:
        """Make the large parts only when they are needed."""
        if self.plan.phase != THINK:
            self.acquisition = None
        elif self.acquisition is None:
            surrogate = Surrogate(self.lattice)
            self.acquisition = Acquisition(surrogate, self.model, self.memory, self.plan.is_noisy)
        if self.plan.phase == MIX and self.pyramid is None:
            self.pyramid = Pyramid(self.memory, self.key.words)
        self.size = self.plan.generation_size()
        return 0

    def parts(self):
        surrogate = None if self.acquisition is None else self.acquisition.surrogate
        parts = self.walk, self.race, surrogate, self.pyramid
        return [part for part in parts if part is not None]

    def state(self):
        state = {
            **ListStrategy.state(self),
            **self.plan.state(),
            **self.memory.state("memory_"),
            "default_budget": self.default_budget,
            "pending_count": self.pending,
            "is_restarting": int(self.is_restarting),
            "has_pyramid": int(self.pyramid is not None),
        }
        if self.is_restarting:
            state["restart_frequencies"] = self.fresh.read()
        for part in self.parts():
            state.update(part.state())
        return state

    def restore(self, saved):
        self.plan.restore(saved)
        self.prepare_phase()
        ListStrategy.restore(self, saved)
        self.samples.sampler.key = self.key
        self.default_budget = saved.integer("default_budget")
        self.pending = saved.integer("pending_count")
        self.memory.restore(saved, "memory_")
        if saved.integer("has_pyramid", int(self.plan.phase == MIX), int(self.plan.can_mix())):
            self.pyramid = Pyramid(self.memory, self.key.words)
        for part in self.parts():
            part.restore(saved)
        self.is_restarting = saved.integer("is_restarting", most=int(self.plan.phase == LEARN))
        if self.is_restarting:
            self.fresh.write(saved.frequencies("restart_frequencies"))


cdef inline double all_behind(double rank) noexcept nogil:
    """The chance that a tournament of four has no point before this rank, from 0 to 1."""
    cdef double pair = (1 - rank) * (1 - rank)
    return pair * pair


cdef class Start(Opening):
    """A generation of x0 alone, which the main strategy records and remembers."""

    cdef Auto main

    def __init__(self, Auto main, point):
        Opening.__init__(self, main, point)
        self.main = main
        if main.race is not None:
            main.race.enter(START, &self.points[0, 0])

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        cdef Outcome outcome = Outcome(self.costs[0], self.violations[0])
        if self.main.race is None:
            self.main.memory.add(self.main.memory.fingerprint(&self.points[0, 0]), True)
            Strategy.note(self, count)
        else:
            self.main.walk.offer(&self.points[0, 0], outcome)
        return self.main.note_one(&self.points[0, 0], outcome)

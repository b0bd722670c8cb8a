"""AutoEDA: rounds of the paper's PBIL, a walk that the model guides, and a finish.

`Plan` says which phase it is. Each phase has a way to propose points and a way to learn from them.
"""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport FOR_TIES, Stream, next_below, open_stream
from mveda._methods.auto.memory cimport Memory, is_countable, set_value
from mveda._engine.model cimport Model
from mveda._engine.outcome cimport Outcome, beats
from mveda._methods.auto.plan cimport FINISH, LEARN, MOST_POINTS, WALK, Phase, Plan
from mveda._engine.sampling.population cimport Population
from mveda._methods.auto.race cimport COUNT, GIVEN, MODE, TALLY, WALKED_MODE, Race
from mveda._engine.rows cimport Rows
from mveda._engine.selection cimport flag_best
from mveda._engine.strategy cimport Listed, Strategy
from mveda._methods.auto.walk cimport Trial, Walk

import numpy as np

cdef enum:
    FOR_MOVES = 16  # a purpose of streams, apart from those in kernels.pxd
    MISSES_PER_POINT = 4  # remembered neighbours that a generation passes over
    MOST_MUTATIONS = 16  # before a countable space is searched in order
    MODEL_STEPS = 16  # the times in a phase that the model moves towards the walk


cdef class Auto(Listed):
    cdef public int64_t default_budget  # the constructor's, or 0
    cdef Plan plan
    cdef Memory memory
    cdef Walk walk
    cdef Race race  # None unless noisy
    # A restart learns in a matrix of its own, so that `model` keeps showing what is best.
    cdef Model fresh
    cdef bint is_restarting
    cdef Population samples  # of `fresh`
    cdef const int32_t[::1] free  # the variables with more than one value
    cdef int32_t[::1] mode

    def __init__(self, Model model, key, bint is_noisy):
        self.free = np.flatnonzero(np.asarray(model.sizes) > 1).astype(np.int32)
        self.plan = Plan(model.n, len(self.free), len(model.frequencies) - model.n, is_noisy)
        Listed.__init__(self, model, key, self.plan.capacity)
        self.memory = Memory(model.sizes, TALLY if is_noisy else 0)
        self.walk = Walk(model, self.memory)
        self.race = Race(self.memory, self.record) if is_noisy else None
        self.fresh = Model(model.sizes, model.margin)
        self.samples = Population(self.fresh, key, self.plan.capacity, 1)
        self.mode = np.zeros(model.n, np.int32)
        self.set_size()

    def plan_for(self, int64_t budget):
        """Plan anew, from the end of the open generation, if the budget is larger than before."""
        if budget > self.plan.budget:
            self.plan.budget = budget
            if self.filled == 0 and not self.is_drawn:
                self.advance_plan()

    def start_from(self, point):
        return Given(self, point)

    # Proposing

    cdef int64_t available(self, int64_t wanted) noexcept nogil:
        if self.race is not None:
            return wanted
        return min(wanted, self.memory.total - self.memory.count)

    cdef void set_size(self) noexcept nogil:
        self.size = self.available(self.plan.generation_size()) or self.plan.generation_size()

    cdef int draw(self) except -1 nogil:
        if self.available(1) == 0:
            with gil:
                # The space is not exhausted while points were asked and never told.
                self.memory.forget_untold()
        self.size = self.filled + self.available(self.size - self.filled)
        if self.size > self.filled:
            self.propose(&self.points[self.filled, 0], self.size - self.filled, True)
        return 0

    def ask(self, dtype, count=None):
        self.drop_drawn()
        count = self.available(self.size if count is None else count)
        cdef int32_t[:, ::1] points = np.empty((count, self.model.n), np.int32)
        for first in range(0, count, self.plan.capacity):
            self.draws += 1
            self.propose(&points[first, 0], min(count - first, self.plan.capacity), False)
        return np.asarray(points).astype(dtype)

    def withdraw(self, points):
        cdef int32_t[:, ::1] rows = np.array(points, np.int32, order="C")
        self.drop_drawn()
        self.memory.forget([self.memory.name_of(&rows[k, 0]) for k in range(len(rows))])

    def tell(self, points, const double[::1] costs, const double[::1] violations=None):
        if len(costs):
            self.drop_drawn()
            if self.size == 0:
                self.set_size()
            Listed.tell(self, points, costs, violations)

    cdef int drop_drawn(self) except -1:
        """Take back the points that a run drew and left, so that they can be proposed again."""
        if self.is_drawn:
            if self.race is None:
                self.memory.forget_latest(self.size - self.filled)
            self.drop_early()
            self.is_drawn = False
        return 0

    cdef int store(self, points) except -1:
        Listed.store(self, points)
        cdef Py_ssize_t k
        if self.race is None:
            for k in range(self.filled, self.filled + len(points)):
                self.memory.add(self.memory.name_of(&self.points[k, 0]), True)
        return 0

    cdef int propose(self, int32_t *points, Py_ssize_t count, bint will_tell) except -1 nogil:
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.draws, 0)
        if self.plan.phase == LEARN:
            self.sample(points, count, will_tell, &stream)
        elif self.plan.phase == FINISH and self.race is not None:
            self.race.propose(points, count, self.plan.progress(self.record.nfev))
        else:
            self.list_neighbours(points, count, will_tell, &stream)
        return 0

    cdef int sample(self, int32_t *points, Py_ssize_t count, bint will_tell,
                    Stream *stream) except -1 nogil:
        cdef Py_ssize_t k, n = self.model.n, spare = count
        cdef uint64_t name
        if not self.is_restarting:
            self.fresh.frequencies[:] = self.model.frequencies
        self.samples.sampler.prepare()
        self.samples.seek(self.draws)
        self.samples.write(0, count, Rows(<char *>points, 4))
        if self.race is not None:
            if self.race.tallies[MODE, COUNT] >= 0:
                memcpy(points + (count - 1) * n, &self.race.points[MODE, 0], n * sizeof(int32_t))
            return 0
        for k in range(count):
            name = self.memory.name_of(points + k * n)
            while spare < self.samples.size and self.memory.has(name):
                self.samples.write(spare, 1, Rows(<char *>(points + k * n), 4))
                name = self.memory.name_of(points + k * n)
                spare += 1
            self.claim(points + k * n, name, will_tell, stream)
        return 0

    cdef int list_neighbours(self, int32_t *points, Py_ssize_t count, bint will_tell,
                             Stream *stream) except -1 nogil:
        cdef Py_ssize_t k, n = self.model.n, misses = 0
        cdef uint64_t base = self.memory.name_of(&self.walk.base[0]), name
        cdef bint is_noisy = self.race is not None
        # Under noise the base is measured again now and then, or one lucky value would hold it.
        cdef bint repeats_base = is_noisy and (self.draws % 4 == 0 or self.walk.is_merged())
        for k in range(count):
            if k == 0 and (repeats_base or not self.memory.has(base)):
                memcpy(points, &self.walk.base[0], n * sizeof(int32_t))
                name = base
            else:
                name = self.walk.step(points + k * n, base, stream)
                while misses < MISSES_PER_POINT * count and self.memory.has(name):
                    name = self.walk.step(points + k * n, base, stream)
                    misses += 1
            if not is_noisy:
                self.claim(points + k * n, name, will_tell, stream)
        return 0

    cdef int claim(self, int32_t *point, uint64_t name, bint will_tell,
                   Stream *stream) except -1 nogil:
        """Change a point at random until it is new, and remember it."""
        cdef Py_ssize_t i, mutations = 0
        cdef int32_t value
        while self.memory.has(name):
            if mutations == MOST_MUTATIONS and is_countable(self.memory):
                name = self.memory.write_unseen(point)
            else:
                i = self.free[next_below(stream, self.free.shape[0])]
                value = next_below(stream, self.model.sizes[i] - 1)
                name = set_value(self.memory, point, name, i, value + (value >= point[i]))
                mutations += 1
        self.memory.add(name, will_tell)
        return 0

    # Learning

    cdef Outcome outcome(self, Py_ssize_t row) noexcept nogil:
        return Outcome(self.costs[row], self.violations[row] if self.is_constrained else 0)

    cdef Outcome best_outcome(self) noexcept nogil:
        return Outcome(self.record.cost, self.record.violation)

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        if self.race is None:
            return Strategy.note(self, count)
        cdef bint is_racing = self.plan.phase == FINISH
        cdef double progress
        cdef Py_ssize_t row
        for row in range(self.filled, self.filled + count):
            self.race.note(&self.points[row, 0], self.outcome(row), not is_racing)
            # After each value, since a budget may end within a generation.
            progress = self.plan.progress(self.record.nfev)
            if is_racing and progress >= 0.5:
                self.race.decide(progress * self.plan.length() / 8)
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        if self.is_restarting:
            self.learn_from_samples(self.fresh, &stream)
        elif self.plan.phase == LEARN:
            self.learn_from_samples(self.model, &stream)
        elif self.plan.phase == WALK or self.race is None:
            self.learn_from_neighbours(&stream)
            self.follow_walk()
        self.advance_plan()
        return True

    cdef void learn_from_samples(self, Model model, Stream *stream) noexcept nogil:
        """The update of the paper's PBIL, with μ = λ/4."""
        cdef uint8_t flags[MOST_POINTS]
        cdef double scratch[2 * MOST_POINTS]
        cdef Py_ssize_t k, selected = max(1, self.size // 4)
        cdef double rate = self.plan.learning_rate()
        flag_best(&self.costs[0], &self.violations[0], self.size, selected, flags, scratch, stream)
        fade(model, rate)
        for k in range(self.size):
            if flags[k]:
                favour(model, &self.points[k, 0], rate / selected)
                self.walk.offer(&self.points[k, 0], self.outcome(k))
        model.restrict()

        if self.race is not None:
            self.race.enter(MODE, find_mode(model, &self.mode[0]))
        elif self.nit == 0 and self.record.nfev > self.size and self.record.found_at == 1:
            # No sample has beaten x0, so the first thing to search is its neighbourhood.
            self.plan.begin_polish(self.record.nfev)
            self.begin_phase(LEARN)

    cdef void learn_from_neighbours(self, Stream *stream) noexcept nogil:
        cdef Trial trials[MOST_POINTS]
        cdef Py_ssize_t k, place
        for k in range(self.size):
            place = k
            while place and beats(self.outcome(k), trials[place - 1].outcome):
                trials[place] = trials[place - 1]
                place -= 1
            trials[place].point, trials[place].outcome = &self.points[k, 0], self.outcome(k)
        self.walk.learn(trials, self.size, self.plan.heat(self.record.nfev), stream)

    cdef void follow_walk(self) noexcept nogil:
        """Move the model towards the best point, or towards the walk where that is as good."""
        cdef int steps = <int>(MODEL_STEPS * self.plan.progress(self.record.nfev))
        steps -= <int>(MODEL_STEPS * self.plan.progress(self.record.nfev - self.size))
        if steps == 0:
            return
        cdef double rate = steps / (steps + 7.0)
        cdef bint is_behind = self.race is None and beats(self.best_outcome(), self.walk.outcome)
        fade(self.model, rate)
        favour(self.model, &self.record.point[0] if is_behind else &self.walk.anchor[0], rate)
        self.model.restrict()
        if self.race is not None:
            self.race.enter(WALKED_MODE, find_mode(self.model, &self.mode[0]))

    # Changing phase

    cdef void advance_plan(self) noexcept nogil:
        cdef Phase previous = self.plan.phase
        if self.plan.is_over(self.record.nfev):
            self.plan.begin_round(self.record.nfev)
        else:
            self.plan.skip_to(self.record.nfev)
        if self.plan.phase != previous:
            self.begin_phase(previous)
        self.set_size()

    cdef void begin_phase(self, Phase previous) noexcept nogil:
        cdef Stream stream = open_stream(&self.key, FOR_MOVES, self.nit, 1)
        cdef Py_ssize_t k
        if self.plan.phase == LEARN:
            for k in range(self.model.frequencies.shape[0]):
                self.fresh.frequencies[k] = 1.0 / self.model.sizes[self.walk.variable_of[k]]
            self.walk.stand_at(&self.walk.anchor[0], Outcome(NAN, 0))
        elif self.is_restarting:
            self.walk.set_paces(self.fresh, &stream)
        elif previous == LEARN:
            self.walk.set_paces(self.model, &stream)
        self.is_restarting = self.plan.phase == LEARN
        if self.plan.phase == FINISH or (self.plan.phase == WALK and previous == FINISH):
            self.walk.offer(&self.record.point[0], self.best_outcome())

    def state(self):
        parts = [self.plan, self.memory, self.walk] + [self.race] * (self.race is not None)
        state = {**Listed.state(self), "default_budget": self.default_budget}
        state["is_restarting"] = int(self.is_restarting)
        if self.is_restarting:
            state["restart_frequencies"] = self.fresh.read()
        for part in parts:
            state.update(part.state())
        return state

    def restore(self, saved):
        Listed.restore(self, saved)
        self.samples.sampler.key = self.key
        self.default_budget = saved.integer("default_budget")
        for part in [self.plan, self.memory, self.walk] + [self.race] * (self.race is not None):
            part.restore(saved)
        self.is_restarting = saved.integer("is_restarting", most=int(self.plan.phase == LEARN))
        if self.is_restarting:
            self.fresh.write(saved.frequencies("restart_frequencies"))


cdef class Given(Listed):
    """A generation of x0 alone, which the main strategy records and remembers."""

    cdef Auto main

    def __init__(self, Auto main, point):
        Listed.__init__(self, main.model, main.key.words, 1)
        self.main, self.record = main, main.record
        self.store([point])
        if main.race is not None:
            main.race.enter(GIVEN, &self.points[0, 0])

    cdef int draw(self) except -1 nogil:
        self.size = self.nit == 0
        return 0

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        if self.main.race is None:
            self.main.memory.add(self.main.memory.name_of(&self.points[0, 0]), True)
            return Strategy.note(self, count)
        cdef Outcome outcome = Outcome(self.costs[0], self.violations[0])
        self.main.race.note(&self.points[0, 0], outcome, False)
        self.main.walk.offer(&self.points[0, 0], outcome)
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        return True


cdef void fade(Model model, double rate) noexcept nogil:
    cdef double *frequencies = &model.frequencies[0]
    cdef Py_ssize_t k
    for k in range(model.frequencies.shape[0]):
        frequencies[k] *= 1 - rate


cdef void favour(Model model, const int32_t *point, double amount) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(model.n):
        model.frequencies[model.starts[i] + point[i]] += amount


cdef const int32_t *find_mode(Model model, int32_t *mode) noexcept nogil:
    """Write the most likely point, and return it."""
    cdef const double *row
    cdef Py_ssize_t i
    cdef int32_t value
    for i in range(model.n):
        row = &model.frequencies[model.starts[i]]
        mode[i] = 0
        for value in range(model.sizes[i]):
            if row[value] > row[mode[i]]:
                mode[i] = value
    return mode

"""AutoEDA's local search: try moves from one point, most often those that have ranked well.

A cursor visits all moves in turn, and adds each one's pace to its credit. A move is tried when its
credit reaches 256. Outcomes are only ever compared, so their scale cannot matter.
"""

from libc.math cimport NAN, sqrt
from libc.string cimport memcmp, memcpy

from mveda._engine.kernels.bindings cimport next_below, next_unit, next_word
from mveda._methods.auto.memory cimport set_value
from mveda._engine.outcome cimport beats

import math

import numpy as np

cdef enum:
    FULL_PACE = 255
    # The pace of the way back, after a move that was better, as good, or worse.
    BACK_FROM_BETTER = 64
    BACK_FROM_EQUAL = 180
    BACK_FROM_WORSE = 255
    PARTNER_DRAWS = 32
    PARTNERS_COMPARED = 4
    STRIP = 16  # variables compared at once

cdef double SUCCESS_RATE = 1.0 / 180  # the weight of the latest trial in `successes`
cdef double LEAST_SWAPS = 0.02, MOST_SWAPS = 0.8


cdef class Walk:
    def __init__(self, Model model, Memory memory):
        self.model, self.memory = model, memory
        self.base, self.anchor = np.zeros((2, model.n), np.int32)
        self.outcome = Outcome(NAN, 0)
        self.variable_of = np.repeat(np.arange(model.n, dtype=np.int32), model.sizes)
        values = len(self.variable_of)
        self.paces = np.full(values, FULL_PACE, np.uint8)
        self.credits = np.zeros(values, np.uint8)
        # The golden ratio spreads successive moves evenly over the variables.
        self.stride = values * 618 // 1000
        while math.gcd(self.stride, values) > 1:
            self.stride += 1
        self.successes = [0.05, 0.05]

    cdef void stand_at(self, const int32_t *point, Outcome outcome) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.model.n):
            self.base[i] = self.anchor[i] = point[i]
        self.outcome = outcome

    cdef void offer(self, const int32_t *point, Outcome outcome) noexcept nogil:
        """Go to a point if it is better."""
        if beats(outcome, self.outcome):
            self.stand_at(point, outcome)

    cdef void set_paces(self, Model learnt, Stream *stream) noexcept nogil:
        """Set the paces from the frequencies: a value that PBIL dropped is tried less often."""
        cdef Py_ssize_t k
        cdef double favour
        for k in range(self.paces.shape[0]):
            favour = learnt.frequencies[k] * self.model.sizes[self.variable_of[k]]
            self.paces[k] = <uint8_t>(FULL_PACE * min(0.25 + favour, 1.0))
            self.credits[k] = <uint8_t>next_word(stream)

    cdef bint is_merged(self) noexcept nogil:
        return memcmp(&self.base[0], &self.anchor[0], self.model.n * sizeof(int32_t)) != 0

    cdef int64_t next_move(self) noexcept nogil:
        """The place in the model of the next value to try. Some variable must have two values."""
        cdef uint8_t *credits = &self.credits[0]
        cdef const uint8_t *paces = &self.paces[0]
        cdef int64_t k = self.cursor, stride = self.stride, values = self.paces.shape[0], i
        cdef int credit
        while True:
            k += stride - (values if k + stride >= values else 0)
            credit = credits[k] + paces[k]
            credits[k] = <uint8_t>credit
            if credit > FULL_PACE:
                i = self.variable_of[k]
                if k != self.model.starts[i] + self.base[i]:
                    self.cursor = k
                    return k

    cdef Py_ssize_t partner(self, Py_ssize_t i, int32_t value, Stream *stream) noexcept nogil:
        """A variable that holds `value` and may well take variable i's in exchange, or -1."""
        cdef Py_ssize_t j, best = -1, found = 0
        cdef int pace, best_pace = 0
        for _ in range(PARTNER_DRAWS):
            j = next_below(stream, self.model.n)
            if self.base[j] == value and self.base[i] < self.model.sizes[j]:
                pace = self.paces[self.model.starts[j] + self.base[i]]
                if pace > best_pace:
                    best, best_pace = j, pace
                found += 1
                if found == PARTNERS_COMPARED:
                    break
        return best

    cdef uint64_t step(self, int32_t *point, uint64_t name, Stream *stream) noexcept nogil:
        """Write a neighbour of the base, whose name is given, and return the neighbour's name."""
        memcpy(point, &self.base[0], self.model.n * sizeof(int32_t))
        if self.memory.total == 1:
            return name
        cdef int64_t move = self.next_move()
        cdef Py_ssize_t i = self.variable_of[move], j
        cdef int32_t value = move - self.model.starts[i]
        # A swap teaches nothing about its two moves, so it must succeed four times as often.
        cdef double odds = (self.successes[1] + 0.001) / (self.successes[0] + 0.001) / 4
        if next_unit(stream) < min(max(odds * odds / (1 + odds * odds), LEAST_SWAPS), MOST_SWAPS):
            j = self.partner(i, value, stream)
            if j >= 0:
                name = set_value(self.memory, point, name, j, self.base[i])
        return set_value(self.memory, point, name, i, value)

    cdef void learn(self, Trial *trials, Py_ssize_t count, double heat,
                    Stream *stream) noexcept nogil:
        """Rate the moves of a generation, given from best to worst, and take the next step."""
        cdef Py_ssize_t k, moves = 0, good = 0
        cdef Outcome before = self.outcome
        cdef bint is_merged = self.is_merged()
        for k in range(count):
            compare(&trials[k], &self.base[0], self.model.n)
            if trials[k].changes:
                trials[moves] = trials[k]
                moves += 1
            else:
                before = trials[k].outcome
        if is_merged and moves == count:
            # The merger's value was not told.
            self.stand_at(&self.anchor[0], self.outcome)
            self.learn(trials, count, heat, stream)
            return
        self.rate(trials, moves, before)

        if is_merged and beats(self.outcome, before):
            if moves == 0 or beats(self.outcome, trials[0].outcome):
                self.stand_at(&self.anchor[0], self.outcome)
                return
        self.stand_at(&self.base[0], before)
        while good < moves and not beats(before, trials[good].outcome):
            good += 1
        if good or (moves and self.dares(trials[0].outcome, heat, stream)):
            self.take(trials, max(good, 1))

    cdef void rate(self, const Trial *trials, Py_ssize_t count, Outcome before) noexcept nogil:
        """Pull each move's pace towards what its rank among the worsening moves deserves."""
        cdef Py_ssize_t k, i, good = 0, first = 0, stop = 0
        cdef double rank, deserved
        cdef double *successes
        cdef uint8_t *pace
        for k in range(count):
            self.recent[self.recent_count % RECENT] = trials[k].outcome
            self.recent_count += 1
            successes = &self.successes[trials[k].changes > 1]
            successes[0] += SUCCESS_RATE * (beats(trials[k].outcome, before) - successes[0])
            if k == stop:
                first = k
                while stop < count and not beats(trials[k].outcome, trials[stop].outcome):
                    stop += 1
            if beats(before, trials[k].outcome):
                rank = (0.5 * (first + stop) - good) / (count - good)
                deserved = FULL_PACE / (1.25 + 28 * rank * rank)
            else:
                deserved = FULL_PACE
                good += 1
            if trials[k].changes == 1:
                i = trials[k].variables[0]
                pace = &self.paces[self.model.starts[i] + trials[k].point[i]]
                pace[0] = <uint8_t>sqrt(pace[0] * deserved)
        if self.recent_count >= 2 * RECENT:
            self.recent_count = RECENT + self.recent_count % RECENT

    cdef bint dares(self, Outcome worse, double heat, Stream *stream) noexcept nogil:
        """Whether to step uphill: only if few recent outcomes lie between here and there."""
        cdef Py_ssize_t k, count = min(self.recent_count, <int64_t>RECENT), between = 0, ties = 0
        for k in range(count):
            if not beats(worse, self.recent[k]):
                if beats(self.recent[k], worse):
                    between += beats(self.outcome, self.recent[k])
                else:
                    ties += 1
        return between + ties * next_unit(stream) < heat * count

    cdef void take(self, const Trial *trials, Py_ssize_t count) noexcept nogil:
        """Go to the first trial, and merge in the others that change other variables."""
        cdef Py_ssize_t k, i, c
        cdef int64_t back
        cdef const Trial *trial
        cdef bint is_idle_swap
        # Until the end, the anchor is the point that the trials started from.
        memcpy(&self.base[0], trials[0].point, self.model.n * sizeof(int32_t))
        for k in range(count):
            trial = &trials[k]
            if trial.changes > 2:
                continue
            if k > 0:
                i, c = trial.variables[0], trial.variables[trial.changes - 1]
                if self.base[i] != self.anchor[i] or self.base[c] != self.anchor[c]:
                    continue
            # Such a swap may only have passed a bad value on, so its ways back are tried soon.
            is_idle_swap = trial.changes == 2 and not beats(trial.outcome, self.outcome)
            for c in range(trial.changes):
                i = trial.variables[c]
                self.base[i] = trial.point[i]
                back = self.model.starts[i] + self.anchor[i]
                self.paces[back] = pace_back(trial.outcome, self.outcome)
                self.credits[back] = FULL_PACE if is_idle_swap else 0
        memcpy(&self.anchor[0], trials[0].point, self.model.n * sizeof(int32_t))
        self.outcome = trials[0].outcome
        if self.is_merged() and self.memory.has(self.memory.name_of(&self.base[0])):
            self.stand_at(&self.anchor[0], self.outcome)

    def state(self):
        recent = [(self.recent[k].cost, self.recent[k].violation) for k in range(RECENT)]
        return {
            "walk_points": np.array([self.base, self.anchor]),
            "walk_outcome": np.array([self.outcome.cost, self.outcome.violation]),
            "paces": np.array(self.paces),
            "credits": np.array(self.credits),
            "cursor": self.cursor,
            "successes": np.array(self.successes),
            "recent": np.array(recent),
            "recent_count": self.recent_count,
        }

    def restore(self, saved):
        values = len(self.paces)
        self.base, self.anchor = saved.points("walk_points", (2,)).astype(np.int32, order="C")
        self.outcome.cost, self.outcome.violation = saved.array("walk_outcome", np.float64, (2,))
        saved.require(self.outcome.violation >= 0, "walk_outcome")
        self.paces = saved.array("paces", np.uint8, (values,))
        saved.require(np.all(self.paces), "paces")
        self.credits = saved.array("credits", np.uint8, (values,))
        self.cursor = saved.integer("cursor", most=values - 1)
        successes = saved.array("successes", np.float64, (2,))
        saved.require(((successes >= 0) & (successes <= 1)).all(), "successes")
        self.successes = successes.tolist()
        recent = saved.array("recent", np.float64, (RECENT, 2))
        saved.require((recent[:, 1] >= 0).all(), "recent")
        for k in range(RECENT):
            self.recent[k].cost, self.recent[k].violation = recent[k]
        self.recent_count = saved.integer("recent_count", most=2 * RECENT - 1)


cdef inline uint8_t pace_back(Outcome after, Outcome before) noexcept nogil:
    if beats(after, before):
        return BACK_FROM_BETTER
    return BACK_FROM_WORSE if beats(before, after) else BACK_FROM_EQUAL


cdef void compare(Trial *trial, const int32_t *base, Py_ssize_t n) noexcept nogil:
    """Find the variables that a trial changes. The count stops soon after two."""
    cdef const int32_t *point = trial.point
    cdef Py_ssize_t first = 0, i
    trial.changes = 0
    while first < n and trial.changes <= 2:
        if first + STRIP > n or memcmp(point + first, base + first, STRIP * sizeof(int32_t)):
            for i in range(first, min(first + STRIP, n)):
                if point[i] != base[i]:
                    if trial.changes < 2:
                        trial.variables[trial.changes] = i
                    trial.changes += 1
        first += STRIP

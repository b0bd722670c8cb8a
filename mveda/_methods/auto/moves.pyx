"""Which move the walk tries next: most often those that have ranked well.

A move gives one variable another value, or swaps the values of two. A cursor visits all moves in
turn, and adds each one's priority to its urgency. A move is tried when its urgency passes 255.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below, next_unit, next_word
from mveda._methods.auto.lattice cimport HINTED, UNORDERED, cell_of, is_inactive, is_wide
from mveda._methods.auto.elementary cimport next_bell
from mveda._methods.auto.memory cimport set_value

import math

import numpy as np

cdef enum:
    TOP = 255
    # The priority of the way back, after a move that was better, as good, or worse.
    BACK_FROM_BETTER = 64
    BACK_FROM_EQUAL = 180
    BACK_FROM_WORSE = TOP
    # So that one variable with very many choices does not take all the trials.
    MOST_TURNS = 64
    MOST_ORDERED_TURNS = 16
    PARTNER_DRAWS = 32
    PARTNERS_COMPARED = 4

cdef int64_t PRIME = 2147483647  # above every number of cells, so its multiples visit them all
cdef double SUCCESS_RATE = 1.0 / 180  # the weight of the latest trial in `successes`
cdef double LEAST_SWAPS = 0.02, MOST_SWAPS = 0.8
cdef double LONGEST_REACH = 0.25, SHORTEST_REACH = 1e-9
cdef double NEAR_STEPS = 0.75  # their share among the moves of a wide ordered variable
# As in the one-fifth rule, steps grow after a success and shrink after a failure.
cdef double REACH_GROWTH = 1.5
cdef double REACH_SHRINKAGE = 0.85
cdef double DISFAVOUR = 28  # the worst move deserves about this many times fewer trials
cdef double LEAST_DISFAVOUR = 1.25  # the same for the best of the moves that were worse
cdef double LEAST_FAVOUR = 0.25  # the share of the top priority for a value of frequency 0
cdef double FIRST_SUCCESSES = 0.05  # the share of changes, and of swaps, taken to succeed at first
cdef double REACHES_PER_STEP = 3  # a longer step was a jump, and says nothing of the reach
cdef double LEAST_REACH_IN_VALUES = 0.3  # below it, most steps would round to no change


cdef class Moves:
    def __init__(self, Model model, Memory memory):
        self.lattice, self.memory, self.starts = memory.lattice, memory, model.starts
        self.priorities = np.full(len(model.frequencies), TOP, np.uint8)
        self.urgencies = np.zeros(len(model.frequencies), np.uint8)
        is_ordered = np.asarray(self.lattice.orders) > <int>HINTED
        is_ordered |= np.not_equal(self.lattice.cells, self.lattice.sizes)
        turns = np.minimum(model.sizes, np.where(is_ordered, MOST_ORDERED_TURNS, MOST_TURNS))
        self.turns_of = turns.astype(np.int32)
        self.variable_of = np.repeat(np.arange(model.n, dtype=np.int32), turns)
        count = len(self.variable_of)
        firsts = np.repeat(turns.cumsum() - turns, turns)
        self.cell_of_turn = (np.arange(count) - firsts).astype(np.int32)
        # The golden ratio spreads successive moves evenly over the variables.
        self.stride = count * 618 // 1000
        while math.gcd(self.stride, count) > 1:
            self.stride += 1
        self.successes = [FIRST_SUCCESSES, FIRST_SUCCESSES]
        self.reaches = np.full(model.n, LONGEST_REACH)

    cdef void set_priorities(self, Model learnt, Stream *stream) noexcept nogil:
        """Take the priorities from the frequencies: a value that lost out is tried less often."""
        cdef Py_ssize_t i, k
        cdef double favour
        for i in range(learnt.n):
            self.reaches[i] = LONGEST_REACH
            for k in range(learnt.starts[i], learnt.starts[i] + learnt.sizes[i]):
                favour = learnt.frequencies[k] * learnt.sizes[i]
                self.priorities[k] = <uint8_t>(TOP * min(LEAST_FAVOUR + favour, 1.0))
                self.urgencies[k] = <uint8_t>next_word(stream)

    cdef Py_ssize_t next_move(self, const int32_t *base, int32_t *cell) noexcept nogil:
        """The next variable to change, and its new cell. An active one must have two values."""
        cdef uint8_t *urgencies = &self.urgencies[0]
        cdef const uint8_t *priorities = &self.priorities[0]
        cdef int64_t turn = self.cursor, visits = self.visits, turns = self.variable_of.shape[0]
        cdef int64_t i, c, k, cells
        cdef int urgency
        while True:
            turn += self.stride - (turns if turn + self.stride >= turns else 0)
            visits += 1
            i, c = self.variable_of[turn], self.cell_of_turn[turn]
            cells = self.lattice.cells[i]
            if self.turns_of[i] < cells:
                c = (c + visits // turns % cells * self.turns_of[i]) * PRIME % cells
            k = self.starts[i] + c
            urgency = urgencies[k] + priorities[k]
            urgencies[k] = <uint8_t>urgency
            if urgency > TOP and (c != base[i] or is_wide(self.lattice, i)) and (
                not is_inactive(self.lattice, base, i)
            ):
                self.cursor, self.visits, cell[0] = turn, visits, c
                return i

    cdef Py_ssize_t partner(self, const int32_t *base, Py_ssize_t i, int32_t value,
                            Stream *stream) noexcept nogil:
        """A variable that holds `value` and may well take variable i's in exchange, or -1."""
        cdef Py_ssize_t j, best = -1, found = 0
        cdef int priority, highest = 0
        for _ in range(PARTNER_DRAWS):
            j = next_below(stream, self.lattice.n)
            if base[j] == value and base[i] < self.lattice.cells[j] == self.lattice.sizes[j]:
                priority = self.priorities[self.starts[j] + base[i]]
                if priority > highest:
                    best, highest = j, priority
                found += 1
                if found == PARTNERS_COMPARED:
                    break
        return best

    cdef uint64_t write(self, int32_t *point, const int32_t *base, uint64_t fingerprint,
                        Stream *stream) noexcept nogil:
        """Write a neighbour of the base, whose fingerprint is given, and return the neighbour's."""
        memcpy(point, base, self.lattice.n * sizeof(int32_t))
        if self.lattice.count == 1:
            return fingerprint
        cdef int32_t value
        cdef Py_ssize_t i = self.next_move(base, &value), j
        # A swap teaches nothing about its two moves, so it must succeed four times as often.
        cdef double odds = (self.successes[1] + 0.001) / (self.successes[0] + 0.001) / 4
        if self.turns_of[i] < self.lattice.cells[i] and self.lattice.orders[i] != UNORDERED:
            value = self.lattice.value_in(i, value, stream)
            if next_unit(stream) < NEAR_STEPS:
                value = self.lattice.step(i, base[i], self.reaches[i] * next_bell(stream))
        elif next_unit(stream) < min(max(odds * odds / (1 + odds * odds), LEAST_SWAPS), MOST_SWAPS):
            j = self.partner(base, i, value, stream)
            if j >= 0:
                fingerprint = set_value(self.memory, point, fingerprint, j, base[i])
        fingerprint = set_value(self.memory, point, fingerprint, i, value)
        if self.lattice.roots == self.lattice.n:
            return fingerprint
        self.lattice.draw_activated(point, base, stream)
        return self.memory.fingerprint(point)

    cdef void rate(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                   bint is_better, double rank) noexcept nogil:
        """Learn from a change of variables i and j, which may be the same.

        `rank` is from 0 to 1 among the moves that were worse than the base, and else negative.
        """
        if i == j or (point[i] == base[j] and point[j] == base[i]):
            self.successes[i != j] += SUCCESS_RATE * (is_better - self.successes[i != j])
        if i != j:
            return
        cdef double disfavour = 1 if rank < 0 else LEAST_DISFAVOUR + DISFAVOUR * rank * rank
        cdef double deserved = TOP / disfavour, distance
        cdef int64_t k = self.starts[i] + cell_of(self.lattice, i, point[i])
        self.priorities[k] = <uint8_t>sqrt(self.priorities[k] * deserved)
        if self.turns_of[i] < self.lattice.cells[i] and self.lattice.orders[i] != UNORDERED:
            distance = fabs(self.lattice.place_of(i, point[i]) - self.lattice.place_of(i, base[i]))
            if is_better:
                self.reaches[i] = min(sqrt(self.reaches[i] * distance) * REACH_GROWTH,
                                      LONGEST_REACH)
            elif distance < REACHES_PER_STEP * self.reaches[i]:
                self.reaches[i] *= REACH_SHRINKAGE
            if self.reaches[i] < max(SHORTEST_REACH, LEAST_REACH_IN_VALUES / self.lattice.sizes[i]):
                self.reaches[i] = LONGEST_REACH

    cdef void leave(self, Py_ssize_t i, int32_t value, int change, bint is_swap) noexcept nogil:
        """Note that the walk gives up a value, by which its outcome changes with this sign."""
        cdef int64_t k = self.starts[i] + cell_of(self.lattice, i, value)
        self.priorities[k] = (
            BACK_FROM_BETTER if change < 0 else BACK_FROM_WORSE if change else BACK_FROM_EQUAL
        )
        # A swap that gained nothing may only have passed a bad value on.
        self.urgencies[k] = TOP if is_swap and change >= 0 else 0

    def state(self):
        return {
            "priorities": np.array(self.priorities),
            "urgencies": np.array(self.urgencies),
            "cursor": self.cursor,
            "visits": self.visits,
            "successes": np.array(self.successes),
            "reaches": np.array(self.reaches),
        }

    def restore(self, saved):
        self.priorities = saved.array("priorities", np.uint8, (len(self.priorities),))
        saved.require(np.all(self.priorities), "priorities")
        self.urgencies = saved.array("urgencies", np.uint8, (len(self.priorities),))
        self.cursor = saved.integer("cursor", most=len(self.variable_of) - 1)
        self.visits = saved.integer("visits")
        successes = saved.array("successes", np.float64, (2,))
        saved.require(((successes >= 0) & (successes <= 1)).all(), "successes")
        reaches = saved.array("reaches", np.float64, (self.lattice.n,))
        saved.require(((reaches > 0) & (reaches <= LONGEST_REACH)).all(), "reaches")
        self.successes, self.reaches = successes.tolist(), reaches

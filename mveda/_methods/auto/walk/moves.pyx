"""Which move the walk tries next: most often those that have ranked well.

A move gives one variable another value, or swaps the values of two. A cursor visits all moves in
turn, and adds each one's priority to its urgency. A move is tried when its urgency passes 255.
The turn of a column in a tied group goes to `GroupMoves`.
"""

from cpython.object cimport PyObject
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from mveda._engine.elementary cimport next_bell
from mveda._engine.kernels.bindings cimport next_below, next_unit, next_word
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.search_space cimport assign, bin_of, is_inactive, is_wide, moves_by_kind
from mveda._methods.auto.walk.group_moves cimport GroupMoves
from mveda._methods.groups.group cimport Move

import math

import numpy as np

cdef enum:
    TOP = 255
    PARTNER_DRAWS = 32

cdef int64_t PRIME = 2147483647  # above every number of bins, so its multiples visit them all


cdef class Moves:
    def __init__(self, Context context):
        cdef Model model = context.model
        self.space, self.tuning, self.starts = context.space, context.tuning, model.starts
        self.priorities = np.full(len(model.frequencies), TOP, np.uint8)
        self.urgencies = np.zeros(len(model.frequencies), np.uint8)
        most = np.where(self.space.is_continuous, self.tuning.most_ordered,
                        self.tuning.most_choices)
        turns = np.minimum(model.sizes, most.astype(np.int64))
        self.turns_of = turns.astype(np.int32)
        self.variable_of = np.repeat(np.arange(model.n, dtype=np.int32), turns)
        count = len(self.variable_of)
        firsts = np.repeat(turns.cumsum() - turns, turns)
        self.bin_of_turn = (np.arange(count) - firsts).astype(np.int32)
        # The golden ratio spreads successive moves evenly over the variables.
        self.stride = count * 618 // 1000
        while math.gcd(self.stride, count) > 1:
            self.stride += 1
        self.successes = [self.tuning.first_successes] * 2
        self.reaches, self.gains = np.full((2, model.n), self.tuning.longest_reach)
        self.groups, owners = [], np.zeros(model.n, np.uintp)
        for group in self.space.groups:
            if group.is_tied:
                moves = GroupMoves(self.space, self.tuning, group)
                self.groups.append(moves)
                owners[group.first:][:group.width] = <size_t><PyObject *>moves
        self.owners = owners

    cdef void set_priorities(self, Model learnt, Stream *stream) noexcept nogil:
        """Take the priorities from the frequencies: a value that lost out is tried less often."""
        cdef Py_ssize_t i, k
        cdef double favour
        self.widen()
        for i in range(learnt.n):
            for k in range(learnt.starts[i], learnt.starts[i] + learnt.sizes[i]):
                favour = learnt.frequencies[k] * learnt.sizes[i]
                self.priorities[k] = <uint8_t>(TOP * min(self.tuning.least_favour + favour, 1.0))
                self.urgencies[k] = <uint8_t>next_word(stream)

    cdef void widen(self) noexcept nogil:
        """Take long steps again, as befits a new region."""
        self.reaches[:] = self.tuning.longest_reach
        self.gains[:] = self.tuning.longest_reach

    cdef Py_ssize_t next_move(self, const int32_t *base, int32_t *bin) noexcept nogil:
        """The next variable to change, and its new bin. An active one must have two values."""
        cdef uint8_t *urgencies = &self.urgencies[0]
        cdef const uint8_t *priorities = &self.priorities[0]
        cdef int64_t turn = self.cursor, visits = self.visits, turns = self.variable_of.shape[0]
        cdef int64_t i, c, k, bins
        cdef int urgency
        while True:
            turn += self.stride - (turns if turn + self.stride >= turns else 0)
            visits += 1
            i, c = self.variable_of[turn], self.bin_of_turn[turn]
            bins = self.space.bins[i]
            if self.turns_of[i] < bins:
                c = (c + visits // turns % bins * self.turns_of[i]) * PRIME % bins
            k = self.starts[i] + c
            urgency = urgencies[k] + priorities[k]
            urgencies[k] = <uint8_t>urgency
            if urgency > TOP and (c != base[i] or is_wide(self.space, i)) and (
                not is_inactive(self.space, base, i)
            ):
                self.cursor, self.visits, bin[0] = turn, visits, c
                return i

    cdef Py_ssize_t partner(self, const int32_t *base, Py_ssize_t i, int32_t value,
                            Stream *stream) noexcept nogil:
        """A variable that holds `value` and may well take variable i's in exchange, or -1."""
        cdef Py_ssize_t j, best = -1, found = 0
        cdef int priority, highest = 0
        for _ in range(PARTNER_DRAWS):
            j = next_below(stream, self.space.n)
            if (base[j] == value and base[i] < self.space.bins[j] == self.space.sizes[j]
                    and not self.space.is_tied[j]):
                priority = self.priorities[self.starts[j] + base[i]]
                if priority > highest:
                    best, highest = j, priority
                found += 1
                if found == self.tuning.partners:
                    break
        return best

    cdef uint64_t write(self, int32_t *point, const int32_t *base, uint64_t fingerprint,
                        Stream *stream) noexcept nogil:
        """Write a neighbour of the base, whose fingerprint is given, and return the neighbour's."""
        memcpy(point, base, self.space.n * sizeof(int32_t))
        if self.space.count == 1:
            return fingerprint
        cdef int32_t value
        cdef Py_ssize_t i = self.next_move(base, &value), j
        if moves_by_kind(self.space, i, stream):
            if self.owners[i]:
                (<GroupMoves><PyObject *>self.owners[i]).write(point, stream)
            else:
                self.space.move(point, i, self.tuning.longest_reach, stream)
            self.space.draw_activated(point, base, stream)
            return self.space.fingerprint(point)
        # A swap teaches nothing about its two moves, so it must succeed four times as often.
        cdef double odds = (self.successes[1] + 0.001) / (self.successes[0] + 0.001) / 4
        cdef double swaps = odds * odds / (1 + odds * odds)
        if self.space.is_continuous[i]:
            value = self.space.value_in(i, value, stream)
            if next_unit(stream) < self.tuning.near_steps:
                value = self.space.step(i, base[i], self.reaches[i] * next_bell(stream))
        elif next_unit(stream) < min(max(swaps, self.tuning.least_swaps), self.tuning.most_swaps):
            j = self.partner(base, i, value, stream)
            if j >= 0:
                fingerprint = self.set_value(point, fingerprint, j, base[i])
        fingerprint = self.set_value(point, fingerprint, i, value)
        if self.space.roots == self.space.n and self.space.fixed.shape[0] == 0:
            return fingerprint
        self.space.draw_activated(point, base, stream)
        return self.space.fingerprint(point)

    cdef uint64_t set_value(self, int32_t *point, uint64_t fingerprint, Py_ssize_t i,
                            int32_t value) noexcept nogil:
        """Change variable i of a point, and return the point's new fingerprint."""
        fingerprint += <uint64_t>(<int64_t>value - point[i]) * self.space.weights[i]
        assign(self.space, point, i, value)
        return fingerprint

    cdef bint is_group_move(self, const int32_t *base, const int32_t *point,
                            Py_ssize_t i) noexcept nogil:
        """Whether a point that first differs in column i is one move of a group from a base."""
        cdef PyObject *moves = <PyObject *>self.owners[i]
        cdef Move move
        return moves != NULL and (<GroupMoves>moves).identify(base, point, &move)

    cdef void rate(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                   bint is_better, bint has_failed, double standing) noexcept nogil:
        """Learn from a change of variables i and j, which may be the same.

        `standing` is from 0 to 1 among the moves that were worse than the base, and else negative.
        """
        cdef double deserved = TOP, distance
        if standing >= 0:
            deserved /= self.tuning.least_disfavour + self.tuning.disfavour * standing * standing
        if self.owners[i]:
            (<GroupMoves><PyObject *>self.owners[i]).rate(base, point, is_better, deserved / TOP)
        else:
            if i == j or (point[i] == base[j] and point[j] == base[i]):
                self.successes[i != j] += (
                    is_better - self.successes[i != j]) / self.tuning.successes
            if i != j:
                return
        cdef int64_t k = self.starts[i] + bin_of(self.space, i, point[i])
        self.priorities[k] = <uint8_t>sqrt(self.priorities[k] * deserved)
        if self.space.is_continuous[i]:
            distance = fabs(self.space.place_of(i, point[i]) - self.space.place_of(i, base[i]))
            if is_better:
                self.reaches[i] = min(sqrt(self.reaches[i] * distance) * self.tuning.reach_growth,
                                      self.tuning.longest_reach)
                self.gains[i] = self.reaches[i]
            elif distance < 3 * self.reaches[i] and not has_failed:  # a longer step was a jump
                self.reaches[i] *= self.tuning.reach_shrinkage
            # Shorter steps would differ from the base by rounding, or not at all.
            if self.reaches[i] < max(self.gains[i] / self.tuning.reach_range,
                                     0.3 / self.space.sizes[i]):
                self.reaches[i] = self.tuning.longest_reach

    cdef void leave(self, Py_ssize_t i, int32_t value, int change, bint is_swap) noexcept nogil:
        """Note that the walk gives up a value, by which its outcome changes with this sign."""
        cdef int64_t k = self.starts[i] + bin_of(self.space, i, value)
        self.priorities[k] = <uint8_t>(TOP * (
            1 if change > 0 else self.tuning.back_from_better if change
            else self.tuning.back_from_equal
        ))
        # A swap that gained nothing may only have passed a bad value on.
        self.urgencies[k] = TOP if is_swap and change >= 0 else 0

    def state(self):
        return {
            "priorities": np.array(self.priorities),
            "urgencies": np.array(self.urgencies),
            "cursor": self.cursor,
            "visits": self.visits,
            "successes": np.array(self.successes),
            "reaches": np.array([self.reaches, self.gains]),
            **{f"group {k}": moves.state() for k, moves in enumerate(self.groups)},
        }

    def restore(self, saved):
        self.priorities = saved.array("priorities", np.uint8, (len(self.priorities),))
        saved.require(np.all(self.priorities), "priorities")
        self.urgencies = saved.array("urgencies", np.uint8, (len(self.priorities),))
        self.cursor = saved.integer("cursor", most=len(self.variable_of) - 1)
        self.visits = saved.integer("visits")
        successes = saved.array("successes", np.float64, (2,))
        saved.require(((successes >= 0) & (successes <= 1)).all(), "successes")
        reaches = saved.array("reaches", np.float64, (2, self.space.n))
        saved.require(((reaches > 0) & (reaches <= self.tuning.longest_reach)).all(), "reaches")
        self.successes, (self.reaches, self.gains) = successes.tolist(), reaches
        for k, moves in enumerate(self.groups):
            moves.restore(saved.part(f"group {k}"))

"""Which move the walk tries next in one group, which has too many to rate each.

A move is rated by its style, which soon shows what suits the problem, and by its two traits, which
remember what has failed from other bases.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp

from mveda._engine.elementary cimport exp, log
from mveda._engine.kernels.bindings cimport next_unit
from mveda._methods.groups.group cimport any_style

import numpy as np

cdef enum:
    TOP = 255
    MOST_TRAITS = (1 << 18) - 5  # a prime


cdef class GroupMoves:
    def __init__(self, SearchSpace space, Tuning tuning, Group group):
        self.space, self.tuning, self.group = space, tuning, group
        self.breadths = np.array([exp(tuning.style_breadth * log(max(moves, 1.0)))
                                  for moves in group.styles])
        self.odds, self.reach = np.zeros(len(group.styles)), tuning.longest_reach
        self.priorities = np.full(min(group.trait_count, <int64_t>MOST_TRAITS), TOP, np.uint8)
        self.set_merits(np.ones(len(group.styles)))

    def set_merits(self, merits):
        self.merits = merits
        for style in range(len(merits)):
            self.weigh(style)

    cdef void weigh(self, Py_ssize_t style) noexcept nogil:
        self.odds[style] = self.breadths[style] * exp(
            self.tuning.style_greed * log(self.merits[style]))

    cdef void write(self, int32_t *point, Stream *stream) noexcept nogil:
        """Draw a few moves of one style, and make one of them, with the odds of its priority."""
        cdef int32_t *values = point + self.group.first
        if self.group.count <= 1 or not self.group.is_valid(values):
            return
        cdef Py_ssize_t style = any_style(&self.odds[0], self.odds.shape[0], stream)
        cdef Move chosen = self.group.pick(values, style, self.reach, stream), move
        cdef double total = self.priority(values, chosen), priority
        for _ in range(1, <int>self.tuning.move_draws):
            move = self.group.pick(values, style, self.reach, stream)
            priority = self.priority(values, move)
            total += priority
            if total * next_unit(stream) < priority:
                chosen = move
        self.space.make(point, self.group.first, chosen)

    cdef double priority(self, const int32_t *values, Move move) noexcept nogil:
        cdef int64_t traits[2]
        self.group.traits(values, move, traits)
        return <double>self.priorities[traits[0] % MOST_TRAITS] * (
            self.priorities[traits[1] % MOST_TRAITS])

    cdef bint identify(self, const int32_t *base, const int32_t *point, Move *move) noexcept nogil:
        """Whether two points that agree before this group differ only by one move in it."""
        cdef Py_ssize_t first = self.group.first, stop = first + self.group.width
        return (memcmp(base + stop, point + stop, (self.space.n - stop) * sizeof(int32_t)) == 0
                and self.group.identify(base + first, point + first, move))

    cdef void rate(self, const int32_t *base, const int32_t *point, bint is_better,
                   double merit) noexcept nogil:
        """Learn from a move that deserves this share of the top priority. A tie deserves all."""
        cdef Move move
        cdef int64_t traits[2]
        cdef uint8_t *priority
        cdef Py_ssize_t k
        if not self.identify(base, point, &move):
            return
        cdef double own = self.tuning.tie_merit if merit == 1 and not is_better else merit
        self.merits[move.style] += (own - self.merits[move.style]) / self.tuning.style_trials
        self.weigh(move.style)
        self.group.traits(base + self.group.first, move, traits)
        for k in range(2):
            priority = &self.priorities[traits[k] % MOST_TRAITS]
            priority[0] = <uint8_t>sqrt(priority[0] * TOP * merit)
        self.adapt_reach(move, is_better)

    cdef void adapt_reach(self, Move move, bint is_better) noexcept nogil:
        """By Rechenberg's rule. Steps that have shrunk to less than one value start anew."""
        cdef double size = min(self.group.sizes[move.i], self.group.sizes[move.j])
        if is_better:
            self.reach *= self.tuning.reach_growth
        elif move.amount < 3 * self.reach * size:  # a longer step was a jump
            self.reach *= self.tuning.reach_shrinkage
        if not 0.3 / size < self.reach < self.tuning.longest_reach:
            self.reach = self.tuning.longest_reach

    def state(self):
        return {
            "merits": np.array(self.merits),
            "priorities": np.array(self.priorities),
            "reach": np.array([self.reach]),
        }

    def restore(self, saved):
        merits = saved.array("merits", np.float64, (len(self.merits),))
        saved.require(((merits > 1e-6) & (merits <= 1)).all(), "merits")
        self.set_merits(merits)
        self.priorities = saved.array("priorities", np.uint8, (len(self.priorities),))
        saved.require(np.all(self.priorities), "priorities")
        self.reach, = saved.array("reach", np.float64, (1,))
        saved.require(0 < self.reach <= self.tuning.longest_reach, "reach")

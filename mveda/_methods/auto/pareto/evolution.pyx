"""Pareto local search: change good points in the ways that have paid elsewhere."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from mveda._engine.elementary cimport exp, log, next_bell
from mveda._engine.kernels.bindings cimport Stream, next_below, next_unit, scramble, word_to_unit
from mveda._methods.auto.pareto.effects cimport Effects
from mveda._methods.auto.pareto.front cimport Front
from mveda._methods.auto.pareto.walkers cimport Walkers
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.ranks cimport Rank
from mveda._methods.auto.search_space cimport UNORDERED, assign, is_inactive, moves_by_kind

import numpy as np

cdef enum:
    SIBLINGS = 4  # points from one parent, which takes longer to choose than they take to make
    ATTEMPTS = 12  # for each point, as most may be tabu


cdef class Evolution(Phase):
    """In the first part of a long round the parents are walkers, and else members of the front."""

    cdef Front front
    cdef Effects effects
    cdef Walkers walkers

    # The parent in hand, a point to cross it with, and what each cost weighs for them.
    cdef const int32_t *parent
    cdef const int32_t *mate
    cdef const double *parent_costs
    cdef Py_ssize_t walker  # or -1
    cdef double[::1] weights

    def __init__(self, Context context, Front front):
        Phase.__init__(self, context)
        self.front, self.weights, self.walkers = front, np.zeros(front.m), Walkers(front.n, front.m)
        self.effects = Effects(self.space, front.m, self.tuning.effect_noise)

    cdef double heat(self, int64_t spent) noexcept nogil:
        cdef double done = self.context.plan.progress(spent)
        return self.tuning.walker_heat * max(1 - done / self.tuning.walker_share, 0.0)

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        if rank.cost != rank.cost:
            return 0
        cdef uint64_t fingerprint = self.space.fingerprint(point)
        cdef Py_ssize_t walker = self.effects.note(fingerprint, &self.front.newest[0])
        cdef double unit = word_to_unit(scramble(fingerprint + self.context.key.words[0]))
        if 0 <= walker < self.walkers.count:
            self.walkers.offer(walker, point, &self.front.newest[0], rank.violation,
                               &self.effects.usual[0],
                               -self.heat(self.front.before_newest) * log(1 - unit))
        return 0

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        if (self.front.count == 0 or self.space.free.shape[0] == 0
                or self.context.record.nfev < self.tuning.design_points):
            return self.context.exploration.propose(points, count, self.context.model, stream)
        cdef double sweeps = self.context.plan.length() / self.context.plan.moves
        cdef Py_ssize_t walkers = <Py_ssize_t>min(sweeps / self.tuning.walker_sweeps, 1e6)
        cdef bint is_walking = walkers > self.front.m and self.heat(self.context.record.nfev) > 0
        cdef Py_ssize_t made = 0, k
        self.front.measure()
        for k in range(count):
            if is_walking:
                self.choose_walker(walkers, stream)
            elif k % SIBLINGS == 0:
                self.choose_member(stream)
            made += self.breed(points + made * self.space.n, stream)
        return made

    cdef void choose_walker(self, Py_ssize_t wanted, Stream *stream) noexcept nogil:
        cdef Py_ssize_t j, k = self.walkers.next_one(self.front, wanted, stream)
        self.parent, self.parent_costs = &self.walkers.points[k, 0], &self.walkers.costs[k, 0]
        self.mate, self.walker = &self.walkers.points[next_below(stream, self.walkers.count), 0], k
        for j in range(self.front.m):
            self.weights[j] = self.walkers.directions[k, j] / (self.effects.usual[j] or INFINITY)

    cdef void choose_member(self, Stream *stream) noexcept nogil:
        cdef Py_ssize_t j, k = next_below(stream, self.front.count)
        cdef double span
        if next_unit(stream) < self.tuning.on_a_ray:
            self.front.draw_direction(stream)
            k = self.front.farthest(0)
        self.parent, self.parent_costs = &self.front.points[k, 0], &self.front.costs[k, 0]
        self.mate, self.walker = &self.front.points[self.neighbour(k, stream), 0], -1
        for j in range(self.front.m):
            span = self.front.spans[j] + self.effects.usual[j]
            self.weights[j] = self.front.gains[j, k] / (span or INFINITY)
            self.weights[j] *= exp(self.tuning.weight_jitter * next_bell(stream))

    cdef Py_ssize_t neighbour(self, Py_ssize_t member, Stream *stream) noexcept nogil:
        """The nearest in its costs of a few other members."""
        cdef Py_ssize_t j, k, nearest = member
        cdef double distance, gap, least = INFINITY
        for _ in range(<int>self.tuning.mate_draws):
            k, distance = next_below(stream, self.front.count), 0
            for j in range(self.front.m):
                gap = self.front.gains[j, k] - self.front.gains[j, member]
                distance += gap * gap
            if k != member and distance < least:
                nearest, least = k, distance
        return nearest

    cdef bint breed(self, int32_t *point, Stream *stream) except -1 nogil:
        """Write and claim a new point. One that is tabu is changed further."""
        cdef uint64_t fingerprint
        cdef Py_ssize_t attempt
        cdef bint is_forbidden = False
        for attempt in range(ATTEMPTS):
            if is_forbidden:
                self.context.repair.vary(point, self.parent, stream)
            else:
                if attempt < self.tuning.fresh_attempts:
                    memcpy(point, self.parent, self.space.n * sizeof(int32_t))
                self.vary(point, stream)
                self.space.draw_activated(point, self.parent, stream)
            fingerprint = self.space.fingerprint(point)
            is_forbidden = self.context.tabu.is_new(point, fingerprint)
            if is_forbidden and self.context.tabu.claim(point, fingerprint):
                self.effects.expect(point, fingerprint, self.parent, self.parent_costs, self.walker)
                return True
        return False

    cdef void vary(self, int32_t *point, Stream *stream) noexcept nogil:
        if self.mate != self.parent and next_unit(stream) < self.tuning.crossover:
            if self.context.plan.is_continuous and next_unit(stream) < self.tuning.by_difference:
                self.add_difference(point, stream)
            else:
                self.space.cross(point, self.mate, 0.5 * next_unit(stream), stream)
            return
        self.mutate(point, stream)
        while next_unit(stream) < self.tuning.another_move:
            self.mutate(point, stream)

    cdef void add_difference(self, int32_t *point, Stream *stream) noexcept nogil:
        """Move towards the mate or away from it, which follows a front that runs askew."""
        cdef double size = 0.5 * next_bell(stream), place, gap
        cdef Py_ssize_t i
        for i in range(self.space.n):
            if self.space.is_continuous[i] and point[i] != self.mate[i]:
                place = self.space.place_of(i, point[i])
                gap = self.space.place_of(i, self.mate[i]) - place
                gap *= size * (1 + self.tuning.step_jitter * next_bell(stream))
                assign(self.space, point, i, self.space.value_at(i, place + gap))

    cdef void mutate(self, int32_t *point, Stream *stream) noexcept nogil:
        """Take a step, or make the most promising of some moves. Their number varies widely, as
        the effects may be anything from exact to misleading.
        """
        cdef Py_ssize_t i = self.active_variable(point, stream), best_variable = i, j
        cdef double promise, highest = -INFINITY, size, optimism = 0
        cdef int32_t value, best_value = point[i]
        if moves_by_kind(self.space, i, stream):
            self.space.move(point, i, self.step_size(stream), stream)
            return
        if self.space.orders[i] != UNORDERED and next_unit(stream) < (
            self.tuning.near_steps if self.space.is_continuous[i] else self.tuning.ordered_steps
        ):
            size = self.step_size(stream)
            self.space.nudge(point, i, size * next_bell(stream))
            return
        for j in range(self.front.m):
            optimism += self.tuning.optimism * self.weights[j] * self.effects.usual[j]
        for _ in range(<int>exp(next_unit(stream) * log(self.tuning.most_moves))):
            value = self.space.any_value(i, stream)
            if value != point[i] and not self.space.is_tied[i]:
                promise = self.effects.promise(i, point[i], value, &self.weights[0], optimism)
                if promise > highest:
                    best_variable, best_value, highest = i, value, promise
            i = self.active_variable(point, stream)
        assign(self.space, point, best_variable, best_value)

    cdef inline double step_size(self, Stream *stream) noexcept nogil:
        return 0.5 * exp(-self.tuning.front_step_range * next_unit(stream))

    cdef inline Py_ssize_t active_variable(self, const int32_t *point,
                                           Stream *stream) noexcept nogil:
        cdef Py_ssize_t i = self.space.any_free(stream)
        for _ in range(ATTEMPTS):
            if not is_inactive(self.space, point, i):
                break
            i = self.space.any_free(stream)
        return i

    def state(self):
        return {"effects": self.effects.state(), "walkers": self.walkers.state()}

    def restore(self, saved):
        self.effects.restore(saved.part("effects"))
        self.walkers.restore(saved.part("walkers"))

"""AutoEDA under noise. No other part knows that values vary from call to call.

The phases search as usual, except that points may repeat. Their favourites are evaluated again and
again, `Race` keeps the means, and each round finishes with a race among the best points.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mveda._methods.auto.frequencies cimport write_mode
from mveda._methods.auto.plan cimport FINISH, SURROGATE, WALK, Stage
from mveda._methods.auto.race cimport FAVOURITE, START, WALKED_MODE, Race
from mveda._methods.auto.ranks cimport Rank, Ranked
from mveda._methods.auto.search cimport Auto

import numpy as np


cdef class NoisyAuto(Auto):
    cdef Race race
    cdef int32_t[::1] favourite

    def __init__(self, layout, model, key, batch_size, effort, tuning):
        self.favourite = np.zeros(len(layout.sizes), np.int32)
        Auto.__init__(self, layout, model, key, batch_size, effort, tuning.under_noise())

    def kinds(self):
        return {**Auto.kinds(self), FINISH: Race}

    def start_again(self):
        Auto.start_again(self, may_repeat=True)
        self.race = self.phase_of(Race)

    def start_from(self, point):
        self.favourite = np.array(point, np.int32)
        self.race.enter(START, &self.favourite[0])
        return Auto.start_from(self, point)

    cdef int hand_over(self, Stage previous) except -1:
        if previous == WALK:
            write_mode(self.model, self.space, &self.favourite[0])
            if self.space.allows(&self.favourite[0]):
                self.race.enter(WALKED_MODE, &self.favourite[0])
        return Auto.hand_over(self, previous)

    cdef Py_ssize_t fill(self, int32_t *points, Py_ssize_t count) except -1 nogil:
        """Every so many points are the favourite, so that no lucky value holds on."""
        cdef Py_ssize_t made = Auto.fill(self, points, count)
        cdef bint is_walking = self.plan.stage == WALK
        cdef int64_t every = max(made, <int64_t>(
            self.context.tuning.base_every if is_walking else self.context.tuning.favourite_every
        ))
        cdef int64_t row = every - 1 - (self.record.nfev + self.pending.count) % every
        if row >= made or self.phase is self.race:
            return made
        if is_walking:
            self.phase.write_favourite(&self.favourite[0])
        elif not self.race.write_contender(FAVOURITE, &self.favourite[0]):
            return made
        if self.space.allows(&self.favourite[0]):
            memcpy(points + row * self.space.n, &self.favourite[0], self.space.n * sizeof(int32_t))
        return made

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t row
        cdef Ranked result
        for row in range(self.filled, self.filled + count):
            self.rank(row, &result)
            if not (self.plan.stage == SURROGATE and self.race.holds_out(result.point)):
                self.note_one(&result)
            self.race.count(result.point, Rank(self.costs[row], self.violations[row]))
        return 0

    cdef int learn(self) except -1 nogil:
        Auto.learn(self)
        return self.enter_favourite()

    def tell(self, points, outcomes):
        Auto.tell(self, points, outcomes)
        if self.filled and self.plan.stage == SURROGATE:  # a plate may lack a well
            self.enter_favourite()

    cdef int enter_favourite(self) except -1 nogil:
        if self.plan.stage != WALK and self.phase.write_favourite(&self.favourite[0]):
            if self.space.allows(&self.favourite[0]):
                self.race.enter(FAVOURITE, &self.favourite[0])
                self.race.promote_favourite()
        return 0

    def resume(self, facts, state):
        Auto.resume(self, facts, state)
        self.race = self.phase_of(Race)

    def rebuild(self, facts):
        Auto.rebuild(self, facts)
        self.race.follow_record()

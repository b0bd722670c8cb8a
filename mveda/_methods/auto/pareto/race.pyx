"""Under noise with several objectives: repeats of the points on the front of means.

A point that is there by luck drops off, and uncovers those that it has hidden.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from mveda._engine.averaging cimport COUNT, FAILURES
from mveda._engine.elementary cimport part_of
from mveda._engine.kernels.bindings cimport Stream, next_unit
from mveda._methods.auto.means cimport Means
from mveda._methods.auto.noise cimport Repeats, loudness_of
from mveda._methods.auto.pareto.front cimport Front
from mveda._methods.auto.phase cimport Context, Phase

import numpy as np


cdef class FrontRace(Repeats):
    cdef Front front
    cdef double[::1] counts  # of each member's evaluations, with those in the batch in hand

    def __init__(self, Context context, Means means, tuning, Front front):
        Repeats.__init__(self, context, means, tuning)
        self.front, self.counts = front, np.zeros(len(front.points))

    cdef double measure(self) except -1 nogil:
        """The noise against the extent of the front, in the objective where that is worst."""
        cdef double loudness = 0, reach = self.tuning.front_noise_reach
        cdef Py_ssize_t j
        self.front.measure()
        for j in range(self.front.m if self.front.count else 0):
            loudness = max(loudness, loudness_of(reach * self.means.deviation(j),
                                                 self.front.spans[j]))
        return loudness

    cdef Py_ssize_t wanted(self, Py_ssize_t count, Stream *stream) noexcept nogil:
        """The repeats in a batch. With a budget they come last, when the front has settled."""
        cdef double share = self.tuning.front_share * self.loudness
        cdef double probes = self.means.retries + 1
        cdef Py_ssize_t wanted = self.in_last(count, share, 0)
        if self.is_exhausted:
            return count
        if self.spent() >= self.context.plan.budget:
            wanted = part_of(count, share, stream)
        # Ever fewer repeats measure the noise, until the others do.
        if wanted == 0 and self.spent() >= self.tuning.first_repeat * probes * probes:
            return 1
        return wanted

    cdef Py_ssize_t write(self, int32_t *points, Py_ssize_t count, Phase phase,
                          Stream *stream) except -1 nogil:
        """The members with the fewest evaluations go first."""
        cdef Py_ssize_t wanted = self.wanted(count, stream), made = 0, k, least, entry
        for k in range(self.front.count if wanted else 0):
            entry, self.counts[k] = self.means.find(&self.front.points[k, 0]), INFINITY
            if entry >= 0:
                self.counts[k] = (self.means.tally(entry)[COUNT] + self.means.tally(entry)[FAILURES]
                                  + self.is_pending(entry) + next_unit(stream))
        while made < wanted and self.front.count:
            least = 0
            for k in range(self.front.count):
                least = k if self.counts[k] < self.counts[least] else least
            if self.counts[least] == INFINITY:
                break
            entry = self.means.find(&self.front.points[least, 0])
            if self.repeat(entry, points + made * self.front.n, 1):
                made, self.counts[least] = made + 1, self.counts[least] + 1
            else:
                self.counts[least] = INFINITY
        return made

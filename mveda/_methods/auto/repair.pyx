"""Finding a point that is not tabu, where a phase has failed to.

One attempt calls `forbid` a few hundred times at most, so that a run can look at the clock.
"""

from libc.string cimport memcpy

from mveda._engine.elementary cimport exp, next_bell
from mveda._engine.kernels.bindings cimport next_below, next_unit
from mveda._methods.auto.search_space cimport UNORDERED, assign, is_wide

import numpy as np

cdef enum:
    FIRST, BEST, LATEST  # the rows of `anchors`
    ANCHORS = 32
    STEPS_PER_START = 16
    STARTS = 8
    STEPS_PER_VARIABLE = 32  # after which a random walk has all but forgotten its start
    MOST_STEPS = 512
    DRAWS = 256
    MOST_MISSES = 512  # whose draws find allowed points down to a share of about 1 in 10,000
    MOST_SEARCHED = 1 << 20  # points of a space, which takes a few seconds under `forbid`
    PARTNER_DRAWS = 16


cdef class Repair:
    def __init__(self, Tabu tabu):
        self.space, self.tabu = tabu.space, tabu
        self.anchors = np.zeros((ANCHORS if self.space.forbid else 0, self.space.n), np.int32)
        self.walker, self.odometer = np.zeros((2, self.space.n), np.int32)

    cdef void note(self, const int32_t *point, bint is_best) noexcept nogil:
        """Take in an evaluated point that the space allows."""
        cdef Py_ssize_t row, latest = LATEST + self.noted % (ANCHORS - LATEST)
        if self.anchors.shape[0]:
            for row in range(ANCHORS):
                if self.noted == 0 or row == latest or (row == BEST and is_best):
                    memcpy(&self.anchors[row, 0], point, self.space.n * sizeof(int32_t))
            self.noted += 1

    cdef void reset(self) noexcept nogil:
        """Forget that no point could be found."""
        self.space.settle(&self.odometer[0])
        self.lap_start = self.space.fingerprint(&self.odometer[0])
        self.misses, self.is_exhausted = 0, False

    cdef bint has_given_up(self) noexcept nogil:
        if self.space.count <= MOST_SEARCHED:
            return self.is_exhausted
        return self.misses >= MOST_MISSES

    cdef bint mend(self, int32_t *point, Stream *stream) except -1 nogil:
        """Change a point into one that can be claimed, and claim it. False: none was found."""
        if self.is_exhausted:
            return False
        if not (self.search_nearby(point, stream) or self.search_at_random(point, stream)
                or self.search_in_order(point)):
            self.misses += 1
            return False
        self.reset()
        self.tabu.add(point)
        return True

    cdef bint roam(self, int32_t *point, Stream *stream) except -1 nogil:
        """As `mend`, but end anywhere among the allowed points, by a long random walk."""
        cdef Py_ssize_t steps = STEPS_PER_VARIABLE * self.space.free.shape[0]
        cdef int32_t *trial = &self.walker[0]
        self.space.settle(point)
        if not (self.space.allows(point) or self.search_nearby(point, stream)
                or self.search_at_random(point, stream)):
            return False
        for _ in range(min(steps, <Py_ssize_t>MOST_STEPS)):
            self.vary(trial, point, stream)
            if not ends_on_bound(self.space, trial, point) and self.space.allows(trial):
                memcpy(point, trial, self.space.n * sizeof(int32_t))
        return self.tabu.claim(point, self.space.fingerprint(point))

    cdef const int32_t *anchor(self, Stream *stream) noexcept nogil:
        return &self.anchors[BEST if next_below(stream, 2) else next_below(stream, ANCHORS), 0]

    cdef bint search_nearby(self, int32_t *point, Stream *stream) except -1 nogil:
        """Walk on through allowed points until one is new: from this one, and then from anchors."""
        cdef size_t width = self.space.n * sizeof(int32_t)
        cdef int start
        for start in range((STARTS if self.noted else 1) if self.space.free.shape[0] else 0):
            memcpy(&self.walker[0], self.anchor(stream) if start else point, width)
            for _ in range(STEPS_PER_START):
                self.vary(point, &self.walker[0], stream)
                if self.space.allows(point):
                    if self.tabu.is_new(point, self.space.fingerprint(point)):
                        return True
                    memcpy(&self.walker[0], point, width)
        return False

    cdef bint search_at_random(self, int32_t *point, Stream *stream) except -1 nogil:
        if self.space.count <= MOST_SEARCHED and (self.space.forbid is None or self.misses):
            return False
        for _ in range(<int>min(self.space.count, <double>DRAWS)):
            self.space.draw(point, stream)
            if self.tabu.allows(point, self.space.fingerprint(point)):
                return True
        return False

    cdef bint search_in_order(self, int32_t *point) except -1 nogil:
        """Only a whole lap of the odometer proves that the space is exhausted."""
        cdef int32_t *odometer = &self.odometer[0]
        cdef uint64_t fingerprint = self.space.fingerprint(odometer)
        cdef int refusals = 0
        while self.space.count <= MOST_SEARCHED and refusals < DRAWS and not self.is_exhausted:
            if self.tabu.is_new(odometer, fingerprint):
                if self.space.allows(odometer):
                    memcpy(point, odometer, self.space.n * sizeof(int32_t))
                    return True
                refusals += 1
            self.space.advance(odometer)
            fingerprint = self.space.fingerprint(odometer)
            self.is_exhausted = fingerprint == self.lap_start
        return False

    cdef void vary(self, int32_t *point, const int32_t *parent, Stream *stream) noexcept nogil:
        """Write a neighbour of `parent`. Under `forbid`, use moves that keep counts and sums."""
        cdef const int32_t *donor
        cdef Py_ssize_t i = self.space.any_free(stream), j = i, k, differing = 0
        cdef int move = next_below(stream, 4) if self.space.forbid is not None else 0
        cdef double distance
        memcpy(point, parent, self.space.n * sizeof(int32_t))
        if self.space.is_tied[i] and move < 3:  # its own moves do that
            self.space.redraw(point, i, stream)
        elif move == 1:  # a swap
            for _ in range(PARTNER_DRAWS):
                j = self.space.any_free(stream)
                if point[j] != point[i] and self.space.sizes[j] == self.space.sizes[i]:
                    self.space.exchange(point, i, j)
                    break
        elif move == 2 and self.space.orders[i] != UNORDERED:  # a step, which another may offset
            distance = exp(-1 - 6 * next_unit(stream)) * next_bell(stream)
            self.space.nudge(point, i, distance)
            j = self.space.any_free(stream)
            if j != i and self.space.orders[j] != UNORDERED and next_below(stream, 2):
                self.space.nudge(point, j, -distance)
        else:
            if move == 3 and self.noted:  # first undo a difference from an allowed point
                donor = self.anchor(stream)
                if next_below(stream, 2):
                    donor = &self.anchors[FIRST, 0]
                for k in range(self.space.n):
                    differing += point[k] != donor[k]
                    if point[k] != donor[k] and next_below(stream, differing) == 0:
                        j = k
                assign(self.space, point, j, donor[j])
            self.space.redraw(point, i, stream)
        self.space.draw_activated(point, parent, stream)

    def state(self):
        points = np.vstack([self.odometer, np.asarray(self.anchors)[:ANCHORS * (self.noted > 0)]])
        return {"points": points, "noted": self.noted}

    def restore(self, saved):
        """`forbid` may have come or gone since."""
        noted = saved.integer("noted")
        points = saved.points("points", (1 + ANCHORS * (noted > 0),))
        np.asarray(self.odometer)[:] = points[0]
        if noted and self.space.forbid:
            np.asarray(self.anchors)[:], self.noted = points[1:], noted
        self.reset()


cdef bint ends_on_bound(SearchSpace space, const int32_t *point,
                        const int32_t *before) noexcept nogil:
    """Whether a continuous variable has moved to a bound, where all longer steps pile up."""
    cdef Py_ssize_t i
    for i in range(space.n):
        if point[i] != before[i] and (point[i] == 0 or point[i] == space.sizes[i] - 1):
            if is_wide(space, i) and space.is_active(point, i):
                return True
    return False

"""Points that fill the space evenly, for as long as the results give the search nothing better.

That is so while results tie, once the region of the best point is used up, and while there are too
many variables to move each in turn.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from mveda._methods.auto.plan cimport MIXING, SAMPLING
from mveda._methods.auto.ranks cimport beats, no_rank

import numpy as np

cdef enum:
    DRAWS_PER_POINT = 8  # as some are tabu


cdef class Exploration:
    def __init__(self, Repair repair, Plan plan, uint64_t seed):
        cdef Tuning tuning = plan.tuning
        self.space, self.tabu, self.repair = repair.space, repair.tabu, repair
        self.plan, self.tuning, self.seed = plan, tuning, seed
        sizes, free = np.asarray(self.space.sizes), np.asarray(self.space.free)
        self.landmark, self.best = np.zeros(self.space.n, np.int32), no_rank()
        moves = np.where(self.space.is_continuous, <int>tuning.continuous_moves, sizes - 1)
        moves[np.asarray(self.space.is_continuous) == 0] *= <int>tuning.choice_patience
        self.patience = tuning.stall_sweeps * (moves.sum(dtype=np.int64) + 1)
        self.most_stalled = tuning.stalled_share * fading(len(free) / tuning.coverable_variables)
        cdef double width = np.count_nonzero(self.space.is_continuous) / tuning.wide_variables
        self.most_wide = tuning.wide_share * (1 - fading(width * width))

    cdef void note(self, const int32_t *point, Rank rank) noexcept nogil:
        cdef double own
        cdef bint is_old = self.observed < self.plan.observed
        self.results, self.observed = self.results + 1, self.observed + is_old
        if self.results == 1 or beats(rank, self.best):
            self.best, self.ties, self.since_gain = rank, 0, 0
            if self.is_far(point):
                self.since_move = 0
                memcpy(&self.landmark[0], point, self.space.n * sizeof(int32_t))
            return
        self.ties += not beats(self.best, rank)
        # A failure may be chance, and an old result from elsewhere was no attempt on this region.
        if rank.cost == rank.cost and not (is_old and self.is_far(point)):
            own = 1 - self.share(0)
            self.since_gain, self.since_move = self.since_gain + own, self.since_move + own

    cdef bint is_far(self, const int32_t *point) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.space.n):
            if point[i] != self.landmark[i] and not (self.space.is_continuous[i] and fabs(
                self.space.place_of(i, point[i]) - self.space.place_of(i, self.landmark[i])
            ) < self.tuning.region):
                return True
        return False

    cdef double stall(self, double values) noexcept nogil:
        """How surely so many values without progress show a dead end, from 0 to 1."""
        cdef double least = self.tuning.stall_batches * self.plan.width()
        return 1 - fading(values / max(self.patience, least))

    cdef double share(self, int64_t spent) noexcept nogil:
        """Of the next points, after so many evaluations."""
        cdef double tied = <double>self.ties / max(self.results - 1, 1)
        cdef double stalled = self.stall(self.since_gain)
        stalled += self.tuning.refining_weight * (self.stall(self.since_move) - stalled)
        stalled *= self.most_stalled * (self.plan.stage != MIXING)  # which leaves regions by itself
        cdef double wide = self.most_wide * fading(self.results / self.tuning.wide_results)
        wide *= self.plan.stage != SAMPLING  # which moves all variables by itself
        cdef double early = min(1.0, self.plan.remaining(spent) / self.tuning.last_exploration)
        return max(self.tuning.tied_share * tied * tied, early * max(stalled, wide))

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, Model prior,
                            Stream *stream) except -1 nogil:
        """As `Phase.propose`. The points follow the frequencies of `prior`, unless it is None."""
        cdef Py_ssize_t made = 0, refused = 0, draws = DRAWS_PER_POINT * count
        cdef int32_t *point
        self.observed = self.plan.observed  # the forbidden ones among them never come
        while made < count and draws:
            point, draws = points + made * self.space.n, draws - 1
            self.space.spread(point, self.drawn, self.seed, prior, stream)
            self.drawn += 1
            if self.tabu.claim(point, self.space.fingerprint(point)):
                made += 1
            else:
                refused += self.tabu.is_new(point, self.space.fingerprint(point))
        # Where `forbid` refuses most draws, walk instead, for as long as points are worth the time.
        if 2 * refused > DRAWS_PER_POINT * count and self.results < self.tuning.surrogate_budget:
            while made < count:
                point = points + made * self.space.n
                memcpy(point, point - self.space.n if made else &self.landmark[0],
                       self.space.n * sizeof(int32_t))
                if not self.repair.roam(point, stream):
                    break
                made += 1
        return made

    def state(self):
        return {
            "counts": np.array([self.drawn, self.results, self.ties, self.observed], np.int64),
            "since": np.array([self.since_gain, self.since_move]),
            "best": np.array([self.best.cost, self.best.violation]),
            "landmark": np.array(self.landmark),
        }

    def restore(self, saved):
        counts = saved.array("counts", np.int64, (4,))
        saved.require(((counts >= 0) & (counts < 2**62)).all() and counts[2] <= counts[1], "counts")
        self.drawn, self.results, self.ties, self.observed = counts
        since = saved.array("since", np.float64, (2,))
        saved.require(((since >= 0) & (since < 2**62)).all(), "since")
        self.since_gain, self.since_move = since
        self.best.cost, self.best.violation = saved.array("best", np.float64, (2,))
        self.landmark = saved.points("landmark", ()).astype(np.int32)


cdef inline double fading(double ratio) noexcept nogil:
    """From 1 at a ratio of 0, through a half at 1, towards 0."""
    return 1 / (1 + ratio * ratio)

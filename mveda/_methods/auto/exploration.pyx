"""Points that fill the space evenly, for as long as the results give the search nothing better.

That is so while results tie, and once the region of the best point is used up. The points are a
scrambled Halton sequence, which has no liking for bounds and needs no memory of earlier points.
"""

from libc.math cimport fabs
from libc.stdint cimport uint32_t

from mveda._engine.kernels.bindings cimport next_unit, scramble, word_to_unit
from mveda._engine.model cimport scan_row
from mveda._methods.auto.plan cimport MIXING
from mveda._methods.auto.ranks cimport beats, no_rank

import numpy as np

# Larger bases spread a few hundred points no better than chance does.
PRIMES = 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53

cdef enum:
    DRAWS_PER_POINT = 8  # as some are tabu


cdef class Exploration:
    def __init__(self, Tabu tabu, Plan plan, uint64_t seed):
        cdef Tuning tuning = plan.tuning
        self.space, self.tabu, self.plan, self.tuning = tabu.space, tabu, plan, tuning
        self.seed = seed
        sizes, free = np.asarray(self.space.sizes), np.asarray(self.space.free)
        primes = np.zeros(self.space.n, np.int32)
        primes[free[:len(PRIMES)]] = PRIMES[:len(free)]
        self.primes, self.landmark, self.best = primes, np.zeros_like(primes), no_rank()
        moves = np.where(self.space.is_continuous, <int>tuning.continuous_moves, sizes - 1)
        moves[np.asarray(self.space.is_continuous) == 0] *= <int>tuning.choice_patience
        self.patience = tuning.stall_sweeps * (moves.sum(dtype=np.int64) + 1)
        cdef double crowding = len(free) / tuning.coverable_variables
        self.most_stalled = tuning.stalled_share / (1 + crowding * crowding)

    cdef void note(self, const int32_t *point, Rank rank) noexcept nogil:
        cdef Py_ssize_t i
        cdef double own
        self.results += 1
        if self.results == 1 or beats(rank, self.best):
            self.best, self.ties, self.since_gain = rank, 0, 0
            if self.is_far(point):
                self.since_move = 0
                for i in range(self.space.n):
                    self.landmark[i] = point[i]
            return
        self.ties += not beats(self.best, rank)
        if rank.cost == rank.cost:  # a failure may be chance, so it uses nothing up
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
        cdef double ratio = values / max(self.patience, least)
        return ratio * ratio / (1 + ratio * ratio)

    cdef double share(self, int64_t spent) noexcept nogil:
        """Of the next points, after so many evaluations."""
        cdef double tied = <double>self.ties / max(self.results - 1, 1)
        cdef double stalled = self.stall(self.since_gain)
        stalled += self.tuning.refining_weight * (self.stall(self.since_move) - stalled)
        stalled *= min(1.0, self.plan.remaining(spent) / self.tuning.last_exploration)
        stalled *= self.plan.stage != MIXING  # which leaves a region by itself
        return max(self.tuning.tied_share * tied * tied, self.most_stalled * stalled)

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, Model prior,
                            Stream *stream) except -1 nogil:
        """As `Phase.propose`. The points follow the frequencies of `prior`, unless it is None."""
        cdef Py_ssize_t i, made = 0, draws = DRAWS_PER_POINT * count
        cdef int32_t *point
        cdef double unit
        while made < count and draws:
            point, draws = points + made * self.space.n, draws - 1
            for i in range(self.space.n):
                unit = (radical_inverse(self.drawn, self.primes[i], self.seed) if self.primes[i]
                        else next_unit(stream))
                if prior is None:
                    point[i] = self.space.quantile(i, unit)
                else:
                    point[i] = scan_row(&prior.frequencies[prior.starts[i]], prior.sizes[i], unit)
                    point[i] = self.space.value_in(i, point[i], stream)
            self.drawn += 1
            self.space.settle(point)
            made += self.tabu.claim(point, self.space.fingerprint(point))
        return made

    def state(self):
        return {
            "counts": np.array([self.drawn, self.results, self.ties], np.int64),
            "since": np.array([self.since_gain, self.since_move]),
            "best": np.array([self.best.cost, self.best.violation]),
            "landmark": np.array(self.landmark),
        }

    def restore(self, saved):
        counts = saved.array("counts", np.int64, (3,))
        saved.require(((counts >= 0) & (counts < 2**62)).all() and counts[2] <= counts[1], "counts")
        self.drawn, self.results, self.ties = counts
        since = saved.array("since", np.float64, (2,))
        saved.require(((since >= 0) & (since < 2**62)).all(), "since")
        self.since_gain, self.since_move = since
        self.best.cost, self.best.violation = saved.array("best", np.float64, (2,))
        self.landmark = saved.points("landmark", ()).astype(np.int32)


cdef double radical_inverse(uint64_t index, uint32_t base, uint64_t seed) noexcept nogil:
    """The digits of `index`, mirrored at the point. As in Owen's scrambling, each is permuted in a
    way that depends on those before it, here by a random linear map.
    """
    cdef double unit = 0, width = 1
    cdef uint64_t path = scramble(seed + base), digit
    while width > 1.0 / 65536:
        digit, index, width = index % base, index // base, width / base
        unit += width * ((digit * (1 + (path >> 32) % (base - 1)) + <uint32_t>path) % base)
        path = scramble(path + digit + 1)
    return min(unit + width * word_to_unit(scramble(path + index)), 1 - 1e-16)

"""The latest ranks, among which a result is placed when it has too few beside it."""

from mveda._methods.auto.ranks cimport beats

import numpy as np


cdef class Recent:
    def __init__(self, Py_ssize_t length):
        self.ranks = np.zeros((length, 2))

    cdef void add(self, Rank rank) noexcept nogil:
        (<Rank *>&self.ranks[self.count % self.ranks.shape[0], 0])[0] = rank
        self.count += 1

    cdef double standing(self, Rank rank, Rank floor, double luck) noexcept nogil:
        """The share of them between `floor` and this rank, with the part `luck` of the ties."""
        cdef const Rank *ranks = <Rank *>&self.ranks[0, 0]
        cdef Py_ssize_t k, count = min(self.count, self.ranks.shape[0]), between = 0, ties = 0
        for k in range(count):
            if not beats(rank, ranks[k]):
                if beats(ranks[k], rank):
                    between += beats(floor, ranks[k])
                else:
                    ties += 1
        return (between + ties * luck) / max(count, 1)

    def state(self):
        return {"ranks": np.array(self.ranks), "count": self.count}

    def restore(self, saved):
        self.ranks = saved.array("ranks", np.float64, (len(self.ranks), 2))
        self.count = saved.integer("count")

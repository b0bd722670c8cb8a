"""The paper's three algorithms. Each update is followed by the restriction, equation (1)."""

from libc.stdint cimport int32_t, uint32_t

from mveda._engine.generational cimport Generational
from mveda._engine.paired cimport Paired
from mveda._engine.sampling.stepped cimport MOST_SHIFTS


cdef class Umda(Generational):
    """Algorithm 2: p = count / μ."""

    cdef void learn(self, double *frequencies, const uint32_t *counts,
                    Py_ssize_t length) noexcept nogil:
        cdef double mu = self.selection_size
        cdef Py_ssize_t k
        for k in range(length):
            frequencies[k] = <int32_t>counts[k] / mu  # processors convert signed integers faster


cdef class Pbil(Generational):
    """Algorithm 3: p = (1 - ρ) p + ρ count / μ."""

    cdef double learning_rate

    def __init__(self, model, key, population_size, selection_size, learning_rate, threads):
        Generational.__init__(self, model, key, population_size, selection_size, threads)
        self.learning_rate = learning_rate

    cdef void learn(self, double *frequencies, const uint32_t *counts,
                    Py_ssize_t length) noexcept nogil:
        cdef double mu = self.selection_size, rho = self.learning_rate
        cdef Py_ssize_t k
        for k in range(length):
            frequencies[k] = (1 - rho) * frequencies[k] + rho * (<int32_t>counts[k] / mu)


cdef class Cga(Paired):
    """Algorithm 4: of two points, the winner's values gain 1/K and the loser's lose as much."""

    cdef bint update(self, double deadline) except -1 nogil:
        cdef Py_ssize_t best = self.winner(), stride = self.rows.stride
        self.rows.shift(self.points + best * stride, self.points + (1 - best) * stride)
        # Also in the first iteration, since any row may start outside its borders.
        if self.nit % MOST_SHIFTS == 0:
            self.rows.restrict()
        return True

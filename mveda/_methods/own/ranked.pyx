"""Sample a generation, rank it, and leave the update to a function in Python."""

from libc.stdint cimport int64_t

from mveda._engine.generational cimport Generational
from mveda._engine.kernels.bindings cimport FOR_TIES, Stream, next_below, open_stream
from mveda._engine.rows cimport rows_of

import numpy as np


cdef void write_permutation(int64_t[::1] rows, Stream *stream) noexcept nogil:
    """Fisher and Yates's shuffle, from the inside out."""
    cdef Py_ssize_t k, other
    for k in range(rows.shape[0]):
        other = next_below(stream, k + 1)
        rows[k] = rows[other]
        rows[other] = k


cdef class Ranked(Generational):
    """`rule(rows, points, costs)` gets a generation, best first, and returns the model's new rows.

    If it raises, the model stays as it was, and the generation is offered again.
    """

    cdef object rule, dtype, unranked

    def __init__(self, model, key, population_size, threads, rule, dtype):
        Generational.__init__(self, model, key, population_size, population_size, threads)
        self.rule, self.dtype = rule, dtype
        self.unranked = np.empty((population_size, model.n), self.told.dtype)

    cdef bint update(self, double deadline) except -1 nogil:
        with gil:
            self.apply_rule()
        self.model.restrict()
        self.told_count, self.is_prepared = 0, False
        return True

    cdef int apply_rule(self) except -1:
        order = self.ranking()
        self.write(0, self.size, rows_of(self.unranked))
        points = self.unranked.take(order, axis=0).astype(self.dtype, copy=False)
        self.model.write(self.rule(self.model.read(), points, np.asarray(self.costs)[order]))
        return 0

    cdef ranking(self):
        """The rows in the order of `precedes`. A stable sort leaves the ties shuffled."""
        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        shuffled = np.empty(self.size, np.int64)
        write_permutation(shuffled, &stream)
        costs = np.asarray(self.costs)[shuffled]
        if not self.is_constrained:
            return shuffled[costs.argsort(kind="stable")]
        return shuffled[np.lexsort((costs, np.asarray(self.violations)[shuffled], np.isnan(costs)))]

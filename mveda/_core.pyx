"""The typed core as Python sees it. Callers check their arguments first: nothing here does."""

cimport cython
from libc.stdint cimport int32_t, uint8_t

from mveda._engine.kernels.bindings cimport FOR_TIES, Key, Stream, make_key, open_stream
from mveda._engine.model cimport Model as TypedModel
from mveda._engine.model cimport restrict_row
from mveda._engine.rows cimport Rows, rows_of
from mveda._engine.sampling.draw cimport Draw
from mveda._engine.sampling.small cimport population_for
from mveda._engine.selection cimport flag_lowest

import numpy as np

from mveda._engine.evaluators import CompiledEvaluator, Evaluator
from mveda._engine.generational import Generational
from mveda._engine.kernels.bindings import now, vector_path
from mveda._engine.loop import Pause, advance
from mveda._engine.model import Model
from mveda._engine.problems import (
    CostFunction,
    DeceptiveBlocks,
    Jump,
    Native,
    Pairwise,
    Sum,
    Trapped,
    Zeros,
)
from mveda._engine.record import Record
from mveda._engine.sampling.stepped import SteppedModel
from mveda._engine.strategy import Strategy

__all__ = [
    "CompiledEvaluator", "Evaluator", "Generational", "Guard", "Model", "Native", "Pause",
    "CostFunction", "Record", "SteppedModel", "Strategy", "Pairwise", "Zeros", "advance", "now",
    "restrict", "sample", "select", "vector_path", "DeceptiveBlocks", "Jump", "Sum", "Trapped",
]


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident()


def sample(TypedModel model not None, key, points, int threads):
    """Fill the rows of a contiguous integer array with independent draws from the model."""
    cdef Draw population = population_for(model, key, len(points), threads)
    cdef Rows out = rows_of(points)
    with nogil:
        population.prepare()
        population.write(0, population.size, out)


def select(const double[::1] costs, Py_ssize_t k, key):
    """Return the indices, in ascending order, of the k >= 1 lowest costs."""
    cdef Key typed_key = make_key(key)
    cdef Stream stream = open_stream(&typed_key, FOR_TIES, 0, 0)
    cdef uint8_t[::1] flags = np.empty(len(costs), np.uint8)
    cdef double[::1] scratch = np.empty(len(costs))
    with nogil:
        flag_lowest(&costs[0], costs.shape[0], k, &flags[0], &scratch[0], &stream)
    return np.flatnonzero(np.asarray(flags).view(np.bool_))


def restrict(double[:, ::1] frequencies, const int32_t[::1] sizes, double margin):
    """Restrict the first `sizes[i]` entries of each row i, in place."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(sizes.shape[0]):
            restrict_row(&frequencies[i, 0], sizes[i], margin)


cdef class Guard:
    """A context that one thread at a time may enter. It is compiled so that Ctrl-C cannot jam it.

    The thread inside may enter again to read, but not through `writing`. Where there is no GIL to
    make each method one step, its critical section does.
    """

    cdef unsigned long owner
    cdef int depth

    @cython.critical_section
    def writing(self):
        if self.depth and self.owner == PyThread_get_thread_ident():
            raise RuntimeError(
                "this optimiser is running, so its objective and callback may only read from it"
            )
        return self

    @cython.critical_section
    def __enter__(self):
        if self.depth and self.owner != PyThread_get_thread_ident():
            raise RuntimeError("this optimiser is in use by another thread; give each its own")
        self.owner = PyThread_get_thread_ident()
        self.depth += 1

    @cython.critical_section
    def __exit__(self, *exception):
        self.depth -= 1

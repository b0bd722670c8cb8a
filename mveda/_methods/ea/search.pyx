"""The (1+1) EA as a strategy, whose generations are single points."""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport (
    FOR_VALUES,
    Key,
    Stream,
    next_below,
    next_unit,
    open_stream,
)
from mveda._engine.model cimport Model, scan_row
from mveda._engine.selection cimport precedes
from mveda._engine.strategy cimport ListStrategy

import numpy as np


@cython.final
cdef class Mutation(Model):
    """The distribution of a parent's children. Until there is a parent, the frequencies hold."""

    cdef bint has_parent
    cdef int32_t[::1] parent
    cdef int32_t[::1] order  # of the variables; it is ascending between draws
    cdef int32_t[::1] swaps
    cdef double chance_of_none  # (1 - 1/n)^n, without pow, which rounds differently elsewhere

    def __init__(self, sizes):
        Model.__init__(self, sizes, 1.0 / len(sizes))
        self.parent, self.swaps = np.zeros((2, self.n), np.int32)
        self.order = np.arange(self.n, dtype=np.int32)
        self.chance_of_none = np.full(self.n, 1 - self.margin).cumprod()[self.n - 1]

    cdef double frequency(self, Py_ssize_t i, Py_ssize_t value) noexcept nogil:
        if not self.has_parent or self.sizes[i] == 1:
            return Model.frequency(self, i, value)
        return 1 - self.margin if value == self.parent[i] else self.margin / (self.sizes[i] - 1)

    cdef void read_into(self, double *rows) noexcept nogil:
        cdef Py_ssize_t i, value
        for i in range(self.n):
            for value in range(self.sizes[i]):
                rows[self.starts[i] + value] = self.frequency(i, value)

    cdef void draw(self, int32_t *child, Stream *stream) noexcept nogil:
        cdef Py_ssize_t i
        if self.has_parent:
            memcpy(child, &self.parent[0], self.n * sizeof(int32_t))
            self.mutate(child, self.next_count(stream), stream)
            return
        for i in range(self.n):
            child[i] = scan_row(&self.frequencies[self.starts[i]], self.sizes[i], next_unit(stream))

    cdef int next_count(self, Stream *stream) noexcept nogil:
        """A draw from Bin(n, 1/n), by inversion."""
        cdef double rest = next_unit(stream), chance = self.chance_of_none
        cdef int count = 0
        while rest >= chance and count < self.n:
            rest -= chance
            count += 1
            chance *= (self.n - count + 1) / (count * max(self.n - 1.0, 1.0))
        return count

    cdef void mutate(self, int32_t *child, int count, Stream *stream) noexcept nogil:
        """Change so many variables, which the first steps of a shuffle choose."""
        cdef int32_t k, i, other
        for k in range(count):
            other = self.swaps[k] = k + next_below(stream, self.n - k)
            i, self.order[other] = self.order[other], self.order[k]
            if self.sizes[i] > 1:
                other = next_below(stream, self.sizes[i] - 1)
                child[i] = other + (other >= child[i])
        for k in range(count):
            self.order[self.swaps[k]] = self.swaps[k]


cdef class OnePlusOne(ListStrategy):
    cdef Mutation mutation
    cdef double cost, violation  # the parent's, which is never evaluated again

    def __init__(self, sizes, key):
        self.mutation = Mutation(sizes)
        ListStrategy.__init__(self, self.mutation, key, 1)
        self.is_brief = True
        self.doubt_outcomes()

    cdef void write_child(self, int32_t *child) noexcept nogil:
        cdef Stream stream = open_stream(&self.key, FOR_VALUES, self.draws, 0)
        self.mutation.draw(child, &stream)

    cdef void offer(self, const int32_t *child, double cost, double violation) noexcept nogil:
        if not precedes(self.cost, self.violation, cost, violation):
            memcpy(&self.mutation.parent[0], child, self.mutation.n * sizeof(int32_t))
            self.cost, self.violation, self.mutation.has_parent = cost, violation, True

    cdef int draw(self) except -1 nogil:
        self.write_child(&self.points[0, 0])
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        self.offer(&self.points[0, 0], self.costs[0], self.violations[0])
        return True

    cdef void restart(self, Key key, const double *frequencies) noexcept nogil:
        ListStrategy.restart(self, key, frequencies)
        self.cost, self.violation, self.mutation.has_parent = NAN, INFINITY, False

    def propose(self, dtype, count):
        cdef int32_t[:, ::1] points = np.empty((1 if count is None else count, self.model.n), "i4")
        cdef Py_ssize_t k
        for k in range(points.shape[0]):
            self.draws += 1
            self.write_child(&points[k, 0])
        return np.asarray(points, dtype)

    cdef int note_start(self, ListStrategy opening) except -1:
        self.offer(&opening.points[0, 0], opening.costs[0], opening.violations[0])
        return ListStrategy.note_start(self, opening)

    def doubt_outcomes(self):
        """No outcome is worse than this, so the next child takes the parent's place."""
        self.cost, self.violation = NAN, INFINITY

    def forget(self):
        ListStrategy.forget(self)
        self.doubt_outcomes()

    def state(self):
        return {
            **ListStrategy.state(self),
            "parents": np.array([self.mutation.parent])[:self.mutation.has_parent],
            "outcome": np.array([self.cost, self.violation]),
        }

    def restore(self, facts, state):
        ListStrategy.restore(self, facts, state)
        facts.require(self.size == 1, "size")
        for parent in state.points("parents", ((0, 1),)):
            self.mutation.parent, self.mutation.has_parent = parent.astype(np.int32), True
        self.cost, self.violation = state.array("outcome", np.float64, (2,))
        state.require(self.violation >= 0, "outcome")

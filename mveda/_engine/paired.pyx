"""Sample two points and say which wins: all of the cGA but its update."""

from libc.stdint cimport UINT64_MAX, int64_t

from mveda._engine.kernels.bindings cimport (
    FOR_TIES,
    Key,
    Stream,
    allocate_zeros,
    kernels,
    next_word,
    open_stream,
)
from mveda._engine.problems cimport CostFunction
from mveda._engine.rows cimport Rows, rows_of
from mveda._engine.selection cimport precedes

import numpy as np


cdef class Paired(Strategy):
    """A subclass supplies `update`."""

    def __init__(self, SteppedModel model, key):
        Strategy.__init__(self, model, key, 2)
        self.rows, self.memory, self.coins_address = model, [], UINT64_MAX
        self.can_sprint = True
        # A kernel may read a whole vector past the last point.
        self.points = <uint8_t *>allocate_zeros(self.memory, 4 * model.stride + 64)
        self.values = <int32_t *>allocate_zeros(self.memory, 2 * model.stride * sizeof(int32_t))

    cdef uint8_t *point_at(self, Py_ssize_t row) noexcept nogil:
        return self.points + row * self.rows.stride

    cdef void restart(self, Key key, const double *frequencies) noexcept nogil:
        Strategy.restart(self, key, frequencies)
        self.coins_address = UINT64_MAX

    cdef int winner(self) noexcept nogil:
        cdef const double *costs = &self.costs[0]
        cdef const double *violations = &self.violations[0]
        cdef Stream stream
        if self.nit >> 6 != self.coins_address:
            self.coins_address = self.nit >> 6
            stream = open_stream(&self.key, FOR_TIES, self.coins_address, 0)
            self.coins = next_word(&stream)
        cdef int coin = self.coins >> (self.nit & 63) & 1
        # A processor cannot guess the winner, so the usual case has no branch on it.
        if not self.is_constrained and (costs[0] == costs[0]) & (costs[1] == costs[1]):
            return (costs[1] < costs[0]) | (coin & (costs[1] <= costs[0]))
        if precedes(costs[0], violations[0], costs[1], violations[1]):
            return 0
        return 1 if precedes(costs[1], violations[1], costs[0], violations[0]) else coin

    cdef int draw(self) except -1 nogil:
        cdef uint8_t *first = self.point_at(2 if self.filled else 0)
        self.rows.draw_pair(&self.key, self.draws, first, self.point_at(1))
        return 0

    cdef int sprint(self, CostFunction problem, double sign, int64_t most) except -1 nogil:
        cdef Py_ssize_t n = self.model.n, stride = self.rows.stride
        cdef double *costs = &self.costs[0]
        cdef double best = self.record.cost
        while True:
            if problem.takes_blocks and self.rows.wide_count == 0:
                problem.evaluate_rows(self.points, n, stride, 2, costs)
            else:
                widen_pair(self)
                costs[0] = problem.evaluate(self.values, n)
                costs[1] = problem.evaluate(self.values + stride, n)
            costs[0] *= sign
            costs[1] *= sign
            if most <= 0 or not (costs[0] >= best and costs[1] >= best):
                return 0
            most -= 1
            self.record.nfev += 2
            self.update(0)
            self.nit += 1
            if self.recorder is not None and self.nit >= self.recorder.due:
                self.recorder.add(self.model, self.nit)
            self.draws += 1
            self.rows.draw_pair(&self.key, self.draws, self.points, self.points + stride)

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(first, first + count):
            self.rows.unpack(self.point_at(row), out)
            out.data += self.model.n * out.itemsize

    cdef int store(self, points) except -1:
        self.pack(points, self.filled)
        return 0

    def pack(self, points, Py_ssize_t first):
        cdef const int32_t[:, ::1] values = np.ascontiguousarray(points, np.int32)
        cdef Py_ssize_t k
        for k in range(values.shape[0]):
            self.rows.pack(&values[k, 0], self.point_at(first + k))

    def propose(self, dtype, count):
        cdef Py_ssize_t wanted = 2 if count is None else count, k
        points = np.empty((wanted, self.model.n), dtype)
        cdef Rows out = rows_of(points)
        for k in range(wanted):
            if k % 2 == 0:
                self.draws += 1
                self.rows.draw_pair(&self.key, self.draws, self.point_at(2), self.point_at(3))
            self.rows.unpack(self.point_at(2 + k % 2), out)
            out.data += self.model.n * out.itemsize
        return points

    def saved_points(self):
        return self.open_points(0, 2 if self.is_drawn else self.filled, np.int32)

    def restore_generation(self, saved):
        Strategy.restore_generation(self, saved)
        saved.require(self.size == 2, "size")
        self.pack(saved.points("points", (2 if self.is_drawn else self.filled,)), 0)


cdef inline void widen_pair(Paired pair) noexcept nogil:
    """Write its points to `values`, as far apart as the packed ones are."""
    cdef Py_ssize_t stride = pair.rows.stride
    if pair.rows.wide_count == 0:
        kernels.widen_groups(pair.points, 2 * pair.rows.groups.count, pair.values)
    else:
        pair.rows.unpack(pair.points, Rows(<char *>pair.values, 4))
        pair.rows.unpack(pair.points + stride, Rows(<char *>(pair.values + stride), 4))

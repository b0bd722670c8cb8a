"""Sample λ points, select the μ best, and count their values: all of the UMDA but its update."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy, memset

from mveda._engine.kernels.bindings cimport FOR_TIES, GROUP, MOST_ROWS, Key, Stream, open_stream
from mveda._engine.model cimport Model
from mveda._engine.rows cimport rows_of, store_value
from mveda._engine.sampling.draw cimport STREAM_VERSION
from mveda._engine.sampling.small cimport suits_rows
from mveda._engine.selection cimport flag_best, flag_lowest

import numpy as np

# A saved state lists the evaluated points up to this many values. Beyond it they are drawn again.
cdef Py_ssize_t MOST_SAVED_VALUES = 1 << 20


cdef class Generational(Strategy):
    """A subclass supplies `learn`."""

    def __init__(self, Model model, key, Py_ssize_t population_size, Py_ssize_t selection_size,
                 int threads):
        Strategy.__init__(self, model, key, population_size)
        self.selection_size, self.threads = selection_size, threads
        self.lay_out(STREAM_VERSION)
        self.told = np.empty((0, model.n), np.min_scalar_type(model.largest_size - 1))
        self.flags = np.zeros(population_size + MOST_ROWS, np.uint8)
        self.scratch = np.empty(2 * population_size)
        self.counted = -1

    cdef int lay_out(self, int stream_version) except -1:
        self.stream_version, self.is_prepared = stream_version, False
        self.in_rows, self.in_columns = None, None
        arguments = self.model, self.key.words, len(self.costs), self.threads
        if stream_version > 2 and suits_rows(self.model, len(self.costs)):
            self.population = self.in_rows = SmallPopulation(*arguments)
        else:
            self.population = self.in_columns = Population(*arguments)
            self.in_columns.sampler.stream_version = stream_version
            self.counts = np.zeros(self.model.frequencies.shape[0], np.uint32)
        return 0

    cdef void restart(self, Key key, const double *frequencies) noexcept nogil:
        Strategy.restart(self, key, frequencies)
        self.population.set_key(key)
        self.is_prepared = False

    cdef void learn(self, double *frequencies, const uint32_t *counts,
                    Py_ssize_t length) noexcept nogil:
        """Move each frequency, given how many selected points have its value."""

    cdef void seek(self, uint64_t draw, bint is_counted) noexcept nogil:
        if not self.is_prepared:
            self.population.prepare()
            self.is_prepared = True
        self.population.seek(draw, is_counted)

    cdef int draw(self) except -1 nogil:
        if self.stream_version != STREAM_VERSION:
            with gil:
                self.lay_out(STREAM_VERSION)
        self.open_draw = self.draws
        self.seek(self.open_draw, True)
        return 0

    def propose(self, dtype, count):
        cdef Py_ssize_t left = self.size if count is None else count
        points = np.empty((left, self.model.n), dtype)
        cdef Rows out = rows_of(points)
        if self.stream_version != STREAM_VERSION and not self.is_drawn:
            self.lay_out(STREAM_VERSION)
        with nogil:
            while left > 0:
                self.draws += 1
                self.seek(self.draws, False)
                self.population.write(0, min(left, self.size), out)
                out.data += min(left, self.size) * self.model.n * out.itemsize
                left -= self.size
            self.seek(self.open_draw, True)
        return points

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        cdef Py_ssize_t n = self.model.n, told = max(0, min(count, self.told_count - first)), k
        if told and out.itemsize == self.told_rows.itemsize:
            memcpy(out.data, self.told_rows.data + first * n * out.itemsize,
                   told * n * out.itemsize)
        else:
            for k in range(told * n):
                store_value(out, k, stored_value(self.told_rows, first * n + k))
        if told < count:
            out.data += told * n * out.itemsize
            self.population.write(first + told, count - told, out)

    cdef int reserve(self, Py_ssize_t count) except -1:
        if count > len(self.told):
            larger = np.empty((min(2 * count, self.size), self.model.n), self.told.dtype)
            larger[:self.told_count] = self.told[:self.told_count]
            self.told, self.told_rows = larger, rows_of(larger)
        return 0

    cdef int store(self, points) except -1:
        self.reserve(self.filled + len(points))
        self.told[self.told_count:self.filled] = self.open_points(
            self.told_count, self.filled - self.told_count, self.told.dtype
        )
        self.told_count = self.filled + len(points)
        self.told[self.filled:self.told_count] = points
        return 0

    cdef void select(self) noexcept nogil:
        """Flag the best points."""
        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        if self.is_constrained:
            self.next_cutoff = flag_best(
                &self.costs[0], &self.violations[0], self.size, self.selection_size,
                &self.flags[0], &self.scratch[0], &stream,
            )
        else:
            self.next_cutoff = flag_lowest(
                &self.costs[0], self.size, self.selection_size, &self.flags[0], &self.scratch[0],
                &stream,
            )

    cdef bint update(self, double deadline) except -1 nogil:
        if self.in_rows is not None:
            self.update_in_rows()
        elif not self.update_in_columns(deadline):
            return False
        self.cutoff, self.told_count = self.next_cutoff, 0
        return True

    cdef void update_in_rows(self) noexcept nogil:
        cdef Py_ssize_t k, n = self.model.n
        if not self.is_prepared:
            self.seek(self.open_draw, True)
        if self.told_count < self.size:
            self.in_rows.fill()
        for k in range(self.told_count):
            memcpy(self.in_rows.point_at(k), self.told_rows.data + k * n, n)
        self.select()
        self.in_rows.select(&self.flags[0])
        for k in range(self.in_rows.groups):
            self.learn(self.in_rows.table_of(k), self.in_rows.count(k),
                       self.in_rows.depth_of(k) * GROUP)
            self.in_rows.restrict(k)

    cdef bint update_in_columns(self, double deadline) noexcept nogil:
        cdef Py_ssize_t k, i, n = self.model.n
        cdef const int64_t *starts = &self.model.starts[0]
        cdef uint32_t *counts = &self.counts[0]
        if self.counted < 0:
            self.select()
            memset(counts, 0, self.counts.shape[0] * sizeof(uint32_t))
            for k in range(self.told_count):
                if self.flags[k]:
                    self.flags[k] = False
                    for i in range(n):
                        counts[starts[i] + stored_value(self.told_rows, k * n + i)] += 1
            self.counted = self.told_count
        if self.counted < self.size:
            self.counted = self.in_columns.count(&self.flags[0], self.counted, counts, deadline)
            if self.counted < self.size:
                return False
        self.learn(&self.model.frequencies[0], counts, self.counts.shape[0])
        self.model.restrict()
        self.counted, self.is_prepared = -1, False
        return True

    def drop_drawn(self):
        self.store(self.told[:0])  # the points with outcomes cannot be drawn again later
        Strategy.drop_drawn(self)

    def forget(self):
        Strategy.forget(self)
        self.counted, self.told_count, self.is_prepared, self.cutoff = -1, 0, False, NAN

    def saved_points(self):
        cdef Py_ssize_t drawn = self.filled - self.told_count
        if drawn * self.model.n > MOST_SAVED_VALUES:
            drawn = 0
        told = self.told[:self.told_count]
        return np.concatenate([told, self.open_points(self.told_count, drawn, told.dtype)])

    def state(self):
        return {
            **Strategy.state(self),
            "open_draw": self.open_draw,
            "stream_version": self.stream_version,
            "cutoff": np.array([self.cutoff]),
        }

    def restore(self, facts, state):
        Strategy.restore(self, facts, state)
        self.population.set_key(self.key)
        self.open_draw = state.integer("open_draw", most=self.draws)
        # Outcomes may be stored without their points, which must then be drawn as they were.
        version = state.integer("stream_version", 1, STREAM_VERSION)
        if self.is_drawn and version != self.stream_version:
            self.lay_out(version)
        self.cutoff, = state.array("cutoff", np.float64, (1,))
        if self.is_drawn:
            self.seek(self.open_draw, True)

    def restore_generation(self, saved):
        Strategy.restore_generation(self, saved)
        saved.require(self.size == self.population.size, "size")
        points = saved.points("points", (range(self.filled + 1) if self.is_drawn else self.filled,))
        self.reserve(len(points))
        self.told_count = len(points)
        self.told[:self.told_count] = points


cdef inline uint32_t stored_value(Rows rows, Py_ssize_t index) noexcept nogil:
    if rows.itemsize == 1:
        return (<uint8_t *>rows.data)[index]
    if rows.itemsize == 2:
        return (<uint16_t *>rows.data)[index]
    return (<uint32_t *>rows.data)[index]

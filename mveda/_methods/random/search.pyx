"""Independent draws from a model that never changes."""

from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport FOR_PLACES, Stream, next_below, open_stream
from mveda._engine.model cimport Model
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.population cimport Population
from mveda._engine.strategy cimport ListStrategy

import numpy as np

# With one allowed point in 10,000, so many forbidden ones in a row have the chance 5e-5.
cdef int64_t MOST_FORBIDDEN = 100_000


cdef class Draws(ListStrategy):
    """A bin is drawn from the model, and then a value of that bin uniformly.

    `settle(points)`, unless None, sets inactive variables to 0 and returns the allowed rows.
    """

    cdef Population bins
    cdef const int64_t[::1] wide  # the variables that have bins of several values
    cdef const int64_t[:, ::1] edges  # of their bins, a row for each
    cdef object settle
    cdef bint is_prepared

    def __init__(self, Model model, key, Py_ssize_t batch_size, sizes, wide, edges, settle):
        ListStrategy.__init__(self, model, key, batch_size, sizes)
        self.bins = Population(model, key, batch_size, 1)
        self.wide, self.edges, self.settle = wide, edges, settle

    cdef void sample(self, int32_t *points, Py_ssize_t count) noexcept nogil:
        """Write the first points of draw number `draws`."""
        cdef Stream stream = open_stream(&self.key, FOR_PLACES, self.draws, 0)
        cdef Py_ssize_t k, j
        cdef int32_t *value
        cdef const int64_t *edge
        if not self.is_prepared:
            self.bins.sampler.key = self.key
            self.bins.sampler.prepare()
            self.is_prepared = True
        self.bins.seek(self.draws)
        self.bins.write(0, count, Rows(<char *>points, 4))
        for k in range(count):
            for j in range(self.wide.shape[0]):
                value = points + k * self.model.n + self.wide[j]
                edge = &self.edges[j, value[0]]
                value[0] = edge[0] + next_below(&stream, edge[1] - edge[0])

    cdef int draw(self) except -1 nogil:
        self.size = self.points.shape[0]
        if self.settle is None:
            self.sample(&self.points[self.filled, 0], self.size - self.filled)
            return 0
        with gil:
            points = self.propose(np.int32, self.size - self.filled)
            self.size = self.filled + len(points)
            self.store(points)
        return 0

    def propose(self, dtype, count):
        cdef Py_ssize_t batch_size = self.points.shape[0], found = 0, refused = 0, size
        points = np.empty((batch_size if count is None else count, self.model.n), dtype)
        drawn = np.empty((batch_size, self.model.n), np.int32)
        cdef int32_t[:, ::1] rows = drawn
        while found < len(points) and refused < MOST_FORBIDDEN:
            # As many as may be needed, so that the user's rule is not called in vain.
            size = min(batch_size, len(points) - found + refused)
            self.draws += 1
            self.sample(&rows[0, 0], size)
            allowed = drawn[:size] if self.settle is None else self.settle(drawn[:size])
            allowed = allowed[:len(points) - found]
            points[found:found + len(allowed)] = allowed
            found += len(allowed)
            refused = 0 if len(allowed) else refused + size
        return points[:found]

    def tell(self, points, outcomes):
        if self.size == 0:  # the last draw found no allowed point
            self.size = self.points.shape[0]
        ListStrategy.tell(self, points, outcomes)

    cdef bint update(self, double deadline) except -1 nogil:
        return True

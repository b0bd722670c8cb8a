"""Independent draws from a model that never changes."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport FOR_PLACES, Stream, next_below, open_stream
from mveda._engine.model cimport Model
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.population cimport Population
from mveda._engine.strategy cimport ListStrategy
from mveda._methods.groups.group cimport Group

import numpy as np

# With one allowed point in 10,000, so many forbidden ones in a row have the chance 5e-5.
cdef int64_t MOST_FORBIDDEN = 100_000
cdef int64_t FORBIDDEN_AT_ONCE = 512


cdef class Draws(ListStrategy):
    """A bin is drawn from the model, and then a value of that bin uniformly. The tied `groups` draw
    their own values.

    `settle(points, fixed)`, unless None, sets inactive variables to 0 and returns the allowed rows.
    """

    cdef Population bins
    cdef const int64_t[::1] wide  # the variables that have bins of several values
    cdef const int64_t[:, ::1] edges  # of their bins, a row for each
    cdef list groups
    cdef const size_t[::1] addresses  # of those
    cdef object settle
    cdef bint is_prepared
    cdef int64_t refused  # in a row, by the calls before

    def __init__(self, Model model, key, Py_ssize_t batch_size, sizes, wide, edges, list groups,
                 settle):
        ListStrategy.__init__(self, model, key, batch_size, sizes)
        self.bins = Population(model, key, batch_size, 1)
        self.wide, self.edges, self.settle = wide, edges, settle
        self.groups = groups
        self.addresses = np.array([<size_t><PyObject *>group for group in groups], np.uintp)

    cdef void sample(self, int32_t *points, Py_ssize_t count) noexcept nogil:
        """Write the first points of draw number `draws`."""
        cdef Stream stream = open_stream(&self.key, FOR_PLACES, self.draws, 0)
        cdef Py_ssize_t k, j
        cdef int32_t *value
        cdef const int64_t *edge
        cdef PyObject *group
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
            for j in range(self.addresses.shape[0]):
                group = <PyObject *>self.addresses[j]
                (<Group>group).draw(points + k * self.model.n + (<Group>group).first, &stream)

    cdef int draw(self) except -1 nogil:
        self.size = self.points.shape[0]
        if self.settle is None:
            self.sample(&self.points[self.filled, 0], self.size - self.filled)
            return 0
        with gil:
            points = self.allowed(self.size - self.filled, {}, True)
            if not self.is_seeking or len(points):
                self.size, self.is_seeking = self.filled + len(points), False
            self.store(points)
        return 0

    def propose(self, dtype, count):
        return self.propose_with(dtype, count, {})

    def propose_with(self, dtype, count, dict fixed):
        wanted = self.points.shape[0] if count is None else count
        try:
            for group in self.groups:
                group.fix_among(fixed)
            return self.allowed(wanted, fixed, self.pending.is_running()).astype(dtype)
        finally:
            for group in self.groups:
                group.fix({})

    def allowed(self, Py_ssize_t count, dict fixed, bint is_run):
        """A run must get back to its clock, so it gets fewer points if they are hard to find."""
        cdef Py_ssize_t batch_size = self.points.shape[0], found = 0, size
        points, drawn = np.empty((count, self.model.n), np.int32), np.empty_like(self.points)
        cdef int32_t[:, ::1] rows = drawn
        cdef int64_t refused = 0
        while found < count and self.refused + refused < MOST_FORBIDDEN:
            if is_run and refused >= FORBIDDEN_AT_ONCE:
                break
            # As many as may be needed, so that the user's rule is not called in vain.
            size = min(batch_size, count - found + refused)
            self.draws += 1
            self.sample(&rows[0, 0], size)
            drawn[:, list(fixed)] = list(fixed.values())
            allowed = drawn[:size] if self.settle is None else self.settle(drawn[:size], fixed)
            allowed = allowed[:count - found]
            points[found:found + len(allowed)] = allowed
            found += len(allowed)
            refused += size
            if len(allowed):
                self.refused = refused = 0
        self.is_seeking = found < count and self.refused + refused < MOST_FORBIDDEN
        self.refused = (self.refused + refused) * self.is_seeking
        return points[:found]

    def tell(self, points, outcomes):
        if self.size == 0:  # the last draw found no allowed point
            self.size = self.points.shape[0]
        ListStrategy.tell(self, points, outcomes)

    cdef bint update(self, double deadline) except -1 nogil:
        return True

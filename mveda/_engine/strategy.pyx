"""What every method shares: a model, a record, and one open generation that fills with outcomes.

An outcome is a cost, always minimised, and a violation of constraints, 0 if there is none.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from mveda._engine.kernels.bindings cimport make_key
from mveda._engine.rows cimport copy_values, rows_of

import numpy as np


cdef class Strategy:
    """A subclass supplies `draw`, `write`, `store`, `update` and `ask`, and extends the state."""

    def __init__(self, Model model, key, Py_ssize_t capacity):
        self.model = model
        self.key = make_key(key)
        self.record = Record(model.n)
        self.size = capacity
        self.costs = np.empty(capacity)
        # These take no memory until constraints or workers write to them.
        self.violations = np.zeros(capacity)
        self.is_early = np.zeros(capacity, np.uint8)

    cdef int draw(self) except -1 nogil:
        """Choose the points from `filled` on, as draw number `draws`. May set `size`, even to 0."""
        raise NotImplementedError

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        """Write out points of the open generation."""

    cdef int store(self, points) except -1:
        """Put told points in the open generation, from `filled` on."""
        raise NotImplementedError

    cdef bint update(self, double deadline) except -1 nogil:
        """Learn from the complete generation. False: the deadline came first, so call again."""
        raise NotImplementedError

    def ask(self, dtype):
        """Return a generation's worth of new points."""
        raise NotImplementedError

    cdef Py_ssize_t open(self) except -1 nogil:
        """Return how many points await their outcomes. 0: the space is exhausted."""
        if not self.is_drawn:
            self.draws += 1
            self.draw()
            self.is_drawn = self.size > self.filled
        return self.size - self.filled

    cdef int accept(self, Py_ssize_t count) except -1 nogil:
        """Take in the next `count` outcomes, which are already in `costs` and `violations`."""
        if count:
            self.note(count)
            self.filled += count
        return 0

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        """Count the outcomes that are being accepted, and keep the best."""
        cdef const double *violations = NULL
        if self.is_constrained:
            violations = &self.violations[self.filled]
        cdef Py_ssize_t best = self.record.note(&self.costs[self.filled], violations, count)
        if best >= 0:
            self.write(self.filled + best, 1, Rows(<char *>&self.record.point[0], 4))
        return 0

    cdef Py_ssize_t accept_early(self, Py_ssize_t most) except -1 nogil:
        """Accept the early outcomes whose turn has come, and return how many."""
        cdef Py_ssize_t count = 0
        while count < most and self.is_early[self.filled + count]:
            self.is_early[self.filled + count] = False
            count += 1
        self.early_count -= count
        self.accept(count)
        return count

    cdef Py_ssize_t rows_before_early(self, Py_ssize_t most) noexcept nogil:
        cdef Py_ssize_t count = 0
        while count < most and not self.is_early[self.filled + count]:
            count += 1
        return count

    cdef bint is_complete(self) noexcept nogil:
        return 0 < self.filled == self.size

    cdef bint close(self, double deadline) except -1 nogil:
        """End the iteration of a complete generation, unless the deadline comes first."""
        cdef Py_ssize_t size = self.size
        if not self.update(deadline):
            return False
        if self.is_constrained:
            memset(&self.violations[0], 0, size * sizeof(double))
        self.nit += 1
        self.filled = 0
        self.is_drawn = self.is_constrained = False
        return True

    def catch_up(self):
        """Finish an update that an interrupt left half done."""
        with nogil:
            if self.is_complete():
                self.close(INFINITY)

    def tell(self, points, const double[::1] costs, const double[::1] violations=None):
        """Take the outcomes of any valid points, and update after each generation's worth."""
        cdef Py_ssize_t start = 0, count
        while start < len(costs):
            count = min(len(costs) - start, self.size - self.filled)
            self.store(points[start:start + count])
            self.drop_early()
            self.costs[self.filled:self.filled + count] = costs[start:start + count]
            if violations is not None:
                self.violations[self.filled:self.filled + count] = violations[start:start + count]
                self.is_constrained = True
            self.accept(count)
            self.catch_up()
            start += count

    def withdraw(self, points):
        """Take back points that were asked and will not be told."""

    def doubt_outcomes(self):
        """Stop relying on past outcomes, because the constraints have changed."""

    def pending(self, Py_ssize_t first, Py_ssize_t count, dtype):
        """Return points of the open generation, in a new array."""
        points = np.empty((count, self.model.n), dtype)
        if count:
            self.write(first, count, rows_of(points))
        return points

    def points_at(self, rows, dtype):
        """Return the points in some ascending rows of the open generation."""
        span = self.pending(rows[0], rows[len(rows) - 1] - rows[0] + 1, dtype)
        return span if len(span) == len(rows) else span[rows - rows[0]]

    def unanswered(self, Py_ssize_t count):
        """Return the rows, among the next `count`, that have no early outcome."""
        early = np.asarray(self.is_early[self.filled:self.filled + count])
        return self.filled + np.flatnonzero(early == 0)

    def answer(self, const int64_t[::1] rows, const double[::1] costs,
               const double[::1] violations):
        """Note the outcomes of unanswered rows. The loop accepts each when its turn comes."""
        cdef Py_ssize_t k
        for k in range(len(rows)):
            self.costs[rows[k]] = costs[k]
            if violations[k]:
                self.violations[rows[k]] = violations[k]
                self.is_constrained = True
            self.is_early[rows[k]] = True
        self.early_count += len(rows)

    def drop_early(self):
        """Forget early outcomes, because told points are about to take their rows."""
        if self.early_count:
            self.is_early[:] = False
            self.violations[self.filled:] = 0
            self.early_count = 0

    def state(self):
        """Return all that `restore` needs, as integers and arrays."""
        early = np.flatnonzero(self.is_early[:self.size if self.early_count else 0])
        costs, violations = np.asarray(self.costs), np.asarray(self.violations)
        return {
            **self.model.state(),
            **self.record.state(),
            "key": np.array(self.key.words, np.uint64),
            "nit": self.nit,
            "draws": self.draws,
            "size": self.size,
            "is_drawn": int(self.is_drawn),
            "costs": costs[:self.filled].copy(),
            "violations": violations[:self.filled if self.is_constrained else 0].copy(),
            "early_rows": early.astype(np.int64),
            "early_outcomes": np.array([costs[early], violations[early]]),
        }

    def restore(self, saved):
        """Load a state into a new strategy. `saved` is a `SavedState`, which checks each field."""
        self.record.restore(saved)
        self.key = make_key(saved.array("key", np.uint64, (3,)))
        self.model.restore(saved)
        self.nit = saved.integer("nit")
        self.draws = saved.integer("draws")
        self.size = saved.integer("size", most=len(self.costs))
        self.is_drawn = saved.integer("is_drawn", most=1)

        costs = saved.array("costs", np.float64, (range(self.size + 1),))
        violations = saved.array("violations", np.float64, ((0, len(costs)),))
        saved.require((violations >= 0).all(), "violations")
        self.filled, self.is_constrained = len(costs), len(violations) > 0
        np.asarray(self.costs)[:len(costs)] = costs
        np.asarray(self.violations)[:len(violations)] = violations

        rows = saved.array("early_rows", np.int64, (range(self.size * self.is_drawn + 1),))
        ends = np.concatenate([[self.filled - 1], rows, [self.size]])
        saved.require((ends[1:] > ends[:len(ends) - 1]).all(), "early_rows")
        costs, violations = saved.array("early_outcomes", np.float64, (2, len(rows)))
        saved.require((violations >= 0).all(), "early_outcomes")
        self.answer(rows, costs, violations)

    def start_from(self, point):
        """Return the strategy for the loop to run first, so that `point` is evaluated first."""
        return Opening(self, point)


cdef class Listed(Strategy):
    """A strategy whose generations are small enough to keep as a list of points."""

    def __init__(self, Model model, key, Py_ssize_t capacity):
        Strategy.__init__(self, model, key, capacity)
        self.points = np.zeros((capacity, model.n), np.int32)
        self.listed = &self.points[0, 0]

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        copy_values(&self.points[first, 0], count * self.model.n, out)

    cdef int store(self, points) except -1:
        np.asarray(self.points)[self.filled:self.filled + len(points)] = points
        return 0

    def state(self):
        count = self.size if self.is_drawn else self.filled
        return {**Strategy.state(self), "points": np.array(self.points[:count])}

    def restore(self, saved):
        Strategy.restore(self, saved)
        count = self.size if self.is_drawn else self.filled
        np.asarray(self.points)[:count] = saved.points("points", (count,))


cdef class Opening(Listed):
    """A generation of one given point, which enters another strategy's record and nothing else."""

    def __init__(self, Strategy main, point):
        Listed.__init__(self, main.model, main.key.words, 1)
        self.record = main.record
        self.store([point])

    cdef int draw(self) except -1 nogil:
        self.size = self.nit == 0
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        return True

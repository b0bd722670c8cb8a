"""What every method shares: a model, a record, and one open generation that fills with outcomes.

An outcome is a cost, always minimised, and a violation of constraints, 0 if there is none.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from mveda._engine.archive cimport Archive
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
        self.seconds = np.zeros(capacity)
        self.is_early = np.zeros(capacity, np.uint8)
        self.failures, self.under_way = {}, ()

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

    def ask(self, dtype, count=None):
        """Return new points, by default a generation's worth. Fewer mean that there are no more."""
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
            if self.record.archive is not None and (
                self.record.archive.tail or self.record.nfev < self.record.archive.complete_until
            ):
                self.archive_next(count)
            self.note(count)
            self.filled += count
        return 0

    cdef int archive_next(self, Py_ssize_t count) except -1 nogil:
        """Give the archive what it wants of the outcomes that are being accepted."""
        cdef int64_t nfev = self.record.nfev
        cdef Py_ssize_t first = self.filled, stop = first + count, row
        cdef Py_ssize_t cut = first + max(0, min(count, self.record.archive.complete_until - nfev))
        self.archive_rows(first, cut, nfev + 1)
        cut = max(cut, self.size - self.record.archive.tail)
        self.archive_rows(cut, stop, nfev + 1 + cut - first)
        if self.record.archive.is_timed:
            for row in range(first, stop):
                if self.costs[row] != self.costs[row]:
                    with gil:
                        forget_failures(self.failures, first, stop, self.record.archive)
                    break
        return 0

    cdef int archive_rows(self, Py_ssize_t first, Py_ssize_t stop, int64_t number) except -1 nogil:
        cdef Rows points
        cdef Py_ssize_t count, k
        while first < stop:
            count = self.record.archive.reserve(stop - first, &points)
            self.write(first, count, points)
            self.record.archive.add(
                number, &self.costs[first],
                &self.violations[first] if self.is_constrained else NULL, &self.seconds[first],
                count,
            )
            for k in range(count if self.record.archive.is_timed else 0):
                if self.costs[first + k] != self.costs[first + k]:
                    with gil:
                        if first + k in self.failures:
                            self.record.archive.add_failure(number + k, self.failures[first + k])
            first += count
            number += count
        return 0

    def archive_latest(self, int64_t since):
        """Add the last evaluations after number `since` if they were passed over, and are at hand.

        A generation's points are at hand until the next is drawn.
        """
        cdef Archive archive = self.record.archive
        cdef Py_ssize_t stop = self.filled if self.filled or self.is_drawn else self.closed_size
        if archive is not None:
            since = max(since, archive.latest, self.record.nfev - min(stop, archive.last_count))
            self.archive_rows(stop - (self.record.nfev - since), stop, since + 1)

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
        self.filled, self.closed_size = 0, size
        self.is_drawn = self.is_constrained = False
        return True

    def catch_up(self):
        """Finish an update that an interrupt left half done."""
        with nogil:
            if self.is_complete():
                self.close(INFINITY)

    def tell(self, points, const double[::1] costs, const double[::1] violations=None,
             const double[::1] seconds=None, failures=None):
        """Take the outcomes of any valid points, and update after each generation's worth.

        `failures` has a status and a text by the index of a point.
        """
        cdef Py_ssize_t start = 0, count, k
        while start < len(costs):
            count = min(len(costs) - start, self.size - self.filled)
            self.store(points[start:start + count])
            self.drop_early()
            self.costs[self.filled:self.filled + count] = costs[start:start + count]
            if violations is not None:
                self.violations[self.filled:self.filled + count] = violations[start:start + count]
                self.is_constrained = True
            for k in range(count):
                self.seconds[self.filled + k] = NAN if seconds is None else seconds[start + k]
                if failures and start + k in failures:
                    self.failures[self.filled + k] = failures[start + k]
            self.accept(count)
            start += count
            if start == len(costs):
                self.archive_latest(self.record.nfev - count)
            self.catch_up()

    def withdraw(self, points):
        """Take back points that were asked or drawn, and will not be told."""

    def take_evaluated(self, pending):
        """Those of the points `pending()` that a run has evaluated in the user's place, or None."""

    def doubt_outcomes(self):
        """Stop relying on past outcomes, because the objective or constraints have changed."""

    def open_points(self, Py_ssize_t first, Py_ssize_t count, dtype):
        """Return points of the open generation, in a new array."""
        points = np.empty((count, self.model.n), dtype)
        if count:
            self.write(first, count, rows_of(points))
        return points

    def points_at(self, rows, dtype):
        """Return the points in some ascending rows of the open generation."""
        span = self.open_points(rows[0], rows[len(rows) - 1] - rows[0] + 1, dtype)
        return span if len(span) == len(rows) else span[rows - rows[0]]

    def awaited(self):
        """Return the points that a run has drawn, and whose outcomes have not been accepted."""
        return self.open_points(self.filled, (self.size - self.filled) * self.is_drawn, np.int32)

    def unanswered(self, Py_ssize_t count):
        """Return the rows, among the next `count`, that have no early outcome."""
        early = np.asarray(self.is_early[self.filled:self.filled + count])
        return self.filled + np.flatnonzero(early == 0)

    def answer(self, const int64_t[::1] rows, const double[::1] costs,
               const double[::1] violations, const double[::1] seconds=None, failures=None):
        """Note the outcomes of unanswered rows. The loop accepts each when its turn comes."""
        cdef Py_ssize_t k
        for k in range(len(rows)):
            self.costs[rows[k]] = costs[k]
            if violations[k]:
                self.violations[rows[k]] = violations[k]
                self.is_constrained = True
            self.seconds[rows[k]] = NAN if seconds is None else seconds[k]
            if failures and k in failures:
                self.failures[rows[k]] = failures[k]
            self.is_early[rows[k]] = True
        self.early_count += len(rows)

    def drop_early(self):
        """Forget early outcomes, because told points are about to take their rows."""
        if self.early_count:
            self.is_early[:] = False
            self.violations[self.filled:] = 0
            self.failures.clear()
            self.early_count = 0

    def state(self):
        """Return all that `restore` needs, as integers, arrays and lists."""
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
            "early_seconds": np.asarray(self.seconds)[early],
            "early_failures": [
                [k, *self.failures[row]] for k, row in enumerate(early.tolist())
                if row in self.failures
            ],
            "under_way": np.array(list(self.under_way), np.int32).reshape(-1, self.model.n),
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
        if saved.has("early_seconds"):
            seconds = saved.array("early_seconds", np.float64, (len(rows),))
            self.answer(rows, costs, violations, seconds, saved.failures("early_failures"))
        else:
            self.answer(rows, costs, violations)

    def start_from(self, point):
        """Return the strategy for the loop to run first, so that `point` is evaluated first."""
        return Opening(self, point)


cdef int forget_failures(dict failures, Py_ssize_t first, Py_ssize_t stop,
                         Archive archive) except -1:
    """Drop the failures of accepted rows. The very first is kept for the result's message."""
    for row in range(first, stop if failures else first):
        failure = failures.pop(row, None)
        if failure is not None and archive.first_error is None:
            archive.first_error = failure[1]
    return 0


cdef class ListStrategy(Strategy):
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


cdef class Opening(ListStrategy):
    """A generation of one given point, which enters another strategy's record and nothing else."""

    def __init__(self, Strategy main, point):
        ListStrategy.__init__(self, main.model, main.key.words, 1)
        self.record = main.record
        self.store([point])

    cdef int draw(self) except -1 nogil:
        self.size = self.nit == 0
        return 0

    cdef bint update(self, double deadline) except -1 nogil:
        return True

"""What every method shares: a model, a record, and one open generation that fills with outcomes."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from mveda._engine.archive cimport Archive
from mveda._engine.kernels.bindings cimport make_key
from mveda._engine.noise cimport add_noise
from mveda._engine.rows cimport copy_values, rows_of

import numpy as np

from mveda._engine.outcomes import MOST_OUTPUTS, Evaluations


cdef class Strategy:
    """A subclass supplies `draw`, `write`, `store`, `update` and `propose`.

    What it has found are its `facts`. What it only needs in order to go on is its `state`.
    """

    def __init__(self, Model model, key, Py_ssize_t capacity, sizes=None):
        """`sizes` are the numbers of values, where those differ from the model's."""
        self.model, self.pending = model, Ledger(model.sizes.base if sizes is None else sizes)
        self.key, self.cutoff = make_key(key), NAN
        self.record = Record(model.n)
        self.size = capacity
        # The zeros take no memory until constraints or workers write to them.
        self.outcomes = Outcomes(np.empty(capacity), np.zeros(capacity), np.zeros(capacity))
        self.costs, self.violations = self.outcomes.costs, self.outcomes.violations
        self.seconds, self.is_early = self.outcomes.seconds, np.zeros(capacity, np.uint8)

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

    cdef void restart(self, Key key, const double *frequencies) noexcept nogil:
        """Be as new, after a run on a compiled problem. A subclass with a state adds to this."""
        self.key, self.is_drawn = key, False
        self.nit = self.draws = self.filled = 0
        self.model.write_from(frequencies)
        self.record.restart()

    cdef int sprint(self, CostFunction problem, double sign, int64_t most) except -1 nogil:
        """With `can_sprint`: write the costs of the open generation, for the caller to accept.

        While they bring no better point, first count them and go on, for up to `most` iterations.
        """
        raise NotImplementedError

    cdef int enter_compiled(self) except -1:
        """No Python code runs from here until `leave_compiled`."""
        return 0

    cdef void leave_compiled(self) noexcept:
        pass

    def propose(self, dtype, count):
        """Return new points, by default a generation's worth. Fewer mean that there are no more."""
        raise NotImplementedError

    def propose_with(self, dtype, count, dict fixed):
        """The same among the points that have these values, by variable."""
        points = self.propose(dtype, count)
        points[:, list(fixed)] = list(fixed.values())  # as the variables are independent
        return points

    def ask(self, dtype, count=None, fixed=None):
        self.catch_up()
        points = self.propose_with(dtype, count, fixed) if fixed else self.propose(dtype, count)
        self.pending.add(points)
        return points

    cdef Py_ssize_t open(self) except -1 nogil:
        """Return how many points await their outcomes. 0: no point was found."""
        if not self.is_drawn:
            self.draws += 1
            self.draw()
            self.is_drawn = self.size > self.filled and not self.is_seeking
        return (self.size - self.filled) * self.is_drawn

    cdef int accept(self, Py_ssize_t count) except -1 nogil:
        """Take in the next `count` outcomes, which are already in `costs` and `violations`."""
        if count:
            if self.record.noiseless is not None:
                self.disturb(count)
            if is_archived(self.record):
                self.archive_next(count)
            self.note(count)
            self.filled += count
        return 0

    cdef bint only_counts(self) noexcept nogil:
        """Whether `accept` does no more with a cost that is not below the best."""
        return (
            self.record.noiseless is None
            and self.record.violation == 0
            and not is_archived(self.record)
        )

    cdef void disturb(self, Py_ssize_t count) noexcept nogil:
        """Note the outcomes that are being accepted as they are, and then add the run's noise."""
        cdef double *costs = &self.costs[self.filled]
        cdef const double *violations = NULL
        if self.is_constrained:
            violations = &self.violations[self.filled]
        cdef Py_ssize_t best = self.record.noiseless.note(costs, violations, count)
        if best >= 0:
            self.write(self.filled + best, 1, Rows(<char *>&self.record.noiseless.point[0], 4))
        if self.record.deviation:
            add_noise(costs, count, self.record.deviation, &self.key, self.record.nfev + 1)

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
                        forget_failures(self.outcomes.failures, first, stop, self.record.archive)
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
            if self.record.archive.has_outputs:
                with gil:
                    self.record.archive.add_outputs(self.outcomes, first, count)
            for k in range(count if self.record.archive.is_timed else 0):
                if self.costs[first + k] != self.costs[first + k]:
                    with gil:
                        # A local object would make every call take the GIL, to release it.
                        self.record.archive.add_failure(
                            number + k, self.outcomes.failures.get(first + k)
                        )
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
        if self.record.goals is not None:
            best = self.record.break_ties(self.outcomes, self.filled, &self.costs[self.filled],
                                          violations, count)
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
        if self.recorder is not None:
            self.recorder.note(self.model, self.nit, self.cutoff)
        return True

    def catch_up(self):
        """Finish an update that an interrupt left half done."""
        with nogil:
            if self.is_complete():
                self.close(INFINITY)

    def tell(self, points, outcomes):
        """Take the outcomes of any valid points, and update after each generation's worth."""
        self.catch_up()
        if len(points):
            self.keep_early()
            self.take_with_outputs(points, outcomes)

    def take_with_outputs(self, points, Outcomes outcomes):
        """Keep the outputs also if the objective has none, as a table may have further columns."""
        cdef Archive archive = self.record.archive
        if archive is None or archive.has_outputs or not outcomes.outputs:
            return self.take(points, outcomes, True)
        archive.has_outputs = True
        try:
            self.take(points, outcomes, True)
        finally:
            archive.has_outputs = False
            self.outcomes.outputs.clear()

    def take(self, points, Outcomes outcomes, bint answers_pending):
        cdef Py_ssize_t start = 0, count
        while start < len(points):
            count = min(len(points) - start, self.size - self.filled)
            told = points[start:start + count]
            self.store(told)
            if answers_pending:
                self.pending.remove(told)
            self.place(np.arange(self.filled, self.filled + count, dtype=np.int64), outcomes, start)
            self.accept(count)
            start += count
            if start == len(points):
                self.archive_latest(self.record.nfev - count)
            self.catch_up()

    cdef int place(self, const int64_t[::1] rows, Outcomes outcomes, Py_ssize_t first) except -1:
        """Give these rows of the open generation the outcomes from `first` on."""
        cdef const double[::1] costs = outcomes.costs, violations = outcomes.violations
        cdef const double[::1] seconds = outcomes.seconds
        cdef Py_ssize_t k, row
        if self.outcomes.outputs or outcomes.outputs:
            self.outcomes.copy_outputs(np.asarray(rows), outcomes, slice(first, first + len(rows)))
        for k in range(first, first + len(rows)):
            row = rows[k - first]
            self.costs[row], self.seconds[row] = costs[k], seconds[k]
            if violations[k]:
                self.violations[row], self.is_constrained = violations[k], True
            if costs[k] != costs[k] and k in outcomes.failures:
                self.outcomes.failures[row] = outcomes.failures[k]
        return 0

    def withdraw(self, points):
        self.pending.remove(points)

    @property
    def is_exhausted(self):
        """Whether it is known that no point is left, as opposed to none having been found."""
        return False

    def drop_drawn(self):
        """Give up the points that a run has drawn and left, with any early outcomes."""
        self.drop_early()
        self.is_drawn = False

    def doubt_outcomes(self):
        """Stop relying on past outcomes, because the objective or constraints have changed."""

    def evaluations(self):
        """Return those in the archive, and the best."""
        cdef Record record = self.record
        kept = record.archive.evaluations()
        return kept.including(record.found_at, record.best(), record.cost, record.violation)

    def replay(self, told):
        """Forget the best point and what was learnt, and take these `Evaluations` again."""
        archive, nfev, nit = self.record.archive, self.record.nfev, self.nit
        self.drop_drawn()
        self.record.amend(NAN, 0)
        self.record.archive, self.record.nfev, self.nit = None, 0, 0
        try:
            self.forget()
            ends = [*(np.flatnonzero(np.diff(told.numbers) > 1) + 1), len(told)]  # it may have gaps
            for first, stop in zip([0, *ends], ends if len(told) else []):
                self.record.nfev = told.numbers[first] - 1
                self.take(told.points[first:stop], told.outcomes[first:stop], False)
        finally:
            self.record.archive, self.record.nfev, self.nit = archive, nfev, nit

    def judge_again(self, told):
        """Find the best point anew, among these `Evaluations` of the record. The model stays."""
        cdef const double[::1] costs = told.outcomes.costs, violations = told.outcomes.violations
        cdef int64_t nfev = self.record.nfev
        cdef Py_ssize_t k
        self.record.amend(NAN, 0)
        for k, number in enumerate(told.numbers.tolist()):
            self.record.nfev = number - 1
            if self.record.note(&costs[k], &violations[k], 1) >= 0:
                np.asarray(self.record.point)[:] = told.points[k]
        self.record.nfev = nfev
        self.doubt_outcomes()

    def surplus_output(self):
        """Return the name of an output past the limit, if there is one, and make room again."""
        outputs = self.outcomes.outputs
        return outputs.popitem()[0] if len(outputs) > MOST_OUTPUTS else None

    def forget(self):
        self.filled, self.is_drawn, self.is_constrained = 0, False, False
        self.violations[:] = 0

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

    def answer(self, const int64_t[::1] rows, Outcomes outcomes):
        """Note the outcomes of unanswered rows. The loop accepts each when its turn comes."""
        cdef Py_ssize_t k
        self.place(rows, outcomes, 0)
        for k in range(len(rows)):
            self.is_early[rows[k]] = True
        self.early_count += len(rows)

    def early_rows(self):
        return np.flatnonzero(self.is_early[:self.size if self.early_count else 0]).astype(np.int64)

    def early(self):
        """Return the early outcomes, of which there must be some. They have no numbers yet."""
        rows = self.early_rows()
        return Evaluations(0 * rows, self.points_at(rows, np.int32), self.outcomes[rows])

    def keep_early(self):
        """Accept the early outcomes out of turn, because the points before them may never come."""
        if self.early_count:
            early = self.early()
            self.drop_drawn()
            self.take(early.points, early.outcomes, False)

    def drop_early(self):
        if self.early_count:
            self.is_early[:] = False
            self.violations[self.filled:] = 0
            self.outcomes.failures.clear()
            self.early_count = 0

    def facts(self):
        """Return integers, arrays, lists and dicts of them. docs/formats.md describes each."""
        early = self.early_rows()
        return {
            "key": np.array(self.key.words, np.uint64),
            "nit": self.nit,
            "draws": self.draws,
            "model": self.model.state(),
            "record": self.record.state(),
            "generation": {
                "size": self.size,
                "is_drawn": int(self.is_drawn),
                "points": self.saved_points(),
                "costs": self.outcomes.costs[:self.filled].copy(),
                "violations": self.outcomes.violations[:self.filled * self.is_constrained].copy(),
                "early_rows": early,
                "early": self.outcomes[early].state(),
            },
        }

    def state(self):
        """Return the search's state, with a version that changes whenever its meaning does."""
        return {"version": 1}

    def restore(self, facts, state):
        """Load both into a new strategy. Each is a `SavedState`, which checks its fields."""
        state.integer("version", 1, 1)
        self.restore_counts(facts)
        self.restore_generation(facts.part("generation"))

    def restore_counts(self, facts):
        self.key = make_key(facts.array("key", np.uint64, (3,)))
        self.nit, self.draws = facts.integer("nit"), facts.integer("draws")
        self.model.restore(facts.part("model"))
        self.record.restore(facts.part("record"))

    def restore_generation(self, saved):
        self.size = saved.integer("size", most=len(self.costs))
        self.is_drawn = saved.integer("is_drawn", most=1)
        costs = saved.array("costs", np.float64, (range(self.size + 1),))
        violations = saved.array("violations", np.float64, ((0, len(costs)),))
        saved.require((violations >= 0).all(), "violations")
        self.filled, self.is_constrained = len(costs), len(violations) > 0
        self.outcomes.costs[:len(costs)] = costs
        self.outcomes.violations[:len(violations)] = violations

        rows = saved.array("early_rows", np.int64, (range(self.size * self.is_drawn + 1),))
        ends = np.concatenate([[self.filled - 1], rows, [self.size]])
        saved.require((ends[1:] > ends[:len(ends) - 1]).all() or self.size == 0, "early_rows")
        self.answer(rows, Outcomes.restored(saved.part("early"), len(rows)))

    def start_from(self, point):
        """Return the strategy for the loop to run first, so that `point` is evaluated first."""
        self.drop_drawn()
        return Opening(self, point)

    cdef int note_start(self, ListStrategy opening) except -1:
        """Take in the outcome of such a point. By default it enters only the record."""
        return Strategy.note(opening, 1)


cdef inline bint is_archived(Record record) noexcept nogil:
    """Whether the archive may want the next evaluations."""
    return record.archive is not None and (
        record.archive.tail or record.nfev < record.archive.complete_until
    )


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

    def __init__(self, Model model, key, Py_ssize_t capacity, sizes=None):
        Strategy.__init__(self, model, key, capacity, sizes)
        self.points = np.zeros((capacity, model.n), np.int32)
        self.listed = &self.points[0, 0]

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        copy_values(&self.points[first, 0], count * self.model.n, out)

    cdef int store(self, points) except -1:
        np.asarray(self.points)[self.filled:self.filled + len(points)] = points
        return 0

    def saved_points(self):
        return np.array(self.points[:self.size if self.is_drawn else self.filled])

    def restore_generation(self, saved):
        Strategy.restore_generation(self, saved)
        count = self.size if self.is_drawn else self.filled
        np.asarray(self.points)[:count] = saved.points("points", (count,))


cdef class Opening(ListStrategy):
    """A generation of one given point, whose outcome goes to another strategy."""

    cdef Strategy main

    def __init__(self, Strategy main, point):
        ListStrategy.__init__(self, main.model, main.key.words, 1)
        self.main, self.record = main, main.record
        self.store([point])

    cdef int draw(self) except -1 nogil:
        self.size = self.nit == 0
        return 0

    cdef int note(self, Py_ssize_t count) except -1 nogil:
        with gil:
            return self.main.note_start(self)

    cdef bint update(self, double deadline) except -1 nogil:
        return True

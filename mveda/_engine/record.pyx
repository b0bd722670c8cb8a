"""What a run has found: the count of evaluations, the best point, and how the best improved."""

from libc.math cimport INFINITY, NAN

from mveda._engine.selection cimport precedes

import numpy as np

from mveda._engine.outcomes import cost_of

cdef enum:
    MOST_STEPS = 4096

# Of 2^63 evaluations, fewer than 1,500 can be this factor apart.
cdef double THINNED_RATIO = 1.03


cdef class Record:
    """Until an evaluation gives a number, `cost` is NaN and `found_at` is 0."""

    def __init__(self, Py_ssize_t n):
        self.cost = self.target = self.error = NAN
        self.point = np.zeros(n, np.int32)
        self.steps = np.empty((MOST_STEPS, 2))

    @property
    def reported(self):
        """The record that users and targets go by."""
        return self.noiseless or self

    def expect_noise(self):
        """Keep a record without noise from now on. The outcomes so far are taken to have none."""
        if self.noiseless is None:
            self.noiseless = Record(len(self.point))
            self.noiseless.take_over(self)
            self.noiseless.archive, self.noiseless.nfev = self.archive, self.nfev

    cdef void restart(self) noexcept nogil:
        self.cost, self.violation = NAN, 0
        self.nfev = self.found_at = self.improved_at = self.step_count = 0
        if self.noiseless is not None:
            self.noiseless.restart()

    def take_over(self, Record other):
        """Make another record's best point and history this one's."""
        self.cost, self.violation = other.cost, other.violation
        self.found_at, self.improved_at = other.found_at, other.improved_at
        self.point[:], self.step_count = other.point, other.step_count
        self.steps[:other.step_count] = other.steps[:other.step_count]

    def best(self):
        return np.array(self.point, np.int64)

    def has_met(self, double target):
        return self.meets(target)

    def history(self):
        """Return (evaluation, cost) for each change of the best feasible point."""
        return np.array(self.steps[:self.step_count])

    cdef Py_ssize_t note(self, const double *costs, const double *violations,
                         Py_ssize_t count) noexcept nogil:
        """Count evaluations, all feasible if `violations` is NULL.

        Returns the index of a new best, whose point the caller then writes, or -1.
        """
        cdef Py_ssize_t k, best = -1
        cdef double violation, to_beat = self.cost if self.violation == 0 else NAN
        for k in range(count):
            if costs[k] >= to_beat:
                continue
            violation = 0 if violations == NULL else violations[k]
            if precedes(costs[k], violation, self.cost, self.violation):
                self.set_best(costs[k], violation, self.nfev + k + 1, self.nfev + k + 1)
                to_beat = self.cost if violation == 0 else NAN
                best, self.improved_at = k, self.found_at
        self.nfev += count
        return best

    cdef Py_ssize_t break_ties(self, Outcomes outcomes, Py_ssize_t first, const double *costs,
                               const double *violations, Py_ssize_t count) except -2 nogil:
        """After `note`, let the later objectives decide among the rows that tie with the best.

        The rows begin at `first` in `outcomes`. Returns the index of a new best, or -1.
        """
        cdef Py_ssize_t k, best = -1
        for k in range(count):
            if costs[k] == self.cost and (violations[k] if violations else 0) == self.violation:
                with gil:
                    if self.takes_lead(outcomes, first + k, self.nfev - count + k + 1):
                        best = k
        return best

    cdef bint takes_lead(self, Outcomes outcomes, Py_ssize_t row, int64_t number) except -1:
        cdef dict outputs = outcomes.outputs
        costs = [cost_of(outputs[name].item(row), goal) if name in outputs else NAN
                 for name, goal in self.goals.items()]
        if number == self.found_at or self.all_costs is None or costs < self.all_costs:
            self.all_costs, self.found_at = costs, number
        return number == self.found_at

    cdef bint meets(self, double target) noexcept nogil:
        if self.noiseless is not None:
            return self.noiseless.meets(target)
        return self.cost + self.doubt <= target and self.violation == 0 and self.doubt < INFINITY

    cdef int64_t since_best(self) noexcept nogil:
        """The evaluations after the last one that changed the cost that `meets` goes by."""
        if self.noiseless is not None:
            return self.noiseless.since_best()
        return self.nfev - (<int64_t>self.steps[self.step_count - 1, 0] if self.step_count else 0)

    cdef void set_best(self, double cost, double violation, int64_t found_at,
                       int64_t evaluation) noexcept nogil:
        """Replace the best outcome, which the history dates at `evaluation`."""
        self.cost, self.violation, self.found_at = cost, violation, found_at
        if violation == 0:
            if self.step_count == MOST_STEPS:
                self.thin()
            self.steps[self.step_count, 0] = evaluation
            self.steps[self.step_count, 1] = cost
            self.step_count += 1

    def amend(self, double cost, double violation):
        """Give the reported point the outcome that it has in a changed problem, and start over."""
        if self.noiseless is not None:
            self.take_over(self.noiseless)
            self.noiseless = None
        self.step_count, self.improved_at = 0, self.nfev
        self.count, self.counted_after, self.failures, self.error = 0, 0, 0, NAN
        if cost == cost:
            self.set_best(cost, violation, self.found_at, self.found_at)
        else:
            self.cost, self.violation, self.found_at = NAN, 0, 0

    cdef void thin(self) noexcept nogil:
        """Keep the first and last steps, and steps at least 3% of their evaluations apart."""
        cdef Py_ssize_t k, kept = 1
        for k in range(1, MOST_STEPS):
            if k == MOST_STEPS - 1 or self.steps[k, 0] > THINNED_RATIO * self.steps[kept - 1, 0]:
                self.steps[kept, 0], self.steps[kept, 1] = self.steps[k, 0], self.steps[k, 1]
                kept += 1
        self.step_count = kept

    def state(self):
        mean = {
            "count": self.count,
            "counted_after": self.counted_after,
            "failures": self.failures,
            "errors": np.array([self.error, self.doubt]),
        }
        return {
            **({"mean": mean} if self.count else {}),
            "nfev": self.nfev,
            "found_at": self.found_at,
            "improved_at": self.improved_at,
            "best_outcome": np.array([self.cost, self.violation]),
            "best_point": np.array(self.point),
            "history": self.history(),
            **({} if self.noiseless is None else {"noiseless": self.noiseless.state()}),
        }

    def restore(self, saved):
        self.restore_best(saved)
        self.count, self.counted_after, self.failures, self.error = 0, 0, 0, NAN
        if "mean" in saved:
            mean = saved.part("mean")
            self.count, self.counted_after, self.failures = [
                mean.integer(name, most=self.nfev)
                for name in ("count", "counted_after", "failures")
            ]
            self.error, self.doubt = mean.array("errors", np.float64, (2,))
        elif self.goals is not None and self.archive is not None:
            self.restore_ties()
        if "noiseless" in saved:
            self.expect_noise()
            self.noiseless.restore_best(saved.part("noiseless"))
            saved.require(self.noiseless.nfev == self.nfev, "noiseless")

    def restore_ties(self):
        """The archive has the best point's other costs. Earlier releases did not heed them."""
        kept, self.all_costs = self.archive.evaluations(), None
        is_tied = (kept.outcomes.costs == self.cost) & (kept.outcomes.violations == self.violation)
        for row in np.flatnonzero(is_tied & (kept.numbers >= self.found_at)).tolist():
            if self.takes_lead(kept.outcomes, row, kept.numbers[row]):
                self.point = kept.points[row].astype(np.int32)

    def restore_best(self, saved):
        self.nfev = saved.integer("nfev")
        self.found_at = saved.integer("found_at", most=self.nfev)
        self.improved_at = saved.integer("improved_at", most=self.nfev)
        self.cost, self.violation = saved.array("best_outcome", np.float64, (2,))
        saved.require((self.found_at == 0) == np.isnan(self.cost) and self.violation >= 0,
                      "best_outcome")
        self.point = saved.points("best_point", ()).astype(np.int32)
        history = saved.array("history", np.float64, (range(MOST_STEPS + 1), 2))
        saved.require(((history[:, 0] >= 1) & (history[:, 0] <= self.nfev)).all(), "history")
        self.step_count = len(history)
        np.asarray(self.steps)[:self.step_count] = history

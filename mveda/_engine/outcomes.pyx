"""What evaluations gave, as a column for each field. It travels from the objective to the record.

Nothing here calls Python code, in which Ctrl-C could strike while outcomes are being accepted.
"""

from libc.math cimport NAN

import numpy as np


cdef class Outcomes:
    """Indexing by a slice or by an array of rows gives the outcomes in those rows."""

    def __init__(self, costs, violations=None, seconds=None, dict failures=None):
        if seconds is None:
            seconds = np.empty(len(costs))
            seconds.fill(NAN)
        self.costs, self.seconds = costs, seconds
        self.violations = np.zeros(len(costs)) if violations is None else violations
        self.failures = {} if failures is None else failures

    def __reduce__(self):
        return Outcomes, (self.costs, self.violations, self.seconds, self.failures)

    def __len__(self):
        return len(self.costs)

    def __getitem__(self, rows):
        failures = {}
        if self.failures:
            old = range(len(self))[rows] if isinstance(rows, slice) else rows.tolist()
            failures = {k: self.failures[row] for k, row in enumerate(old) if row in self.failures}
        return Outcomes(self.costs[rows], self.violations[rows], self.seconds[rows], failures)

    @staticmethod
    def joined(parts):
        failures, start = {}, 0
        for part in parts:
            failures.update({start + row: failure for row, failure in part.failures.items()})
            start += len(part)
        return Outcomes(
            end_to_end([part.costs for part in parts]),
            end_to_end([part.violations for part in parts]),
            end_to_end([part.seconds for part in parts]),
            failures,
        )

    def state(self):
        return {
            "costs": self.costs,
            "violations": self.violations,
            "seconds": self.seconds,
            "failures": [[row, *failure] for row, failure in self.failures.items()],
        }

    @staticmethod
    def restored(saved, count):
        costs, violations, seconds = [
            saved.array(name, np.float64, (count,)) for name in ("costs", "violations", "seconds")
        ]
        saved.require(not (violations < 0).any(), "violations")
        failures = saved.failures("failures")
        saved.require(failures.keys() <= set(np.flatnonzero(np.isnan(costs)).tolist()), "failures")
        return Outcomes(costs, violations, seconds, failures)


cdef class Evaluations:
    """Points with their outcomes. They are indexed as `Outcomes` are."""

    def __init__(self, numbers, points, Outcomes outcomes):
        self.numbers, self.points, self.outcomes = numbers, points, outcomes

    def __len__(self):
        return len(self.numbers)

    def __getitem__(self, rows):
        return Evaluations(self.numbers[rows], self.points[rows], self.outcomes[rows])

    @staticmethod
    def joined(parts):
        return Evaluations(
            end_to_end([part.numbers for part in parts]),
            end_to_end([part.points for part in parts]),
            Outcomes.joined([part.outcomes for part in parts]),
        )

    def after(self, number):
        return self[self.numbers.searchsorted(number, "right"):]

    def including(self, number, point, cost, violation):
        """With one more evaluation, unless they have it, or its number is 0."""
        row = self.numbers.searchsorted(number)
        if number == 0 or number in self.numbers[row:row + 1]:
            return self
        outcome = Outcomes(np.array([cost]), np.array([violation]))
        one = Evaluations(np.array([number], np.int64), point[None], outcome)
        return Evaluations.joined([self[:row], one, self[row:]])

    def state(self):
        return {"numbers": self.numbers, "points": self.points, **self.outcomes.state()}

    @staticmethod
    def restored(saved, nfev):
        numbers = saved.array("numbers", np.int64, (range(nfev + 1),))
        points = saved.points("points", (len(numbers),))
        return Evaluations(numbers, points, Outcomes.restored(saved, len(numbers)))


cdef end_to_end(list arrays):
    whole = np.empty((sum([len(array) for array in arrays]), *arrays[0].shape[1:]), arrays[0].dtype)
    start = 0
    for array in arrays:
        whole[start:start + len(array)] = array
        start += len(array)
    return whole

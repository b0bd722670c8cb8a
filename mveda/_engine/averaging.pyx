"""A point's result as the mean of its replicates. The search and a `Result` share this arithmetic.

Aims and the bounds of `require` apply to the means. A failure enters no mean, and is counted apart.
"""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t

from mveda._engine.outcomes cimport Evaluations

import numpy as np

cdef double ROUNDING = 1e-12  # by this share a violation may differ after a trip through a file


cdef class Averager:
    """`goals` has each objective's direction or aim, and is empty for a plain value."""

    def __init__(self, dict goals, dict require):
        self.goals, self.require = goals, require
        self.objectives, self.required = max(len(goals), 1), len(require)
        self.columns = [(name, sign_for(goal)) for name, goal in goals.items()][1:]
        self.columns += [(name, 1.0) for name in require]
        self.aims = np.full(self.objectives, NAN)
        self.measured = np.arange(COST, COST + self.objectives, dtype=np.intp)
        for j, (name, goal) in enumerate(goals.items()):
            if not isinstance(goal, str):
                self.columns.append((name, 1.0))
                self.aims[j], self.measured[j], self.has_aims = goal, COST + len(self.columns), True
        self.width = COST + 1 + len(self.columns)
        bounds = list(require.values())
        self.lows = np.array([-INFINITY if low is None else low for low, _ in bounds], float)
        self.highs = np.array([INFINITY if high is None else high for _, high in bounds], float)

    def __reduce__(self):
        return Averager, (self.goals, self.require)

    cdef int read(self, Outcomes outcomes, Py_ssize_t row, double cost, double violation,
                  double *values) except -1 nogil:
        """Write the values of a row that has this cost and violation."""
        if self.width > COST + 1:
            with gil:
                read_outputs(outcomes.outputs, self.columns, row, values + COST + 1)
        cdef double outside = self.outside(values)
        cdef Py_ssize_t j
        if self.has_aims:
            for j in range(1, self.objectives):
                values[COST + j] = cost_in(self, values, j)
            if values[self.measured[0]] != values[self.measured[0]]:  # only the cost is on record
                values[self.measured[0]] = self.aims[0] + cost
        values[COST] = cost
        values[BREACH] = 0 if violation <= outside * (1 + ROUNDING) else violation - outside
        return 0

    cdef double excess(self, const double *values, Py_ssize_t j) noexcept nogil:
        """The distance of a required output from its bounds."""
        cdef double value = values[COST + self.objectives + j]
        if value < self.lows[j]:
            return self.lows[j] - value
        return value - self.highs[j] if value > self.highs[j] else 0

    cdef double outside(self, const double *values) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.required):
            total += self.excess(values, j)
        return total

    cdef void add(self, double *tally, const double *values, double number) noexcept nogil:
        cdef double *means = tally + MEANS
        cdef double gap = values[self.measured[0]] - means[self.measured[0]]
        cdef Py_ssize_t j
        if values[COST] != values[COST]:
            tally[FAILURES] += 1
            return
        if tally[COUNT] == 0:
            tally[FIRST] = number
        elif fabs(gap) < INFINITY:  # Welford's update
            tally[SQUARES] += gap * gap * tally[COUNT] / (tally[COUNT] + 1)
        tally[COUNT] += 1
        for j in range(self.width):
            means[j] = mean_with(means[j], values[j], tally[COUNT])
        for j in range(self.objectives if self.has_aims and tally[COUNT] > 1 else 0):
            means[COST + j] = cost_in(self, means, j)
        tally[VIOLATION] = means[BREACH] + self.outside(means)

    def check(self, saved, tallies, nfev):
        """Refuse tallies from a `SavedState` that so many evaluations cannot have given."""
        counts, used = tallies[:, :VIOLATION], tallies[tallies[:, COUNT] > 0]
        saved.require((counts <= nfev).all() and (tallies[:, :MEANS + COST] >= 0).all()
                      and (used[:, FIRST] >= 1).all()
                      and not np.isnan(used[:, MEANS + COST]).any(), "tallies")

    def averaged(self, Evaluations evaluations):
        """Return a row for each point, its count of values, and whether it mostly fails.

        A row has the number and the texts of its point's first value. An evaluation whose violation
        is not known stays a row of its own.
        """
        cdef Outcomes outcomes = evaluations.outcomes
        cdef const double[::1] costs = outcomes.costs, violations = outcomes.violations
        cdef int64_t[::1] owners = np.empty(len(costs), np.int64)
        cdef double[::1] values = np.empty(self.width)
        cdef Py_ssize_t row
        cdef dict seen = {}
        for row, point in enumerate(evaluations.points):
            key = point.tobytes() if violations[row] == violations[row] else row
            owners[row] = seen.setdefault(key, len(seen))
        cdef double[:, ::1] table = np.zeros((len(seen), MEANS + self.width))
        for row in range(len(costs)):
            self.read(outcomes, row, costs[row], violations[row], &values[0])
            if table[owners[row], COUNT] == 0:
                table[owners[row], FIRST] = row
            self.add(&table[owners[row], 0], &values[0], row)

        order = np.asarray(table)[:, FIRST].argsort()
        tallies = np.asarray(table)[order]
        cdef Evaluations rows = evaluations[tallies[:, FIRST].astype(np.int64)]
        several = np.flatnonzero(tallies[:, COUNT] > 1)
        rows.outcomes.costs[several] = tallies[several, MEANS + COST]
        rows.outcomes.violations[several] = tallies[several, VIOLATION]
        pairs = [(rows.outcomes.outputs[name], column, sign_for(self.goals.get(name)))
                 for name, column in outcomes.outputs.items() if column.dtype != object]
        for target, column, sign in [*pairs, (rows.outcomes.seconds, outcomes.seconds, 1.0)]:
            means = means_by(owners, len(seen), np.where(np.isnan(costs), NAN, sign * column))
            target[several] = sign * means[order[several]]
        return rows, tallies[:, COUNT].astype(np.int64), tallies[:, FAILURES] > tallies[:, COUNT]


cdef double sign_for(goal):
    return -1 if goal == "maximize" else 1


cdef inline double cost_in(Averager averager, const double *values, Py_ssize_t j) noexcept nogil:
    """That of an objective, by its measurement."""
    cdef Py_ssize_t place = averager.measured[j]
    return values[place] if place == COST + j else fabs(values[place] - averager.aims[j])


cdef int read_outputs(dict outputs, list columns, Py_ssize_t row, double *values) except -1:
    cdef Py_ssize_t j
    for j, (name, sign) in enumerate(columns):
        column = outputs.get(name)
        cell = None if column is None else column.item(row)
        values[j] = <double>sign * <double>cell if isinstance(cell, float) else NAN
    return 0


cdef means_by(const int64_t[::1] owners, Py_ssize_t count, const double[::1] column):
    """Each owner's mean of a column, without its gaps."""
    cdef double[::1] means = np.full(count, NAN), counts = np.zeros(count)
    cdef Py_ssize_t row
    for row in range(len(column)):
        if column[row] == column[row]:
            counts[owners[row]] += 1
            means[owners[row]] = mean_with(means[owners[row]], column[row], counts[owners[row]])
    return np.asarray(means)


cdef inline double mean_with(double mean, double value, double count) noexcept nogil:
    """The mean of `count` values, from that of all but one. Equal values keep every digit."""
    if count == 1 or mean != mean:
        return value
    if fabs(value - mean) < INFINITY:
        return mean + (value - mean) / count
    mean = mean * (1 - 1 / count) + value / count
    return mean if mean == mean else INFINITY  # both infinities were seen

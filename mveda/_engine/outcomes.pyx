"""What evaluations gave, as a column for each field. It travels from the objective to the record.

Nothing here calls Python code, in which Ctrl-C could strike while outcomes are being accepted.
"""

from libc.math cimport NAN

import numpy as np

from mveda._engine.dominance import nondominated

MOST_OUTPUTS = 100  # names in one run


cdef class Outcomes:
    """Indexing by a slice or by an array of rows gives the outcomes in those rows."""

    def __init__(self, costs, violations=None, seconds=None, dict failures=None,
                 dict outputs=None):
        self.costs, self.seconds = costs, gaps(len(costs)) if seconds is None else seconds
        self.violations = np.zeros(len(costs)) if violations is None else violations
        self.failures = {} if failures is None else failures
        self.outputs = {} if outputs is None else outputs

    @staticmethod
    def of(list rows):
        """From the cost, violation, seconds, failure and outputs of each point."""
        costs, violations, seconds = np.empty((3, len(rows)))
        cdef Outcomes outcomes = Outcomes(costs, violations, seconds)
        cdef double[::1] cost = costs, violation = violations, duration = seconds
        cdef Py_ssize_t k
        for k in range(len(rows)):
            cost[k], violation[k], duration[k], failure, outputs = rows[k]
            if failure is not None:
                outcomes.failures[k] = failure
            if outputs:
                outcomes.set_outputs(k, outputs)
        return outcomes

    def __reduce__(self):
        return Outcomes, (self.costs, self.violations, self.seconds, self.failures, self.outputs)

    def __len__(self):
        return len(self.costs)

    def __getitem__(self, rows):
        failures = {}
        if self.failures:
            old = range(len(self))[rows] if isinstance(rows, slice) else rows.tolist()
            failures = {k: self.failures[row] for k, row in enumerate(old) if row in self.failures}
        outputs = {name: column[rows] for name, column in self.outputs.items()}
        return Outcomes(
            self.costs[rows], self.violations[rows], self.seconds[rows], failures, outputs
        )

    def outputs_at(self, row):
        """Return the outputs that a row has."""
        cells = {name: column.item(row) for name, column in self.outputs.items()}
        return {name: cell for name, cell in cells.items() if cell == cell}

    def objective_costs(self, dict goals):
        """Return a column of costs for each objective."""
        if not goals:
            return self.costs[:, None]
        matrix = gaps((len(self), len(goals)))
        for j, (name, goal) in enumerate(goals.items()):
            if name in self.outputs:
                matrix[:, j] = cost_of(self.outputs[name], goal)
        return matrix

    def front(self, dict goals):
        """Return the feasible rows that no other dominates."""
        rows = ((self.violations == 0) & (self.costs == self.costs)).nonzero()[0]
        return rows[nondominated(self.objective_costs(goals)[rows])]

    cdef int admit(self, dict outputs) except -1:
        """Make room for outputs with these names. One past the limit shows that it is passed."""
        for name in outputs:
            if name not in self.outputs and len(self.outputs) <= MOST_OUTPUTS:
                self.outputs[name] = gaps(len(self))
        return 0

    cdef int set_outputs(self, Py_ssize_t row, dict outputs) except -1:
        self.admit(outputs)
        for name, column in self.outputs.items():
            cell = outputs.get(name, NAN)
            if type(cell) is str and column.dtype != object:
                column = self.outputs[name] = column.astype(object)
            column[row] = cell
        return 0

    cdef int copy_outputs(self, rows, Outcomes source, source_rows) except -1:
        self.admit(source.outputs)
        for name, column in self.outputs.items():
            cells = source.outputs.get(name)
            if cells is not None and cells.dtype == object != column.dtype:
                column = self.outputs[name] = column.astype(object)
            column[rows] = NAN if cells is None else cells[source_rows]
        return 0

    @staticmethod
    def joined(parts):
        failures, names, start = {}, {}, 0
        for part in parts:
            names.update(part.outputs)
            failures.update({start + row: failure for row, failure in part.failures.items()})
            start += len(part)
        return Outcomes(
            end_to_end([part.costs for part in parts]),
            end_to_end([part.violations for part in parts]),
            end_to_end([part.seconds for part in parts]),
            failures,
            {name: joined_output(parts, name) for name in names},
        )

    def state(self):
        return {
            "costs": self.costs,
            "violations": self.violations,
            "seconds": self.seconds,
            "failures": [[row, *failure] for row, failure in self.failures.items()],
            **(stored_outputs(self.outputs, len(self)) if self.outputs else {}),
        }

    @staticmethod
    def restored(saved, count):
        costs, violations, seconds = [
            saved.array(name, np.float64, (count,)) for name in ("costs", "violations", "seconds")
        ]
        saved.require(not (violations < 0).any(), "violations")
        failures = saved.failures("failures")
        saved.require(failures.keys() <= set(np.flatnonzero(np.isnan(costs)).tolist()), "failures")
        outputs = restored_outputs(saved, count) if "output_names" in saved else None
        return Outcomes(costs, violations, seconds, failures, outputs)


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


def cost_of(output, goal):
    """An objective's output as a cost: negated if it is maximised, or its distance from its aim."""
    if isinstance(goal, str):
        return -output if goal == "maximize" else output
    return abs(output - goal)


cdef gaps(shape):
    array = np.empty(shape)
    array.fill(NAN)
    return array


cdef joined_output(parts, name):
    columns = [part.outputs[name] if name in part.outputs else gaps(len(part)) for part in parts]
    has_text = any([column.dtype == object for column in columns])
    return end_to_end([column.astype(object) for column in columns] if has_text else columns)


cdef dict stored_outputs(dict outputs, Py_ssize_t count):
    """The numbers as a matrix, and each text with its row and column."""
    numbers, texts = np.empty((count, len(outputs))), []
    for j, column in enumerate(outputs.values()):
        if column.dtype == object:
            texts += [[row, j, cell] for row, cell in enumerate(column) if type(cell) is str]
            column = [NAN if type(cell) is str else cell for cell in column]
        numbers[:, j] = column
    return {"output_names": list(outputs), "outputs": numbers, "output_texts": texts}


cdef dict restored_outputs(saved, Py_ssize_t count):
    names = saved.plain("output_names", list)
    saved.require(all([type(name) is str for name in names]), "output_names")
    columns = list(saved.array("outputs", np.float64, (count, len(names))).T.copy())
    for row, j, text in saved.records("output_texts", [int, int, str]):
        saved.require(0 <= row < count and 0 <= j < len(names), "output_texts")
        columns[j] = columns[j].astype(object, copy=False)
        columns[j][row] = text
    return dict(zip(names, columns))


cdef end_to_end(list arrays):
    whole = np.empty((sum([len(array) for array in arrays]), *arrays[0].shape[1:]), arrays[0].dtype)
    start = 0
    for array in arrays:
        whole[start:start + len(array)] = array
        start += len(array)
    return whole

"""Calling a Python objective and its constraints on one point after another, at little cost.

What is rare, such as an error or an odd kind of number, is left to `Objective`.
"""

cimport cython
from cpython.dict cimport PyDict_Copy
from cpython.list cimport PyList_GetSlice
from cpython.object cimport PyObject, PyObject_CallFunctionObjArgs
from cpython.sequence cimport PySequence_GetItem
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, intptr_t, uint8_t, uintptr_t
from libc.string cimport memcmp

from mveda._engine.evaluators cimport Evaluator
from mveda._engine.kernels.bindings cimport now
from mveda._engine.rows cimport Rows, copy_values, rows_of
from mveda._engine.strategy cimport Strategy

import numpy as np

cdef enum:
    PIECE = 1 << 15  # values in one array, all of which a point that is kept holds alive
    FEW_CHOICES = 32  # whose addresses a decoder lists, as it may be made for only a few points
    STRETCH = 16  # variables that are compared at once

# On bare pointers, as counting references takes a call each time in the limited API.
cdef extern from "Python.h":
    int set_dict_item "PyDict_SetItem"(PyObject *, PyObject *, PyObject *) except -1
    int set_sequence_item "PySequence_SetItem"(PyObject *, Py_ssize_t, PyObject *) except -1

cdef frozenset PLAIN_NUMBERS = frozenset(
    [float, bool, *[np.dtype(code).type for code in np.typecodes["AllInteger"] + "?fd"]]
)
cdef object empty = np.empty


@cython.final
cdef class Decoder:
    """Turns value indices into a new dict or list of labels. It is for one thread.

    Successive points mostly differ in few variables, and copying a dict is far quicker than
    building one. So it keeps the last point as a template, and changes and copies that.
    """

    cdef tuple labels, names  # `names` is None for a list
    cdef list conditions  # (child, parent, the parent's indices that make it active), parents first
    cdef uintptr_t[::1] label_addresses, name_addresses  # of objects that those two keep alive
    cdef intptr_t[::1] starts  # of each variable's labels among the addresses, or 0 if not there
    cdef object template
    cdef int32_t[::1] shown  # the indices in the template, -1 at first
    cdef int32_t[::1] changes
    cdef uint8_t[::1] is_inactive
    cdef object join  # makes the point of a list of labels, if a variable has several columns

    def __init__(self, tuple labels, tuple names, list conditions, join=None):
        names = names if join is None else None
        self.labels, self.names, self.conditions, self.join = labels, names, conditions, join
        self.label_addresses, self.starts = tabulated(labels)
        self.name_addresses = np.fromiter(map(id, names or labels), np.uintp, len(labels))
        self.template = [None] * len(labels) if names is None else dict.fromkeys(names)
        self.shown = np.full(len(labels), -1, np.int32)
        self.changes = np.empty(len(labels), np.int32)
        self.is_inactive = np.zeros(len(labels), np.uint8)

    def __call__(self, points):
        """Return a list of the points in the rows of an array."""
        cdef int32_t[:, ::1] rows = np.array(points, np.int32, order="C")
        cdef Py_ssize_t k
        return [self.decode(&rows[k, 0]) for k in range(len(rows))]

    cdef inline object decode(self, const int32_t *x):
        self.change_template(x, self.find_changes(x))
        if self.names is None:
            point = PyList_GetSlice(self.template, 0, self.shown.shape[0])
        else:
            point = PyDict_Copy(self.template)
        if self.conditions:
            self.leave_out_inactive(point, x)
        if self.join is not None:
            return self.join(point, self.is_inactive.base.item)
        return point

    cdef Py_ssize_t find_changes(self, const int32_t *x) noexcept nogil:
        """List the variables in which `x` differs from the template, and return how many."""
        cdef const int32_t *shown = &self.shown[0]
        cdef int32_t *changes = &self.changes[0]
        cdef Py_ssize_t n = self.shown.shape[0], count = 0, start = 0, stop, i
        while start < n:
            stop = min(start + STRETCH, n)
            if memcmp(x + start, shown + start, (stop - start) * sizeof(int32_t)):
                for i in range(start, stop):
                    changes[count] = i
                    count += x[i] != shown[i]  # a branch would often be mispredicted
            start = stop
        return count

    cdef int change_template(self, const int32_t *x, Py_ssize_t count) except -1:
        cdef const uintptr_t *labels = &self.label_addresses[0]
        cdef const uintptr_t *names = &self.name_addresses[0]
        cdef const intptr_t *starts = &self.starts[0]
        cdef bint is_named = self.names is not None
        cdef const int32_t *changes = &self.changes[0]
        cdef int32_t *shown = &self.shown[0]
        cdef PyObject *template = <PyObject *>self.template
        cdef PyObject *label
        cdef Py_ssize_t k, i
        for k in range(count):
            i = changes[k]
            if starts[i]:
                label = <PyObject *>labels[starts[i] + x[i]]
            else:
                computed = self.labels[i][x[i]]
                label = <PyObject *>computed
            if is_named:
                set_dict_item(template, <PyObject *>names[i], label)
            else:
                set_sequence_item(template, i, label)
            shown[i] = x[i]
        return 0

    cdef int leave_out_inactive(self, point, const int32_t *x) except -1:
        cdef Py_ssize_t child, parent
        self.is_inactive[:] = False
        for child, parent, activating in self.conditions:
            if self.is_inactive[parent] or x[parent] not in activating:
                self.is_inactive[child] = True
                if self.names is None:
                    point[child] = None
                else:
                    point.pop(self.names[child], None)
        return 0


cdef tuple tabulated(tuple labels):
    """The addresses of the labels in short tuples, and where each variable's start."""
    addresses, starts = [0], {}
    for own in labels:
        if type(own) is tuple and len(own) <= FEW_CHOICES and id(own) not in starts:
            starts[id(own)] = len(addresses)
            addresses.extend(map(id, own))
    own_starts = [starts.get(id(own), 0) for own in labels]
    return np.array(addresses, np.uintp), np.array(own_starts, np.intp)


@cython.final
cdef class Caller:
    """Gets the outcomes of points. Each function gets its own copy of one, to keep or overwrite."""

    cdef object objective, dtype, catch, read
    cdef bint has_outputs
    cdef tuple functions  # the objective's, then the constraints
    cdef list arrays  # for each function its copy of the points, or None if it takes labels
    cdef Decoder decoder
    cdef int32_t[:, ::1] points

    # The latest outcome.
    cdef double value, violation
    cdef object failure
    cdef dict outputs

    def __init__(self, objective, dtype, Py_ssize_t capacity):
        self.objective, self.dtype, self.catch = objective, dtype, objective.catch
        self.has_outputs = objective.reader is not None
        self.read = objective.reader.read if self.has_outputs else None
        self.functions = (objective.function, *objective.constraints)
        self.arrays = [None if objective.takes_labels(f) else () for f in self.functions]
        self.decoder = objective.decoder()
        self.points = np.empty((capacity, objective.n), np.int32)

    def outcome(self, x):
        """Return the value of a point, its violation, its `Failure` or None, and its outputs."""
        self.load_one(x)
        try:
            self.evaluate(0)
        except BaseException as error:
            self.objective.blame(error, x)
            raise
        return self.value, self.violation, self.failure, self.outputs

    def violation_at(self, x, bint has_failed):
        """Return a point's violation, and call only the constraints."""
        self.load_one(x)
        self.constrain(0, has_failed)
        return self.violation

    cdef int load_one(self, const int32_t[::1] x) except -1:
        self.points[0, :] = x
        return self.load(1)

    cdef int load(self, Py_ssize_t count) except -1:
        """Get ready for the first `count` of `points`."""
        cdef Py_ssize_t f, n = self.points.shape[1]
        for f in range(len(self.arrays)):
            if self.arrays[f] is not None:
                array = self.arrays[f] = empty((count, n), self.dtype)
                copy_values(&self.points[0, 0], count * n, rows_of(array))
        return 0

    cdef inline object call(self, Py_ssize_t f, Py_ssize_t k):
        array = self.arrays[f]
        if array is None:
            point = self.decoder.decode(&self.points[k, 0])
        else:
            point = PySequence_GetItem(array, k)
        return PyObject_CallFunctionObjArgs(self.functions[f], <PyObject *>point, NULL)

    cdef inline int evaluate(self, Py_ssize_t k) except -1:
        cdef double outside = 0  # of the bounds on outputs
        self.failure = self.outputs = None
        try:
            returned = self.call(0, k)
        except self.catch as error:
            self.fail(error)
        else:
            if self.has_outputs:
                try:
                    self.value, outside, self.failure, self.outputs = self.read(returned)
                except (TypeError, ValueError) as error:
                    raise self.objective.unreadable(returned, self.point(k), error) from None
            elif is_plain_number(returned):
                self.value = returned
            else:
                self.value = self.objective.value_from(returned, self.point(k))
        self.constrain(k, self.failure is not None)
        self.violation += outside
        return 0

    cdef inline int constrain(self, Py_ssize_t k, bint has_failed) except -1:
        """Sum the violations. Those of a failed point lead the search away from its like."""
        cdef Py_ssize_t f
        self.violation = 0
        for f in range(1, len(self.functions)):
            if has_failed:
                # A constraint may need what the objective would have left.
                try:
                    self.add_violation(self.call(f, k), f, k)
                except Exception:
                    self.violation = INFINITY
                continue
            try:
                level = self.call(f, k)
            except self.catch as error:
                self.violation = INFINITY
                return self.fail(error)
            self.add_violation(level, f, k)
        return 0

    cdef inline int add_violation(self, level, Py_ssize_t f, Py_ssize_t k) except -1:
        cdef double number
        if not is_plain_number(level):
            self.violation += self.objective.violation_from(level, f - 1, self.point(k))
            return 0
        number = level
        if not number <= 0:
            self.violation += number if number > 0 else INFINITY
        return 0

    cdef int fail(self, error) except -1:
        self.value, self.failure = NAN, self.objective.failure_from(error)
        return 0

    cdef object point(self, Py_ssize_t k):
        return np.array(self.points[k])


cdef inline bint is_plain_number(number) except -1:
    if type(number) is int:
        return number.bit_length() < 1000  # so a float can hold it
    return type(number) is float or type(number) in PLAIN_NUMBERS


cdef class PointEvaluator(Evaluator):
    """Evaluates point by point in this process, and stops at the first that meets the target."""

    cdef Caller caller

    def __init__(self, objective, dtype, double sign):
        self.sign, self.batch = sign, max(1, PIECE // objective.n)
        self.caller = Caller(objective, dtype, self.batch)
        self.needs_gil = self.stops_at_once = True

    cdef int evaluate(self, Strategy strategy, Py_ssize_t count, double target,
                      double deadline) except -1 nogil:
        with gil:
            return self.call_each(strategy, count, target, deadline)

    cdef int call_each(self, Strategy strategy, Py_ssize_t count, double target,
                       double deadline) except -1:
        cdef Caller caller = self.caller
        cdef Py_ssize_t first = strategy.filled, row = first
        cdef double cost, began_at, ended_at
        strategy.write(first, count, Rows(<char *>&caller.points[0, 0], sizeof(int32_t)))
        caller.load(count)
        ended_at = now()
        try:
            while row < first + count:
                caller.evaluate(row - first)
                began_at, ended_at = ended_at, now()
                if caller.has_outputs:
                    strategy.outcomes.set_outputs(row, caller.outputs or {})
                strategy.costs[row] = cost = self.sign * caller.value
                strategy.seconds[row] = ended_at - began_at
                if caller.violation:
                    strategy.violations[row] = caller.violation
                    strategy.is_constrained = True
                if caller.failure is not None:
                    strategy.outcomes.failures[row] = caller.failure
                row += 1
                if (cost <= target and not caller.violation) or ended_at >= deadline:
                    break
        except BaseException as error:
            caller.objective.blame(error, caller.point(row - first))
            raise
        finally:
            strategy.accept(row - first)
        return 0

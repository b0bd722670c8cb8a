"""Rows of chosen frequencies over a run, in bounded memory."""

cimport cython
from libc.math cimport NAN

import numpy as np

cdef double BORDER_TOLERANCE = 1e-9  # the restriction may miss the upper border by rounding


@cython.final
cdef class Recorder:
    """When it is full, it drops every other row, and goes on at half the rate."""

    def __init__(self, Py_ssize_t pairs, Py_ssize_t capacity, int64_t every, double sign):
        self.table = np.empty((min(capacity, 64), FREQUENCIES + pairs))
        self.capacity, self.every, self.stride, self.sign = capacity, every, every, sign

    def locate(self, places, first_widths):
        """Say where the frequencies are in the models that it is given from now on."""
        self.places, self.first_widths = places, first_widths

    def rows(self):
        return np.array(self.table[:self.count])

    def restore(self, rows, int64_t next):
        self.table, self.count, self.next = rows, len(rows), next

    def catch_up(self, Model model, int64_t nit, double cutoff):
        """Make the last row that of the present model."""
        if self.count == 0:
            self.add(model, nit)
        elif nit != self.table[self.count - 1, <int>ITERATION]:
            self.due = 0
            self.note(model, nit, cutoff)

    cdef int restart(self, Model model) except -1 nogil:
        self.count, self.stride = 0, self.every
        return self.add(model, 0)

    cdef int note(self, Model model, int64_t nit, double cutoff) except -1 nogil:
        """Follow an update, which selected the points up to the cost `cutoff`."""
        cdef double *latest = &self.table[self.count - 1, 0]
        # μ points have at least `cutoff` leading zeros, and fewer have more.
        cdef double relevant = self.sign * cutoff + 1
        if nit == latest[<int>ITERATION] + 1:
            latest[<int>RELEVANT] = model.n if relevant > model.n else relevant
        return self.add(model, nit) if nit >= self.due else 0

    cdef int add(self, Model model, int64_t nit) except -1 nogil:
        cdef Py_ssize_t k, i = 0
        if self.count and self.table[self.count - 1, <int>ITERATION] < self.next:
            self.count -= 1
        elif self.count == self.table.shape[0]:
            with gil:
                self.make_room()
        self.next = nit
        if self.count:
            self.next = <int64_t>self.table[self.count - 1, <int>ITERATION] + self.stride
        self.due = self.next if nit < self.next else nit + self.stride

        cdef double upper = 1 - model.margin - BORDER_TOLERANCE
        while i < model.n and model.frequency(i, 0) >= upper * self.first_widths[i]:
            i += 1
        cdef double *row = &self.table[self.count, 0]
        row[<int>ITERATION], row[<int>CRITICAL], row[<int>RELEVANT] = nit, i + 1, NAN
        row += <int>FREQUENCIES
        for k in range(self.places.shape[0]):
            row[k] = model.frequency(self.places[k, 0], self.places[k, 1]) / self.places[k, 2]
        self.count += 1
        return 0

    cdef int make_room(self) except -1:
        rows = np.asarray(self.table)
        if self.count == self.capacity:
            self.count, self.stride = (self.count + 1) // 2, 2 * self.stride
            rows[:self.count] = rows[::2]
        else:
            self.table = np.resize(rows, (min(4 * self.count, self.capacity), rows.shape[1]))
        return 0

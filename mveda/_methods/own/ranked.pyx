"""Sample a generation, rank it, and leave the update to a user's rule."""

from cpython.buffer cimport PyBUF_CONTIG_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs
from libc.stdint cimport int32_t, intptr_t, uint8_t, uintptr_t
from libc.string cimport memcpy, memset

from mveda._engine.generational cimport Generational
from mveda._engine.kernels.bindings cimport FOR_TIES, Stream, open_stream
from mveda._engine.model cimport restrict_row
from mveda._engine.rows cimport Rows, copy_bytes, copy_values, rows_of
from mveda._engine.selection cimport sort_rows
from mveda._engine.traps cimport Trap, close_trap, open_trap, take_error

import numpy as np

from mveda._engine.traps import install_relay

ctypedef void (*CompiledRule)(void **addresses, const intptr_t *shapes) noexcept nogil

cdef double MOST_EXCESS = 2  # a row whose sum is so many times off would lose its shape
# For a pair of points, the restriction would be most of an iteration. So a row that is within its
# borders, and whose sum is this near to 1, is then left as it is, as in the cGA.
cdef double ROUNDING = 1e-14

cdef object empty = np.empty, ndarray = np.ndarray, FLOAT = np.dtype(np.float64)


# What a rule is given.
cdef struct Arguments:
    double *frequencies
    Rows points
    double *costs


cdef class Ranked(Generational):
    """If the rule raises, the model stays as it was, and the generation is offered again."""

    cdef object rule, dtype, shape, unranked
    cdef Rows unranked_rows
    cdef int32_t[:, ::1] order  # and as much scratch
    cdef int32_t[::1] strays  # the rows that the restriction has to change
    cdef double[::1] lowers  # the border of each row

    # While the loop runs without Python, and the rule can too.
    cdef object arrays, binding
    cdef CompiledRule compiled
    cdef Arguments arguments
    cdef void **addresses
    cdef const intptr_t *shapes

    def __init__(self, model, key, population_size, threads, rule, dtype):
        Generational.__init__(self, model, key, population_size, population_size, threads)
        self.rule, self.dtype, self.shape = rule, dtype, (self.model.n, self.model.largest_size)
        narrow = np.uint8 if self.model.largest_size <= 256 else np.int32
        self.unranked = np.empty((population_size, model.n), narrow)
        self.unranked_rows = rows_of(self.unranked)
        self.order = np.zeros((2, population_size), np.int32)
        self.strays = np.empty(model.n, np.int32)
        self.lowers = model.margin / np.maximum(np.asarray(self.model.sizes) - 1, 1)

    cdef int enter_compiled(self) except -1:
        if not self.rule.is_native:
            return 0
        self.arrays = self.arrays or self.new_arrays()
        self.binding = self.rule.bind(self.arrays)
        if self.binding is not None:
            install_relay()
            self.arguments = arguments_in(self.arrays)
            self.addresses = <void **>rows_of(self.binding.addresses).data
            self.shapes = <intptr_t *>rows_of(self.binding.shapes).data
            self.compiled = <CompiledRule><uintptr_t>self.binding.function.address
        return 0

    cdef void leave_compiled(self) noexcept:
        self.compiled, self.binding = NULL, None

    cdef tuple new_arrays(self):
        return empty(self.shape), empty((self.size, self.model.n), self.dtype), empty(self.size)

    cdef bint update(self, double deadline) except -1 nogil:
        if self.compiled == NULL:
            self.update_in_python()
        else:
            self.update_in_compiled_code()
        self.told_count, self.is_prepared = 0, False
        return True

    cdef int update_in_python(self) except -1 with gil:
        cdef Py_buffer view
        arrays = self.new_arrays()
        self.write_arguments(arguments_in(arrays))
        matrix = self.rule.owner.update(*arrays)
        if not (type(matrix) is ndarray and matrix.dtype is FLOAT and matrix.shape == self.shape
                and matrix.flags.carray):
            matrix = self.rule.as_matrix(matrix)
        PyObject_GetBuffer(matrix, &view, PyBUF_CONTIG_RO)
        cdef Py_ssize_t broken = self.adopt(<const double *>view.buf)
        PyBuffer_Release(&view)
        if broken >= 0:
            raise self.rule.refusal(matrix, broken)
        return 0

    cdef int update_in_compiled_code(self) except -1 nogil:
        cdef Trap trap
        self.write_arguments(self.arguments)
        open_trap(&trap)
        self.compiled(self.addresses, self.shapes)
        if close_trap(&trap):
            with gil:
                raise take_error(&trap)
        cdef Py_ssize_t broken = self.adopt(self.arguments.frequencies)
        if broken >= 0:
            with gil:
                raise self.rule.refusal(self.arrays[0], broken)
        return 0

    cdef void write_arguments(self, Arguments out) noexcept nogil:
        """The padded model, and the generation with its best point first."""
        cdef Py_ssize_t n = self.model.n, width = self.model.largest_size, i, k, row
        if self.model.frequencies.shape[0] == n * width:
            self.model.read_into(out.frequencies)
        else:
            memset(out.frequencies, 0, n * width * sizeof(double))
            for i in range(n):
                memcpy(out.frequencies + i * width, &self.model.frequencies[self.model.starts[i]],
                       self.model.sizes[i] * sizeof(double))

        cdef Stream stream = open_stream(&self.key, FOR_TIES, self.nit, 0)
        sort_rows(&self.costs[0], &self.violations[0], self.size, &self.order[0, 0],
                  &self.order[1, 0], &stream)
        self.write(0, self.size, self.unranked_rows)
        for k in range(self.size):
            row = self.order[0, k]
            out.costs[k] = self.costs[row]
            if self.unranked_rows.itemsize == 1:
                copy_bytes(<uint8_t *>self.unranked_rows.data + row * n, n, n, 1, out.points)
            else:
                copy_values(<int32_t *>self.unranked_rows.data + row * n, n, out.points)
            out.points.data += n * out.points.itemsize

    cdef Py_ssize_t adopt(self, const double *matrix) noexcept nogil:
        """Make a padded matrix the model, restricted. Or return a row whose sum is far from 1."""
        cdef Py_ssize_t n = self.model.n, width = self.model.largest_size, count = 0, i, j
        cdef const int32_t *sizes = &self.model.sizes[0]
        cdef const double *lowers = &self.lowers[0]
        cdef int32_t *strays = &self.strays[0]
        cdef const double *row = matrix
        cdef double total, least, tolerance = ROUNDING if self.size <= 2 else -1
        for i in range(n):
            total = least = row[0]
            for j in range(1, sizes[i]):
                total += row[j]
                least = min(least, row[j])
            if not 1 / MOST_EXCESS < total < MOST_EXCESS:
                return i
            # A distribution that passes its upper border has a value below the lower one.
            strays[count] = i
            count += (least < lowers[i]) | (fabs(total - 1) > tolerance)
            row += width

        if self.model.frequencies.shape[0] == n * width:
            self.model.write_from(matrix)
        else:
            for i in range(n):
                memcpy(&self.model.frequencies[self.model.starts[i]], matrix + i * width,
                       sizes[i] * sizeof(double))
        for j in range(count):
            i = strays[j]
            restrict_row(&self.model.frequencies[self.model.starts[i]], sizes[i], self.model.margin)
        return -1


cdef Arguments arguments_in(tuple arrays) except *:
    return Arguments(
        <double *>rows_of(arrays[0]).data, rows_of(arrays[1]), <double *>rows_of(arrays[2]).data
    )

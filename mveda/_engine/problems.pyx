"""Objectives that run without the GIL. A point, a block and rows of bytes give the same bits."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, intptr_t, uint16_t, uintptr_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport MOST_ROWS, kernels
from mveda._engine.rows cimport array_of
from mveda._engine.sampling.block cimport column_of, has_uppers, has_wide, read_value, read_values
from mveda._engine.traps cimport Trap, close_trap, open_trap, take_error

import numpy as np

from mveda._engine.traps import install_relay

cdef enum:
    MERGED_COLUMNS = 32  # at a time, so that they stay in the fastest cache
    SUMMED_COLUMNS = 257  # at a time, so that their bytes add up within 16 bits

ctypedef double (*NativeFunction)(const int32_t *x, intptr_t n, void *data) noexcept nogil

ctypedef fused value_t:
    uint8_t
    int32_t


cdef class CostFunction:
    """Subclasses give `evaluate`, and the other two if they set `takes_blocks`.

    A call gives the value of each row of points that have been checked against the sizes.
    """

    def __call__(self, const int32_t[:, ::1] points):
        cdef double[::1] values = np.empty(len(points))
        cdef Py_ssize_t k
        with nogil:
            for k in range(points.shape[0]):
                values[k] = self.evaluate(&points[k, 0], points.shape[1])
        if self.has_raised:
            self.raise_error(None)
        return np.asarray(values)

    cdef int raise_error(self, blame) except -1:
        """Raise the first exception of `evaluate`, after `blame(error, point)` if it is given."""
        error, point = self.errors[0]
        self.errors, self.has_raised = [], False
        if blame is not None:
            blame(error, point)
        raise error

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        return NAN

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        pass

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        pass


cdef class Zeros(CostFunction):
    """The number of zeros, or of leading zeros."""

    cdef bint leading

    def __init__(self, bint leading):
        self.leading = leading
        self.takes_blocks = self.thread_safe = True

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        return kernels.count_point_zeros(x, n, self.leading)

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        cdef int32_t totals[MOST_ROWS]
        cdef uint8_t merged[MERGED_COLUMNS * MOST_ROWS]
        cdef const uint8_t *columns
        cdef uint8_t zeros[MOST_ROWS]
        cdef int32_t start = 0, count
        cdef int row, rows = block.rows
        cdef bint leading = self.leading
        for row in range(rows):
            totals[row] = 0
        while start < block.n:
            count, columns = min(255, block.n - start), column_of(block, start)
            if has_wide(block):
                count, columns = min(MERGED_COLUMNS, count), merged
                merge_bytes(block[0], start, count, merged)
            if leading:
                kernels.count_leading_zeros(columns, count, rows, zeros)
            else:
                kernels.count_zeros(columns, count, rows, zeros)
            for row in range(rows):
                totals[row] += zeros[row] * ((totals[row] == start) | (not leading))
            start += count
        for row in range(rows):
            values[row] = totals[row]

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        kernels.count_row_zeros(points, n, stride, count, self.leading, values)


cdef void merge_bytes(Block block, Py_ssize_t start, int count, uint8_t *merged) noexcept nogil:
    """Write a column for each of `count` variables that is 0 just where the variable is."""
    cdef const uint8_t *column
    cdef Py_ssize_t i, upper
    cdef int row
    memcpy(merged, column_of(&block, start), count * block.rows)
    for i in range(start, start + count):
        for upper in range(block.uppers[i], block.uppers[i + 1]):
            column = column_of(&block, upper)
            for row in range(block.rows):
                merged[row] |= column[row]
        merged += block.rows


cdef class Jump(Zeros):
    """The number of zeros plus k, except in a gap before the optimum, where it leads away."""

    cdef int32_t k

    def __init__(self, k):
        Zeros.__init__(self, leading=False)
        self.k = k

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        return jump(<int32_t>Zeros.evaluate(self, x, n), n, self.k)

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        cdef int32_t n = block.n, k = self.k
        cdef int row
        Zeros.evaluate_block(self, block, values)
        for row in range(block.rows):
            values[row] = jump(<int32_t>values[row], n, k)

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        cdef int row
        Zeros.evaluate_rows(self, points, n, stride, count, values)
        for row in range(count):
            values[row] = jump(<int32_t>values[row], n, self.k)


cdef inline int32_t jump(int32_t zeros, int32_t n, int32_t k) noexcept nogil:
    return k + zeros if (zeros <= n - k) | (zeros == n) else n - zeros


cdef class DeceptiveBlocks(Zeros):
    """Of an even number of variables: the zeros in leading pairs, plus 1 if the next has none."""

    def __init__(self):
        Zeros.__init__(self, leading=True)

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        cdef int32_t zeros = <int32_t>Zeros.evaluate(self, x, n)
        return n if zeros == n else deceptive(zeros, x[zeros | 1])

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        cdef int32_t zeros
        cdef int row
        Zeros.evaluate_block(self, block, values)
        for row in range(block.rows):
            zeros = <int32_t>values[row]
            if zeros < block.n:
                values[row] = deceptive(zeros, read_value(block, zeros | 1, row))

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        cdef int32_t zeros
        cdef int row
        Zeros.evaluate_rows(self, points, n, stride, count, values)
        for row in range(count):
            zeros = <int32_t>values[row]
            if zeros < n:
                values[row] = deceptive(zeros, points[row * stride + (zeros | 1)])


cdef inline int32_t deceptive(int32_t zeros, int32_t second) noexcept nogil:
    """From the leading zeros, and the second value of the first pair that is not all zeros."""
    return (zeros & ~1) + ((zeros & 1 == 0) & (second != 0))


cdef class Sum(CostFunction):
    """The sum of the values. It is below the sum of the sizes, and so fits 32 bits."""

    def __init__(self):
        self.takes_blocks = self.thread_safe = True

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        cdef int32_t total = 0
        cdef Py_ssize_t i
        for i in range(n):
            total += x[i]
        return total

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        cdef uint16_t sums[MOST_ROWS]
        cdef const uint8_t *column
        cdef Py_ssize_t start = 0, stop, i, upper
        cdef int row, rows = block.rows
        cdef double weight
        for row in range(rows):
            values[row] = 0
        while start < block.n:
            stop = min(start + SUMMED_COLUMNS, block.n)
            for row in range(rows):
                sums[row] = 0
            for i in range(start, stop):
                column = column_of(block, i)
                for row in range(rows):
                    sums[row] += column[row]
            for row in range(rows):
                values[row] += sums[row]
            start = stop
        for i in range(block.n if has_wide(block) else 0):
            weight = 1
            for upper in range(block.uppers[i], block.uppers[i + 1]):
                column, weight = column_of(block, upper), 256 * weight
                for row in range(rows):
                    values[row] += weight * column[row]

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        cdef int32_t total
        cdef Py_ssize_t row, i
        for row in range(count):
            total = 0
            for i in range(n):
                total += points[row * stride + i]
            values[row] = total


cdef class Pairwise(CostFunction):
    """A constant plus tables over pairs of variables.

    Term k adds costs[starts[k] + strides[k] * x[firsts[k]] + x[seconds[k]]]. A table over one
    variable has stride 0.
    """

    cdef double constant
    cdef const int32_t[::1] firsts, seconds
    cdef const int64_t[::1] strides, starts
    cdef const double[::1] costs

    def __init__(self, constant, firsts, seconds, strides, starts, costs):
        self.constant, self.costs = constant, np.asarray(costs, np.float64)
        self.firsts, self.seconds = np.array(firsts, np.int32), np.array(seconds, np.int32)
        self.strides, self.starts = np.array(strides, np.int64), np.array(starts, np.int64)
        self.takes_blocks = self.thread_safe = True
        self.seconds_per_point = 5e-10 * len(starts)

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        cdef double total = self.constant
        cdef Py_ssize_t k
        for k in range(self.starts.shape[0]):
            total += self.costs[
                self.starts[k] + self.strides[k] * x[self.firsts[k]] + x[self.seconds[k]]
            ]
        return total

    cdef void evaluate_block(self, const Block *block, double *values) noexcept nogil:
        cdef int32_t first[MOST_ROWS]
        cdef int32_t second[MOST_ROWS]
        cdef const double *table
        cdef Py_ssize_t k, i, j
        for k in range(block.rows):
            values[k] = self.constant
        for k in range(self.starts.shape[0]):
            i, j, table = self.firsts[k], self.seconds[k], &self.costs[self.starts[k]]
            if has_uppers(block, i) or has_uppers(block, j):
                read_values(block, i, first)
                read_values(block, j, second)
                add_table(table, self.strides[k], &first[0], &second[0], block.rows, values)
            else:
                add_table(table, self.strides[k], column_of(block, i), column_of(block, j),
                          block.rows, values)

    cdef void evaluate_rows(self, const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, int count,
                            double *values) noexcept nogil:
        cdef const uint8_t *first
        cdef const uint8_t *second
        cdef const double *table
        cdef Py_ssize_t k, row, width
        cdef double total, other
        if count == 2:  # the cGA's pair, whose sums stay in registers
            total = other = self.constant
            for k in range(self.starts.shape[0]):
                first, second = points + self.firsts[k], points + self.seconds[k]
                table, width = &self.costs[self.starts[k]], self.strides[k]
                total += table[width * first[0] + second[0]]
                other += table[width * first[stride] + second[stride]]
            values[0], values[1] = total, other
            return
        for row in range(count):
            values[row] = self.constant
        # Term by term, so that no sum waits for its own last addition.
        for k in range(self.starts.shape[0]):
            first, second = points + self.firsts[k], points + self.seconds[k]
            table, width = &self.costs[self.starts[k]], self.strides[k]
            for row in range(count):
                values[row] += table[width * first[row * stride] + second[row * stride]]


cdef inline void add_table(const double *table, int64_t stride, value_t *first, value_t *second,
                           int rows, double *values) noexcept nogil:
    cdef int row
    for row in range(rows):
        values[row] += table[stride * first[row] + second[row]]


cdef class Native(CostFunction):
    """A user's compiled function. Its owner keeps the function and the data alive."""

    cdef NativeFunction function
    cdef void *data

    def __init__(self, uintptr_t function, uintptr_t data, bint thread_safe):
        self.function = <NativeFunction>function
        self.data = <void *>data
        self.thread_safe = thread_safe

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        return self.function(x, n, self.data)


cdef class Trapped(Native):
    """The same for a function that may raise. Make one for each run."""

    def __init__(self, function, data, thread_safe):
        Native.__init__(self, function, data, thread_safe)
        self.errors = []
        install_relay()

    cdef double evaluate(self, const int32_t *x, Py_ssize_t n) noexcept nogil:
        cdef Trap trap
        if self.has_raised:
            return NAN
        open_trap(&trap)
        cdef double value = self.function(x, n, self.data)
        if close_trap(&trap):
            self.keep_error(&trap, x, n)
            return NAN
        return value

    cdef void keep_error(self, Trap *trap, const int32_t *x, Py_ssize_t n) noexcept with gil:
        self.errors.append((take_error(trap), array_of(x, n)))
        self.has_raised = True

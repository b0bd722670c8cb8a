"""Writing points out, one per row, in the integer type that a caller wants."""

from cpython.buffer cimport PyBUF_CONTIG, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t

from mveda._engine.sampling.block cimport column_of, has_wide, has_uppers, read_value
from mveda._engine.kernels.bindings cimport kernels

import numpy as np

ctypedef fused index_t:
    uint8_t
    uint16_t
    int32_t
    int64_t

cdef enum:
    STRIP = 256  # variables transposed at a time, for 64 rows: 16 kB, which the fastest cache holds
    FEW_ROWS = 6  # below this, picking values one by one beats transposing 64 rows


cdef Rows rows_of(array) except *:
    """The memory of a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_CONTIG)
    cdef Rows rows = Rows(<char *>view.buf, view.itemsize)
    PyBuffer_Release(&view)
    return rows


cdef object array_of(const int32_t *point, Py_ssize_t n):
    return np.frombuffer(bytearray((<const char *>point)[:n * sizeof(int32_t)]), np.int32)


cdef void copy_values(const int32_t *values, Py_ssize_t count, Rows out) noexcept nogil:
    if out.itemsize == 1:
        convert(values, count, <uint8_t *>out.data)
    elif out.itemsize == 2:
        convert(values, count, <uint16_t *>out.data)
    elif out.itemsize == 4:
        convert(values, count, <int32_t *>out.data)
    else:
        convert(values, count, <int64_t *>out.data)


cdef inline void convert(const int32_t *values, Py_ssize_t count, index_t *out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = <index_t>values[k]


cdef void copy_bytes(const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t count,
                     Rows out) noexcept nogil:
    """Write `count` points of n bytes, which lie `stride` bytes apart."""
    if out.itemsize == 1:
        widen(points, n, stride, count, <uint8_t *>out.data)
    elif out.itemsize == 2:
        widen(points, n, stride, count, <uint16_t *>out.data)
    elif out.itemsize == 4:
        widen(points, n, stride, count, <int32_t *>out.data)
    else:
        widen(points, n, stride, count, <int64_t *>out.data)


cdef inline void widen(const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t count,
                       index_t *out) noexcept nogil:
    cdef Py_ssize_t row, i
    for row in range(count):
        for i in range(n):
            out[row * n + i] = points[row * stride + i]


cdef void copy_block(const Block *block, int first, int count, Rows out) noexcept nogil:
    """Write `count` of a block's points, from its row `first` on."""
    if out.itemsize == 1:
        unpack(block, first, first + count, <uint8_t *>out.data)
    elif out.itemsize == 2:
        unpack(block, first, first + count, <uint16_t *>out.data)
    elif out.itemsize == 4:
        unpack(block, first, first + count, <int32_t *>out.data)
    else:
        unpack(block, first, first + count, <int64_t *>out.data)


cdef void unpack(const Block *block, int first, int stop, index_t *out) noexcept nogil:
    cdef Py_ssize_t i, n = block.n
    cdef int row = first, end
    cdef bint few = stop - first < FEW_ROWS
    while row < stop and not few:
        end = min(stop, row - row % 64 + 64)
        transpose_low_bytes(block, row, end, out + (row - first) * n)
        row = end
    if few or has_wide(block):
        for i in range(n):
            if few or has_uppers(block, i):
                for row in range(first, stop):
                    out[(row - first) * n + i] = <index_t>read_value(block, i, row)


cdef void transpose_low_bytes(const Block *block, int first, int stop, index_t *out) noexcept nogil:
    """Write rows that lie within one run of 64."""
    cdef uint8_t strip[64][STRIP]
    cdef Py_ssize_t start = 0, width, i, n = block.n
    cdef int row, base = first - first % 64
    cdef index_t *point
    while start < n:
        width = min(STRIP, n - start)
        for i in range(0, width, 16):
            kernels.transpose(column_of(block, start + i) + base, block.rows, &strip[0][i], STRIP)
        for row in range(first, stop):
            point = out + (row - first) * n + start
            for i in range(width):
                point[i] = strip[row - base][i]
        start += width

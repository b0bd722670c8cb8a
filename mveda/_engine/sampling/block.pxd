# A block holds the points of up to 256 individuals, one column of bytes per variable. With a
# variable's values side by side, a vector instruction works on many individuals at once, and each
# variable can have the sampling method that suits it.
#
# Column i holds the low bytes of variable i. A variable with more than 256 values has its higher
# bytes in columns uppers[i] to uppers[i + 1] - 1.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset


cdef struct Block:
    uint8_t *data
    const int64_t *uppers
    Py_ssize_t n
    int rows


cdef inline uint8_t *column_of(const Block *block, Py_ssize_t column) noexcept nogil:
    return block.data + column * block.rows


cdef inline bint has_uppers(const Block *block, Py_ssize_t i) noexcept nogil:
    return block.uppers[i + 1] > block.uppers[i]


cdef inline bint has_wide(const Block *block) noexcept nogil:
    return block.uppers[block.n] > block.n


cdef inline int32_t read_value(const Block *block, Py_ssize_t i, int row) noexcept nogil:
    cdef int32_t value = column_of(block, i)[row]
    cdef int64_t upper
    for upper in range(block.uppers[i], block.uppers[i + 1]):
        value |= column_of(block, upper)[row] << 8 * (upper - block.uppers[i] + 1)
    return value


cdef inline void read_values(const Block *block, Py_ssize_t i, int32_t *values) noexcept nogil:
    cdef const uint8_t *column = column_of(block, i)
    cdef int row, rows = block.rows, shift = 0
    cdef int64_t upper
    for row in range(rows):
        values[row] = column[row]
    for upper in range(block.uppers[i], block.uppers[i + 1]):
        column = column_of(block, upper)
        shift += 8
        for row in range(rows):
            values[row] |= column[row] << shift


cdef inline void write_values(const Block *block, Py_ssize_t i,
                              const int32_t *values) noexcept nogil:
    cdef uint8_t *column = column_of(block, i)
    cdef int row, rows = block.rows, shift = 0
    cdef int64_t upper
    for row in range(rows):
        column[row] = <uint8_t>values[row]
    for upper in range(block.uppers[i], block.uppers[i + 1]):
        column = column_of(block, upper)
        shift += 8
        for row in range(rows):
            column[row] = <uint8_t>(values[row] >> shift)


cdef inline void write_value(const Block *block, Py_ssize_t i, int row,
                             int32_t value) noexcept nogil:
    cdef int64_t upper, first = block.uppers[i], stop = block.uppers[i + 1]
    column_of(block, i)[row] = <uint8_t>value
    for upper in range(first, stop):
        value >>= 8
        column_of(block, upper)[row] = <uint8_t>value


cdef inline void fill_values(const Block *block, Py_ssize_t i, int32_t value) noexcept nogil:
    cdef int64_t upper
    memset(column_of(block, i), <uint8_t>value, block.rows)
    for upper in range(block.uppers[i], block.uppers[i + 1]):
        value >>= 8
        memset(column_of(block, upper), <uint8_t>value, block.rows)

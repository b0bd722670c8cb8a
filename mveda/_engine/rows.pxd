from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t

from mveda._engine.sampling.block cimport Block


# Points as callers want them: one after another, in integers of 1, 2, 4 or 8 bytes.
cdef struct Rows:
    char *data
    int itemsize


cdef Rows rows_of(array) except *
cdef object array_of(const int32_t *point, Py_ssize_t n)
cdef void copy_values(const int32_t *values, Py_ssize_t count, Rows out) noexcept nogil
cdef void copy_bytes(const uint8_t *points, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t count,
                     Rows out) noexcept nogil
cdef void copy_block(const Block *block, int first, int count, Rows out) noexcept nogil


cdef inline void store_value(Rows rows, Py_ssize_t index, uint32_t value) noexcept nogil:
    if rows.itemsize == 1:
        (<uint8_t *>rows.data)[index] = <uint8_t>value
    elif rows.itemsize == 2:
        (<uint16_t *>rows.data)[index] = <uint16_t>value
    elif rows.itemsize == 4:
        (<uint32_t *>rows.data)[index] = value
    else:
        (<uint64_t *>rows.data)[index] = value

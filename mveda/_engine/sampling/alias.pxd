# Walker's alias method, in integers. A distribution's weights sum to 2^62 and fill 2^bits cells
# of equal capacity. A cell gives its own index below its cut, and its alias from there on.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef struct Alias:
    int64_t *cuts
    int32_t *aliases
    int bits


cdef void build_alias(Alias table, const double *row, int32_t size, int32_t without, double total,
                      int32_t *stack) noexcept nogil
cdef void pack_alias(Alias table, uint8_t *packed) noexcept nogil
cdef void pack_wide(Alias table, uint32_t *packed) noexcept nogil
cdef void draw_wide(Alias table, const uint32_t *packed, const uint64_t *words, int count,
                    int32_t *values) noexcept nogil
cdef int32_t settle_tie(Alias table, uint8_t high, uint64_t word) noexcept nogil


cdef inline int32_t draw_alias(Alias table, uint64_t word) noexcept nogil:
    cdef int32_t cell = <int32_t>(word & ((1 << table.bits) - 1)), alias = table.aliases[cell]
    return alias + (cell - alias) * (<int64_t>(word >> (table.bits + 2)) < table.cuts[cell])


cdef inline int bits_for(int64_t size) noexcept nogil:
    cdef int bits = 0
    while (<int64_t>1 << bits) < size:
        bits += 1
    return bits

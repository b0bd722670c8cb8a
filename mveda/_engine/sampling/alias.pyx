"""Alias tables: exact, and a value of frequency 0 has no part in any cell."""

from mveda._engine.kernels.bindings cimport PREFETCH, RARELY

cdef int64_t WHOLE = <int64_t>1 << 62
# The kernels compare the first 16 - bits of a cut's 62 - bits. This many are left.
cdef int UNSEEN_BITS = 46


cdef void build_alias(Alias table, const double *row, int32_t size, int32_t without, double total,
                      int32_t *stack) noexcept nogil:
    """Fill a table for the frequencies in `row` but the value `without`, which sum to `total`."""
    cdef int32_t cells = 1 << table.bits, cell, heaviest = 0
    cdef int64_t *cuts = table.cuts
    cdef int64_t missing = WHOLE, most = 0, capacity = WHOLE >> table.bits
    cdef double scale = WHOLE / total
    for cell in range(cells):
        cuts[cell] = <int64_t>(row[cell] * scale) if cell < size and cell != without else 0
        missing -= cuts[cell]
        heaviest = cell if cuts[cell] > most else heaviest
        most = max(most, cuts[cell])
    cuts[heaviest] += missing

    # Vose's pairing. Light cells stack up from the front, and the others from the back.
    cdef int32_t light = 0, heavy = cells, donor
    cdef bint is_light
    for cell in range(cells):
        is_light = cuts[cell] < capacity
        stack[light] = stack[heavy - 1] = cell
        light += is_light
        heavy -= not is_light
    while light:
        cell, donor = stack[light - 1], stack[heavy]
        table.aliases[cell] = donor
        cuts[donor] -= capacity - cuts[cell]
        is_light = cuts[donor] < capacity
        stack[light - 1] = donor
        light -= not is_light
        heavy += is_light
    for heavy in range(heavy, cells):
        cuts[stack[heavy]] = 0
        table.aliases[stack[heavy]] = stack[heavy]


cdef void pack_alias(Alias table, uint8_t *packed) noexcept nogil:
    """Write a table of up to 256 cells in the bytes that the kernel `look_up` reads."""
    cdef int cells = 1 << table.bits, cell, leading
    for cell in range(cells):
        leading = <int>(table.cuts[cell] >> UNSEEN_BITS)
        # Flipping the top bit makes the kernel's signed order the unsigned one.
        packed[cell] = <uint8_t>((((leading >> 8 << table.bits) ^ 128) & -cells) | cell)
        packed[cells + cell] = <uint8_t>(leading ^ 128)
        packed[2 * cells + cell] = <uint8_t>table.aliases[cell]


cdef int32_t settle_tie(Alias table, uint8_t high, uint64_t word) noexcept nogil:
    """Finish, with further random bits, a comparison that `look_up` left undecided."""
    cdef int32_t cell = high & ((1 << table.bits) - 1)
    cdef uint64_t unseen = (<uint64_t>1 << UNSEEN_BITS) - 1
    return cell if word & unseen < <uint64_t>table.cuts[cell] & unseen else table.aliases[cell]


cdef void pack_wide(Alias table, uint32_t *packed) noexcept nogil:
    """Write each cell in a third of its size: the leading bits of its cut, above its alias."""
    cdef int32_t cell
    cdef int bits = table.bits
    for cell in range(1 << bits):
        packed[cell] = <uint32_t>(table.cuts[cell] >> 30 << bits) | table.aliases[cell]


cdef void draw_wide(Alias table, const uint32_t *packed, const uint64_t *words, int count,
                    int32_t *values) noexcept nogil:
    """`draw_alias` for each word. Only a tie with a cut's leading bits reads the whole table."""
    cdef uint32_t last = (1 << table.bits) - 1, cell, entry, leading
    cdef size_t next_table = <size_t>(packed + last + 1), pace = min(4 * (last + 1) // count, 64)
    cdef uint64_t word
    cdef int k
    for k in range(count):
        # The next variable's table follows this one, and is far from the core.
        PREFETCH(<void *>(next_table + k * pace))
        word = words[k]
        cell, leading = word & last, word >> 32
        entry = packed[cell]
        values[k] = (cell if leading < entry else entry) & last
        if RARELY(leading ^ entry <= last):
            values[k] = draw_alias(table, word)

"""Drawing a block of points, each variable by the method that suits its frequencies.

narrow   up to 256 values: an alias table in bytes, on 16 random bits a value, in vectors
wide     more values: an alias table, on 64 random bits a value
settled  nearly converged: fill in the mode, then draw only the exceptions to it
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc

from mveda._engine.sampling.alias cimport Alias, build_alias, draw_alias, pack_alias, settle_tie
from mveda._engine.sampling.block cimport column_of, read_value, write_values
from mveda._engine.kernels.bindings cimport (
    FOR_EXCEPTIONS,
    FOR_VALUES,
    MOST_ROWS,
    SKIP,
    TABLE_PADDING,
    Lanes,
    Stream,
    kernels,
    lowest_bit,
    next_word,
    open_stream,
    seed_lanes,
)

import numpy as np

cdef enum:
    MOST_MASKS = 4  # of 64 bits, with a bit for each row of a block
    NOISE_COLUMNS = 16  # columns' worth of random bytes made at a time, at most 64 words each
    TOGETHER = 4  # columns counted at once, so that no counter waits for its own last increment

# Up to this rate of exceptions, drawing them alone is the faster method.
cdef double RARE = 1.0 / 32
# Far below the resolution of any draw. Scaling up less than this could overflow.
cdef double NEGLIGIBLE = 1e-30


cdef class Sampler:
    """The tables for drawing blocks of `rows` points. Call `prepare` when the model has changed."""

    def __init__(self, Model model, int rows):
        self.model = model
        self.rows = rows
        sizes = np.asarray(model.sizes)
        bits = np.frexp(sizes - 1)[1].astype(np.int64)
        cells = 1 << bits
        self.bits = bits.astype(np.uint8)
        self.first_cells = np.cumsum(cells) - cells
        self.uppers = np.cumsum(np.append(model.n, np.maximum(bits - 1, 0) // 8))
        self.cuts = np.empty(cells.sum(), np.int64)
        self.aliases = np.empty(cells.sum(), np.int32)
        self.stack = np.empty(cells.max(), np.int32)
        self.packed = np.zeros(3 * cells[cells <= 256].sum() + TABLE_PADDING, np.uint8)
        self.wide = np.empty(model.n, np.int32)
        self.settled = Settled(model.n)
        self.narrow = <Narrow *>PyMem_Malloc(model.n * sizeof(Narrow))
        if self.narrow == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.narrow)

    cdef void prepare(self) noexcept nogil:
        cdef uint8_t *packed = &self.packed[0]
        cdef const double *row
        cdef int32_t i, size, mode
        cdef double rest, total
        cdef Alias table
        self.narrow_count = self.wide_count = 0
        self.settled.clear()
        for i in range(self.model.n):
            row = &self.model.frequencies[self.model.starts[i]]
            size = self.model.sizes[i]
            table = table_of(self, i)
            mode = find_mode(row, size, &rest)
            total = rest + row[mode]
            if rest <= RARE:
                if rest < NEGLIGIBLE:
                    rest = 0
                else:
                    build_alias(table, row, size, mode, rest, &self.stack[0])
                self.settled.add(i, mode, table, rest / total)
                continue
            build_alias(table, row, size, -1, total, &self.stack[0])
            if size <= 256:
                pack_alias(table, packed)
                self.narrow[self.narrow_count] = Narrow(packed, i, 1 << table.bits)
                self.narrow_count += 1
                packed += 3 << table.bits
            else:
                self.wide[self.wide_count] = i
                self.wide_count += 1
        self.settled.prepare(self.rows)
        self.seconds_per_point = 1.5e-10 * (
            self.narrow_count + 10 * self.wide_count + 0.4 * self.settled.count
        )

    cdef void draw_block(self, const Block *block, uint64_t draw, int64_t index) noexcept nogil:
        """Fill `block` with the points that belong to this address."""
        cdef Stream stream = open_stream(&self.key, FOR_EXCEPTIONS, draw, index)
        self.draw_unsettled(block, draw, index)
        if self.settled.count:
            self.settled.draw(block, &stream)

    cdef void draw_unsettled(self, const Block *block, uint64_t draw, int64_t index) noexcept nogil:
        cdef Stream stream = open_stream(&self.key, FOR_VALUES, draw, index)
        cdef Lanes lanes
        cdef uint64_t words[NOISE_COLUMNS * 64 + 8]
        cdef uint64_t *aligned = words + -<size_t>&words[0] % 64 // 8
        cdef uint64_t ties[MOST_MASKS]
        cdef int32_t values[MOST_ROWS]
        cdef int row, rows = block.rows
        cdef Py_ssize_t k, count, left = self.narrow_count
        cdef const Narrow *narrow = self.narrow
        cdef uint8_t *data = block.data
        cdef const uint8_t *noise
        cdef uint8_t *column
        cdef Alias table
        seed_lanes(&lanes, &stream)
        while left:
            count = min(NOISE_COLUMNS, left)
            kernels.fill_random(&lanes, aligned, count * rows // 32)
            noise = <uint8_t *>aligned
            for _ in range(count):
                column = data + <Py_ssize_t>narrow.variable * rows
                if kernels.look_up(narrow.packed, narrow.cells, noise, rows, column, ties):
                    table = table_of(self, narrow.variable)
                    settle_ties(table, ties, noise, rows, column, &stream)
                narrow += 1
                noise += 2 * rows
            left -= count
        for k in range(self.wide_count):
            table = table_of(self, self.wide[k])
            kernels.fill_random(&lanes, aligned, rows // 8)
            for row in range(rows):
                values[row] = draw_alias(table, aligned[row])
            write_values(block, self.wide[k], values)

    cdef void count_block(self, const Block *block, uint64_t draw, int64_t index, bint is_drawn,
                          const uint8_t *flags, uint32_t *counts, uint8_t *marks) noexcept nogil:
        """Add the values of the flagged rows to `counts`, which is laid out like the model."""
        cdef uint8_t picked[MOST_ROWS]
        cdef uint8_t skips[MOST_ROWS]
        cdef int picks = 0, row, size
        for row in range(block.rows):
            picked[picks] = row
            picks += flags[row]
        for row in range(block.rows):
            skips[row] = 0 if flags[row] else SKIP
        if picks == 0:
            return
        if not is_drawn:
            self.draw_unsettled(block, draw, index)

        cdef const int64_t *starts = &self.model.starts[0]
        cdef Py_ssize_t k, i
        cdef const uint8_t *columns[TOGETHER]
        cdef uint32_t *rows_of_counts[TOGETHER]
        cdef int waiting = 0
        for k in range(self.narrow_count):
            i = self.narrow[k].variable
            size = self.model.sizes[i]
            # Vectors pay for each value and row, and the other way for each picked row.
            if size <= 16 and size * (block.rows + 256) <= 256 * picks:
                kernels.count_values(column_of(block, i), skips, block.rows, size,
                                     counts + starts[i])
                continue
            columns[waiting], rows_of_counts[waiting] = column_of(block, i), counts + starts[i]
            waiting += 1
            if waiting == TOGETHER:
                count_by_row(columns, rows_of_counts, TOGETHER, picked, picks)
                waiting = 0
        count_by_row(columns, rows_of_counts, waiting, picked, picks)
        for k in range(self.wide_count):
            i = self.wide[k]
            for row in range(picks):
                counts[starts[i] + read_value(block, i, picked[row])] += 1

        cdef Stream stream = open_stream(&self.key, FOR_EXCEPTIONS, draw, index)
        if self.settled.count:
            self.settled.add_counts(block.rows, &stream, flags, picks, starts, counts, marks)


cdef inline Alias table_of(Sampler sampler, Py_ssize_t i) noexcept nogil:
    cdef int64_t first = sampler.first_cells[i]
    return Alias(&sampler.cuts[first], &sampler.aliases[first], sampler.bits[i])


cdef inline int32_t find_mode(const double *row, int32_t size, double *rest) noexcept nogil:
    """The most frequent value. The others' sum goes to `rest`, exact also when it is tiny."""
    cdef int32_t value, mode = 0
    cdef double most = row[0], others = 0
    for value in range(1, size):
        others += min(most, row[value])
        mode = value if row[value] > most else mode
        most = max(most, row[value])
    rest[0] = others
    return mode


cdef void settle_ties(Alias table, uint64_t *ties, const uint8_t *noise, int rows,
                      uint8_t *column, Stream *stream) noexcept nogil:
    cdef int word, row
    for word in range(rows // 64):
        while ties[word]:
            row = 64 * word + lowest_bit(ties[word])
            column[row] = settle_tie(table, noise[row], next_word(stream))
            ties[word] &= ties[word] - 1


cdef inline void count_by_row(const uint8_t **columns, uint32_t **counts, int width,
                              const uint8_t *picked, int picks) noexcept nogil:
    cdef int k, column
    cdef size_t row
    for k in range(picks):
        row = picked[k]
        for column in range(width):
            counts[column][columns[column][row]] += 1

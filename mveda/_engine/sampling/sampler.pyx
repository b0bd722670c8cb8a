"""Drawing a block of points, each variable by the method that suits its frequencies.

searched  a small population: a binary search of the running sums, in vectors up to 256 values
binary    two values: a comparison with one cut, on 10 random bits a value, in vectors
narrow    up to 256 values: an alias table in bytes, on 16 random bits a value, in vectors
wide      more values: an alias table, on 64 random bits a value
settled   nearly converged: fill in the mode, then draw only the exceptions to it
"""

from libc.string cimport memset

from mveda._engine.kernels.bindings cimport (
    FEW_VALUES,
    FOR_EXCEPTIONS,
    FOR_VALUES,
    MOST_CELLS,
    MOST_ROWS,
    PREFETCH,
    SKIP,
    TABLE_PADDING,
    allocate,
    kernels,
    lowest_bit,
    next_unit,
    next_word,
    open_stream,
    seed_lanes,
)
from mveda._engine.sampling.alias cimport (
    Alias,
    bits_for,
    build_alias,
    draw_wide,
    pack_alias,
    pack_wide,
    settle_tie,
)
from mveda._engine.sampling.block cimport column_of, read_value, write_values
from mveda._engine.sampling.draw cimport STREAM_VERSION
from mveda._engine.sampling.sums cimport pack_sums, search_exactly, search_wide, sum_up

cdef enum:
    MOST_MASKS = 4  # of 64 bits, with a bit for each row of a block
    NOISE_COLUMNS = 16  # columns' worth of random bytes made at a time, at most 64 words each
    TOGETHER = 4  # columns counted at once, so that no counter waits for its own last increment

# Up to this rate of exceptions, drawing them alone is the faster method.
cdef double RARE = 1.0 / 32
# Far below the resolution of any draw. Scaling up less than this could overflow.
cdef double NEGLIGIBLE = 1e-30


cdef class Sampler:
    """The tables for drawing `size` points in blocks of `rows`. After `prepare`, draws follow the
    model as it was then."""

    def __init__(self, Model model, int rows, Py_ssize_t size):
        self.model = model
        self.rows, self.size = rows, size
        self.stream_version = STREAM_VERSION
        self.settled = Settled(model.n)
        self.memory = memory = []
        cdef Py_ssize_t n = model.n, cells = 0, narrow_cells = 0, i
        self.narrow = <Narrow *>allocate(memory, n * sizeof(Narrow))
        self.binary = <Binary *>allocate(memory, n * sizeof(Binary))
        self.wide = <int32_t *>allocate(memory, n * sizeof(int32_t))
        self.bits = <uint8_t *>allocate(memory, n)
        self.first_cells = <int64_t *>allocate(memory, n * sizeof(int64_t))
        self.uppers = <int64_t *>allocate(memory, (n + 1) * sizeof(int64_t))
        self.uppers[0] = n
        for i in range(n):
            self.bits[i], self.first_cells[i] = bits_for(model.sizes[i]), cells
            self.uppers[i + 1] = self.uppers[i] + max(self.bits[i] - 1, 0) // 8
            cells += 1 << self.bits[i]
            if model.sizes[i] <= MOST_CELLS:
                narrow_cells += 1 << self.bits[i]

        self.cuts = <int64_t *>allocate(memory, cells * sizeof(int64_t))
        self.aliases = <int32_t *>allocate(memory, cells * sizeof(int32_t))
        self.stack = <int32_t *>allocate(memory, sizeof(int32_t) << bits_for(model.largest_size))
        self.packed = <uint8_t *>allocate(memory, 3 * narrow_cells + TABLE_PADDING)
        memset(self.packed, 0, 3 * narrow_cells + TABLE_PADDING)
        if narrow_cells < cells:
            self.packed_wide = <uint32_t *>allocate(memory, cells * sizeof(uint32_t))
        if size <= SMALL_POPULATION:
            self.sums = <double *>allocate(memory, cells * sizeof(double))

    cdef void prepare(self) noexcept nogil:
        self.narrow_count = self.binary_count = self.wide_count = 0
        self.settled.clear()
        self.is_small = self.size <= SMALL_POPULATION and self.stream_version > 1
        if self.is_small:
            self.prepare_searches()
        else:
            self.prepare_tables()
        self.settled.prepare(self.rows)
        # Measured roughly. It decides only the threads and pauses, and no result.
        self.seconds_per_point = 1.5e-10 * (
            self.narrow_count + 0.6 * self.binary_count + 10 * self.wide_count
            + 0.4 * self.settled.count
        )

    cdef void prepare_tables(self) noexcept nogil:
        cdef const double *row
        cdef uint8_t *packed = self.packed
        cdef int32_t i, size, mode
        cdef double rest, total
        cdef Alias table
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
                    build_alias(table, row, size, mode, rest, self.stack)
                self.settled.add(i, mode, table, rest / total)
                continue
            if size == 2 and self.stream_version > 1:
                self.binary[self.binary_count] = binary_with_cut(i, row[0] / total)
                self.binary_count += 1
                continue
            build_alias(table, row, size, -1, total, self.stack)
            if size <= MOST_CELLS:
                pack_alias(table, packed)
                self.narrow[self.narrow_count] = Narrow(packed, i, size, table.bits)
                self.narrow_count += 1
                packed += 3 << table.bits
            else:
                pack_wide(table, &self.packed_wide[self.first_cells[i]])
                self.wide[self.wide_count] = i
                self.wide_count += 1

    cdef void prepare_searches(self) noexcept nogil:
        # Local copies, which the compiler need not read again after each byte written.
        cdef const double *row = &self.model.frequencies[0]
        cdef const int32_t *sizes = &self.model.sizes[0]
        cdef const uint8_t *bits = self.bits
        cdef const int64_t *first_cells = self.first_cells
        cdef double *sums = self.sums
        cdef uint8_t *packed = self.packed
        cdef Narrow *narrow = self.narrow
        cdef Py_ssize_t i, k, count = 0
        for i in range(self.model.n):
            sum_up(row, sizes[i], 1 << bits[i], sums + first_cells[i])
            if sizes[i] <= MOST_CELLS:
                narrow[count] = Narrow(packed, i, sizes[i], bits[i])
                count += 1
                packed += 2 << bits[i]
            else:
                self.wide[i - count] = i
            row += sizes[i]
        # Apart, since vectors must wait to read what was just written number by number.
        for k in range(count):
            pack_sums(sums + first_cells[narrow[k].variable], 1 << narrow[k].bits, narrow[k].packed)
        self.narrow_count, self.wide_count = count, self.model.n - count

    cdef void draw_block(self, const Block *block, uint64_t draw, int64_t index,
                         uint64_t *planes) noexcept nogil:
        """Fill `block` with the points that belong to this address.

        Unless NULL, `planes` gets the binary variables' columns in bits, end to end.
        """
        cdef Stream stream
        self.draw_unsettled(block, draw, index, planes)
        if self.settled.count:
            stream = open_stream(&self.key, FOR_EXCEPTIONS, draw, index)
            self.settled.draw(block, &stream)

    cdef void draw_unsettled(self, const Block *block, uint64_t draw, int64_t index,
                             uint64_t *planes) noexcept nogil:
        cdef Stream stream = open_stream(&self.key, FOR_VALUES, draw, index)
        cdef Lanes lanes
        cdef uint64_t words[NOISE_COLUMNS * 64 + 8]
        cdef uint64_t *aligned = words + -<size_t>&words[0] % 64 // 8
        cdef uint64_t ties[MOST_MASKS]
        cdef int32_t values[MOST_ROWS]
        cdef int stride = block.rows, rows = stride, is_tied
        cdef Py_ssize_t k, i, count, left = self.narrow_count
        cdef const Narrow *narrow = self.narrow
        cdef uint8_t *data = block.data
        cdef const uint8_t *noise
        cdef uint8_t *column
        cdef int points = min(stride, self.size - index * stride)
        if self.is_small:
            # The rows past these keep valid values of an earlier draw.
            rows = (points + 63) // 64 * 64
        seed_lanes(&lanes, &stream)
        while left:
            count = min(NOISE_COLUMNS, left)
            kernels.fill_random(&lanes, aligned, count * rows // 32)
            noise = <uint8_t *>aligned
            for _ in range(count):
                column = data + <Py_ssize_t>narrow.variable * stride
                is_tied = (kernels.search if self.is_small else kernels.look_up)(
                    narrow.packed, 1 << narrow.bits, noise, rows, column, ties
                )
                if is_tied:
                    self.settle_ties(narrow, ties, noise, rows, column, &stream)
                narrow += 1
                noise += 2 * rows
            left -= count
        self.draw_binary(block, &lanes, &stream, aligned, planes)
        for k in range(self.wide_count):
            i = self.wide[k]
            if self.is_small:
                kernels.fill_random(&lanes, aligned, (points + 7) // 8)
                memset(values, 0, stride * sizeof(int32_t))
                search_wide(&self.sums[self.first_cells[i]], self.bits[i], aligned, points, values)
            else:
                kernels.fill_random(&lanes, aligned, stride // 8)
                draw_wide(table_of(self, i), &self.packed_wide[self.first_cells[i]], aligned,
                          stride, values)
            write_values(block, i, values)

    cdef void draw_binary(self, const Block *block, Lanes *lanes, Stream *stream, uint64_t *words,
                          uint64_t *planes) noexcept nogil:
        cdef uint64_t unkept[MOST_MASKS]
        cdef uint64_t *plane = planes if planes != NULL else &unkept[0]
        cdef int rows = block.rows, plane_words = rows // 64 if planes != NULL else 0
        cdef Py_ssize_t count, left = self.binary_count
        cdef const Binary *binary = self.binary
        cdef uint8_t *data = block.data
        cdef const uint8_t *noise
        cdef uint8_t *column
        while left:
            count = min(NOISE_COLUMNS, left)
            kernels.fill_random(lanes, words, count * (rows // 64 + 1))
            noise = <uint8_t *>words
            for _ in range(count):
                column = data + <Py_ssize_t>binary.variable * rows
                if kernels.flip(binary.high_cut, binary.low_cut, noise, rows, column, plane):
                    settle_flips(binary[0], <const int8_t *>noise, rows, column, plane, stream)
                binary += 1
                noise += rows + 64
                plane += plane_words
            left -= count

    cdef void settle_ties(self, const Narrow *narrow, uint64_t *ties, const uint8_t *noise,
                          int rows, uint8_t *column, Stream *stream) noexcept nogil:
        """Decide, with further random bits, the rows that a kernel left undecided."""
        cdef int word, row, pair
        for word in range(rows // 64):
            while ties[word]:
                row = 64 * word + lowest_bit(ties[word])
                ties[word] &= ties[word] - 1
                if self.is_small:
                    pair = (noise[row] << 8 | noise[rows + row]) ^ 0x8080
                    column[row] = search_exactly(
                        &self.sums[self.first_cells[narrow.variable]], narrow.size,
                        (pair + next_unit(stream)) / 65536,
                    )
                else:
                    column[row] = settle_tie(
                        table_of(self, narrow.variable), noise[row], next_word(stream)
                    )

    cdef void count_block(self, const Block *block, const uint64_t *planes, uint64_t draw,
                          int64_t index, bint is_drawn, const uint8_t *flags, uint32_t *counts,
                          uint8_t *marks) noexcept nogil:
        """Add the values of the flagged rows to `counts`, which is laid out like the model.

        They are read from `planes` unless that is NULL, or from `block`, drawn first if need be.
        """
        cdef int picks = 0, row
        cdef Stream stream
        for row in range(block.rows):
            picks += flags[row]
        if picks == 0:
            return
        if planes != NULL:
            self.count_planes(planes, flags, picks, counts)
        elif self.settled.count < self.model.n:
            if not is_drawn:
                self.draw_unsettled(block, draw, index, NULL)
            self.count_columns(block, flags, picks, counts)
        if self.settled.count:
            stream = open_stream(&self.key, FOR_EXCEPTIONS, draw, index)
            self.settled.add_counts(block.rows, &stream, flags, picks, &self.model.starts[0],
                                    counts, marks)

    cdef void count_planes(self, const uint64_t *planes, const uint8_t *flags, int picks,
                           uint32_t *counts) noexcept nogil:
        cdef uint64_t flag_words[MOST_MASKS]
        cdef uint64_t bits
        cdef const int64_t *starts = &self.model.starts[0]
        cdef int word, row, rows = self.rows
        cdef uint32_t ones
        cdef Py_ssize_t k, start
        for word in range(rows // 64):
            bits = 0
            for row in range(64):
                bits |= <uint64_t>flags[64 * word + row] << row
            flag_words[word] = bits
        for k in range(self.binary_count):
            ones = kernels.count_ones(planes + k * (rows // 64), flag_words, rows)
            start = starts[self.binary[k].variable]
            counts[start] += picks - ones
            counts[start + 1] += ones

    cdef void count_columns(self, const Block *block, const uint8_t *flags, int picks,
                            uint32_t *counts) noexcept nogil:
        cdef uint8_t picked[MOST_ROWS]
        cdef uint8_t skips[MOST_ROWS]
        cdef int row, rows = block.rows, found = 0, waiting = 0, size
        for row in range(rows):
            skips[row] = 0 if flags[row] else SKIP
        # Vectors pay for each value and row, and the other way for each picked row.
        cdef int most_in_vectors = min(FEW_VALUES, 256 * picks // (rows + 256))
        if self.model.largest_size > most_in_vectors:
            for row in range(rows):
                picked[found] = row
                found += flags[row]

        cdef const int64_t *starts = &self.model.starts[0]
        cdef Py_ssize_t k, i
        cdef const uint8_t *columns[TOGETHER]
        cdef uint32_t *rows_of_counts[TOGETHER]
        for k in range(self.narrow_count + self.binary_count):
            if k < self.narrow_count:
                i, size = self.narrow[k].variable, self.narrow[k].size
            else:
                i, size = self.binary[k - self.narrow_count].variable, 2
            if size <= most_in_vectors:
                kernels.count_values(column_of(block, i), skips, rows, size, counts + starts[i])
                continue
            columns[waiting], rows_of_counts[waiting] = column_of(block, i), counts + starts[i]
            waiting += 1
            if waiting == TOGETHER:
                count_by_row(columns, rows_of_counts, TOGETHER, picked, picks)
                waiting = 0
        if waiting:
            count_by_row(columns, rows_of_counts, waiting, picked, picks)
        if self.wide_count:
            count_wide(block[0], self.wide, self.wide_count, picked, picks, starts, counts)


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


cdef inline void fetch(const void *memory, Py_ssize_t size) noexcept nogil:
    """Start loading memory that is far from the core."""
    cdef Py_ssize_t line
    for line in range(size // 64):
        PREFETCH(<const char *>memory + 64 * line)


cdef inline Binary binary_with_cut(int32_t variable, double cut) noexcept nogil:
    cdef int whole = <int>(cut * 65536)
    return Binary(cut * 65536 - whole, variable, (whole >> 8) - 128, (whole & 255) - 128)


cdef void settle_flips(Binary binary, const int8_t *noise, int rows, uint8_t *column,
                       uint64_t *plane, Stream *stream) noexcept nogil:
    """Decide again each row whose high byte is on the cut. Only the first of those that share a
    low byte keeps it, so that the rows are independent."""
    cdef uint64_t taken = 0, bit
    cdef int8_t low
    cdef int row
    for row in range(rows):
        if noise[row] != binary.high_cut:
            continue
        bit = <uint64_t>1 << row % 64
        low = <int8_t>next_word(stream) if taken & bit else noise[rows + row % 64]
        taken |= bit
        column[row] = low > binary.low_cut or (
            low == binary.low_cut and next_unit(stream) >= binary.remainder
        )
        plane[row // 64] = plane[row // 64] & ~bit | bit * column[row]


cdef void count_wide(Block block, const int32_t *variables, Py_ssize_t count, const uint8_t *picked,
                     int picks, const int64_t *starts, uint32_t *counts) noexcept nogil:
    """Columns and counters are far from the core, so each is fetched a variable or two ahead."""
    cdef uint32_t *counters[MOST_ROWS]
    cdef uint32_t unused = 0
    cdef Py_ssize_t k, i
    cdef int pick
    for pick in range(picks):
        counters[pick] = &unused
    for k in range(count):
        if k + 2 < count:
            fetch(column_of(&block, variables[k + 2]), block.rows)
            fetch(column_of(&block, block.uppers[variables[k + 2]]), block.rows)
        i = variables[k]
        for pick in range(picks):
            counters[pick][0] += 1
            counters[pick] = counts + starts[i] + read_value(&block, i, picked[pick])
            PREFETCH(counters[pick])
    for pick in range(picks):
        counters[pick][0] += 1


cdef inline void count_by_row(const uint8_t **columns, uint32_t **counts, int width,
                              const uint8_t *picked, int picks) noexcept nogil:
    cdef int k, column
    cdef size_t row
    for k in range(picks):
        row = picked[k]
        for column in range(width):
            counts[column][columns[column][row]] += 1

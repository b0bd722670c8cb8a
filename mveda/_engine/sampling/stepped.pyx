"""The cGA's model, which moves by whole steps, and too often to build tables.

A frequency is its anchor, kept in `frequencies`, plus a net number of steps, kept in 16 bits. So
an update and a draw work on many variables per instruction. A draw compares 15 random bits with
rounded running sums. If one is too close to call, it takes more bits and the float64 frequencies.
"""

cimport cython
from libc.stdint cimport INT16_MAX, INT16_MIN, UINT64_MAX, int16_t
from libc.string cimport memcmp, memcpy, memset

from mveda._engine.kernels.bindings cimport (
    FOR_CLOSE_CALLS,
    FOR_VALUES,
    GROUP,
    LANES,
    Lanes,
    Step,
    allocate_zeros,
    kernels,
    next_unit,
    open_stream,
    seed_lanes,
)
from mveda._engine.model cimport restrict_row, restrict_values, scan_row
from mveda._engine.rows cimport copy_bytes, store_value
from mveda._engine.sampling.sums cimport search_exactly

import numpy as np

cdef enum:
    MOST_STEPPED = 256  # values. With more, close calls are common, so the row is moved directly
    SCALE = 32768  # a running sum of 1, in the kernels' integers
    GROUP_BYTES = 128  # of random bits
    GROUPS_A_STREAM = 32  # enough to pay for opening it


@cython.final
cdef class SteppedModel(Model):
    """Call `restrict` at least every MOST_SHIFTS shifts: it folds the steps into the anchors."""

    def __init__(self, sizes, double margin, double step):
        Model.__init__(self, sizes, margin)
        self.step = min(step, 2.0)  # any larger step ends at the same borders
        self.memory = memory = []
        cdef Py_ssize_t count = (self.n + GROUP - 1) // GROUP, group, depth, i, k
        cdef int64_t *firsts = <int64_t *>allocate_zeros(memory, (count + 1) * sizeof(int64_t))
        self.flagged = <int32_t *>allocate_zeros(memory, count * GROUP * sizeof(int32_t))
        self.wide = <int32_t *>allocate_zeros(memory, self.n * sizeof(int32_t))
        for group in range(count):
            depth = 1
            for i in range(group * GROUP, min(self.n, (group + 1) * GROUP)):
                if self.sizes[i] > MOST_STEPPED:
                    self.wide[self.wide_count] = i
                    self.wide_count += 1
                else:
                    depth = max(depth, self.sizes[i])
            firsts[group + 1] = firsts[group] + depth
        self.stride = count * GROUP + self.wide_count * sizeof(int32_t)

        cdef Level *levels = <Level *>allocate_zeros(memory, firsts[count] * sizeof(Level))
        # Levels that a variable lacks are never passed, and never breached.
        for k in range(firsts[count]):
            for i in range(GROUP):
                levels[k].edges[i], levels[k].floors[i] = INT16_MAX, INT16_MIN
        # A larger step takes a row out of its borders, and is undone before the next draw.
        cdef int64_t fixed = <int64_t>(min(step, 1.0) * SCALE * 65536 + 0.5)
        self.groups = Groups(levels, firsts, count, self.n,
                             Step(<int16_t>((fixed + 32768) >> 16), <int16_t>fixed))
        self.anchor_all()

        self.sharing, self.noise_address = 1, UINT64_MAX
        while 2 * self.sharing * count <= GROUPS_A_STREAM:
            self.sharing *= 2
        self.noise = <uint8_t *>allocate_zeros(memory, self.sharing * count * GROUP_BYTES)

    def write(self, frequencies):
        Model.write(self, frequencies)
        self.anchor_all()

    cdef void write_from(self, const double *rows) noexcept nogil:
        Model.write_from(self, rows)
        self.anchor_all()

    cdef double frequency(self, Py_ssize_t i, Py_ssize_t value) noexcept nogil:
        cdef double anchor = self.frequencies[self.starts[i] + value]
        if self.sizes[i] > MOST_STEPPED:
            return anchor
        cdef double moved = anchor + net_steps(levels_of(self, i), i % GROUP, value) * self.step
        if moved == anchor:
            return anchor
        # The restriction's clamp, which here only mends rounding.
        return min(max(moved, self.margin / (self.sizes[i] - 1)), 1 - self.margin)

    cdef void read_into(self, double *rows) noexcept nogil:
        cdef Py_ssize_t i, value
        for i in range(self.n):
            for value in range(self.sizes[i]):
                rows[self.starts[i] + value] = self.frequency(i, value)

    def state(self):
        cdef int32_t[::1] steps = np.zeros(len(self.frequencies), np.int32)
        cdef Py_ssize_t i, value
        for i in range(self.n):
            for value in range(self.sizes[i] if self.sizes[i] <= MOST_STEPPED else 0):
                steps[self.starts[i] + value] = net_steps(levels_of(self, i), i % GROUP, value)
        return {"frequencies": np.array(self.frequencies), "net_steps": np.asarray(steps)}

    def restore(self, saved):
        Model.restore(self, saved)
        cdef int32_t[::1] steps = saved.array("net_steps", np.int32, (len(self.frequencies),))
        cdef Level *levels
        cdef int64_t climb, step
        cdef Py_ssize_t i, value
        cdef bint is_valid = True
        for i in range(self.n):
            levels, climb = levels_of(self, i), 0
            for value in range(self.sizes[i] if self.sizes[i] <= MOST_STEPPED else 0):
                step = steps[self.starts[i] + value]
                climb += step
                is_valid &= -MOST_SHIFTS <= climb <= MOST_SHIFTS
                is_valid &= step >= min(0, levels[value].floors[i % GROUP])
                levels[value].climbs[i % GROUP] = <int16_t>climb
            is_valid &= climb == 0
        saved.require(is_valid, "net_steps")

    cdef void pack(self, const int32_t *values, uint8_t *point) noexcept nogil:
        cdef Py_ssize_t i, k
        memset(point, 0, self.stride)
        for i in range(self.n):
            point[i] = <uint8_t>values[i]
        for k in range(self.wide_count):
            wide_values(self, point)[k], point[self.wide[k]] = values[self.wide[k]], 0

    cdef void unpack(self, const uint8_t *point, Rows out) noexcept nogil:
        cdef Py_ssize_t k
        copy_bytes(point, self.n, self.stride, 1, out)
        for k in range(self.wide_count):
            store_value(out, self.wide[k], wide_values(self, point)[k])

    cdef void anchor_all(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            if 1 < self.sizes[i] <= MOST_STEPPED:
                anchor(self, i, self.sizes[i])

    cdef void restrict_one(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t size = self.sizes[i]
        # Given a constant, the compiler keeps a short row in its registers.
        if size == 2:
            fold_steps(self, i, 2)
        elif size == 4:
            fold_steps(self, i, 4)
        elif size == 8:
            fold_steps(self, i, 8)
        elif 1 < size <= MOST_STEPPED:
            fold_steps(self, i, size)
        else:
            restrict_row(&self.frequencies[self.starts[i]], size, self.margin)

    cdef void restrict(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.restrict_one(i)

    cdef void shift(self, const uint8_t *winner, const uint8_t *loser) noexcept nogil:
        """In each row, move a step from the loser's value to the winner's, and restrict.

        The restriction leaves a row within its borders as it is, so only the others go through it.
        A row that passes its upper border has a value below the lower one.
        """
        cdef Py_ssize_t k
        for k in range(kernels.shift_pair(&self.groups, winner, loser, self.flagged)):
            self.restrict_one(self.flagged[k])
        if self.wide_count:
            self.shift_wide(wide_values(self, winner), wide_values(self, loser))

    cdef void shift_wide(self, const int32_t *winner, const int32_t *loser) noexcept nogil:
        cdef Py_ssize_t k, i
        cdef double *row
        for k in range(self.wide_count):
            if winner[k] != loser[k]:
                i = self.wide[k]
                row = &self.frequencies[self.starts[i]]
                row[winner[k]] += self.step
                row[loser[k]] -= self.step
                if (row[loser[k]] < self.margin / (self.sizes[i] - 1)
                        or row[winner[k]] > 1 - self.margin):
                    self.restrict_one(i)

    cdef void draw_pair(self, const Key *key, uint64_t draw, uint8_t *first,
                        uint8_t *second) noexcept nogil:
        cdef uint64_t turn = draw & (self.sharing - 1)
        cdef const uint8_t *noise = self.noise + turn * self.groups.count * GROUP_BYTES
        cdef Py_ssize_t k, i
        if draw - turn != self.noise_address or memcmp(key, &self.noise_key, sizeof(Key)):
            self.fill_noise(key, draw - turn)
        for k in range(kernels.draw_pair(&self.groups, noise, first, second, self.flagged)):
            i = self.flagged[k]
            if i < self.n and self.sizes[i] <= MOST_STEPPED:
                self.decide(i, noise, open_stream(key, FOR_CLOSE_CALLS, draw, i), first, second)
        if self.wide_count:
            self.draw_wide(open_stream(key, FOR_VALUES, draw, 1), wide_values(self, first),
                           wide_values(self, second))

    cdef void fill_noise(self, const Key *key, uint64_t draw) noexcept nogil:
        cdef Stream stream = open_stream(key, FOR_VALUES, draw, 0)
        cdef Lanes lanes
        self.noise_key, self.noise_address = key[0], draw
        seed_lanes(&lanes, &stream)
        kernels.fill_random(&lanes, <uint64_t *>self.noise,
                            self.sharing * self.groups.count * GROUP_BYTES // (8 * LANES))

    cdef void draw_wide(self, Stream stream, int32_t *first, int32_t *second) noexcept nogil:
        cdef const double *row
        cdef Py_ssize_t k, size
        for k in range(self.wide_count):
            row, size = &self.frequencies[self.starts[self.wide[k]]], self.sizes[self.wide[k]]
            first[k] = scan_row(row, size, next_unit(&stream))
            second[k] = scan_row(row, size, next_unit(&stream))

    cdef void decide(self, Py_ssize_t i, const uint8_t *noise, Stream stream, uint8_t *first,
                     uint8_t *second) noexcept nogil:
        """Finish a close call. The edges that a number passed in the kernel stay passed."""
        cdef const Level *levels = levels_of(self, i)
        cdef const double *row = &self.frequencies[self.starts[i]]
        cdef Py_ssize_t size = self.sizes[i], lane = i % GROUP, value
        cdef double total = 0, step = self.step
        cdef double sums[MOST_STEPPED]
        for value in range(size):
            total += row[value]
            sums[value] = total + levels[value].climbs[lane] * step
        noise += i // GROUP * GROUP_BYTES + 2 * lane
        first[i] += search_exactly(sums + first[i], size - first[i], refine(noise, &stream))
        noise += 2 * GROUP
        second[i] += search_exactly(sums + second[i], size - second[i], refine(noise, &stream))


cdef inline Level *levels_of(SteppedModel model, size_t i) noexcept nogil:
    return model.groups.levels + model.groups.firsts[i // GROUP]


cdef inline int32_t *wide_values(SteppedModel model, const uint8_t *point) noexcept nogil:
    return <int32_t *>(point + model.groups.count * GROUP)


cdef inline void fold_steps(SteppedModel model, size_t i, Py_ssize_t size) noexcept nogil:
    """Add a row's steps to its anchors, and restrict it."""
    cdef double *row = &model.frequencies[model.starts[i]]
    cdef const Level *levels = levels_of(model, i)
    cdef double step = model.step
    cdef Py_ssize_t value
    for value in range(size):
        row[value] += net_steps(levels, i % GROUP, value) * step
    restrict_values(row, size, model.margin)
    anchor(model, i, size)


cdef inline void anchor(SteppedModel model, size_t i, Py_ssize_t size) noexcept nogil:
    """Start counting the steps of a row from its anchors."""
    cdef Py_ssize_t lane = i % GROUP, value
    cdef Level *levels = levels_of(model, i)
    cdef const double *row = &model.frequencies[model.starts[i]]
    cdef double total = 0, lower = model.margin / (size - 1), step = model.step
    for value in range(size):
        total += row[value]
        # With 2 added, the edge in the kernel is -0.2 to 2.2 above the true one.
        levels[value].edges[lane] = <int16_t>(<int>(total * SCALE) + 2 - SCALE // 2)
        levels[value].climbs[lane] = 0
        levels[value].floors[lane] = rounded_up((lower - row[value]) / step)
    levels[size - 1].edges[lane] = INT16_MAX


cdef inline int net_steps(const Level *levels, Py_ssize_t lane, Py_ssize_t value) noexcept nogil:
    return levels[value].climbs[lane] - (levels[value - 1].climbs[lane] if value else 0)


cdef inline int16_t rounded_up(double steps) noexcept nogil:
    """Without `ceil`, which is no instruction of the oldest x86-64."""
    steps = max(-32767.0, min(steps, 32767.0))
    return <int16_t>(<int>steps + (<int>steps < steps))


cdef inline double refine(const uint8_t *noise, Stream *stream) noexcept nogil:
    """A uniform number in [0, 1) whose first 15 bits are those that the kernel used."""
    cdef int16_t bits
    memcpy(&bits, noise, 2)
    return ((bits >> 1) + SCALE // 2 + next_unit(stream)) / SCALE

"""The cGA's model, which moves by whole steps, and too often to build tables.

A frequency is its anchor, kept in `frequencies`, plus a net number of steps, kept in 16 bits. So
an update and a draw work on many variables per instruction. A draw compares 15 random bits with
rounded running sums. If one is too close to call, it takes more bits and the float64 frequencies.
"""

cimport cython
from libc.stdint cimport INT16_MAX, INT16_MIN, UINT64_MAX, int16_t
from libc.string cimport memcmp, memcpy

from mveda._engine.kernels.bindings cimport (
    FOR_CLOSE_CALLS,
    FOR_VALUES,
    GROUP,
    LANES,
    Lanes,
    Step,
    aligned_zeros,
    kernels,
    next_unit,
    open_stream,
    seed_lanes,
)
from mveda._engine.model cimport restrict_row, scan_row
from mveda._engine.sampling.sums cimport search_exactly

import numpy as np

cdef enum:
    MOST_STEPPED = 256  # values. With more, close calls are common, so the row is moved directly
    SCALE = 32768  # a running sum of 1, in the kernels' integers
    GROUP_BYTES = 128  # of random bits
    GROUPS_A_STREAM = 32  # enough to pay for opening it


@cython.final
cdef class SteppedModel(Model):
    """Call `restrict` at least every MOST_SHIFTS shifts: it folds the steps into the anchors.

    The kernels work on whole groups, so each point needs room for GROUP more values after it. A
    pair's second point may be that room for the first.
    """

    def __init__(self, sizes, double margin, double step):
        Model.__init__(self, sizes, margin)
        self.step = min(step, 2.0)  # any larger step ends at the same borders
        cdef Py_ssize_t count = (self.n + GROUP - 1) // GROUP, group, depth, i, k
        self.first_levels = np.zeros(count + 1, np.int64)
        wide = []
        for group in range(count):
            depth = 1
            for i in range(group * GROUP, min(self.n, (group + 1) * GROUP)):
                if self.sizes[i] > MOST_STEPPED:
                    wide.append(i)
                else:
                    depth = max(depth, self.sizes[i])
            self.first_levels[group + 1] = self.first_levels[group] + depth
        self.wide, self.flagged = np.array(wide, np.int64), np.empty(count * GROUP, np.int32)

        self.memory = aligned_zeros(self.first_levels[count] * sizeof(Level))
        cdef Level *levels = <Level *>&self.memory[0]
        # Levels that a variable lacks are never passed, and never breached.
        for k in range(self.first_levels[count]):
            for i in range(GROUP):
                levels[k].edges[i], levels[k].floors[i] = INT16_MAX, INT16_MIN
        # A larger step takes a row out of its borders, and is undone before the next draw.
        cdef int64_t fixed = <int64_t>(min(step, 1.0) * SCALE * 65536 + 0.5)
        self.groups = Groups(levels, &self.first_levels[0], count,
                             Step(<int16_t>((fixed + 32768) >> 16), <int16_t>fixed))
        for i in range(self.n):
            self.anchor(i)

        self.sharing, self.noise_address = 1, UINT64_MAX
        while 2 * self.sharing * count <= GROUPS_A_STREAM:
            self.sharing *= 2
        self.noise = aligned_zeros(self.sharing * count * GROUP_BYTES)

    cdef Level *levels_of(self, Py_ssize_t i) noexcept nogil:
        return self.groups.levels + self.groups.firsts[i // GROUP]

    def write(self, frequencies):
        Model.write(self, frequencies)
        for i in range(self.n):
            self.anchor(i)

    cdef void write_from(self, const double *rows) noexcept nogil:
        cdef Py_ssize_t i
        Model.write_from(self, rows)
        for i in range(self.n):
            self.anchor(i)

    cdef void read_into(self, double *rows) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double lower
        Model.read_into(self, rows)
        for i in range(self.n):
            self.add_steps(i, rows + self.starts[i])
            lower = self.margin / max(self.sizes[i] - 1, 1)
            for k in range(self.starts[i], self.starts[i] + self.sizes[i]):
                if rows[k] != self.frequencies[k]:
                    # The restriction's clamp, which here only mends rounding.
                    rows[k] = min(max(rows[k], lower), 1 - self.margin)

    def state(self):
        cdef int32_t[::1] steps = np.zeros(len(self.frequencies), np.int32)
        cdef Py_ssize_t i, value
        for i in range(self.n):
            for value in range(self.sizes[i] if self.sizes[i] <= MOST_STEPPED else 0):
                steps[self.starts[i] + value] = net_steps(self.levels_of(i), i % GROUP, value)
        return {"frequencies": np.array(self.frequencies), "net_steps": np.asarray(steps)}

    def restore(self, saved):
        Model.restore(self, saved)
        cdef int32_t[::1] steps = saved.array("net_steps", np.int32, (len(self.frequencies),))
        cdef Level *levels
        cdef int64_t climb, step
        cdef Py_ssize_t i, value
        cdef bint is_valid = True
        for i in range(self.n):
            levels, climb = self.levels_of(i), 0
            for value in range(self.sizes[i] if self.sizes[i] <= MOST_STEPPED else 0):
                step = steps[self.starts[i] + value]
                climb += step
                is_valid &= -MOST_SHIFTS <= climb <= MOST_SHIFTS
                is_valid &= step >= min(0, levels[value].floors[i % GROUP])
                levels[value].climbs[i % GROUP] = <int16_t>climb
            is_valid &= climb == 0
        saved.require(is_valid, "net_steps")

    cdef void anchor(self, Py_ssize_t i) noexcept nogil:
        """Start counting the steps of a row from its anchors."""
        cdef Py_ssize_t size = self.sizes[i], lane = i % GROUP, value
        if not 1 < size <= MOST_STEPPED:
            return
        cdef Level *levels = self.levels_of(i)
        cdef const double *row = &self.frequencies[self.starts[i]]
        cdef double total = 0, lower = self.margin / (size - 1), step = self.step
        for value in range(size):
            total += row[value]
            # With 2 added, the edge in the kernel is -0.2 to 2.2 above the true one.
            levels[value].edges[lane] = <int16_t>(<int>(total * SCALE) + 2 - SCALE // 2)
            levels[value].climbs[lane] = 0
            levels[value].floors[lane] = rounded_up((lower - row[value]) / step)
        levels[size - 1].edges[lane] = INT16_MAX

    cdef void add_steps(self, Py_ssize_t i, double *row) noexcept nogil:
        """Turn a row of anchors into the frequencies before the restriction."""
        cdef Py_ssize_t size = self.sizes[i], lane = i % GROUP, value
        cdef const Level *levels = self.levels_of(i)
        cdef double step = self.step
        for value in range(size if size <= MOST_STEPPED else 0):
            row[value] += net_steps(levels, lane, value) * step

    cdef void restrict_one(self, Py_ssize_t i) noexcept nogil:
        cdef double *row = &self.frequencies[self.starts[i]]
        self.add_steps(i, row)
        restrict_row(row, self.sizes[i], self.margin)
        self.anchor(i)

    cdef void restrict(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.restrict_one(i)

    cdef void shift(self, const int32_t *winner, const int32_t *loser) noexcept nogil:
        """In each row, move a step from the loser's value to the winner's, and restrict.

        The restriction leaves a row within its borders as it is, so only the others go through it.
        A row that passes its upper border has a value below the lower one.
        """
        cdef Py_ssize_t k, i
        cdef double *row
        for k in range(kernels.shift_pair(&self.groups, winner, loser, &self.flagged[0])):
            self.restrict_one(self.flagged[k])
        for k in range(self.wide.shape[0]):
            i = self.wide[k]
            if winner[i] != loser[i]:
                row = &self.frequencies[self.starts[i]]
                row[winner[i]] += self.step
                row[loser[i]] -= self.step
                if (row[loser[i]] < self.margin / (self.sizes[i] - 1)
                        or row[winner[i]] > 1 - self.margin):
                    self.restrict_one(i)

    cdef const uint8_t *noise_for(self, const Key *key, uint64_t draw) noexcept nogil:
        cdef uint64_t turn = draw & (self.sharing - 1)
        cdef Stream stream
        cdef Lanes lanes
        if draw - turn != self.noise_address or memcmp(key, &self.noise_key, sizeof(Key)):
            self.noise_key, self.noise_address = key[0], draw - turn
            stream = open_stream(key, FOR_VALUES, draw - turn, 0)
            seed_lanes(&lanes, &stream)
            kernels.fill_random(&lanes, <uint64_t *>&self.noise[0],
                                self.noise.shape[0] // (8 * LANES))
        return &self.noise[turn * self.groups.count * GROUP_BYTES]

    cdef void draw_pair(self, const Key *key, uint64_t draw, int32_t *first,
                        int32_t *second) noexcept nogil:
        cdef const uint8_t *noise = self.noise_for(key, draw)
        cdef const double *row
        cdef Stream stream
        cdef Py_ssize_t k, i
        for k in range(kernels.draw_pair(&self.groups, noise, first, second, &self.flagged[0])):
            i = self.flagged[k]
            if i < self.n and self.sizes[i] <= MOST_STEPPED:
                self.decide(i, noise, open_stream(key, FOR_CLOSE_CALLS, draw, i), first, second)
        for k in range(self.wide.shape[0]):
            i = self.wide[k]
            if k == 0:
                stream = open_stream(key, FOR_VALUES, draw, 1)
            row = &self.frequencies[self.starts[i]]
            first[i] = scan_row(row, self.sizes[i], next_unit(&stream))
            second[i] = scan_row(row, self.sizes[i], next_unit(&stream))

    cdef void decide(self, Py_ssize_t i, const uint8_t *noise, Stream stream, int32_t *first,
                     int32_t *second) noexcept nogil:
        """Finish a close call. The edges that a number passed in the kernel stay passed."""
        cdef const Level *levels = self.levels_of(i)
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

"""The cGA's model, which moves by whole steps, and too often to build tables.

A frequency is its anchor, kept in `frequencies`, plus a net number of steps, kept in 16 bits. So
an update and a draw work on many variables per instruction. A draw compares 15 random bits with
rounded running sums. If one is too close to call, it takes more bits and the float64 frequencies.
"""

from libc.math cimport ceil, floor
from libc.stdint cimport INT16_MAX, INT16_MIN, UINT64_MAX, int16_t
from libc.string cimport memcmp, memcpy

from mveda._engine.kernels.bindings cimport (
    FOR_CLOSE_CALLS,
    FOR_VALUES,
    GROUP,
    LANES,
    Lanes,
    Stream,
    aligned_zeros,
    kernels,
    next_unit,
    open_stream,
    seed_lanes,
)
from mveda._engine.model cimport restrict_row, scan_row

import numpy as np

cdef enum:
    MOST_STEPPED = 256  # values. With more, close calls are common, so the row is moved directly
    SCALE = 32768  # a running sum of 1, in the kernels' integers
    GROUP_WORDS = 16  # random words for a group
    GROUPS_A_STREAM = 32  # enough to pay for opening it
    SURVEY_INTERVAL = 32  # shifts. A group farther than this from its floors is not watched


cdef class SteppedModel(Model):
    """Call `restrict` at least every MOST_SHIFTS shifts: it folds the steps into the anchors."""

    def __init__(self, sizes, double margin, double step):
        Model.__init__(self, sizes, margin)
        self.step = step
        # A larger step takes a row out of its borders, and is undone before the next draw.
        cdef int64_t fixed = <int64_t>(min(step, 1.0) * SCALE * 65536 + 0.5)
        self.fixed_step = Step(<int16_t>((fixed + 32768) >> 16), <int16_t>fixed)
        sizes = np.asarray(self.sizes)
        self.wide = np.flatnonzero(sizes > MOST_STEPPED).astype(np.int64)
        depths = np.maximum.reduceat(
            np.where(sizes > MOST_STEPPED, 1, sizes), np.arange(0, self.n, GROUP)
        )
        self.first_levels = np.cumsum(np.append(0, depths), dtype=np.int64)
        self.memory = aligned_zeros(int(depths.sum()) * sizeof(Level), np.uint8)
        self.sharing, self.noise_address = 1, UINT64_MAX
        while 2 * self.sharing * len(depths) <= GROUPS_A_STREAM:
            self.sharing *= 2
        self.noise = aligned_zeros(self.sharing * len(depths) * GROUP_WORDS, np.uint64)
        self.is_near = np.empty(len(depths), np.uint8)
        self.levels = <Level *>&self.memory[0]
        # Levels that a variable lacks are never passed, and never breached.
        np.asarray(self.memory).view(np.int16).reshape(-1, 3, GROUP)[:] = [
            [INT16_MAX], [0], [INT16_MIN]
        ]
        self.write(self.frequencies)

    def write(self, frequencies):
        Model.write(self, frequencies)
        self.until_survey = 0
        for i in range(self.n):
            self.anchor(i)

    cdef void read_into(self, double *rows) noexcept nogil:
        cdef Py_ssize_t i
        Model.read_into(self, rows)
        for i in range(self.n):
            self.current_row(i, rows + self.starts[i])

    def state(self):
        cdef int32_t[::1] steps = np.zeros(len(self.frequencies), np.int32)
        for i in range(self.n):
            if self.sizes[i] <= MOST_STEPPED:
                self.net_steps(i, &steps[self.starts[i]])
        return {"frequencies": np.array(self.frequencies), "net_steps": np.asarray(steps)}

    def restore(self, saved):
        Model.restore(self, saved)
        cdef int32_t[::1] steps = saved.array("net_steps", np.int32, (len(self.frequencies),))
        cdef Level *levels
        cdef int64_t climb, step
        cdef Py_ssize_t i, value
        cdef bint is_valid = True
        for i in range(self.n):
            levels, climb = self.levels + self.first_levels[i // GROUP], 0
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
        cdef Level *levels = self.levels + self.first_levels[i // GROUP]
        cdef const double *row = &self.frequencies[self.starts[i]]
        cdef double total = 0, lower = self.margin / (size - 1), fewest
        for value in range(size):
            total += row[value]
            # With 2 added, the edge in the kernel is -0.2 to 2.2 above the true one.
            levels[value].edges[lane] = <int16_t>(floor(total * SCALE) + 2 - SCALE // 2)
            levels[value].climbs[lane] = 0
            fewest = ceil((lower - row[value]) / min(self.step, 2.0))
            levels[value].floors[lane] = <int16_t>max(-32767.0, min(fewest, 32767.0))
        levels[size - 1].edges[lane] = INT16_MAX

    cdef void net_steps(self, Py_ssize_t i, int32_t *steps) noexcept nogil:
        cdef const Level *levels = self.levels + self.first_levels[i // GROUP]
        cdef int32_t value, before = 0
        for value in range(self.sizes[i]):
            steps[value] = levels[value].climbs[i % GROUP] - before
            before = levels[value].climbs[i % GROUP]

    cdef const double *current_row(self, Py_ssize_t i, double *buffer) noexcept nogil:
        """A row's frequencies, in `buffer` unless the row is wide."""
        cdef const double *row = &self.frequencies[self.starts[i]]
        cdef int32_t steps[MOST_STEPPED]
        cdef int32_t value, size = self.sizes[i]
        if size > MOST_STEPPED:
            return row
        self.net_steps(i, steps)
        for value in range(size):
            buffer[value] = row[value]
            if steps[value]:
                # The restriction's clamp, which in a row within its borders only mends rounding.
                buffer[value] = min(
                    max(row[value] + steps[value] * self.step, self.margin / (size - 1)),
                    1 - self.margin,
                )
        return buffer

    cdef void restrict_one(self, Py_ssize_t i) noexcept nogil:
        cdef double *row = &self.frequencies[self.starts[i]]
        self.current_row(i, row)
        restrict_row(row, self.sizes[i], self.margin)
        self.anchor(i)

    cdef void restrict(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.restrict_one(i)
        self.until_survey = 0

    cdef void survey(self) noexcept nogil:
        cdef int16_t breaches[GROUP]
        cdef Py_ssize_t group
        for group in range(self.is_near.shape[0]):
            self.is_near[group] = kernels.find_breaches(
                self.levels + self.first_levels[group],
                self.first_levels[group + 1] - self.first_levels[group], SURVEY_INTERVAL, breaches,
            )
        self.until_survey = SURVEY_INTERVAL

    cdef void shift(self, const int32_t *winner, const int32_t *loser) noexcept nogil:
        """In each row, move a step from the loser's value to the winner's, and restrict.

        The restriction leaves a row within its borders as it is, so only the others go through it.
        A row that passes its upper border has a value below the lower one.
        """
        cdef int16_t breaches[GROUP]
        cdef const int32_t *up
        cdef const int32_t *down
        cdef Py_ssize_t group, lanes, depth, k, i
        cdef Level *levels
        cdef double *row
        if self.until_survey == 0:
            self.survey()
        self.until_survey -= 1
        # Backwards, since the last groups that `draw_pair` read are still in the first cache.
        for group in reversed(range(self.first_levels.shape[0] - 1)):
            i = group * GROUP
            up, down, lanes = winner + i, loser + i, min(GROUP, self.n - i)
            if lanes < GROUP:
                up = copy_tail(up, lanes, self.tails[0])
                down = copy_tail(down, lanes, self.tails[1])
            levels = self.levels + self.first_levels[group]
            depth = self.first_levels[group + 1] - self.first_levels[group]
            kernels.shift_pair(levels, depth, up, down)
            if self.is_near[group] and kernels.find_breaches(levels, depth, 0, breaches):
                for k in range(lanes):
                    if breaches[k]:
                        self.restrict_one(i + k)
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
            kernels.fill_random(&lanes, &self.noise[0], self.noise.shape[0] // LANES)
        return <uint8_t *>&self.noise[turn * self.is_near.shape[0] * GROUP_WORDS]

    cdef void draw_pair(self, const Key *key, uint64_t draw, int32_t *first,
                        int32_t *second) noexcept nogil:
        cdef Stream stream, close_call
        cdef int32_t tails[2][GROUP]
        cdef int16_t close_calls[GROUP]
        cdef double buffer[MOST_STEPPED]
        cdef const double *row
        cdef const uint8_t *noise = self.noise_for(key, draw)
        cdef Py_ssize_t groups = self.first_levels.shape[0] - 1, group, count, k, i
        cdef bint is_tail, is_close
        for group in range(groups):
            i = group * GROUP
            count = min(GROUP, self.n - i)
            is_tail = count < GROUP
            is_close = kernels.draw_pair(
                self.levels + self.first_levels[group],
                self.first_levels[group + 1] - self.first_levels[group], self.fixed_step, noise,
                &tails[0][0] if is_tail else first + i, &tails[1][0] if is_tail else second + i,
                close_calls,
            )
            if is_tail:
                copy_tail(tails[0], count, first + i)
                copy_tail(tails[1], count, second + i)
            for k in range(count if is_close else 0):
                if close_calls[k]:
                    close_call = open_stream(key, FOR_CLOSE_CALLS, draw, i + k)
                    row = self.current_row(i + k, buffer)
                    first[i + k] = scan_row(row, self.sizes[i + k], refine(noise, k, &close_call))
                    second[i + k] = scan_row(
                        row, self.sizes[i + k], refine(noise, GROUP + k, &close_call)
                    )
            noise += 8 * GROUP_WORDS
        for k in range(self.wide.shape[0]):
            i = self.wide[k]
            if k == 0:
                stream = open_stream(key, FOR_VALUES, draw, 1)
            row = &self.frequencies[self.starts[i]]
            first[i] = scan_row(row, self.sizes[i], next_unit(&stream))
            second[i] = scan_row(row, self.sizes[i], next_unit(&stream))


cdef inline int32_t *copy_tail(const int32_t *values, Py_ssize_t count,
                               int32_t *out) noexcept nogil:
    return <int32_t *>memcpy(out, values, count * sizeof(int32_t))


cdef inline double refine(const uint8_t *noise, Py_ssize_t index, Stream *stream) noexcept nogil:
    """A uniform number in [0, 1) whose first 15 bits are those that the kernel used."""
    cdef int16_t bits
    memcpy(&bits, noise + 2 * index, 2)
    return ((bits >> 1) + SCALE // 2 + next_unit(stream)) / SCALE

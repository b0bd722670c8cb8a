"""The evaluations of a run, in bounded memory: all of them, or else the best and the latest.

They lie in blocks `(numbers, outcomes, points, failures)`, where `failures` has a status and a
text by number. What is written to a block never changes, so a result can share it.
"""

from libc.math cimport NAN
from libc.stdint cimport uint8_t

from mveda._engine.kernels.bindings cimport FOR_TIES, Key, Stream, make_key, open_stream
from mveda._engine.rows cimport rows_of
from mveda._engine.selection cimport flag_best, precedes

import numpy as np

cdef enum:
    MOST_LISTED = 1 << 17
    BEST_SHARE = 128  # of so many places in a full archive, one is for the best evaluations
    BLOCKS = 16  # in a full archive, which is also how far memory may pass the capacity
    FIRST_ROOM = 64
    # The paper's algorithms evaluate a compiled problem faster than its points can be copied.
    MOST_LISTED_AT_SPEED = 1 << 12
    # Sizes in values, that is, points times variables.
    MOST_LISTED_VALUES = 1 << 24
    TAIL_VALUES = 1 << 18  # cost about as much to copy as a call of `run` does to begin
    LAST_VALUES = 1 << 14  # at the end of a run, which keeps its checkpoint small


cdef class Archive:
    def __init__(self, sizes):
        self.n = len(sizes)
        self.capacity = min(<Py_ssize_t>MOST_LISTED, MOST_LISTED_VALUES // self.n)
        self.last_count = max(1, LAST_VALUES // self.n)
        self.full = []
        self.begin_block(0, np.min_scalar_type(np.max(sizes) - 1))
        self.best = self.block
        self.expect()

    def expect(self, bint is_compiled=False, bint is_sparing=False, Py_ssize_t generation=0):
        """Say whether the objective is compiled, and whether speed comes before the record."""
        cdef Py_ssize_t few = max(1, min(<Py_ssize_t>MOST_LISTED_AT_SPEED, TAIL_VALUES // self.n))
        self.is_timed = not is_compiled
        if is_sparing:
            self.complete_until, self.tail = few if generation <= few else 0, 0
        else:
            self.complete_until, self.tail = self.capacity, few

    cdef Py_ssize_t reserve(self, Py_ssize_t count, Rows *points) except -1 nogil:
        """Give the place for up to `count` points, and return how many fit. `add` follows."""
        if self.used == self.room:
            with gil:
                self.set_aside(self.block)
                self.begin_block(
                    min(max(2 * self.room, count, FIRST_ROOM), self.capacity // BLOCKS + 1),
                    self.block[2].dtype,
                )
        points[0] = self.points
        points.data += self.used * self.n * points.itemsize
        return min(count, self.room - self.used)

    cdef void add(self, int64_t number, const double *costs, const double *violations,
                  const double *seconds, Py_ssize_t count) noexcept nogil:
        """Add the evaluations from `number` on, all feasible if `violations` is NULL."""
        cdef Py_ssize_t k
        for k in range(count):
            self.numbers[self.used + k] = number + k
            self.outcomes[self.used + k, <int>COST] = costs[k]
            self.outcomes[self.used + k, <int>VIOLATION] = violations[k] if violations else 0
            self.outcomes[self.used + k, <int>SECONDS] = seconds[k] if self.is_timed else NAN
        self.used += count
        self.latest = number + count - 1

    cdef int add_failure(self, int64_t number, failure) except -1:
        """Explain one of the evaluations that were just added."""
        self.block[3][number] = tuple(failure)  # a plain one, as pickles hold it
        return 0

    cdef int begin_block(self, Py_ssize_t room, dtype) except -1:
        block = np.empty(room, np.int64), np.empty((room, 3)), np.empty((room, self.n), dtype), {}
        self.numbers, self.outcomes, self.points = block[0], block[1], rows_of(block[2])
        self.block, self.used, self.room = block, 0, room
        return 0

    cdef int set_aside(self, tuple block) except -1:
        """Keep a full block, and drop those that it makes too old."""
        self.full.append(block)
        self.full_count += len(block[0])
        while self.full_count - len(self.full[0][0]) >= self.capacity:
            oldest = self.full.pop(0)
            self.full_count -= len(oldest[0])
            both = joined([self.best, oldest])
            self.best = chosen(both, best_of(both[1], self.capacity))
        return 0

    def blocks(self):
        """Return the blocks as they are now, oldest first, without copying them."""
        numbers, outcomes, points, failures = self.block
        used = self.used
        return [self.best, *self.full, (numbers[:used], outcomes[:used], points[:used], failures)]

    def restore(self, numbers, outcomes, points, dict failures):
        """Fill a new archive with valid evaluations."""
        if len(numbers):
            block = numbers, outcomes, points.astype(self.block[2].dtype), failures
            self.set_aside(listed([block], self.capacity))
            self.latest = numbers[len(numbers) - 1]


def listed(list blocks, Py_ssize_t capacity, int64_t after=0):
    """Return in one new block the evaluations to list, from those with numbers above `after`.

    They do not depend on how the blocks were cut, or on when any were dropped.
    """
    block = joined([chosen(block, block[0] > after) if after else block for block in blocks])
    cdef Py_ssize_t count = len(block[0]), oldest_kept = count - capacity + best_count(capacity)
    if count <= capacity and (after or count == 0 or block[0][count - 1] == count):
        return block
    flags = best_of(block[1], capacity)
    flags[max(oldest_kept, 0):] = True
    return chosen(block, flags)


cdef inline Py_ssize_t best_count(Py_ssize_t capacity) noexcept:
    return max(1, capacity // BEST_SHARE)


# These run inside `Strategy.accept`. They call no Python code, in which Ctrl-C could strike.

cdef tuple joined(list blocks):
    failures = {}
    for numbers, _, _, own in blocks:
        if own and len(numbers):
            # The open block may have gone on since this view of it was taken.
            last = int(numbers[len(numbers) - 1])
            failures.update([item for item in own.items() if item[0] <= last])
    return joined_column(blocks, 0), joined_column(blocks, 1), joined_column(blocks, 2), failures


cdef joined_column(list blocks, Py_ssize_t k):
    column = np.empty((sum([len(block[0]) for block in blocks]), *blocks[0][k].shape[1:]),
                      blocks[0][k].dtype)
    start = 0
    for block in blocks:
        column[start:start + len(block[k])] = block[k]
        start += len(block[k])
    return column


cdef tuple chosen(tuple block, flags):
    numbers, outcomes, points, failures = block
    numbers = numbers[flags]
    kept = {k: failures[k] for k in numbers.tolist() if k in failures} if failures else {}
    return numbers, outcomes[flags], points[flags], kept


cdef best_of(outcomes, Py_ssize_t capacity):
    """Flag the best outcomes. Of equal ones, the earlier are better."""
    cdef Py_ssize_t count = len(outcomes), wanted = min(count, best_count(capacity))
    mask = np.zeros(count, np.bool_)
    if count == 0:
        return mask
    cdef const double[::1] costs = outcomes[:, <int>COST].copy()
    cdef const double[::1] violations = outcomes[:, <int>VIOLATION].copy()
    cdef uint8_t[::1] flags = mask.view(np.uint8)
    cdef double[::1] scratch = np.empty(2 * count)
    cdef Key key = make_key((0, 0, 0))
    cdef Stream stream = open_stream(&key, FOR_TIES, 0, 0)
    flag_best(&costs[0], &violations[0], count, wanted, &flags[0], &scratch[0], &stream)
    prefer_earlier(costs, violations, wanted, flags)
    return mask


cdef void prefer_earlier(const double[::1] costs, const double[::1] violations, Py_ssize_t wanted,
                         uint8_t[::1] flags) noexcept nogil:
    """Move the flags of those that tie with the worst flagged outcome to the earliest of them."""
    cdef Py_ssize_t count = flags.shape[0], k, worst = -1
    for k in range(count):
        if flags[k] and (
            worst < 0 or precedes(costs[worst], violations[worst], costs[k], violations[k])
        ):
            worst = k
    for k in range(count):
        flags[k] = precedes(costs[k], violations[k], costs[worst], violations[worst])
        wanted -= flags[k]
    for k in range(count):
        if wanted and not flags[k] and not precedes(
            costs[worst], violations[worst], costs[k], violations[k]
        ):
            flags[k] = True
            wanted -= 1

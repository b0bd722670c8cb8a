"""The evaluations of a run, in bounded memory: all, or else the front, the best and the latest.

They lie in blocks. What is written to a block never changes, so a result can share it.
"""

from libc.math cimport NAN
from libc.stdint cimport INT64_MAX, uint8_t

from mveda._engine.kernels.bindings cimport FOR_TIES, Key, Stream, make_key, open_stream
from mveda._engine.outcomes cimport Outcomes
from mveda._engine.rows cimport rows_of
from mveda._engine.selection cimport flag_best, precedes

import numpy as np

from mveda._engine.dominance import nondominated, thinned

cdef enum:
    MOST_LISTED = 1 << 17
    BEST_SHARE = 128  # of so many places in a full archive, one is for the best evaluations
    FRONT_SHARE = 4  # and one may be for the front of several objectives
    BLOCKS = 16  # in a full archive, which is also how far memory may pass the capacity
    MOST_SHADOWS = 1 << 17
    FIRST_ROOM = 64
    FIRST_COMPILED_ROOM = 1024  # a block takes as long to begin as hundreds of evaluations
    # The paper's algorithms evaluate a compiled problem faster than its points can be copied.
    MOST_LISTED_AT_SPEED = 1 << 12
    # Sizes in values, that is, points times variables.
    MOST_LISTED_VALUES = 1 << 24
    TAIL_VALUES = 1 << 18  # cost about as much to copy as a call of `run` does to begin
    LAST_VALUES = 1 << 14  # at the end of a run, which keeps its checkpoint small


cdef class Archive:
    def __init__(self, sizes, dict goals=None):
        self.n, self.goals, self.has_outputs = len(sizes), goals or {}, bool(goals)
        self.capacity = min(<Py_ssize_t>MOST_LISTED, MOST_LISTED_VALUES // self.n)
        self.last_count = max(1, LAST_VALUES // self.n)
        self.full = []
        self.begin_block(0, np.min_scalar_type(sizes.max() - 1))
        self.best, self.shadows = self.block, np.empty((0, len(self.goals)))
        self.expect()

    def expect(self, bint is_compiled=False, bint is_sparing=False, Py_ssize_t generation=0):
        """Say whether the objective is compiled, and whether speed comes before the record."""
        cdef Py_ssize_t few = max(1, min(<Py_ssize_t>MOST_LISTED_AT_SPEED, TAIL_VALUES // self.n))
        self.is_timed = not is_compiled
        if is_sparing:
            self.complete_until, self.tail = few if generation <= few else 0, 0
        else:
            self.complete_until, self.tail = self.capacity, few
        if len(self.goals) > 1:  # any evaluation may belong to the front
            self.complete_until = INT64_MAX

    cdef Py_ssize_t reserve(self, Py_ssize_t count, Rows *points) except -1 nogil:
        """Give the place for up to `count` points, and return how many fit. `add` follows."""
        cdef Py_ssize_t least = FIRST_ROOM if self.is_timed else FIRST_COMPILED_ROOM
        if self.used == self.room:
            with gil:
                self.set_aside(self.block)
                self.begin_block(
                    min(max(2 * self.room, count, least), self.capacity // BLOCKS + 1),
                    self.block.points.dtype,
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
            self.costs[self.used + k] = costs[k]
            self.violations[self.used + k] = violations[k] if violations else 0
            self.seconds[self.used + k] = seconds[k] if self.is_timed else NAN
        self.used += count
        self.latest = number + count - 1

    cdef int add_failure(self, int64_t number, failure) except -1:
        """Explain one of the evaluations that were just added, unless `failure` is None."""
        if failure is not None:
            self.block.outcomes.failures[self.used - 1 - (self.latest - number)] = failure
        return 0

    cdef int add_outputs(self, Outcomes source, Py_ssize_t first, Py_ssize_t count) except -1:
        """Give the evaluations that were just added the outputs in these rows."""
        rows = slice(self.used - count, self.used)
        return self.block.outcomes.copy_outputs(rows, source, slice(first, first + count))

    cdef int begin_block(self, Py_ssize_t room, dtype) except -1:
        costs, violations, seconds = np.empty(room), np.empty(room), np.empty(room)
        numbers, points = np.empty(room, np.int64), np.empty((room, self.n), dtype)
        self.block = Evaluations(numbers, points, Outcomes(costs, violations, seconds))
        self.numbers, self.points, self.used, self.room = numbers, rows_of(points), 0, room
        self.costs, self.violations, self.seconds = costs, violations, seconds
        return 0

    cdef int set_aside(self, Evaluations block) except -1:
        """Keep a full block, and drop those that it makes too old."""
        self.full.append(block)
        self.full_count += len(block)
        if len(self.goals) > 1:
            return self.sift()
        while self.full_count - len(self.full[0]) >= self.capacity:
            both = Evaluations.joined([self.best, self.full[0]])
            self.full_count -= len(self.full.pop(0))
            self.best = both[best_of(both.outcomes, self.capacity).nonzero()[0]]
        return 0

    cpdef int sift(self) except -1:
        """With several objectives, keep only the front and the best of the old evaluations.

        Thinning depends on what it is given, so it goes in fixed steps, however blocks were cut.
        """
        cdef Py_ssize_t step = self.capacity // BLOCKS + 1, most = self.capacity // FRONT_SHARE
        cdef Py_ssize_t recent = max(self.capacity - best_count(self.capacity) - most - step, step)
        cdef Evaluations both
        if len(self.goals) < 2 or self.latest <= self.capacity:
            return 0
        while self.sifted + step <= self.latest - recent:
            self.sifted += step
            old = [own[:own.numbers.searchsorted(self.sifted, "right")] for own in self.full]
            rest = [own.after(self.sifted) for own in self.full]
            self.full = [own for own in rest if len(own)]
            both = Evaluations.joined([self.best, *old])
            flags, rows = best_of(both.outcomes, self.capacity), both.outcomes.front(self.goals)
            costs = both.outcomes.objective_costs(self.goals)[rows]
            is_left = nondominated(np.concatenate([costs, self.shadows]))
            rows, costs = rows[is_left[:len(rows)]], costs[is_left[:len(rows)]]
            self.shadows = self.shadows[is_left[len(is_left) - len(self.shadows):]]
            flags[rows[thinned(costs, most)] if len(rows) > most else rows] = True
            self.shadows = bounded(np.concatenate([self.shadows, costs[~flags[rows]]]))
            self.is_thinned |= len(self.shadows) > 0
            self.best = both[flags.nonzero()[0]]
        return 0

    def replace(self, Evaluations evaluations):
        """Hold these in place of all that it has. Results that share the old blocks keep them."""
        self.begin_block(0, self.block.points.dtype)
        self.best, self.full, self.full_count = self.block, [], 0
        if self.sifted:
            self.best = evaluations[:evaluations.numbers.searchsorted(self.sifted, "right")]
        self.set_aside(evaluations.after(self.sifted))

    def blocks(self):
        """Return the blocks as they are now, oldest first, without copying them."""
        self.sift()
        return [self.best, *self.full, self.block[:self.used]]

    def evaluations(self, int64_t after=0):
        """Return those with numbers above `after`."""
        return listed(self.blocks(), self.capacity, self.goals, after)

    def state(self, int64_t after):
        """A later state adds its part of the evaluations to those of the states before."""
        parts = {str(after): self.evaluations(after).state()}
        own = {"evaluations": parts, "first_error": self.first_error}
        if self.sifted:
            own["sifted"] = {"until": self.sifted, "kept": self.best.numbers,
                             "shadows": self.shadows, "is_thinned": self.is_thinned}
        return own

    def restore(self, saved, int64_t nfev):
        parts = [Evaluations.restored(part, nfev) for part in saved.parts("evaluations")]
        block = Evaluations.joined([self.best, *parts])
        ends = np.concatenate([[0], block.numbers, [nfev + 1]])
        saved.require((np.diff(ends) > 0).all() and not np.isnan(block.outcomes.violations).any(),
                      "evaluations")
        for name in self.goals.keys() & block.outcomes.outputs.keys():
            saved.require(block.outcomes.outputs[name].dtype != object, "output_texts")
        if "sifted" in saved:
            block = self.restore_sifted(saved.part("sifted"), block, nfev)
        if len(block):
            self.latest = block.numbers.max()
            self.replace(listed([block], self.capacity, self.goals))
        self.first_error = saved.plain("first_error", (str, type(None)))

    def restore_sifted(self, saved, Evaluations block, int64_t nfev):
        """Return the block without the rows that were dropped after an earlier part was saved."""
        saved.require(len(self.goals) > 1, "until")
        self.sifted = saved.integer("until", most=nfev)
        self.is_thinned = saved.plain("is_thinned", bool)
        shape = range(MOST_SHADOWS + 1), len(self.goals)
        self.shadows = saved.array("shadows", np.float64, shape)
        kept = saved.array("kept", np.int64, (range(nfev + 1),))
        return block[np.flatnonzero((block.numbers > self.sifted) | np.isin(block.numbers, kept))]


def listed(list blocks, Py_ssize_t capacity, dict goals, int64_t after=0):
    """Return in one new block the evaluations to list, from those with numbers above `after`.

    They do not depend on how the blocks were cut, or on when any were dropped.
    """
    block = Evaluations.joined([block.after(after) for block in blocks] if after else blocks)
    cdef Py_ssize_t count = len(block), oldest_kept = count - capacity + best_count(capacity)
    if len(goals) > 1:  # they are sifted already
        return block
    if count <= capacity and (after or count == 0 or block.numbers[count - 1] == count):
        return block
    flags = best_of(block.outcomes, capacity)
    flags[max(oldest_kept, 0):] = True
    return block[flags.nonzero()[0]]


cdef bounded(shadows):
    """If there are too many, a corner stands for each two neighbours. It dominates no less."""
    if len(shadows) <= MOST_SHADOWS:
        return shadows
    shadows = shadows[np.lexsort(shadows.T[::-1])]
    return np.minimum.reduceat(shadows, np.arange(0, len(shadows), 2))


cdef inline Py_ssize_t best_count(Py_ssize_t capacity) noexcept:
    return max(1, capacity // BEST_SHARE)


cdef best_of(Outcomes outcomes, Py_ssize_t capacity):
    """Flag the best outcomes. Of equal ones, the earlier are better."""
    cdef Py_ssize_t count = len(outcomes), wanted = min(count, best_count(capacity))
    mask = np.zeros(count, np.bool_)
    if count == 0:
        return mask
    cdef const double[::1] costs = outcomes.costs, violations = outcomes.violations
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

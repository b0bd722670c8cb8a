"""The good moves that the walk has found and not yet taken, and points that make several at once.

Moves may interfere, so each merger takes another random part of them.
"""

from libc.string cimport memcpy, memmove

from mveda._engine.kernels.bindings cimport next_below, next_unit

import numpy as np

# A move changes two variables, which may be the same, each from one value to another.
cdef enum:
    VARIABLE
    BEFORE
    AFTER
    SECOND  # the same three again from here
    IS_BETTER = 2 * SECOND
    LIFE  # the evaluations until it is forgotten
    MOVE_COLUMNS

cdef enum:
    MOST_MOVES = 512

cdef double LIFETIME = 1.5  # of a move, in the time that a result takes to come back
# Mergers grow when they succeed, and settle where about a third of them do.
cdef double FIRST_SIZE = 4  # moves
cdef double MERGER_GROWTH = 1.1
cdef double MERGER_SHRINKAGE = 0.95
cdef double PER_BETTER_MOVE = 1  # the mergers that are tried
cdef double PER_EQUAL_MOVE = 0.5
cdef double LARGEST_SHARE = 0.25  # of a generation
cdef double MOST_LEFT_OUT = 0.5  # of the better moves
cdef double ONLY_BETTER = 0.3  # the chance that a merger takes no other moves


cdef class Mergers:
    def __init__(self, Lattice lattice):
        self.lattice, self.size = lattice, FIRST_SIZE
        self.moves = np.zeros((MOST_MOVES, MOVE_COLUMNS), np.int64)

    cdef void age(self, Py_ssize_t evaluations) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            self.moves[k, LIFE] -= evaluations

    cdef void add(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                  bint is_better, int64_t life) noexcept nogil:
        if self.count == MOST_MOVES:
            return
        cdef int64_t *move = &self.moves[self.count, 0]
        move[VARIABLE], move[BEFORE], move[AFTER] = i, base[i], point[i]
        move[SECOND + VARIABLE], move[SECOND + BEFORE], move[SECOND + AFTER] = j, base[j], point[j]
        move[IS_BETTER], move[LIFE] = is_better, <int64_t>(life * LIFETIME)
        self.count += 1

    cdef void judge(self, const int32_t *point, const int32_t *base, bint is_good,
                    int64_t life) noexcept nogil:
        """Learn from a merger's result. The moves of a good one get a new life."""
        cdef Py_ssize_t k
        cdef int64_t *move
        self.size *= MERGER_GROWTH if is_good else MERGER_SHRINKAGE
        self.size = min(max(self.size, 1.0), <double>MOST_MOVES)
        for k in range(self.count if is_good else 0):
            move = &self.moves[k, 0]
            if move[IS_BETTER] and has(point, move, AFTER) and has(base, move, BEFORE):
                move[LIFE] = max(move[LIFE], life)

    cdef void plan(self, const int32_t *base, Py_ssize_t size) noexcept nogil:
        """Forget old moves, and decide how many of the next `size` points are mergers."""
        cdef Py_ssize_t k, kept = 0
        self.better = self.equal = self.made = 0
        for k in range(self.count):
            if self.moves[k, LIFE] > 0:
                memmove(&self.moves[kept, 0], &self.moves[k, 0], MOVE_COLUMNS * sizeof(int64_t))
                if has(base, &self.moves[kept, 0], BEFORE):
                    self.better += self.moves[kept, IS_BETTER]
                    self.equal += 1 - self.moves[kept, IS_BETTER]
                kept += 1
        self.count = kept
        cdef double wanted = PER_BETTER_MOVE * self.better + PER_EQUAL_MOVE * self.equal
        self.due = <Py_ssize_t>min(wanted, max(1.0, LARGEST_SHARE * size))

    cdef void write(self, int32_t *point, const int32_t *base, Stream *stream) noexcept nogil:
        """The first merger takes all better moves."""
        cdef double chances[2]
        cdef const int64_t *move
        cdef Py_ssize_t k, first = next_below(stream, self.count) if self.made else 0
        chances[0] = self.size * (0.5 + next_unit(stream)) / max(self.equal, 1)
        chances[1] = 1 - MOST_LEFT_OUT * next_unit(stream) if self.made else 1
        if self.better and next_unit(stream) < ONLY_BETTER:
            chances[0] = 0
        memcpy(point, base, self.lattice.n * sizeof(int32_t))
        for k in range(first, first + self.count):
            move = &self.moves[k % self.count, 0]
            if next_unit(stream) < chances[move[IS_BETTER]] and has(point, move, BEFORE):
                point[move[VARIABLE]] = move[AFTER]
                point[move[SECOND + VARIABLE]] = move[SECOND + AFTER]
        self.lattice.clear_inactive(point)
        self.due -= 1
        self.made += 1

    def state(self):
        return {
            "good_moves": np.asarray(self.moves)[:self.count].copy(),
            "merger_counts": np.array([self.due, self.made, self.better, self.equal], np.int64),
            "merger_size": np.array([self.size]),
        }

    def restore(self, saved):
        moves = saved.array("good_moves", np.int64, (range(MOST_MOVES + 1), MOVE_COLUMNS))
        saved.require((moves >= 0).all() and (moves[:, IS_BETTER] <= 1).all(), "good_moves")
        changes = moves[:, :IS_BETTER].reshape(-1, SECOND)
        saved.require((changes[:, VARIABLE] < self.lattice.n).all(), "good_moves")
        sizes = np.asarray(self.lattice.sizes)[changes[:, VARIABLE]]
        saved.require((changes[:, AFTER] < sizes).all(), "good_moves")
        self.count = len(moves)
        np.asarray(self.moves)[:self.count] = moves
        counts = saved.array("merger_counts", np.int64, (4,))
        saved.require(((counts >= 0) & (counts <= 2 * self.count)).all(), "merger_counts")
        self.due, self.made, self.better, self.equal = counts
        self.size = saved.array("merger_size", np.float64, (1,))[0]
        saved.require(1 <= self.size <= MOST_MOVES, "merger_size")


cdef inline bint has(const int32_t *point, const int64_t *move, int side) noexcept nogil:
    """Whether a point has the values from `BEFORE` or `AFTER` a move."""
    cdef const int64_t *second = move + SECOND
    return point[move[VARIABLE]] == move[side] and point[second[VARIABLE]] == second[side]

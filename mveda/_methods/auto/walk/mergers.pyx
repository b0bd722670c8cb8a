"""The good moves that the walk has found and not yet taken, and points that make several at once.

Moves may interfere, so each merger takes another random part of them.
"""

from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below, next_unit
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.search_space cimport assign

import numpy as np

cdef enum:
    MOST_MOVES = 512
    MOST_VALUES = 1 << 21  # in the ends of all moves


cdef class Mergers:
    def __init__(self, Context context):
        self.space, self.tuning, self.size = context.space, context.tuning, 4
        width = self.space.n if len(self.space.tied) else 0
        most = min(<Py_ssize_t>MOST_MOVES, MOST_VALUES // (2 * width + 1) + 1)
        self.ends = np.zeros((most, 2, width), np.int32)
        self.rows = np.zeros((most, sizeof(Move) // 8), np.int64)
        self.moves = <Move *>&self.rows[0, 0]

    cdef void age(self, Py_ssize_t evaluations) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            self.moves[k].life -= evaluations

    cdef void add(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                  bint is_better, int64_t life) noexcept nogil:
        if self.count < self.rows.shape[0]:
            self.moves[self.count] = Move(
                Change(i, base[i], point[i]), Change(j, base[j], point[j]), is_better,
                <int64_t>(life * self.tuning.move_lifetime),
            )
            if self.space.is_tied[i]:
                memcpy(&self.ends[self.count, 0, 0], base, self.space.n * sizeof(int32_t))
                memcpy(&self.ends[self.count, 1, 0], point, self.space.n * sizeof(int32_t))
            self.count += 1

    cdef void judge(self, const int32_t *point, const int32_t *base, bint is_good,
                    int64_t life) noexcept nogil:
        """Learn from a merger's result. The moves of a good one get a new life."""
        cdef Py_ssize_t k
        cdef Move *move
        self.size *= self.tuning.merger_growth if is_good else self.tuning.merger_shrinkage
        self.size = min(max(self.size, 1.0), <double>MOST_MOVES)
        for k in range(self.count if is_good else 0):
            move = &self.moves[k]
            if move.is_better and has_made(point, move) and self.can_make(base, k):
                move.life = max(move.life, life)

    cdef bint can_make(self, const int32_t *point, Py_ssize_t k) noexcept nogil:
        cdef const Move *move = &self.moves[k]
        if (point[move.first.variable] != move.first.before
                or point[move.second.variable] != move.second.before):
            return False
        return not self.space.is_tied[move.first.variable] or self.space.can_merge(
            point, &self.ends[k, 0, 0], &self.ends[k, 1, 0])

    cdef void plan(self, const int32_t *base, Py_ssize_t size) noexcept nogil:
        """Forget old moves, and decide how many of the next `size` points are mergers."""
        cdef Py_ssize_t k, kept = 0
        self.better = self.equal = self.made = 0
        for k in range(self.count):
            if self.moves[k].life > 0:
                self.moves[kept] = self.moves[k]
                if kept < k and self.space.is_tied[self.moves[k].first.variable]:
                    memcpy(&self.ends[kept, 0, 0], &self.ends[k, 0, 0],
                           2 * self.space.n * sizeof(int32_t))
                if self.can_make(base, kept):
                    self.better += self.moves[kept].is_better
                    self.equal += 1 - self.moves[kept].is_better
                kept += 1
        self.count = kept
        self.due = min(self.better + self.equal // 2,
                       max(1, <Py_ssize_t>(self.tuning.merger_share * size)))

    cdef void write(self, int32_t *point, const int32_t *base, Stream *stream) noexcept nogil:
        """The first merger takes all better moves, and a later one at least half on average."""
        cdef double chances[2]
        cdef const Move *move
        cdef Py_ssize_t k, turn, first = next_below(stream, self.count) if self.made else 0
        chances[False] = self.size * (0.5 + next_unit(stream)) / max(self.equal, 1)
        chances[True] = 1 - 0.5 * next_unit(stream) if self.made else 1
        if self.better and next_unit(stream) < self.tuning.only_better:
            chances[False] = 0
        memcpy(point, base, self.space.n * sizeof(int32_t))
        for turn in range(first, first + self.count):
            k = turn % self.count
            move = &self.moves[k]
            if next_unit(stream) >= chances[move.is_better] or not self.can_make(point, k):
                continue
            if self.space.is_tied[move.first.variable]:
                self.space.merge(point, &self.ends[k, 0, 0], &self.ends[k, 1, 0])
            else:
                assign(self.space, point, move.first.variable, move.first.after)
                assign(self.space, point, move.second.variable, move.second.after)
        self.space.settle(point)
        self.due -= 1
        self.made += 1

    def state(self):
        ends = np.asarray(self.ends)[:self.count].reshape(-1, self.space.n)
        return {
            **({"ends": ends.copy()} if len(self.space.tied) else {}),
            "moves": np.asarray(self.rows)[:self.count].copy(),
            "counts": np.array([self.due, self.made, self.better, self.equal], np.int64),
            "size": np.array([self.size]),
        }

    def restore(self, saved):
        rows = saved.array("moves", np.int64, (range(len(self.rows) + 1), self.rows.shape[1]))
        saved.require((rows >= 0).all(), "moves")
        self.count, np.asarray(self.rows)[:len(rows)] = len(rows), rows
        if len(self.space.tied):
            ends = saved.points("ends", (2 * len(rows),))
            np.asarray(self.ends)[:len(rows)] = ends.reshape(len(rows), 2, self.space.n)
        cdef Move move
        for move in self.moves[:self.count]:
            saved.require(move.is_better <= 1 and fits(move.first, self.space)
                          and fits(move.second, self.space), "moves")
        counts = saved.array("counts", np.int64, (4,))
        saved.require(((counts >= 0) & (counts <= 2 * self.count)).all(), "counts")
        self.due, self.made, self.better, self.equal = counts
        self.size, = saved.array("size", np.float64, (1,))


cdef inline bint fits(Change change, SearchSpace space) noexcept nogil:
    return change.variable < space.n and change.after < space.sizes[change.variable]


cdef inline bint has_made(const int32_t *point, const Move *move) noexcept nogil:
    return (point[move.first.variable] == move.first.after
            and point[move.second.variable] == move.second.after)

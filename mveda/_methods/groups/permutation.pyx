"""An order of items: a column for each position, which holds the item that is there."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream, next_below
from mveda._methods.groups.group cimport Group, Move, find_changes

import numpy as np

from mveda._methods.groups.order_metric import OrderMetric

cdef enum:
    SWAP  # of the items at positions i and j
    INSERTION  # of one of those at the other's position
    REVERSAL  # of the stretch from i to j
    ROTATION  # of that stretch, so that a block of `amount` items goes to its end
    SHAPES

# Shorter moves, in positions from i to j, are the same as those of an earlier shape.
SHORTEST = {SWAP: 1, INSERTION: 2, REVERSAL: 3, ROTATION: 3}


cdef class Permutation(Group):
    """A style has the moves of one shape whose lengths lie within a factor of two."""

    cdef const int32_t[::1] shapes, shortest, longest  # of each style
    cdef int32_t[::1] scratch

    def __init__(self, declared, sizes):
        Group.__init__(self, declared, sizes)
        n = self.width
        self.is_tied, self.count, self.trait_count = True, 1, 3 * n * n
        for k in range(n):
            self.count *= k + 1
        self.scratch, self.metric = np.zeros(n, np.int32), OrderMetric(n)
        octaves = [(1 << k, min(2 << k, n) - 1) for k in range(int(n).bit_length())]
        styles = [(shape, max(low, least), high) for shape, least in SHORTEST.items()
                  for low, high in octaves if max(low, least) <= high] or [(SWAP, 0, 0)]
        self.shapes, self.shortest, self.longest = np.array(styles, np.int32).T.copy()
        self.styles = np.array([
            (1.0 + (shape == INSERTION)) * sum([n - length for length in range(low, high + 1)])
            for shape, low, high in styles
        ])
        self.odds = np.array([sqrt(moves) for moves in self.styles])

    cdef bint is_valid(self, const int32_t *values) noexcept nogil:
        cdef int32_t *is_seen = &self.scratch[0]
        cdef Py_ssize_t k
        self.scratch[:] = 0
        for k in range(self.width):
            if is_seen[values[k]]:
                return False
            is_seen[values[k]] = True
        return True

    cdef void mend(self, int32_t *values, Stream *stream) noexcept nogil:
        """An item keeps one of its positions, and the missing items get the others at random."""
        cdef int32_t *items = &self.scratch[0]  # whether each is seen, and then the missing ones
        cdef Py_ssize_t k, j, missing = 0, start = next_below(stream, self.width)
        self.scratch[:] = 0
        for k in range(start, start + self.width):
            j = k % self.width
            if items[values[j]]:
                values[j] = -1
            else:
                items[values[j]] = True
        for k in range(self.width):
            if not items[k]:
                items[missing], missing = k, missing + 1
        for k in range(self.width):
            if values[k] < 0:
                j, missing = next_below(stream, missing), missing - 1
                values[k], items[j] = items[j], items[missing]

    cdef void draw(self, int32_t *values, Stream *stream) noexcept nogil:
        cdef Py_ssize_t k, j
        for k in range(self.width):
            j, values[k] = next_below(stream, k + 1), k
            values[k], values[j] = values[j], values[k]

    cdef void restart(self, int32_t *values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            values[k] = k

    cdef bint advance(self, int32_t *values) noexcept nogil:
        """In the order of a dictionary."""
        cdef Py_ssize_t i = self.width - 2, j = self.width - 1
        while i >= 0 and values[i] > values[i + 1]:
            i -= 1
        if i < 0:
            return False
        while values[j] < values[i]:
            j -= 1
        values[i], values[j] = values[j], values[i]
        reverse(values, i + 1, self.width - 1)
        return True

    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil:
        cdef Py_ssize_t shortest = self.shortest[style], length, i, amount = 0
        while True:
            length = shortest + next_below(stream, self.longest[style] - shortest + 1)
            i = next_below(stream, self.width - shortest)
            if i + length < self.width:
                break
        if self.shapes[style] == INSERTION:
            amount = 1 if next_below(stream, 2) else length
        elif self.shapes[style] == ROTATION:
            amount = 2 + next_below(stream, length - 2)
        return Move(style, i, i + length, amount)

    cdef void make(self, int32_t *values, Move move) noexcept nogil:
        if self.shapes[move.style] == SWAP:
            values[move.i], values[move.j] = values[move.j], values[move.i]
            return
        if move.amount:
            reverse(values, move.i, move.i + move.amount - 1)
            reverse(values, move.i + move.amount, move.j)
        reverse(values, move.i, move.j)

    cdef bint identify(self, const int32_t *before, const int32_t *after,
                       Move *move) noexcept nogil:
        cdef Py_ssize_t changes = find_changes(before, after, self.width, move), k, shape = SWAP
        if changes < 2:
            return False
        cdef Py_ssize_t length = move.j - move.i
        cdef bint is_reversed = True, is_rotated = True
        before, after, move.amount = before + move.i, after + move.i, 0
        if changes > 2:
            while move.amount < length and before[move.amount] != after[0]:
                move.amount += 1
            for k in range(length + 1):
                is_reversed &= after[k] == before[length - k]
                is_rotated &= after[k] == before[(k + move.amount) % (length + 1)]
                if not (is_reversed or is_rotated):
                    return False
            if is_reversed:
                shape, move.amount = REVERSAL, 0
            else:
                shape = ROTATION if 1 < move.amount < length else INSERTION
        for k in range(self.shapes.shape[0]):
            if self.shapes[k] == shape and self.shortest[k] <= length <= self.longest[k]:
                move.style = k
                return True
        return False

    cdef void traits(self, const int32_t *values, Move move, int64_t *traits) noexcept nogil:
        """An item has a position, is beside another, or directly follows another."""
        cdef int64_t n = self.width, first = values[move.i], last = values[move.j]
        cdef int64_t before = values[(move.i + n - 1) % n], after = values[(move.j + 1) % n]
        if self.shapes[move.style] == SWAP:
            traits[0], traits[1] = first * n + move.j, last * n + move.i
        elif self.shapes[move.style] == REVERSAL:
            traits[0] = (n + min(before, last)) * n + max(before, last)
            traits[1] = (n + min(first, after)) * n + max(first, after)
        else:
            traits[0] = (2 * n + last) * n + first
            if 2 * move.amount <= move.j - move.i:  # the shorter block has gone to the end
                traits[1] = (2 * n + values[move.i + move.amount - 1]) * n + after
            else:
                traits[1] = (2 * n + before) * n + values[move.i + move.amount]

    cdef void cross(self, int32_t *values, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil:
        """The items of one stretch take the order that they have in the mate."""
        cdef Py_ssize_t length = min(2 + <Py_ssize_t>(share * self.width), self.width), k
        cdef Py_ssize_t place = next_below(stream, self.width - length + 1)
        self.scratch[:] = 0
        for k in range(place, place + length):
            self.scratch[values[k]] = True
        for k in range(self.width):
            if self.scratch[mate[k]]:
                values[place], place = mate[k], place + 1

    def coordinates(self):
        return np.zeros(self.width, bool), np.ones(self.metric.terms)


cdef inline void reverse(int32_t *values, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    while i < j:
        values[i], values[j] = values[j], values[i]
        i, j = i + 1, j - 1

"""Shares with a fixed sum: a column for each part, which holds its units above its low bound."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t

from mveda._engine.elementary cimport next_bell
from mveda._engine.kernels.bindings cimport Stream, next_below, next_unit
from mveda._methods.groups.group cimport Group, Move, find_changes
from mveda._methods.groups.recipes cimport Recipes

import numpy as np

cdef enum:
    STEP, HANDOVER  # the styles: part i gives part j some of its units, or all
    MOST_LISTED = 1024  # recipes, which are counted one by one
    DRAWS_PER_PART = 8  # of a pair of parts, until one can give and the other can take

cdef double JUMPS = 0.2  # of the steps have any length, so that they can leave a basin


cdef class Mixture(Group):
    cdef object declared
    cdef dict fixed
    cdef const int32_t[::1] pins  # the value of a fixed part, and else 0
    cdef Recipes recipes  # of what the fixed parts leave; their bounds in it are 0
    cdef uint8_t[::1] is_open  # scratch: the parts that may have a share

    def __init__(self, declared, sizes):
        Group.__init__(self, declared, sizes)
        self.declared, self.is_tied, self.spreads = declared, True, True
        self.is_open, self.trait_count = np.zeros(self.width, np.uint8), 2 * self.width
        self.fix({})
        pairs = self.width * (self.width - 1.0)
        self.styles = np.array([pairs, pairs])
        self.odds = np.array([1, 0.5 if self.recipes.most else 0.1])

    def fix(self, dict values):
        if values == self.fixed:
            return self.count
        pins, highs = np.zeros(self.width, np.int32), np.asarray(self.sizes) - 1
        pins[list(values)], highs[list(values)] = list(values.values()), 0
        optional = np.asarray(self.declared.optional, bool)
        self.recipes = Recipes(highs, optional & (highs > 0), self.declared.total - int(pins.sum()),
                               self.declared.most - np.count_nonzero(pins[optional]))
        self.pins, self.fixed = pins, values
        cdef int32_t[::1] recipe = pins.copy()
        self.restart(&recipe[0])
        self.count = 1
        while self.count <= MOST_LISTED and self.advance(&recipe[0]):
            self.count += 1
        if self.count > MOST_LISTED:
            self.count = max(self.count, self.recipes.count())
        return self.count

    cdef inline bint takes_slot(self, Py_ssize_t part, int64_t share) noexcept nogil:
        return self.recipes.is_optional[part] != 0 and share > 0

    cdef Py_ssize_t slots_left(self, const int32_t *values) noexcept nogil:
        cdef Py_ssize_t k, slots = self.recipes.most
        for k in range(self.width):
            slots -= self.takes_slot(k, values[k])
        return slots

    cdef int64_t missing(self, const int32_t *values) noexcept nogil:
        cdef Py_ssize_t k
        cdef int64_t missing = self.recipes.total
        for k in range(self.width):
            missing -= values[k] - self.pins[k]
        return missing

    cdef bint is_valid(self, const int32_t *values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            if not 0 <= values[k] - self.pins[k] <= self.recipes.highs[k]:
                return False
        return self.missing(values) == 0 and self.slots_left(values) >= 0

    # Mending

    cdef void mend(self, int32_t *values, Stream *stream) noexcept nogil:
        """Drop the smallest parts that are too many, and scale the others to the total."""
        cdef Py_ssize_t k
        for k in range(self.width):
            values[k] = min(values[k], self.recipes.highs[k])
            self.is_open[k] = values[k] > 0 or not self.recipes.is_optional[k]
        for _ in range(-self.slots_left(values)):
            self.close_least(values, values)
        self.make_room(values, stream)
        cdef int64_t missing = self.recipes.total
        for k in range(self.width):
            missing -= values[k]
        while missing:
            missing = self.share_out(values, missing, stream)
        for k in range(self.width):
            values[k] += self.pins[k]

    cdef void close_least(self, int32_t *values, const int32_t *measures) noexcept nogil:
        """Drop the open optional part with the least measure."""
        cdef Py_ssize_t k, least = -1
        for k in range(self.width):
            if self.is_open[k] and self.recipes.is_optional[k]:
                least = k if least < 0 or measures[k] < measures[least] else least
        values[least], self.is_open[least] = 0, False

    cdef void make_room(self, int32_t *values, Stream *stream) noexcept nogil:
        """Open parts until they can hold the total. Past the limit, each ousts the narrowest."""
        cdef Py_ssize_t k, j, slots = self.slots_left(values)
        cdef Py_ssize_t start = next_below(stream, self.width)
        cdef int64_t capacity
        for k in range(start, start + self.width):
            capacity = 0
            for j in range(self.width):
                capacity += self.is_open[j] * self.recipes.highs[j]
            if capacity >= self.recipes.total:
                return
            if not self.is_open[k % self.width]:
                self.is_open[k % self.width], slots = True, slots - 1
                if slots < 0:
                    self.close_least(values, &self.sizes[0])

    cdef int64_t share_out(self, int32_t *values, int64_t missing, Stream *stream) noexcept nogil:
        """Add units, or take them away, in proportion to the shares. Return those that remain.

        A part at 0 gets some only when the others are full.
        """
        cdef int64_t weights = 0, empty = 0, weight, amount
        cdef Py_ssize_t k
        for k in range(self.width):
            if missing < 0 or values[k] < self.recipes.highs[k]:
                weights += values[k]
                empty += self.is_open[k]
        cdef bint is_even = weights == 0, is_adding = missing > 0
        weights = weights or empty
        for k in range(self.width):
            weight = self.is_open[k] if is_even else values[k]
            if weight and (values[k] < self.recipes.highs[k] or not is_adding):
                amount = <int64_t>(fabs(missing) * (<double>weight / weights) + next_unit(stream))
                amount = (min(amount, missing, self.recipes.highs[k] - values[k]) if is_adding
                          else -min(amount, -missing, <int64_t>values[k]))
                values[k] += amount
                missing, weights = missing - amount, weights - weight
        return missing

    # Drawing

    cdef void draw(self, int32_t *values, Stream *stream) noexcept nogil:
        self.spread(values, NULL, stream)

    cdef void spread(self, int32_t *values, const double *units, Stream *stream) noexcept nogil:
        cdef Py_ssize_t k, slots = self.recipes.most
        cdef int64_t rest = self.recipes.total, share
        for k in range(self.width):
            share = self.recipes.quantile(k, slots, rest, units[k] if units else next_unit(stream))
            values[k], rest = self.pins[k] + share, rest - share
            slots -= self.takes_slot(k, share)

    cdef void restart(self, int32_t *values) noexcept nogil:
        self.fill(values, 0, self.recipes.most, self.recipes.total)

    cdef void fill(self, int32_t *values, Py_ssize_t first, Py_ssize_t slots,
                   int64_t rest) noexcept nogil:
        """Give each part from the `first` on the least share that leaves a recipe."""
        cdef Py_ssize_t k
        cdef int64_t share
        for k in range(first, self.width):
            share = 0
            if rest > self.recipes.capacities[k + 1, slots]:
                share = self.recipes.least_share(k, slots, rest)
                slots -= self.recipes.is_optional[k]
            values[k], rest = self.pins[k] + share, rest - share

    cdef bint advance(self, int32_t *values) noexcept nogil:
        cdef Py_ssize_t k, slots = self.slots_left(values)
        cdef int64_t rest = 0, share
        for k in reversed(range(self.width)):
            share = values[k] - self.pins[k]
            rest, slots = rest + share, slots + self.takes_slot(k, share)
            share = max(share + 1, self.recipes.least_share(k, slots, rest))
            if share <= min(self.recipes.highs[k], rest):
                values[k] = share
                self.fill(values, k + 1, slots - self.recipes.is_optional[k], rest - share)
                return True
        return False

    # Moving

    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil:
        """A part can enter a full recipe only in place of another, which hands over all."""
        cdef bint is_full = self.slots_left(values) == 0
        cdef Py_ssize_t i, j
        cdef int64_t held, most
        cdef double step
        for _ in range(DRAWS_PER_PART * self.width):
            i, j = next_below(stream, self.width), next_below(stream, self.width)
            held = values[i] - self.pins[i]
            most = min(held, self.recipes.highs[j] + self.pins[j] - values[j])
            if i == j or most == 0:
                continue
            if is_full and self.recipes.is_optional[j] and values[j] == 0:
                if style == HANDOVER and most == held and self.recipes.is_optional[i]:
                    return Move(style, i, j, held)
            elif style == HANDOVER:
                return Move(style, i, j, most)
            elif next_unit(stream) < JUMPS:
                return Move(style, i, j, 1 + next_below(stream, most))
            else:
                step = reach * fabs(next_bell(stream)) * min(self.sizes[i], self.sizes[j])
                return Move(style, i, j, 1 + <int64_t>min(step, most - 1.0))
        return Move(style, 0, 0, 0)

    cdef void make(self, int32_t *values, Move move) noexcept nogil:
        values[move.i] -= move.amount
        values[move.j] += move.amount

    cdef bint identify(self, const int32_t *before, const int32_t *after,
                       Move *move) noexcept nogil:
        if find_changes(before, after, self.width, move) != 2:
            return False
        if after[move.i] > before[move.i]:
            move.i, move.j = move.j, move.i
        move.amount = before[move.i] - after[move.i]
        move.style = STEP
        if after[move.i] == 0 or after[move.j] == self.sizes[move.j] - 1:
            move.style = HANDOVER
        return True

    cdef void traits(self, const int32_t *values, Move move, int64_t *traits) noexcept nogil:
        traits[0], traits[1] = 2 * move.i, 2 * move.j + 1

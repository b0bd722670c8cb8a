"""What a kind of variable gives the search. `values` points to the group's first column.

All methods but `is_valid`, `mend` and those that only write may rely on valid values.
"""

from mveda._engine.kernels.bindings cimport next_below, next_unit

import numpy as np


cdef class Group:
    """By itself, it is one column of choices without an order."""

    def __init__(self, declared, sizes):
        """`declared` is an entry of `Layout.groups`, and `sizes` are those of its columns."""
        self.first, self.width = declared.first, declared.count
        self.sizes, self.count = np.array(sizes, np.int32), sizes[0]
        self.styles, self.odds = np.array([sizes[0] - 1.0]), np.ones(1)

    def fix_among(self, dict fixed):
        """As `fix`, given the fixed values of a whole space."""
        return self.fix({i - self.first: value for i, value in fixed.items()
                         if 0 <= i - self.first < self.width})

    def fix(self, dict values):
        """Have only the values with these entries, by column. Return about how many there are."""
        return 1 if values else self.count

    # Drawing

    cdef bint is_valid(self, const int32_t *values) noexcept nogil:
        return True

    cdef void mend(self, int32_t *values, Stream *stream) noexcept nogil:
        """Turn any entries of the columns into a valid value that is much like them."""

    cdef void draw(self, int32_t *values, Stream *stream) noexcept nogil:
        """Write any value, each with the same chance."""
        values[0] = next_below(stream, self.sizes[0])

    cdef void spread(self, int32_t *values, const double *units, Stream *stream) noexcept nogil:
        """As `draw`, but evenly spread `units`, one for each column, may give even values."""
        self.draw(values, stream)

    cdef double share_of(self, int32_t bin) noexcept nogil:
        """How often a column without a scale has this value, in a value that is drawn."""
        return 1.0 / self.sizes[0]

    cdef void restart(self, int32_t *values) noexcept nogil:
        """Write the first value, in the order of `advance`."""
        values[0] = 0

    cdef bint advance(self, int32_t *values) noexcept nogil:
        """Go on to the next value. False: this is the last."""
        return False

    # Moving

    cdef Move pick(self, const int32_t *values, Py_ssize_t style, double reach,
                   Stream *stream) noexcept nogil:
        """A random move of this style. A step is about `reach` long, as a share of a range."""
        return Move(style, 0, 0, next_below(stream, self.sizes[0]))

    cdef void make(self, int32_t *values, Move move) noexcept nogil:
        values[0] = move.amount

    cdef bint identify(self, const int32_t *before, const int32_t *after,
                       Move *move) noexcept nogil:
        """Find the move that leads from one value to the other. False: no single move does."""
        return False

    cdef void traits(self, const int32_t *values, Move move, int64_t *traits) noexcept nogil:
        """Write two numbers below `trait_count` for what a move brings about, such as "item 3 is
        chosen". Moves that share a trait tend to be good or bad together.
        """

    cdef void cross(self, int32_t *values, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil:
        """Take over about this share of what differs in another value. The result is mended."""
        cdef Py_ssize_t k
        for k in range(self.width):
            if next_unit(stream) < share:
                values[k] = mate[k]

    # Features

    def coordinates(self):
        """Return None if the surrogate is to see each column as a variable of its own.

        Else return, for each coordinate that `describe` writes, whether it is a distance; and the
        first weights, as multiples of a choice's. With a `metric`, the weights are of its terms.
        """
        return None

    cdef void describe(self, const int32_t *values, double *coordinates) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            coordinates[k] = values[k]


cdef class Metric:
    """A few measures of how far apart two values are, in place of one for each coordinate.

    Each must be the square of a Euclidean distance in some space, or the process would not exist.
    An inactive group has 0.5 in the coordinates that are distances, and -1 in the others.
    """

    cdef void pack(self, const double *coordinates, uint64_t *packed) noexcept nogil:
        """Write a value in the form that is quickest to measure."""

    cdef void measure(self, const uint64_t *one, const uint64_t *other,
                      double *gaps) noexcept nogil:
        """Write a gap for each term, which is about 1 between two random values."""

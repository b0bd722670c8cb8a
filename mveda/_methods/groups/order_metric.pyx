"""How far apart two orders are, in each of the ways in which an order can matter."""

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mveda._methods.groups.group cimport Metric

cdef enum:
    SHIFTS  # the squares of how far each item has moved, as in Spearman's rho
    PRECEDENCES  # the pairs of items that have changed their order, as in Kendall's tau
    POSITIONS  # the items that have moved at all
    NEIGHBOURS  # the pairs of items that are no longer side by side, if the order is a ring
    SUCCESSORS  # the same, where it matters which of the two comes first
    TERMS

cdef enum:
    LANES = 8  # entries of 16 bits in a vector
    MOST_WORDS = 96  # of pairs
    MOST_PAIRS = 64 * MOST_WORDS  # beyond these, each item is compared with only some of the others


cdef class OrderMetric(Metric):
    """A packed order has a word that says if it is active, and a bit for each pair of items. Then
    come the items' positions, their successors and their predecessors, each in `padded` entries.
    """

    cdef Py_ssize_t n, padded, pairs, pair_words
    cdef double scales[TERMS]

    def __init__(self, Py_ssize_t n):
        self.n, self.padded = n, (n + LANES - 1) // LANES * LANES
        self.pairs = min(n * (n - 1) // 2, MOST_PAIRS // n * n)
        self.pair_words = 3 * (self.pairs // 192 + 1)
        self.terms, self.words = TERMS, 1 + self.pair_words + 3 * self.padded // 4
        between_random = [n * (n * n - 1) / 6.0, self.pairs / 2.0, n - 1, n - 2, n - 1]
        self.scales = [1.0 / max(gap, 1) for gap in between_random]

    cdef void pack(self, const double *coordinates, uint64_t *packed) noexcept nogil:
        cdef int16_t *positions = <int16_t *>(packed + 1 + self.pair_words)
        cdef int16_t *successors = positions + self.padded
        cdef int16_t *predecessors = successors + self.padded
        cdef Py_ssize_t n = self.n, k
        cdef int16_t previous = <int16_t>coordinates[n - 1], present
        memset(packed, 0, self.words * sizeof(uint64_t))
        if previous < 0:
            return
        packed[0] = True
        for k in range(n):
            present = <int16_t>coordinates[k]
            positions[present], successors[previous], predecessors[present] = k, present, previous
            previous = present
        self.pack_pairs(positions, packed + 1)

    cdef void pack_pairs(self, const int16_t *positions, uint64_t *bits) noexcept nogil:
        """Each item is compared with the next in a ring of all items, then the second next, ..."""
        cdef uint64_t flags[8 * (MOST_WORDS + 3)]  # a byte for each pair, as those make vectors
        cdef uint8_t *precedes = <uint8_t *>flags
        cdef Py_ssize_t n = self.n, words = self.pair_words, left = self.pairs, offset = 1, k, bit
        memset(flags, 0, 64 * words)
        while left > 0:
            for k in range(min(n - offset, left)):
                precedes[k] = positions[k] < positions[k + offset]
            for k in range(n - offset, min(n, left)):
                precedes[k] = positions[k] < positions[k + offset - n]
            precedes, left, offset = precedes + n, left - n, offset + 1
        for bit in range(8):
            for k in range(words):
                bits[k] |= flags[bit * words + k] << bit

    cdef void measure(self, const uint64_t *one, const uint64_t *other,
                      double *gaps) noexcept nogil:
        cdef Py_ssize_t k, padded = self.padded
        if not (one[0] and other[0]):  # an inactive order lies at the centre of all orders
            for k in range(TERMS):
                gaps[k] = 0.5 * (one[0] != other[0])
            return
        cdef const int16_t *a = <const int16_t *>(one + 1 + self.pair_words)
        cdef const int16_t *b = <const int16_t *>(other + 1 + self.pair_words)
        cdef int16_t shift, moved = 0, followed = 0, parted = 0
        cdef uint32_t squares = 0
        cdef uint64_t inversions = count_differences(one + 1, other + 1, self.pair_words // 3)
        for k in range(padded):
            shift = a[k] - b[k]
            squares += <int32_t>shift * shift
            moved += shift != 0
        for k in range(padded, 2 * padded):
            followed += a[k] != b[k]
            parted += (a[k] != b[k]) & (a[k] != b[k + padded])
        gaps[<int>SHIFTS], gaps[<int>PRECEDENCES], gaps[<int>POSITIONS] = squares, inversions, moved
        gaps[<int>NEIGHBOURS], gaps[<int>SUCCESSORS] = parted, followed
        for k in range(TERMS):
            gaps[k] *= self.scales[k]


cdef inline uint64_t count_differences(const uint64_t *one, const uint64_t *other,
                                       Py_ssize_t third) noexcept nogil:
    """Between two rows of bits, by shifts and sums alone, which any compiler turns into vectors.

    A carry-save adder makes two words of three, as in Harley and Seal's method.
    """
    cdef uint64_t a, b, c, counts, totals = 0  # four of 16 bits
    cdef Py_ssize_t k
    for k in range(third):
        a, b = one[k] ^ other[k], one[third + k] ^ other[third + k]
        c = one[2 * third + k] ^ other[2 * third + k]
        counts = count_nibbles(a ^ b ^ c) + 2 * count_nibbles((a & b) | ((a ^ b) & c))
        counts = (counts & 0x0F0F0F0F0F0F0F0FULL) + ((counts >> 4) & 0x0F0F0F0F0F0F0F0FULL)
        totals += (counts + (counts >> 8)) & 0x00FF00FF00FF00FFULL
    return (totals * 0x0001000100010001ULL) >> 48


cdef inline uint64_t count_nibbles(uint64_t word) noexcept nogil:
    """The ones in each four bits."""
    word -= (word >> 1) & 0x5555555555555555ULL
    return (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)

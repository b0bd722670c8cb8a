# The scrambled Halton sequence, which has no liking for bounds and needs no memory of its points.

from libc.stdint cimport uint32_t, uint64_t

from mveda._engine.kernels.bindings cimport scramble, word_to_unit


cdef inline double radical_inverse(uint64_t index, uint32_t base, uint64_t seed) noexcept nogil:
    """The digits of `index`, mirrored at the point. As in Owen's scrambling, each is permuted in a
    way that depends on those before it, here by a random linear map.
    """
    cdef double unit = 0, width = 1
    cdef uint64_t path = scramble(seed + base), digit
    while width > 1.0 / 65536:
        digit, index, width = index % base, index // base, width / base
        unit += width * ((digit * (1 + (path >> 32) % (base - 1)) + <uint32_t>path) % base)
        path = scramble(path + digit + 1)
    return min(unit + width * word_to_unit(scramble(path + index)), 1 - 1e-16)

# The phases see no outcomes, only ranks, which they compare. `Auto.rank` makes them.

from libc.math cimport NAN
from libc.stdint cimport int32_t

from mveda._engine.selection cimport precedes


cdef struct Rank:
    double cost  # NaN for a failure
    double violation

cdef struct Ranked:
    const int32_t *point
    Rank rank
    bint is_allowed  # or an old result that the space forbids, which still shows what is good


cdef inline bint beats(Rank one, Rank other) noexcept nogil:
    return precedes(one.cost, one.violation, other.cost, other.violation)


cdef inline Rank no_rank() noexcept nogil:
    """That of a point without a value, which every value beats."""
    return Rank(NAN, 0)


cdef inline void sort(Ranked *results, Py_ssize_t count) noexcept nogil:
    """From best to worst, by Shell's method."""
    cdef Py_ssize_t gap = 1, k, place
    cdef Ranked result
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            result, place = results[k], k
            while place >= gap and beats(result.rank, results[place - gap].rank):
                results[place] = results[place - gap]
                place -= gap
            results[place] = result
        gap //= 3

"""Choosing the k best, in expected linear time, or ranking all. Ties fall at random."""

from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below

cdef enum:
    MOST_SAMPLES = 512  # from which a pivot is chosen
    CHUNK = 1024


cdef double flag_lowest(const double *costs, Py_ssize_t count, Py_ssize_t k, uint8_t *flags,
                        double *scratch, Stream *stream) noexcept nogil:
    """Flag the 1 <= k <= count lowest costs, NaN last, and return the highest of them.

    `scratch` has room for `count` numbers.
    """
    cdef Py_ssize_t below, ties
    cdef double cutoff = find_rank(costs, count, k - 1, scratch, stream, &below, &ties)
    cdef Py_ssize_t wanted = k - below, start = 0, stop, j, found
    cdef Py_ssize_t tied[CHUNK]
    cdef bint taken
    while start < count:
        stop = min(start + CHUNK, count)
        found = 0
        if cutoff == cutoff:
            for j in range(start, stop):
                flags[j] = costs[j] < cutoff
                tied[found] = j
                found += costs[j] == cutoff
        else:
            for j in range(start, stop):
                flags[j] = costs[j] == costs[j]
                tied[found] = j
                found += costs[j] != costs[j]
        # Knuth's selection sampling: every subset of the ties is equally likely.
        for j in range(found):
            taken = next_below(stream, ties) < wanted
            flags[tied[j]] = taken
            wanted -= taken
            ties -= 1
        start = stop
    return cutoff


cdef double flag_best(const double *costs, const double *violations, Py_ssize_t count, Py_ssize_t k,
                      uint8_t *flags, double *scratch, Stream *stream) noexcept nogil:
    """Like `flag_lowest`, in the order of `precedes`. `scratch` has room for 2 * count numbers."""
    cdef double *keys = scratch + count
    cdef Py_ssize_t j, below, ties
    for j in range(count):
        keys[j] = violations[j] if costs[j] == costs[j] else NAN
    cdef double violation = find_rank(keys, count, k - 1, scratch, stream, &below, &ties)
    if violation != violation:
        # Every number is taken, and the least violating of the NaN costs fill the rest.
        for j in range(count):
            keys[j] = -INFINITY if costs[j] == costs[j] else violations[j]
        flag_lowest(keys, count, k, flags, scratch, stream)
        return NAN
    for j in range(count):
        keys[j] = costs[j] if violations[j] == violation else NAN
    cdef double cutoff = flag_lowest(keys, count, k - below, flags, scratch, stream)
    for j in range(count):
        flags[j] |= violations[j] < violation and costs[j] == costs[j]
    return cutoff


cdef double find_rank(const double *costs, Py_ssize_t count, Py_ssize_t rank, double *scratch,
                      Stream *stream, Py_ssize_t *below, Py_ssize_t *ties) noexcept nogil:
    """Quickselect: the cost at `rank` from 0, with the numbers of costs below and equal to it."""
    cdef Py_ssize_t total = count, lower, not_higher, j, kept
    cdef double pivot, cost
    cdef bint is_first = True
    below[0] = 0
    while rank < count:
        pivot = choose_pivot(costs, count, rank, is_first, stream)
        lower = not_higher = kept = 0
        for j in range(count):
            lower += costs[j] < pivot
            not_higher += costs[j] <= pivot
        if lower <= rank < not_higher:
            below[0] += lower
            ties[0] = not_higher - lower
            return pivot
        if rank < lower:
            for j in range(count):
                cost = scratch[kept] = costs[j]
                kept += cost < pivot
        else:
            # This drops every NaN, and nothing else if the pivot is one.
            for j in range(count):
                cost = scratch[kept] = costs[j]
                kept += (cost == cost) & (not cost <= pivot)
            below[0] += not_higher
            rank -= not_higher
        costs, count, is_first = scratch, kept, False
    below[0] += count
    ties[0] = total - below[0]
    return NAN


cdef double choose_pivot(const double *costs, Py_ssize_t count, Py_ssize_t rank, bint is_first,
                         Stream *stream) noexcept nogil:
    """Estimate the cost at `rank` from a sample, as Floyd and Rivest do.

    With few distinct costs the first estimate is usually right. Later ones lean towards the
    middle, so that the rank falls in the smaller part.
    """
    cdef double sample[MOST_SAMPLES]
    cdef Py_ssize_t size = min(count // 16, MOST_SAMPLES), j, below, ties
    if size < 4:
        return costs[next_below(stream, count)]
    for j in range(size):
        sample[j] = costs[next_below(stream, count)]
    rank = <Py_ssize_t>(<double>rank / count * size)
    if not is_first:
        j = 1 + <Py_ssize_t>sqrt(min(rank, size - 1 - rank))
        rank += j if 2 * rank < size else -j
    return find_rank(sample, size, rank, sample, stream, &below, &ties)


cdef void sort_rows(const double *costs, const double *violations, Py_ssize_t count,
                    int32_t *order, int32_t *scratch, Stream *stream) noexcept nogil:
    """Write the rows in the order of `precedes`. `scratch` has room for `count` of them."""
    cdef Py_ssize_t k, other
    # Fisher and Yates's shuffle, from the inside out. A stable sort leaves the ties shuffled.
    for k in range(count):
        other = next_below(stream, k + 1)
        order[k] = order[other]
        order[other] = k
    merge_sort(costs, violations, count, order, scratch)


cdef void merge_sort(const double *costs, const double *violations, Py_ssize_t count,
                     int32_t *order, int32_t *scratch) noexcept nogil:
    if count < 2:
        return
    cdef Py_ssize_t half = count // 2, left = 0, right = half
    cdef int32_t first, second
    cdef bint overtakes
    merge_sort(costs, violations, half, order, scratch)
    merge_sort(costs, violations, count - half, order + half, scratch)
    memcpy(scratch, order, half * sizeof(int32_t))
    while left < half and right < count:
        first, second = scratch[left], order[right]
        overtakes = precedes(costs[second], violations[second], costs[first], violations[first])
        order[left + right - half] = second if overtakes else first
        left += not overtakes
        right += overtakes
    memcpy(order + left + right - half, scratch + left, (half - left) * sizeof(int32_t))

"""The space as the search sees it: value indices with their order, conditions and bans.

The model has a frequency for each bin. A bin is one value, or a stretch of a wide variable.
An inactive variable has the value 0, so that it makes no point new.
"""

from libc.stdint cimport INT64_MAX

from mveda._engine.kernels.bindings cimport next_below, next_unit, scramble
from mveda._engine.rows cimport array_of

import numpy as np


cdef class SearchSpace:
    def __init__(self, layout, Py_ssize_t most_ordered, Py_ssize_t most_hinted):
        """A variable with an order is continuous if it has more values than these."""
        self.layout, self.n, self.forbid = layout, len(layout.sizes), layout.forbid
        self.sizes, self.bins = np.array([layout.sizes, layout.bins], np.int32)
        self.has_wide = (layout.sizes != layout.bins).any()
        self.read_scales(layout.scales)
        self.read_conditions(layout.conditions)
        most = np.array([INT64_MAX, most_hinted, most_ordered])[self.orders]
        self.is_continuous = (layout.sizes > np.minimum(most, layout.bins)).view(np.uint8)
        self.weights = weights_for(self.sizes)
        self.fix({})

    def read_scales(self, scales):
        orders, first_edges = np.zeros(self.n, np.uint8), np.zeros(self.n, np.int64)
        edges, places, starts, length = [np.empty(0, np.int64)], [np.empty(0)], {}, 0
        for i, scale in scales.items():
            if id(scale) not in starts:  # variables may share one
                starts[id(scale)], length = length, length + len(scale.edges)
                edges.append(scale.edges)
                places.append(scale.places)
            orders[i], first_edges[i] = HINTED if scale.is_hint else ORDERED, starts[id(scale)]
        self.orders, self.first_edges = orders, first_edges
        self.edges, self.places = np.concatenate(edges, dtype=np.int64), np.concatenate(places)

    def read_conditions(self, conditions):
        by_child = [conditions[k] for k in np.argsort([c[0] for c in conditions], kind="stable")]
        owners = np.array([child for child, _, _ in by_child], np.int64)
        children = list(dict.fromkeys([child for child, _, _ in reversed(conditions)]))[::-1]
        roots = np.delete(np.arange(self.n), owners)
        self.sequence, self.roots = np.append(roots, children).astype(np.int32), len(roots)
        self.first_conditions = np.searchsorted(owners, np.arange(self.n + 1)).astype(np.int64)
        self.parents = np.array([parent for _, parent, _ in by_child], np.int64)
        self.first_enablers = np.cumsum([0, *[len(c[2]) for c in by_child]], dtype=np.int64)
        self.enablers = np.concatenate([owners[:0], *[values for _, _, values in by_child]])

    def fix(self, dict values):
        """Have only the points in which these variables are active, and have these values."""
        sizes = np.array(self.sizes)
        sizes[list(values)] = 1
        self.free = np.flatnonzero(sizes > 1).astype(np.int32)
        self.fixed = np.array(list(values.items()), np.int32).reshape(-1, 2)
        self.count = count_points(sizes, self.layout.conditions, self.sequence[:self.roots])

    cdef uint64_t fingerprint(self, const int32_t *point) noexcept nogil:
        """A weighted sum of the values. Checkpoints hold these, so the weights must not change."""
        cdef const uint64_t *weights = &self.weights[0]
        cdef uint64_t fingerprint = 0
        cdef Py_ssize_t i
        for i in range(self.n):
            fingerprint += <uint64_t>point[i] * weights[i]
        return fingerprint

    cdef int32_t search_bin(self, Py_ssize_t i, int32_t value) noexcept nogil:
        return last_at_most(&self.edges[self.first_edges[i]], self.bins[i], value)

    cdef double share_of(self, Py_ssize_t i, int32_t bin) noexcept nogil:
        """A bin's frequency before anything is learnt."""
        if self.orders[i] == UNORDERED or (self.orders[i] == HINTED and not is_wide(self, i)):
            return 1.0 / self.bins[i]
        cdef int64_t k = self.first_edges[i] + bin
        return self.places[k + 1] - self.places[k]

    cdef int32_t value_in(self, Py_ssize_t i, int32_t bin, Stream *stream) noexcept nogil:
        if not is_wide(self, i):
            return bin
        cdef int64_t k = self.first_edges[i] + bin
        return self.edges[k] + next_below(stream, self.edges[k + 1] - self.edges[k])

    cdef double place_of(self, Py_ssize_t i, int32_t value) noexcept nogil:
        """Where a value of an ordered variable lies on its scale."""
        cdef int64_t k = self.first_edges[i] + bin_of(self, i, value)
        cdef double part = (value - self.edges[k] + 0.5) / (self.edges[k + 1] - self.edges[k])
        return self.places[k] + part * (self.places[k + 1] - self.places[k])

    cdef int32_t value_at(self, Py_ssize_t i, double place) noexcept nogil:
        """The value at a place, or at the nearer end of the scale."""
        cdef int64_t k = self.first_edges[i]
        place = min(max(place, 0.0), 1.0)
        k += last_at_most(&self.places[k], self.bins[i], place)
        cdef int64_t width = self.edges[k + 1] - self.edges[k]
        cdef double part = (place - self.places[k]) / (self.places[k + 1] - self.places[k])
        return self.edges[k] + min(<int64_t>(part * width), width - 1)

    cdef int32_t quantile(self, Py_ssize_t i, double unit) noexcept nogil:
        """The value at a share below 1 of the distribution that knows nothing."""
        if self.orders[i] == UNORDERED or (self.orders[i] == HINTED and not is_wide(self, i)):
            return <int32_t>(unit * self.sizes[i])
        return self.value_at(i, unit)

    cdef int32_t any_value(self, Py_ssize_t i, Stream *stream) noexcept nogil:
        if self.orders[i] == UNORDERED:
            return next_below(stream, self.sizes[i])
        return self.value_at(i, next_unit(stream))

    cdef Py_ssize_t any_free(self, Stream *stream) noexcept nogil:
        return self.free[next_below(stream, self.free.shape[0])]

    cdef void draw(self, int32_t *point, Stream *stream) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            point[i] = self.any_value(i, stream)
        self.settle(point)

    cdef int32_t step(self, Py_ssize_t i, int32_t value, double distance) noexcept nogil:
        """Another value of an ordered variable, about a signed distance away on its scale."""
        cdef int32_t other = self.value_at(i, self.place_of(i, value) + distance)
        if other == value:  # as at a bound
            other = self.value_at(i, self.place_of(i, value) - distance)
        if other != value:
            return other
        if value == 0 or (distance > 0 and value + 1 < self.sizes[i]):
            return value + 1
        return value - 1

    cdef bint is_active(self, const int32_t *point, Py_ssize_t i) noexcept nogil:
        cdef const int64_t *enablers
        cdef int64_t c, count, parent
        for c in range(self.first_conditions[i], self.first_conditions[i + 1]):
            enablers, parent = &self.enablers[self.first_enablers[c]], self.parents[c]
            count = self.first_enablers[c + 1] - self.first_enablers[c]
            if enablers[last_at_most(enablers, count, point[parent])] != point[parent]:
                return False
            if not self.is_active(point, parent):
                return False
        return True

    cdef void settle(self, int32_t *point) noexcept nogil:
        """Give the fixed variables their values, and the inactive ones 0."""
        cdef Py_ssize_t k
        for k in range(self.fixed.shape[0]):
            point[self.fixed[k, 0]] = self.fixed[k, 1]
        for k in range(self.roots, self.n):
            if not self.is_active(point, self.sequence[k]):
                point[self.sequence[k]] = 0

    cdef void draw_activated(self, int32_t *point, const int32_t *before,
                             Stream *stream) noexcept nogil:
        """Give random values to the variables that a change has activated, and settle the point."""
        cdef Py_ssize_t k, i
        for k in range(self.roots, self.n):
            i = self.sequence[k]
            if not self.is_active(before, i) and self.is_active(point, i):
                point[i] = self.any_value(i, stream)
        self.settle(point)

    cdef bint allows(self, const int32_t *point) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.fixed.shape[0]):
            if point[self.fixed[k, 0]] != self.fixed[k, 1]:
                return False
            if not self.is_active(point, self.fixed[k, 0]):
                return False
        if self.forbid is None:
            return True
        with gil:
            return not self.forbid(array_of(point, self.n))

    cdef void advance(self, int32_t *point) noexcept nogil:
        """Go to the next point, as an odometer does. The first follows the last."""
        cdef Py_ssize_t k, i, place
        for k in reversed(range(self.n if self.free.shape[0] else 0)):
            i = self.sequence[k]
            place = last_at_most(&self.free[0], self.free.shape[0], i)
            if self.free[place] == i and point[i] + 1 < self.sizes[i] and self.is_active(point, i):
                point[i] += 1
                break
            point[i] = 0
        self.settle(point)


ctypedef fused bound_t:
    int32_t
    int64_t
    double


cdef inline int32_t last_at_most(const bound_t *ascending, int64_t count,
                                 double wanted) noexcept nogil:
    """The last index whose entry is at most `wanted`, or 0."""
    cdef int64_t low = 0, middle
    while count - low > 1:
        middle = (low + count) // 2
        if ascending[middle] <= wanted:
            low = middle
        else:
            count = middle
    return low


cdef weights_for(const int32_t[::1] sizes):
    """Place values where 63 bits allow, so that no two points share a fingerprint. Else random."""
    cdef uint64_t[::1] weights = np.empty(len(sizes), np.uint64)
    cdef int64_t total = 1
    cdef Py_ssize_t i
    for i in range(len(sizes)):
        weights[i] = total
        total = total * sizes[i] if total < INT64_MAX // sizes[i] else INT64_MAX
    for i in range(len(sizes) if total == INT64_MAX else 0):
        weights[i] = scramble((i + 1) * 0x9E3779B97F4A7C15ULL)
    return weights


cdef double count_points(sizes, conditions, roots) except -1:
    """A variable counts once for each value, times the counts of the children that it activates.

    Only a child's last condition is heeded, so the count may be too high.
    """
    counts = sizes.astype(np.float64).tolist()
    below = {}  # the children's counts by a parent, and then by its value
    last = {child: (parent, values) for child, parent, values in conditions}
    for child, (parent, values) in reversed(last.items()):
        own = counts[child] + sum([count - 1 for count in below.pop(child, {}).values()])
        by_value = below.setdefault(parent, {})
        for value in values.tolist():
            by_value[value] = by_value.get(value, 1.0) * own
    for parent, by_value in below.items():
        counts[parent] += sum([count - 1 for count in by_value.values()])
    cdef double total = 1
    for i in np.asarray(roots).tolist():
        total *= counts[i]
    return total

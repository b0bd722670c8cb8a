"""The space as the search sees it: value indices with their order, conditions and bans.

The model has a frequency for each bin. A bin is one value, or a stretch of a wide variable.
An inactive variable has the value 0, so that it makes no point new.

The phases decide what to change, and only this class changes points. It leaves the columns of a
group to the group's own kind, so no phase needs to know what makes an order or a recipe valid.
"""

from libc.stdint cimport INT64_MAX

from mveda._engine.kernels.bindings cimport Key, next_unit, open_stream, scramble
from mveda._engine.model cimport scan_row
from mveda._engine.rows cimport array_of
from mveda._methods.auto.halton cimport radical_inverse
from mveda._methods.groups.group cimport Group, any_style

import numpy as np

from mveda._methods.groups.table import groups_of

# Larger bases spread a few hundred points no better than chance does.
PRIMES = 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53

cdef double USUAL_REACH = 0.1  # of a step in a group, where any change will do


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
        self.read_groups(groups_of(layout))
        self.fix({})
        is_spread = np.ones(self.n, bool)
        for group in self.groups:
            is_spread[group.first:][:group.width] = group.spreads or not group.is_tied
        spread = np.asarray(self.free)[is_spread[self.free]][:len(PRIMES)]
        primes = np.zeros(self.n, np.int32)
        primes[spread] = PRIMES[:len(spread)]
        self.primes, self.units = primes, np.zeros(self.n)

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

    def read_groups(self, groups):
        owners, is_tied = np.zeros(self.n, np.uintp), np.zeros(self.n, np.uint8)
        for group in groups:
            owners[group.first:][:group.width] = <size_t><PyObject *>group
            is_tied[group.first:][:group.width] = group.is_tied
        self.groups, self.owners, self.is_tied = groups, owners, is_tied
        self.tied = np.array([group.first for group in groups if group.is_tied], np.int32)

    def fix(self, dict values):
        """Have only the points in which these variables are active, and have these values."""
        counts = np.array(self.sizes, np.float64)
        counts[list(values)] = 1
        is_free = counts > 1
        for group in self.groups:
            columns = slice(group.first, group.first + group.width)
            counts[columns] = 1
            counts[group.first] = group.fix_among(values)
            is_free[columns] &= counts[group.first] > 1
        self.free = np.flatnonzero(is_free).astype(np.int32)
        self.fixed = np.array(list(values.items()), np.int32).reshape(-1, 2)
        self.count = count_points(counts, self.layout.conditions, self.sequence[:self.roots])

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
        if self.is_tied[i] and self.orders[i] == UNORDERED:
            return (<Group>group_at(self, i)).share_of(bin)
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

    cdef bint allows(self, const int32_t *point) except -1 nogil:
        cdef Py_ssize_t k, i
        for k in range(self.fixed.shape[0]):
            if point[self.fixed[k, 0]] != self.fixed[k, 1]:
                return False
            if not self.is_active(point, self.fixed[k, 0]):
                return False
        for k in range(self.tied.shape[0]):
            i = self.tied[k]
            if not ((<Group>group_at(self, i)).is_valid(point + i) or is_inactive(self, point, i)):
                return False
        if self.forbid is None:
            return True
        with gil:
            return not self.forbid(array_of(point, self.n))

    # Writing points

    cdef void draw(self, int32_t *point, Stream *stream) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            draw_column(self, point, i, stream)
        self.settle(point)

    cdef void spread(self, int32_t *point, uint64_t index, uint64_t seed, Model prior,
                     Stream *stream) noexcept nogil:
        """Write a member of a sequence that fills the space evenly.

        Outside the tied groups, it follows the frequencies of `prior`, unless that is None.
        """
        cdef Py_ssize_t i, k
        cdef double unit
        for i in range(self.n):
            unit = radical_inverse(index, self.primes[i], seed) if self.primes[i] else (
                next_unit(stream))
            if self.is_tied[i]:
                self.units[i] = unit
            elif prior is None:
                point[i] = self.quantile(i, unit)
            else:
                point[i] = scan_row(&prior.frequencies[prior.starts[i]], prior.sizes[i], unit)
                point[i] = self.value_in(i, point[i], stream)
        for k in range(self.tied.shape[0]):
            i = self.tied[k]
            (<Group>group_at(self, i)).spread(point + i, &self.units[i], stream)
        self.settle(point)

    cdef void from_bins(self, int32_t *point, Stream *stream) noexcept nogil:
        """Turn a bin for each column into a point."""
        cdef Py_ssize_t i, k
        for i in range(self.n if self.has_wide else 0):
            point[i] = self.value_in(i, point[i], stream)
        for k in range(self.tied.shape[0]):
            (<Group>group_at(self, self.tied[k])).mend(point + self.tied[k], stream)
        self.settle(point)

    cdef void advance(self, int32_t *point) noexcept nogil:
        """Go to the next point, as an odometer does. The first follows the last."""
        cdef Py_ssize_t k, i
        for k in reversed(range(self.n if self.free.shape[0] else 0)):
            i = self.sequence[k]
            if not self.is_tied[i]:
                if (is_free(self, i, 1) and point[i] + 1 < self.sizes[i]
                        and self.is_active(point, i)):
                    point[i] += 1
                    break
                point[i] = 0
            elif i == (<Group>group_at(self, i)).first:
                if is_free(self, i, (<Group>group_at(self, i)).width) and self.is_active(point, i):
                    if (<Group>group_at(self, i)).advance(point + i):
                        break
                (<Group>group_at(self, i)).restart(point + i)
        self.settle(point)

    # Changing points

    cdef void redraw(self, int32_t *point, Py_ssize_t i, Stream *stream) noexcept nogil:
        """Give a variable any value, or make any move in its group."""
        if moves_by_kind(self, i, stream):
            self.move(point, i, USUAL_REACH, stream)
        else:
            point[i] = self.any_value(i, stream)

    cdef void nudge(self, int32_t *point, Py_ssize_t i, double distance) noexcept nogil:
        point[i] = self.step(i, point[i], distance)

    cdef void exchange(self, int32_t *point, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        point[i], point[j] = point[j], point[i]

    cdef void move(self, int32_t *point, Py_ssize_t i, double reach, Stream *stream) noexcept nogil:
        """Make a random move in the group of a column. A step is about `reach` long."""
        cdef PyObject *group = group_at(self, i)
        cdef int32_t *values = point + (<Group>group).first
        cdef Py_ssize_t style
        if (<Group>group).count > 1:
            mend(<Group>group, values)
            style = any_style(&(<Group>group).odds[0], (<Group>group).odds.shape[0], stream)
            (<Group>group).make(values, (<Group>group).pick(values, style, reach, stream))

    cdef void make(self, int32_t *point, Py_ssize_t i, Move move) noexcept nogil:
        """Make a move that the group of a column has picked for this point."""
        (<Group>group_at(self, i)).make(point + (<Group>group_at(self, i)).first, move)

    cdef void cross(self, int32_t *point, const int32_t *mate, double share,
                    Stream *stream) noexcept nogil:
        """Take about this share of the values in which a settled mate differs."""
        cdef Py_ssize_t i, k
        for i in range(self.n):
            if point[i] != mate[i] and not self.is_tied[i] and next_unit(stream) < share:
                point[i] = mate[i]
        for k in range(self.tied.shape[0]):
            i = self.tied[k]
            if (<Group>group_at(self, i)).is_valid(mate + i):
                mend(<Group>group_at(self, i), point + i)
                (<Group>group_at(self, i)).cross(point + i, mate + i, share, stream)

    cdef bint can_merge(self, const int32_t *point, const int32_t *before,
                        const int32_t *after) noexcept nogil:
        """Whether a point still has all that a change from `before` to `after` gave up."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if after[i] != before[i] and point[i] != before[i]:
                return False
        return True

    cdef void merge(self, int32_t *point, const int32_t *before,
                    const int32_t *after) noexcept nogil:
        """Make that change too."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if after[i] != before[i]:
                point[i] = after[i]

    cdef void settle(self, int32_t *point) noexcept nogil:
        """Give the fixed variables their values and the inactive ones 0, and mend the groups."""
        cdef Py_ssize_t k
        for k in range(self.fixed.shape[0]):
            point[self.fixed[k, 0]] = self.fixed[k, 1]
        for k in range(self.roots, self.n):
            if not self.is_active(point, self.sequence[k]):
                point[self.sequence[k]] = 0
        for k in range(self.tied.shape[0]):
            if not is_inactive(self, point, self.tied[k]):
                mend(<Group>group_at(self, self.tied[k]), point + self.tied[k])

    cdef void draw_activated(self, int32_t *point, const int32_t *before,
                             Stream *stream) noexcept nogil:
        """Give random values to the variables that a change has activated, and settle the point."""
        cdef Py_ssize_t k, i
        for k in range(self.roots, self.n):
            i = self.sequence[k]
            if not self.is_active(before, i) and self.is_active(point, i):
                draw_column(self, point, i, stream)
        self.settle(point)


cdef inline void draw_column(SearchSpace space, int32_t *point, Py_ssize_t i,
                             Stream *stream) noexcept nogil:
    """A tied group is drawn as a whole, at its first column."""
    if not space.is_tied[i]:
        point[i] = space.any_value(i, stream)
    elif i == (<Group>group_at(space, i)).first:
        (<Group>group_at(space, i)).draw(point + i, stream)


cdef inline bint is_free(SearchSpace space, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
    """Whether one of these columns is, in a space that has some free ones."""
    cdef Py_ssize_t place = last_at_most(&space.free[0], space.free.shape[0], first + width - 1)
    return first <= space.free[place] < first + width


cdef void mend(Group group, int32_t *values) noexcept nogil:
    """The choices that mending needs follow from the values, so no stream has to be at hand."""
    if group.is_valid(values):
        return
    cdef Key key
    cdef Py_ssize_t k
    key.words[0] = key.words[1] = key.words[2] = 0
    for k in range(group.width):
        key.words[0] = scramble(key.words[0] + values[k] + 1)
    cdef Stream stream = open_stream(&key, 0, 0, 0)
    group.mend(values, &stream)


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


cdef double count_points(own_counts, conditions, roots) except -1:
    """A variable counts once for each value, times the counts of the children that it activates.

    Only a child's last condition is heeded, so the count may be too high.
    """
    counts = own_counts.tolist()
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

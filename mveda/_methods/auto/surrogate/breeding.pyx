"""Candidates for the surrogate: draws from the frequencies, and changes to good points."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mveda._engine.elementary cimport exp, log, next_bell
from mveda._engine.kernels.bindings cimport next_below, next_unit
from mveda._engine.model cimport scan_row
from mveda._methods.auto.search_space cimport (
    HINTED,
    UNORDERED,
    assign,
    bin_of,
    is_inactive,
    moves_by_kind,
)

import numpy as np

cdef enum:
    ATTEMPTS = 8  # for each candidate, as most may be tabu
    FEW_VALUES = 8  # which the candidates cover without the help of an order
    LONGEST_SCANNED_ROW = 4096  # of the frequencies


cdef class Breeder:
    """With `scales` it stays in a trust region around the best point, of `radius` times that size.

    It then changes only the variables that have a scale, which are the continuous ones.
    """

    def __init__(self, Context context, known, scales=None, double radius=1):
        self.context, self.space, self.tuning = context, context.space, context.tuning
        self.known, self.scales, self.tried = known, scales, set()
        self.radius, self.ridge = radius, None
        free = np.asarray(self.space.free)
        self.variables = free if scales is None else free[scales[free] > 0]

    cdef int follow_ridge(self, const int32_t[:, ::1] points, Py_ssize_t tied) except -1:
        """Breed by giving rare values to the first `tied` of the evaluated `points`.

        The model would prefer mixtures of those, which are sure to be good, and only tie again.
        """
        cdef const int64_t[::1] starts = self.context.model.starts
        cdef Py_ssize_t k, i
        self.ridge = points[:min(tied, <Py_ssize_t>self.tuning.tied_parents)]
        self.trials = np.zeros(len(self.context.model.frequencies))
        for k in range(len(points)):
            for i in range(self.space.n):
                self.trials[starts[i] + bin_of(self.space, i, points[k, i])] += (
                    self.tuning.tie_trials if k < tied else 1)
        return 0

    cdef breed(self, Py_ssize_t count, const int32_t[:, ::1] elite, Stream *stream):
        """Return up to `count` new candidates. `elite` are the best of those before."""
        cdef int32_t[:, ::1] points = np.empty((count, self.space.n), np.int32)
        cdef Py_ssize_t i, made = 0, attempts = ATTEMPTS * count if len(self.variables) else 0
        cdef const int32_t *parent
        cdef int32_t *point
        cdef bint was_refused = False
        while made < count and attempts:
            point, parent, attempts = &points[made, 0], self.good_point(stream), attempts - 1
            if self.scales is not None or (
                self.tuning.from_best > 0 and next_unit(stream) < self.tuning.from_best
            ):
                parent = &self.known[0, 0]
            if self.ridge is not None:
                parent = &self.ridge[next_below(stream, len(self.ridge)), 0]
            elif len(elite) and next_unit(stream) < self.tuning.from_elite:
                parent = &elite[next_below(stream, len(elite)), 0]
            if was_refused and self.scales is None and next_below(stream, 2):
                self.context.repair.vary(point, parent, stream)
            elif self.ridge is not None and attempts > count:  # the last may reach farther
                self.try_rare_value(point, parent, stream)
            elif self.scales is None and not len(elite) and (
                next_unit(stream) < self.tuning.from_frequencies
            ):
                for i in range(self.space.n):
                    assign(self.space, point, i, self.frequent_value(i, stream))
                self.space.settle(point)
            else:
                self.vary(point, parent, stream)
            fingerprint = self.space.fingerprint(point)
            if fingerprint not in self.tried and self.context.tabu.is_new(point, fingerprint):
                was_refused = not self.space.allows(point)
                made += not was_refused
            self.tried.add(fingerprint)
        return np.asarray(points)[:made]

    cdef void vary(self, int32_t *point, const int32_t *parent, Stream *stream) noexcept nogil:
        cdef const int32_t *one = self.good_point(stream)
        cdef const int32_t *other = self.good_point(stream)
        cdef double size = self.radius * exp(-self.tuning.step_range * next_unit(stream)), distance
        cdef Py_ssize_t i, k, count = self.variables.shape[0]
        cdef bint is_local = self.scales is not None
        memcpy(point, parent, self.space.n * sizeof(int32_t))
        if self.context.plan.is_continuous and next_unit(stream) < self.tuning.by_difference:
            # As in differential evolution, good points' differences give the scale and direction.
            for k in range(count):
                i = self.variables[k]
                if self.space.orders[i] != UNORDERED:
                    distance = self.space.place_of(i, one[i]) - self.space.place_of(i, other[i])
                    distance *= size * (1 + self.tuning.step_jitter * next_bell(stream))
                    self.shift(point, i, distance, stream)
        else:
            while True:
                i = self.variables[next_below(stream, count)]
                if is_local:
                    distance = self.tuning.local_step * self.scales[i] * size * next_bell(stream)
                    self.shift(point, i, distance, stream)
                elif self.space.is_tied[i] and next_unit(stream) < self.tuning.by_crossing:
                    self.space.cross(point, one, next_unit(stream), stream)
                elif moves_by_kind(self.space, i, stream):
                    self.space.move(point, i, self.tuning.longest_step * size * size, stream)
                elif takes_step(self.space, i, stream):
                    distance = self.tuning.longest_step * size * size * next_bell(stream)
                    if self.space.is_continuous[i]:
                        self.shift(point, i, distance, stream)
                    else:
                        self.space.nudge(point, i, distance)
                elif next_unit(stream) < self.tuning.to_frequent_value:
                    assign(self.space, point, i, self.frequent_value(i, stream))
                else:
                    self.space.redraw(point, i, stream)
                if next_unit(stream) >= self.tuning.another_change:
                    break
        self.space.draw_activated(point, parent, stream)

    cdef void try_rare_value(self, int32_t *point, const int32_t *parent,
                             Stream *stream) noexcept nogil:
        cdef Py_ssize_t i, rarest = 0
        cdef int32_t value, rarest_value = parent[0]
        cdef double trials, fewest = INFINITY
        for _ in range(<int>self.tuning.rare_draws):
            i = self.space.any_free(stream)
            value = self.space.any_value(i, stream)
            trials = self.trials[self.context.model.starts[i] + bin_of(self.space, i, value)]
            if trials < fewest and value != parent[i] and not is_inactive(self.space, parent, i):
                rarest, rarest_value, fewest = i, value, trials
        memcpy(point, parent, self.space.n * sizeof(int32_t))
        assign(self.space, point, rarest, rarest_value)
        self.space.draw_activated(point, parent, stream)

    cdef const int32_t *good_point(self, Stream *stream) noexcept nogil:
        """One of the better half, whose rank is uniform on a logarithmic scale."""
        cdef double rank = exp(next_unit(stream) * log(1 + 0.5 * self.known.shape[0])) - 1
        return &self.known[<Py_ssize_t>rank, 0]

    cdef int32_t frequent_value(self, Py_ssize_t i, Stream *stream) noexcept nogil:
        if self.space.bins[i] > LONGEST_SCANNED_ROW:
            return self.good_point(stream)[i] if next_below(stream, 2) else (
                self.space.any_value(i, stream))
        cdef const double *row = &self.context.model.frequencies[self.context.model.starts[i]]
        return self.space.value_in(i, scan_row(row, self.space.bins[i], next_unit(stream)), stream)

    cdef void shift(self, int32_t *point, Py_ssize_t i, double distance,
                    Stream *stream) noexcept nogil:
        """A step past a bound is mostly reflected, or the candidates would pile up there."""
        cdef double place = self.space.place_of(i, point[i]) + distance, centre
        if next_unit(stream) >= self.tuning.onto_bound:
            place = 1 - fabs(1 - fabs(place))
        if self.scales is not None:
            distance = self.tuning.local_radius * self.radius * self.scales[i]
            centre = self.space.place_of(i, self.known[0, i])
            if fabs(place - centre) > distance:
                place = centre + distance * (2 * next_unit(stream) - 1)
        assign(self.space, point, i, self.space.value_at(i, place))


cdef inline bint takes_step(SearchSpace space, Py_ssize_t i, Stream *stream) noexcept nogil:
    """Half of the changes to an ordered variable are steps, and fewer if its order is in doubt."""
    if space.orders[i] == HINTED and space.sizes[i] <= FEW_VALUES:
        return next_below(stream, 4) == 0
    return space.orders[i] != UNORDERED and next_below(stream, 2)

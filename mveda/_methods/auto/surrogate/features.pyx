"""Points as the coordinates of a Gaussian process, each of which measures one variable."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint8_t

from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.search_space cimport HINTED, UNORDERED, SearchSpace, is_inactive

import numpy as np


cdef class Features:
    """A feature is a place on a variable's scale, or a value that can only be the same or not.

    An ordered variable of few values has both, so that the data decide if its order matters.
    Where the order is only a hint, the data of all such variables also decide that together.
    """

    cdef SearchSpace space
    cdef readonly object variables, is_distance, is_continuous
    cdef readonly object weights  # before any fit
    cdef readonly object doubts  # how the logarithms of those change if the hints mislead
    cdef object is_ignored  # in telling whether two points are near

    def __init__(self, Context context):
        cdef Py_ssize_t i
        self.space, variables, is_distance, weights = context.space, [], [], []
        varied = [i for i in range(self.space.n) if self.space.sizes[i] > 1]
        cdef double usual = context.tuning.usual_weight / sqrt(len(varied))
        for i in varied:
            has_order = self.space.orders[i] != UNORDERED and self.space.sizes[i] > 2
            if has_order:
                variables.append(i)
                is_distance.append(True)
                weights.append(usual * context.tuning.distance_weight)
            if not has_order or self.space.sizes[i] <= context.tuning.most_choices:
                variables.append(i)
                is_distance.append(False)
                weights.append(usual * (context.tuning.difference_weight if has_order else 1))
        self.variables, self.weights = np.array(variables, np.int32), np.array(weights)
        self.is_distance = np.array(is_distance, bool)
        is_continuous = np.asarray(self.space.is_continuous).view(bool)[variables]
        self.is_continuous = is_continuous & self.is_distance
        self.is_ignored = is_continuous & ~self.is_distance
        is_hinted = np.asarray(self.space.orders)[variables] == HINTED
        is_hinted &= np.bincount(variables)[variables] == 2  # it has both features
        self.weights[is_hinted & self.is_distance] *= context.tuning.hinted_distance
        self.weights[is_hinted & ~self.is_distance] *= context.tuning.hinted_difference
        self.doubts = np.where(self.is_distance, -1.0, 1.0) * is_hinted * context.tuning.hint_spread

    def of(self, const int32_t[:, ::1] points):
        cdef const int32_t[::1] variables = self.variables
        cdef const uint8_t[::1] is_distance = self.is_distance.view(np.uint8)
        cdef double[:, ::1] features = np.empty((len(points), len(variables)))
        cdef Py_ssize_t k, t, i
        for k in range(len(points)):
            for t in range(len(variables)):
                i = variables[t]
                if is_inactive(self.space, &points[k, 0], i):
                    features[k, t] = 0.5 if is_distance[t] else -1
                elif is_distance[t]:
                    features[k, t] = self.space.place_of(i, points[k, i])
                else:
                    features[k, t] = points[k, i]
        return np.asarray(features)

    def radii(self, double radius):
        """Return how much each feature may differ between points that count as the same."""
        radii = radius * self.is_continuous
        radii[self.is_ignored] = INFINITY
        return radii

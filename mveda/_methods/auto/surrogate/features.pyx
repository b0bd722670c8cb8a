"""Points as the coordinates of a Gaussian process, each of which measures one variable."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint8_t

from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.search_space cimport HINTED, UNORDERED, SearchSpace, is_inactive
from mveda._methods.auto.tuning cimport Tuning
from mveda._methods.groups.group cimport Group

import numpy as np

from mveda._methods.auto.surrogate.gaussian_process import GaussianProcess
from mveda._methods.auto.surrogate.metrics import Metrics


cdef class Features:
    """A feature is a place on a variable's scale, or a value that can only be the same or not.

    An ordered variable of few values has both, so that the data decide if its order matters.
    Where the order is only a hint, the data of all such variables also decide that together.
    The groups that describe themselves come last, and the very last are those with a metric.
    """

    cdef SearchSpace space
    cdef readonly object variables, is_distance, is_continuous
    cdef readonly object weights  # before any fit, of each feature without a metric and each term
    cdef readonly object doubts  # how the logarithms of those change if the hints mislead
    cdef object is_ignored  # in telling whether two points are near
    cdef Py_ssize_t plain  # the features of single columns
    cdef list groups  # that describe themselves, each with the first of its features
    cdef object metrics
    cdef double spread

    def __init__(self, Context context):
        cdef Py_ssize_t i
        self.space, variables, is_distance, weights = context.space, [], [], []
        described = [(group, own) for group in self.space.groups
                     if (own := group.coordinates()) is not None]
        described.sort(key=lambda pair: pair[0].metric is not None)
        is_varied = np.asarray(self.space.sizes) > 1
        for group, _ in described:
            is_varied[group.first:][:group.width] = False
        varied = is_varied.nonzero()[0].tolist()
        cdef double usual = context.tuning.usual_weight / sqrt(len(varied) + len(described))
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
        self.plain, self.groups, self.spread = len(variables), [], context.tuning.metric_spread
        metrics, widths = [], []
        for group, (distances, own_weights) in described:
            self.groups.append((group, len(variables)))
            variables += [group.first] * len(distances)
            is_distance += list(distances)
            factor = 1 if group.metric is None else context.tuning.metric_weight
            weights += [usual * factor * weight for weight in own_weights]
            if group.metric is not None:
                metrics.append(group.metric)
                widths.append(len(distances))
        self.metrics = Metrics(metrics, widths)
        self.variables, self.weights = np.array(variables, np.int32), np.array(weights)
        self.is_distance = np.array(is_distance, bool)
        is_continuous = np.asarray(self.space.is_continuous).view(bool)[variables]
        self.is_continuous = is_continuous & self.is_distance
        self.is_ignored = is_continuous & ~self.is_distance
        self.weigh_hints(context.tuning)

    cdef weigh_hints(self, Tuning tuning):
        variables, is_distance = self.variables[:self.plain], self.is_distance[:self.plain]
        is_hinted = np.asarray(self.space.orders)[variables] == HINTED
        is_hinted &= np.bincount(variables)[variables] == 2  # it has both features
        self.weights[:self.plain][is_hinted & is_distance] *= tuning.hinted_distance
        self.weights[:self.plain][is_hinted & ~is_distance] *= tuning.hinted_difference
        self.doubts = np.zeros(len(self.weights))
        self.doubts[:self.plain] = np.where(is_distance, -1.0, 1.0) * is_hinted * tuning.hint_spread

    def process(self, logs):
        """Return a Gaussian process on these features, whose fit changes `logs` in place."""
        return GaussianProcess(self.is_distance, self.weights, logs, self.doubts, self.metrics,
                               self.spread)

    def of(self, const int32_t[:, ::1] points):
        cdef const int32_t[::1] variables = self.variables
        cdef const uint8_t[::1] is_distance = self.is_distance.view(np.uint8)
        cdef double[:, ::1] features = np.empty((len(points), len(variables)))
        cdef Py_ssize_t k, t, i
        cdef Group group
        for group, t in self.groups:
            for k in range(len(points)):
                group.describe(&points[k, group.first], &features[k, t])
        for k in range(len(points)):
            for t in range(len(variables)):
                i = variables[t]
                if is_inactive(self.space, &points[k, 0], i):
                    features[k, t] = 0.5 if is_distance[t] else -1
                elif t < self.plain:
                    features[k, t] = (self.space.place_of(i, points[k, i]) if is_distance[t]
                                      else points[k, i])
        return np.asarray(features)

    def radii(self, double radius):
        """Return how much each feature may differ between points that count as the same."""
        radii = radius * self.is_continuous
        radii[self.is_ignored] = INFINITY
        return radii

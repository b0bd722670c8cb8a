"""A Gaussian process on scores of the costs, whose predictions are mapped back to costs.

A score is the mean of two: the normal score of the cost's rank, which no outlier can distort, and
the standardised cost, in which the variables' effects often add up.
"""

from mveda._engine.elementary cimport exp, log
from mveda._methods.auto.surrogate.output_model cimport OutputModel

import numpy as np


cdef class Forecast:
    """The first `rows` have the `costs`. `logs`, `steps` and `repeats` are the process's."""

    def __init__(self, features, rows, costs, logs, int steps, double widening, repeats=None):
        distinct, groups, counts = np.unique(costs, return_inverse=True, return_counts=True)
        scores = normal_scores((counts.cumsum() - 0.5 * counts) / len(costs))
        scores = 0.5 * (scores + standardised(distinct, counts / len(costs)))
        self.process = features.process(logs)
        self.process.fit(rows, scores[groups], steps, repeats)
        self.deviation = widening * np.sqrt(self.process.variance)
        self.least_score = 0.5 * (scores[0] + scores[min(1, len(scores) - 1)])
        self.table = tabulated(scores, distinct)

    def costs_at(self, rows):
        """Return the median predictions."""
        cdef double[::1] costs = self.process.predict(rows)[0]
        cdef Py_ssize_t k
        for k in range(len(costs)):
            costs[k] = cost_at(self, costs[k])
        return np.asarray(costs)


cdef class AimForecast(Forecast):
    """Of the distance from an aim, by a model of the output."""

    def __init__(self, OutputModel model, double aim, double widening):
        self.process, self.deviation = model.process, widening * model.deviation(1)
        self.table, self.has_aim = np.empty(TABLE + 1), True
        cdef Py_ssize_t k
        for k in range(TABLE + 1):
            self.table[k] = model.output_at((2.0 * k / TABLE - 1) * WIDEST_SCORE) - aim


def normal_scores(const double[::1] shares):
    """The normal distribution's quantiles, by Tukey's lambda distribution."""
    scores = np.empty(len(shares))
    cdef double[::1] out = scores
    cdef Py_ssize_t k
    for k in range(len(shares)):
        out[k] = 4.91 * (exp(0.14 * log(shares[k])) - exp(0.14 * log(1 - shares[k])))
    return scores


cdef standardised(costs, shares):
    """Of ascending costs with these shares. Running sums have one order on every platform."""
    last = len(costs) - 1
    places = (costs - costs[0]) / (costs[last] - costs[0] or 1)
    places -= (shares * places).cumsum()[last]
    return places / (np.sqrt((shares * places * places).cumsum()[last]) or 1)


cdef tabulated(const double[::1] scores, const double[::1] costs):
    """Interpolate. Below the lowest cost, go on at the slope of the lower quarter of the costs."""
    cdef double[::1] table = np.empty(TABLE + 1)
    cdef Py_ssize_t last = len(scores) - 1, quarter = min(last // 4 + 1, last), above = 0, k
    cdef double score, slope = 0
    if last:
        slope = (costs[quarter] - costs[0]) / (scores[quarter] - scores[0])
    for k in range(TABLE + 1):
        score = (2.0 * k / TABLE - 1) * WIDEST_SCORE
        while above <= last and scores[above] < score:
            above += 1
        if above == 0:
            table[k] = costs[0] + slope * (score - scores[0])
        elif above > last:
            table[k] = costs[last]
        else:
            table[k] = costs[above - 1] + (costs[above] - costs[above - 1]) * (
                (score - scores[above - 1]) / (scores[above] - scores[above - 1]))
    return table

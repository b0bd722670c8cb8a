"""How much hypervolume candidates are expected to add, and picking a batch of them.

A front's hypervolume is proportional to the mean of r^m over random rays from the reference point,
where r is how far it reaches on the ray (Deng and Zhang 2019). Each pick joins the front in every
draw, and moves the other candidates' draws with it, as in the qEHVI of Daulton et al. (2020).
"""

from libc.math cimport INFINITY

from mveda._engine.kernels.bindings cimport next_below
from mveda._methods.auto.pareto.forecast cimport Forecast, cost_at

import numpy as np

from mveda._methods.auto.pareto.forecast import normal_scores


cdef class Improvement:
    """`improvement_over` makes one."""

    cdef void draw_normals(self, Stream *stream) noexcept:
        """A Latin hypercube: each objective has every quantile once."""
        cdef Py_ssize_t j, s, other
        for j in range(self.m):
            for s in range(self.draws):
                other = next_below(stream, s + 1)
                self.normals[j, s] = self.normals[j, other]
                self.normals[j, other] = self.quantiles[s]

    cdef bint find_reaches(self, const double *means, const double *deviations,
                           Py_ssize_t draw) noexcept:
        """Set `reaches` for one draw of a candidate. False: it lies behind the reference point."""
        cdef Py_ssize_t j, r
        cdef double *reaches = &self.reaches[0]
        cdef const double *inverses
        cdef double gain
        for j in range(self.m):
            gain = cost_at(<Forecast>self.forecasts[j],
                           means[j] + deviations[j] * self.normals[j, draw])
            self.gains[j] = (self.reference[j] - gain) * self.scales[j]
            if not self.gains[j] > 0:
                return False
        for r in range(self.rays):
            reaches[r] = INFINITY
        for j in range(self.m):
            gain, inverses = self.gains[j], &self.inverses[j, 0]
            for r in range(self.rays):
                reaches[r] = min(reaches[r], gain * inverses[r])
        return True

    cdef double expected(self, const double *means, const double *deviations) noexcept:
        """`means` has a row for each draw. Where no draw adds anything, the near misses count."""
        cdef Py_ssize_t s, r
        cdef double total = 0
        cdef const double *reached
        for s in range(self.draws):
            if self.find_reaches(means + s * self.m, deviations, s):
                reached = &self.reached[s, 0]
                for r in range(self.rays):
                    if self.reaches[r] > reached[r]:
                        total += power(self.reaches[r], self.m) - power(reached[r], self.m)
                total += 1e-9 * self.reaches[s % self.rays]
        return total + 1e-12

    cdef of(self, rows):
        """That of each row of features alone."""
        predictions = [forecast.process.predict(rows) for forecast in self.forecasts]
        cdef double[:, :, ::1] means = for_each_draw([own[0] for own in predictions], self.draws)
        cdef double[:, ::1] deviations = deviations_of(self.forecasts, [p[1] for p in predictions])
        cdef double[::1] expected = np.empty(len(rows))
        cdef Py_ssize_t k
        for k in range(len(rows)):
            expected[k] = self.expected(&means[k, 0, 0], &deviations[k, 0])
        return np.asarray(expected)

    cdef list pick(self, rows, const double[::1] chances, Py_ssize_t taken, Py_ssize_t count,
                   Stream *stream):
        """The first `taken` rows are about to be evaluated. Choose `count` of the others."""
        posteriors = [own.process.posterior(rows, taken + count) for own in self.forecasts]
        all_means = for_each_draw([own.means for own in posteriors], self.draws)
        cdef double[:, :, ::1] means = all_means
        cdef double[:, ::1] deviations
        cdef Py_ssize_t turn, best, k, j, s, r
        cdef double highest, promise
        cdef unsigned char[::1] is_picked = np.zeros(len(rows), np.uint8)
        picks = []
        for turn in range(taken + count):
            deviations = deviations_of(self.forecasts, [own.shares for own in posteriors])
            best, highest = turn, -1
            for k in range(taken, len(rows) if turn >= taken else 0):
                if not is_picked[k]:
                    promise = chances[k] * self.expected(&means[k, 0, 0], &deviations[k, 0])
                    if promise > highest:
                        best, highest = k, promise
            is_picked[best] = True
            picks.append(best)
            for s in range(self.draws):
                if self.find_reaches(&means[best, s, 0], &deviations[best, 0], s):
                    for r in range(self.rays):
                        self.reached[s, r] = max(self.reached[s, r], self.reaches[r])
            for j in range(self.m):
                slopes = posteriors[j].observe(best) * self.forecasts[j].deviation
                all_means[:, :, j] += slopes[:, None] * np.asarray(self.normals[j])
            self.draw_normals(stream)
        return picks[taken:]


cdef Improvement improvement_over(Front front, list forecasts, usual_spans, penalties,
                                  double margin, Py_ssize_t draws, Py_ssize_t rays,
                                  Stream *stream):
    """`usual_spans` serve while the front is too small to have any. `penalties` widen no span."""
    cdef Improvement self = Improvement()
    cdef Py_ssize_t m = front.m, r, j, k
    cdef double reach
    self.forecasts, self.m, self.draws, self.rays = forecasts, m, draws, rays
    front.measure()
    costs = np.asarray(front.costs)[:front.count]
    worst = np.minimum(front.worst, np.where(costs == penalties, costs.min(0), costs).max(0))
    spans = np.maximum(front.spans - (front.worst - worst), usual_spans)
    spans[spans < 1e-300] = 1
    self.reference = worst + margin * spans
    self.scales, self.gains, self.reaches = 1 / spans, np.empty(m), np.empty(rays)
    self.inverses, self.reached = np.empty((m, rays)), np.zeros((draws, rays))
    for r in range(rays):
        front.draw_direction(stream)
        for j in range(m):
            self.inverses[j, r] = 1 / front.direction[j]
        for k in range(front.count if front.violation == 0 else 0):
            reach = INFINITY
            for j in range(m):
                reach = min(reach, (self.reference[j] - front.costs[k, j]) * self.scales[j]
                            * self.inverses[j, r])
            self.reached[0, r] = max(self.reached[0, r], reach)
        self.reached[:, r] = self.reached[0, r]
        self.volume += draws * power(self.reached[0, r], m)
    self.quantiles = normal_scores((np.arange(draws) + 0.5) / draws)
    self.normals = np.zeros((m, draws))
    self.draw_normals(stream)
    return self


cdef for_each_draw(list means, Py_ssize_t draws):
    return np.stack(means, 1)[:, None].repeat(draws, 1)


cdef deviations_of(list forecasts, list shares):
    return np.sqrt(np.maximum(np.stack(shares, 1), 0)) * [own.deviation for own in forecasts]


cdef inline double power(double base, Py_ssize_t exponent) noexcept nogil:
    cdef double product = base
    for _ in range(min(exponent, 16) - 1):  # a higher one would only let one ray decide
        product *= base
    return product

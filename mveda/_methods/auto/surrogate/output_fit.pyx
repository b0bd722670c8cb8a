"""Choosing points by models of the outputs, for one objective with an aim or with `require`.

A candidate's promise is the logarithm of its expected improvement, times its chance to be feasible
(Schonlau, Welch and Jones, "Global versus local search in constrained optimization", 1998).
"""

from libc.math cimport INFINITY, sqrt

from mveda._engine.averaging cimport COST, Averager
from mveda._engine.elementary cimport exp, log
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.surrogate.acquisition cimport Acquisition
from mveda._methods.auto.surrogate.fit cimport Fit, scores_of
from mveda._methods.auto.surrogate.output_model cimport (
    OutputModel,
    Requirement,
    log_between,
    logistic_slope,
    softplus,
)
from mveda._methods.auto.tuning cimport Tuning

import numpy as np

from mveda._methods.auto.surrogate.output_model import outside_bounds, requirements_of, surround

cdef enum:
    WINDOWS = 3  # around an aim, by whose chances the expected improvement is integrated


def needs_outputs(Averager averager, dataset, known):
    """Whether these results lie around an aim, or the lowest cost among them breaks a bound.

    If not, their ranks tell as much.
    """
    if not (averager.has_aims or averager.required):
        return False
    values = dataset.values_of(known[dataset.have_outputs(known)])
    costs = values[:, <int>COST]
    return (surround(values[:, averager.measured[0]], averager.aims[0])
            or outside_bounds(averager, values[costs == costs.min(initial=INFINITY)]).any())


cdef class OutputFit(Fit):
    """`values` models the objective alone, and so learns from infeasible results too."""

    cdef Averager averager
    cdef OutputModel model  # of the objective, or None if `values` models its ranks
    cdef list requirements
    cdef object violations  # of the known results
    cdef double best  # the distance or the score to beat

    def __init__(self, Context context, dataset, features, known, failed, taken, logs, int steps,
                 zoom):
        rank, has_outputs = context.incumbent_rank, dataset.have_outputs(known)
        self.averager = context.averager
        self.best = rank.cost if rank.violation == 0 and rank.cost == rank.cost else INFINITY
        Fit.__init__(self, context.tuning, dataset, features, known[has_outputs],
                     np.concatenate([known[~has_outputs], failed]), taken, logs, steps, zoom)

    cdef int fit_values(self, Tuning tuning, dataset, logs, int steps, bint has_trend) except -1:
        values, features = dataset.values_of(self.known), self.features
        costs, self.violations = dataset.ranks_of(self.known).T
        outputs, aim = values[:, self.averager.measured[0]], self.averager.aims[0]
        ordered = np.sort(costs)
        if self.best > ordered[len(costs) - 1] or self.best == INFINITY:
            self.best = ordered[len(costs) // 2]  # so that the search is mostly for feasibility
        if surround(outputs, aim):
            self.model = OutputModel(features, self.rows, outputs, [aim], logs[0], steps,
                                     self.repeats)
            self.values, self.scores = self.model.process, self.model.scores
        else:
            shares = 0.5 * (ordered.searchsorted(costs) + ordered.searchsorted(costs, "right"))
            self.scores = np.asarray(scores_of(shares / len(costs), tuning))
            self.values = features.process(logs[0])
            self.values.fit(self.rows, self.scores, steps, self.repeats)
            self.best = self.scores[costs >= self.best].max()
        self.requirements = requirements_of(self.averager, features, self.rows, values,
                                            self.violations, logs[2:], steps, self.repeats)
        self.skill = max([process.skill() for process in self.processes()])
        return 0

    def processes(self):
        return [self.values, *[own.process for own in self.requirements]]

    def take(self, points):
        Fit.take(self, points)
        for own in self.requirements if len(points) else ():
            own.process.fit(self.rows, own.scores, 0, self.repeats)

    def favourites(self, double caution):
        """Return the known entries: the feasible ones first, by their predictions."""
        cdef double[::1] losses, shares
        losses, shares = self.values.predict(self.rows[:len(self.known)])
        cdef double doubt, gap
        cdef Py_ssize_t k
        for k in range(len(losses)):
            doubt = caution * sqrt(max(shares[k], 0.0) * self.values.variance)
            if self.model is None:
                losses[k] = doubt - losses[k]
            else:
                gap = losses[k] - self.model.score_of(self.averager.aims[0])
                losses[k] = gap * gap + doubt * doubt
        return self.known[np.lexsort([losses, self.violations])]


cdef class OutputAcquisition(Acquisition):
    """`boldness` multiplies the deviations of the objective."""

    cdef OutputFit own
    cdef double variance, best
    cdef double[WINDOWS] lows, highs  # in scores, from the narrowest window to the widest

    def __init__(self, Tuning tuning, OutputFit fit, double boldness, double separation):
        Acquisition.__init__(self, tuning, fit, boldness, separation)
        self.own, self.variance, self.best = fit, fit.values.variance, fit.best
        cdef double aim = fit.averager.aims[0]
        cdef Py_ssize_t k
        for k in range(WINDOWS if fit.model is not None else 0):
            self.lows[k] = fit.model.score_of(aim - fit.best * (k + 0.5) / <double>WINDOWS)
            self.highs[k] = fit.model.score_of(aim + fit.best * (k + 0.5) / <double>WINDOWS)

    cdef promise(self, const double[:, ::1] features):
        predictions = [process.predict(features) for process in self.own.processes()]
        return self.promise_by(predictions, features) + self.offsets(features)

    cdef list pick(self, const double[:, ::1] features, Py_ssize_t count):
        posteriors = [process.posterior(features, count) for process in self.own.processes()]
        predictions = [(own.means, own.shares) for own in posteriors]
        cdef double[::1] offsets = self.offsets(features)
        cdef Py_ssize_t k, best
        rows = []
        while len(rows) < count:
            promise = self.promise_by(predictions, features) + offsets
            best = promise.argmax()
            if promise[best] == -INFINITY:
                break
            rows.append(best)
            self.believe(predictions, best)
            for posterior in posteriors:
                posterior.observe(best)
            for k in range(len(features)):
                if self.is_near(&features[k, 0], &features[best, 0]):
                    offsets[k] = -INFINITY
        return rows

    cdef int believe(self, list predictions, Py_ssize_t k) except -1:
        """Later picks must beat one that is predicted feasible. Matches are all welcome."""
        cdef Requirement requirement
        if self.own.model is not None:
            return 0
        for requirement, (means, _) in zip(self.own.requirements, predictions[1:]):
            if not requirement.low <= means[k] <= requirement.high:
                return 0
        self.best = max(self.best, predictions[0][0][k])
        return 0

    def promise_by(self, list predictions, const double[:, ::1] features):
        """From the means and the shares of each process."""
        cdef double[::1] promise = np.zeros(len(features)), means, shares
        cdef Requirement requirement
        cdef double deviation
        cdef Py_ssize_t k
        means, shares = predictions[0]
        for k in range(len(features)):
            deviation = sqrt(max(shares[k] * self.inside(&features[k, 0]), 1e-9) * self.variance)
            promise[k] = self.log_improvement(means[k], self.boldness * deviation)
        for requirement, (means, shares) in zip(self.own.requirements, predictions[1:]):
            for k in range(len(features)):
                promise[k] += requirement.log_chance(means[k], shares[k])
        return np.asarray(promise)

    cdef double log_improvement(self, double mean, double deviation) noexcept:
        """For an aim, it is the mean chance to come within each distance below the best one."""
        cdef double lead, widest, total = 1
        cdef Py_ssize_t k
        if self.own.model is None:
            lead = (mean - self.best) * logistic_slope(deviation)
            return log(deviation) + (lead if lead < -15 else log(softplus(lead)))
        widest = log_between(self.lows[WINDOWS - 1], self.highs[WINDOWS - 1], mean, deviation)
        for k in range(WINDOWS - 1):
            lead = log_between(self.lows[k], self.highs[k], mean, deviation) - widest
            total += exp(max(lead, -30.0))
        return widest + log(total)

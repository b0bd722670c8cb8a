"""Choosing each point by the hypervolume that it is expected to add, times its chance to count."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t

from mveda._engine.averaging cimport Averager
from mveda._engine.elementary cimport exp, part_of
from mveda._engine.kernels.bindings cimport Stream, next_unit
from mveda._methods.auto.pareto.front cimport Front
from mveda._methods.auto.pareto.improvement cimport Improvement, improvement_over
from mveda._methods.auto.phase cimport Context
from mveda._methods.auto.ranks cimport Rank
from mveda._methods.auto.surrogate.acquisition cimport (
    MOST_CANDIDATE_VALUES,
    MOST_CANDIDATES,
    MOST_PICKS,
)
from mveda._methods.auto.surrogate.breeding cimport Breeder
from mveda._methods.auto.surrogate.output_model cimport Requirement
from mveda._methods.auto.surrogate.phase cimport Surrogate

import numpy as np

from mveda._engine.dominance import nondominated
from mveda._methods.auto.pareto.forecast import AimForecast, Forecast
from mveda._methods.auto.surrogate.dataset import best_and_latest
from mveda._methods.auto.surrogate.output_model import (
    OutputModel,
    outside_bounds,
    requirements_of,
    surround,
)

cdef enum:
    LAYERS = 4  # of dominance that are told apart among parents


cdef class FrontSurrogate(Surrogate):
    """It has a process for each objective, one for the violation, and one for failing.

    Required outputs have processes of their own, in place of that of the violation.
    """

    cdef Front front

    def __init__(self, Context context, Front front):
        Surrogate.__init__(self, context, front.m, front.m + 2)
        self.front = front

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        self.unfitted += 1
        return self.dataset.add(point, rank, &self.front.newest[0], self.context.values)

    cdef Py_ssize_t choose(self, int32_t *points, Py_ssize_t count, taken,
                           Stream *stream) except -1:
        entries, ranks = self.dataset.entries(), np.asarray(self.dataset.ranks)
        has_failed = np.isnan(ranks[entries, 0])
        if has_failed.all() or self.front.count == 0:
            return 0
        penalties = self.penalties_among(entries[~has_failed])
        is_lost = has_failed | (ranks[entries, 2:] == penalties).any(1)
        has_failed = has_failed if is_lost.all() else is_lost
        cdef Py_ssize_t most = self.affordable_rows(max(count // self.front.m, 1))
        failed = best_and_latest(entries[has_failed], most // 2)
        known = best_and_latest(self.in_layers(entries[~has_failed], stream), most)
        forecasts, risks = self.fit_forecasts(known, failed)

        costs = np.sort(ranks[known, 2:], 0)
        usual_spans = self.tuning.least_span * (costs[len(costs) // 2] - costs[0])
        cdef double margin = self.tuning.front_margin
        if next_unit(stream) < self.tuning.far_share:
            margin = self.tuning.far_margin
        front = self.front
        if self.context.is_loud:
            front = self.predicted_front(known, forecasts, stream)
        improvement = improvement_over(front, forecasts, usual_spans, penalties, margin,
                                       <int>self.tuning.draws, <int>self.tuning.rays, stream)
        breeder = Breeder(self.context, self.dataset.points_of(known))
        found, gains, chances = self.candidates(breeder, improvement, risks, count, stream)
        if len(found) == 0:
            return 0

        # A model that sees little left to gain may have overlooked a piece of the front.
        cdef double slight = self.tuning.slight_gain * improvement.volume
        cdef double share = self.tuning.blind_share * slight / (slight + gains[0])
        cdef Py_ssize_t made = self.write(
            points, breeder.breed(part_of(count, share, stream), found[:0], stream)
        )
        picks = self.pick(found, chances, improvement, taken, min(count - made, len(found)), stream)
        return made + self.write(points + made * self.space.n, picks)

    cdef Front predicted_front(self, known, list forecasts, Stream *stream):
        """Under noise, the front of the results is out of reach, as it is made of lucky ones."""
        cdef Front front = Front(self.space.n, self.front.m, self.front.margin)
        cdef const int32_t[:, ::1] points = self.dataset.points_of(known)
        rows = self.features.of(points)
        cdef const double[:, ::1] costs = np.stack([own.costs_at(rows) for own in forecasts], 1)
        cdef Py_ssize_t k
        for k in range(len(known)):
            front.newest[:] = costs[k]
            front.offer(&points[k, 0], self.dataset.rank_of(known[k]).violation, stream)
        return front

    cdef pick(self, found, chances, Improvement improvement, taken, Py_ssize_t count,
              Stream *stream):
        """Those past the first picks of a wide batch follow in the order of their promise."""
        cdef Py_ssize_t rest = max(count - MOST_PICKS, 0), picked = count - rest
        cdef Py_ssize_t listed = min(len(found) - rest, <int>self.tuning.listed + 4 * picked)
        rows = self.features.of(np.vstack([taken, found[:listed]]))
        chances = np.concatenate([np.ones(len(taken)), chances[:listed]])
        picks = improvement.pick(rows, chances, len(taken), picked, stream) if picked else []
        return found[[row - len(taken) for row in picks] + list(range(listed, listed + rest))]

    cdef penalties_among(self, entries):
        """For each objective, a poor cost that is the same all over a region, or else NaN.

        A process cannot follow the cliff around such a plateau, and would keep expecting gains
        on it. So its points are modelled as failures.
        """
        rows = self.features.of(self.dataset.points_of(entries))[:, self.features.is_continuous]
        penalties = np.full(self.front.m, np.nan)
        for j, costs in enumerate(np.asarray(self.dataset.ranks)[entries, 2:].T):
            distinct, counts = np.unique(costs, return_counts=True)
            level = counts.argmax()
            tied = rows[costs == distinct[level]]
            # Ties are ordinary among few distinct costs, and among points on one bound.
            if (min(len(tied), level) >= self.tuning.least_plateau
                    and 2 * len(distinct) > len(costs) - len(tied)
                    and (tied != tied[0]).any(0).all()):
                penalties[j] = distinct[level]
        return penalties

    cdef in_layers(self, entries, Stream *stream):
        """Order them by violation, then by layers of dominance, and then at random."""
        ranks = np.asarray(self.dataset.ranks)[entries]
        layers, rest = np.full(len(entries), LAYERS), np.flatnonzero(ranks[:, 1] == 0)
        for layer in range(LAYERS):
            is_first = nondominated(ranks[rest, 2:])
            layers[rest[is_first]], rest = layer, rest[~is_first]
        lots = [next_unit(stream) for _ in entries]
        return entries[np.lexsort([lots, layers, ranks[:, 1]])]

    cdef tuple fit_forecasts(self, known, failed):
        """Those of the objectives, and those of what may keep a point from counting."""
        entries = np.concatenate([known, failed])
        rows = self.features.of(self.dataset.points_of(entries))
        ranks, count, m = np.asarray(self.dataset.ranks)[entries], len(known), self.front.m
        is_due = self.unfitted >= self.tuning.refit_after * len(entries)
        steps = int(self.tuning.fit_steps) * (is_due and count >= self.tuning.least_fitted)
        logs, repeats = self.starting_logs(), self.dataset.repeats_of(entries)
        values = self.dataset.values_of(known)
        cdef Averager averager = self.context.averager
        cdef Py_ssize_t j

        def forecast(costs, k):
            return Forecast(self.features, rows[:len(costs)], costs, logs[k], steps,
                            self.tuning.widening, repeats)

        forecasts, risks = [], []
        for j in range(m):
            aim = averager.aims[j]
            if aim == aim and surround(outputs := values[:, averager.measured[j]], aim):
                model = OutputModel(self.features, rows[:count], outputs, [aim], logs[j], steps,
                                    repeats)
                forecasts.append(AimForecast(model, aim, self.tuning.widening))
            else:
                forecasts.append(forecast(ranks[:count, 2 + j], j))
        if averager.required and outside_bounds(averager, values).any():
            risks += requirements_of(averager, self.features, rows[:count], values,
                                     ranks[:count, 1], logs[m + 2:], steps, repeats)
        elif ranks[:count, 1].any():
            risks.append(forecast(np.minimum(ranks[:count, 1], 1e150), m))
        if len(failed):
            risk = forecast(1.0 * (np.arange(len(entries)) >= count), m + 1)
            risks += [risk] * (risk.process.skill() > self.tuning.failure_skill)
        if is_due:
            self.logs, self.unfitted = logs, 0
        return forecasts, risks

    cdef tuple candidates(self, Breeder breeder, Improvement improvement, list risks,
                          Py_ssize_t count, Stream *stream):
        """Breed them in waves, each from the best before. The most promising come first."""
        cdef Py_ssize_t room = min(<Py_ssize_t>self.tuning.candidates * (count + 2),
                                   <Py_ssize_t>MOST_CANDIDATES,
                                   MOST_CANDIDATE_VALUES // self.space.n)
        cdef Py_ssize_t wave, waves = <Py_ssize_t>self.tuning.waves
        found, scores = np.empty((0, self.space.n), np.int32), np.empty((0, 2))
        for wave in range(1, waves + 1):
            bred = breeder.breed(room * wave // waves - len(found), found[:2 * count + 8], stream)
            rows = self.features.of(bred)
            chances = chances_of(risks, rows)
            scores = np.vstack([scores, np.stack([improvement.of(rows) * chances, chances], 1)])
            order = (-scores[:, 0]).argsort(kind="stable")
            found, scores = np.concatenate([found, bred])[order], scores[order]
        return found, scores[:, 0], scores[:, 1]


cdef chances_of(list risks, rows):
    """That each row keeps every requirement, and stays in the lowest rank of each other risk."""
    cdef double[::1] chances = np.ones(len(rows)), means, shares
    cdef Py_ssize_t k
    cdef double excess, limit, deviation
    for risk in risks:
        means, shares = risk.process.predict(rows)
        if isinstance(risk, Requirement):
            for k in range(len(rows)):
                chances[k] *= exp(max((<Requirement>risk).log_chance(means[k], shares[k]), -60.0))
            continue
        limit, deviation = risk.least_score, risk.deviation
        for k in range(len(rows)):
            excess = (means[k] - limit) / (deviation * sqrt(max(shares[k], 0.0) + 0.01))
            chances[k] /= 1 + exp(1.7 * min(max(excess, -20.0), 20.0))
    return np.asarray(chances)

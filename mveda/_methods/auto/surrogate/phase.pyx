"""Choosing each point by a Gaussian process on the ranks of the results so far.

A global search looks anywhere. Continuous variables also get a local search, with a process of its
own on the points nearest to the best one, which can therefore close in without limit.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport Stream, next_unit
from mveda._engine.rows cimport array_of
from mveda._methods.auto.elementary cimport exp, log
from mveda._methods.auto.frequencies cimport fade, favour
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.ranks cimport Rank, Ranked
from mveda._methods.auto.surrogate.breeding cimport Breeder
from mveda._methods.auto.surrogate.dataset cimport Dataset

import numpy as np

from mveda._methods.auto.surrogate.acquisition import Acquisition
from mveda._methods.auto.surrogate.dataset import best_and_latest
from mveda._methods.auto.surrogate.features import Features
from mveda._methods.auto.surrogate.gaussian_process import GaussianProcess

cdef enum:
    MOST_ROWS = 1024  # of a process
    MOST_PENDING = 128  # that it is told of
    MOST_PICKS = 128  # of a batch; the rest follow in the order of their promise
    LISTED_PER_PICK = 32  # the best candidates, among which the picks are made
    MOST_CANDIDATES = 1 << 14
    MOST_CANDIDATE_VALUES = 1 << 22

cdef double MOST_WORK = 1e9  # multiplications for one batch, so that Ctrl-C never waits long


cdef class Surrogate(Phase):
    cdef Dataset dataset
    cdef object features
    cdef object logs  # the parameters of the global processes, for values and for successes
    cdef int64_t unfitted  # the results that have come since they were fitted

    def __init__(self, Context context):
        Phase.__init__(self, context)
        self.dataset, self.features = Dataset(self.space.n), Features(context)
        self.logs = np.zeros((2, len(self.features.weights) + 1))

    # Learning

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        self.unfitted += 1
        return self.dataset.add(point, rank)

    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        """PBIL's update on the best of all results, the better with more weight."""
        cdef Py_ssize_t k, selected = min((self.dataset.count + 3) // 4, <int>self.tuning.selected)
        cdef double rate = count / (count + self.tuning.model_delay) if selected else 0
        fade(self.context.model, rate)
        for k in range(selected):
            favour(self.context.model, self.space, &self.dataset.points[self.dataset.order[k], 0],
                   rate * 2 * (selected - k) / (selected * (selected + 1)))
        self.context.model.restrict()
        return 0

    cdef fitted(self, known, failed, taken, zoom, logs, int steps):
        """Return the processes for values and for successes, and the features of all their points.

        The second is None unless failures can be predicted. To the first, a failure is a point
        without a value, as the `taken` ones are: it is explored, and neither good nor bad.
        """
        rows = self.features_of([self.dataset.points_of(known), self.dataset.points_of(failed), taken])
        rows *= zoom
        values = GaussianProcess(self.features.is_distance, self.features.weights, logs[0])
        values.fit(rows, self.scores(known), steps * (len(known) >= self.tuning.least_fitted))
        if len(failed) == 0 or self.tuning.failure_cost == 0:
            return values, None, rows
        labels = 1.0 * (np.arange(len(known) + len(failed)) < len(known))
        successes = GaussianProcess(self.features.is_distance, self.features.weights, logs[1])
        successes.fit(rows[:len(labels)], labels, steps)
        return values, successes if successes.skill() > self.tuning.failure_skill / sqrt(len(labels)) else None, rows

    cdef features_of(self, list parts):
        return self.features.of(np.concatenate(parts, dtype=np.int32))

    cdef scores(self, entries):
        """Higher is better. Both the best ranks and the worst stand apart from the others."""
        cdef double[::1] scores = self.dataset.shares(entries)
        cdef double skew = self.tuning.skew
        cdef Py_ssize_t k
        for k in range(len(scores)):
            scores[k] = self.tuning.tail * log(1 - scores[k]) - exp(skew * log(scores[k])) / skew
        return scores

    cdef fitted_globally(self, Py_ssize_t count, taken):
        """The same on as many results as the work for `count` points allows, with those entries."""
        known, failed = self.dataset.split()
        cdef Py_ssize_t rows = self.affordable_rows(count)
        failed = best_and_latest(failed, max(rows - len(known), rows // 3))
        known = best_and_latest(known, rows - len(failed))
        cdef bint is_due = self.unfitted >= self.tuning.refit_after * (len(known) + len(failed))
        logs = self.logs.copy()
        fit = self.fitted(known, failed, taken, 1.0, logs, <int>self.tuning.fit_steps * is_due)
        if is_due:
            self.logs, self.unfitted = logs, 0
        return known, *fit

    cdef double work(self, Py_ssize_t count) noexcept:
        cdef double effort = self.tuning.high_effort if self.context.plan.must_think else 1
        return min(self.tuning.work_per_point * effort * count, MOST_WORK)

    cdef Py_ssize_t affordable_rows(self, Py_ssize_t count) except -1:
        """A fit takes about 20 factorisations. A wide batch has at least two candidates a point."""
        cdef double terms = len(self.features.weights), rows = 32, factorisations = 1
        cdef double work = self.work(count), least = min(2 * count, <Py_ssize_t>MOST_CANDIDATES)
        while (rows * rows * (rows / 6 + 1.5 * terms) * factorisations < work
               and least * rows * (0.5 * rows + 3 * terms) < work and rows < MOST_ROWS):
            rows += 16
            factorisations = 1 + 20 * min(count / rows / self.tuning.refit_after, 1.0)
        return <Py_ssize_t>rows

    cdef bint write_favourite(self, int32_t *point) except -1 nogil:
        """The allowed result with the best prediction."""
        cdef int32_t[:, ::1] points
        cdef Py_ssize_t k
        with gil:
            if len(self.dataset.split()[0]) == 0:
                return False
            nothing = np.empty((0, self.space.n), np.int32)
            known, values, _, rows = self.fitted_globally(self.context.plan.generation_size(), nothing)
            order = (-values.predict(rows[:len(known)])[0]).argsort(kind="stable")
            points = self.dataset.points_of(known[order])
            for k in range(len(points)):
                if self.space.allows(&points[k, 0]):
                    memcpy(point, &points[k, 0], self.space.n * sizeof(int32_t))
                    return True
        return False

    # Proposing

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        cdef Py_ssize_t made = 0
        if self.dataset.count < self.tuning.design_points:
            return self.context.exploration.propose(points, count, self.context.model, stream)
        with gil:
            if len(self.dataset.split()[0]) and len(self.space.free):
                made = self.choose(points, count, stream)
        return made + self.context.exploration.propose(points + made * self.space.n,
                                                       count - made, None, stream)

    cdef Py_ssize_t choose(self, int32_t *points, Py_ssize_t count, Stream *stream) except -1:
        cdef Py_ssize_t made = 0, n = self.space.n
        batch = array_of(self.context.batch, points - self.context.batch).reshape(-1, n)
        taken = np.concatenate([self.context.tabu.pending.newest(MOST_PENDING), batch])
        taken = taken[max(len(taken) - MOST_PENDING, 0):]
        known, values, successes, rows = self.fitted_globally(count, taken)
        breeder = Breeder(self.context, self.dataset.points_of(known))

        # A process that cannot predict the results in hand leaves points to the plain EDA.
        cdef double say = (values.skill() + self.tuning.doubt_points / len(known)) / self.tuning.skill
        cdef Py_ssize_t plain = part_of(count, 1 - say, stream)
        made += self.write(points, (<Breeder>breeder).breed(plain, batch[:0], stream))

        cdef double stall = self.context.exploration.stall(self.context.exploration.since_gain)
        cdef double share = self.tuning.local_share * (1 - self.tuning.local_fading * stall)
        cdef Py_ssize_t local = part_of(count - made, share * self.context.plan.is_continuous, stream)
        if local:
            picks = self.search_locally(local, values, taken, stream)
            made += self.write(points + made * n, picks)
            rows = np.concatenate([rows, self.features.of(picks)])
            values.fit(rows, self.scores(known), 0) if made < count and len(picks) else None
        if made < count:
            remaining = 1 - self.context.plan.progress(self.context.record.nfev + len(taken) + count)
            radii = self.features.radii(self.tuning.separation)
            acquisition = Acquisition(
                self.context, values, successes, rows[:len(rows) * self.context.plan.is_continuous],
                radii, self.features.is_continuous,
                self.tuning.boldness + self.tuning.early_boldness * remaining,
                self.tuning.novelty * remaining,
            )
            picks = self.search(breeder, acquisition, 1.0, count - made, len(rows), stream)
            made += self.write(points + made * n, picks)
        return made

    cdef search_locally(self, Py_ssize_t count, metric, taken, Stream *stream):
        """Distances are those of the global process, in which an idle variable counts little."""
        known, failed = self.dataset.split()
        rows = self.features_of([self.dataset.points_of(known), self.dataset.points_of(failed), taken])
        distances = metric.distances(rows, rows[0])
        is_continuous = self.features.is_continuous
        cdef Py_ssize_t most = <Py_ssize_t>min(
            (self.tuning.local_points + self.tuning.local_points_per_variable * <double>is_continuous.sum()) * exp(self.tuning.x1 * next_unit(stream)),
            self.affordable_rows(count),
        )
        nearest = distances[:len(known)].argsort(kind="stable")[:most]
        nearest.sort()
        is_near = distances[len(known):] <= distances[nearest].max()
        failed, taken = failed[is_near[:len(failed)]][:most], taken[is_near[len(failed):]]

        gaps = rows[nearest] - rows[0]
        # Unlike a sum, a running sum has one order on every platform.
        spreads = np.sqrt((gaps * gaps).cumsum(0)[len(gaps) - 1] / len(gaps))
        variables = self.features.variables[is_continuous]
        scales = np.zeros(self.space.n)
        scales[variables] = np.maximum(spreads[is_continuous], 1 / np.asarray(self.space.sizes)[variables])
        zoom = np.ones(len(spreads))
        zoom[is_continuous] = sqrt(1.0 / 12) / scales[variables]

        logs = np.zeros(self.logs.shape)
        values, successes, rows = self.fitted(known[nearest], failed, taken, zoom, logs,
                                              <int>self.tuning.local_fit_steps)
        cdef double stall = self.context.exploration.stall(self.context.exploration.since_gain)
        cdef double radius = exp(-self.tuning.local_shrinkage * stall * next_unit(stream))
        radii = self.features.radii(self.tuning.local_separation * radius)
        acquisition = Acquisition(self.context, values, successes, rows, radii, is_continuous & False,
                                  self.tuning.local_boldness, 0)
        breeder = Breeder(self.context, self.dataset.points_of(known[nearest]), scales, radius)
        return self.search(breeder, acquisition, zoom, count, len(rows), stream)

    cdef search(self, Breeder breeder, acquisition, zoom, Py_ssize_t count, double rows,
                Stream *stream):
        """Breed candidates in waves, each from the best of those before, and pick among them."""
        cdef double cost = (rows + 16) * (0.5 * (rows + 16) + 3 * len(self.features.weights))
        cdef double wanted = min(self.work(count) / cost, self.tuning.candidates * (count + 2))
        cdef Py_ssize_t room = min(<Py_ssize_t>max(wanted, 2.0 * count), <Py_ssize_t>MOST_CANDIDATES,
                                   MOST_CANDIDATE_VALUES // self.space.n)
        cdef Py_ssize_t wave, waves = <Py_ssize_t>self.tuning.waves
        candidates, promise = np.empty((0, self.space.n), np.int32), np.empty(0)
        for wave in range(1, waves + 1):
            bred = breeder.breed(room * wave // waves - len(candidates), candidates[:count + 2], stream)
            promise = np.concatenate([promise, acquisition.promise(self.features.of(bred) * zoom)])
            order = (-promise).argsort(kind="stable")[:(promise > -np.inf).sum()]
            candidates, promise = np.concatenate([candidates, bred])[order], promise[order]
        count = min(count, len(candidates))
        cdef Py_ssize_t picks = min(count, <Py_ssize_t>MOST_PICKS)
        cdef Py_ssize_t listed = min(len(candidates) - (count - picks), LISTED_PER_PICK * picks)
        picked = acquisition.pick(self.features.of(candidates[:listed]) * zoom, picks)
        return candidates[picked + list(range(listed, listed + count - picks))]

    cdef Py_ssize_t write(self, int32_t *points, const int32_t[:, ::1] chosen) except -1:
        cdef Py_ssize_t k
        for k in range(len(chosen)):
            memcpy(points + k * self.space.n, &chosen[k, 0], self.space.n * sizeof(int32_t))
            self.context.tabu.add(&chosen[k, 0])
        return len(chosen)

    def state(self):
        return {"dataset": self.dataset.state(), "logs": self.logs, "unfitted": self.unfitted}

    def restore(self, saved):
        self.dataset.restore(saved.part("dataset"))
        self.logs = saved.array("logs", np.float64, self.logs.shape)
        saved.require((abs(self.logs) < 20).all(), "logs")
        self.unfitted = saved.integer("unfitted")


cdef Py_ssize_t part_of(Py_ssize_t count, double share, Stream *stream) noexcept:
    """A share of a count, rounded at random."""
    return <Py_ssize_t>(count * min(max(share, 0.0), 1.0) + next_unit(stream) * 0.999999)

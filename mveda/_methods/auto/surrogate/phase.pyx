"""Choosing each point by a Gaussian process on the ranks of the results so far.

A global search looks anywhere. Continuous variables also get a local search, in a trust region
around the best point. It has a process of its own, and can therefore close in without limit.
For an aim, or a bound that binds, both model the outputs instead; see output_fit.pyx.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from mveda._engine.averaging cimport Averager
from mveda._engine.elementary cimport exp, part_of
from mveda._engine.kernels.bindings cimport Stream, next_unit
from mveda._engine.rows cimport array_of
from mveda._methods.auto.frequencies cimport fade, favour
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.ranks cimport Rank, Ranked
from mveda._methods.auto.surrogate.acquisition cimport MOST_CANDIDATES, MOST_PICKS, Acquisition
from mveda._methods.auto.surrogate.breeding cimport Breeder
from mveda._methods.auto.surrogate.dataset cimport Dataset

import numpy as np

from mveda._methods.auto.surrogate.dataset import best_and_latest
from mveda._methods.auto.surrogate.features import Features
from mveda._methods.auto.surrogate.fit import Fit
from mveda._methods.auto.surrogate.output_fit import OutputAcquisition, OutputFit, needs_outputs
from mveda._methods.auto.surrogate.output_model import modelled

cdef enum:
    MOST_ROWS = 1024  # of a process
    MOST_TAKEN = 128  # the pending points that it is told of

cdef double MOST_WORK = 1e9  # multiplications for one batch, so that Ctrl-C never waits long


cdef class Surrogate(Phase):
    def __init__(self, Context context, Py_ssize_t objectives=0, Py_ssize_t processes=2):
        Phase.__init__(self, context)
        cdef Averager averager = context.averager
        cdef bint has_outputs = averager.has_aims or averager.required
        self.dataset = Dataset(self.space.n, objectives, averager.width * has_outputs)
        self.features = Features(context)
        processes += (averager.required + 1) * has_outputs
        self.logs = np.zeros((processes, len(self.features.weights) + 1))

    # Learning

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        self.unfitted += 1
        return self.dataset.add(point, rank, NULL, self.context.values)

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

    cdef fit(self, known, failed, taken, double steps, logs=None, zoom=1.0):
        logs = np.zeros(self.logs.shape) if logs is None else logs
        if needs_outputs(self.context.averager, self.dataset, known):
            return OutputFit(self.context, self.dataset, self.features, known, failed, taken, logs,
                             <int>steps, zoom)
        # The results that beat the incumbent are forbidden ones.
        has_trend = self.space.forbid is not None and (
            self.dataset.count_better(known, self.context.incumbent_rank) > 0)
        return Fit(self.tuning, self.dataset, self.features, known, failed, taken, logs, <int>steps,
                   zoom, has_trend)

    cdef acquisition(self, fit, double boldness, double separation):
        kind = OutputAcquisition if isinstance(fit, OutputFit) else Acquisition
        cdef Acquisition acquisition = kind(self.tuning, fit, boldness, separation)
        if self.context.tabu.may_repeat:  # as under noise, when no new point is left
            acquisition.taken = fit.rows[:0]
        return acquisition

    cdef fit_globally(self, known, failed, taken, Py_ssize_t count):
        """On as many results as the work for `count` points allows."""
        cdef Py_ssize_t rows = self.affordable_rows(count)
        failed = best_and_latest(failed, max(rows - len(known), rows // 3))
        known = best_and_latest(known, rows - len(failed))
        cdef bint is_due = self.unfitted >= self.tuning.refit_after * (len(known) + len(failed))
        logs = self.starting_logs()
        fit = self.fit(known, failed, taken, self.tuning.fit_steps * is_due, logs)
        if is_due:
            self.logs, self.unfitted = logs, 0
        return fit

    def starting_logs(self):
        """A copy, so that Ctrl-C cannot leave a fit half done.

        A fit takes few steps, and would be slow to find noise that replicates have shown.
        """
        logs, last = self.logs.copy(), self.logs.shape[1] - 1
        if self.context.is_loud:
            logs[:, last] = np.maximum(logs[:, last], self.tuning.loud_noise)
        return logs

    cdef double work(self, Py_ssize_t count) except -1:
        """For each process. Where there are many required outputs, they share that of three."""
        cdef double effort = self.tuning.high_effort if self.context.plan.must_think else 1
        if self.context.averager.required > 2:
            values = self.dataset.values_of(self.dataset.entries())
            effort /= max((1 + len(modelled(self.context.averager, values))) / 3, 1)
        return min(self.tuning.work_per_point * effort * count, MOST_WORK)

    cdef Py_ssize_t affordable_rows(self, Py_ssize_t count) except -1:
        """A fit takes about 20 factorisations. A wide batch has at least two candidates a point."""
        cdef double terms = len(self.features.is_distance), rows = 32, factorisations = 1
        cdef double work = self.work(count), least = min(2 * count, <Py_ssize_t>MOST_CANDIDATES)
        while (rows * rows * (rows / 6 + 1.5 * terms) * factorisations < work
               and least * rows * (0.5 * rows + 3 * terms) < work and rows < MOST_ROWS):
            rows += 16
            factorisations = 1 + 20 * min(count / rows / self.tuning.refit_after, 1.0)
        return <Py_ssize_t>rows

    def favourites(self, double caution):
        """Return the points with a value, the best prediction first. This changes no later point.

        Each prediction is taken to be `caution` standard deviations worse than it is.
        """
        known, failed = self.dataset.split()
        if len(known) == 0:
            return self.dataset.points_of(known)
        logs, unfitted = self.logs, self.unfitted
        try:
            fit = self.fit_globally(known, failed, self.dataset.points_of(known[:0]),
                                    self.context.plan.generation_size())
        finally:
            self.logs, self.unfitted = logs, unfitted
        if isinstance(fit, OutputFit):
            return self.dataset.points_of(fit.favourites(caution))
        acquisition = Acquisition(self.tuning, fit, -caution, 0)
        acquisition.taken = fit.rows[:0]  # which it would rule out
        order = (-acquisition.promise(fit.rows[:len(fit.known)])).argsort(kind="stable")
        return self.dataset.points_of(fit.known[order])

    # Proposing

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 with gil:
        cdef Py_ssize_t made = 0, n = self.space.n
        batch = array_of(self.context.batch, points - self.context.batch).reshape(-1, n)
        taken = np.vstack([self.context.tabu.pending.newest(MOST_TAKEN), batch], dtype=np.int32)
        taken = taken[max(len(taken) - MOST_TAKEN, 0):]
        if self.dataset.count < self.tuning.design_points:
            return self.write(points, self.design(count, taken, stream))
        if len(self.dataset.split()[0]) and len(self.space.free):
            made = self.choose(points, count, taken, stream)
        points += made * n
        return made + self.context.exploration.propose(points, count - made, None, stream)

    cdef design(self, Py_ssize_t count, taken, Stream *stream):
        """The first points follow the frequencies. Among choices, they are also far apart."""
        cdef bint spreads = count <= MOST_PICKS and not self.context.plan.is_continuous
        cdef Py_ssize_t wanted = count * (<Py_ssize_t>self.tuning.design_draws if spreads else 1)
        cdef int32_t[:, ::1] rows = np.empty((wanted, self.space.n), np.int32)
        wanted = self.context.exploration.propose(&rows[0, 0], wanted, self.context.model, stream)
        self.context.tabu.release(wanted)
        draws, entries = np.asarray(rows)[:wanted], self.dataset.entries()
        if wanted <= count:
            return draws
        taken = np.vstack([self.dataset.points_of(entries), taken])
        fit = self.fit(entries[:0], entries[:0], taken, 0)
        return draws[Acquisition(self.tuning, fit, 1, 0).pick(fit.of(draws), count)]

    cdef Py_ssize_t choose(self, int32_t *points, Py_ssize_t count, taken,
                           Stream *stream) except -1:
        known, failed = self.dataset.split()
        fit = self.fit_globally(known, failed, taken, count)
        cdef Py_ssize_t n = self.space.n, half = len(fit.known) // 2
        cdef Py_ssize_t tied = self.ties_on_a_ridge(known, failed)
        if fit.skill < self.tuning.outlier_skill and half >= self.tuning.least_fitted and not tied:
            # The worse half may be outliers, which tell no more than failures do.
            others = np.concatenate([fit.known[half:], fit.failed[:half]])
            robust = self.fit(fit.known[:half], others, taken, self.tuning.local_fit_steps)
            if robust.skill > fit.skill:
                fit, half = robust, len(known) // 2
                known, failed = known[:half], np.concatenate([known[half:], failed])
        cdef Breeder breeder = Breeder(self.context, self.dataset.points_of(fit.known))
        if tied:
            breeder.follow_ridge(self.dataset.points_of(np.concatenate([known, failed])), tied)

        # A process that cannot predict the results in hand leaves points to the plain EDA.
        cdef double skill = fit.skill + self.tuning.doubt_points / len(fit.known)
        cdef Py_ssize_t plain = part_of(count, 1 - skill / self.tuning.skill, stream)
        cdef Py_ssize_t made = self.write(points, breeder.breed(plain, taken[:0], stream))

        cdef double share = self.tuning.local_share * (1 - self.tuning.local_fading * self.stall())
        share *= sqrt(<double>self.features.is_continuous.sum() / len(self.space.free))
        # The trust region lies around the best allowed point, which may not have the fixed values.
        known = known[self.dataset.count_better(known, self.context.incumbent_rank):]
        cdef Py_ssize_t local = part_of(count - made, share, stream)
        if local and len(known) and not len(self.space.fixed):
            picks = self.search_locally(local, known, failed, taken, fit.values, stream)
            made += self.write(points + made * n, picks)
            if made < count:
                fit.take(picks)
        if made < count:
            picks = self.search_globally(count - made, fit, breeder, len(taken) + count, stream)
            made += self.write(points + made * n, picks)
        return made

    def ties_on_a_ridge(self, known, failed):
        """Return how many results tie for the best, if small changes often ruin them, and else 0.

        A result is ruined if it fails or ties for the worst, as an invalid point's penalty does.
        """
        tied = self.dataset.count_tied(known)
        if tied < self.tuning.least_ties:
            return 0
        worst = len(known) - self.dataset.count_tied(known[::-1].copy())
        ruined = self.dataset.points_of(np.concatenate([known[worst or tied:], failed]))
        is_near = np.zeros(len(ruined), bool)
        for parent in self.dataset.points_of(known[:min(tied, <int>self.tuning.tied_parents)]):
            is_near |= (ruined != parent).sum(1) <= 2
        return tied if is_near.sum() >= self.tuning.least_ties else 0

    cdef double stall(self) noexcept:
        return self.context.exploration.stall(self.context.exploration.since_gain)

    cdef search_globally(self, Py_ssize_t count, fit, Breeder breeder, Py_ssize_t ahead,
                         Stream *stream):
        cdef double done = self.context.plan.progress(self.context.record.nfev + ahead)
        cdef double separation = self.tuning.separation * exp(-self.tuning.separation_range * done)
        cdef Acquisition acquisition = self.acquisition(fit, self.tuning.boldness, separation)
        acquisition.bounded = self.features.is_continuous.nonzero()[0]
        return acquisition.search(breeder, count, self.work(count), stream)

    cdef search_locally(self, Py_ssize_t count, known, failed, taken, metric, Stream *stream):
        """Distances are those of the global process, in which an idle variable counts little."""
        points = np.vstack([self.dataset.points_of(known), self.dataset.points_of(failed), taken])
        rows, is_continuous = self.features.of(points), self.features.is_continuous
        distances = metric.distances(rows, rows[0])
        variables = self.features.variables[is_continuous]
        cdef double wanted = self.tuning.points_per_variable * len(variables)
        wanted += self.tuning.local_points
        cdef Py_ssize_t most = min(<Py_ssize_t>wanted, self.affordable_rows(count))
        nearest = distances[:len(known)].argsort(kind="stable")[:most]
        nearest.sort()
        is_near = distances[len(known):] <= distances[nearest].max()
        failed, taken = failed[is_near[:len(failed)]][:most], taken[is_near[len(failed):]]

        gaps = (rows[nearest] - rows[0])[:, is_continuous]
        squares = (gaps * gaps).cumsum(0)[len(gaps) - 1]  # in one order on every platform
        if len(gaps) < most:  # too few to give a scale, as when most evaluations fail
            squares += self.tuning.neighbourhood * self.tuning.neighbourhood
        scales, zoom = np.zeros(self.space.n), np.ones(len(is_continuous))
        least = 1 / np.asarray(self.space.sizes)[variables]
        scales[variables] = np.maximum(np.sqrt(squares / len(gaps)), least)
        zoom[is_continuous] = sqrt(1.0 / 12) / scales[variables]  # as if they filled [0, 1]

        fit = self.fit(known[nearest], failed, taken, self.tuning.local_fit_steps, None, zoom)
        cdef double radius = exp(-self.tuning.local_shrinkage * self.stall() * next_unit(stream))
        cdef Acquisition acquisition = self.acquisition(fit, self.tuning.local_boldness,
                                                        self.tuning.separation * radius)
        breeder = Breeder(self.context, points[nearest], scales, radius)
        return acquisition.search(breeder, count, self.work(count), stream)

    cdef Py_ssize_t write(self, int32_t *points, const int32_t[:, ::1] chosen) except -1:
        cdef Py_ssize_t k
        for k in range(len(chosen)):
            memcpy(points + k * self.space.n, &chosen[k, 0], self.space.n * sizeof(int32_t))
            self.context.tabu.add(&chosen[k, 0])
        return len(chosen)

    def state(self):
        return {"dataset": self.dataset.state(), "logs": self.logs, "unfitted": self.unfitted}

    def restore(self, saved):
        saved.require(self.context.plan.may_think, "logs")
        self.dataset.restore(saved.part("dataset"))
        logs = saved.array("logs", np.float64, (len(self.logs), range(1, 2**31)))
        saved.require((abs(logs) < 20).all(), "logs")
        self.unfitted = saved.integer("unfitted")
        if logs.shape == self.logs.shape:
            self.logs = logs
        else:  # a table of candidates has gained or lost features
            self.unfitted = self.dataset.count

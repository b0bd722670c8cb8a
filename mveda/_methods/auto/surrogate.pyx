"""A Gaussian process on the dataset: points become coordinates, and their ranks become scores."""

from libc.math cimport sqrt

from mveda._engine.outcome cimport beats
from mveda._methods.auto.dataset cimport outcome_of
from mveda._methods.auto.lattice cimport UNORDERED, is_inactive, is_wide
from mveda._methods.auto.elementary cimport exp, log

import numpy as np

cdef enum:
    MOST_KNOWN = 1024
    LEAST_FITTED = 6  # points
    FIT_ITERATIONS = 6  # each fit goes on from the last

cdef double REFIT_AFTER = 0.2  # new outcomes, as a share of those that the process knows
cdef double SKEW = 0.3  # of the scores: the lower, the more the best ranks stand apart
cdef double TAIL = 1.5  # how far the worst ranks stand apart, which keeps the search away from them
# Before any fit, a term's weight is USUAL_WEIGHT / √n. An ordered variable's two are multiplied.
cdef double USUAL_WEIGHT = 0.25
cdef double DISTANCE_FACTOR = 5
cdef double DIFFERENCE_FACTOR = 0.2
# Before any result only near points tell of each other, or the first would crowd a scale's ends.
cdef double FIRST_WIDE_FACTOR = 100


cdef class Surrogate:
    """A narrow ordered variable has both kinds of term, so the data decide if its order matters."""

    def __init__(self, Lattice lattice):
        self.lattice, self.dataset = lattice, Dataset(lattice.n)
        terms = []
        for i in lattice.free:
            if lattice.orders[i] != UNORDERED and lattice.sizes[i] > 2:
                terms.append((i, True))
            if not is_wide(lattice, i):
                terms.append((i, False))
        self.variable_of = np.array([i for i, _ in terms], np.int32)
        self.is_distance = np.array([is_distance for _, is_distance in terms], np.uint8)
        self.process = Process(self.is_distance)
        self.entries, self.predictions = np.zeros(MOST_KNOWN, np.int32), np.zeros(MOST_KNOWN)

    cdef void write_coordinates(self, const int32_t *point, double *out,
                                Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t t, i
        for t in range(self.process.terms):
            i = self.variable_of[t]
            if is_inactive(self.lattice, point, i):
                out[t * stride] = 0.5 if self.is_distance[t] else -1
            elif self.is_distance[t]:
                out[t * stride] = self.lattice.place_of(i, point[i])
            else:
                out[t * stride] = point[i]

    cdef int train(self, Py_ssize_t most_rows) except -1 nogil:
        """Give the process up to so many of the dataset's points, and those that are pending."""
        cdef Py_ssize_t k, entry, known = 0, pending = self.dataset.pending_count
        most_rows = min(most_rows, <Py_ssize_t>MOST_KNOWN)
        with gil:
            self.process.reserve(min(most_rows, self.dataset.count) + pending)
        self.dataset.choose(most_rows)
        for k in range(self.dataset.count):
            entry = self.dataset.ranking[k]
            if self.dataset.is_chosen[entry]:
                self.write_coordinates(&self.dataset.points[entry, 0],
                                       &self.process.coordinates[known, 0], 1)
                self.entries[known] = entry
                known += 1
        for k in range(pending):
            self.write_coordinates(&self.dataset.pending[k, 0],
                                   &self.process.coordinates[known + k, 0], 1)
        self.process.known = known
        self.write_scores()
        self.set_units()
        if known >= LEAST_FITTED and self.unfitted >= REFIT_AFTER * known:
            self.process.fit(FIT_ITERATIONS)
            self.unfitted = 0
        self.process.factorise(known + pending)
        return 0

    cdef void write_scores(self) noexcept nogil:
        """Higher is better. Equal outcomes, such as all failures, share their middle rank."""
        cdef Py_ssize_t first = 0, stop, k, known = self.process.known
        cdef double share, score
        while first < known:
            stop = first + 1
            while stop < known and not beats(outcome_of(self.dataset, self.entries[first]),
                                             outcome_of(self.dataset, self.entries[stop])):
                stop += 1
            share = 0.5 * (first + stop) / known
            score = TAIL * log(1 - share) - exp(SKEW * log(share)) / SKEW
            for k in range(first, stop):
                self.process.scores[k] = score
            first = stop

    cdef void set_units(self) noexcept nogil:
        """Distances count relative to their spread, so that the search can close in on a value."""
        cdef Py_ssize_t t, k, known = self.process.known
        cdef double mean, spread, gap, unit = USUAL_WEIGHT / sqrt(self.lattice.free.shape[0])
        for t in range(self.process.terms):
            self.process.units[t] = unit
            if self.is_distance[t]:
                mean = spread = 0
                for k in range(known):
                    mean += self.process.coordinates[k, t] / known
                for k in range(known):
                    gap = self.process.coordinates[k, t] - mean
                    spread += gap * gap
                # As if there were one more point, anywhere on the scale.
                self.process.units[t] *= DISTANCE_FACTOR * (known + 1) / (12 * spread + 1)
                if known == 0 and is_wide(self.lattice, self.variable_of[t]):
                    self.process.units[t] *= FIRST_WIDE_FACTOR
            elif t and self.variable_of[t - 1] == self.variable_of[t]:
                self.process.units[t] *= DIFFERENCE_FACTOR

    cdef const int32_t *favourite(self) noexcept nogil:
        """The known point with the best prediction. There must be one."""
        cdef Py_ssize_t j, k, best = 0
        cdef double highest = 0, prediction
        for j in range(self.process.known):
            self.predictions[j] = self.process.whitened[j]
        # The predictions are the scores less noise × α, where Lᵀ α = `whitened`.
        for j in reversed(range(self.process.known)):
            self.predictions[j] /= self.process.factor[j, j]
            for k in range(j):
                self.predictions[k] -= self.process.factor[j, k] * self.predictions[j]
            prediction = self.process.scores[j] - self.process.noise * self.predictions[j]
            if j == self.process.known - 1 or prediction >= highest:
                best, highest = j, prediction
        return &self.dataset.points[self.entries[best], 0]

    def state(self):
        logs = np.array(self.process.logs)
        return {**self.dataset.state(), "log_weights": logs, "unfitted": self.unfitted}

    def restore(self, saved):
        self.dataset.restore(saved)
        logs = saved.array("log_weights", np.float64, (self.process.terms + 1,))
        saved.require((abs(logs) < 20).all(), "log_weights")
        self.process.logs, self.unfitted = logs, saved.integer("unfitted")

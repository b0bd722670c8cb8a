"""Choosing a batch by the surrogate: many candidates are bred, and the most promising are picked.

Candidates come from the frequencies, and from changes to good points and to good candidates. The
promise of each is its upper confidence bound. A pick lowers the uncertainty around it, which keeps
the next picks away (Desautels, Krause and Burdick's GP-BUCB). Work is counted in multiplications.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below, next_unit, scramble
from mveda._engine.model cimport scan_row
from mveda._methods.auto.lattice cimport UNORDERED
from mveda._methods.auto.elementary cimport exp, log, next_bell
from mveda._methods.auto.process cimport BLOCK, subtract_products

import numpy as np

cdef enum:
    MOST_PICKS = 128  # of a batch; the rest follow in the order of their bounds
    LISTED_PER_PICK = 32  # the best candidates, among which the picks are made
    MOST_CANDIDATES = 1 << 14
    MOST_CANDIDATE_VALUES = 1 << 22
    ATTEMPTS = 8  # for each candidate, as most may be known or forbidden
    LONGEST_SCANNED_ROW = 4096  # of the frequencies
    WAVES = 4  # of candidates, each bred from the best of those before

cdef double LEAST_SHARE = 1e-12  # of the variance; less is rounding
cdef double MOST_WORK = 1e9  # for one batch, so that Ctrl-C never waits long
cdef double CANDIDATES_PER_POINT = 40
cdef double LAST_BOLDNESS = 1.5  # standard deviations
cdef double EARLY_BOLDNESS = 0.8  # more at the start
# Ranks reward even the smallest gain, so the bound alone would crowd the picks around one point.
cdef double EARLY_NOVELTY = 0.8  # the worth of e times the variance; it falls to 0 with the budget
cdef double OVERLAP = 2  # what a candidate loses if the earlier picks tell all about it
# Until so many points are known, a batch is the best spread of a few draws from the frequencies.
cdef double DESIGN_POINTS = 8
cdef double DRAWS_PER_DESIGN_POINT = 6

# The chances in breeding.
cdef double OF_A_DRAW = 0.3  # from the frequencies, in the first wave
cdef double OF_A_CANDIDATE = 0.7  # as the parent, in later waves
cdef double OF_A_DIFFERENCE = 0.5  # as the change, if there are wide variables
cdef double OF_A_FREQUENT_VALUE = 0.4
cdef double OF_ANOTHER_CHANGE = 0.35
cdef double LONGEST_STEP = 0.3  # a standard deviation, as a share of the scale
cdef double STEP_RANGE = 2  # steps shrink by a factor of up to e to this power
cdef double STEP_JITTER = 0.3  # of each variable's step, so that steps leave the parents' plane
cdef double GOOD_SHARE = 0.5  # of the known points, which may be parents


cdef double[::1] empty_row(Py_ssize_t length):
    return np.empty(length)


cdef double[:, :, ::1] empty_blocks(Py_ssize_t blocks, Py_ssize_t rows):
    return np.empty((blocks, rows, BLOCK))


cdef class Acquisition:
    def __init__(self, Surrogate surrogate, Model model, Memory memory, bint may_repeat):
        self.surrogate, self.process, self.dataset = surrogate, surrogate.process, surrogate.dataset
        self.lattice, self.model, self.memory = memory.lattice, model, memory
        self.may_repeat = may_repeat

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, double work, double remaining,
                            Stream *stream) except -1 nogil:
        """Write up to `count` points that may be proposed, and return how many.

        `work` is allowed for each, and `remaining` is the share of the budget that will be left.
        """
        cdef double terms = self.process.terms, rows = 32
        work = min(work * count, MOST_WORK)
        # As many rows as that much work allows. A fit takes about 20 factorisations, and is due
        # whenever a fifth of the rows are new. A wide batch has at least two candidates a point.
        cdef double factorisations = 1, least = min(2 * count, <Py_ssize_t>MOST_CANDIDATES)
        while (rows * rows * (rows / 6 + 1.5 * terms) * factorisations < work
               and least * rows * (0.5 * rows + 3 * terms) < work):
            rows += BLOCK
            factorisations = 1 + 20 * min(5 * count / rows, 1.0)
        self.surrogate.train(<Py_ssize_t>rows)
        self.boldness = LAST_BOLDNESS + EARLY_BOLDNESS * remaining
        self.novelty = EARLY_NOVELTY * remaining

        rows = self.process.count + BLOCK
        cdef double affordable = work / (rows * (0.5 * rows + 3 * terms))
        cdef double wanted = max(min(affordable, CANDIDATES_PER_POINT * (count + 2)), least)
        cdef Py_ssize_t waves = WAVES, wave
        if self.process.known < DESIGN_POINTS:
            wanted, waves = DRAWS_PER_DESIGN_POINT * count, 1
        cdef Py_ssize_t room = min(<Py_ssize_t>wanted, <Py_ssize_t>MOST_CANDIDATES,
                                   MOST_CANDIDATE_VALUES // self.lattice.n)
        self.clear(room)
        for wave in range(1, waves + 1):
            self.gather(room * wave // waves, min(self.count, count + 2), stream)

        count = min(count, self.count)
        cdef Py_ssize_t picks = min(count, <Py_ssize_t>MOST_PICKS), n = self.lattice.n, k
        cdef Py_ssize_t listed = min(self.count - (count - picks), LISTED_PER_PICK * picks)
        if picks:
            self.pick(points, picks, listed)
        for k in range(picks, count):
            memcpy(points + k * n, &self.candidates[self.ranking[listed + k - picks], 0],
                   n * sizeof(int32_t))
        return count

    cdef int clear(self, Py_ssize_t room) except -1 with gil:
        """Drop the last batch's candidates, and make room for so many."""
        self.candidates = np.empty((room, self.lattice.n), np.int32)
        self.bounds, self.ranking = np.empty(room), np.empty(room, np.int32)
        self.slots = np.zeros(WAVES * ATTEMPTS * room + 1, np.uint64)
        self.count = 0
        return 0

    cdef int gather(self, Py_ssize_t stop, Py_ssize_t parents, Stream *stream) except -1 nogil:
        """Breed candidates until there are `stop`, and rank them among the others."""
        cdef Py_ssize_t first = self.count, k, lane, place
        cdef int32_t *point
        cdef uint64_t fingerprint
        cdef int64_t attempts = ATTEMPTS * (stop - first)
        while attempts and self.count < stop:
            attempts -= 1
            point = &self.candidates[self.count, 0]
            self.breed(point, parents, stream)
            fingerprint = self.memory.fingerprint(point)
            if not self.is_new(fingerprint):
                continue
            if self.memory.is_open(point, fingerprint, self.may_repeat):
                self.ranking[self.count] = self.count
                self.count += 1
        while first < self.count:
            self.load(first, self.count)
            self.process.predict(&self.process.columns[0, 0])
            for k in range(first, min(first + BLOCK, self.count)):
                lane, place = k - first, k
                self.bounds[k] = self.bound(self.process.means[lane], self.process.shares[lane])
                while place and self.bounds[self.ranking[place - 1]] < self.bounds[k]:
                    self.ranking[place] = self.ranking[place - 1]
                    place -= 1
                self.ranking[place] = k
            first += BLOCK
        return 0

    cdef void breed(self, int32_t *point, Py_ssize_t parents, Stream *stream) noexcept nogil:
        """Draw a point from the frequencies, or change a good one or one of the best `parents`."""
        cdef Py_ssize_t i, k, n = self.lattice.n, free = self.lattice.free.shape[0]
        if self.process.known < DESIGN_POINTS or (parents == 0 and next_unit(stream) < OF_A_DRAW):
            for i in range(n):
                point[i] = self.draw_value(i, stream)
            self.lattice.clear_inactive(point)
            return
        cdef const int32_t *parent = self.good_point(stream)
        if parents and next_unit(stream) < OF_A_CANDIDATE:
            parent = &self.candidates[self.ranking[next_below(stream, parents)], 0]
        memcpy(point, parent, n * sizeof(int32_t))

        cdef const int32_t *one = self.good_point(stream)
        cdef const int32_t *other = self.good_point(stream)
        cdef double size = exp(-STEP_RANGE * next_unit(stream)), distance
        if self.lattice.has_wide and next_unit(stream) < OF_A_DIFFERENCE:
            # As in differential evolution, good points' differences give the scale and direction.
            for k in range(free):
                i = self.lattice.free[k]
                if self.lattice.orders[i] != UNORDERED:
                    distance = self.lattice.place_of(i, one[i]) - self.lattice.place_of(i, other[i])
                    distance *= size * (1 + STEP_JITTER * next_bell(stream))
                    distance += self.lattice.place_of(i, point[i])
                    point[i] = self.lattice.value_at(i, distance)
        else:
            while True:
                i = self.lattice.free[next_below(stream, free)]
                if self.lattice.orders[i] != UNORDERED and next_unit(stream) < 0.5:
                    distance = LONGEST_STEP * size * size * next_bell(stream)
                    point[i] = self.lattice.step(i, point[i], distance)
                elif next_unit(stream) < OF_A_FREQUENT_VALUE:
                    point[i] = self.draw_value(i, stream)
                else:
                    point[i] = self.lattice.any_value(i, stream)
                if next_unit(stream) >= OF_ANOTHER_CHANGE:
                    break
        self.lattice.draw_activated(point, parent, stream)

    cdef const int32_t *good_point(self, Stream *stream) noexcept nogil:
        """One of the dataset, whose rank is uniform on a logarithmic scale."""
        cdef double rank = exp(next_unit(stream) * log(1 + GOOD_SHARE * self.process.known)) - 1
        return &self.dataset.points[self.dataset.ranking[<Py_ssize_t>rank], 0]

    cdef int32_t draw_value(self, Py_ssize_t i, Stream *stream) noexcept nogil:
        if self.model.sizes[i] > LONGEST_SCANNED_ROW and self.process.known:
            return self.good_point(stream)[i] if next_below(stream, 2) else (
                self.lattice.any_value(i, stream))
        cdef const double *row = &self.model.frequencies[self.model.starts[i]]
        cdef int32_t cell = scan_row(row, self.model.sizes[i], next_unit(stream))
        return self.lattice.value_in(i, cell, stream)

    cdef bint is_new(self, uint64_t fingerprint) noexcept nogil:
        """Whether no candidate of this batch has had the fingerprint, which one now has."""
        cdef uint64_t mark = scramble(fingerprint) | 1, slot = mark % self.slots.shape[0]
        while self.slots[slot] and self.slots[slot] != mark:
            slot = (slot + 1) % self.slots.shape[0]
        if self.slots[slot]:
            return False
        self.slots[slot] = mark
        return True

    cdef void load(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Make a block of `ranking` the process's queries, padded with the last before `stop`."""
        cdef Py_ssize_t lane
        for lane in range(BLOCK):
            self.surrogate.write_coordinates(
                &self.candidates[self.ranking[min(first + lane, stop - 1)], 0],
                &self.process.queries[0, lane], BLOCK,
            )

    cdef double bound(self, double mean, double share) noexcept nogil:
        share = max(share, LEAST_SHARE)
        cdef double deviation = sqrt(share * self.process.variance)
        return mean + self.boldness * deviation + self.novelty * log(share)

    cdef int pick(self, int32_t *points, Py_ssize_t count, Py_ssize_t listed) except -1 nogil:
        """Pick among the best `listed` candidates. Each pick adds a row to Cholesky's factor."""
        cdef Py_ssize_t blocks = (listed + BLOCK - 1) // BLOCK, terms = self.process.terms
        cdef Py_ssize_t rows = self.process.count, block, k, lane, best, t
        cdef double[:, :, ::1] columns, queries
        cdef double[::1] means, shares, alone, picked
        cdef double highest, bound, root
        cdef double *column
        with gil:
            columns, queries = empty_blocks(blocks, rows + count), empty_blocks(blocks, terms)
            means, shares = empty_row(blocks * BLOCK), empty_row(blocks * BLOCK)
            alone, picked = empty_row(blocks * BLOCK), empty_row(terms)
        for block in range(blocks):
            self.load(block * BLOCK, listed)
            self.process.predict(&columns[block, 0, 0])
            memcpy(&queries[block, 0, 0], &self.process.queries[0, 0],
                   terms * BLOCK * sizeof(double))
            memcpy(&means[block * BLOCK], self.process.means, BLOCK * sizeof(double))
            memcpy(&shares[block * BLOCK], self.process.shares, BLOCK * sizeof(double))

        alone[:] = shares
        for rows in range(rows, rows + count):
            best, highest = 0, -INFINITY
            for k in range(listed):
                bound = self.bound(means[k], shares[k])
                bound -= OVERLAP * (1 - max(shares[k], LEAST_SHARE) / max(alone[k], LEAST_SHARE))
                if bound > highest:
                    best, highest = k, bound
            memcpy(points, &self.candidates[self.ranking[best], 0],
                   self.lattice.n * sizeof(int32_t))
            points += self.lattice.n
            means[best], root = -INFINITY, sqrt(max(shares[best], 0.0) + self.process.noise)
            for t in range(terms):
                picked[t] = queries[best // BLOCK, t, best % BLOCK]
            for block in range(blocks):
                column = &columns[block, rows, 0]
                self.process.covariances(&picked[0], &queries[block, 0, 0], column)
                subtract_products(column, &columns[best // BLOCK, 0, best % BLOCK], BLOCK,
                                  &columns[block, 0, 0], rows)
                for lane in range(BLOCK):
                    column[lane] /= root
                    shares[block * BLOCK + lane] -= column[lane] * column[lane]
        return 0

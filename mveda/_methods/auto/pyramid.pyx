"""Changing several variables together: Goldman and Punch's parameter-less population pyramid, P3.

A climber goes from a random point to a local optimum, which joins the lowest level. On each level
it then tries, for each cluster of the level's linkage tree, another member's values there. If that
has improved it, it joins the next level. Each climber has one trial under way, so a batch has many.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy, memset

from mveda._engine.kernels.bindings cimport make_key, next_below, open_stream
from mveda._engine.outcome cimport beats, read_outcome, write_outcome
from mveda._methods.auto.lattice cimport cell_of
from mveda._methods.auto.linkage cimport MOST_MEMBERS

import numpy as np

cdef enum:
    FOR_TREES = 17  # a purpose of streams
    MOST_CLIMBERS = 256
    MOST_STORED = 2 * MOST_MEMBERS  # then the pyramid starts again
    MOST_VALUES_TRIED = 32  # of one variable in a pass
    MOST_PASSES = 100  # of a climb, over all variables
    MOST_DONORS = 32  # that are looked at for one with other values
    MOST_KNOWN_TRIALS = 256  # in a row, before a climber leaves its turn to the walk
    PATIENCE = 64  # proposals per climber, after which a trial counts as lost

# The columns of `climbers`.
cdef enum:
    STAGE  # UNBORN, CLIMBING, or MIXING + the level
    STEP  # the variables that it has climbed by, or the next cluster
    VALUES_TRIED  # of the present variable
    LAST_GAIN  # the step that last improved it
    STRIDE  # its order of variables and of values
    PROPOSED_AT  # of the trial under way, or 0
    CLIMBER_COLUMNS

cdef enum:
    UNBORN
    CLIMBING
    MIXING

# The notes of `known`, after an outcome.
cdef enum:
    IS_MEMBER = 2
    NOTES


cdef class Pyramid:
    def __init__(self, Memory seen, key):
        n = seen.lattice.n
        self.lattice, self.seen, self.key = seen.lattice, seen, make_key(key)
        self.known, self.linkage = Memory(self.lattice, NOTES), Linkage(n)
        self.points, self.cells = np.zeros((2, MOST_STORED, n), np.int32)
        self.level_of = np.zeros(MOST_STORED, np.int32)
        self.members = np.zeros((MOST_LEVELS, MOST_MEMBERS), np.int32)
        self.climbers = np.zeros((MOST_CLIMBERS, CLIMBER_COLUMNS), np.int64)
        self.positions, self.trials = np.zeros((2, MOST_CLIMBERS, n), np.int32)
        self.outcomes = np.zeros((MOST_CLIMBERS, 2))
        self.awaited = np.zeros(MOST_CLIMBERS, np.uint64)

    cdef int offer(self, const int32_t *point, Outcome outcome, int level) except -1 nogil:
        """Add a point to a level, unless one has it already."""
        cdef Py_ssize_t entry = self.known.add(self.known.fingerprint(point), True)
        if self.known.notes[entry, IS_MEMBER] or level == MOST_LEVELS:
            return 0
        if self.count == MOST_STORED or self.sizes[level] == MOST_MEMBERS:
            self.count = 0
            memset(self.sizes, 0, sizeof(self.sizes))
            memset(self.built_for, 0, sizeof(self.built_for))
            self.known.notes[:, IS_MEMBER] = False
        write_outcome(&self.known.notes[entry, 0], outcome)
        self.known.notes[entry, IS_MEMBER] = True
        self.insert(point, level)
        return 0

    cdef void insert(self, const int32_t *point, int level) noexcept nogil:
        cdef Py_ssize_t i, row = self.count
        for i in range(self.lattice.n):
            self.points[row, i], self.cells[row, i] = point[i], cell_of(self.lattice, i, point[i])
        self.level_of[row], self.members[level, self.sizes[level]] = level, row
        self.count += 1
        self.sizes[level] += 1
        self.linkage.count(level, &self.cells[0, 0], &self.members[level, 0], self.sizes[level])

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, bint will_tell,
                            Stream *stream) except -1 nogil:
        """Write up to `count` trials, remember them, and return how many."""
        cdef Py_ssize_t c, made = 0, n = self.lattice.n
        for c in range(MOST_CLIMBERS):
            if made == count:
                break
            self.climber_count = max(self.climber_count, c + 1)
            if self.climbers[c, PROPOSED_AT]:
                if self.proposed - self.climbers[c, PROPOSED_AT] < PATIENCE * self.climber_count:
                    continue
                self.judge(c, Outcome(NAN, INFINITY))
            self.proposed += 1
            if not self.prepare(c, stream):
                break
            self.climbers[c, PROPOSED_AT] = self.proposed
            self.seen.add(self.awaited[c], will_tell)
            memcpy(points + made * n, &self.trials[c, 0], n * sizeof(int32_t))
            made += 1
        return made

    cdef bint prepare(self, Py_ssize_t c, Stream *stream) except -1 nogil:
        """Move a climber on until it has a trial that needs an evaluation."""
        cdef int32_t *trial = &self.trials[c, 0]
        cdef Py_ssize_t entry
        for _ in range(MOST_KNOWN_TRIALS):
            if not self.write_trial(c, stream):
                continue
            self.awaited[c] = self.seen.fingerprint(trial)
            if self.seen.is_open(trial, self.awaited[c], False):
                return True
            entry = self.known.find(self.awaited[c])
            if entry >= 0:
                self.judge(c, read_outcome(&self.known.notes[entry, 0]))
        return False

    cdef bint write_trial(self, Py_ssize_t c, Stream *stream) except -1 nogil:
        """False: there was none to write at this step."""
        cdef int64_t *climber = &self.climbers[c, 0]
        cdef int32_t *trial = &self.trials[c, 0]
        cdef Py_ssize_t i, level = climber[STAGE] - MIXING, free = self.lattice.free.shape[0]
        if climber[STAGE] == UNBORN:
            for i in range(self.lattice.n):
                trial[i] = self.lattice.any_value(i, stream)
            self.lattice.clear_inactive(trial)
            climber[STRIDE] = coprime_to(free, stream)
            return True
        if climber[STAGE] == CLIMBING:
            if climber[STEP] < min(climber[LAST_GAIN] + free, MOST_PASSES * free):
                return self.write_move(c, stream)
        elif level == MOST_LEVELS or self.sizes[level] == 0:
            climber[STAGE] = UNBORN
            return False
        else:
            if self.built_for[level] != self.sizes[level]:
                self.build_tree(level)
            if climber[STEP] < self.linkage.cluster_counts[level]:
                return self.write_mixture(c, stream)
        if climber[STAGE] == CLIMBING or climber[LAST_GAIN]:
            self.offer(&self.positions[c, 0], read_outcome(&self.outcomes[c, 0]), level + 1)
        climber[STAGE] += 1
        climber[STEP] = climber[VALUES_TRIED] = climber[LAST_GAIN] = 0
        return False

    cdef void build_tree(self, int level) noexcept nogil:
        """It follows from the level alone, so it need not be saved."""
        cdef Stream stream = open_stream(&self.key, FOR_TREES, level, self.sizes[level])
        self.linkage.build(level, self.sizes[level], &stream)
        self.built_for[level] = self.sizes[level]

    cdef bint write_move(self, Py_ssize_t c, Stream *stream) noexcept nogil:
        cdef int64_t *climber = &self.climbers[c, 0]
        cdef int32_t *trial = &self.trials[c, 0]
        cdef const int32_t *position = &self.positions[c, 0]
        cdef int64_t turn = (climber[STEP] + 1) * climber[STRIDE]
        cdef Py_ssize_t i = self.lattice.free[turn % self.lattice.free.shape[0]]
        cdef int32_t size = self.lattice.sizes[i]
        cdef int32_t value = (climber[STRIDE] + climber[VALUES_TRIED]) % size
        if size > MOST_VALUES_TRIED:
            value = self.lattice.any_value(i, stream)
        climber[VALUES_TRIED] += 1
        if climber[VALUES_TRIED] >= min(size, <int32_t>MOST_VALUES_TRIED):
            climber[STEP], climber[VALUES_TRIED] = climber[STEP] + 1, 0
        if value == position[i] or not self.lattice.is_active(position, i):
            return False
        memcpy(trial, position, self.lattice.n * sizeof(int32_t))
        trial[i] = value
        self.lattice.draw_activated(trial, position, stream)
        return True

    cdef bint write_mixture(self, Py_ssize_t c, Stream *stream) noexcept nogil:
        cdef Py_ssize_t level = self.climbers[c, STAGE] - MIXING, size = self.sizes[level], k, d
        cdef const int32_t *cluster = &self.linkage.clusters[level, self.climbers[c, STEP], 0]
        cdef const int32_t *leaves = &self.linkage.leaves[level, 0]
        cdef const int32_t *donor
        cdef int32_t *trial = &self.trials[c, 0]
        cdef Py_ssize_t first = next_below(stream, size)
        cdef bint differs = False
        self.climbers[c, STEP] += 1
        memcpy(trial, &self.positions[c, 0], self.lattice.n * sizeof(int32_t))
        for d in range(first, first + min(size, <Py_ssize_t>MOST_DONORS)):
            donor = &self.points[self.members[level, d - size if d >= size else d], 0]
            for k in range(cluster[0], cluster[1]):
                differs |= trial[leaves[k]] != donor[leaves[k]]
                trial[leaves[k]] = donor[leaves[k]]
            if differs:
                self.lattice.clear_inactive(trial)
                return True
        return False

    cdef int learn(self, const int32_t *point, Outcome outcome) except -1 nogil:
        """Give an outcome to the climber that waits for it, if one does."""
        cdef uint64_t fingerprint = self.known.fingerprint(point)
        cdef Py_ssize_t c, entry
        for c in range(self.climber_count):
            if self.awaited[c] == fingerprint and self.climbers[c, PROPOSED_AT]:
                entry = self.known.add(fingerprint, True)
                write_outcome(&self.known.notes[entry, 0], outcome)
                self.judge(c, outcome)
                break
        return 0

    cdef void judge(self, Py_ssize_t c, Outcome outcome) noexcept nogil:
        """A climb takes a trial that is better, and mixing also one that is as good."""
        cdef int64_t *climber = &self.climbers[c, 0]
        cdef Outcome before = read_outcome(&self.outcomes[c, 0])
        climber[PROPOSED_AT] = 0
        if climber[STAGE] == UNBORN:
            climber[STAGE] = CLIMBING
            climber[STEP] = climber[VALUES_TRIED] = climber[LAST_GAIN] = 0
        elif beats(outcome, before):
            climber[LAST_GAIN] = climber[STEP]
        elif climber[STAGE] == CLIMBING or beats(before, outcome):
            return
        memcpy(&self.positions[c, 0], &self.trials[c, 0], self.lattice.n * sizeof(int32_t))
        write_outcome(&self.outcomes[c, 0], outcome)

    def state(self):
        count = self.climber_count
        return {
            **self.known.state("known_"),
            "pyramid_points": np.asarray(self.points)[:self.count].copy(),
            "pyramid_levels": np.array(self.level_of[:self.count]),
            "climbers": np.asarray(self.climbers)[:count].copy(),
            "climber_points": np.concatenate([self.positions[:count], self.trials[:count]]),
            "climber_outcomes": np.asarray(self.outcomes)[:count].copy(),
            "climber_proposals": self.proposed,
        }

    def restore(self, saved):
        self.known.restore(saved, "known_")
        points = saved.points("pyramid_points", (range(MOST_STORED + 1),))
        levels = saved.array("pyramid_levels", np.int32, (len(points),))
        is_valid = ((levels >= 0) & (levels < MOST_LEVELS)).all()
        saved.require(is_valid and (np.bincount(levels) <= MOST_MEMBERS).all(), "pyramid_levels")
        np.asarray(self.points)[:len(points)] = points
        for level in levels.tolist():
            self.insert(&self.points[self.count, 0], level)

        self.proposed = saved.integer("climber_proposals")
        climbers = saved.array("climbers", np.int64, (range(MOST_CLIMBERS + 1), CLIMBER_COLUMNS))
        most = MIXING + MOST_LEVELS, 2**31, MOST_VALUES_TRIED, 2**31, 2**31, self.proposed
        saved.require(((climbers >= 0) & (climbers <= most)).all(), "climbers")
        count = self.climber_count = len(climbers)
        points = saved.points("climber_points", (2 * count,))
        np.asarray(self.climbers)[:count] = climbers
        np.asarray(self.positions)[:count], np.asarray(self.trials)[:count] = np.split(points, 2)
        np.asarray(self.outcomes)[:count] = saved.array("climber_outcomes", np.float64, (count, 2))
        for c in range(self.climber_count):
            self.awaited[c] = self.known.fingerprint(&self.trials[c, 0])


cdef int64_t coprime_to(int64_t number, Stream *stream) noexcept nogil:
    cdef int64_t chosen, a, b
    while True:
        chosen = a = 1 + next_below(stream, 1 << 20)
        b = number
        while b:
            a, b = b, a % b
        if a == 1:
            return chosen

"""Changing several variables together: Goldman and Punch's parameter-less population pyramid, P3.

A climber goes from a random point to a local optimum, which joins the lowest level. On each level
it then tries, for each cluster of the level's linkage tree, another member's values there. If that
has improved it, it joins the next level. Each climber has one trial under way, so a batch has many.
"""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from mveda._engine.kernels.bindings cimport Stream, next_below, open_stream
from mveda._methods.auto.memory cimport Memory
from mveda._methods.auto.mixing.linkage cimport MOST_LEVELS, MOST_MEMBERS, Linkage
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport Stage
from mveda._methods.auto.ranks cimport Rank, Ranked, beats
from mveda._methods.auto.search_space cimport assign, bin_of

import numpy as np

cdef enum:
    FOR_TREES = 17  # a purpose of streams
    MOST_CLIMBERS = 256
    MOST_STORED = 2 * MOST_MEMBERS  # then the pyramid starts again
    MOST_VALUES_TRIED = 32  # of one variable in a pass
    MOST_PASSES = 100  # of a climb, over all variables
    MOST_DONORS = 32  # that are looked at for one with other values
    MOST_KNOWN_TRIALS = 256  # in a row, before a climber gives up its turn
    PATIENCE = 64  # proposals per climber, after which a trial counts as lost

cdef enum:
    UNBORN, CLIMBING, ON_LEVEL

cdef struct Climber:
    int64_t status  # UNBORN, CLIMBING, or ON_LEVEL + the level
    int64_t step  # the variables that it has climbed by, or the next cluster
    int64_t values_tried  # of the present variable
    int64_t last_gain  # the step that last improved it
    int64_t stride  # its order of variables and of values
    int64_t proposed_at  # of the trial under way, or 0

cdef struct Note:
    Rank rank
    double is_member


cdef class Mixing(Phase):
    cdef Memory known  # a `Note` on the climbers' points, which they often come back to
    cdef Linkage linkage
    cdef const int32_t[::1] free  # as in the space while no variable is fixed

    cdef Py_ssize_t count
    cdef int32_t[:, ::1] points, bins  # of all levels, oldest first
    cdef int32_t[::1] level_of
    cdef int32_t[:, ::1] members  # the rows of each level
    cdef Py_ssize_t sizes[MOST_LEVELS]
    cdef Py_ssize_t built_for[MOST_LEVELS]  # its size when its tree was built

    cdef Py_ssize_t climber_count
    cdef int64_t[:, ::1] climber_rows
    cdef Climber *climbers  # in those
    cdef int32_t[:, ::1] positions, trials
    cdef double[:, ::1] rank_rows
    cdef Rank *ranks  # in those; of the positions
    cdef uint64_t[::1] awaited  # the fingerprints of the trials
    cdef int64_t proposed

    def __init__(self, Context context):
        Phase.__init__(self, context)
        n = self.space.n
        self.known, self.linkage = Memory(sizeof(Note) // 8), Linkage(n)
        self.free = np.flatnonzero(np.asarray(self.space.sizes) > 1).astype(np.int32)
        self.points, self.bins = np.zeros((2, MOST_STORED, n), np.int32)
        self.level_of = np.zeros(MOST_STORED, np.int32)
        self.members = np.zeros((MOST_LEVELS, MOST_MEMBERS), np.int32)
        self.climber_rows = np.zeros((MOST_CLIMBERS, sizeof(Climber) // 8), np.int64)
        self.rank_rows = np.zeros((MOST_CLIMBERS, 2))
        self.climbers = <Climber *>&self.climber_rows[0, 0]
        self.ranks = <Rank *>&self.rank_rows[0, 0]
        self.positions, self.trials = np.zeros((2, MOST_CLIMBERS, n), np.int32)
        self.awaited = np.zeros(MOST_CLIMBERS, np.uint64)

    cdef int begin(self, Stage previous, Stream *stream) except -1 nogil:
        if self.context.record.found_at:
            self.offer(self.context.best().point, self.context.best().rank, 0)
        return 0

    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        self.context.follow(self.context.best().point, count)
        return 0

    cdef Note *note_on(self, const int32_t *point) except NULL nogil:
        cdef Py_ssize_t entry = self.known.add(self.space.fingerprint(point))
        return <Note *>&self.known.notes[entry, 0]

    cdef int offer(self, const int32_t *point, Rank rank, int level) except -1 nogil:
        """Add a point to a level, unless one has it already."""
        cdef Note *note = self.note_on(point)
        cdef Py_ssize_t entry
        if note.is_member or level == MOST_LEVELS:
            return 0
        if self.count == MOST_STORED or self.sizes[level] == MOST_MEMBERS:
            self.count = 0
            memset(self.sizes, 0, sizeof(self.sizes))
            memset(self.built_for, 0, sizeof(self.built_for))
            for entry in range(self.known.count):
                (<Note *>&self.known.notes[entry, 0]).is_member = 0
        note.rank, note.is_member = rank, 1
        self.insert(point, level)
        return 0

    cdef void insert(self, const int32_t *point, int level) noexcept nogil:
        cdef Py_ssize_t i, row = self.count
        for i in range(self.space.n):
            self.points[row, i], self.bins[row, i] = point[i], bin_of(self.space, i, point[i])
        self.level_of[row], self.members[level, self.sizes[level]] = level, row
        self.count += 1
        self.sizes[level] += 1
        self.linkage.count(level, &self.bins[0, 0], &self.members[level, 0], self.sizes[level])

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        cdef Py_ssize_t c, made = 0, n = self.space.n
        for c in range(MOST_CLIMBERS):
            if made == count:
                break
            self.climber_count = max(self.climber_count, c + 1)
            if self.climbers[c].proposed_at:
                if self.proposed - self.climbers[c].proposed_at < PATIENCE * self.climber_count:
                    continue
                self.judge(c, Rank(NAN, INFINITY))
            self.proposed += 1
            if not self.prepare(c, stream):
                break
            self.climbers[c].proposed_at = self.proposed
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
            self.awaited[c] = self.space.fingerprint(trial)
            if self.context.tabu.claim(trial, self.awaited[c]):
                return True
            entry = self.known.find(self.awaited[c])
            if entry >= 0:
                self.judge(c, (<Note *>&self.known.notes[entry, 0]).rank)
        return False

    cdef bint write_trial(self, Py_ssize_t c, Stream *stream) except -1 nogil:
        """False: there was none to write at this step."""
        cdef Climber *climber = &self.climbers[c]
        cdef int32_t *trial = &self.trials[c, 0]
        cdef Py_ssize_t level = climber.status - ON_LEVEL, free = self.free.shape[0]
        if climber.status == UNBORN:
            self.space.draw(trial, stream)
            climber.stride = coprime_to(free, stream)
            return True
        if climber.status == CLIMBING:
            if climber.step < min(climber.last_gain + free, MOST_PASSES * free):
                return self.write_move(c, stream)
        elif level == MOST_LEVELS or self.sizes[level] == 0:
            climber.status = UNBORN
            return False
        else:
            if self.built_for[level] != self.sizes[level]:
                self.build_tree(level)
            if climber.step < self.linkage.cluster_counts[level]:
                return self.write_mixture(c, stream)
        if climber.status == CLIMBING or climber.last_gain:
            self.offer(&self.positions[c, 0], self.ranks[c], level + 1)
        climber.status += 1
        climber.step = climber.values_tried = climber.last_gain = 0
        return False

    cdef void build_tree(self, int level) noexcept nogil:
        """It follows from the level alone, so it need not be saved."""
        cdef Stream stream = open_stream(&self.context.key, FOR_TREES, level, self.sizes[level])
        self.linkage.build(level, self.sizes[level], &stream)
        self.built_for[level] = self.sizes[level]

    cdef bint write_move(self, Py_ssize_t c, Stream *stream) noexcept nogil:
        cdef Climber *climber = &self.climbers[c]
        cdef int32_t *trial = &self.trials[c, 0]
        cdef const int32_t *position = &self.positions[c, 0]
        cdef int64_t turn = (climber.step + 1) * climber.stride
        cdef Py_ssize_t i = self.free[turn % self.free.shape[0]]
        cdef int32_t size = self.space.sizes[i]
        cdef int32_t value = (climber.stride + climber.values_tried) % size
        if size > MOST_VALUES_TRIED:
            value = self.space.any_value(i, stream)
        climber.values_tried += 1
        if climber.values_tried >= min(size, <int32_t>MOST_VALUES_TRIED):
            climber.step, climber.values_tried = climber.step + 1, 0
        if value == position[i] or not self.space.is_active(position, i):
            return False
        memcpy(trial, position, self.space.n * sizeof(int32_t))
        if self.space.is_tied[i]:
            self.space.redraw(trial, i, stream)
        else:
            assign(self.space, trial, i, value)
        self.space.draw_activated(trial, position, stream)
        return True

    cdef bint write_mixture(self, Py_ssize_t c, Stream *stream) noexcept nogil:
        cdef Py_ssize_t level = self.climbers[c].status - ON_LEVEL, size = self.sizes[level], k, d
        cdef const int32_t *cluster = &self.linkage.clusters[level, self.climbers[c].step, 0]
        cdef const int32_t *leaves = &self.linkage.leaves[level, 0]
        cdef const int32_t *donor
        cdef int32_t *trial = &self.trials[c, 0]
        cdef Py_ssize_t first = next_below(stream, size)
        cdef bint differs = False
        self.climbers[c].step += 1
        memcpy(trial, &self.positions[c, 0], self.space.n * sizeof(int32_t))
        for d in range(first, first + min(size, <Py_ssize_t>MOST_DONORS)):
            donor = &self.points[self.members[level, d - size if d >= size else d], 0]
            for k in range(cluster[0], cluster[1]):
                differs |= trial[leaves[k]] != donor[leaves[k]]
                assign(self.space, trial, leaves[k], donor[leaves[k]])
            if differs:
                self.space.settle(trial)
                return True
        return False

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        """Give a rank to the climber that waits for it, if one does."""
        cdef uint64_t fingerprint = self.space.fingerprint(point)
        cdef Py_ssize_t c
        for c in range(self.climber_count):
            if self.awaited[c] == fingerprint and self.climbers[c].proposed_at:
                self.note_on(point).rank = rank
                self.judge(c, rank)
                break
        return 0

    cdef void judge(self, Py_ssize_t c, Rank rank) noexcept nogil:
        """A climb takes a trial that is better, and mixing also one that is as good."""
        cdef Climber *climber = &self.climbers[c]
        cdef Rank before = self.ranks[c]
        climber.proposed_at = 0
        if climber.status == UNBORN:
            climber.status = CLIMBING
            climber.step = climber.values_tried = climber.last_gain = 0
        elif beats(rank, before):
            climber.last_gain = climber.step
        elif climber.status == CLIMBING or beats(before, rank):
            return
        memcpy(&self.positions[c, 0], &self.trials[c, 0], self.space.n * sizeof(int32_t))
        self.ranks[c] = rank

    def state(self):
        count = self.climber_count
        return {
            "known": self.known.state(),
            "points": np.asarray(self.points)[:self.count].copy(),
            "levels": np.array(self.level_of[:self.count]),
            "climbers": np.asarray(self.climber_rows)[:count].copy(),
            "climber_points": np.concatenate([self.positions[:count], self.trials[:count]]),
            "climber_ranks": np.asarray(self.rank_rows)[:count].copy(),
            "proposed": self.proposed,
        }

    def restore(self, saved):
        saved.require(self.context.plan.can_mix(), "points")
        self.known.restore(saved.part("known"))
        points = saved.points("points", (range(MOST_STORED + 1),))
        levels = saved.array("levels", np.int32, (len(points),))
        is_valid = ((levels >= 0) & (levels < MOST_LEVELS)).all()
        saved.require(is_valid and (np.bincount(levels) <= MOST_MEMBERS).all(), "levels")
        np.asarray(self.points)[:len(points)] = points
        for level in levels.tolist():
            self.insert(&self.points[self.count, 0], level)

        self.proposed = saved.integer("proposed")
        most = ON_LEVEL + MOST_LEVELS, 2**31, MOST_VALUES_TRIED, 2**31, 2**31, self.proposed
        climbers = saved.array("climbers", np.int64, (range(MOST_CLIMBERS + 1), len(most)))
        saved.require(((climbers >= 0) & (climbers <= most)).all(), "climbers")
        cdef Py_ssize_t c, count = len(climbers)
        self.climber_count = count
        points = saved.points("climber_points", (2 * count,))
        np.asarray(self.climber_rows)[:count] = climbers
        np.asarray(self.positions)[:count], np.asarray(self.trials)[:count] = np.split(points, 2)
        np.asarray(self.rank_rows)[:count] = saved.array("climber_ranks", np.float64, (count, 2))
        for c in range(count):
            self.awaited[c] = self.space.fingerprint(&self.trials[c, 0])


cdef int64_t coprime_to(int64_t number, Stream *stream) noexcept nogil:
    cdef int64_t chosen, a, b
    while True:
        chosen = a = 1 + next_below(stream, 1 << 20)
        b = number
        while b:
            a, b = b, a % b
        if a == 1:
            return chosen

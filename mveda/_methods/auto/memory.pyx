"""The points that AutoEDA has proposed or been told, and how to find one that it has not.

A point's fingerprint is a weighted sum of its values. Where 63 bits allow, the weights are place
values, so no two points share one. In a larger space they are random, which makes it a hash.
"""

from libc.stdint cimport INT64_MAX
from libc.string cimport memcpy

from mveda._engine.kernels.bindings cimport next_below, scramble

import numpy as np

cdef enum:
    MOST_REMEMBERED = 1 << 18  # a full memory forgets its older half
    LEAST_ROOM = 64
    MOST_MUTATIONS = 16  # before the point to repair is given up
    # Under `forbid`, a space is searched in order only if that takes a few seconds at most.
    MOST_SEARCHED = 1 << 20
    DRAWS_BEFORE_SEARCH = 1 << 12
    MOST_DRAWS = 1 << 17  # finds allowed points down to a share of about 1 in 10,000


cdef Py_ssize_t room_above(Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t room = LEAST_ROOM
    while room <= count and room < MOST_REMEMBERED:
        room *= 4
    return room


cdef class Memory:
    """Each entry has a fingerprint, whether its value was told, and `note_count` numbers from 0."""

    def __init__(self, Lattice lattice, Py_ssize_t note_count):
        cdef uint64_t[::1] weights = np.empty(lattice.n, np.uint64)
        cdef int64_t total = 1
        cdef Py_ssize_t i
        for i in range(lattice.n):
            weights[i] = total
            total = total * lattice.sizes[i] if total < INT64_MAX // lattice.sizes[i] else INT64_MAX
        if total == INT64_MAX:
            for i in range(lattice.n):
                weights[i] = scramble((i + 1) * 0x9E3779B97F4A7C15ULL)
        self.lattice, self.weights, self.fingerprints_below = lattice, weights, total
        self.fill(np.empty(0, np.uint64), 0, np.empty((0, note_count)))

    cdef uint64_t fingerprint(self, const int32_t *point) noexcept nogil:
        cdef const uint64_t *weights = &self.weights[0]
        cdef uint64_t fingerprint = 0
        cdef Py_ssize_t i
        for i in range(self.weights.shape[0]):
            fingerprint += <uint64_t>point[i] * weights[i]
        return fingerprint

    cdef Py_ssize_t find(self, uint64_t fingerprint) noexcept nogil:
        """A fingerprint's entry, or -1."""
        cdef uint64_t k = hash_of(self, fingerprint), mask = self.slots.shape[0] - 1
        cdef uint32_t tag = tag_of(k), entry
        while self.slots[k & mask]:
            entry = (self.slots[k & mask] ^ tag) - 1
            if entry < MOST_REMEMBERED and self.fingerprints[entry] == fingerprint:
                return entry
            k += 1
        return -1

    cdef void index(self, Py_ssize_t entry) noexcept nogil:
        cdef uint64_t k = hash_of(self, self.fingerprints[entry]), mask = self.slots.shape[0] - 1
        cdef uint32_t tag = tag_of(k)
        while self.slots[k & mask]:
            k += 1
        self.slots[k & mask] = tag | (entry + 1)

    cdef bint has(self, uint64_t fingerprint) noexcept nogil:
        return self.find(fingerprint) >= 0

    cdef Py_ssize_t add(self, uint64_t fingerprint, bint is_told) except -1 nogil:
        """Return a fingerprint's entry, which is made if need be."""
        cdef Py_ssize_t entry = self.find(fingerprint)
        if entry < 0:
            if self.count == self.fingerprints.shape[0]:
                with gil:
                    is_full = self.count == MOST_REMEMBERED
                    self.keep(slice(self.count // 2 if is_full else 0, None))
            entry = self.count
            self.fingerprints[entry] = fingerprint
            self.index(entry)
            self.count += 1
        self.is_told[entry] |= is_told
        return entry

    cdef bint is_open(self, const int32_t *point, uint64_t fingerprint,
                      bint may_repeat) except -1 nogil:
        """Whether a point may be proposed."""
        return (may_repeat or not self.has(fingerprint)) and self.lattice.allows(point)

    cdef bint repair(self, int32_t *point, bint may_repeat, Stream *stream) except -1 nogil:
        """Change a point until it may be proposed. False: no such point can be found."""
        cdef Py_ssize_t i, free = self.lattice.free.shape[0], draws = MOST_DRAWS
        for _ in range(MOST_MUTATIONS if free else 0):
            i = self.lattice.free[next_below(stream, free)]
            point[i] = self.lattice.any_value(i, stream)
            self.lattice.clear_inactive(point)
            if self.is_open(point, self.fingerprint(point), may_repeat):
                return True

        cdef bint is_searchable = self.lattice.count <= MOST_SEARCHED
        if is_searchable:
            draws = 0 if self.lattice.forbid is None else DRAWS_BEFORE_SEARCH
        for _ in range(min(draws, <Py_ssize_t>min(self.lattice.count, 1e9))):
            for i in range(self.lattice.n):
                point[i] = self.lattice.any_value(i, stream)
            self.lattice.clear_inactive(point)
            if self.is_open(point, self.fingerprint(point), may_repeat):
                return True

        while is_searchable and not self.is_searched:
            if self.is_open(&self.unseen[0], self.fingerprint(&self.unseen[0]), may_repeat):
                memcpy(point, &self.unseen[0], self.lattice.n * sizeof(int32_t))
                return True
            self.is_searched = not self.lattice.advance(&self.unseen[0])
        return False

    cdef int keep(self, entries) except -1:
        """Forget all entries but those that a slice or a mask selects."""
        return self.fill(
            np.asarray(self.fingerprints)[:self.count][entries],
            np.asarray(self.is_told)[:self.count][entries],
            np.asarray(self.notes)[:self.count][entries],
        )

    cdef int fill(self, fingerprints, is_told, notes) except -1:
        """Replace the entries, in arrays with room for more."""
        cdef Py_ssize_t count = len(fingerprints), room = room_above(count)
        arrays = (
            np.zeros(room, np.uint64), np.zeros(room, np.uint8), np.zeros((room, notes.shape[1]))
        )
        slots = np.zeros(2 * room, np.uint32)
        arrays[0][:count], arrays[1][:count], arrays[2][:count] = fingerprints, is_told, notes
        self.fingerprints, self.is_told, self.notes = arrays
        self.slots, self.count = slots, count
        self.unseen, self.is_searched = np.zeros(self.lattice.n, np.int32), False
        self.index_all()
        return 0

    cdef void index_all(self) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.count):
            self.index(entry)

    def forget_latest(self, Py_ssize_t count):
        self.keep(slice(max(self.count - count, 0)))

    def forget_pending(self, fingerprints):
        is_listed = np.isin(self.fingerprints[:self.count], np.array(fingerprints, np.uint64))
        self.keep(~is_listed | (np.asarray(self.is_told)[:self.count] != 0))

    def forget_untold(self):
        self.keep(np.asarray(self.is_told)[:self.count] != 0)

    def state(self, prefix):
        return {
            prefix + "names": np.array(self.fingerprints[:self.count]),
            prefix + "untold": np.flatnonzero(np.asarray(self.is_told)[:self.count] == 0),
            prefix + "notes": np.asarray(self.notes)[:self.count].copy(),
        }

    def restore(self, saved, prefix):
        fingerprints = saved.array(prefix + "names", np.uint64, (range(MOST_REMEMBERED + 1),))
        count, highest = len(fingerprints), int(fingerprints.max(initial=0))
        is_valid = self.fingerprints_below == INT64_MAX or highest < self.fingerprints_below
        saved.require(is_valid and np.diff(np.sort(fingerprints)).all(), prefix + "names")
        untold = saved.array(prefix + "untold", np.int64, (range(count + 1),))
        saved.require(((untold >= 0) & (untold < count)).all(), prefix + "untold")
        is_told = np.ones(count, np.uint8)
        is_told[untold] = 0
        notes = saved.array(prefix + "notes", np.float64, (count, self.notes.shape[1]))
        self.fill(fingerprints, is_told, notes)


cdef inline uint64_t hash_of(Memory memory, uint64_t fingerprint) noexcept nogil:
    # The address changes no result. It keeps a file from choosing entries that share a slot.
    return scramble(fingerprint + <size_t><void *>memory)


cdef inline uint32_t tag_of(uint64_t hashed) noexcept nogil:
    """The bits of a slot that spare most looks at other entries' fingerprints."""
    return <uint32_t>(hashed >> 32) & ~<uint32_t>(2 * MOST_REMEMBERED - 1)

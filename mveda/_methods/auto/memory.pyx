"""The points that AutoEDA has proposed or been told, each by a name of 64 bits.

A name is a weighted sum of a point's values. In a countable space the weights are place values,
so the names are 0, 1, 2 and so on. In a larger space they are random, which makes the name a hash.
"""

from libc.stdint cimport INT64_MAX

from mveda._engine.kernels.bindings cimport scramble

import numpy as np

cdef enum:
    MOST_ENTRIES = 1 << 18  # a full memory forgets its older half
    LEAST_ROOM = 64


cdef class Memory:
    """Each entry has a name, whether its value was told, and `note_count` numbers from 0."""

    def __init__(self, const int32_t[::1] sizes, Py_ssize_t note_count):
        cdef uint64_t[::1] weights = np.empty(len(sizes), np.uint64)
        cdef Py_ssize_t i
        self.sizes, self.weights, self.total = sizes, weights, 1
        for i in range(len(sizes)):
            weights[i] = self.total
            self.total = self.total * sizes[i] if self.total < INT64_MAX // sizes[i] else INT64_MAX
        if not is_countable(self):
            for i in range(len(sizes)):
                weights[i] = scramble((i + 1) * 0x9E3779B97F4A7C15ULL)
        self.fill(np.empty(0, np.uint64), 0, np.empty((0, note_count)))

    cdef uint64_t name_of(self, const int32_t *point) noexcept nogil:
        cdef const uint64_t *weights = &self.weights[0]
        cdef uint64_t name = 0
        cdef Py_ssize_t i
        for i in range(self.weights.shape[0]):
            name += <uint64_t>point[i] * weights[i]
        return name

    cdef Py_ssize_t find(self, uint64_t name) noexcept nogil:
        """A name's entry, or -1."""
        cdef uint64_t k = hash_of(self, name), mask = self.slots.shape[0] - 1
        cdef uint32_t tag = tag_of(k), entry
        while self.slots[k & mask]:
            entry = (self.slots[k & mask] ^ tag) - 1
            if entry < MOST_ENTRIES and self.names[entry] == name:
                return entry
            k += 1
        return -1

    cdef void index(self, Py_ssize_t entry) noexcept nogil:
        cdef uint64_t k = hash_of(self, self.names[entry]), mask = self.slots.shape[0] - 1
        cdef uint32_t tag = tag_of(k)
        while self.slots[k & mask]:
            k += 1
        self.slots[k & mask] = tag | (entry + 1)

    cdef bint has(self, uint64_t name) noexcept nogil:
        return self.find(name) >= 0

    cdef Py_ssize_t add(self, uint64_t name, bint is_told) except -1 nogil:
        """Return a name's entry, which is made if need be."""
        cdef Py_ssize_t entry = self.find(name)
        if entry < 0:
            if self.count == self.names.shape[0]:
                with gil:
                    self.keep(slice(MOST_ENTRIES // 2 if self.count == MOST_ENTRIES else 0, None))
            entry = self.count
            self.names[entry] = name
            self.index(entry)
            self.count += 1
        self.is_told[entry] |= is_told
        return entry

    cdef uint64_t write_unseen(self, int32_t *point) noexcept nogil:
        """Write the first point of a countable space that has no entry. Returns its name."""
        while self.has(self.lowest_unseen):
            self.lowest_unseen += 1
        cdef Py_ssize_t i
        for i in range(self.sizes.shape[0]):
            point[i] = self.lowest_unseen // self.weights[i] % self.sizes[i]
        return self.lowest_unseen

    cdef int keep(self, entries) except -1:
        """Forget all entries but those that a slice or a mask selects."""
        return self.fill(
            np.asarray(self.names)[:self.count][entries],
            np.asarray(self.is_told)[:self.count][entries],
            np.asarray(self.notes)[:self.count][entries],
        )

    cdef int fill(self, names, is_told, notes) except -1:
        """Replace the entries, in arrays with room for more."""
        cdef Py_ssize_t count = len(names), room = LEAST_ROOM, k
        while room <= count and room < MOST_ENTRIES:
            room *= 4
        arrays = (
            np.zeros(room, np.uint64), np.zeros(room, np.uint8), np.zeros((room, notes.shape[1]))
        )
        slots = np.zeros(2 * room, np.uint32)
        arrays[0][:count], arrays[1][:count], arrays[2][:count] = names, is_told, notes
        self.names, self.is_told, self.notes = arrays
        self.slots, self.count, self.lowest_unseen = slots, count, 0
        for k in range(count):
            self.index(k)
        return 0

    def forget_latest(self, Py_ssize_t count):
        self.keep(slice(max(self.count - count, 0)))

    def forget(self, names):
        is_named = np.isin(np.asarray(self.names)[:self.count], np.array(names, np.uint64))
        self.keep(~is_named | (np.asarray(self.is_told)[:self.count] != 0))

    def forget_untold(self):
        self.keep(np.asarray(self.is_told)[:self.count] != 0)

    def state(self):
        return {
            "memory_names": np.asarray(self.names)[:self.count].copy(),
            "memory_untold": np.flatnonzero(np.asarray(self.is_told)[:self.count] == 0),
            "memory_notes": np.asarray(self.notes)[:self.count].copy(),
        }

    def restore(self, saved):
        names = saved.array("memory_names", np.uint64, (range(MOST_ENTRIES + 1),))
        in_order = np.sort(names)
        saved.require((in_order[1:] != in_order[:len(names) - 1]).all(), "memory_names")
        saved.require(not is_countable(self) or int(names.max(initial=0)) < self.total,
                      "memory_names")
        untold = saved.array("memory_untold", np.int64, (range(len(names) + 1),))
        saved.require(((untold >= 0) & (untold < len(names))).all(), "memory_untold")
        is_told = np.ones(len(names), np.uint8)
        is_told[untold] = 0
        notes = saved.array("memory_notes", np.float64, (len(names), self.notes.shape[1]))
        self.fill(names, is_told, notes)


cdef inline uint64_t hash_of(Memory memory, uint64_t name) noexcept nogil:
    # The address changes no result. It keeps a file from choosing names that share a slot.
    return scramble(name + <size_t><void *>memory)


cdef inline uint32_t tag_of(uint64_t hashed) noexcept nogil:
    """The bits of a slot that spare most looks at other entries' names."""
    return <uint32_t>(hashed >> 32) & ~<uint32_t>(2 * MOST_ENTRIES - 1)

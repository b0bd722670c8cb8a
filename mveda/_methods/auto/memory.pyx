"""A bounded table of points by their fingerprints, with a few numbers noted for each."""

from mveda._engine.kernels.bindings cimport scramble

import numpy as np

cdef enum:
    MOST_REMEMBERED = 1 << 18  # a full memory forgets its older half
    ENTRY_BITS = 2 * MOST_REMEMBERED - 1


cdef class Memory:
    def __init__(self, Py_ssize_t note_count):
        self.fill(np.empty(0, np.uint64), np.empty((0, note_count)))

    cdef uint64_t slot_of(self, uint64_t fingerprint) noexcept nogil:
        """The slot that has a fingerprint, or else the empty one that it would get."""
        cdef uint64_t k = hash_of(self, fingerprint), mask = self.slots.shape[0] - 1
        cdef uint32_t tag = tag_of(k), entry
        while self.slots[k & mask]:
            entry = (self.slots[k & mask] ^ tag) - 1
            if entry < MOST_REMEMBERED and self.fingerprints[entry] == fingerprint:
                break
            k += 1
        return k & mask

    cdef Py_ssize_t find(self, uint64_t fingerprint) noexcept nogil:
        """A fingerprint's entry, or -1."""
        return <Py_ssize_t>(self.slots[self.slot_of(fingerprint)] & ENTRY_BITS) - 1

    cdef Py_ssize_t add(self, uint64_t fingerprint) except -1 nogil:
        """Return a fingerprint's entry. A new one has the notes 0."""
        cdef uint64_t slot = self.slot_of(fingerprint)
        cdef Py_ssize_t first
        if self.slots[slot]:
            return (self.slots[slot] & ENTRY_BITS) - 1
        if self.count == self.fingerprints.shape[0]:
            first = self.count // 2 if self.count == MOST_REMEMBERED else 0
            with gil:
                self.fill(self.fingerprints[first:], self.notes[first:])
            slot = self.slot_of(fingerprint)
        self.fingerprints[self.count] = fingerprint
        self.count, self.additions = self.count + 1, self.additions + 1
        self.slots[slot] = tag_of(hash_of(self, fingerprint)) | self.count
        return self.count - 1

    cdef void forget_latest(self, Py_ssize_t count) noexcept nogil:
        """In reverse order, emptying a slot breaks no other entry's chain. Notes are kept."""
        for _ in range(min(count, self.count)):
            self.count, self.additions = self.count - 1, self.additions - 1
            self.slots[self.slot_of(self.fingerprints[self.count])] = 0

    cdef int fill(self, fingerprints, notes) except -1:
        """Replace the entries, in arrays with room for more."""
        first = max(len(fingerprints) - MOST_REMEMBERED, 0)
        fingerprints, notes = fingerprints[first:], notes[first:]
        cdef Py_ssize_t count = len(fingerprints), room = 64, entry
        while room <= count and room < MOST_REMEMBERED:
            room *= 4
        kept, noted = np.zeros(room, np.uint64), np.zeros((room, notes.shape[1]))
        kept[:count], noted[:count] = fingerprints, notes
        self.fingerprints, self.notes, self.slots = kept, noted, np.zeros(2 * room, np.uint32)
        self.count, self.additions = 0, self.additions - count
        for entry in range(count):
            self.add(self.fingerprints[entry])
        return 0

    def state(self):
        return {
            "fingerprints": np.array(self.fingerprints[:self.count]),
            "notes": np.asarray(self.notes)[:self.count].copy(),
        }

    def restore(self, saved):
        fingerprints = saved.array("fingerprints", np.uint64, (range(MOST_REMEMBERED + 1),))
        notes = saved.array("notes", np.float64, (len(fingerprints), self.notes.shape[1]))
        self.fill(fingerprints, notes)


cdef inline uint64_t hash_of(Memory memory, uint64_t fingerprint) noexcept nogil:
    # The address changes no result. It keeps a file from choosing entries that share a slot.
    return scramble(fingerprint + <size_t><void *>memory)


cdef inline uint32_t tag_of(uint64_t hashed) noexcept nogil:
    """The bits of a slot that spare most looks at other entries' fingerprints."""
    return <uint32_t>(hashed >> 32) & ~<uint32_t>ENTRY_BITS

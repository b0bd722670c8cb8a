"""The points that may not be proposed: those that are evaluated, pending or forbidden."""


cdef class Tabu:
    def __init__(self, SearchSpace space, Ledger pending, bint may_repeat):
        self.space, self.pending, self.may_repeat = space, pending, may_repeat
        self.visited = Memory(0)

    cdef bint is_new(self, const int32_t *point, uint64_t fingerprint) except -1 nogil:
        if self.may_repeat:
            return True
        if self.visited.find(fingerprint) >= 0:
            return False
        return not (self.pending.count and self.pending.has(point))

    cdef bint allows(self, const int32_t *point, uint64_t fingerprint) except -1 nogil:
        return self.is_new(point, fingerprint) and self.space.allows(point)

    cdef bint claim(self, const int32_t *point, uint64_t fingerprint) except -1 nogil:
        """Take a point into the batch in hand, if it is allowed."""
        if not self.allows(point, fingerprint):
            return False
        if not self.may_repeat:
            self.visited.add(fingerprint)
        return True

    cdef int add(self, const int32_t *point) except -1 nogil:
        """The same without asking, also for a point that has been evaluated."""
        if not self.may_repeat:
            self.visited.add(self.space.fingerprint(point))
        return 0

    cdef void release(self, Py_ssize_t count) noexcept nogil:
        """Take back the last points of the batch in hand."""
        self.visited.forget_latest(count)

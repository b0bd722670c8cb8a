from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.model cimport Model
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tuning cimport Tuning


cdef class Moves:
    cdef SearchSpace space
    cdef Tuning tuning
    cdef const int64_t[::1] starts  # of each variable's bins, as in the model

    # For each bin.
    cdef uint8_t[::1] priorities  # how often the move to it is tried
    cdef uint8_t[::1] urgencies  # how soon

    # The cursor goes round the turns. A variable has one for each bin, up to a limit.
    cdef const int32_t[::1] variable_of, bin_of_turn
    cdef const int32_t[::1] turns_of
    cdef int64_t stride, cursor, visits

    cdef double successes[2]  # how often single moves, and swaps, have lately improved
    cdef double[::1] reaches  # the usual length of each continuous variable's steps
    cdef double[::1] gains  # and that of its last step that improved

    cdef list groups  # the `GroupMoves` of each tied group
    cdef const size_t[::1] owners  # the address of each column's, or 0

    cdef void set_priorities(self, Model learnt, Stream *stream) noexcept nogil
    cdef void widen(self) noexcept nogil
    cdef Py_ssize_t next_move(self, const int32_t *base, int32_t *bin) noexcept nogil
    cdef Py_ssize_t partner(self, const int32_t *base, Py_ssize_t i, int32_t value,
                            Stream *stream) noexcept nogil
    cdef uint64_t write(self, int32_t *point, const int32_t *base, uint64_t fingerprint,
                        Stream *stream) noexcept nogil
    cdef uint64_t set_value(self, int32_t *point, uint64_t fingerprint, Py_ssize_t i,
                            int32_t value) noexcept nogil
    cdef bint is_group_move(self, const int32_t *base, const int32_t *point,
                            Py_ssize_t i) noexcept nogil
    cdef void rate(self, const int32_t *base, const int32_t *point, Py_ssize_t i, Py_ssize_t j,
                   bint is_better, bint has_failed, double standing) noexcept nogil
    cdef void leave(self, Py_ssize_t i, int32_t value, int change, bint is_swap) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport GROUP, Key, Level, Step
from mveda._engine.model cimport Model

# So many steps fit in 16 bits, and add at most 1/8 to the rounding of an edge.
cdef enum:
    MOST_SHIFTS = 16384


cdef class SteppedModel(Model):
    cdef double step
    cdef Step fixed_step
    cdef uint8_t[::1] memory
    cdef Level *levels
    cdef const int64_t[::1] first_levels  # of each group, and one past the last
    cdef const int64_t[::1] wide  # the variables that have no part in the levels
    cdef uint8_t[::1] is_near  # whether each group can breach a floor before the next survey
    cdef int until_survey  # shifts
    cdef int32_t tails[2][GROUP]  # the winner and loser of a last, partial group, padded with zeros

    # With few variables, opening a stream is most of a draw. So `sharing` draws in a row, a power
    # of two, take their random bits from one. These are the bits of the latest.
    cdef uint64_t sharing, noise_address
    cdef Key noise_key
    cdef uint64_t[::1] noise

    cdef const uint8_t *noise_for(self, const Key *key, uint64_t draw) noexcept nogil
    cdef void draw_pair(self, const Key *key, uint64_t draw, int32_t *first,
                        int32_t *second) noexcept nogil
    cdef void shift(self, const int32_t *winner, const int32_t *loser) noexcept nogil
    cdef void survey(self) noexcept nogil
    cdef const double *current_row(self, Py_ssize_t i, double *buffer) noexcept nogil
    cdef void net_steps(self, Py_ssize_t i, int32_t *steps) noexcept nogil
    cdef void restrict_one(self, Py_ssize_t i) noexcept nogil
    cdef void anchor(self, Py_ssize_t i) noexcept nogil

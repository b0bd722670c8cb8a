from libc.stdint cimport int64_t

from mveda._methods.auto.tuning cimport Tuning


# A round has the first three stages in turn, or one of the others alone.
cdef enum Stage:
    SAMPLING
    WALK
    FINISH  # from the very best point
    MIXING
    SURROGATE  # only as the first round
    STAGE_COUNT


cdef class Plan:
    cdef Tuning tuning
    cdef double variables, n, moves  # `n` counts the variables that have more than one value
    cdef bint is_continuous  # whether any variable is
    cdef bint may_think, must_think  # by the user's `effort`
    cdef Py_ssize_t batch_size  # 0: the plan's choice
    cdef Py_ssize_t capacity  # of a generation

    cdef int64_t budget  # 0: none
    cdef int64_t planned_for  # the budget when this round began
    cdef int64_t observed  # the results that were told without having been asked
    cdef int64_t asked  # the count of the latest `ask`, or 0 if it had none
    cdef Stage stage
    cdef int64_t bounds[4]  # stage k of this round runs from evaluation bounds[k] to bounds[k + 1]

    cdef double width(self) noexcept nogil
    cdef int64_t surrogate_ends(self, int64_t spent) noexcept nogil
    cdef bint can_mix(self) noexcept nogil
    cdef void advance(self, int64_t spent, int64_t found_at, bint is_start_best) noexcept nogil
    cdef void start_again(self, int64_t spent) noexcept nogil
    cdef void begin_round(self, int64_t spent, int64_t found_at) noexcept nogil
    cdef void begin_single(self, Stage stage, int64_t spent, double length) noexcept nogil
    cdef void skip_to(self, int64_t spent) noexcept nogil
    cdef double length(self) noexcept nogil
    cdef double round_length(self) noexcept nogil
    cdef double progress(self, int64_t spent) noexcept nogil
    cdef double remaining(self, int64_t spent) noexcept nogil
    cdef Py_ssize_t usual_batch(self) noexcept nogil
    cdef Py_ssize_t generation_size(self) noexcept nogil

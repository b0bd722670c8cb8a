from libc.stdint cimport int64_t


cdef enum Phase:
    LEARN  # sample from the frequencies, and move them towards the better points
    WALK  # from a point to its neighbours
    FINISH  # a cold walk from the best point, or under noise a race
    MIX  # the pyramid, for a whole round
    THINK  # the surrogate, for the whole of the first round

cdef enum Effort:
    LOW
    AUTOMATIC
    HIGH

cdef struct Recipe:
    double full_sweeps  # per variable; a longer round gains less than a second round does
    double learn_share  # of a long round
    double sweeps_to_learn  # a round of this many sweeps gives LEARN half of that share
    double finish_share
    double least_finish  # evaluations


cdef class Plan:
    cdef double variables, n, moves  # `n` counts the variables that have more than one value
    cdef bint is_noisy
    cdef Recipe recipe
    cdef Effort effort
    cdef Py_ssize_t batch_size  # 0: the plan's choice
    cdef Py_ssize_t capacity  # of a generation

    cdef int64_t budget  # 0: none
    cdef int64_t planned_for  # the budget when this round began
    cdef int64_t observed  # the results that were told without having been asked
    cdef int64_t asked  # the count of the latest `ask`, or 0 if it had none
    cdef Phase phase
    cdef int64_t bounds[4]  # phase k of this round runs from evaluation bounds[k] to bounds[k + 1]

    cdef double width(self) noexcept nogil
    cdef double own_budget(self, int64_t spent) noexcept nogil
    cdef int64_t thinking_ends(self, int64_t spent) noexcept nogil
    cdef double finish_of(self, double length) noexcept nogil
    cdef double work(self) noexcept nogil
    cdef bint can_mix(self) noexcept nogil
    cdef void advance(self, int64_t spent, int64_t found_at) noexcept nogil
    cdef void start_again(self, int64_t spent) noexcept nogil
    cdef void begin_round(self, int64_t spent, int64_t found_at) noexcept nogil
    cdef void begin_single(self, Phase phase, int64_t spent, double length) noexcept nogil
    cdef void begin_polish(self, int64_t spent) noexcept nogil
    cdef void skip_to(self, int64_t spent) noexcept nogil
    cdef double length(self) noexcept nogil
    cdef double progress(self, int64_t spent) noexcept nogil
    cdef Py_ssize_t usual_batch(self) noexcept nogil
    cdef Py_ssize_t generation_size(self) noexcept nogil
    cdef double learning_rate(self, Py_ssize_t size) noexcept nogil
    cdef double heat(self, int64_t spent) noexcept nogil

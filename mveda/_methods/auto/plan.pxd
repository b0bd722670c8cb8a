from libc.stdint cimport int64_t


cdef enum Phase:
    LEARN  # the paper's PBIL
    WALK  # from a point to its neighbours
    FINISH  # a cold walk from the best point, or under noise a race

cdef enum:
    MOST_POINTS = 256  # in a generation

cdef struct Recipe:
    double full_sweeps  # per variable; a longer round gains less than a second round does
    double learn_share  # of a long round
    double sweeps_to_learn  # a round of this many sweeps gives PBIL half of that share
    double finish_share
    double least_finish  # evaluations


cdef class Plan:
    cdef double n, moves
    cdef Recipe recipe
    cdef Py_ssize_t capacity

    cdef int64_t budget  # 0: none
    cdef int64_t planned_for  # the budget when this round began
    cdef Phase phase
    cdef int64_t bounds[4]  # phase k of this round runs from evaluation bounds[k] to bounds[k + 1]

    cdef bint is_over(self, int64_t spent) noexcept nogil
    cdef void begin_round(self, int64_t spent) noexcept nogil
    cdef void begin_polish(self, int64_t spent) noexcept nogil
    cdef void skip_to(self, int64_t spent) noexcept nogil
    cdef double length(self) noexcept nogil
    cdef double progress(self, int64_t spent) noexcept nogil
    cdef Py_ssize_t generation_size(self) noexcept nogil
    cdef double learning_rate(self) noexcept nogil
    cdef double heat(self, int64_t spent) noexcept nogil

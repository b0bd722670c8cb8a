from libc.stdint cimport int32_t, int64_t, uint8_t

from mveda._engine.averaging cimport Averager
from mveda._engine.kernels.bindings cimport Stream
from mveda._engine.strategy cimport ListStrategy
from mveda._methods.auto.means cimport Means
from mveda._methods.auto.noise cimport Repeats
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport Plan, Stage
from mveda._methods.auto.ranks cimport Rank, Ranked
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.units cimport Units


cdef class Auto(ListStrategy):
    cdef public int64_t default_budget  # the constructor's, or 0
    cdef int64_t doubted_until  # the evaluations up to this one are of another problem
    cdef SearchSpace space
    cdef Plan plan
    cdef Context context
    cdef dict phases  # by their class, once they have had a turn
    cdef Phase phase  # whose turn it is
    cdef uint8_t[::1] room  # for the results of a generation

    # From an outcome to a rank.
    cdef Averager averager
    cdef Units units
    cdef bint is_noisy, is_averaging, is_replaying
    cdef Means means  # None unless it is averaging
    cdef object noise_tuning
    cdef Repeats repeats  # None unless it is noisy
    cdef int64_t averaged_until  # the evaluations up to this one are in the means before their turn
    cdef double[::1] values  # of the outcome in hand
    cdef double[:, ::1] ranks  # of the open generation

    cdef int advance_plan(self, bint is_start_best=*) except -1 nogil
    cdef int hand_over(self, Stage previous) except -1
    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t fill(self, int32_t *points, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t search(self, int32_t *points, Py_ssize_t made, Py_ssize_t count,
                           Stream *stream) except -1 nogil
    cdef Py_ssize_t take_pending(self, int32_t *points, Py_ssize_t count) except -1
    cdef Py_ssize_t claimed(self) noexcept
    cdef int admit(self, Ranked *result, Rank rank) except -1 nogil
    cdef Py_ssize_t average(self, const int32_t *point, int64_t number) except -1 nogil
    cdef Rank rank_of_means(self, Py_ssize_t entry) noexcept nogil
    cdef int rank(self, Py_ssize_t row, int64_t number, Ranked *result) except -1 nogil
    cdef int judge(self, const double *values, int64_t number, bint is_replicate,
                   Ranked *result) except -1 nogil
    cdef int learn(self) except -1 nogil

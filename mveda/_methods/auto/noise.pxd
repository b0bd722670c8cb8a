from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.means cimport Means
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport Stage


# The fields of `NoiseTuning` in noise_tuning.py, which explains them.
cdef struct NoiseTuning:
    double noise_reach, relapse_weight, loud, pooled_weight, caution
    double clear_errors, race_errors, least_window, loud_nominations, check_share
    double final_checks, base_every, target_growth, target_values, target_errors
    double front_noise_reach, front_repeats, front_race


cdef class Repeats:
    cdef NoiseTuning tuning
    cdef double most_stalled
    cdef Context context
    cdef Means means
    cdef double loudness  # from 0 to 1: how far the noise hides which of the best points is better
    cdef bint is_exhausted  # no new point is left

    # What a subclass supplies.
    cdef double measure(self) except -1 nogil
    cdef Py_ssize_t write(self, int32_t *points, Py_ssize_t count, Phase phase,
                          Stream *stream) except -1 nogil

    # What it may replace.
    cdef Py_ssize_t limit(self, Py_ssize_t count) noexcept nogil
    cdef int note(self, Py_ssize_t entry, const double *values, int64_t number,
                  bint is_old) except -1 nogil
    cdef int review(self, Phase phase) except -1 nogil
    cdef int take_leave(self, Phase phase, Stage stage) except -1
    cdef int follow_told(self, Phase phase) except -1

    cdef void adapt(self, Phase phase) noexcept nogil
    cdef int64_t spent(self) noexcept nogil
    cdef bint is_pending(self, Py_ssize_t entry) except -1 nogil
    cdef Py_ssize_t repeat(self, Py_ssize_t entry, int32_t *points,
                           Py_ssize_t count) except -1 nogil


cdef inline double loudness_of(double deviation, double gap) noexcept nogil:
    """Of noise with this deviation, among points that lie so far apart."""
    return 0 if deviation == 0 else deviation / gap if deviation < gap else 1

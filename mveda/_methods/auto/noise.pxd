from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.means cimport Means
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport Stage


# The fields of `NoiseTuning` in noise_tuning.py, which explains them.
cdef struct NoiseTuning:
    double noise_reach, front_noise_reach, relapse_weight, loud, pooled_weight, sampling_share
    double sampling_sweeps, round_sweeps, finish_share, first_repeat, least_window
    double quiet_growth, loud_growth, target_growth, caution, safe_errors, clear_errors
    double plausible_errors, check_share, final_checks, last_batch, target_values, target_errors
    double base_every, contender_values, favourites, favourites_share, front_share


cdef class Repeats:
    cdef NoiseTuning tuning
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

    cdef Py_ssize_t in_last(self, Py_ssize_t count, double share, int64_t reserve) noexcept nogil
    cdef int64_t spent(self) noexcept nogil
    cdef bint is_pending(self, Py_ssize_t entry) except -1 nogil
    cdef Py_ssize_t repeat(self, Py_ssize_t entry, int32_t *points,
                           Py_ssize_t count) except -1 nogil


cdef inline double loudness_of(double deviation, double gap) noexcept nogil:
    """Of noise with this deviation, among points that lie so far apart."""
    return 0 if deviation == 0 else deviation / gap if deviation < gap else 1

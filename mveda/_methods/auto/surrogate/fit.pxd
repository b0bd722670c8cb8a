from mveda._methods.auto.tuning cimport Tuning


cdef class Fit:
    cdef readonly object known, failed, features, zoom
    cdef readonly object rows  # the features of the known, the failed and the taken points
    cdef readonly object values, successes  # the latter is None unless failures can be predicted
    cdef readonly double skill  # of `values`
    cdef object scores, repeats, trend

    cdef int fit_values(self, Tuning tuning, dataset, logs, int steps, bint has_trend) except -1
    cdef int fit_successes(self, Tuning tuning, logs, int steps) except -1


cdef scores_of(double[::1] shares, Tuning tuning)

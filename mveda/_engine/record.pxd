from libc.stdint cimport int32_t, int64_t

from mveda._engine.archive cimport Archive
from mveda._engine.averaging cimport Averager
from mveda._engine.outcomes cimport Outcomes


cdef class Record:
    cdef readonly int64_t nfev, found_at
    cdef readonly double cost, violation
    cdef readonly int64_t improved_at  # the evaluation that last brought a better point, or 0
    cdef public dict goals  # the directions or aims of several objectives, or None
    cdef list all_costs  # of the best point, if there are several objectives
    cdef public double target  # the cost that the present run aims at, or NaN

    # Once a method averages replicates, `cost` is a mean of the best point's values.
    cdef readonly Averager averager  # None until then
    cdef readonly int64_t count  # of those values, or 0
    cdef readonly int64_t counted_after  # the evaluations up to this number are left out
    cdef readonly int64_t failures  # of the best point
    cdef readonly double error  # the standard error of `cost`, or NaN
    cdef double doubt  # under noise, how much higher the true cost may well be

    cdef public Archive archive  # None if nobody will read the evaluations
    # Once a run has added noise, the method knows this record, and users know the one without it.
    cdef readonly Record noiseless
    cdef public double deviation  # of the noise that the present run adds
    cdef int32_t[::1] point
    cdef double[:, ::1] steps
    cdef Py_ssize_t step_count

    cdef Py_ssize_t note(self, const double *costs, const double *violations,
                         Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t break_ties(self, Outcomes outcomes, Py_ssize_t first, const double *costs,
                               const double *violations, Py_ssize_t count) except -2 nogil
    cdef bint takes_lead(self, Outcomes outcomes, Py_ssize_t row, int64_t number) except -1
    cdef bint meets(self, double target) noexcept nogil
    cdef int64_t since_best(self) noexcept nogil
    cdef void set_best(self, double cost, double violation, int64_t found_at,
                       int64_t evaluation) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef void thin(self) noexcept nogil

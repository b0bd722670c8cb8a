from mveda._engine.outcomes cimport Outcomes


# The *values* of an evaluation are a row of numbers: these, the costs of any later objectives, and
# then the required outputs.
cdef enum:
    BREACH  # the part of the violation that is not due to `require`
    COST

# A *tally* is a row that sums up the evaluations of one point.
cdef enum:
    COUNT  # of those that did not fail
    FAILURES
    FIRST  # the number of the first that did not fail
    VIOLATION  # of the means
    SQUARES  # of the distances of the costs from their mean
    MEANS  # of the values, from here on


cdef class Averager:
    cdef readonly dict signs, require
    cdef Py_ssize_t objectives, required, width  # the last is the number of values
    cdef list columns  # the name and the sign of each value after `COST`
    cdef double[::1] lows, highs

    cdef int read(self, Outcomes outcomes, Py_ssize_t row, double cost, double violation,
                  double *values) except -1 nogil
    cdef double excess(self, const double *values, Py_ssize_t j) noexcept nogil
    cdef double outside(self, const double *values) noexcept nogil
    cdef void add(self, double *tally, const double *values, double number) noexcept nogil


cdef inline bint mostly_fails(const double *tally) noexcept nogil:
    return tally[FAILURES] > tally[COUNT]

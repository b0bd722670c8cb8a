from mveda._engine.outcomes cimport Outcomes


# The *values* of an evaluation are a row of numbers: these, the costs of any later objectives, the
# required outputs, and then the outputs that have an aim.
cdef enum:
    BREACH  # the part of the violation that is not due to `require`
    COST

# A *tally* is a row that sums up the evaluations of one point.
cdef enum:
    COUNT  # of those that did not fail
    FAILURES
    FIRST  # the number of the first that did not fail
    VIOLATION  # of the means
    SQUARES  # of the distances of the first objective's measurements from their mean
    MEANS  # of the values, from here on


cdef class Averager:
    cdef readonly dict goals, require
    cdef Py_ssize_t objectives, required, width  # the last is the number of values
    cdef list columns  # the name and the sign of each value after `COST`
    cdef double[::1] lows, highs
    # For each objective: its aim or NaN, and which value has its measurement. That is its output if
    # it has an aim, and else its cost.
    cdef double[::1] aims
    cdef Py_ssize_t[::1] measured
    cdef bint has_aims

    cdef int read(self, Outcomes outcomes, Py_ssize_t row, double cost, double violation,
                  double *values) except -1 nogil
    cdef double excess(self, const double *values, Py_ssize_t j) noexcept nogil
    cdef double outside(self, const double *values) noexcept nogil
    cdef void add(self, double *tally, const double *values, double number) noexcept nogil


cdef inline bint mostly_fails(const double *tally) noexcept nogil:
    return tally[FAILURES] > tally[COUNT]

from libc.math cimport fabs


cdef class Forecast:
    cdef readonly object process
    cdef readonly double deviation  # of the signal, in scores
    cdef double[::1] table  # the cost at evenly spaced scores
    cdef bint has_aim  # then the table has signed distances
    cdef readonly double least_score  # that does not count as the very lowest cost


cdef enum:
    TABLE = 256
    WIDEST_SCORE = 5


cdef inline double cost_at(Forecast forecast, double score) noexcept nogil:
    cdef double place = (score + WIDEST_SCORE) * (0.5 * TABLE / WIDEST_SCORE)
    place = min(place, TABLE - 1e-9) if place > 0 else 0
    cdef const double *ends = &forecast.table[<Py_ssize_t>place]
    cdef double cost = ends[0] + (place - <Py_ssize_t>place) * (ends[1] - ends[0])
    return fabs(cost) if forecast.has_aim else cost

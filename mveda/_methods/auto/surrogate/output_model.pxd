cdef struct Warp:
    double centre, width  # of the stretch in which it is about linear
    double shift, scale  # which standardise its scores


cdef class OutputModel:
    cdef readonly object process, scores
    cdef double variance  # of the process
    cdef Warp warp

    cdef double score_of(self, double output) noexcept
    cdef double output_at(self, double score) noexcept
    cdef double deviation(self, double share) noexcept


cdef class Requirement(OutputModel):
    cdef double low, high  # in scores

    cdef double log_chance(self, double mean, double share) noexcept


cdef double log_between(double low, double high, double mean, double deviation) noexcept nogil
cdef double softplus(double x) noexcept nogil


cdef inline double logistic_slope(double deviation) noexcept nogil:
    """That of the logistic curve which is closest to a normal distribution."""
    return 1.7 / deviation

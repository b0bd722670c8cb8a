from libc.stdint cimport int32_t, uint8_t

from mveda._engine.kernels.bindings cimport Stream


cdef double flag_lowest(const double *costs, Py_ssize_t count, Py_ssize_t k, uint8_t *flags,
                        double *scratch, Stream *stream) noexcept nogil
cdef double flag_best(const double *costs, const double *violations, Py_ssize_t count, Py_ssize_t k,
                      uint8_t *flags, double *scratch, Stream *stream) noexcept nogil
cdef void sort_rows(const double *costs, const double *violations, Py_ssize_t count,
                    int32_t *order, int32_t *scratch, Stream *stream) noexcept nogil


cdef inline bint precedes(double cost, double violation,
                          double other_cost, double other_violation) noexcept nogil:
    """The order of all outcomes: numbers before NaN costs, then by violation, then by cost."""
    if (cost != cost) != (other_cost != other_cost):
        return cost == cost
    return violation < other_violation or (violation == other_violation and cost < other_cost)

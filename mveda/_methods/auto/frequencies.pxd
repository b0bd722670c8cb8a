# What AutoEDA does to a frequency matrix, whose columns are the space's bins.

from libc.stdint cimport int32_t

from mveda._engine.model cimport Model
from mveda._methods.auto.search_space cimport SearchSpace, assign, bin_of, is_inactive, is_wide


cdef inline void unlearn(Model model, SearchSpace space, double rate) noexcept nogil:
    """Move towards the frequencies that know nothing. A rate of 1 reaches them."""
    cdef Py_ssize_t i
    cdef int32_t bin
    fade(model, rate)
    for i in range(model.n):
        for bin in range(model.sizes[i]):
            model.frequencies[model.starts[i] + bin] += rate * space.share_of(i, bin)


cdef inline void fade(Model model, double rate) noexcept nogil:
    cdef double *frequencies = &model.frequencies[0]
    cdef Py_ssize_t k
    for k in range(model.frequencies.shape[0]):
        frequencies[k] *= 1 - rate


cdef inline void favour(Model model, SearchSpace space, const int32_t *point,
                        double amount) noexcept nogil:
    """The row of an inactive variable gains nothing, and the restriction scales it back up."""
    cdef Py_ssize_t i
    for i in range(model.n):
        if not is_inactive(space, point, i):
            model.frequencies[model.starts[i] + bin_of(space, i, point[i])] += amount


cdef inline void write_mode(Model model, SearchSpace space, int32_t *mode) noexcept nogil:
    """Write the most likely point. A wide variable gets the middle of its most likely bin."""
    cdef const double *row
    cdef Py_ssize_t i, edge
    cdef int32_t bin, best
    for i in range(model.n):
        row, best = &model.frequencies[model.starts[i]], 0
        for bin in range(model.sizes[i]):
            if row[bin] > row[best]:
                best = bin
        if is_wide(space, i):
            edge = space.first_edges[i] + best
            best = (space.edges[edge] + space.edges[edge + 1]) // 2
        assign(space, mode, i, best)
    space.settle(mode)

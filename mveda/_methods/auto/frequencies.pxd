# What AutoEDA does to a frequency matrix, whose columns are the lattice's cells.

from libc.stdint cimport int32_t

from mveda._engine.model cimport Model
from mveda._methods.auto.lattice cimport Lattice, cell_of, is_inactive, is_wide


cdef inline void unlearn(Model model, Lattice lattice, double rate) noexcept nogil:
    """Move towards the frequencies that know nothing. A rate of 1 reaches them."""
    cdef Py_ssize_t i
    cdef int32_t cell
    fade(model, rate)
    for i in range(model.n):
        for cell in range(model.sizes[i]):
            model.frequencies[model.starts[i] + cell] += rate * lattice.share_of(i, cell)


cdef inline void fade(Model model, double rate) noexcept nogil:
    cdef double *frequencies = &model.frequencies[0]
    cdef Py_ssize_t k
    for k in range(model.frequencies.shape[0]):
        frequencies[k] *= 1 - rate


cdef inline void favour(Model model, Lattice lattice, const int32_t *point,
                        double amount) noexcept nogil:
    """The row of an inactive variable gains nothing, and the restriction scales it back up."""
    cdef Py_ssize_t i
    for i in range(model.n):
        if not is_inactive(lattice, point, i):
            model.frequencies[model.starts[i] + cell_of(lattice, i, point[i])] += amount


cdef inline void write_mode(Model model, Lattice lattice, int32_t *mode) noexcept nogil:
    """Write the most likely point. A wide variable gets the middle of its most likely cell."""
    cdef const double *row
    cdef Py_ssize_t i, edge
    cdef int32_t cell
    for i in range(model.n):
        row = &model.frequencies[model.starts[i]]
        mode[i] = 0
        for cell in range(model.sizes[i]):
            if row[cell] > row[mode[i]]:
                mode[i] = cell
        if is_wide(lattice, i):
            edge = lattice.first_edges[i] + mode[i]
            mode[i] = (lattice.edges[edge] + lattice.edges[edge + 1]) // 2
    lattice.clear_inactive(mode)

"""What the two layouts of a population share."""


cdef class Draw:
    """The `size` points of one draw from a model."""

    cdef void set_key(self, Key key) noexcept nogil:
        """Say whose random streams the points come from."""

    cdef void prepare(self) noexcept nogil:
        """From now on, draws follow the model as it is now."""

    cdef void seek(self, uint64_t draw, bint is_read_twice=False) noexcept nogil:
        """Say which draw it is."""

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        """Write out some of the points."""

    cdef Py_ssize_t evaluate(self, CostFunction problem, Py_ssize_t first, Py_ssize_t count,
                             double sign, double *costs, double deadline) noexcept nogil:
        """Set `costs[first:]` to `sign` times the values. Returns how many were reached."""
        return 0

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mveda._engine.kernels.bindings cimport Borders, Key, Stream
from mveda._engine.model cimport Model
from mveda._engine.sampling.draw cimport Draw


cdef bint suits_rows(Model model, Py_ssize_t size) noexcept
cdef Draw population_for(Model model, key, Py_ssize_t size, int threads)


@cython.final
cdef class SmallPopulation(Draw):
    cdef Model model
    cdef Key key
    cdef uint64_t draw
    cdef bint is_drawn
    cdef int threads
    cdef list memory  # of all that follows

    cdef uint8_t *points  # in rows that are padded with zeros to `stride` bytes
    cdef Py_ssize_t stride
    cdef int32_t *selected  # where each selected point begins in `points`
    cdef int selected_count

    # The model, by groups of variables. Group g has the levels from firsts[g] up to firsts[g + 1],
    # and level j holds value j of each of its variables.
    cdef Py_ssize_t groups
    cdef int32_t *firsts
    cdef Borders *borders
    cdef double *frequencies
    cdef int16_t *cuts
    cdef uint32_t *counts  # of one group

    cdef void fill(self) noexcept nogil
    cdef int decide(self, Py_ssize_t i, int16_t bits, Stream *stream) noexcept nogil
    cdef uint8_t *point_at(self, Py_ssize_t row) noexcept nogil
    cdef void select(self, const uint8_t *flags) noexcept nogil
    cdef int depth_of(self, Py_ssize_t group) noexcept nogil
    cdef double *table_of(self, Py_ssize_t group) noexcept nogil
    cdef const uint32_t *count(self, Py_ssize_t group) noexcept nogil
    cdef void restrict(self, Py_ssize_t group) noexcept nogil

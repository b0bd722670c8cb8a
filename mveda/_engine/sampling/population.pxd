from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from mveda._engine.sampling.block cimport Block
from mveda._engine.sampling.draw cimport Draw
from mveda._engine.sampling.sampler cimport Sampler


cdef class Population(Draw):
    cdef Sampler sampler
    cdef int rows, threads
    cdef uint64_t draw
    cdef bint is_stored, keeps_planes  # how this draw's blocks are kept to be counted, if at all
    cdef uint8_t[:, ::1] storage  # a slot for each block if they are stored, else for each thread
    cdef int64_t[::1] held  # the index of the block in each slot, or -1
    cdef uint64_t[:, ::1] planes  # for each block, if all variables are binary
    cdef uint8_t[::1] has_planes  # for each block
    cdef uint32_t[:, ::1] counts  # per thread, laid out like the model
    cdef uint8_t[:, ::1] marks  # per thread, a bit for each entry of a block

    cdef int64_t slot_for(self, int thread, int64_t index) noexcept nogil
    cdef Block block_in(self, int64_t slot) noexcept nogil
    cdef Block fetch(self, int thread, int64_t index) noexcept nogil
    cdef Py_ssize_t count(self, const uint8_t *flags, Py_ssize_t first, uint32_t *totals,
                          double deadline) noexcept nogil

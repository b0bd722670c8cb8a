from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mveda._engine.kernels.bindings cimport Key
from mveda._engine.ledger cimport Ledger
from mveda._engine.model cimport Model
from mveda._engine.outcomes cimport Outcomes
from mveda._engine.problems cimport CostFunction
from mveda._engine.record cimport Record
from mveda._engine.recorder cimport Recorder
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.draw cimport Draw

cdef class ListStrategy


cdef class Strategy:
    cdef readonly Model model
    cdef readonly Record record
    cdef readonly Ledger pending
    cdef readonly int64_t nit
    cdef readonly double cutoff  # the cost of the worst point that the last update selected, or NaN
    cdef public Recorder recorder  # of a trace, or None
    cdef Key key
    cdef bint is_brief  # an iteration is a point or two, and little more work than writing them
    cdef bint can_sprint
    cdef uint64_t draws  # generations drawn so far, by `ask` or by the loop

    # The open generation. Its first `filled` points have their outcomes.
    cdef readonly Py_ssize_t size, filled
    cdef Draw population  # if its points can be evaluated together, else None
    cdef const int32_t *listed  # its points, if they are kept in rows, else NULL
    cdef bint is_drawn, is_constrained
    cdef readonly bint is_seeking  # the last draw was cut short, but another may find points
    cdef Outcomes outcomes  # it has failures only for the rows that are yet to be accepted
    cdef double[::1] costs, violations, seconds  # its columns
    cdef uint8_t[::1] is_early  # later points whose outcomes have already arrived
    cdef readonly Py_ssize_t early_count
    cdef Py_ssize_t closed_size  # of the generation before

    # A subclass must supply these, and `propose`.
    cdef int draw(self) except -1 nogil
    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil
    cdef int store(self, points) except -1
    cdef bint update(self, double deadline) except -1 nogil

    # It may add to these.
    cdef int note(self, Py_ssize_t count) except -1 nogil
    cdef int note_start(self, ListStrategy opening) except -1
    cdef void restart(self, Key key, const double *frequencies) noexcept nogil
    cdef int sprint(self, CostFunction problem, double sign, int64_t most) except -1 nogil
    cdef int enter_compiled(self) except -1
    cdef void leave_compiled(self) noexcept

    # What the loop calls.
    cdef Py_ssize_t open(self) except -1 nogil
    cdef int accept(self, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t accept_early(self, Py_ssize_t most) except -1 nogil
    cdef Py_ssize_t rows_before_early(self, Py_ssize_t most) noexcept nogil
    cdef bint only_counts(self) noexcept nogil
    cdef bint is_complete(self) noexcept nogil
    cdef bint close(self, double deadline) except -1 nogil

    cdef int place(self, const int64_t[::1] rows, Outcomes outcomes, Py_ssize_t first) except -1
    cdef void disturb(self, Py_ssize_t count) noexcept nogil
    cdef int archive_next(self, Py_ssize_t count) except -1 nogil
    cdef int archive_rows(self, Py_ssize_t first, Py_ssize_t stop, int64_t number) except -1 nogil


cdef class ListStrategy(Strategy):
    cdef int32_t[:, ::1] points

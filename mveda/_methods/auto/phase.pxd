from libc.stdint cimport int32_t

from mveda._engine.averaging cimport Averager
from mveda._engine.kernels.bindings cimport Key, Stream
from mveda._engine.model cimport Model
from mveda._engine.record cimport Record
from mveda._methods.auto.exploration cimport Exploration
from mveda._methods.auto.plan cimport Plan, Stage
from mveda._methods.auto.ranks cimport Rank, Ranked
from mveda._methods.auto.repair cimport Repair
from mveda._methods.auto.search_space cimport SearchSpace
from mveda._methods.auto.tabu cimport Tabu
from mveda._methods.auto.tuning cimport Tuning


cdef class Context:
    cdef SearchSpace space
    cdef Tuning tuning
    cdef Key key
    cdef Plan plan
    cdef Record record
    cdef Tabu tabu
    cdef Repair repair
    cdef Exploration exploration
    cdef const int32_t *batch  # the batch in hand, whose first points may be there already
    cdef Averager averager
    cdef const double *values  # of the result that is being noted, or its point's means
    cdef Model model  # the frequencies that users see
    cdef Model learnt  # those of this round; after a restart they are others
    cdef bint is_loud  # whether noise hides which of the best points is better

    # The best point of this round, and of all rounds. Their ranks may differ from the record's.
    cdef int32_t[::1] incumbent, champion
    cdef Rank incumbent_rank, champion_rank

    cdef Ranked best(self) noexcept nogil
    cdef bint offer(self, const int32_t *point, Rank rank) noexcept nogil
    cdef void follow(self, const int32_t *point, Py_ssize_t evaluations) noexcept nogil


cdef class Phase:
    cdef Context context
    cdef SearchSpace space
    cdef Tuning tuning

    cdef int begin(self, Stage previous, Stream *stream) except -1 nogil
    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count, Stream *stream) except -1 nogil
    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil
    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil
    cdef bint write_favourite(self, int32_t *point) except -1 nogil

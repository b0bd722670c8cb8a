"""What every phase of AutoEDA does, and what the phases share.

To add one, subclass `Phase`, list it in `PHASES` of search.pyx, and give it a turn in plan.pyx.
"""

from libc.string cimport memcpy

from mveda._methods.auto.frequencies cimport fade, favour
from mveda._methods.auto.ranks cimport beats

import numpy as np


cdef class Phase:
    """One way of searching. It is made when its first turn comes, and is kept for later ones."""

    def __init__(self, Context context):
        self.context, self.space, self.tuning = context, context.space, context.tuning

    cdef int begin(self, Stage previous, Stream *stream) except -1 nogil:
        """Take over from another stage."""
        return 0

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        """Write up to `count` points, claim each from `Tabu`, and return how many there are."""
        return 0

    cdef int note(self, const int32_t *point, Rank rank) except -1 nogil:
        """Learn from one result as soon as it comes. The point may be anybody's."""
        return 0

    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        """Learn from a whole generation of those results, the best first."""
        return 0

    cdef bint write_favourite(self, int32_t *point) except -1 nogil:
        """Write the point that seems best when single values prove little. False: there is none."""
        return False

    def state(self):
        """Return what `restore` needs, as integers, arrays and dicts of them."""
        return {}

    def restore(self, saved):
        """`saved` is a `SavedState`. Compiled code trusts every index, so check each."""


cdef class Context:
    """`Auto` fills in its fields."""

    cdef Ranked best(self) noexcept nogil:
        cdef Ranked best
        best.point, best.rank = &self.champion[0], self.champion_rank
        best.is_allowed = True
        return best

    cdef bint offer(self, const int32_t *point, Rank rank) noexcept nogil:
        """Make a point the incumbent, if it is better."""
        if beats(rank, self.champion_rank):
            memcpy(&self.champion[0], point, self.space.n * sizeof(int32_t))
            self.champion_rank = rank
        if not beats(rank, self.incumbent_rank):
            return False
        memcpy(&self.incumbent[0], point, self.space.n * sizeof(int32_t))
        self.incumbent_rank = rank
        return True

    cdef void follow(self, const int32_t *point, Py_ssize_t evaluations) noexcept nogil:
        """Move the model towards a point a few times in a stage, for the users who read it."""
        cdef double parts = self.tuning.follow_steps
        cdef int steps = (<int>(parts * self.plan.progress(self.record.nfev))
                          - <int>(parts * self.plan.progress(self.record.nfev - evaluations)))
        cdef double rate = steps / (steps + self.tuning.follow_delay)
        if steps:
            fade(self.model, rate)
            favour(self.model, self.space, point, rate)
            self.model.restrict()

    def state(self):
        return {
            "repair": self.repair.state(),
            "exploration": self.exploration.state(),
            "incumbent": np.array(self.incumbent),
            "rank": np.array([self.incumbent_rank.cost, self.incumbent_rank.violation]),
            "champion": np.array(self.champion),
            "best": np.array([self.champion_rank.cost, self.champion_rank.violation]),
        }

    def restore(self, saved):
        self.repair.restore(saved.part("repair"))
        self.exploration.restore(saved.part("exploration"))
        self.incumbent = saved.points("incumbent", ()).astype(np.int32)
        self.incumbent_rank.cost, self.incumbent_rank.violation = saved.array("rank", float, (2,))
        self.champion = saved.points("champion", ()).astype(np.int32)
        self.champion_rank.cost, self.champion_rank.violation = saved.array("best", float, (2,))

"""How AutoEDA spends its evaluations: in rounds of three phases, each with its parameters.

A move gives one variable another value, and a sweep is as many evaluations as a point has moves.
The constants come from experiments on generated problems.
"""

from libc.math cimport sqrt

import numpy as np

cdef Recipe PLAIN = Recipe(
    full_sweeps=0.6, learn_share=0.3, sweeps_to_learn=5, finish_share=0.08, least_finish=0
)
cdef Recipe NOISY = Recipe(
    full_sweeps=6, learn_share=0.5, sweeps_to_learn=2, finish_share=0.1, least_finish=16
)
cdef double SHORT_SWEEPS = 4  # the first round without a budget, and the polish of a given point
cdef double LEAST_ROUND = 64
cdef int64_t MOST_EVALUATIONS = <int64_t>1 << 62
cdef Py_ssize_t MOST_VALUES = 1 << 22  # in a generation of more than 8 points


cdef class Plan:
    """`n` counts those of the `variables` that have more than one value."""

    def __init__(self, Py_ssize_t variables, Py_ssize_t n, Py_ssize_t moves, bint is_noisy):
        self.n, self.moves = max(n, 1), max(moves, 1)
        self.recipe = NOISY if is_noisy else PLAIN
        self.capacity = 8 * max(1, min(<Py_ssize_t>MOST_POINTS, MOST_VALUES // variables) // 8)
        self.begin_round(0)

    cdef bint is_over(self, int64_t spent) noexcept nogil:
        return spent >= self.bounds[3] or self.budget != self.planned_for

    cdef void begin_round(self, int64_t spent) noexcept nogil:
        cdef double full = max(self.recipe.full_sweeps * self.n * self.moves, 2 * LEAST_ROUND)
        cdef double left = self.budget - spent, length, scarcity, learn = 0, finish
        if left > 0:
            length = left / max(1, <int64_t>(left / max(full, 0.5 * spent) + 0.5))
        else:
            length = max(SHORT_SWEEPS * self.moves, LEAST_ROUND, <double>spent)

        # A round that is too short to match those before goes on from their best point instead.
        if self.phase == LEARN or length >= min(0.5 * full, 4.0 * spent):
            scarcity = self.recipe.sweeps_to_learn * self.moves / length
            learn = max(1.0, length * self.recipe.learn_share / (1 + scarcity * scarcity))
        finish = max(self.recipe.least_finish, length * self.recipe.finish_share)

        self.planned_for, self.phase = self.budget, LEARN
        self.bounds[0] = spent
        self.bounds[1] = later(spent, learn)
        self.bounds[2] = later(spent, max(learn, length - finish))
        self.bounds[3] = later(spent, length)
        self.skip_to(spent)

    cdef void begin_polish(self, int64_t spent) noexcept nogil:
        """Replace this round by a short one of the last phase alone."""
        self.bounds[0] = self.bounds[1] = self.bounds[2] = spent
        self.bounds[3] = max(spent, min(self.bounds[3], later(spent, SHORT_SWEEPS * self.moves)))
        self.phase = FINISH

    cdef void skip_to(self, int64_t spent) noexcept nogil:
        while self.phase != FINISH and spent >= self.bounds[<int>self.phase + 1]:
            self.phase = <Phase>(<int>self.phase + 1)

    cdef double length(self) noexcept nogil:
        """The evaluations of this phase."""
        return max(1, self.bounds[<int>self.phase + 1] - self.bounds[<int>self.phase])

    cdef double progress(self, int64_t spent) noexcept nogil:
        """The part of this phase that is done."""
        return min(max((spent - self.bounds[<int>self.phase]) / self.length(), 0.0), 1.0)

    cdef Py_ssize_t generation_size(self) noexcept nogil:
        cdef double eights = 1.5 * sqrt(self.length()) / 8 + 0.5
        if self.phase != LEARN:
            # The moves of one generation are merged, which works while they rarely interact.
            eights = min(self.n / 128, self.length() / 32768, 8.0)
        return 8 * <Py_ssize_t>max(1.0, min(eights, self.capacity / 8.0))

    cdef double learning_rate(self) noexcept nogil:
        """PBIL's ρ, with which the model converges at about the end of the phase."""
        return min(0.5, 5 * sqrt(sqrt(self.n)) * self.generation_size() / self.length())

    cdef double heat(self, int64_t spent) noexcept nogil:
        """How readily the walk steps uphill. A longer round can afford more."""
        cdef double rest = 1 - self.progress(spent)
        cdef double sweeps = (self.bounds[3] - self.bounds[0]) / self.moves
        cdef double start = 0.7 * sqrt(sweeps / self.n)
        return start * (0.01 + (rest * rest if self.phase == WALK else 0))

    def state(self):
        return {
            "budget": self.budget,
            "planned_for": self.planned_for,
            "phase": <int>self.phase,
            "phase_bounds": np.array(self.bounds, np.int64),
        }

    def restore(self, saved):
        self.budget = saved.integer("budget")
        self.planned_for = saved.integer("planned_for", most=self.budget)
        self.phase = <Phase><int>saved.integer("phase", most=<int>FINISH)
        bounds = saved.array("phase_bounds", np.int64, (4,)).tolist()
        saved.require([0, *bounds, MOST_EVALUATIONS] == sorted([0, *bounds, MOST_EVALUATIONS]),
                      "phase_bounds")
        self.bounds = bounds


cdef inline int64_t later(int64_t spent, double more) noexcept nogil:
    return min(spent + <int64_t>min(more, 0.5 * MOST_EVALUATIONS), MOST_EVALUATIONS)

"""How AutoEDA spends its evaluations: which part proposes when, and with what parameters.

A move gives one variable another value, and a sweep is as many evaluations as a point has moves.
The constants come from experiments on generated problems.
"""

from libc.math cimport sqrt

import numpy as np

cdef Recipe PLAIN = Recipe(
    full_sweeps=0.6, learn_share=0.3, sweeps_to_learn=5, finish_share=0.08, least_finish=0
)
cdef Recipe NOISY = Recipe(
    full_sweeps=6, learn_share=0.5, sweeps_to_learn=2, finish_share=0.15, least_finish=16
)
cdef double SHORT_SWEEPS = 4  # the first round without a budget, and the polish of a given point
cdef double LEAST_ROUND = 64
cdef int64_t MOST_EVALUATIONS = <int64_t>1 << 62

# The surrogate leads a whole budget up to this one, and ever less of a larger one.
cdef double THOUGHT_BUDGET = 1000
cdef double THOUGHT_BATCHES = 1500  # at most, divided by n: with many variables the walk is better
cdef double LEAST_THOUGHT = 32  # points
cdef double WORK_PER_POINT = 2e6  # multiplications
cdef double HIGH_EFFORT = 8  # times as many

cdef double ROUND_GROWTH = 0.5  # a round has at least this share of all before it
cdef double SWEEPS_TO_MIX = 24  # for each point of a batch, in the whole run
cdef double MIX_GROWTH = 3  # a round of mixing is this many times all before it
cdef double SCARCE_SWEEPS = 0.25  # a round at which LEARN gets half of SCARCE_SHARE
cdef double SCARCE_SHARE = 0.9
cdef double RATE = 4.75  # faster learning settles on a worse region more often
cdef double LARGEST_RATE = 0.5  # in a small share of a round
cdef double GENERATION = 1.5  # times the root of the length of LEARN
cdef double HEAT = 0.7  # of the walk as it begins, in a round of n sweeps
cdef double LAST_HEAT = 0.01  # the share of that which never cools
cdef double OUTLOOK = 4  # without a budget, a run is taken to go on to this many times its length
# The walk's usual batch has eight points for every so many variables, and evaluations of its phase.
cdef double VARIABLES_PER_EIGHT = 128, LENGTH_PER_EIGHT = 32768, MOST_EIGHTS = 8

cdef enum:
    USUAL_BATCH = 8
    LARGEST_USUAL_BATCH = 256
    MOST_BATCH_VALUES = 1 << 22  # in a usual batch of more than 8 points
    MOST_THOUGHT_VARIABLES = 2048
    MOST_MIXED_VARIABLES = 512  # the pyramid's memory and time grow with their square


cdef class Plan:
    def __init__(self, Py_ssize_t variables, Py_ssize_t n, Py_ssize_t moves, bint is_noisy,
                 Py_ssize_t batch_size, int effort):
        self.variables, self.n, self.moves = variables, max(n, 1), max(moves, 1)
        self.is_noisy, self.recipe = is_noisy, NOISY if is_noisy else PLAIN
        self.batch_size, self.effort = batch_size, <Effort>effort if n else LOW
        eights = min(<Py_ssize_t>LARGEST_USUAL_BATCH, MOST_BATCH_VALUES // variables) // USUAL_BATCH
        self.capacity = max(USUAL_BATCH * max(1, eights), batch_size)
        self.start_again(0)

    cdef double width(self) noexcept nogil:
        """About how many points are proposed before the first of them has a value."""
        return max(self.batch_size or USUAL_BATCH, self.asked)

    cdef double own_budget(self, int64_t spent) noexcept nogil:
        """The budget without old results, or 0 if there is none, or it has been passed."""
        return self.budget - self.observed if self.budget > max(spent, self.observed) else 0

    cdef int64_t thinking_ends(self, int64_t spent) noexcept nogil:
        if self.effort == LOW or self.variables > MOST_THOUGHT_VARIABLES:
            return 0
        cdef double budget = self.own_budget(spent)
        cdef double allowed = THOUGHT_BUDGET * sqrt(self.width() / USUAL_BATCH)
        cdef double length = allowed / 2
        if self.effort == HIGH:
            length = budget or MOST_EVALUATIONS
        else:
            if budget:
                length = min(budget, allowed * (allowed / budget))
            length = min(length, THOUGHT_BATCHES * self.width() / self.n)
            if self.observed >= LEAST_THOUGHT:
                length = max(length, LEAST_THOUGHT)  # no other part learns as much from old results
            elif length < LEAST_THOUGHT and length < budget:
                return 0
        if self.is_noisy:
            length = min(length, (budget or THOUGHT_BUDGET) - self.finish_of(budget))
        return later(self.observed, length) if length >= 1 else 0

    cdef double finish_of(self, double length) noexcept nogil:
        return max(self.recipe.least_finish, length * self.recipe.finish_share)

    cdef double work(self) noexcept nogil:
        """The multiplications that the surrogate may spend on a point."""
        return WORK_PER_POINT * (HIGH_EFFORT if self.effort == HIGH else 1)

    cdef bint can_mix(self) noexcept nogil:
        return not self.is_noisy and self.n > 2 and self.variables <= MOST_MIXED_VARIABLES

    cdef void advance(self, int64_t spent, int64_t found_at) noexcept nogil:
        """Go on to the phase that is due. `found_at` is the evaluation that gave the best point."""
        if self.phase == THINK or spent <= self.observed:
            self.start_again(spent)
        elif spent >= self.bounds[3] or self.budget != self.planned_for:
            self.begin_round(spent, found_at)
        else:
            self.skip_to(spent)

    cdef void start_again(self, int64_t spent) noexcept nogil:
        """Let the surrogate lead if it may, and else begin a round."""
        self.planned_for = self.budget
        if spent < self.thinking_ends(spent):
            self.begin_single(THINK, self.observed, self.thinking_ends(spent) - self.observed)
        else:
            self.phase = THINK if self.phase == THINK and spent else LEARN
            self.begin_round(spent, 0)

    cdef void begin_round(self, int64_t spent, int64_t found_at) noexcept nogil:
        cdef double full = max(self.recipe.full_sweeps * self.n * self.moves, 2 * LEAST_ROUND)
        cdef double left = self.budget - spent, length, scarcity, learn = 0, finish, share
        self.planned_for = self.budget
        if left > 0:
            length = left / max(1, <int64_t>(left / max(full, ROUND_GROWTH * spent) + 0.5))
        else:
            length = max(SHORT_SWEEPS * self.moves, LEAST_ROUND, <double>spent)

        # Mixing starts from a good point, so it waits until half a full round has been spent.
        cdef double horizon = self.budget if left > 0 else OUTLOOK * spent
        if (self.can_mix() and spent >= full / 2
                and horizon >= SWEEPS_TO_MIX * self.moves * self.width()
                and (self.phase == FINISH or (self.phase == MIX and found_at > self.bounds[0]))):
            length = MIX_GROWTH * spent
            self.begin_single(MIX, spent, left if 0 < left < length + full else length)
            return

        # A round that is too short to match those before goes on from their best point instead.
        if self.phase == LEARN or length >= min(full / 2, OUTLOOK * spent):
            scarcity = self.recipe.sweeps_to_learn * self.moves / length
            share = self.recipe.learn_share / (1 + scarcity * scarcity)
            # With far fewer points than moves, only sampling changes enough variables at a time.
            scarcity = length / (SCARCE_SWEEPS * self.moves)
            learn = max(1.0, length * max(share, SCARCE_SHARE / (1 + scarcity * scarcity)))
        finish = self.finish_of(length)
        if self.is_noisy and self.phase == THINK and length <= 1 + self.finish_of(self.budget):
            learn, finish = 0, length  # the surrogate has left just the race

        self.phase = LEARN
        self.bounds[0] = spent
        self.bounds[1] = later(spent, learn)
        self.bounds[2] = later(spent, max(learn, length - finish))
        self.bounds[3] = later(spent, length)
        self.skip_to(spent)

    cdef void begin_single(self, Phase phase, int64_t spent, double length) noexcept nogil:
        """Begin a round of one phase."""
        self.bounds[0] = self.bounds[1] = self.bounds[2] = spent
        self.bounds[3] = later(spent, length)
        self.phase = phase

    cdef void begin_polish(self, int64_t spent) noexcept nogil:
        """Replace this round by a short one of the last phase alone."""
        cdef double left = max(self.bounds[3] - spent, 0)
        self.begin_single(FINISH, spent, min(left, SHORT_SWEEPS * self.moves))

    cdef void skip_to(self, int64_t spent) noexcept nogil:
        while self.phase < FINISH and spent >= self.bounds[<int>self.phase + 1]:
            self.phase = <Phase>(<int>self.phase + 1)

    cdef double length(self) noexcept nogil:
        """The evaluations of this phase."""
        cdef int k = min(<int>self.phase, <int>FINISH)
        return max(1, self.bounds[k + 1] - self.bounds[k])

    cdef double progress(self, int64_t spent) noexcept nogil:
        """The part of this phase that is done."""
        cdef int64_t start = self.bounds[min(<int>self.phase, <int>FINISH)]
        return min(max((spent - start) / self.length(), 0.0), 1.0)

    cdef Py_ssize_t usual_batch(self) noexcept nogil:
        """The points of a batch for which no count is given."""
        cdef double eights = 1
        if self.batch_size:
            return self.batch_size
        if self.phase == LEARN:
            eights = GENERATION * sqrt(self.length()) / USUAL_BATCH + 0.5
        elif self.phase <= FINISH:
            # The moves of one generation are merged, which works while they rarely interact.
            eights = min(self.n / VARIABLES_PER_EIGHT, self.length() / LENGTH_PER_EIGHT)
            eights = min(eights, MOST_EIGHTS)
        return USUAL_BATCH * <Py_ssize_t>max(1.0, min(eights, <double>self.capacity / USUAL_BATCH))

    cdef Py_ssize_t generation_size(self) noexcept nogil:
        """The results that are learnt from together."""
        if self.asked == 0 or (self.phase == LEARN and not self.batch_size):
            return min(max(self.asked, self.usual_batch()), self.capacity)
        return min(max(self.asked, <int64_t>USUAL_BATCH), self.capacity)

    cdef double learning_rate(self, Py_ssize_t size) noexcept nogil:
        """The size of the model's steps, with which it converges at about the end of the phase."""
        # A walk profits from frequencies that have not settled, so haste needs most of a round.
        cdef double share = self.length() / max(1, self.bounds[3] - self.bounds[0])
        return min(LARGEST_RATE + share * share, RATE * sqrt(sqrt(self.n)) * size / self.length())

    cdef double heat(self, int64_t spent) noexcept nogil:
        """How readily the walk steps uphill. A longer round can afford more."""
        cdef double rest = 1 - self.progress(spent)
        cdef double sweeps = (self.bounds[3] - self.bounds[0]) / self.moves
        cdef double start = HEAT * sqrt(sweeps / self.n)
        return start * (LAST_HEAT + (rest * rest if self.phase == WALK else 0))

    def state(self):
        return {
            "budget": self.budget,
            "planned_for": self.planned_for,
            "observed": self.observed,
            "asked": self.asked,
            "phase": <int>self.phase,
            "phase_bounds": np.array(self.bounds, np.int64),
        }

    def restore(self, saved):
        self.budget = saved.integer("budget")
        self.planned_for = saved.integer("planned_for", most=self.budget)
        self.observed, self.asked = saved.integer("observed"), saved.integer("asked")
        self.phase = <Phase><int>saved.integer("phase", most=<int>THINK)
        saved.require(self.phase != MIX or self.can_mix(), "phase")
        saved.require(self.phase != THINK or self.effort != LOW, "phase")
        bounds = saved.array("phase_bounds", np.int64, (4,)).tolist()
        saved.require([0, *bounds, MOST_EVALUATIONS] == sorted([0, *bounds, MOST_EVALUATIONS]),
                      "phase_bounds")
        self.bounds = bounds


cdef inline int64_t later(int64_t spent, double more) noexcept nogil:
    return min(spent + <int64_t>min(more, 0.5 * MOST_EVALUATIONS), MOST_EVALUATIONS)

"""How AutoEDA spends its evaluations: which stage comes when, and in batches of what size.

A move gives one variable another value, and a sweep is as many evaluations as a point has moves.
"""

from libc.math cimport sqrt

from mveda._methods.auto.search_space cimport SearchSpace

import numpy as np

cdef int64_t MOST_EVALUATIONS = <int64_t>1 << 62

cdef enum:
    USUAL_BATCH = 8
    LARGEST_USUAL_BATCH = 256
    MOST_BATCH_VALUES = 1 << 22  # in a usual batch of more than 8 points
    MOST_MODELLED_VARIABLES = 2048
    MOST_MIXED_VARIABLES = 512  # the memory and time of mixing grow with their square


cdef class Plan:
    def __init__(self, SearchSpace space, Py_ssize_t batch_size, effort, Tuning tuning):
        self.tuning, self.batch_size = tuning, batch_size
        self.variables, self.n = space.n, max(len(space.free), 1)
        self.moves = max(np.sum(space.bins, dtype=np.int64) - space.n, 1)
        self.is_continuous = np.any(space.is_continuous)
        self.may_think = effort != "low" and len(space.free) and space.n <= MOST_MODELLED_VARIABLES
        self.must_think = effort == "high"
        eights = min(<Py_ssize_t>LARGEST_USUAL_BATCH, MOST_BATCH_VALUES // space.n) // USUAL_BATCH
        self.capacity = max(USUAL_BATCH * max(1, eights), batch_size)
        self.start_again(0)

    cdef double width(self) noexcept nogil:
        """About how many points are proposed before the first of them has a value."""
        return max(self.batch_size or USUAL_BATCH, self.asked)

    cdef int64_t surrogate_ends(self, int64_t spent) noexcept nogil:
        if not self.may_think:
            return 0
        # Old results are no part of the budget, and one that has been passed is none.
        cdef double budget = 0, least = self.tuning.least_surrogate
        if self.budget > max(spent, self.observed):
            budget = self.budget - self.observed
        cdef double allowed = self.tuning.surrogate_budget * sqrt(self.width() / USUAL_BATCH)
        cdef double length = allowed / 2, factor
        if self.must_think:
            length = budget or MOST_EVALUATIONS
        else:
            if budget:
                # The walk takes over ever sooner, but only the surrogate can follow a valley.
                factor = allowed / budget
                if self.is_continuous:
                    factor = min(sqrt(budget / allowed), 3.0)
                length = min(budget, allowed * factor)
            length = min(length, self.tuning.surrogate_batches * self.width() / self.n)
            if self.observed >= least:
                length = max(length, least)  # no other phase learns as much from old results
            elif length < least and length < budget:
                return 0
        return later(self.observed, length) if length >= 1 else 0

    cdef bint can_mix(self) noexcept nogil:
        return self.tuning.mixing_growth and self.n > 2 and self.variables <= MOST_MIXED_VARIABLES

    cdef void advance(self, int64_t spent, int64_t found_at, bint is_start_best) noexcept nogil:
        """Go on to the stage that is due. `found_at` is the evaluation that gave the best point."""
        if self.stage == SURROGATE or spent <= self.observed:
            self.start_again(spent)
        elif spent >= self.bounds[3] or self.budget != self.planned_for:
            self.begin_round(spent, found_at)
        elif is_start_best and self.stage == SAMPLING and self.tuning.polish_sweeps:
            # No sample has beaten x0, so the first thing to search is its neighbourhood.
            self.begin_single(FINISH, spent, min(<double>self.bounds[3] - spent,
                                                 self.tuning.polish_sweeps * self.moves))
        else:
            self.skip_to(spent)

    cdef void start_again(self, int64_t spent) noexcept nogil:
        """Let the surrogate lead if it may, and else begin a round."""
        self.planned_for = self.budget
        if spent < self.surrogate_ends(spent):
            self.begin_single(SURROGATE, self.observed, self.surrogate_ends(spent) - self.observed)
        else:
            self.stage = SURROGATE if self.stage == SURROGATE and spent else SAMPLING
            self.begin_round(spent, 0)

    cdef void begin_round(self, int64_t spent, int64_t found_at) noexcept nogil:
        cdef const Tuning *tuning = &self.tuning
        cdef double full = max(tuning.round_sweeps * self.n * self.moves, 2 * tuning.least_round)
        cdef double left = self.budget - spent, length, scarcity, sampling = 0, finish, share
        self.planned_for = self.budget
        if left > 0:
            length = left / max(1, <int64_t>(left / max(full, tuning.round_growth * spent) + 0.5))
        else:
            length = max(tuning.short_sweeps * self.moves, tuning.least_round, <double>spent)

        # Mixing starts from a good point, so it waits until half a full round has been spent.
        cdef double horizon = self.budget if left > 0 else tuning.outlook * spent
        cdef bint has_gained = self.stage == MIXING and found_at > self.bounds[0]
        if (self.can_mix() and spent >= full / 2 and (self.stage == FINISH or has_gained)
                and horizon >= tuning.mixing_sweeps * self.moves * self.width()):
            length = tuning.mixing_growth * spent
            self.begin_single(MIXING, spent, left if 0 < left < length + full else length)
            return

        # A round that is too short to match those before goes on from their best point instead.
        if self.stage == SAMPLING or length >= min(full / 2, tuning.outlook * spent):
            scarcity = tuning.sampling_sweeps * self.moves / length
            share = tuning.sampling_share / (1 + scarcity * scarcity)
            scarcity = length / (tuning.scarce_sweeps * self.moves)
            share = max(share, tuning.scarce_share / (1 + scarcity * scarcity))
            sampling = max(1.0, length * share)
        finish = length * tuning.finish_share

        self.stage = SAMPLING
        self.bounds[0] = spent
        self.bounds[1] = later(spent, sampling)
        self.bounds[2] = later(spent, max(sampling, length - finish))
        self.bounds[3] = later(spent, length)
        self.skip_to(spent)

    cdef void begin_single(self, Stage stage, int64_t spent, double length) noexcept nogil:
        """Begin a round of one stage."""
        self.bounds[0] = self.bounds[1] = self.bounds[2] = spent
        self.bounds[3] = later(spent, length)
        self.stage = stage

    cdef void skip_to(self, int64_t spent) noexcept nogil:
        while self.stage < FINISH and spent >= self.bounds[<int>self.stage + 1]:
            self.stage = <Stage>(<int>self.stage + 1)

    cdef double length(self) noexcept nogil:
        """The evaluations of this stage."""
        cdef int k = min(<int>self.stage, <int>FINISH)
        return max(1, self.bounds[k + 1] - self.bounds[k])

    cdef double round_length(self) noexcept nogil:
        return max(1, self.bounds[3] - self.bounds[0])

    cdef double progress(self, int64_t spent) noexcept nogil:
        """The part of this stage that is done."""
        cdef int64_t start = self.bounds[min(<int>self.stage, <int>FINISH)]
        return min(max((spent - start) / self.length(), 0.0), 1.0)

    cdef double remaining(self, int64_t spent) noexcept nogil:
        """The part of the budget that is left. Without one, or past it, that is all."""
        return 1 - <double>spent / self.budget if spent < self.budget else 1

    cdef Py_ssize_t usual_batch(self) noexcept nogil:
        """The points of a batch for which no count is given."""
        cdef double size = USUAL_BATCH
        if self.batch_size:
            return self.batch_size
        if self.stage == SAMPLING:
            size = self.tuning.generation_factor * sqrt(self.length()) + USUAL_BATCH / 2
        elif self.stage <= FINISH:
            size = min(self.n / self.tuning.variables_per_point,
                       self.length() / self.tuning.walk_batches, self.tuning.widest_walk)
        return USUAL_BATCH * max(1, <Py_ssize_t>min(size, <double>self.capacity) // USUAL_BATCH)

    cdef Py_ssize_t generation_size(self) noexcept nogil:
        """The results that are learnt from together."""
        if self.asked == 0 or (self.stage == SAMPLING and not self.batch_size):
            return min(max(self.asked, self.usual_batch()), self.capacity)
        return min(max(self.asked, <int64_t>USUAL_BATCH), self.capacity)

    def state(self):
        return {
            "planned_for": self.planned_for,
            "asked": self.asked,
            "stage": <int>self.stage,
            "bounds": np.array(self.bounds, np.int64),
        }

    def restore(self, saved):
        self.planned_for, self.asked = saved.integer("planned_for"), saved.integer("asked")
        self.stage = <Stage><int>saved.integer("stage", most=<int>STAGE_COUNT - 1)
        saved.require(self.stage != MIXING or self.can_mix(), "stage")
        saved.require(self.stage != SURROGATE or self.may_think, "stage")
        bounds = saved.array("bounds", np.int64, (4,)).tolist()
        ends = [0, *bounds, MOST_EVALUATIONS]
        saved.require(ends == sorted(ends), "bounds")
        self.bounds = bounds


cdef inline int64_t later(int64_t spent, double more) noexcept nogil:
    return min(spent + <int64_t>min(more, 0.5 * MOST_EVALUATIONS), MOST_EVALUATIONS)

"""The EDA: draw generations from the frequencies, and move those towards the better points."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from mveda._engine.kernels.bindings cimport Stream, next_unit, next_word
from mveda._engine.model cimport Model
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.population cimport Population
from mveda._methods.auto.frequencies cimport fade, favour, unlearn, write_mode
from mveda._methods.auto.phase cimport Context, Phase
from mveda._methods.auto.plan cimport SAMPLING, SURROGATE, Stage
from mveda._methods.auto.ranks cimport Rank, Ranked, beats, no_rank
from mveda._methods.auto.recent cimport Recent

cdef double LINEAR_PRESSURE = 1.8  # whose steps are as long as those of tournaments of four


cdef class Sampling(Phase):
    cdef Model fresh  # a restart learns here, so that the model keeps showing what is best
    cdef Population samples  # of `fresh`
    cdef Recent recent

    def __init__(self, Context context):
        Phase.__init__(self, context)
        self.fresh = Model(context.model.sizes, context.model.margin)
        self.samples = Population(self.fresh, context.key.words, context.plan.capacity, 1)
        self.recent = Recent(int(self.tuning.recent))

    cdef int begin(self, Stage previous, Stream *stream) except -1 nogil:
        cdef double length = self.context.plan.length(), spent = self.context.record.nfev
        if previous == SURROGATE and self.context.record.nfev > self.context.plan.observed:
            # What a few points have taught must not outweigh the many that are to come.
            unlearn(self.context.model, self.space, length / (length + spent))
        elif previous != SURROGATE and previous != SAMPLING:
            unlearn(self.fresh, self.space, 1)
            self.context.incumbent_rank = no_rank()
            with gil:
                self.context.learnt = self.fresh
        return 0

    cdef Py_ssize_t propose(self, int32_t *points, Py_ssize_t count,
                            Stream *stream) except -1 nogil:
        cdef Py_ssize_t size = self.samples.size, spares = size - min(count, size)
        cdef Py_ssize_t made = 0, drawn = 0
        cdef int32_t *point
        cdef bint needs_mending = self.space.forbid is not None or self.space.tied.shape[0]
        if needs_mending and self.context.record.nfev < self.tuning.design_points:
            # Mending would crowd the first points, as around the few allowed ones that are known.
            made = self.context.exploration.propose(points, count, self.context.learnt, stream)
        if self.context.learnt is not self.fresh:
            self.fresh.frequencies[:] = self.context.model.frequencies
        self.samples.sampler.prepare()
        while made < count:
            if drawn % size == 0:
                self.samples.seek(next_word(stream))
            point = points + made * self.space.n
            self.samples.write(drawn % size, 1, Rows(<char *>point, 4))
            drawn += 1
            self.space.from_bins(point, stream)
            if not self.context.tabu.claim(point, self.space.fingerprint(point)):
                if spares:
                    spares -= 1
                    continue
                if not self.context.repair.mend(point, stream):
                    break
            made += 1
        return made

    cdef int learn(self, const Ranked *results, Py_ssize_t count, Stream *stream) except -1 nogil:
        """Step towards the winner of a tournament, and away from any point, as the cGA does.

        The step is the mean over all tournaments in the generation. That drifts less than PBIL's
        step at the same speed, because every rank counts, and so no choice is left to chance.
        """
        cdef Py_ssize_t first = 0, stop, k
        cdef double rate = self.learning_rate(count), wins, behind
        if count == 1:
            # The recent points stand in for the rest of a generation.
            behind = 1 - self.recent.standing(results[0].rank, Rank(-INFINITY, 0),
                                              next_unit(stream))
            self.recent.add(results[0].rank)
            wins = 4 * behind * behind * behind  # the slope of `all_behind`
            fade(self.context.learnt, rate * (wins - 1))
            favour(self.context.learnt, self.space, results[0].point, rate * (wins - 1))
        while first < count > 1:
            stop = first + 1
            while stop < count and not beats(results[first].rank, results[stop].rank):
                stop += 1
            wins = self.wins_from(<double>first / count) - self.wins_from(<double>stop / count)
            for k in range(first, stop):
                favour(self.context.learnt, self.space, results[k].point,
                       rate * (wins / (stop - first) - 1.0 / count))
            first = stop
        self.context.learnt.restrict()
        return 0

    cdef double wins_from(self, double rank) noexcept nogil:
        """The share of the step that goes to the ranks from this one on, of 0 to 1.

        Under loud noise the best of four is mostly a lucky tail, so the step is linear in the rank.
        """
        if self.context.is_loud:
            return (1 - rank) * (1 - LINEAR_PRESSURE * rank)
        return all_behind(rank)

    cdef double learning_rate(self, Py_ssize_t count) noexcept nogil:
        """The size of the steps with which the model converges at about the end of the stage."""
        # A walk profits from frequencies that have not settled, so haste needs most of a round.
        cdef double length = self.context.plan.length()
        cdef double share = length / self.context.plan.round_length()
        cdef double rate = self.tuning.learning_rate * sqrt(sqrt(self.context.plan.n))
        return min(self.tuning.largest_rate + share * share, rate * count / length)

    cdef bint write_favourite(self, int32_t *point) except -1 nogil:
        write_mode(self.context.learnt, self.space, point)
        return True

    def state(self):
        restart = {"frequencies": self.fresh.read()} if self.context.learnt is self.fresh else {}
        return {"recent": self.recent.state(), "is_restart": len(restart), **restart}

    def restore(self, saved):
        self.recent.restore(saved.part("recent"))
        if saved.integer("is_restart", most=1):
            self.fresh.restore(saved)
            self.context.learnt = self.fresh


cdef inline double all_behind(double rank) noexcept nogil:
    """The chance that a tournament of four has no point before this rank, from 0 to 1."""
    cdef double pair = (1 - rank) * (1 - rank)
    return pair * pair

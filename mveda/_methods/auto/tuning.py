"""The constants that steer AutoEDA, each with its reason. tuning.pxd lists them for compiled code.

No checkpoint depends on them. `benchmarks/ablation.py` turns each mechanism off by changing some.
A move gives one variable another value, and a sweep is as many evaluations as a point has moves.
"""

from __future__ import annotations

from typing import NamedTuple

from mveda._space.layout import Layout, MixtureGroup, PermutationGroup, SubsetGroup


class Tuning(NamedTuple):
    # The space. A variable with an order is continuous, and moves in steps, if it has more values.
    most_ordered: float = 16  # as many as the walk can try in the time that steps need to adapt
    most_choices: float = 64  # plain numbers, whose order is a guess; also the turns in a sweep

    # The plan.
    surrogate_budget: float = 1000  # costs about a second of thought, which any user can spare
    surrogate_batches: float = 1500  # at most, over n: with many variables the walk is better
    least_surrogate: float = 32  # points; fewer cannot repay the first, uninformed ones
    round_sweeps: float = 0.6  # per variable; a longer round gains less than a second one does
    least_round: float = 64  # evaluations, below which a restart learns nothing
    short_sweeps: float = 4  # the first round without a budget, which may end at any time
    round_growth: float = 0.5  # a round has this share of all before it, so that they stay few
    outlook: float = 4  # without a budget, a run is taken to go on to so many times its length
    sampling_share: float = 0.3  # of a long round; the walk profits from unsettled frequencies
    sampling_sweeps: float = 5  # a round this long gets half that share, as one sweep must fit
    scarce_share: float = 0.9  # with far fewer points than moves, only sampling changes enough
    scarce_sweeps: float = 0.25  # a round this long gets half of that share
    finish_share: float = 0.08  # of a round, for a cold walk from the very best point
    polish_sweeps: float = 4  # around an x0 that no sample has beaten
    mixing_sweeps: float = 24  # for each point of a batch, or its climbs would not end in time
    mixing_growth: float = 3  # its round against all before, as its gains come late
    generation_factor: float = (
        1.5  # times the root of sampling's length, to balance size and number
    )
    variables_per_point: float = 16  # in a batch of the walk, so that its moves rarely interact
    walk_batches: float = 4096  # at least, before the walk widens its batch to save time
    widest_walk: float = 64  # a wider batch saves no more time
    follow_steps: float = (
        16  # in a stage; each costs as much as many evaluations of a cheap function
    )
    follow_delay: float = 7  # such steps, after which the model has moved half the way

    # Exploration.
    tied_share: float = 1  # of the points explore while all results tie, as random search would
    stalled_share: float = 0.85  # and this when nothing improves; the rest keeps trying nearby
    coverable_variables: float = 8  # halve that share, since few points cannot cover many
    stall_sweeps: float = 0.7  # without progress, after which a region is as likely used up as not
    continuous_moves: float = 4  # in such a sweep: a long and a short step each way
    choice_patience: float = 4  # times as long for other variables, whose search moves on anyway
    stall_batches: float = 0.5  # at least, since the points of a batch cannot build on each other
    region: float = 0.05  # of a scale; a best point that moves less is only being refined
    refining_weight: float = 0.3  # how far refinement counts as a stall: it must not take all
    last_exploration: float = 0.15  # of the budget, in which it fades, as a find needs refining
    wide_share: float = 0.2  # explore among many continuous variables, as few of them move at once
    wide_variables: float = 24  # get half that share; the search itself can move fewer in turn
    wide_results: float = 400  # halve it too, since each variable has then been tried all over

    # Sampling.
    learning_rate: float = 4.75  # faster learning settles on a worse region more often
    largest_rate: float = 0.5  # in a small share of a round, where haste would mislead the walk
    recent: float = 64  # ranks, among which a lone result is placed to within a few percent

    # The walk.
    heat: float = 0.7  # the share of recent ranks that it may fall by at first, in n sweeps
    last_heat: float = 0.01  # of that never cools, so that a frozen walk can still leave
    leaps: float = 1  # above 0.5, it adds up the good moves of a narrow batch untried
    bases: float = 32  # that it remembers, which covers the late results of as many workers
    misses: float = 4  # tabu neighbours for each point, before the neighbourhood counts as spent
    few_trials: float = 4  # fewer are ranked among the recent ones, and not among themselves
    least_favour: float = 0.25  # the priority of a value that sampling rejected, which may be wrong
    disfavour: float = 28  # the worst move deserves so many times fewer trials, yet is still tried
    least_disfavour: float = 1.25  # the same for the best of those that were worse than the base
    back_from_better: float = 0.251  # the priority of undoing a gain, which seldom pays
    back_from_equal: float = 0.706  # and of undoing a tie, which would only go in circles
    least_swaps: float = 0.02  # of the moves, enough to notice when swaps succeed
    most_swaps: float = 0.8  # as swaps alone cannot change how often a value occurs
    partners: float = 4  # for a swap, of which the most promising is taken
    first_successes: float = 0.05  # of single moves and of swaps, until they have been tried
    successes: float = 180  # trials, over which those rates are averaged; successes are rare
    near_steps: float = 0.75  # of a continuous variable's moves; the others jump, to leave a basin
    longest_reach: float = 0.25  # of a scale; longer steps mostly end at a bound
    reach_growth: float = 1.5  # after a success, and
    reach_shrinkage: float = 0.85  # after a failure, as in Rechenberg's one-fifth rule
    reach_range: float = 1000  # below its last gain by this factor, a step only repeats the base
    merger_share: float = 0.25  # of a batch at most, as mergers find no new moves
    move_lifetime: float = 1.5  # in the time that a result takes; later the base has moved on
    merger_growth: float = 1.1  # after a success, and
    merger_shrinkage: float = 0.95  # after a failure, so that about a third succeed
    only_better: float = 0.3  # of the mergers leave out the ties, which may hide a gain

    # Its moves in a group.
    style_trials: float = 8  # over which a style's merit is averaged, as it changes with the base
    style_greed: float = 2.5  # the power of that merit in its chance; a poor style is still tried
    style_breadth: float = 0.75  # and that of its number of moves, as a few are soon used up
    tie_merit: float = 0.3  # against a gain's, or the moves that change nothing would take over
    move_draws: float = 8  # that compete by their traits; more cost time and gain little

    # The surrogate: its model.
    design_points: float = 8  # one batch; a process on fewer only repeats its prior
    design_draws: float = 6  # for each, among which the most distant are taken
    least_fitted: float = 6  # results, below which its weights would follow chance
    work_per_point: float = 2e6  # multiplications, which take under a millisecond
    high_effort: float = 8  # times as many, for twice the results
    fit_steps: float = 6  # are enough, as each fit goes on from the last
    refit_after: float = 0.2  # new results, as a share of the known; fewer change little
    loud_noise: float = 3  # the least log of its noise over the usual, if replicates show much
    skew: float = 0.3  # of the scores: the lower, the more the best ranks stand apart
    tail: float = 1.5  # how far the worst ranks stand apart, which keeps the search from them
    usual_weight: float = 0.25  # over √n: before any fit, points one change apart are much alike
    distance_weight: float = 5  # times that, so that two random places differ as two choices do
    difference_weight: float = 0.2  # the same for merely differing, where there is an order
    hinted_distance: float = 0.3  # times the former for plain numbers, which may be mere labels,
    hinted_difference: float = 2.7  # and times the latter, so that at first both count about alike
    hint_spread: float = 1.5  # of a shift in their logarithms that all such variables share
    metric_weight: float = 0.3  # of a group's own measures, which then add up almost linearly
    metric_spread: float = 2  # of their logarithms, as often only one of them matters
    trend_damping: float = 4  # results without a trend, so that a few cannot feign one
    selected: float = 32  # results at most that teach the frequencies, so that they stay sharp
    model_delay: float = 16  # results, after which the frequencies have moved half the way
    failure_cost: float = 4  # in scores, for each factor of e in the chance of success
    failure_skill: float = 0  # it must predict them better than their mean does
    skill: float = 0.2  # the share of the variance that it must predict to choose every point
    outlier_skill: float = 0.3  # below it, a second fit on the better half is worth its time
    doubt_points: float = 5  # over the results, are added to its skill, as few prove nothing

    # Its candidates.
    candidates: float = 40  # for each point; more only find the flaws of the model
    waves: float = 4  # each bred from the best before, which climbs the model in few steps
    from_frequencies: float = 0.3  # of the first wave, which combine good values afresh
    from_best: float = 0  # of the parents are the very best point, and the others any good one
    from_elite: float = 0.7  # of the later waves; the rest start anew from good results
    by_difference: float = 0.5  # of the changes, which can follow a valley that runs askew
    to_frequent_value: float = 0.4  # of the changes to a choice; the rest try any value
    by_crossing: float = 0  # of the changes to a tied group take after another good point
    another_change: float = 0.35  # so that most candidates stay where the model is informed
    longest_step: float = 0.3  # of a scale, as a standard deviation
    step_range: float = 2  # steps shrink by up to e to this power, as the right size is unknown
    step_jitter: float = 0.3  # in each variable, so that steps leave their parents' plane
    onto_bound: float = 0.3  # of the steps past a bound stop on it, where an optimum may be

    # Its candidates on a ridge, where most changes tie or ruin the best point.
    least_ties: float = 4  # for the best, and as many ruined points beside them; fewer are chance
    tied_parents: float = 4  # the latest, so that they drift apart and yet stay diverse
    tie_trials: float = 4  # that a tie counts as; a worse result may be due to the other values
    rare_draws: float = 12  # of a move, among which the least tried is taken
    ridge_candidates: float = 4  # for each point; among more, the model only finds safe ties

    # Its choice.
    boldness: float = 2.7  # standard deviations, added to a prediction; ranks reward any small gain
    separation: float = 0.03  # of a scale; finer work is for the local search
    separation_range: float = 3  # it shrinks by e to this power, as a late find is seldom far
    neighbourhood: float = 0.15  # of a scale, about which a value tells

    # Its local search.
    local_share: float = 0.5  # of the points, as refinement needs many steps in turn
    local_fading: float = 0.7  # the part of those that it gives up when it gains nothing
    local_points: float = 6  # nearest results, and
    points_per_variable: float = 4  # enough for a slope and a curvature in each
    local_fit_steps: float = 3  # from the prior, since its results change with every batch
    local_boldness: float = 0.5  # less than the global search, which sees to exploring
    local_step: float = 1.5  # times the spread of those results
    local_radius: float = 1.5  # the same, for the trust region beyond which it does not predict
    local_shrinkage: float = 3  # by up to e to this power when it gains nothing

    # Several objectives.
    front_margin: float = 0.15  # of its span, from the front to the reference point; the ends count
    front_rate: float = 0.3  # at which the frequencies follow the front's, in each of their steps

    # Their surrogate.
    widening: float = 1.2  # of its deviations, since a fit to few results is too sure of itself
    draws: float = 24  # of each candidate's costs, and
    rays: float = 96  # along which hypervolume is measured; more of either gain nothing
    listed: float = 96  # the best candidates, at least, among which a batch is picked
    least_span: float = 0.2  # from the best cost to the median, while the front is a point or two
    far_share: float = 0.25  # of the batches look for pieces of the front that lie beyond its ends
    far_margin: float = 1  # and so have this margin
    blind_share: float = 0.5  # of the points are chosen without the model when it expects no gain,
    slight_gain: float = 0.004  # and half as many when it expects this share of the hypervolume
    least_plateau: float = 3  # equal costs among distinct ones, and costs below, mark a penalty

    # Their local search.
    walker_share: float = 0.6  # of a round; the rest fills the gaps between the walkers
    walker_heat: float = 0.4  # the share of a usual change that a walker may rise by at first
    walker_sweeps: float = 2.5  # of a round for each walker, or it could not reach an optimum
    on_a_ray: float = 0.75  # of the parents; the others are any members, in case the spans mislead
    weight_jitter: float = 0.7  # as the slope of the front is only guessed from a parent's place
    mate_draws: float = 4  # of which the nearest is taken, since a far one has other aims
    crossover: float = 0.3  # of the points, which spreads a good value along the front
    another_move: float = 0.3  # so that some points can leave a local optimum
    fresh_attempts: float = 4  # at a new point; later ones go on from a tabu point, and farther
    ordered_steps: float = 0.3  # of the moves of a variable with few values in an order
    front_step_range: float = 5  # steps shrink by up to e to this power, from coarse to fine
    most_moves: float = 64  # that compete by their learnt effects; more cost time and gain little
    optimism: float = 0.8  # usual changes that an untried value is credited with
    effect_noise: float = 0.5  # a move's effect depends this much on the other variables

    def for_a_library(self, is_foremost: bool, objectives: int) -> Tuning:
        """Rows with features take more work to compare, and no small step leads to a better one.

        If they make up most of the space, frequencies learn little, as few rows come twice. And the
        rows that the surrogate knows least are the freaks, which tell little of the others.
        """
        tuning = self
        if objectives <= 1:  # or else there are several processes to pay for
            tuning = self._replace(work_per_point=2 * self.work_per_point, candidates=60)
        if not is_foremost:
            return tuning
        longer = 3 * self.surrogate_budget
        return tuning._replace(boldness=1.5, scarce_share=0.05, surrogate_budget=longer)

    def for_a_front(self) -> Tuning:
        """One search follows the surrogate, in one round and in generations of a steady size.

        A front spreads over the space, so the surrogate begins with a wider design, reaches
        farther, and relies less on the order of values.
        """
        return self._replace(
            round_sweeps=1e9,
            sampling_share=1,
            sampling_sweeps=0,
            finish_share=0,
            polish_sweeps=0,
            mixing_growth=0,
            generation_factor=self.generation_factor / 3,
            design_points=12,
            usual_weight=0.15,
            difference_weight=0.6,
            distance_weight=8,
        )

    def for_groups(self, layout: Layout, objectives: int) -> Tuning:
        """Move towards each kind's own constants, by its share of the columns."""
        changed = self._asdict()
        for group in layout.groups:
            own = OF_KINDS.get(type(group), {})
            if isinstance(group, PermutationGroup) and objectives <= 1:
                own = own | TOWARDS_ONE_ORDER
            for name, value in own.items():
                changed[name] += (value - getattr(self, name)) * group.count / len(layout.sizes)
        # Rounding must not leave a trace of a mechanism that is turned off.
        return Tuning(**{name: round(value, 9) for name, value in changed.items()})


# Frequencies and mixing take a group apart column by column, so its own moves do better.
BY_MOVES = {"sampling_share": 0, "mixing_growth": 0, "heat": 0.4, "another_move": 0.1}
OF_KINDS: dict[type, dict[str, float]] = {
    MixtureGroup: {**BY_MOVES, "scarce_share": 0},
    SubsetGroup: {**BY_MOVES, "surrogate_batches": 12_000, "by_crossing": 0.3},
    PermutationGroup: {
        **BY_MOVES,
        "scarce_share": 0,
        "tied_share": 0.25,  # ties are ordinary in a schedule, where only a critical path counts
        "leaps": 0,  # moves in an order interfere too much to be added up untried
        "surrogate_batches": 20_000,  # an order has five weights to learn, however long it is
        "from_frequencies": 0,
        "from_elite": 0.8,
        "waves": 8,  # as a good order is many moves away
    },
}
# Not for a front, which has no best point, and several processes to pay for.
TOWARDS_ONE_ORDER = {"from_best": 1, "candidates": 80, "work_per_point": 7e6}

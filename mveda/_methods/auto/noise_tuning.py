"""The constants of `noisy=True`, each with its reason. noise.pxd lists them for compiled code.

The loudness runs from 0 to 1. It is the noise against the differences among the best points.
"""

from __future__ import annotations

from typing import NamedTuple


class NoiseTuning(NamedTuple):
    # Measuring the noise.
    first_repeat: float = 16  # evaluations; before, a repeat would cost the model too much
    noise_reach: float = 2  # deviations; contenders that all lie within them give a loudness of 1
    front_noise_reach: float = 5  # the same for a front, whose members lie between its ends
    relapse_weight: float = 3  # a third of the repeats failing is as bad as the loudest noise
    loud: float = 0.3  # above it, no single value is trusted
    pooled_weight: float = 3  # the replicates that other points' noise is worth to a point's own

    # The plan at a loudness of 1. Sampling averages over many values, unlike the walk.
    sampling_share: float = 0.6
    sampling_sweeps: float = 1
    round_sweeps: float = 6  # since a round needs so many more values to get anywhere
    finish_share: float = 0.15  # of a round, for the race

    # Choosing a nominee.
    least_window: float = 8  # evaluations between two nominations, and
    quiet_growth: float = 3  # so many times those before, as without noise x needs no checks,
    loud_growth: float = 0.25  # or so many at a loudness of 1, so that x is never far behind,
    target_growth: float = 0.1  # or so many while some point seems to meet the target
    caution: float = 1  # deviations of a prediction, so that a lone lucky result is no favourite
    safe_errors: float = 1  # standard errors that are held against a mean, for the same reason
    clear_errors: float = 2  # on either side of two means, after which chance is ruled out
    plausible_errors: float = 0.5  # the same under faint noise, against a model that smooths

    # Checking it.
    check_share: float = 0.06  # of the evaluations at a loudness of 1; they teach the search little
    final_checks: float = 0.3  # times the root of the budget then, as their worth grows as slowly
    last_batch: float = 4  # before those; the batches halve, to make up for the step they take
    target_values: float = 8  # checks for a target; fewer tell too little of their spread
    target_errors: float = 3  # standard errors, since a target is tested after every value

    # Racing.
    base_every: float = 32  # points at a loudness of 1, so that the walk keeps no lucky value
    contender_values: float = 6  # of a race for each contender, or none could be told apart
    favourites: float = 6  # of the surrogate, which race at its end
    favourites_share: float = 0.3  # of the budget at a loudness of 1; it pays where values jump
    front_share: float = 0.18  # the same for a front; more would leave too little for finding it

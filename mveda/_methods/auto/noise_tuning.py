"""The constants of `noisy=True`, each with its reason. noise.pxd lists them for compiled code."""

from __future__ import annotations

from typing import NamedTuple

from mveda._methods.auto.tuning import Tuning


class NoiseTuning(NamedTuple):
    noise_reach: float = 2
    relapse_weight: float = 3
    loud: float = 0.4
    pooled_weight: float = 3
    caution: float = 2
    clear_errors: float = 2
    race_errors: float = 1
    least_window: float = 8
    loud_nominations: float = 3
    check_share: float = 0.06
    final_checks: float = 0.3
    base_every: float = 32
    target_growth: float = 0.1
    target_values: float = 8
    target_errors: float = 3
    front_noise_reach: float = 12
    front_repeats: float = 0.1
    front_race: float = 0.3


def under_noise(tuning: Tuning) -> Tuning:
    """Sampling averages over many values, and mixing would trust single ones."""
    return tuning._replace(
        round_sweeps=6,
        sampling_share=0.5,
        sampling_sweeps=2,
        finish_share=0.15,
        mixing_growth=0,
        polish_sweeps=0,
    )

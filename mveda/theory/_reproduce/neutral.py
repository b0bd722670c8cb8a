"""When neutral frequencies stray from 1/r: as measured, and as binomial steps predict."""

from __future__ import annotations

import math

import numpy as np

from mveda import Optimizer, Result
from mveda.problems import Neutral

ROUNDING = 1e-12  # frequencies that differ by less count as equal


def shares_strayed(optimizer: Optimizer, least: int, most: int) -> list[float]:
    """The share of frequencies that have been 1/(2r) away from 1/r, by each iteration from 0.

    It ends once half have, but takes `least` to `most` iterations. On a constant function the
    positions are independent, so each gives one trial: its value 0.
    """
    n, r = optimizer.frequencies.shape
    strayed, shares = np.zeros(n, np.bool_), [0.0]

    def watch(result: Result) -> bool:
        strayed[abs(result.frequencies[:, 0] - 1 / r) >= 1 / (2 * r) - ROUNDING] = True
        shares.append(float(strayed.mean()))
        return shares[-1] >= 0.5 and result.nit >= least

    optimizer.run(Neutral(n, r), iterations=most, callback=watch)
    return shares


def median_time(shares: list[float]) -> float:
    return next((t for t, share in enumerate(shares) if share >= 0.5), math.inf)


def predicted_shares(r: int, mu: int, iterations: int, *, rising_too: bool) -> list[float]:
    """The r-UMDA's chance of having fallen to 1/(2r), or also risen to 3/(2r), by each iteration.

    By the proof of Lemma 1, μ times the next frequency is Binomial(μ, p). This follows that chain.
    It ignores the margins, which a row hardly ever meets before the frequency has strayed.
    """
    highest = (3 * mu - 1) // (2 * r) if rising_too else mu - 1
    counts = np.arange(mu // (2 * r) + 1, highest + 1)  # those that have not strayed
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, mu + 1))))
    log_ways = log_factorials[mu] - log_factorials[counts] - log_factorials[mu - counts]
    p = np.append(1 / r, counts / mu)[:, None]
    steps = np.exp(log_ways + counts * np.log(p) + (mu - counts) * np.log1p(-p))
    # Leaving upwards, when only falling counts, is reaching 1, where the chain stays.
    staying = np.zeros(len(p)) if rising_too else p[:, 0] ** mu
    leaving = np.maximum(1 - steps.sum(axis=1) - staying, 0)
    chances, shares = np.append(1.0, np.zeros(len(counts))), [0.0]
    for _ in range(iterations):
        shares.append(shares[-1] + float(chances @ leaving))
        chances = np.append(0, chances @ steps)
    return shares

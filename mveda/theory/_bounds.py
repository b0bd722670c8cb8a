"""The formulas of Theorems 3, 5, 6 and 10, with their conditions."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from fractions import Fraction

from mveda._arguments import MOST_EVALUATIONS, Seed, integer, limit, real
from mveda._methods.paper.optimizers import UMDA


def drift_bound(selection_size: int, r: int, iterations: int) -> float:
    """Bound the probability that genetic drift moves one frequency far: Theorems 3 and 5.

    The bound is `2 exp(−μ / (12 T r + 4r/3))`. It covers two events in the first T iterations: that
    a given frequency of a neutral position is ever 1/(2r) or more away from 1/r (Theorem 3), and
    that the frequency of a weakly preferred value is ever 1/(2r) or less (Theorem 5).

    Args:
        selection_size: μ.
        r: The number of values, at least 2.
        iterations: T.

    Returns:
        The bound as the paper states it. From 1 upwards it says nothing.
    """
    mu, r = limit("selection_size", selection_size, 1), integer("r", r, 2)
    return 2 * math.exp(-mu / (12 * limit("iterations", iterations, 0) * r + 4 * r / 3))


def safe_selection_size(n: int, r: int, iterations: int, failure: float) -> int:
    """Find the smallest μ that keeps all n·r frequencies from drifting, by Theorem 3.

    It is the smallest μ with `n r drift_bound(μ, r, T) ≤ failure`, which is
    `⌈(12 T r + 4r/3) ln(2 n r / failure)⌉`.

    Args:
        n: The number of variables.
        r: The number of values, at least 2.
        iterations: T.
        failure: The probability that is allowed for any neutral frequency to stray, in (0, 1].
    """
    n, r, failure = integer("n", n, 1), integer("r", r, 2), _checked_failure(failure)
    # A search, since the closed form and `drift_bound` may round to different sides.
    sizes = range(1, MOST_EVALUATIONS)
    unsafe = bisect.bisect_left(
        sizes, True, key=lambda mu: n * r * drift_bound(mu, r, iterations) <= failure
    )
    if unsafe == len(sizes):
        raise ValueError(f"no selection_size below 2**62 is safe for {iterations} iterations")
    return sizes[unsafe]


def safe_iterations(n: int, r: int, selection_size: int, failure: float) -> int:
    """Find for how many iterations μ keeps all n·r frequencies from drifting, by Theorem 3.

    It is the largest T with `n r drift_bound(μ, r, T) ≤ failure`, which is
    `⌊μ / (12 r ln(2 n r / failure)) − 1/9⌋`, or 0 if the bound covers no update at all.

    Args:
        n: The number of variables.
        r: The number of values, at least 2.
        selection_size: μ.
        failure: The probability that is allowed for any neutral frequency to stray, in (0, 1].
    """
    n, r, failure = integer("n", n, 1), integer("r", r, 2), _checked_failure(failure)
    return bisect.bisect_left(
        range(1, MOST_EVALUATIONS),
        True,
        key=lambda iterations: n * r * drift_bound(selection_size, r, iterations) > failure,
    )


@dataclass(frozen=True)
class UpperBound:
    """What Theorem 6 promises, and for which parameters. `runtime_upper_bound` makes it.

    Attributes:
        n: The number of variables.
        r: The number of values.
        s: The selection pressure.
        population_size: λ.
        selection_size: μ.
        iterations: `n log_2s(2r)`, within which every frequency of 0 reaches 1 − 1/n.
        evaluations: `λ n log_2s(2r)`, within which the optimum is sampled.
        probability: `1 − 2/n − log_2s(2r) n^(2 − n/2)`, the least with which both happen.
    """

    n: int
    r: int
    s: float
    population_size: int
    selection_size: int
    iterations: float
    evaluations: float
    probability: float

    def umda(self, *, rng: Seed = None, threads: int | None = None) -> UMDA:
        """Make the theorem's r-UMDA, ready to run on `LeadingOnes(n, r)`."""
        sizes = self.population_size, self.selection_size
        return UMDA([self.r] * self.n, *sizes, direction="maximize", rng=rng, threads=threads)


def runtime_upper_bound(
    n: int,
    r: int,
    population_size: int | None = None,
    selection_size: int | None = None,
    *,
    s: float = 1,
) -> UpperBound:
    """Apply Theorem 6, the upper bound on the r-UMDA's runtime on r-LeadingOnes.

    Its conditions are `s ≥ 1`, `n ≥ 4r`, `μ ≥ 24 (n + 1) r ln(n) (1 + log_2s(r))` and
    `λ ≥ 3 s e μ`. `UpperBound` gives the formulas of what follows from them.

    Args:
        n: The number of variables.
        r: The number of values, at least 2.
        population_size: λ; by default the smallest that the theorem allows.
        selection_size: μ; by default the smallest that the theorem allows.
        s: The selection pressure.

    Raises:
        ValueError: If a condition does not hold. The message names it.
    """
    n, r, s = integer("n", n, 1), integer("r", r, 2), real("s", s)
    if not 1 <= s <= MOST_EVALUATIONS:
        raise ValueError(f"Theorem 6 needs s >= 1 (and mveda s <= 2**62), but s is {s:g}")
    _require(6, "n", n, "4r", 4 * r)
    steps = math.log2(2 * r) / math.log2(2 * s)
    least = 24 * (n + 1) * r * math.log(n) * (1 + math.log2(r) / math.log2(2 * s))
    mu = _given_or_least("selection_size", selection_size, least)
    _require(6, "selection_size", mu, "24 (n + 1) r ln(n) (1 + log_2s(r))", least)
    least = 3 * s * math.e * mu
    size = _given_or_least("population_size", population_size, least)
    _require(6, "population_size", size, "3 s e selection_size", least)
    probability = 1 - 2 / n - steps * n ** (2 - n / 2)
    return UpperBound(n, r, s, size, mu, n * steps, size * n * steps, probability)


@dataclass(frozen=True)
class LowerBound:
    """What Theorem 10 promises. `runtime_lower_bound` makes it.

    Attributes:
        d: `⌈log_(2r/3)((1 + δ) λ/μ)⌉`, the most positions that an iteration is likely to gain.
        xi: `ξ = ⌈log_(2r/3)(n² λ)⌉ + 1`, the last positions, which may be found by luck.
        iterations: `⌊(n − ξ)/d⌋`, or 0 if that is negative. So many iterations, those from 0 to
            `iterations − 1`, do not sample the optimum.
        evaluations: `λ ⌊(n − ξ)/d⌋`. Sampling the optimum takes more than these.
        probability: `1 − 4/n`, or 0 if that is negative: the least with which this holds.
    """

    d: int
    xi: int
    iterations: int
    evaluations: int
    probability: float


def runtime_lower_bound(
    n: int, r: int, population_size: int, selection_size: int, *, delta: float = 0.5
) -> LowerBound:
    """Apply Theorem 10, the lower bound on the r-UMDA's runtime on r-LeadingOnes.

    Its conditions are `0 < δ < 1` and `λ ≥ μ ≥ max(24 (n + 1) r ln(n), 6 (1 + δ) ln(n) / δ²)`.
    `LowerBound` gives the formulas of what follows from them.

    Args:
        n: The number of variables.
        r: The number of values, at least 2.
        population_size: λ.
        selection_size: μ.
        delta: δ.

    Raises:
        ValueError: If a condition does not hold. The message names it.
    """
    n, r, delta = integer("n", n, 1), integer("r", r, 2), real("delta", delta)
    size = limit("population_size", population_size, 1)
    mu = limit("selection_size", selection_size, 1)
    if not 0 < delta < 1:
        raise ValueError(f"Theorem 10 needs 0 < delta < 1, but delta is {delta:g}")
    _require(10, "selection_size", mu, "24 (n + 1) r ln(n)", 24 * (n + 1) * r * math.log(n))
    least = 6 * (1 + delta) * math.log(n) / delta / delta
    _require(10, "selection_size", mu, "6 (1 + delta) ln(n) / delta^2", least)
    _require(10, "population_size", size, "selection_size", mu)
    base = Fraction(2 * r, 3)
    d = _ceiling_of_log((1 + Fraction(delta)) * size / mu, base)
    xi = _ceiling_of_log(Fraction(n * n * size), base) + 1
    iterations = max((n - xi) // d, 0)
    return LowerBound(d, xi, iterations, size * iterations, max(1 - 4 / n, 0.0))


def _checked_failure(failure: float) -> float:
    failure = real("failure", failure)
    if not 0 < failure <= 1:
        raise ValueError(f"failure must be a probability in (0, 1], not {failure:g}")
    return failure


def _given_or_least(name: str, given: int | None, least: float) -> int:
    return math.ceil(least) if given is None else limit(name, given, 1)


def _require(theorem: int, name: str, value: int, formula: str, least: float) -> None:
    if value < least:
        here = f"{math.ceil(least):,}" if math.isfinite(least) else "too large to compute"
        raise ValueError(
            f"Theorem {theorem} needs {name} >= {formula}, which is {here} here,"
            f" but {name} is {value:,}"
        )


def _ceiling_of_log(x: Fraction, base: Fraction) -> int:
    """In fractions, since a floating-point logarithm of an exact power may round up."""
    exponent = 0
    while base**exponent < x:
        exponent += 1
    return exponent

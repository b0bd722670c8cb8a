"""Arithmetic that gives the same bits on every platform, for a float or an array of them.

libm's exp and log round differently from place to place. These use only the operations that
IEEE 754 defines exactly, and are within a few units of the last place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

LN2 = 0.6931471805599453
# ln 2 in two parts, the first so short that its product with any binary exponent is exact.
LN2_HEAD = 2977044472 / 2**32
LN2_TAIL = -4.2009150726810846e-11
# Enough terms, the highest first, that the next is below the last place.
EXP_SERIES = [1 / math.factorial(k) for k in range(13, -1, -1)]
ATANH_SERIES = [1 / k for k in range(21, 0, -2)]
NO_FRACTION = 1.5 * 2**52  # near it, floats are whole numbers


def rounded(x: Any) -> Any:
    """The nearest whole number, as a float, for |x| < 2**51."""
    return (x + NO_FRACTION) - NO_FRACTION


def times_exp(factor: float, x: Any) -> Any:
    """factor * exp(x), also where exp(x) alone would overflow."""
    doublings = rounded(x / LN2)
    rest = (x - doublings * LN2_HEAD) - doublings * LN2_TAIL
    power = 0.0
    for coefficient in EXP_SERIES:
        power = power * rest + coefficient
    mantissa, exponent = math.frexp(factor)
    if isinstance(x, np.ndarray):
        return np.ldexp(mantissa * power, doublings.astype(np.intc) + exponent)
    return math.ldexp(mantissa * power, int(doublings) + exponent)


def log_ratio(x: Any, y: float) -> Any:
    """ln(x / y) of positive numbers, also where x / y would overflow."""
    (top, top_exponent), (bottom, bottom_exponent) = np.frexp(x), math.frexp(y)
    ratio, shift = np.frexp(top / bottom)
    is_low = ratio < math.sqrt(0.5)
    ratio, doublings = ratio * (1 + is_low), top_exponent - bottom_exponent + shift - is_low
    z = (ratio - 1) / (ratio + 1)  # ln(ratio) = 2 atanh(z)
    series = 0.0
    for coefficient in ATANH_SERIES:
        series = series * (z * z) + coefficient
    return doublings * LN2_HEAD + (2 * z * series + doublings * LN2_TAIL)

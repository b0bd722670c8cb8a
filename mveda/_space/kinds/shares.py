"""A mixture's shares as whole numbers of a unit, so that they add up exactly."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, show
from mveda._space.intervals import GRID_STEPS, SteppedInterval, as_meant
from mveda._space.matching import FLOAT64_NOISE, FLOAT_NOISE, NOISE_PER_GAP, is_finite, is_number
from mveda._space.variables import as_written

Counts: TypeAlias = NDArray[np.int64]

AMOUNTS = 1e-100, 1e100  # the least and the greatest total or step
MOST_ROUNDING = 0.005  # of the total, as when shares are given in whole percent


class Units:
    """Attributes `total`, `lows` and `highs` count units, and `bounds` is as it was declared."""

    def __init__(self, bounds: Mapping[Hashable, Any], total: Any, step: Any) -> None:
        self.bounds, self.has_step = bounds, step is not None
        whole = _amount("total", total)
        # A bound beyond the total says no more than one just beyond it.
        ends = [[_exact(min(x, 2 * float(whole))) for x in own] for own in bounds.values()]
        self.unit = _amount("step", step) if self.has_step else _fine_unit(whole, ends)
        self.total = round(whole / self.unit)
        start = "is a Mixture, whose"
        if self.total > GRID_STEPS:
            raise ValueError(f"{start} step of {step} is finer than a share can be: leave it out")
        if abs(self.total * self.unit - whole) > FLOAT64_NOISE * whole:
            raise ValueError(f"{start} total of {total} is no multiple of its step of {step}")
        # Without a step, a bound such as 1 / math.pi goes to the unit beyond it.
        room = Fraction(1, 10**6) if self.has_step else Fraction(999, 1000)
        self.lows = np.array([math.ceil(low / self.unit - room) for low, _ in ends], np.int64)
        self.highs = np.array([math.floor(high / self.unit + room) for _, high in ends], np.int64)
        for name, is_empty in zip(bounds, self.lows > self.highs, strict=True):
            if is_empty:
                raise ValueError(
                    f"{start} part {show(name)} has no multiple of {step} within {bounds[name]}"
                )

    def domain(self, low: int, high: int) -> SteppedInterval:
        return SteppedInterval(low * self.unit, high * self.unit, self.unit)

    def text(self, count: Any) -> str:
        return f"{float(int(count) * self.unit):.10g}"

    def of_share(self, name: Hashable, share: float) -> int:
        k = list(self.bounds).index(name)
        return int(self._nearest({name: share}, self.lows[[k]], self.highs[[k]])[0][0])

    def of_recipe(self, shares: dict[Hashable, float]) -> Counts:
        """The recipe that these shares are, or of which they are the rounded figures."""
        counts, least, most = self._nearest(shares, self.lows, self.highs)
        if not least.sum() <= self.total <= most.sum():
            raise ValueError(self._wrong_sum(math.fsum(shares.values())))
        # A share of 0 stays 0 if the others can make up the difference.
        for movable in counts > 0, True:
            lack = self.total - int(counts.sum())
            room = (most - counts if lack > 0 else counts - least) * movable
            counts += np.sign(lack) * _divided(min(abs(lack), int(room.sum())), room)
        return counts

    def _nearest(
        self, shares: dict[Hashable, float], lows: Any, highs: Any
    ) -> tuple[Counts, Counts, Counts]:
        """The nearest count for each share, and the least and the most that it may stand for."""
        limit = 3 * float(self.total * self.unit)
        given = np.array([min(max(x, -limit), limit) for x in shares.values()], np.float64)
        exact, slack = given / float(self.unit), _rounding(given) / float(self.unit)
        noise = min(FLOAT_NOISE * self.total, NOISE_PER_GAP if self.has_step else math.inf)
        slack = np.maximum(np.minimum(slack, MOST_ROUNDING * self.total), noise)
        # A tie may have been rounded either way, but must not let one step pass for the next.
        slack += np.where(abs(exact - np.rint(exact)) < 1e-6, -1e-6, 1e-6)
        least = np.maximum(np.ceil(exact - slack).astype(np.int64), lows)
        most = np.minimum(np.floor(exact + slack).astype(np.int64), highs)
        for name, is_none in zip(shares, least > most, strict=True):
            if is_none:
                raise ValueError(self._wrong_share(name, shares))
        return np.rint(exact).astype(np.int64).clip(least, most), least, most

    def _wrong_share(self, name: Hashable, shares: dict[Hashable, float]) -> str:
        (low, high), start = self.bounds[name], f"{show(name)} is {show(shares[name])}, which is"
        if low <= shares[name] <= high and self.has_step:
            return f"{start} no multiple of the step {self.text(1)}"
        total, wanted = math.fsum(shares.values()), float(self.total * self.unit)
        if len(shares) > 1 and abs(total - wanted) > 10 * MOST_ROUNDING * wanted:
            return self._wrong_sum(total)
        return f"{start} not from {low} to {high}"

    def _wrong_sum(self, total: float) -> str:
        message = f"the shares add up to {total:.10g}, not {self.text(self.total)}"
        if abs(total - 100) <= 2 and self.total * self.unit == 1:
            message += "; for percentages, write % after each or declare total=100"
        return message


def _amount(name: str, number: Any) -> Fraction:
    start = f"is a Mixture, whose {name} must be"
    if not is_number(number):
        raise TypeError(f"{start} a number, not {show(number)}")
    if not (is_finite(number) and AMOUNTS[0] <= number <= AMOUNTS[1]):
        raise ValueError(f"{start} from {AMOUNTS[0]:g} to {AMOUNTS[1]:g}, not {show(number)}")
    return _exact(number)


def _exact(number: Any) -> Fraction:
    return as_meant(as_written(number))


def _fine_unit(total: Fraction, ends: list[list[Fraction]]) -> Fraction:
    """A power of ten, so that short decimals are shares; or a third of one, for a bound of 1/3."""
    denominator = math.lcm(total.denominator, *(x.denominator for own in ends for x in own))
    odd = denominator // math.gcd(denominator, 10**400)
    unit = Fraction(10**101, odd if odd <= 1000 else 1)
    while total * 10 <= unit * GRID_STEPS:
        unit /= 10
    return unit if total % unit == 0 else total / 10**9


def _rounding(shares: Floats) -> Floats:
    """How far each may be from the truth, if all have as many decimals, or as many digits."""
    written = [Decimal(f"{share:.12g}").normalize() for share in shares.tolist()]
    forms = [own.as_tuple() for own in written if own]
    place = min((int(form.exponent) for form in forms), default=0)
    digits = max((len(form.digits) for form in forms), default=0)
    places = [max(place, own.adjusted() - digits + 1) if own else place for own in written]
    return np.array([float(f"5e{own - 1}") for own in places])


def _divided(count: int, room: Counts) -> Counts:
    """Whole numbers with this sum, in proportion to the room that each has."""
    return np.diff(np.cumsum(room) * count // max(int(room.sum()), 1), prepend=0)

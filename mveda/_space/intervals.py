"""The domains of `Integer` and `Real`, whose values are computed and never stored.

An interval of too many numbers is cut into a grid of small parts. Each value index stands for all
the numbers in one part, and its value is a round one among them. So a number that a person would
write, such as 0.1 or 10**6, is itself a value, and every value survives a spreadsheet's 15 digits.

The arithmetic is written once, for one index or an array of them.
"""

from __future__ import annotations

import math
import operator
import sys
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers
from mveda._space.domains import (
    MOST_SINGLE_BINS,
    SHARED_BINS,
    Domain,
    Scale,
    as_int64,
    even_scale,
    fits_int64,
    take_from,
)
from mveda._space.matching import (
    FLOAT64_NOISE,
    FLOAT_NOISE,
    NOISE_PER_GAP,
    ZERO_PER_GAP,
    is_number,
    plain,
    whole_number,
)
from mveda._space.portable import log_ratio, rounded, times_exp

Exact: TypeAlias = float | Fraction

GRID_STEPS = 2**30
# Up to so many steps count as listed values, which the paper's algorithms take.
MOST_LISTED_STEPS = 4096
# A step of a `Real` spans at least so many floats, so that rounding cannot reorder its values.
FLOATS_PER_STEP = 32
BLOCK = 8192  # indices decoded at a time, so that the temporary arrays stay in the cache
MOST_DECIMALS = 308  # 10.0**309 overflows


class Interval(Domain):
    """The numbers from `low` to `high`, on a linear or a logarithmic scale."""

    def __init__(self, low: Any, high: Any, log: bool, size: int) -> None:
        self.low, self.high, self.log, self.size = low, high, log, size
        self.values = Grid(self)

    def __repr__(self) -> str:
        kind = "a whole number" if isinstance(self.low, int) else "a number"
        return f"{kind} from {self.low!r} to {self.high!r}"

    def identity(self) -> Any:
        return self.low, self.high, self.log

    def value_at(self, index: Any) -> Any:
        raise NotImplementedError

    def take(self, indices: Integers) -> NDArray[Any]:
        blocks = np.array_split(indices.astype(np.int64), len(indices) // BLOCK + 1)
        return np.concatenate([self.value_at(block) for block in blocks])


class Grid(Sequence[Any]):
    """The values of an interval, as a sequence."""

    def __init__(self, interval: Interval) -> None:
        self._interval = interval

    def __len__(self) -> int:
        return self._interval.size

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int or not 0 <= index < self._interval.size:
            index = range(len(self))[index]
            if isinstance(index, range):
                return [self._interval.value_at(j) for j in index]
        return self._interval.value_at(index)

    def __contains__(self, value: object) -> bool:
        return bool(self._interval.find_all(value))

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        for index in self._interval.find_all(value):
            if index in range(len(self))[start:stop]:
                return index
        raise ValueError(f"{value!r} is not in {self}")

    def count(self, value: Any) -> int:
        return int(value in self)

    def __repr__(self) -> str:
        return f"<{len(self):,} values from {self[0]!r} to {self[-1]!r}>"


class IntegerInterval(Interval):
    """Every whole number between the bounds, or a grid of them if they are too far apart."""

    def __init__(self, low: int, high: int, log: bool) -> None:
        super().__init__(low, high, log, min(high - low, GRID_STEPS) + 1)
        self.is_listed = self.size <= MOST_LISTED_STEPS
        self._skipped = high - low + 1 - self.size
        # Within a factor of two a linear grid is as fine, and floats might not resolve the steps.
        self._is_geometric = log and high >= 2 * low
        self._span = float(log_ratio(float(high), float(low))) if log else 0.0
        if not self._skipped:
            self.values = range(low, high + 1)

    @cached_property
    def scale(self) -> Scale:
        if not self._is_geometric:
            return even_scale(self.size)
        if self.size <= MOST_SINGLE_BINS:
            edges = list(range(self.size))
        else:
            fractions = np.arange(SHARED_BINS) / SHARED_BINS
            firsts = times_exp(float(self.low), self._span * fractions).tolist()
            edges = sorted({0, *(self._index_of(round(first)) for first in firsts[1:])})
        closed = np.array([*edges, self.size], np.int64)
        return Scale(closed, self.places(closed), False)

    def places(self, edges: NDArray[np.int64]) -> Floats:
        if not self._is_geometric:
            return super().places(edges)
        # A whole number covers the half unit on either side of it.
        borders = [self._first(edge) - 0.5 for edge in edges[:-1].tolist()] + [self.high + 0.5]
        logs: Floats = log_ratio(np.array(borders), borders[0])
        return logs / float(logs[-1])

    def take(self, indices: Integers) -> NDArray[Any]:
        if isinstance(self.values, range):
            return take_from(self.values, indices)
        if not fits_int64(self.low, self.high):
            return np.fromiter(map(self.value_at, indices.tolist()), object, len(indices))
        return super().take(indices)

    def value_at(self, index: Any) -> Any:
        first = self._first(index)
        width = self._first(index + (index < GRID_STEPS)) - first
        unit = _power_of_ten_from(width)
        to_round = -first % unit
        return first + to_round * ((to_round < width) & (index > 0))

    def _first(self, index: Any) -> Any:
        """The least number that an index stands for. The last stands for `high` alone."""
        if not self._skipped:
            return self.low + index
        if not self._is_geometric:
            whole, rest = divmod(self._skipped, GRID_STEPS)
            return self.low + index * (1 + whole) + index * rest // GRID_STEPS
        # Each step adds 1, and a share of the skipped numbers that grows geometrically.
        is_last = index == GRID_STEPS
        grown = times_exp(float(self.low), self._span * (index / GRID_STEPS)) - float(self.low)
        share = grown * (1 - is_last) * (self._skipped / (self.high - self.low))
        skipped = share.astype(np.int64) if isinstance(share, np.ndarray) else int(share)
        return self.low + index + skipped + is_last * self._skipped

    def _index_of(self, number: int) -> int:
        if not self._skipped:
            return int(number - self.low)
        return bisect_right(range(self.size), number, key=self._first) - 1

    def find(self, value: Any) -> int | None:
        number = whole_number(value)
        if number is None or not self.low <= number <= self.high:
            return None
        return self._index_of(number)

    def find_many(self, values: NDArray[Any]) -> NDArray[np.int64]:
        if not self._skipped or not fits_int64(self.low, self.high):
            return super().find_many(values)
        wholes, is_whole = as_int64(values)
        indices = np.zeros(len(values), np.int64)
        for bit in reversed(range(GRID_STEPS.bit_length())):  # a binary search
            further = np.minimum(indices + 2**bit, GRID_STEPS)
            indices = np.where(self._first(further) <= wholes, further, indices)
        return np.where(is_whole & (self.low <= wholes) & (wholes <= self.high), indices, -1)


class FloatInterval(Interval):
    """The domain of a `Real`."""

    @property
    def scale(self) -> Scale:
        return even_scale(self.size)

    def find(self, value: Any) -> int | None:
        if not is_number(value) or abs(plain(value)) > sys.float_info.max:
            return None
        index = int(self.find_many(np.array([float(value)]))[0])
        return None if index < 0 else index


class SteppedInterval(FloatInterval):
    """The floats low, low + step and so on. Each is one exact quotient, so no errors add up."""

    def __init__(self, low: Exact, high: Exact, step: Exact) -> None:
        first, last, stride = map(as_meant, (low, high, step))
        size = int((last - first) / stride + FLOAT64_NOISE) + 1
        super().__init__(float(low), float(high), False, size)
        self.step, self.is_listed = float(stride), self.size <= MOST_LISTED_STEPS
        self._unit = math.lcm(first.denominator, stride.denominator)
        self._first, self._stride = int(first * self._unit), int(stride * self._unit)

    def __repr__(self) -> str:
        return f"{super().__repr__()} in steps of {self.step!r}"

    def identity(self) -> Any:
        return *super().identity(), self.step

    def value_at(self, index: Any) -> Any:
        if not isinstance(index, np.ndarray):
            value = (self._first + int(index) * self._stride) / self._unit
            return min(max(value, self.low), self.high)
        if max(abs(self._first) + self.size * self._stride, self._unit) > 2**53:
            return np.fromiter(map(self.value_at, index), np.float64, len(index))
        return ((self._first + index * self._stride) / self._unit).clip(self.low, self.high)

    def find_all(self, value: Any) -> list[int]:
        index = self.find(value)
        return [] if index is None else [index]

    def find_many(self, values: NDArray[Any]) -> NDArray[np.int64]:
        values = values.astype(np.float64)
        inside = np.nan_to_num(values, nan=self.low).clip(self.low, self.high)
        indices = np.rint((inside - self.low) / self.step).astype(np.int64).clip(0, self.size - 1)
        nearest = self.take(indices)
        least, most = ZERO_PER_GAP * self.step, NOISE_PER_GAP * self.step
        noise = (FLOAT_NOISE * abs(nearest)).clip(least, most)
        return np.where((nearest - noise <= values) & (values <= nearest + noise), indices, -1)

    def neighbours(self, number: Any) -> list[int]:
        above = bisect_right(self.values, number)
        return [j for j in (above - 1, above) if 0 <= j < self.size]


class RealInterval(FloatInterval):
    """A grid of floats, in equal steps or equal ratios."""

    def __init__(self, low: float, high: float, log: bool) -> None:
        if log:
            self._span = float(log_ratio(high, low))
            steps = self._span / max(sys.float_info.epsilon, math.ulp(low) / low)
        else:
            self._span = high - low
            steps = self._span / math.ulp(max(abs(low), abs(high)))
        self._steps = max(int(min(steps / FLOATS_PER_STEP, GRID_STEPS)), 1)
        super().__init__(low, high, log, self._steps + 1 if low < high else 1)
        self.is_listed = self.size == 1

    def _at(self, position: Any) -> Any:
        """The number so many steps above `low`."""
        offset = self._span * (position / self._steps)
        return times_exp(self.low, offset) if self.log else self.low + offset

    def value_at(self, index: Any) -> Any:
        if isinstance(index, np.ndarray):
            values = np.where(index == 0, self.low, self.high)
            is_inner = (index > 0) & (index < self._steps)
            values[is_inner] = self._inner_value(index[is_inner])
            return values
        if 0 < index < self._steps:
            return self._inner_value(index)
        return self.high if index else self.low

    def _inner_value(self, index: Any) -> Any:
        start, stop = self._at(index - 0.5), self._at(index + 0.5)
        width = stop - start
        middle = value = start + width / 2
        # The part holds a multiple of the power of ten below its width, and perhaps of the next.
        for up, down in _decimal_units(width):
            candidate = rounded(middle * up / down) * down / up
            fits = (start <= candidate) & (candidate < stop)
            value = candidate * fits + value * (1 - fits)
        return value

    def find_many(self, values: NDArray[Any]) -> NDArray[np.int64]:
        values = values.astype(np.float64)
        noise = FLOAT_NOISE * (self.high - self.low)
        least = self.low - min(FLOAT_NOISE * abs(self.low), noise)
        most = self.high + min(FLOAT_NOISE * abs(self.high), noise)
        inside = (least <= values) & (values <= most)
        if self.size == 1:
            return np.where(inside, 0, -1)
        values = np.where(inside, values, self.low).clip(self.low, self.high)
        offsets = log_ratio(values, self.low) if self.log else values - self.low
        indices = np.rint(offsets / self._span * self._steps).astype(np.int64)
        if self._steps > 1:  # the borders that `value_at` uses settle a close call
            indices -= (indices > 0) & (values < self._at(np.maximum(indices - 0.5, 0)))
            above = self._at(np.minimum(indices + 0.5, self._steps - 0.5))
            indices += (indices < self._steps) & (values >= above)
        return np.where(inside, indices, -1)


def as_meant(number: Exact) -> Fraction:
    """A tenth for 0.1 or 0.3 / 3, and a third for 1 / 3."""
    if isinstance(number, Fraction):
        return number
    short, simple = Fraction(f"{number:.12g}"), Fraction(number).limit_denominator(1000)
    near = (own for own in (short, simple) if abs(float(own) - number) <= 2 * math.ulp(number))
    return next(near, Fraction(repr(number)))


def _power_of_ten_from(width: Any) -> Any:
    """The least power of ten that is at least a whole number."""
    if isinstance(width, np.ndarray):
        powers = 10 ** np.arange(19, dtype=np.int64)
        return powers[np.searchsorted(powers, width)]
    return 10 ** len(str(width - 1)) if width > 1 else 1


def _decimal_units(width: Any) -> list[tuple[Any, Any]]:
    """The powers of ten just below and above a width, each as (up, down) for down / up.

    A float holds 10**k exactly, up to k = 22, but not 10**-k.
    """
    units, ups, downs = _powers_of_ten()
    if isinstance(width, np.ndarray):
        if len(width) == 0 or _unit_above(width.min()) != _unit_above(width.max()):
            above = np.searchsorted(units, width, "right").clip(1, len(units) - 1)
            return [(np.take(ups, k), np.take(downs, k)) for k in (above - 1, above)]
        width = width[0]  # as on a linear scale, all have the same units
    k = _unit_above(width)
    return [(ups[k - 1], downs[k - 1]), (ups[k], downs[k])]


def _unit_above(width: float) -> int:
    units = _powers_of_ten()[0]
    return bisect_right(units, width, 1, len(units) - 1)


@cache
def _powers_of_ten() -> tuple[list[float], list[float], list[float]]:
    exponents = range(-MOST_DECIMALS, MOST_DECIMALS + 1)
    ups = [float(10 ** max(-k, 0)) for k in exponents]
    downs = [float(10 ** max(k, 0)) for k in exponents]
    return list(map(operator.truediv, downs, ups)), ups, downs

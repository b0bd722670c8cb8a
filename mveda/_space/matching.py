"""Finding which listed choice a value means."""

from __future__ import annotations

import math
import numbers
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

# The relative error that arithmetic leaves in a float, with room for one that was a float32.
FLOAT_NOISE = 2e-7
FLOAT64_NOISE = 1e-9  # without that room
# Noise is tiny beside the distance between choices, or the value could be a choice left out.
NOISE_PER_GAP = 1e-3
# Where a choice should be 0, as in np.arange(-1, 1, 0.1), only that distance gives a measure.
ZERO_PER_GAP = 1e-7
TYPED_DIGITS = 6  # a number with more was computed


class ChoiceFinder:
    """Looks values up among choices of any type, through tables that are made on first use."""

    values: Sequence[Any]

    def find(self, value: Any) -> int | None:
        """The choice that is the value, else equals it, else differs from it only by rounding."""
        if not isinstance(self.values, range) and id(value) in self._by_identity:
            return self._by_identity[id(value)]
        found = self.find_all(value)
        return found[0] if found else None

    def find_all(self, value: Any) -> list[int]:
        """The same, with the choice's repeats."""
        if isinstance(self.values, range):
            number = whole_number(int(value) if isinstance(value, (bool, np.bool_)) else value)
            if number is None or number not in self.values:
                return []
            return [self.values.index(number)]
        equals = self._equals(value) or self._near(value)
        # 1, 1.0 and True are equal, yet may be three choices.
        for kind_of in type, _plain_type, is_number:
            alike = [j for j in equals if kind_of(self.values[j]) is kind_of(value)]
            if alike:
                return alike
        return equals

    def neighbours(self, number: Any, count: int = 1) -> list[int]:
        """The numeric choices that lie next to a finite number, `count` on each side."""
        ascending, indices = self._numbers
        k = bisect_left(ascending, number)
        near = range(max(k - count, 0), min(k + count, len(indices)))
        return [indices[i] for i in sorted(near, key=lambda i: _distance(ascending[i], number))]

    def _equals(self, value: Any) -> list[int]:
        by_value, unhashable = self._by_value
        key = hashable(value)
        if key is _UNHASHABLE:
            return [j for j, choice in enumerate(self.values) if equal(choice, value)]
        return by_value.get(key) or [j for j in unhashable if equal(self.values[j], value)]

    def _near(self, value: Any) -> list[int]:
        if isinstance(value, (tuple, list)):
            found = [j for j, choice in enumerate(self.values) if _items_near(choice, value)]
            return found if len(found) == 1 else []
        if not is_finite(value):
            return []
        near = self.neighbours(value, 2)
        if not near:
            return []
        choice = self.values[near[0]]
        if choice == int(choice) and value == int(value):  # 10**9 + 1 is no rounding of 10**9
            return []
        error = _distance(choice, value)
        gaps = [gap for j in near if (gap := _distance(self.values[j], choice))]
        gap = min(gaps, default=_distance(choice, 0))
        noise = min(FLOAT_NOISE * _distance(choice, 0), NOISE_PER_GAP * gap)
        is_typed = float(f"{error:.{TYPED_DIGITS}g}") == error  # as 1e-12 is, and noise is not
        is_zero = 0 in (choice, value) and error <= ZERO_PER_GAP * gap and not is_typed
        return self._equals(choice) if error <= noise or is_zero else []

    @cached_property
    def _by_identity(self) -> dict[int, int]:
        return {id(choice): j for j, choice in reversed(list(enumerate(self.values)))}

    @cached_property
    def _by_value(self) -> tuple[dict[Hashable, list[int]], list[int]]:
        table: dict[Hashable, list[int]] = {}
        for j, choice in enumerate(self.values):
            table.setdefault(hashable(choice), []).append(j)
        return table, table.pop(_UNHASHABLE, [])

    @cached_property
    def _numbers(self) -> tuple[Sequence[Any], Sequence[int]]:
        """The finite numbers among the choices in ascending order, and their indices."""
        if isinstance(self.values, range):
            order = slice(None, None, 1 if self.values.step > 0 else -1)
            return self.values[order], range(len(self.values))[order]
        indices = [j for j, choice in enumerate(self.values) if is_finite(choice)]
        indices.sort(key=lambda j: plain(self.values[j]))
        return [plain(self.values[j]) for j in indices], indices


_NAN, _UNHASHABLE = object(), object()


def hashable(value: Any) -> Hashable:
    """A key under which equal values meet, NaN among them."""
    if isinstance(value, (float, np.floating)) and value != value:
        return _NAN
    try:
        hash(value)
    except TypeError:
        return _UNHASHABLE
    key: Hashable = plain(value)
    return key


def repeats(choices: Sequence[Any]) -> list[Any]:
    """The choices that came before, in value and type."""
    seen, repeated = set(), []
    for choice in choices:
        key = _typed_key(choice)
        if key in seen:
            repeated.append(choice)
        seen.add(key)
    return repeated


def equal(a: Any, b: Any) -> bool:
    try:
        if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
            return np.array_equal(a, b)
        return bool(a == b or (a != a and b != b))
    except (TypeError, ValueError):  # as when a list holds arrays
        return False


def is_number(thing: Any) -> bool:
    if type(thing) is float or type(thing) is int:  # the abstract class is slow to ask
        return True
    return isinstance(thing, numbers.Real) and not isinstance(thing, (bool, np.timedelta64))


def is_finite(thing: Any) -> bool:
    return is_number(thing) and -math.inf < thing < math.inf


def whole_number(value: Any) -> int | None:
    """The integer that a number is, or differs from only by the rounding of a float64."""
    if not is_finite(value):
        return None
    whole = int(value) if isinstance(value, numbers.Integral) else round(plain(value))
    return whole if whole == value or abs(whole - value) <= FLOAT64_NOISE else None


def plain(value: Any) -> Any:
    """Python's own number, flag or text for one of NumPy's."""
    is_numpy = isinstance(value, (np.integer, np.floating, np.bool_, np.str_))
    return value.item() if is_numpy and not isinstance(value, np.timedelta64) else value


def _plain_type(value: Any) -> type:
    return type(plain(value))


def _typed_key(value: Any, depth: int = 2) -> Hashable:
    """A key for a choice, and for one within it. What cannot be hashed is known by identity."""
    if depth and type(value) in (tuple, list, dict):
        items = value.items() if isinstance(value, dict) else value
        return type(value), *(_typed_key(item, depth - 1) for item in items)
    key = hashable(value)
    return id(value) if key is _UNHASHABLE else (_plain_type(value), key)


def _items_near(choice: Any, value: Sequence[Any]) -> bool:
    def is_near(a: Any, b: Any) -> bool:
        if isinstance(a, (float, np.floating)) and is_finite(a) and is_finite(b):
            return _distance(a, b) <= FLOAT64_NOISE * _distance(a, 0)
        return equal(a, b)

    return (
        type(choice) is type(value)
        and len(choice) == len(value)
        and all(map(is_near, choice, value))
    )


def _distance(a: Any, b: Any) -> float:
    try:
        return float(abs(plain(a) - plain(b)))
    except OverflowError:
        return math.inf

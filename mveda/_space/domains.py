"""What every variable comes down to: a sequence of values, and perhaps a scale under them."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers, show
from mveda._space.matching import ChoiceFinder, is_number

MOST_SINGLE_BINS = 256  # an ordered variable of more values shares bins among them
SHARED_BINS = 64


class Scale(NamedTuple):
    """How the values of an ordered variable fall into bins, the entries of AutoEDA's model."""

    edges: NDArray[np.int64]  # each bin's first index, then the size
    places: Floats  # where the edges lie on the variable's own scale, from 0 to 1
    is_hint: bool  # the order was not declared, and the data may overrule it


class Group(Protocol):
    """Consecutive columns that a method draws and changes in a way of their own kind."""

    @property
    def first(self) -> int: ...

    @property
    def count(self) -> int: ...


class Domain:
    """The values of one variable. Variables that were declared with one object share a domain.

    Attributes:
        values: What the objective gets for each value index.
        size: How many there are.
        is_listed: Whether users see a frequency for each value, and not for each bin.
    """

    values: Sequence[Any]
    size: int
    is_listed: bool

    @property
    def scale(self) -> Scale | None:
        """None if the values have no order."""
        raise NotImplementedError

    def full_scale(self) -> Scale | None:
        """The scale with a bin for each value."""
        scale = self.scale
        if scale is None or len(scale.edges) == self.size + 1:
            return scale
        edges = np.arange(self.size + 1, dtype=np.int64)
        return Scale(edges, self.places(edges), scale.is_hint)

    def places(self, edges: NDArray[np.int64]) -> Floats:
        """Where indices, from 0 to the size, lie on the scale."""
        return edges / self.size

    def take(self, indices: Integers) -> NDArray[Any]:
        """The values at many indices: an array of bool, int64 or float64, or else of objects."""
        raise NotImplementedError

    def find(self, value: Any) -> int | None:
        """The index that stands for a value, if any does."""
        raise NotImplementedError

    def find_many(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """The indices of an array of numbers, as far as that is quick, and -1 for the others."""
        own = self.values
        if not isinstance(own, range) or not fits_int64(own.start, own.stop, own.step):
            return np.full(len(values), -1)
        wholes, is_whole = as_int64(values)
        indices, rest = np.divmod(wholes - own.start, own.step)
        return np.where(
            is_whole & (rest == 0) & (indices >= 0) & (indices < self.size), indices, -1
        )

    def find_all(self, value: Any) -> list[int]:
        """Every index whose value is this one."""
        index = self.find(value)
        return [] if index is None or self.values[index] != value else [index]

    def neighbours(self, number: Any) -> list[int]:
        """The indices of the values on either side of a finite number that is none of them."""
        return [0, self.size - 1]

    def group(self, first: int) -> Group | None:
        """What methods may know of the values, beyond their order."""
        return None

    def identity(self) -> Any:
        """Plain data that tells this domain from others."""
        raise NotImplementedError


class Choices(ChoiceFinder, Domain):
    """Values that the user listed. If `is_ordered` is None, ascending numbers hint at an order."""

    is_listed = True

    def __init__(self, values: tuple[Any, ...] | range, is_ordered: bool | None = None) -> None:
        self.values, self.size, self.is_ordered = values, len(values), is_ordered

    def __repr__(self) -> str:
        return show(self.values)

    @cached_property
    def scale(self) -> Scale | None:
        if self.is_ordered or (self.is_ordered is None and hints_at_order(self.values)):
            return even_scale(self.size, not self.is_ordered)
        return None

    @cached_property
    def _array(self) -> NDArray[Any]:
        return as_array(self.values)

    def take(self, indices: Integers) -> NDArray[Any]:
        if isinstance(self.values, range):
            return take_from(self.values, indices)
        return self._array[indices]

    def identity(self) -> Any:
        return bool(self.is_ordered), _as_range(self.values)


@lru_cache(maxsize=256)
def even_scale(size: int, is_hint: bool = False) -> Scale:
    """The scale on which all neighbouring values are equally far apart."""
    bins = size if size <= MOST_SINGLE_BINS else SHARED_BINS
    edges = np.arange(bins + 1, dtype=np.int64) * size // bins
    return Scale(edges, edges / size, is_hint)


def fits_int64(*wholes: int) -> bool:
    """With room for the difference of two."""
    return max(map(abs, wholes)) < 2**62


def as_int64(values: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The numbers as integers, and which of them are whole and fit."""
    fits = abs(values.astype(np.float64)) < 2.0**62
    wholes = np.where(fits, values, 0).astype(np.int64)
    return wholes, fits & (wholes == values)


def take_from(values: range, indices: Integers) -> NDArray[Any]:
    fits = fits_int64(values.start, values.stop, values.step)
    taken: NDArray[Any] = indices.astype(np.int64 if fits else object) * values.step + values.start
    return taken


def as_array(values: Sequence[Any]) -> NDArray[Any]:
    """A flat array of the values, of a numeric type only if that changes none of them."""
    kinds = set(map(type, values))
    if kinds <= {bool, np.bool_}:
        return np.array(values, bool)
    if bool not in kinds and np.timedelta64 not in kinds:
        if all(issubclass(kind, np.integer) or kind is int for kind in kinds):
            if all(abs(int(value)) < 2**63 for value in values):
                return np.array(values, np.int64)
        elif all(
            issubclass(kind, (float, np.floating, np.integer)) or kind is int for kind in kinds
        ):
            wholes = (value for value in values if isinstance(value, numbers.Integral))
            if all(abs(int(value)) <= 2**53 for value in wholes):
                return np.array(values, np.float64)
    return np.fromiter(values, object, len(values))


def hints_at_order(values: Sequence[Any]) -> bool:
    if len(values) < 3:
        return False
    if isinstance(values, range):
        return True
    return all(map(is_number, values)) and all(a < b for a, b in pairwise(values))


def _as_range(values: Sequence[Any]) -> Sequence[Any]:
    """A range for whole numbers in equal steps, however they were listed."""
    if isinstance(values, range):
        return values
    if not all(is_number(value) and isinstance(value, numbers.Integral) for value in values):
        return values
    step = int(values[1]) - int(values[0]) if len(values) > 1 else 1
    if step and all(int(b) - int(a) == step for a, b in pairwise(values)):
        return range(int(values[0]), int(values[-1]) + step, step)
    return values

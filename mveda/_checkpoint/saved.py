"""A strategy's saved state. Compiled code relies on it, so each field is checked as it is read."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mveda._arguments import MOST_EVALUATIONS, Floats, Integers, warn
from mveda._checkpoint.file import CheckpointError
from mveda._space.compound import Compound
from mveda._space.frequencies import checked_sums

# For each axis its length, or the lengths that it may have.
Shape = tuple[int | Container[int], ...]


def require_field(condition: Any, name: str) -> None:
    if not condition:
        raise CheckpointError(f"it is damaged: its field {name!r} is missing or invalid")


class SavedState:
    def __init__(
        self,
        fields: Mapping[str, Any],
        sizes: Integers,
        bins: Integers | None = None,
        compounds: Mapping[int, Compound] | None = None,
    ) -> None:
        """A variable has `sizes` value indices, and `bins` entries in the model."""
        self._fields, self._sizes = fields, sizes
        self._bins = sizes if bins is None else bins
        self._compounds = compounds or {}

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def part(self, name: str) -> SavedState:
        return SavedState(self.plain(name, dict), self._sizes, self._bins, self._compounds)

    def parts(self, name: str) -> list[SavedState]:
        return [self.part(name).part(key) for key in self.plain(name, dict)]

    def is_read_by(self, version: int, read: Callable[[], None]) -> bool:
        """Call `read` if this state has that version. False: it has not, or `read` refuses it."""
        try:
            if self.integer("version") != version:
                return False
            read()
        except CheckpointError:
            warn("the checkpoint's search does not suit mveda, so it is rebuilt from the facts")
            return False
        return True

    def require(self, condition: Any, name: str) -> None:
        require_field(condition, name)

    def integer(self, name: str, least: int = 0, most: int = MOST_EVALUATIONS) -> int:
        value: Any = self._fields.get(name)
        self.require(type(value) is int and least <= value <= most, name)
        return int(value)

    def plain(self, name: str, kinds: type | tuple[type, ...]) -> Any:
        """A field that JSON holds as it is."""
        self.require(name in self._fields and isinstance(self._fields[name], kinds), name)
        return self._fields[name]

    def array(self, name: str, dtype: DTypeLike, shape: Shape) -> NDArray[Any]:
        """A new contiguous array, of exactly this type."""
        array = self._shaped(name, shape)
        self.require(array.dtype == dtype, name)
        return np.array(array, order="C")

    def points(self, name: str, shape: Shape) -> Integers:
        """Valid value indices, of shape (*shape, n) and any integer type."""
        points = self._shaped(name, (*shape, len(self._sizes)))
        self.require(points.dtype.kind in "iu", name)
        self.require(((points >= 0) & (points < self._sizes)).all(), name)
        for first, compound in self._compounds.items():
            rows = np.atleast_2d(points)[:, first : first + len(compound.domains)]
            # Zeros stand for an inactive variable, or for a point that is yet to be found.
            self.require(compound.holds(rows[rows.any(axis=1)].astype(np.int64)).all(), name)
        return points

    def failures(self, name: str) -> dict[int, tuple[str, str]]:
        """A status and a text by row, from a list of such triples."""
        return {row: (status, text) for row, status, text in self.records(name, [int, str, str])}

    def records(self, name: str, kinds: list[type]) -> list[list[Any]]:
        """A list of lists, each with entries of these types."""
        records: list[Any] = self.plain(name, list)
        for record in records:
            self.require(type(record) is list and list(map(type, record)) == kinds, name)
        return records

    def frequencies(self, name: str) -> Floats:
        """A distribution for each variable, end to end."""
        rows = self.array(name, np.float64, (int(self._bins.sum()),))
        try:
            checked_sums(rows, self._bins)
        except ValueError:
            self.require(False, name)
        return rows

    def _shaped(self, name: str, shape: Shape) -> NDArray[Any]:
        array: Any = self._fields.get(name)
        self.require(isinstance(array, np.ndarray) and array.ndim == len(shape), name)
        for length, allowed in zip(array.shape, shape, strict=True):
            self.require(length == allowed if isinstance(allowed, int) else length in allowed, name)
        return np.asarray(array)

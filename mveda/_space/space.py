"""The variables, their choices, and the conversion between choices and value indices."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Hashable, Mapping, MappingView, Sequence, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mveda._arguments import (
    MOST_CHOICES,
    MOST_FREQUENCIES,
    MOST_VARIABLES,
    Integers,
    integer,
    show,
)

SpaceLike: TypeAlias = "Space | Collection[Any] | Mapping[Any, Collection[Any]]"

SPELLINGS = (
    "write sizes, as in [4, 4, 7]; or each variable's choices, as in [['red', 'green'], range(11)];"
    " or names with choices, as in {'colour': ['red', 'green']}"
)
UNORDERED = "a set's order, and so a seed's result, does not hold between processes"


class Space:
    """The variables to optimise, and the choices of each.

    How the space is written decides what the objective receives:

    | `variables` | a point |
    |---|---|
    | sizes, `[4, 4, 7]` | an integer array of value indices |
    | choices, `[list("ACGT")] * 8` | a list of the very objects given |
    | names with choices, `{"stages": range(1, 9)}` | a dict of the very objects given |
    """

    def __init__(self, variables: SpaceLike) -> None:
        self._names: tuple[Hashable, ...] | None = None
        self._choices: tuple[Sequence[Any], ...] | None = None
        if isinstance(variables, Space):
            self.__dict__.update(variables.__dict__)
            return
        if not _is_ordered(variables) or isinstance(variables, (str, bytes)):
            reason = f"{UNORDERED}; " if isinstance(variables, Set) else ""
            raise TypeError(f"space cannot be {show(variables)}: {reason}{SPELLINGS}")
        if not 1 <= _length(variables) <= MOST_VARIABLES:
            raise ValueError(
                f"space must have 1 to {MOST_VARIABLES:,} variables, not {_length(variables):,}"
            )
        if isinstance(variables, Mapping):
            self._names, entries = tuple(variables), list(variables.values())
        else:
            entries = list(variables)

        are_sizes = self._names is None and isinstance(entries[0], numbers.Number)
        measure = self._given_size if are_sizes else self._number_of_choices
        sizes = [measure(i, entry) for i, entry in enumerate(entries)]
        if sum(sizes) > MOST_FREQUENCIES:
            raise ValueError(
                f"the sizes in space sum to {sum(sizes):,}, above the limit of {MOST_FREQUENCIES:,}"
            )
        self._sizes = np.array(sizes, np.int64)
        if not are_sizes:
            distinct = {id(entry): entry for entry in entries}
            frozen = {key: _freeze(entry) for key, entry in distinct.items()}
            self._choices = tuple(frozen[id(entry)] for entry in entries)

    def _label(self, i: int) -> str:
        return f"variable {i if self._names is None else show(self._names[i])}"

    def _given_size(self, i: int, size: Any) -> int:
        if type(size) is int and 1 <= size <= MOST_CHOICES:
            return size
        if not isinstance(size, numbers.Number):
            raise TypeError(f"space mixes sizes with {show(size)}: {SPELLINGS}")
        return integer(f"the size of {self._label(i)} in space", size, 1, MOST_CHOICES)

    def _number_of_choices(self, i: int, choices: Any) -> int:
        problem = _ambiguity(choices)
        if problem:
            raise TypeError(f"in space, {self._label(i)} has {show(choices)}{problem}")
        if not 1 <= _length(choices) <= MOST_CHOICES:
            raise ValueError(
                f"in space, {self._label(i)} must have 1 to {MOST_CHOICES:,} choices,"
                f" not {_length(choices):,}"
            )
        return len(choices)

    @property
    def sizes(self) -> NDArray[np.int64]:
        """The number of choices of each variable."""
        return self._sizes.copy()

    @property
    def names(self) -> tuple[Hashable, ...] | None:
        """The variables' names, if the space was a mapping."""
        return self._names

    @property
    def choices(self) -> tuple[Sequence[Any], ...] | None:
        """The choices of each variable, unless the space was given as sizes."""
        return self._choices

    def __len__(self) -> int:
        return len(self._sizes)

    def __repr__(self) -> str:
        if self._choices is None:
            return f"Space({show(self._sizes.tolist())})"
        return f"Space({show(self._arrange(list(self._choices)))})"

    def decode(self, x: ArrayLike) -> Any:
        """Turn value indices into the point that an objective receives; rows into many points."""
        indices = checked_indices("x", x, self._sizes).astype(np.int64)
        if indices.ndim == 1 or self._choices is None:
            return self._decode(indices)
        return [self._decode(row) for row in indices]

    def _decode(self, x: Integers) -> Any:
        if self._choices is None:
            return x
        return self._arrange([row[j] for row, j in zip(self._choices, x.tolist(), strict=True)])

    def _arrange(self, items: list[Any]) -> Any:
        return items if self._names is None else dict(zip(self._names, items, strict=True))

    def encode(self, point: Any) -> NDArray[np.int64]:
        """Turn one point, as an objective receives it, into value indices."""
        if self._choices is None:
            indices = checked_indices("the point", point, self._sizes)
            if indices.ndim != 1:
                raise ValueError(f"expected one point, not an array of shape {indices.shape}")
            return indices.astype(np.int64)
        if self._names is not None:
            point = self._in_order(point, self._names)
        elif isinstance(point, Mapping) or not _is_ordered(point) or len(point) != len(self):
            raise ValueError(f"a point needs {len(self)} choices in order, not {show(point)}")
        return np.array([self._find(i, choice) for i, choice in enumerate(point)], np.int64)

    def _in_order(self, point: Any, names: tuple[Hashable, ...]) -> list[Any]:
        if not isinstance(point, Mapping):
            raise TypeError(f"a point must be a dict with keys {show(names)}, not {show(point)}")
        missing = [name for name in names if name not in point]
        if missing:
            raise ValueError(f"the point lacks the variables {show(missing)}")
        if len(point) > len(names):
            unknown = [name for name in point if name not in names]
            raise ValueError(f"the point has the unknown variables {show(unknown)}")
        return [point[name] for name in names]

    def _find(self, i: int, wanted: Any) -> int:
        choices = (self._choices or ())[i]
        if isinstance(choices, range) and isinstance(wanted, int) and wanted in choices:
            return choices.index(wanted)
        # 1, 1.0 and True are equal, yet may be three choices: try the strictest match first.
        for matches in _identical, _equal_in_type, _equal:
            for j, choice in enumerate(choices):
                if matches(choice, wanted):
                    return j
        raise ValueError(f"{show(wanted)} is not a choice of {self._label(i)}: {show(choices)}")


def checked_indices(name: str, x: ArrayLike, sizes: Integers) -> Integers:
    """One point or a point per row, as an array of valid value indices."""
    expected = f"{name} must have {len(sizes)} value indices per point"
    try:
        indices = np.asarray(x)
    except ValueError:
        raise ValueError(f"{expected}, but its rows differ in length") from None
    if indices.ndim not in (1, 2) or indices.shape[-1] != len(sizes):
        raise ValueError(f"{expected}, but has shape {indices.shape}")
    if indices.dtype.kind == "b" or indices.size == 0:
        indices = indices.astype(np.uint8)
    if indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integer value indices, not {indices.dtype}")
    rows = indices.reshape(-1, len(sizes))
    if rows.size and (rows.min() < 0 or (rows.max(axis=0) >= sizes).any()):
        row, i = np.argwhere((rows < 0) | (rows >= sizes))[0]
        where = f" in row {row}" if indices.ndim == 2 else ""
        raise ValueError(
            f"{name} has {rows[row, i]}{where} for variable {i},"
            f" whose indices range from 0 to {sizes[i] - 1}"
        )
    return indices


def _is_ordered(thing: Any) -> bool:
    if isinstance(thing, Set) and not isinstance(thing, MappingView):
        return False
    return (
        hasattr(thing, "__len__") and hasattr(thing, "__iter__") and getattr(thing, "ndim", 1) != 0
    )


def _length(collection: Any) -> int:
    if isinstance(collection, range):  # len() overflows for a huge one
        return max(0, -((collection.start - collection.stop) // collection.step))
    return len(collection)


def _ambiguity(choices: Any) -> str:
    """Why these cannot be a variable's choices, with what to write instead."""
    if isinstance(choices, (str, bytes)):
        return (
            f", which could be one choice or several: write [{show(choices)}] or"
            f" list({show(choices)}). For a whole space, {SPELLINGS}"
        )
    if isinstance(choices, tuple) and len(choices) == 2 and all(map(_is_number, choices)):
        low, high = choices
        is_whole = all(isinstance(bound, numbers.Integral) for bound in choices)
        grid = f"range({low}, {high} + 1)" if is_whole else f"np.linspace({low}, {high}, 9)"
        return (
            f", which could be bounds or two choices: write {grid} or [{low}, {high}]."
            f" For a whole space, {SPELLINGS}"
        )
    if isinstance(choices, Set) and not _is_ordered(choices):
        return f": {UNORDERED}; write a list, such as sorted(...)"
    if isinstance(choices, Mapping) or not _is_ordered(choices):
        return f", not a sequence of choices: {SPELLINGS}"
    return ""


def _is_number(thing: Any) -> bool:
    return isinstance(thing, numbers.Real) and not isinstance(thing, bool)


def _freeze(choices: Collection[Any]) -> Sequence[Any]:
    return choices if isinstance(choices, range) else tuple(choices)


def _identical(a: Any, b: Any) -> bool:
    return a is b


def _equal_in_type(a: Any, b: Any) -> bool:
    return type(a) is type(b) and _equal(a, b)


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    try:
        return bool(a == b or (a != a and b != b))
    except (TypeError, ValueError):  # as when a list holds arrays
        return False

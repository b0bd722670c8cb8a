"""The public `Space`, and the conversion of single points between labels and value indices."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mveda._arguments import Integers, show, warn
from mveda._space.fields import fields_of
from mveda._space.structure import Structure
from mveda._space.variables import Variable, is_sequence

SpaceLike: TypeAlias = "Space | Collection[Any] | Mapping[Any, Collection[Any] | Variable]"

PICKLE_VERSION = 2  # the first release pickled its attributes, without a version
MOST_DOUBTS = 3  # in one warning


class Space:
    """The variables to optimise, and the choices of each.

    How the space is written decides what the objective receives:

    | `variables` | a point |
    |---|---|
    | sizes, `[4, 4, 7]` | an integer array of value indices |
    | choices, `[list("ACGT")] * 8` | a list of the very objects given |
    | names with choices, `{"stages": range(1, 9)}` | a dict of the very objects given |

    `Ordered`, `Integer`, `Real` and every other kind of variable go wherever choices go. A
    `Permutation`, `Subset` or `Mixture` takes a value index for each of its items or parts, and
    `len`, `sizes` and `choices` count each of those.

    Args:
        variables: As in the table, or a `Space`, whose forbidden points stay forbidden.
        forbid: A cheap function of a point, as the objective receives it, that is true for the
            points that must never be proposed. They cost no budget.
    """

    def __init__(self, variables: SpaceLike, *, forbid: Callable[[Any], Any] | None = None) -> None:
        if forbid is not None and not callable(forbid):
            raise TypeError(f"forbid must be a function of a point, not {show(forbid)}")
        if isinstance(variables, Space):
            self._structure: Structure = copy.copy(variables._structure)
        else:
            self._structure = Structure(variables)
            if doubts := self._structure.doubts:
                more = len(doubts) - MOST_DOUBTS
                warn("; ".join(doubts[:MOST_DOUBTS] + [f"and {more:,} more"] * (more > 0)))
        if forbid is not None:
            self._structure.rules += (forbid,)

    @property
    def sizes(self) -> NDArray[np.int64]:
        """The number of values of each variable."""
        return self._structure.sizes.copy()

    @property
    def names(self) -> tuple[Hashable, ...] | None:
        """The variables' names, if the space was a mapping."""
        return self._structure.names

    @property
    def choices(self) -> tuple[Sequence[Any], ...] | None:
        """The values of each variable, unless the space was given as sizes.

        Those of an `Integer` or a `Real` are computed when they are indexed, and may be a billion.
        """
        return self._structure.values

    def __len__(self) -> int:
        return len(self._structure.sizes)

    def __repr__(self) -> str:
        own = self._structure
        variables = own.sizes.tolist() if own.declared is None else own.arrange(own.declared)
        rules = " or ".join(getattr(rule, "__name__", type(rule).__name__) for rule in own.rules)
        return f"Space({show(variables)}{f', forbid={rules}' if rules else ''})"

    def decode(self, x: ArrayLike) -> Any:
        """Turn value indices into the point that an objective receives; rows into many points."""
        own = self._structure
        indices = checked_points("x", x, self).astype(np.int64)
        if indices.ndim == 1 or own.values is None:
            return own.decode(indices)
        return [own.decode(row) for row in indices]

    def encode(self, point: Any) -> NDArray[np.int64]:
        """Turn one point, as an objective receives it, into value indices.

        A number may differ from a choice by rounding. An inactive variable gets the index 0,
        whether the point leaves it out or gives it a value.
        """
        own = self._structure
        if own.values is None:
            x = checked_indices("the point", point, own.sizes)
            if x.ndim != 1:
                raise ValueError(f"expected one point, not an array of shape {x.shape}")
            return x.astype(np.int64)
        labels = _in_order(own, point)
        indices, reasons = [-1] * len(own.sizes), {}
        domains, compounds = own.domains, own.compounds
        for i, label in zip(own.firsts, labels, strict=True):
            if i in compounds:
                try:
                    indices[i : i + len(compounds[i].domains)] = compounds[i].encode(label)
                except ValueError as reason:
                    reasons[i] = reason
            elif label is not _ABSENT and (index := domains[i].find(label)) is not None:
                indices[i] = index
        for i, is_inactive in own.inactivity(indices).items():
            indices[i] *= not is_inactive
        if -1 not in indices:
            return np.array(indices, np.int64)
        wrong = {k: i for k, i in enumerate(own.firsts) if indices[i] < 0}
        missing = [own.names[k] for k in wrong if own.names and labels[k] is _ABSENT]
        if missing:
            raise ValueError(f"the point lacks the variables {show(missing)}")
        k, i = min(wrong.items())
        what, why = ("value", reasons[i]) if i in reasons else ("choice", domains[i])
        raise ValueError(f"{show(labels[k])} is not a {what} of {own.label(i)}: {why}")

    def table(self, points: Iterable[Any]) -> dict[str, Any]:
        """Turn a list of points into columns, as in `Result.evaluations`, for pandas or Polars."""
        from mveda._space.columns import column_names, columns_of  # which imports this module

        rows = np.array([self.encode(point) for point in points], np.int64).reshape(-1, len(self))
        return dict(zip(column_names(self, ())[0], columns_of(self, rows).values(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        own = self._structure
        return {
            "version": PICKLE_VERSION,
            "names": own.names,
            "variables": own.sizes if own.declared is None else own.declared,
            "forbid": own.rules,
            "attributes": {name: x for name, x in vars(self).items() if name != "_structure"},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_sizes" in state:
            state = _from_first_release(dict(state))
        if state["version"] > PICKLE_VERSION:
            raise ValueError("this Space was pickled by a newer release: upgrade mveda")
        variables = state["variables"]
        if isinstance(variables, np.ndarray):
            variables = variables.tolist()
        else:  # two numbers in a tuple would be refused as bounds
            tuples = {id(entry): entry for entry in variables if isinstance(entry, tuple)}
            lists = {key: list(entry) for key, entry in tuples.items()}
            variables = [lists.get(id(entry), entry) for entry in variables]
        if state["names"] is not None:
            variables = dict(zip(state["names"], variables, strict=True))
        self._structure = Structure(variables)
        self._structure.rules = state["forbid"]
        vars(self).update(state["attributes"])


def structure_of(space: Space) -> Structure:
    """What the package, but no user, may know of a space."""
    return space._structure


def zero_inactive(space: Space, points: Integers) -> Integers:
    """Rows of valid indices, with 0 for each inactive variable. The given array is not changed."""
    own = space._structure
    if not own.conditions:
        return points
    points = points.copy()
    rows = points.reshape(-1, len(space))
    for i, is_inactive in own.inactivity(rows.T).items():
        rows[is_inactive, i] = 0
    return points


def checked_points(name: str, x: ArrayLike, space: Space) -> Integers:
    """Valid value indices, which also keep the rule of each compound that is active."""
    own = space._structure
    indices = checked_indices(name, x, own.sizes)
    rows = np.atleast_2d(indices)
    inactivity = own.inactivity(rows.T) if own.compounds else {}
    for first, compound in own.compounds.items():
        columns = rows[:, first : first + len(compound.domains)].astype(np.int64)
        for row in np.flatnonzero(~(compound.holds(columns) | inactivity.get(first, False))):
            where = f" in row {row}" if indices.ndim == 2 else ""
            raise ValueError(
                f"{name} has {show(columns[row].tolist())}{where} for {own.label(first)}, which"
                f" are not the indices of a {compound.kind}. space.encode gives those of a point"
            )
    return indices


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


_ABSENT = object()


def _in_order(structure: Structure, point: Any) -> list[Any]:
    """A point's labels by position."""
    names, n = structure.names, len(structure.firsts)
    if names is None:
        if isinstance(point, Mapping) or not is_sequence(point) or len(point) != n:
            raise ValueError(f"a point needs {n} choices in order, not {show(point)}")
        return list(point)
    if not isinstance(point, Mapping):
        raise TypeError(f"a point must be a dict with keys {show(names)}, not {show(point)}")
    point = _by_variable(structure, point) if structure.compounds else point
    unknown = [name for name in point if name not in structure.positions]
    if unknown:
        missing = [name for name in names if name not in point]
        lack = f", and lacks the variables {show(missing)}" if missing else ""
        raise ValueError(f"the point has the unknown variables {show(unknown)}{lack}")
    return [point.get(name, _ABSENT) for name in names]


def _from_first_release(state: dict[str, Any]) -> dict[str, Any]:
    names, sizes, choices = (state.pop(key) for key in ("_names", "_sizes", "_choices"))
    variables = sizes if choices is None else choices
    return {"version": 1, "names": names, "variables": variables, "forbid": (), "attributes": state}


def _by_variable(structure: Structure, given: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """A mixture's part may be named as in a table."""
    entries = dict(given)
    for key, _, i, _, compound, part in fields_of(structure) if structure.compounds else ():
        if compound and part is not None and key in entries:
            shares = entries.setdefault(structure.name(i), {})
            if not isinstance(shares, Mapping) or compound.parts[part] in shares:
                raise ValueError(f"{show(key)} is given alone, and within {structure.label(i)}")
            entries[structure.name(i)] = {**shares, compound.parts[part]: entries.pop(key)}
    return entries


def fixed_indices(space: Space, fixed: Any) -> dict[int, int]:
    """The value index of each column that the user has fixed."""
    own = structure_of(space)
    indices: dict[int, int] = {}
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict of variables and their values, not {show(fixed)}")
    for name, choice in _by_variable(own, fixed).items():
        if name not in own.positions:
            known = show(list(own.positions))
            raise ValueError(f"fixed names {show(name)}, which is none of the variables {known}")
        i = own.positions[name]
        start = f"in fixed, {show(choice)} is not a"
        if i in own.compounds:
            try:
                indices |= {i + k: j for k, j in own.compounds[i].fix(choice).items()}
            except ValueError as reason:
                raise ValueError(f"{start} value of {own.label(i)}: {reason}") from None
        elif (index := own.domain(i).find(choice)) is not None:
            indices[i] = index
        else:
            raise ValueError(f"{start} choice of {own.label(i)}: {own.domain(i)}")
    needed = set(indices)
    for child, parent, activating in reversed(own.conditions):
        if child in needed:
            needed.add(parent)
            if parent in indices and indices[parent] not in activating:
                raise ValueError(
                    f"fixed needs {own.label(child)}, which does not exist at that value of"
                    f" {own.label(parent)}"
                )
    return indices

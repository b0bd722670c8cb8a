"""Points spread evenly over what a space allows, with each variable on its own scale."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers
from mveda._insight.kinds import kind_of
from mveda._space.structure import Structure

MOST_CALLS = 40_000  # of forbid, to find points
FEWEST_FOUND = 200
TRIES = 8  # to find another allowed value of one variable


def has_choice(structure: Structure) -> NDArray[np.bool_]:
    """True at the first index of each variable that has several values."""
    flags: NDArray[np.bool_] = structure.sizes > 1
    for i in structure.compounds:
        rows = drawn(structure, i, FEWEST_FOUND, np.random.default_rng(0))
        flags[structure.columns(i)], flags[i] = False, (rows != rows[0]).any()
    return flags


def differ(one: Integers, other: Integers) -> NDArray[np.bool_]:
    """For each point, whether a variable's index differs, or its row of them."""
    differs: NDArray[np.bool_] = one != other
    return differs if differs.ndim == 1 else np.asarray(differs.any(axis=1))


def indices_at(structure: Structure, i: int, places: Floats) -> Integers:
    """A variable's value indices at places from 0 to 1 on its scale."""
    size, scale = structure.sizes[i], structure.domains[i].scale if structure.domains else None
    indices = places * size if scale is None else np.interp(places, scale.places, scale.edges)
    return np.asarray(indices, np.int64).clip(max=size - 1)


def are_allowed(structure: Structure, points: Integers) -> NDArray[np.bool_]:
    if not structure.rules:
        return np.ones(len(points), bool)
    return np.array([not structure.forbids(point) for point in points], bool)


def evenly(
    structure: Structure,
    variables: Sequence[int],
    known: Integers,
    count: int,
    rng: np.random.Generator,
) -> Integers | None:
    """Up to `count` allowed points that differ in these variables, and else are as known ones.

    None if the space is so narrow that few are found.
    """
    found, known = known[:0], _completed(structure, known, rng)
    for _ in range(-(-MOST_CALLS // count)):
        points = known[rng.integers(len(known), size=count)].astype(np.int32)
        for i in variables:
            points[:, structure.columns(i)] = drawn(structure, i, count, rng)
        found = np.concatenate([found, points[are_allowed(structure, points)]])
        if len(found) >= count:
            return found[:count]
    return found if len(found) >= FEWEST_FOUND else None


def nearby(
    structure: Structure,
    variables: Sequence[int],
    known: Integers,
    count: int,
    rng: np.random.Generator,
) -> Integers:
    """Allowed points, by random steps from known ones. A fixed sum needs steps in two variables."""
    is_allowed, known = are_allowed(structure, known), _completed(structure, known, rng)
    starts = known[is_allowed] if is_allowed.any() else known
    points, rows = starts[rng.integers(len(starts), size=count)].astype(np.int32), np.arange(count)
    values = points.copy()
    for i in variables:
        values[:, structure.columns(i)] = drawn(structure, i, count, rng)
    for step in range(MOST_CALLS // count):
        tried = points.copy()
        for _ in range(1 + step % 2):
            picks = np.take(variables, rng.integers(len(variables), size=count))
            donors = rng.permutation(rows)
            tried[rows, picks] = values[donors, picks]
            for i in structure.compounds:
                columns, has = structure.columns(i), picks == i
                tried[has, columns] = values[donors[has], columns]
        is_allowed = are_allowed(structure, tried)
        points[is_allowed] = tried[is_allowed]
    return points


def redrawn(structure: Structure, i: int, points: Integers, rng: np.random.Generator) -> Integers:
    """For each point, a new draw of one variable that keeps it allowed."""
    if not structure.rules:
        return drawn(structure, i, len(points), rng)
    columns = structure.columns(i)
    indices, left = points[:, columns].copy(), np.arange(len(points))
    for _ in range(TRIES):
        tried = points[left]
        tried[:, columns] = drawn(structure, i, len(left), rng)
        is_done = ~differ(tried[:, columns], indices[left])
        is_done[~is_done] = are_allowed(structure, tried[~is_done])
        indices[left[is_done]], left = tried[is_done, columns], left[~is_done]
    return indices


def drawn(structure: Structure, i: int, count: int, rng: np.random.Generator) -> Integers:
    """One from each of `count` equal parts of the scale, as in a Latin hypercube."""
    if i in structure.compounds and (kind := kind_of(structure, i)):
        return kind.drawn(count, rng)
    return indices_at(structure, i, (rng.permutation(count) + rng.random(count)) / max(count, 1))


def _completed(structure: Structure, points: Integers, rng: np.random.Generator) -> Integers:
    """With a value for each inactive compound, whose zeros are none, as it may become active."""
    for i, compound in structure.compounds.items():
        rows = points[:, structure.columns(i)]
        if not (is_value := compound.holds(rows.astype(np.int64))).all():
            points = points.copy()
            values = rows[is_value] if is_value.any() else drawn(structure, i, 1, rng)
            points[~is_value, structure.columns(i)] = values[0]
    return points

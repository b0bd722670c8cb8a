"""Points as coordinates. Each variable has columns of mean 0, whose variances sum to about 1.

So a variable that is inactive, and has zeros, looks like the average of its values.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._insight.codes import FEW_VALUES, Curves, Indicators
from mveda._insight.kinds import kind_of
from mveda._insight.kinds.kind import Coordinates
from mveda._insight.sample import Sample
from mveda._insight.spread import has_choice
from mveda._space.structure import Structure

MOST_VARIABLES, MOST_COLUMNS = 1024, 8192  # of one model


class Features:
    """The coordinates of a space's points, for one sample of it.

    Attributes:
        variables: Those that have columns: all with a choice, unless there are too many. Here and
            in the other estimates, a variable goes by its first index in a point.
        owners: For each column, the number of its block. A plain variable has one block.
        tried: For each block, how many values of its variable the sample has.
        orders: For each column, how finely it divides its variable's scale; 1 if there is none.
    """

    def __init__(self, structure: Structure, sample: Sample) -> None:
        self._structure = structure
        self._codes: dict[int, Curves | Indicators | Coordinates] = {}
        candidates = _by_promise(sample, np.flatnonzero(has_choice(structure)))
        # One index says little of what a compound promises, so those come first.
        is_plain = ~np.isin(candidates, list(structure.compounds))
        candidates = candidates[np.argsort(is_plain, kind="stable")][:MOST_VARIABLES]
        room, most = MOST_COLUMNS, max(MOST_COLUMNS // max(len(candidates), 1), FEW_VALUES)
        for i in candidates.tolist():
            code = _code(structure, i, sample.points[:, structure.columns(i)], most)
            if (room := room - len(code.orders)) < 0:
                break
            self._codes[i] = code
        self.variables = sorted(self._codes)
        widths = [len(self._codes[i].orders) for i in self.variables]
        owners, self.tried = [], list[int]()
        for i, width in zip(self.variables, widths, strict=True):
            own = self._codes[i]
            blocks = own.blocks if isinstance(own, Coordinates) else np.zeros(width, np.int64)
            owners.append(blocks + len(self.tried))
            values = np.unique(sample.points[:, structure.columns(i)], axis=0)
            self.tried += [len(values)] * (blocks[-1] + 1)
        self.owners = np.concatenate(owners)
        self.orders = np.concatenate([self._codes[i].orders for i in self.variables])
        spans = pairwise(np.cumsum([0, *widths]))
        self._columns = {i: np.arange(*span) for i, span in zip(self.variables, spans, strict=True)}

    def of(self, points: Integers, variables: Iterable[int] | None = None) -> Floats:
        """A row for each point, with the columns of these variables; by default of all."""
        inactive, blocks = self._structure.inactivity(points.T), []
        for i in self.variables if variables is None else variables:
            blocks.append(self._codes[i](points[:, self._structure.columns(i)].astype(np.int64)))
            if i in inactive:
                blocks[-1][inactive[i]] = 0
        return np.hstack(blocks)

    def moved_by(self, variable: int) -> tuple[list[int], Integers]:
        """The variables whose columns change with this one, and those columns."""
        moved = {variable}
        for child, parent, _ in self._structure.conditions:
            if parent in moved:
                moved.add(child)
        variables = sorted(moved & self._codes.keys())
        return variables, np.concatenate([self._columns[i] for i in variables])


def _code(
    structure: Structure, i: int, tried: Integers, most: int
) -> Curves | Indicators | Coordinates:
    if (kind := kind_of(structure, i)) is not None:
        return Coordinates(kind, tried, most)
    size = structure.sizes[i]
    scale = structure.domains[i].scale if structure.domains and size > 2 else None
    return Indicators(size, tried, most) if scale is None else Curves(scale, size)


def _by_promise(sample: Sample, variables: Integers) -> Integers:
    """Sort by how the results' ranks go with a variable's index, or with its being as at an end."""
    means = sample.means(sample.values)
    ranks = np.argsort(np.argsort(means)) - (len(means) - 1) / 2
    points, promise = sample.points[:, variables], np.zeros(len(variables))
    for column in points, points == points[means.argmin()], points == points[means.argmax()]:
        centred = column.astype(np.float32)
        centred -= centred.mean(axis=0)
        spread = np.sqrt(np.einsum("ij,ij->j", centred, centred))
        promise = np.maximum(promise, abs(ranks.astype(np.float32) @ centred) / (spread + 1e-9))
    return variables[np.argsort(-promise, kind="stable")]

"""Watching a model over a run, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda import Optimizer, Result, Space
from mveda._arguments import Floats, integer, show
from mveda._space.frequencies import column_counts, column_of
from mveda._space.space import structure_of

BORDER_TOLERANCE = 1e-9  # the restriction may miss the upper border by a rounding error
ITERATION, CRITICAL, RELEVANT, FREQUENCIES = 0, 1, 2, slice(3, None)


class Trace:
    """A callback that records chosen frequencies, and the paper's two positions, over time.

    Pass it as `callback=` to the optimiser's `run`, or call it after each `tell`. It has a row for
    the model at the start and after each update. When `capacity` is reached it drops every other
    row, and goes on at half the rate. The first and the latest model are always kept.

    Args:
        optimizer: The optimiser to watch.
        frequencies: Pairs (variable, choice). A variable is given by its name if the space has
            names, else by its index. In a space of sizes, a choice is a value index. For a `Real`
            or a wide `Integer`, a number stands for the part of the range that it lies in.
        capacity: The most rows to keep.

    Attributes:
        labels: The pairs (variable, choice), one for each column of `frequencies`.
        borders: The lower and the upper border of each of them, as a (pairs, 2) array.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        frequencies: Iterable[tuple[Any, Any]] = (),
        *,
        capacity: int = 2000,
    ) -> None:
        if not isinstance(optimizer, Optimizer):
            raise TypeError(f"optimizer must be one of mveda's, not {show(optimizer)}")
        self._optimizer, self._capacity = optimizer, integer("capacity", capacity, 3)
        self.labels = list(frequencies)
        located = [_locate(optimizer.space, pair) for pair in self.labels]
        self._variables, self._values = np.array(located, np.int64).reshape(-1, 2).T
        self.borders: Floats = np.array(_borders(optimizer, located), np.float64).reshape(-1, 2)
        self._rows = [self._row(optimizer.result)]
        self._stride, self._next = 1, 0

    def __call__(self, result: Result | None = None) -> None:
        """Record the model, if it has been updated."""
        result = self._optimizer.result if result is None else result
        latest = self._rows[-1]
        if result.nit == latest[ITERATION]:
            return
        if result.nit == latest[ITERATION] + 1:
            # μ points have at least `cutoff` leading zeros, and fewer have more.
            cutoff = getattr(self._optimizer, "cutoff", math.nan)
            latest[RELEVANT] = np.minimum(cutoff + 1, len(self._optimizer.space))
        if latest[ITERATION] < self._next:
            self._rows.pop()
        elif len(self._rows) == self._capacity:
            self._rows, self._stride = self._rows[::2], 2 * self._stride
        self._next = self._rows[-1][ITERATION] + self._stride
        self._rows.append(self._row(result))

    def _row(self, result: Result) -> Floats:
        model = result.frequencies
        is_below = model[:, 0] < 1 - self._optimizer.margin - BORDER_TOLERANCE
        critical = np.append(is_below, True).argmax() + 1
        return np.append([result.nit, critical, math.nan], model[self._variables, self._values])

    def _column(self, column: int | slice) -> Floats:
        return np.array([row[column] for row in self._rows])

    @property
    def iterations(self) -> NDArray[np.int64]:
        """The iteration t of each row: the number of updates before it."""
        return self._column(ITERATION).astype(np.int64)

    @property
    def frequencies(self) -> Floats:
        """The frequencies from which iteration t samples, with a column for each pair."""
        return self._column(FREQUENCIES)

    @property
    def critical(self) -> NDArray[np.int64]:
        """The critical position in iteration t, counted from 1 as in the paper.

        It is the first position whose frequency of value 0 is below the upper border, or n + 1.
        """
        return self._column(CRITICAL).astype(np.int64)

    @property
    def selection_relevant(self) -> Floats:
        """The maximum selection-relevant position in iteration t, counted from 1.

        It is the largest i such that μ points of the population have at least i − 1 leading zeros.
        It is read from the selected values, so it has this meaning on `LeadingOnes` only. It is
        NaN for a method without a `cutoff`, and in the last row, whose iteration is yet to end.
        """
        return self._column(RELEVANT)


def _locate(space: Space, pair: Any) -> tuple[int, int]:
    """The row and the column of a pair in the matrix of frequencies."""
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise TypeError(f"frequencies must be pairs (variable, choice), not {show(pair)}")
    (variable, choice), structure = pair, structure_of(space)
    if space.names is None:
        variable = integer(f"the variable in {show(pair)}", variable, 0, len(structure.firsts) - 1)
    elif variable not in space.names:
        raise ValueError(f"{show(variable)} is not one of the variables {show(space.names)}")
    i = structure.positions[variable]
    if i in structure.compounds:
        kind = structure.compounds[i].kind
        raise ValueError(f"{structure.label(i)} is a {kind}, whose values have no frequencies")
    if space.choices is None:
        return i, integer(f"the value in {show(pair)}", choice, 0, int(space.sizes[i]) - 1)
    index = structure.domain(i).find(choice)
    if index is None:
        raise ValueError(
            f"{show(choice)} is not a value of {structure.label(i)}: {structure.domain(i)!r}"
        )
    return i, column_of(space, i, index)


def _borders(optimizer: Optimizer, located: list[tuple[int, int]]) -> list[tuple[float, float]]:
    """Borders hold for the model's bins. In a long range, several columns share a bin evenly."""
    layout, margin = optimizer._layout, optimizer.margin
    columns, borders = column_counts(optimizer.space), []
    for i, column in located:
        bins, width = layout.bins[i], 1
        if bins < columns[i]:
            edges = layout.scales[i].edges
            width = np.diff(edges)[np.searchsorted(edges, column, "right") - 1]
        borders.append((margin / (bins - 1) / width, (1 - margin) / width) if bins > 1 else (1, 1))
    return borders

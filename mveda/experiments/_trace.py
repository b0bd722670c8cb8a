"""Watching a model over a run, in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda import Optimizer, Result, Space, _core
from mveda._arguments import Floats, integer, show
from mveda._engine.recorder import Column, Recorder
from mveda._run.watcher import Watcher
from mveda._space.frequencies import column_counts, column_of
from mveda._space.layout import Layout
from mveda._space.space import structure_of

MOST_BETWEEN_ROWS = 2**48  # iterations
DERIVED = ("_recorder", "_layout", "_places")  # the attributes that a pickle leaves out


class Trace(Watcher):
    """A callback that records chosen frequencies, and the paper's two positions, over time.

    Pass it as `callback=` to the optimiser's `run`, which records in compiled code, or call it
    after each `tell`. It has a row for the model at the start and after each update. When
    `capacity` is reached it drops every other row, and goes on at half the rate. The first and the
    latest model are always kept.

    Args:
        optimizer: The optimiser to watch.
        frequencies: Pairs (variable, choice). A variable is given by its name if the space has
            names, else by its index. In a space of sizes, a choice is a value index. For a `Real`
            or a wide `Integer`, a number stands for the part of the range that it lies in.
        every: The iterations from one row to the next.
        capacity: The most rows to keep.

    Attributes:
        labels: The pairs (variable, choice), one for each column of `frequencies`.
        borders: The lower and the upper border of each of them, as a (pairs, 2) array.
    """

    _layout: Layout | None = None  # in which the recorder knows the places of the frequencies

    def __init__(
        self,
        optimizer: Optimizer,
        frequencies: Iterable[tuple[Any, Any]] = (),
        *,
        every: int = 1,
        capacity: int = 2000,
    ) -> None:
        if not isinstance(optimizer, Optimizer):
            raise TypeError(f"optimizer must be one of mveda's, not {show(optimizer)}")
        self._optimizer, self._capacity = optimizer, integer("capacity", capacity, 3)
        self.labels = list(frequencies)
        located = [_locate(optimizer.space, pair) for pair in self.labels]
        self._variables, self._values = np.array(located, np.int64).reshape(-1, 2).T
        # The recorder starts from these, and a pickle holds its state in them.
        self._rows: Any = []
        self._stride, self._next = integer("every", every, 1, MOST_BETWEEN_ROWS), 0
        self()
        bins, widths = optimizer._layout.bins[self._variables], self._places[:, 2]
        lower, upper = optimizer.margin / np.maximum(bins - 1, 1), 1 - optimizer.margin
        # Borders hold for the model's bins. In a long range, several columns share a bin evenly.
        self.borders: Floats = np.where(bins > 1, [lower / widths, upper / widths], 1).T

    @cached_property
    def _recorder(self) -> Recorder:
        recorder = Recorder(len(self.labels), self._capacity, self._stride, self._optimizer._sign)
        if len(self._rows):
            recorder.restore(np.array(self._rows), self._next)
        return recorder

    def _follow_layout(self) -> None:
        self._layout = layout = self._optimizer._layout
        located = np.transpose([self._variables, self._values])
        self._places, first_widths = _places(self._optimizer.space, layout, located)
        self._recorder.locate(self._places, first_widths)

    def __call__(self, result: Result | None = None) -> None:
        """Record the optimiser's model, if it has been updated."""
        with self._optimizer._guard:
            strategy = self._optimizer._strategy
            if self._layout is not self._optimizer._layout:  # as after it has read a checkpoint
                self._follow_layout()
            self._recorder.catch_up(strategy.model, strategy.nit, strategy.cutoff)

    def _recorder_for(self, strategy: _core.Strategy) -> Recorder | None:
        if strategy is not self._optimizer._strategy or type(self).__call__ is not Trace.__call__:
            return None
        self()
        return self._recorder

    def __getstate__(self) -> dict[str, Any]:
        recorder = self._recorder
        progress = {"_rows": recorder.rows(), "_stride": recorder.stride, "_next": recorder.next}
        return {k: v for k, v in vars(self).items() if k not in DERIVED} | progress

    def _column(self, column: int | slice) -> Floats:
        return self._recorder.rows()[:, column]

    @property
    def iterations(self) -> NDArray[np.int64]:
        """The iteration t of each row: the number of updates before it."""
        return self._column(Column.ITERATION).astype(np.int64)

    @property
    def frequencies(self) -> Floats:
        """The frequencies from which iteration t samples, with a column for each pair."""
        return self._column(slice(Column.FREQUENCIES, None))

    @property
    def critical(self) -> NDArray[np.int64]:
        """The critical position in iteration t, counted from 1 as in the paper.

        It is the first position whose frequency of value 0 is below the upper border, or n + 1.
        """
        return self._column(Column.CRITICAL).astype(np.int64)

    @property
    def selection_relevant(self) -> Floats:
        """The maximum selection-relevant position in iteration t, counted from 1.

        It is the largest i such that μ points of the population have at least i − 1 leading zeros.
        It is read from the selected values, so it has this meaning on `LeadingOnes` only. It is
        NaN for a method without a `cutoff`, and in the last row, whose iteration is yet to end.
        """
        return self._column(Column.RELEVANT)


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


def _places(space: Space, layout: Layout, located: Any) -> tuple[Any, Any]:
    """For each (row, column), a row of (variable, bin, the number of columns in that bin).

    And that number for the first bin of each variable.
    """
    places = np.ones((len(located), 3), np.int64)
    places[:, :2], first_widths = located, np.ones(len(layout.bins), np.int64)
    for i in np.flatnonzero(layout.bins < column_counts(space)).tolist():
        edges, is_own = layout.scales[i].edges, places[:, 0] == i
        bins = np.searchsorted(edges, places[is_own, 1], "right") - 1
        places[is_own, 1], places[is_own, 2] = bins, np.diff(edges)[bins]
        first_widths[i] = edges[1] - edges[0]
    return places, first_widths

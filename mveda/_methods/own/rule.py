"""A user's update as `Ranked` calls it, and the errors for a model that it cannot take."""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._arguments import Floats, Integers, show
from mveda._methods.own.native import Binding, NativeUpdate


class Rule:
    def __init__(self, owner: Any, sizes: Integers) -> None:
        self.owner, self._sizes = owner, sizes
        self._who = f"{type(owner).__name__}.update"

    @property
    def is_native(self) -> bool:
        is_replaced = "update" in vars(self.owner)
        return isinstance(type(self.owner).update, NativeUpdate) and not is_replaced

    def bind(self, arrays: tuple[Any, ...]) -> Binding | None:
        update: NativeUpdate = type(self.owner).update
        return update._bind(self.owner, arrays)

    def as_matrix(self, returned: Any) -> Floats:
        who, shape = self._who, (len(self._sizes), int(self._sizes.max()))
        if returned is None:
            raise TypeError(f"{who} returned None; it must return the new frequencies")
        try:
            matrix = np.asarray(returned)
        except ValueError:
            raise ValueError(
                f"{who} returned rows that differ in length; pad them to the shape {shape}"
            ) from None
        if matrix.dtype.kind not in "biuf":
            raise TypeError(f"{who} must return a matrix of real numbers, not {show(returned)}")
        if matrix.shape != shape:
            raise ValueError(
                f"{who} returned the shape {matrix.shape}, but the frequencies have {shape}"
            )
        return np.require(matrix, np.float64, ["C", "A"])

    def refusal(self, matrix: Floats, i: int) -> ValueError:
        """For a row whose sum is far from 1."""
        row = matrix[i, : self._sizes[i]]
        for j in np.flatnonzero(~np.isfinite(row)):
            what = "NaN" if np.isnan(row[j]) else row[j]
            return ValueError(
                f"{self._who} returned {what} in row {i}, column {j}; all must be finite"
            )
        return ValueError(
            f"{self._who} returned a row {i} whose sum is {sum(row.tolist()):g}, which is far from"
            " 1. If these are counts or weights, divide them by their sum"
        )

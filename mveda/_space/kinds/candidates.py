"""One row of a table. Its one column holds the row, and its group has the rows' features."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._space.domains import Choices


class CandidatesGroup(NamedTuple):
    """A checkpoint knows only the labels, so the features may be others after it is loaded."""

    first: int
    count: int  # type: ignore[assignment]
    features: NDArray[np.float32]  # a row for each candidate, with NaN where one is missing
    levels: NDArray[np.int64]  # 0 for numbers from 0 to 1, or how many codes stand for a text


class Rows(Choices):
    """The labels. What describes them is no part of their identity."""

    def __init__(
        self, labels: tuple[Any, ...], features: NDArray[np.float32], levels: NDArray[np.int64]
    ) -> None:
        super().__init__(labels, is_ordered=False)
        self.features, self.levels = features, levels

    def group(self, first: int) -> CandidatesGroup:
        return CandidatesGroup(first, 1, self.features, self.levels)

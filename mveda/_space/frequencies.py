"""Frequency matrices as users see them, padded with zeros, and as the core keeps them, unpadded."""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._arguments import Floats, Integers, real, require_room, show

# Rows that were computed in float32 miss 1 by about a tenth of this.
SUM_TOLERANCE = 1e-6


def margin_for(margin: Any, sizes: Integers) -> float:
    if margin is None:
        # The paper's 1/n has no valid borders at n = 1, and gives 0/0 at n = r = 2.
        return 1 / max(len(sizes), 3)
    choices = sizes[sizes > 1]
    most = 1.0 if len(choices) == 0 else (int(choices.min()) - 1) / int(choices.min())
    # 1 - 1/r may round one step above (r - 1)/r.
    return min(real("margin", margin, 0, most + 1e-15), most)


def in_use(sizes: Integers, width: int) -> Any:
    """Which entries of a padded matrix are frequencies."""
    return np.arange(width) < sizes[:, None]


def pad(rows: Floats, sizes: Integers) -> Floats:
    width = int(sizes.max())
    require_room("the padded frequencies", len(sizes), width)
    matrix = np.zeros((len(sizes), width))
    matrix[in_use(sizes, width)] = rows
    return matrix


def as_matrix(frequencies: Any) -> Floats:
    message = (
        f"frequencies must be a matrix of numbers, a row per variable, not {show(frequencies)}"
    )
    try:
        matrix = np.asarray(frequencies)
        if matrix.dtype.kind not in "biufO" or matrix.ndim != 2 or matrix.size == 0:
            raise ValueError
        return np.asarray(matrix, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(message) from None


def unpad(frequencies: Any, sizes: Integers) -> Floats:
    """The rows, end to end, of a padded matrix or of a list of rows that differ in length."""
    if _has_rows_of(frequencies, sizes):
        return distributions(as_matrix([np.concatenate(frequencies)])[0], sizes)
    matrix = as_matrix(frequencies)
    shape = len(sizes), int(sizes.max())
    if matrix.shape != shape:
        raise ValueError(f"frequencies must have shape {shape}, not {matrix.shape}")
    used = in_use(sizes, shape[1])
    stray = np.argwhere(~used & (matrix != 0))
    if len(stray):
        i, j = stray[0]
        raise ValueError(f"frequencies[{i}, {j}] must be 0: variable {i} has {sizes[i]} choices")
    return distributions(matrix[used], sizes)


def _has_rows_of(frequencies: Any, sizes: Integers) -> bool:
    if not isinstance(frequencies, (list, tuple)) or len(frequencies) != len(sizes):
        return False
    try:
        return all(np.shape(row) == (size,) for row, size in zip(frequencies, sizes, strict=True))
    except ValueError:
        return False


def distributions(rows: Floats, sizes: Integers) -> Floats:
    """Check that each row is a distribution, and rescale any that is off by more than rounding."""
    sums = checked_sums(rows, sizes)
    divisors: Floats = np.where(abs(sums - 1) > 1e-12, sums, 1)
    return rows / np.repeat(divisors, sizes)


def checked_sums(rows: Floats, sizes: Integers) -> Floats:
    starts = np.cumsum(sizes) - sizes
    wrong = np.flatnonzero(~((rows >= 0) & (rows <= 1 + SUM_TOLERANCE)))
    if len(wrong):
        i = np.searchsorted(starts, wrong[0], "right") - 1
        raise ValueError(f"frequencies must lie in [0, 1], but row {i} has {rows[wrong[0]]}")
    sums: Floats = np.add.reduceat(rows, starts)
    wrong = np.flatnonzero(abs(sums - 1) > SUM_TOLERANCE)
    if len(wrong):
        raise ValueError(f"frequencies must sum to 1, but row {wrong[0]} sums to {sums[wrong[0]]}")
    return sums

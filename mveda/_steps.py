"""The three steps of the core, for people who write their own EDA."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mveda import _core
from mveda._arguments import (
    MOST_POINTS,
    Direction,
    Floats,
    Seed,
    index_dtype,
    integer,
    random_key,
    require_room,
    show,
    sign_of,
    thread_count,
)
from mveda._evaluation.values import given_numbers
from mveda._space.frequencies import as_matrix, in_use, margin_for, unpad
from mveda._space.space import Space


def sample(
    frequencies: ArrayLike,
    size: int,
    *,
    rng: Seed = None,
    dtype: DTypeLike = np.int64,
    threads: int | None = None,
) -> NDArray[Any]:
    """Draw independent points from a frequency matrix.

    Args:
        frequencies: An (n, r) matrix whose rows sum to 1. Pad shorter rows with zeros.
        size: The number of points.
        rng: What `np.random.default_rng` accepts.
        dtype: An integer type that holds r - 1.
        threads: The most threads to use; by default the cores that this process may use.

    Returns:
        A (size, n) array of value indices.
    """
    matrix = as_matrix(frequencies)
    n, width = matrix.shape
    sizes = Space(width - np.argmax(matrix[:, ::-1] != 0, axis=1)).sizes
    model = _core.Model(sizes, 0)
    model.write(unpad(matrix[:, : sizes.max()], sizes))
    size = integer("size", size, 0, MOST_POINTS)
    require_room("the sample", size, n)
    points = np.empty((size, n), index_dtype(dtype, width))
    threads, key = thread_count(threads), random_key(rng)
    if size:
        _core.sample(model, key, points, threads)
    return points


def select(
    values: ArrayLike, k: int, *, direction: Direction = "minimize", rng: Seed = None
) -> NDArray[np.int64]:
    """Find the k best values, in linear time. Ties fall uniformly at random, and NaN ranks last.

    Returns:
        Their indices, in ascending order of index.
    """
    costs = given_numbers("values", values)
    integer("the number of values", len(costs), 0, MOST_POINTS)
    costs *= sign_of(direction)
    k, key = integer("k", k, 0, len(costs)), random_key(rng)
    return _core.select(costs, k, key) if k else np.empty(0, np.int64)


def restrict(
    frequencies: Floats, margin: float | None = None, *, sizes: ArrayLike | None = None
) -> Floats:
    """Bring each row within its borders, in place, by the paper's equation (1).

    A row of r values is clamped to a = margin / (r - 1) and b = 1 - margin, and then each share
    above a is rescaled so that the row sums to 1. A row with no such share becomes uniform.

    Args:
        frequencies: A writable (n, r) float64 array. Entries may lie outside [0, 1].
        margin: From 0 to (r - 1) / r for the smallest r above 1. By default 1/n, and 1/3 for n < 3.
        sizes: The number of values in each row. The rest of the row is padding, and is set to 0.

    Returns:
        The same array.
    """
    if not isinstance(frequencies, np.ndarray) or frequencies.dtype.type is not np.float64:
        kind = getattr(frequencies, "dtype", type(frequencies).__name__)
        raise TypeError(f"frequencies must be a float64 array to change in place, not {kind}")
    if not frequencies.flags.writeable:
        raise ValueError("frequencies is read-only, so it cannot be changed in place")
    matrix = np.require(as_matrix(frequencies), requirements=["C", "A"])
    n, width = matrix.shape
    lengths = np.full(n, width) if sizes is None else np.asarray(sizes)
    is_valid = lengths.shape == (n,) and lengths.dtype.kind in "iu"
    if not (is_valid and lengths.min() >= 1 and lengths.max() <= min(width, 2**31 - 1)):
        raise ValueError(f"sizes must be {n} integers from 1 to {width}, not {show(sizes)}")
    margin = margin_for(margin, lengths)
    used = in_use(lengths, width)
    undefined = np.isnan(matrix) & used
    if undefined.any():
        raise ValueError(f"frequencies has NaN in row {undefined.any(axis=1).argmax()}")
    _core.restrict(matrix, lengths.astype(np.int32), margin)
    matrix[~used] = 0
    frequencies[...] = matrix
    return frequencies

"""Frequency matrices as users see them, padded with zeros, and as the core keeps them, unpadded.

The core keeps a frequency for each bin of a layout. Users see a column for each listed choice,
which shares its bin's frequency evenly, and for each bin of a wide `Integer` or `Real`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mveda._arguments import Floats, Integers, real, require_room, show
from mveda._space.domains import Domain
from mveda._space.layout import layout_of
from mveda._space.space import Space, structure_of

# Rows that were computed in float32 miss 1 by about a tenth of this.
SUM_TOLERANCE = 1e-6


def column_counts(space: Space) -> Integers:
    """How many columns of the public matrix each variable fills."""
    counts = space.sizes
    for i, domain in enumerate(structure_of(space).domains):
        if not domain.is_listed:
            counts[i] = len(_edges(domain)) - 1
    return counts


def column_labels(space: Space) -> list[Sequence[Any]]:
    """What each variable's columns stand for: its choices, or a text such as "0.1 to 0.15"."""
    domains = structure_of(space).domains
    if not domains:
        return [range(size) for size in space.sizes.tolist()]
    labels = {own: own.values if own.is_listed else _bin_texts(own) for own in set(domains)}
    return [labels[domain] for domain in domains]


def column_of(space: Space, variable: int, index: int) -> int:
    """The column in which a variable's value index counts."""
    domain = structure_of(space).domain(variable)
    return index if domain.is_listed else int(np.searchsorted(_edges(domain), index, "right")) - 1


def matrix_of(space: Space, rows: Floats) -> Floats:
    """The public matrix of a model's rows, whose length shows whether they are in full."""
    counts = column_counts(space)
    if len(rows) == counts.sum():
        return pad(rows, counts)
    require_room("the padded frequencies", len(counts), int(counts.max()))
    matrix = np.zeros((len(counts), counts.max()))
    for i, row in enumerate(_split(space, rows)):
        if len(row) < counts[i]:
            widths = np.diff(_edges(structure_of(space).domains[i]))
            row = np.repeat(row / widths, widths)
        matrix[i, : len(row)] = row
    return matrix


def rows_of(space: Space, frequencies: Any) -> Floats:
    """Check a public matrix, and give its rows for the layout in full."""
    return unpad(frequencies, column_counts(space))


def favoured(space: Space, rows: Floats, top: int | None) -> dict[Any, list[tuple[Any, float]]]:
    """Each variable's columns as (value, frequency), the most frequent first.

    A bin of a wide `Integer` or `Real` is given by the value in its middle. A compound lists each
    of its slots in turn, with pairs (slot, value) for the values.
    """
    structure, listed = structure_of(space), []
    for i, row in enumerate(_split(space, rows)):
        domain = structure.domain(i)
        indices: Integers
        if len(row) == domain.size:
            indices = np.argsort(-row, kind="stable")[:top]
            shares = row[indices]
        elif domain.is_listed:
            indices, shares = _spread(row, _edges(domain), len(range(domain.size)[:top]))
        else:
            bins, edges = np.argsort(-row, kind="stable")[:top], _edges(domain)
            indices, shares = (edges[bins] + edges[bins + 1]) // 2, row[bins]
        values = [domain.values[j] for j in indices.tolist()]
        listed.append(list(zip(values, shares.tolist(), strict=True)))
    for i, compound in structure.compounds.items():
        slots = enumerate(compound.slots, i)
        listed[i] = [((slot, value), share) for k, slot in slots for value, share in listed[k]]
    return {name: listed[i] for name, i in structure.positions.items()}


def row_labels(space: Space) -> Sequence[Any]:
    """What each row of the public matrix stands for: a variable, or one slot of a compound."""
    structure = structure_of(space)
    if not structure.compounds:
        return space.names or range(len(space))
    labels: list[Any] = []
    for name, _, _, compound in structure.spans:
        labels += [f"{name}: {slot}" for slot in compound.slots] if compound else [name]
    return labels


def _split(space: Space, rows: Floats) -> list[Floats]:
    counts = column_counts(space)
    bins = counts if len(rows) == counts.sum() else layout_of(space).bins
    return np.split(rows, np.cumsum(bins)[:-1])


def _edges(domain: Domain) -> Integers:
    assert domain.scale is not None  # only ordered values share bins
    return domain.scale.edges


def _spread(row: Floats, edges: Integers, count: int) -> tuple[Integers, Floats]:
    """The `count` most frequent values of shared bins, without listing the others."""
    widths = np.diff(edges)
    bins = np.argsort(-row / widths, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(widths[bins]), count), prepend=0)
    indices = [np.arange(first, first + k) for first, k in zip(edges[bins], taken, strict=True)]
    return np.concatenate(indices), np.repeat((row / widths)[bins], taken)


def _bin_texts(domain: Domain) -> list[str]:
    """The ends of each bin, with the fewest digits from three that tell the bins apart."""
    edges = _edges(domain).tolist()
    firsts = [domain.values[j] for j in edges[:-1]]
    lasts = [domain.values[j - 1] for j in edges[1:]]
    digits = next(
        (k for k in range(3, 17) if len({f"{x:.{k}g}" for x in firsts}) == len(firsts)), 0
    )

    def text(number: float) -> str:
        if not digits or (isinstance(number, int) and abs(number) < 10**6):
            return str(number)
        return f"{float(f'{number:.{digits}g}'):.{max(digits, 6)}g}"

    pairs = zip(firsts, lasts, strict=True)
    return [text(a) if a == b else f"{text(a)} to {text(b)}" for a, b in pairs]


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

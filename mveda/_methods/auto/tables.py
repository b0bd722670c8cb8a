"""A space's layout as the flat arrays that `Lattice` reads. lattice.pxd explains each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers
from mveda._space.layout import Layout

HINTED, ORDERED = 1, 2  # as `Order` in lattice.pxd numbers them


class Tables(NamedTuple):
    sizes: NDArray[np.int32]
    cells: NDArray[np.int32]
    free: NDArray[np.int32]
    points: float
    moves: int  # that lead away from a point, counting each cell as one value
    has_wide: bool
    orders: NDArray[np.uint8]
    first_edges: NDArray[np.int64]
    edges: NDArray[np.int64]
    places: NDArray[np.float64]
    first_conditions: NDArray[np.int64]
    parents: NDArray[np.int64]
    first_enablers: NDArray[np.int64]
    enablers: NDArray[np.int64]
    sequence: NDArray[np.int32]
    roots: int
    forbid: Callable[[Any], object] | None


def flatten(layout: Layout) -> Tables:
    sizes, cells = np.array(layout.sizes, np.int32), np.array(layout.bins, np.int32)
    n = len(sizes)
    orders, first_edges = np.zeros(n, np.uint8), np.zeros(n, np.int64)
    edges, places, starts = [np.empty(0, np.int64)], [np.empty(0)], {}
    length = 0
    for i, scale in layout.scales.items():
        if id(scale) not in starts:  # variables may share one
            starts[id(scale)] = length
            edges.append(scale.edges)
            places.append(scale.places)
            length += len(scale.edges)
        orders[i], first_edges[i] = HINTED if scale.is_hint else ORDERED, starts[id(scale)]

    by_child = sorted(layout.conditions, key=lambda condition: condition[0])
    owners = np.array([child for child, _, _ in by_child], np.int64)
    children = list(dict.fromkeys(child for child, _, _ in reversed(layout.conditions)))[::-1]
    roots = np.delete(np.arange(n), owners)
    return Tables(
        sizes=sizes,
        cells=cells,
        free=np.flatnonzero(sizes > 1).astype(np.int32),
        points=_count_points(layout, roots),
        moves=int(cells.sum()) - n,
        has_wide=bool((sizes != cells).any()),
        orders=orders,
        first_edges=first_edges,
        edges=np.concatenate(edges, dtype=np.int64),
        places=np.concatenate(places),
        first_conditions=np.searchsorted(owners, np.arange(n + 1)).astype(np.int64),
        parents=np.array([parent for _, parent, _ in by_child], np.int64),
        first_enablers=np.cumsum([0, *(len(values) for _, _, values in by_child)], dtype=np.int64),
        enablers=np.concatenate([owners[:0], *(values for _, _, values in by_child)]),
        sequence=np.append(roots, children).astype(np.int32),
        roots=len(roots),
        forbid=layout.forbid,
    )


def _count_points(layout: Layout, roots: Integers) -> float:
    """A variable counts once for each value, times the counts of the children that it activates.

    Only a child's last condition is heeded, so the count may be too high.
    """
    counts = np.array(layout.sizes, np.float64)
    below: dict[int, dict[int, float]] = {}  # by a parent, and then by its value

    def count_of(i: int) -> float:
        return float(counts[i]) + sum(count - 1 for count in below.get(i, {}).values())

    last = {child: (parent, values) for child, parent, values in layout.conditions}
    for child, (parent, values) in reversed(last.items()):
        own, by_value = count_of(child), below.setdefault(parent, {})
        for value in values.tolist():
            by_value[value] = by_value.get(value, 1.0) * own
    for parent in below:
        counts[parent] = count_of(parent)
    with np.errstate(over="ignore"):
        return float(counts[roots].prod())

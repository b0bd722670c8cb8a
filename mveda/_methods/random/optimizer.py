"""Random search. Its draws are in search.pyx."""

from __future__ import annotations

from functools import partial
from typing import Unpack

import numpy as np

from mveda import _core
from mveda._arguments import MOST_IN_A_BATCH, Integers, integer, require_room
from mveda._methods.groups.table import groups_of
from mveda._methods.optimizer import Optimizer
from mveda._methods.random.search import Draws
from mveda._methods.storage import Keywords, listing_keywords
from mveda._space.layout import Layout
from mveda._space.space import Space, SpaceLike, structure_of, zero_inactive

USUAL_BATCH = 64  # the fewest points that the sampler draws at a time


class RandomSearch(Optimizer):
    """Draws every point independently, so that points may repeat, and learns nothing.

    A variable is uniform on its own scale, which is logarithmic where it was declared so. Every
    order, subset and recipe has the same chance.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
        batch_size: The points of an iteration; by default 64.
    """

    _method = "random"
    _takes_any_space = _takes_several_objectives = True

    @listing_keywords
    def __init__(
        self, space: SpaceLike, batch_size: int | None = None, **keywords: Unpack[Keywords]
    ) -> None:
        if batch_size is not None:
            batch_size = integer("batch_size", batch_size, 1, MOST_IN_A_BATCH)
        options = {"batch_size": batch_size}
        super().__init__(space, options, **keywords)

    def _new_strategy(self, layout: Layout, key: list[int]) -> Draws:
        batch_size = self._identity.options["batch_size"] or USUAL_BATCH
        require_room("the batch", batch_size, len(layout.sizes))
        model = _core.Model(layout.bins, self.margin)
        rows, starts = model.read(), np.cumsum(layout.bins) - layout.bins
        for i, scale in layout.scales.items():
            ends = scale.edges / layout.sizes[i] if scale.is_hint else scale.places
            rows[starts[i] :][: layout.bins[i]] = np.diff(ends)
        model.write(rows)
        wide = np.flatnonzero(layout.bins < layout.sizes).astype(np.int64)
        edges = np.zeros((len(wide), layout.bins[wide].max(initial=0) + 1), np.int64)
        for row, i in zip(edges, wide.tolist(), strict=True):
            row[: layout.bins[i] + 1] = layout.scales[i].edges
        is_plain = not layout.conditions and layout.forbid is None
        settle = None if is_plain else partial(_settled, self._space, layout)
        groups = [group for group in groups_of(layout) if group.is_tied]
        return Draws(model, key, batch_size, layout.sizes, wide, edges, groups, settle)


def _settled(space: Space, layout: Layout, points: Integers, fixed: dict[int, int]) -> Integers:
    if fixed:
        inactivity = structure_of(space).inactivity(points.T)
        is_inactive = [inactivity[i] for i in fixed if i in inactivity]
        points = points[~np.any([np.zeros(len(points), bool), *is_inactive], axis=0)]
    points = zero_inactive(space, points)
    if layout.forbid is None:
        return points
    return points[[not layout.forbid(point) for point in points]]

"""A candidate, by which one it is and by what describes it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mveda._arguments import Floats, Integers
from mveda._insight.codes import FEW_VALUES, Indicators
from mveda._insight.kinds.kind import Block, Kind, hashed
from mveda._space.layout import CandidatesGroup

MOST_ROWS = 4096  # of the table, that give each feature's mean and spread
FURTHEST = 4  # standard deviations, so that an outlier cannot lead the model astray
MOST_WEIGHED = 512  # features that each get a learnt weight
WIDEST = 2048  # columns


class Library(Kind[CandidatesGroup]):
    def drawn(self, count: int, rng: np.random.Generator) -> Integers:
        places = (rng.permutation(count) + rng.random(count)) / max(count, 1)
        size = self.domains[0].size
        return (places * size).astype(np.int64).clip(max=size - 1)[:, None]

    def blocks(self, rows: Integers, tried: Integers, most: int) -> list[Block]:
        """The label counts as much as all the features."""
        levels, features = self.group.levels, self.group.features[rows[:, 0]]
        labels = Indicators(self.domains[0].size, tried[:, 0], max(most // 4, FEW_VALUES))
        blocks = [Block(labels(rows[:, 0]), share=max(len(levels), 1))]
        means, deviations = self._moments
        scores = np.nan_to_num((features - means) / deviations).clip(-FURTHEST, FURTHEST)
        if 2 * len(levels) > min(most, 2 * MOST_WEIGHED):
            keys = np.broadcast_to(np.arange(len(levels)), scores.shape)
            columns = hashed(keys, scores, len(levels), min(most // 2, WIDEST))
            return [*blocks, Block(columns, share=len(levels))]
        for j, count in enumerate(levels.tolist()):
            if count:
                codes = np.nan_to_num(features[:, [j]]).astype(np.int64)
                is_known, width = ~np.isnan(features[:, [j]]), max(most // len(levels), 2)
                blocks.append(Block(hashed(codes, is_known * 1.0, count, min(width, FEW_VALUES))))
            else:
                curve = np.column_stack([scores[:, j], 0.3 * scores[:, j] ** 2])
                blocks.append(Block(curve, np.array([1.0, 2.0])))
        return blocks

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        features = self.group.features
        some = np.ma.masked_invalid(features[:: -(-len(features) // MOST_ROWS)].astype(np.float64))
        deviations = some.std(axis=0).filled(0)
        return some.mean(axis=0).filled(0), np.where(deviations > 0, deviations, 1)

"""A mixture, by a curve along each share."""

from __future__ import annotations

import numpy as np

from mveda._arguments import Integers
from mveda._insight.codes import Curves
from mveda._insight.kinds.kind import Block, Kind
from mveda._space.domains import even_scale
from mveda._space.layout import MixtureGroup

FEWEST_ROUNDS, MOST_ROUNDS = 30, 100  # in which pairs of parts share out their sum anew
LEANINGS = 0, 0, 0, 0, 1, 1, 4, 16  # towards the parts with the most room, in choosing some


class Blends(Kind[MixtureGroup]):
    @property
    def room(self) -> Integers:
        """Each part's greatest index."""
        return np.array([domain.size - 1 for domain in self.domains])

    def drawn(self, count: int, rng: np.random.Generator) -> Integers:
        return self._recipes(self.room, self.group.total, self.group.most, count, rng)

    def blocks(self, rows: Integers, tried: Integers, most: int) -> list[Block]:
        blocks, width = [], max(most // self.group.count, 2)
        for k in np.flatnonzero(self.room).tolist():
            size = self.domains[k].size
            curves = Curves(even_scale(size), size)
            blocks.append(Block(curves(rows[:, k])[:, :width], curves.orders[:width]))
        return blocks

    def possible(self, k: int) -> tuple[bool, range]:
        """Whether a recipe may have a part's index 0, and the other indices that one may have.

        There is a gap if few parts may be used, so that each of them must be large.
        """
        group, room = self.group, self.room
        own, room[k] = int(room[k]), 0
        fixed, spare = room[~group.optional].sum(), np.sort(room[group.optional])[::-1]
        most = group.most - int(group.optional[k])
        least = max(group.total - int(fixed + spare[:most].sum()), 1) if most >= 0 else own + 1
        return bool(fixed + spare[: group.most].sum() >= group.total), range(least, own + 1)

    def with_share(self, k: int, index: int, count: int, rng: np.random.Generator) -> Integers:
        """Even draws among the recipes in which a part has this possible index."""
        room, most = self.room, self.group.most - bool(index and self.group.optional[k])
        room[k] = 0
        rows = self._recipes(room, self.group.total - index, most, count, rng)
        rows[:, k] = index
        return rows

    def _recipes(
        self, room: Integers, total: int, most: int, count: int, rng: np.random.Generator
    ) -> Integers:
        used = self._used(room, total, most, count, rng)
        limits, rows = room[used], np.arange(count)[:, None]
        sums = np.cumsum(limits, axis=1)
        shares = np.diff(np.rint(sums / np.maximum(sums[:, -1:], 1) * total), prepend=0)
        shares, half = shares.astype(np.int64), used.shape[1] // 2
        # Gibbs sampling: each pair's sum is divided evenly within the bounds of both.
        for _ in range(min(FEWEST_ROUNDS + 4 * half, MOST_ROUNDS)):
            order = rng.permutation(used.shape[1])
            one, other = order[:half], order[half : 2 * half]
            both = shares[:, one] + shares[:, other]
            low, high = np.maximum(both - limits[:, other], 0), np.minimum(both, limits[:, one])
            shares[:, one] = low + rng.random(both.shape) * (high - low + 1)
            shares[:, other] = both - shares[:, one]
        recipes = np.zeros((count, len(room)), np.int64)
        recipes[rows, used] = shares
        return recipes

    def _used(
        self, room: Integers, total: int, most: int, count: int, rng: np.random.Generator
    ) -> Integers:
        """For each recipe, as many parts as it may have, which together can reach the total."""
        optional = self.group.optional
        always, spare = (np.flatnonzero(own & (room > 0)) for own in (~optional, optional))
        needed, most = total - room[always].sum(), min(most, len(spare))
        chosen = np.tile(spare[np.argsort(-room[spare], kind="stable")[:most]], (count, 1))
        is_open = np.ones(count, bool)
        for leaning in LEANINGS if most < len(spare) else ():
            keys = rng.random((count, len(spare))) - leaning * room[spare] / room[spare].max()
            tried = spare[np.argsort(keys)[:, :most]]
            fits = is_open & (room[tried].sum(axis=1) >= needed)
            chosen[fits], is_open[fits] = tried[fits], False
        return np.hstack([np.tile(always, (count, 1)), chosen])

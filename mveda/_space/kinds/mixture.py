"""Shares with a fixed total. Each part has a column, which counts its units above its low bound."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers, integer, show
from mveda._space.compound import Compound
from mveda._space.kinds.shares import MOST_ROUNDING, Units
from mveda._space.matching import is_finite, plain
from mveda._space.variables import LARGEST_BOUND, Variable, as_written, frozen

MOST_PARTS = 256
NARROW = 0.05  # the share of a part's own range beyond which a change is no rounding


class Mixture(Variable):
    """Shares that add up to a total. The objective gets a dict with a `float` for each part.

    Args:
        parts: The `(low, high)` of each part's share, by its name. There may be up to 256.
        total: The sum of the shares, such as 1, 100 or the volume of a well.
        step: Allows only its multiples as shares. Without it, they lie on a grid of about 10**9
            steps.
        most: The most parts whose share is not 0. A part whose `low` is above 0 always counts.
    """

    def __init__(
        self,
        parts: Mapping[Any, Sequence[float]],
        total: float = 1,
        step: float | None = None,
        most: int | None = None,
    ) -> None:
        is_mapping = isinstance(parts, Mapping)
        self.parts = {name: _pair(own) for name, own in parts.items()} if is_mapping else parts
        self.total, self.step, self.most = total, step, most

    def __repr__(self) -> str:
        named = {"total": self.total, "step": self.step, "most": self.most}
        given = "".join(f", {name}={show(x)}" for name, x in named.items() if x is not None)
        return f"Mixture({show(self.parts)}{given})"

    def _checked(self) -> Compound:
        start, parts = "is a Mixture, whose", self.parts
        if not isinstance(parts, Mapping):
            raise TypeError(f"{start} parts must be like {{'oil': (0, 0.5)}}, not {show(parts)}")
        if not 1 <= len(parts) <= MOST_PARTS:
            raise ValueError(f"{start} parts must be 1 to {MOST_PARTS:,}, not {len(parts):,}")
        for name, bounds in parts.items():
            if not (isinstance(bounds, tuple) and len(bounds) == 2 and all(map(is_finite, bounds))):
                raise TypeError(f"{start} part {show(name)} needs (low, high), not {show(bounds)}")
            if not 0 <= bounds[0] <= bounds[1]:
                raise ValueError(f"{start} part {show(name)} needs 0 <= low <= high, not {bounds}")
        most = len(parts) if self.most is None else integer(f"{start} most", self.most, 1)
        return Recipes(tuple(parts), Units(parts, self.total, self.step), min(most, len(parts)))


class MixtureGroup(NamedTuple):
    first: int
    count: int  # type: ignore[assignment]
    total: int  # the sum of the columns
    most: int  # of the optional parts that are above 0
    optional: NDArray[np.bool_]  # the parts whose index 0 is a share of 0


class Recipes(Compound):
    kind = "Mixture"

    def __init__(self, parts: tuple[Hashable, ...], units: Units, most: int) -> None:
        self.parts, self.units, self.most = parts, units, most
        self.slots, self.total = parts, float(units.total * units.unit)
        if obstacle := self._obstacle(units.lows, units.highs):
            raise ValueError(f"is a Mixture that has no recipe: {obstacle}")
        # No share may be so large or so small that the others cannot make up the total.
        self.lows = np.maximum(units.lows, units.total - (units.highs.sum() - units.highs))
        self.highs = np.minimum(units.highs, units.total - (units.lows.sum() - units.lows))
        self.domains = list(map(units.domain, self.lows.tolist(), self.highs.tolist()))

    def join(self, labels: list[Any]) -> dict[Hashable, float]:
        return dict(zip(self.parts, labels, strict=True))

    def encode(self, value: Any) -> list[int]:
        """What it leaves out has the share 0, and what has the share 0 need be no part."""
        if hasattr(value, "items"):
            value = {name: x for name, x in value.items() if not (is_finite(x) and x == 0)}
        shares = dict.fromkeys(self.parts, 0.0) | self._shares_in(value)
        counts = self.units.of_recipe(shares)
        if np.count_nonzero(counts) > self.most:
            raise ValueError(f"it has {np.count_nonzero(counts)} parts, but most={self.most}")
        return list((counts - self.lows).tolist())

    def fix(self, value: Any) -> dict[int, int]:
        """Parts that are not named stay free."""
        shares = self._shares_in(value)
        if len(shares) == len(self.parts):
            return super().fix(value)
        lows, highs = self.units.lows.copy(), self.units.highs.copy()
        fixed = [self.parts.index(name) for name in shares]
        for k, (name, share) in zip(fixed, shares.items(), strict=True):
            lows[k] = highs[k] = self.units.of_share(name, share)
        if obstacle := self._obstacle(lows, highs):
            raise ValueError(f"it leaves no recipe, as then {obstacle}")
        return {k: int(lows[k] - self.lows[k]) for k in fixed}

    def holds(self, rows: Integers) -> NDArray[np.bool_]:
        counts = rows + self.lows
        is_recipe: NDArray[np.bool_] = counts.sum(axis=1) == self.units.total
        is_recipe &= np.count_nonzero(counts, axis=1) <= self.most
        return is_recipe

    def reach_of_rounding(self) -> list[float]:
        """A share is rounded, and then moved about as far again so that the sum is right."""
        most = 0 if self.units.has_step else 2 * MOST_ROUNDING * self.units.total
        return [min(most, NARROW * domain.size) for domain in self.domains]

    def group(self, first: int) -> MixtureGroup:
        total, most = self.units.total - self.lows.sum(), self.most - np.count_nonzero(self.lows)
        return MixtureGroup(first, len(self.parts), int(total), int(most), self.lows == 0)

    def identity(self) -> Any:
        return self.kind, self.parts, self.units.total, self.most

    def _shares_in(self, value: Any) -> dict[Hashable, float]:
        if not hasattr(value, "items"):
            raise ValueError(f"it is not a dict of the shares of {show(self.parts)}")
        shares = dict(value.items())
        for name, share in shares.items():
            if name not in self.units.bounds:
                raise ValueError(f"{show(name)} is none of the parts {show(self.parts)}")
            if not is_finite(share) or abs(plain(share)) > LARGEST_BOUND:
                raise ValueError(f"the share of {show(name)} is {show(share)}, not a number")
        return {name: as_written(share) for name, share in shares.items()}

    def _obstacle(self, lows: Integers, highs: Integers) -> str:
        """Why no recipe lies within these bounds, if none does."""
        text, total = self.units.text, self.units.total
        spare = self.most - np.count_nonzero(lows)
        if lows.sum() > total:
            return f"the least shares add up to {text(lows.sum())}, above the total {text(total)}"
        if spare < 0:
            return f"{np.count_nonzero(lows)} parts cannot be 0, but most={self.most}"
        reach = highs[lows > 0].sum() + np.sort(highs[lows == 0])[::-1][:spare].sum()
        if reach < total:
            limit = f" with most={self.most}" if highs.sum() >= total else ""
            return (
                f"the shares add up to {text(reach)} at most{limit}, below the total {text(total)}"
            )
        return ""


def _pair(bounds: Any) -> Any:
    copy = frozen(bounds)
    return tuple(copy) if isinstance(copy, list) else copy

"""The paper's three algorithms. Their updates are in _methods/paper/updates.pyx."""

from __future__ import annotations

import math
from typing import Any, Unpack

from mveda import _core
from mveda._arguments import MOST_POINTS, integer, real
from mveda._methods.optimizer import Optimizer
from mveda._methods.paper.updates import Cga, Pbil, Umda
from mveda._methods.storage import Keywords, listing_keywords
from mveda._space.layout import Layout
from mveda._space.space import SpaceLike


class _Generational(Optimizer):
    _is_sparing = True
    _strategy: _core.Generational

    @staticmethod
    def _checked_sizes(population_size: int, selection_size: int) -> dict[str, Any]:
        size = integer("population_size", population_size, 1, MOST_POINTS)
        name = "selection_size (at most population_size)"
        return {"population_size": size, "selection_size": integer(name, selection_size, 1, size)}

    @property
    def population_size(self) -> int:
        """λ, the points drawn in an iteration."""
        return int(self._identity.options["population_size"])

    @property
    def selection_size(self) -> int:
        """μ, the points selected in an iteration."""
        return int(self._identity.options["selection_size"])

    @property
    def cutoff(self) -> float:
        """The value of the worst point that the last update selected; NaN before the first."""
        with self._guard:
            return self._sign * self._strategy.cutoff


class UMDA(_Generational):
    """The r-UMDA, Algorithm 2 of the paper; at r = 2 the binary UMDA.

    Each iteration draws λ points, and sets each frequency to its share among the μ best.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
        population_size: λ.
        selection_size: μ, at most λ.
    """

    _method = "umda"

    @listing_keywords
    def __init__(
        self,
        space: SpaceLike,
        population_size: int,
        selection_size: int,
        **keywords: Unpack[Keywords],
    ) -> None:
        options = self._checked_sizes(population_size, selection_size)
        super().__init__(space, options, **keywords)

    def _new_strategy(self, layout: Layout, key: list[int]) -> _core.Strategy:
        return Umda(
            _core.Model(layout.bins, self.margin),
            key,
            **self._identity.options,
            threads=self._threads,
        )


class PBIL(_Generational):
    """The r-PBIL, Algorithm 3 of the paper; at ρ = 1 the r-UMDA.

    Each iteration draws λ points, and moves each frequency by the fraction ρ towards its share
    among the μ best.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
        population_size: λ.
        selection_size: μ, at most λ.
        learning_rate: ρ, from 0 to 1.
    """

    _method = "pbil"

    @listing_keywords
    def __init__(
        self,
        space: SpaceLike,
        population_size: int,
        selection_size: int,
        learning_rate: float,
        **keywords: Unpack[Keywords],
    ) -> None:
        options = self._checked_sizes(population_size, selection_size)
        options["learning_rate"] = real("learning_rate", learning_rate, 0, 1)
        super().__init__(space, options, **keywords)

    @property
    def learning_rate(self) -> float:
        """ρ."""
        return float(self._identity.options["learning_rate"])

    def _new_strategy(self, layout: Layout, key: list[int]) -> _core.Strategy:
        return Pbil(
            _core.Model(layout.bins, self.margin),
            key,
            **self._identity.options,
            threads=self._threads,
        )


class CGA(Optimizer):
    """The r-cGA, Algorithm 4 of the paper.

    Each iteration draws two points. The frequencies of the winner's values rise by 1/K, and those
    of the loser's fall by as much. A tie has a random winner.

    Args:
        space: The variables. See `Optimizer` for it and the keyword arguments.
        hypothetical_size: K, any number above 0.
    """

    _method = "cga"
    _is_sparing = True

    @listing_keywords
    def __init__(
        self, space: SpaceLike, hypothetical_size: float, **keywords: Unpack[Keywords]
    ) -> None:
        size = real("hypothetical_size", hypothetical_size)
        if not 0 < size < math.inf:
            raise ValueError(f"hypothetical_size must be a finite number above 0, not {size:g}")
        options = {"hypothetical_size": size}
        super().__init__(space, options, **keywords)

    @property
    def hypothetical_size(self) -> float:
        """K."""
        return float(self._identity.options["hypothetical_size"])

    def _new_strategy(self, layout: Layout, key: list[int]) -> _core.Strategy:
        model = _core.SteppedModel(layout.sizes, self.margin, 1 / self.hypothetical_size)
        return Cga(model, key)

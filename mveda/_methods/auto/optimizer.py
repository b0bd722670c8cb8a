"""AutoEDA, the default method. Its search is in _methods/auto/search.pyx."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mveda._arguments import Direction, Seed, flag, limit
from mveda._checkpoint.contents import Checkpoint
from mveda._methods.auto.search import Auto
from mveda._methods.optimizer import Optimizer
from mveda._space.space import Space, SpaceLike


class AutoEDA(Optimizer):
    """A method with nothing to tune: the paper's PBIL, then a local search that its model guides.

    It uses only the order of values. Unless noisy, it proposes no point that it remembers, which
    are at least the latest 131,072, and stops when a space of up to 262,144 points is exhausted.
    `ask` returns a multiple of 8 points, and fewer or none as the space runs out.

    Args:
        space: The variables. See `Optimizer` for it and the other keyword arguments.
        budget: The evaluations to plan for, and the default budget of `run`. Without one, it plans
            for `run`'s, or else works in rounds of growing length.
        noisy: Whether a point's value varies between calls. Promising points are then evaluated
            again, the result is one that is good on average, and `fun` is the mean of its values.
    """

    _method = "auto"
    _strategy: Auto

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        noisy: bool = False,
        direction: Direction = "minimize",
        margin: float | None = None,
        frequencies: ArrayLike | None = None,
        rng: Seed = None,
        threads: int | None = None,
        dtype: DTypeLike = np.int64,
    ) -> None:
        # The budget is a limit, so it is no part of the identity that a checkpoint must match.
        self._budget = None if budget is None else limit("budget", budget, 1)
        options = {"noisy": flag("noisy", noisy)}
        super().__init__(space, options, direction, margin, frequencies, rng, threads, dtype)
        self._plan(None)

    @property
    def budget(self) -> int | None:
        """The budget that the constructor was given."""
        return self._budget

    @property
    def noisy(self) -> bool:
        """Whether a point's value may vary between calls."""
        return bool(self._identity.options["noisy"])

    def _new_strategy(self, key: list[int]) -> Auto:
        return Auto(self._new_model(), key, self.noisy)

    def _default_budget(self) -> int | None:
        return self._budget

    def _plan(self, budget: int | None) -> None:
        self._strategy.default_budget = self._budget or 0
        self._strategy.plan_for(max(budget or 0, self._budget or 0))

    @classmethod
    def _from_checkpoint(cls, saved: Checkpoint, space: Space, threads: int | None) -> Self:
        optimizer = super()._from_checkpoint(saved, space, threads)
        optimizer._budget = optimizer._strategy.default_budget or None
        return optimizer

"""AutoEDA, the default method. Its search is in _methods/auto/search.pyx."""

from __future__ import annotations

from typing import ClassVar, Literal, Unpack, get_args

from mveda import _core
from mveda._arguments import (
    MOST_IN_A_BATCH,
    flag,
    integer,
    limit,
    show,
)
from mveda._engine.averaging import Averager
from mveda._methods.auto.noise_tuning import NoiseTuning
from mveda._methods.auto.pareto.search import ParetoAuto
from mveda._methods.auto.search import Auto
from mveda._methods.auto.tuning import Tuning
from mveda._methods.optimizer import Optimizer
from mveda._methods.storage import Keywords, listing_keywords
from mveda._space.layout import Layout
from mveda._space.space import SpaceLike

Effort = Literal["auto", "low", "high"]


class AutoEDA(Optimizer):
    """A method with nothing to tune, for any space, budget and batch size.

    While evaluations are few, a surrogate model chooses each point. With more of them, an EDA
    and a local search take over, and then a search for variables that belong together. With several
    `objectives`, it searches for their Pareto front.

    With one objective and no noise, it uses only the order of values. Unless noisy, it proposes no
    point that it remembers, which are at least the latest 131,072. It stops when a space of up to
    262,144 points is exhausted. `ask` returns fewer points than usual, or none, as the space runs
    out.

    Args:
        space: The variables. See `Optimizer` for it and the other keyword arguments.
        budget: The evaluations to plan for, and the default budget of `run`. Without one, it plans
            for `run`'s, or else works in rounds of growing length.
        noisy: Whether it may spend evaluations on repeats, as far as the noise that it measures
            warrants. Either way, a point's result is the mean of its replicates.
        batch_size: How many points are proposed before any of their values is needed. The default
            serves eight workers.
        effort: How hard to think about each point: "low", "high", or "auto" to choose from the
            budget, the space and the batch.
    """

    _method = "auto"
    _takes_any_space = _takes_several_objectives = _learns_from_record = True
    _tuning: ClassVar[Tuning] = Tuning()  # benchmarks/ablation.py tries others
    _noise_tuning: ClassVar[NoiseTuning] = NoiseTuning()
    _strategy: Auto

    @listing_keywords
    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        *,
        noisy: bool = False,
        batch_size: int | None = None,
        effort: Effort = "auto",
        **keywords: Unpack[Keywords],
    ) -> None:
        # The budget is a limit, so it is no part of the identity that a checkpoint must match.
        self._budget = None if budget is None else limit("budget", budget, 1)
        if batch_size is not None:
            batch_size = integer("batch_size", batch_size, 1, MOST_IN_A_BATCH)
        if not isinstance(effort, str) or effort not in get_args(Effort):
            raise ValueError(f"effort must be 'auto', 'low' or 'high', not {show(effort)}")
        options = {"noisy": flag("noisy", noisy), "batch_size": batch_size, "effort": str(effort)}
        super().__init__(space, options, **keywords)
        self._plan(None)

    @property
    def budget(self) -> int | None:
        """The budget that the constructor was given."""
        return self._budget

    @property
    def noisy(self) -> bool:
        """Whether a point's value may vary between calls."""
        return bool(self._identity.options["noisy"])

    @property
    def batch_size(self) -> int | None:
        """The batch size that the constructor was given."""
        size: int | None = self._identity.options["batch_size"]
        return size

    @property
    def effort(self) -> Effort:
        """How hard it thinks about each point."""
        effort: Effort = self._identity.options["effort"]
        return effort

    def _new_strategy(self, layout: Layout, key: list[int]) -> Auto:
        model = _core.Model(layout.bins, self.margin)
        criteria, tuning, kind = self._criteria, self._tuning, Auto
        averager = Averager(*criteria) if criteria else Averager({}, {})
        if len(averager.goals) > 1:
            tuning, kind = tuning.for_a_front(), ParetoAuto
        elif self.noisy:
            tuning = tuning._replace(mixing_growth=0, polish_sweeps=0)  # which trust single values
        noise = self._noise_tuning if self.noisy else None
        return kind(layout, model, key, self.batch_size or 0, self.effort, tuning, averager, noise)

    def _default_budget(self) -> int | None:
        return self._budget

    def _plan(self, budget: int | None) -> None:
        self._strategy.default_budget = self._budget or 0
        self._strategy.plan_for(max(budget or 0, self._budget or 0))

    def _loaded(self) -> None:
        self._budget = self._strategy.default_budget or None

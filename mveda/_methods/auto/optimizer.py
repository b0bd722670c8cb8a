"""AutoEDA, the default method. Its search is in _methods/auto/search.pyx."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Unpack, get_args

import numpy as np

from mveda import _core
from mveda._arguments import (
    MOST_IN_A_BATCH,
    flag,
    integer,
    limit,
    show,
)
from mveda._campaign.entering import results_of
from mveda._campaign.revising import Mover, judged
from mveda._campaign.rows import entries_of
from mveda._engine.averaging import Averager
from mveda._methods.auto.noise_tuning import NoiseTuning
from mveda._methods.auto.pareto.search import ParetoAuto
from mveda._methods.auto.search import Auto
from mveda._methods.auto.tuning import Tuning
from mveda._methods.optimizer import Optimizer
from mveda._methods.storage import Keywords, listing_keywords
from mveda._space.layout import CandidatesGroup, Layout
from mveda._space.space import SpaceLike

Effort = Literal["auto", "low", "high"]


class AutoEDA(Optimizer):
    """A method with nothing to tune, for any space, budget and batch size.

    While evaluations are few, a surrogate model chooses each point. With more of them, an EDA
    and a local search take over, and then a search for variables that belong together. With several
    `objectives`, it searches for their Pareto front.

    With one objective, no aim and no noise, it uses only the order of values. Unless noisy, it
    proposes no point that it remembers, which are at least the latest 131,072. It stops when a
    space of up to 262,144 points is exhausted. `ask` returns fewer points than usual, or none, as
    the space runs out.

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

    def revise(self, space: SpaceLike, **arguments: Any) -> None:
        """Go on in another space, or with other arguments. After an error, nothing has changed.

        It keeps the results, the pending points, the notes, and which rows of files it has read.

        Args:
            space: The new space, such as one with a further choice or a wider bound.
            arguments: Those of the constructor that are to change, such as `budget` or `require`.

        Raises:
            ValueError: If a result or a pending point is not in the new space, or a result lacks an
                output that is now needed.
        """
        with self._guard.writing():
            identity = self._identity
            before = {
                **identity.options,
                **identity.criteria(),
                "direction": None
                if self._criteria or arguments.get("objectives")
                else self.direction,
                "budget": self._budget,
                "rng": identity.seed and int(identity.seed, 16),
                "threads": self._threads,
                "dtype": self._dtype,
            }
            new = AutoEDA(space, **before | arguments)
            self._pass_on(new)
            kept = "_guard", "_marks", "_notes", "_journal", "_provenance"
            vars(self).pop("_signature", None)
            vars(self).update({name: own for name, own in vars(new).items() if name not in kept})

    def _pass_on(self, new: AutoEDA) -> None:
        strategy, mover = self._strategy, Mover(self._space, new.space, self._journal.unrounded)
        strategy.keep_early()
        told = strategy.evaluations()
        if len(told) < strategy.record.nfev:
            raise ValueError("results would be lost, as the record no longer holds them all")
        points = mover.moved(told.points, lambda k: f"result {k + 1}")
        pending = mover.moved(strategy.pending.points(), lambda _: "a pending point")
        outcomes = judged(told.outcomes, self._criteria, self._sign, new._criteria, new._sign)
        if forbid := self._layout.forbid:  # the new space decides that anew
            criteria, rows = new._criteria, told.points.astype(np.int64)
            for k in (k for k, point in enumerate(rows) if forbid(point)):
                outcomes.violations[k] = (
                    criteria.violation(outcomes.outputs_at(k)) if criteria else 0
                )
        entries = entries_of(
            points, results_of(outcomes, new._criteria.names if new._criteria else [])
        )
        is_stale = told.numbers <= self._provenance.other_constraints_until
        outcomes.violations[is_stale & (told.numbers != strategy.record.found_at)] = np.inf
        new._rule_out(points, outcomes, range(len(points)))
        new._strategy.tell(points, outcomes)
        new._strategy.pending.add(pending)
        self._journal.revise(dict(enumerate(entries, 1)))
        self._journal.unrounded = mover.unrounded

    def _new_strategy(self, layout: Layout, key: list[int]) -> Auto:
        model = _core.Model(layout.bins, self.margin)
        criteria, tuning, kind = self._criteria, self._tuning, Auto
        averager = Averager(*criteria) if criteria else Averager({}, {})
        if rows := _described_rows(layout):
            others = int(layout.sizes.clip(max=16).sum()) - min(rows, 16)
            tuning = tuning.for_a_library(rows > 4 * others, len(averager.goals))
        tuning = tuning.for_groups(layout, len(averager.goals))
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


def _described_rows(layout: Layout) -> int:
    """Those of the largest table of candidates that has features, or 0."""
    tables = [own.features for own in layout.groups if isinstance(own, CandidatesGroup)]
    return max((len(table) for table in tables if table.size), default=0)

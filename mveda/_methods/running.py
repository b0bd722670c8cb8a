"""The wiring of a run: its options are checked, and its parts opened in turn."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from mveda import _core
from mveda._arguments import Integers, flag
from mveda._checkpoint.keeper import Keeper, checked_path, reserved
from mveda._evaluation import Evaluation
from mveda._methods.persistence import Persistent
from mveda._run.options import Limits
from mveda._run.progress import progress_bar
from mveda._run.result import Result
from mveda._run.run import Driver


class Running(Persistent):
    _running_at: str | None = None  # the checkpoint that a run of this optimiser has reserved

    def _run(
        self, objective: Any, options: dict[str, Any], x0: Integers | None, batch_size: int | None
    ) -> Result:
        """`options` has every name of `RunOptions`. Those not taken here are the evaluation's."""
        rest = dict(options)
        if rest["budget"] is None:
            rest["budget"] = self._default_budget()
        limits = Limits(*map(rest.pop, Limits._fields)).checked()
        progress, path = flag("progress", rest.pop("progress")), rest.pop("checkpoint")
        path = None if path is None else checked_path("checkpoint", path)
        direction: Any = self._identity.direction
        evaluation = Evaluation(objective, self._space, direction, **rest)

        with self._guard.writing(), self._resumed(path):
            self._plan(limits.budget)
            is_noisy = self._identity.options.get("noisy") is True
            self._provenance.review(self._strategy, evaluation, self._layout.forbid, is_noisy)
            keeper = None
            if path is not None:
                keeper = Keeper(path, self._checkpoint, 8 * int(self._layout.bins.sum()))
            run = Driver(self._findings(), limits, keeper)
            return run.complete(partial(self._work, run, evaluation, progress, x0, batch_size))

    def _work(
        self,
        run: Driver,
        evaluation: Evaluation,
        progress: bool,
        x0: Integers | None,
        batch_size: int | None,
    ) -> _core.Pause:
        strategy, nfev = self._strategy, self._strategy.record.nfev
        archive = strategy.record.archive
        batch_size = batch_size or self._identity.options.get("batch_size")
        try:
            is_compiled = evaluation.is_compiled
            archive.expect(is_compiled, is_compiled and self._is_sparing, strategy.size)
            with (
                progress_bar(progress, run.limits.budget, nfev) as show,
                evaluation.open(strategy, self._dtype, self._threads, batch_size) as evaluator,
            ):
                if x0 is not None and nfev == 0:
                    run.advance(strategy.start_from(x0), evaluator, show)
                return run.advance(strategy, evaluator, show)
        finally:
            strategy.archive_latest(nfev)
            archive.expect()
            if (evaluated := strategy.take_evaluated(self._pending.points)) is not None:
                self._pending.remove(evaluated)
            self._provenance.conclude(evaluation)

    @contextmanager
    def _resumed(self, path: str | None) -> Iterator[None]:
        if path is None:
            yield
            return
        _ = self._signature  # before the objective can change choices that are mutable
        with reserved(path):
            if os.path.exists(path):
                self._resume(path)
            self._running_at = os.path.realpath(path)
            try:
                yield
            finally:
                self._running_at = None


def run_from(
    optimizer: Running,
    objective: Any,
    options: dict[str, Any],
    x0: Integers | None,
    batch_size: int | None,
) -> Result:
    """`run`, with what only `minimize` offers: a first point, and the number under way."""
    return optimizer._run(objective, options, x0, batch_size)

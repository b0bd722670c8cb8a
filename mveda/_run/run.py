"""Driving the compiled loop, and attending to Ctrl-C, callbacks and checkpoints in its pauses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from mveda import _core
from mveda._arguments import MOST_EVALUATIONS, Integers
from mveda._checkpoint.autosave import Autosave
from mveda._core import Pause, now
from mveda._evaluation import Evaluation, add_note_above_blame
from mveda._run.names import NameCheck
from mveda._run.options import Limits
from mveda._run.patience import Patience
from mveda._run.progress import ShowProgress, progress_bar
from mveda._run.reporter import Reporter
from mveda._run.result import Interrupted, Result, best_so_far
from mveda._run.watcher import watching
from mveda._space.space import structure_of

SECONDS_BETWEEN_PAUSES = 0.05
# A checkpoint is smallest between generations, so it waits a little for the end of one.
SAVE_AT_AN_ITERATION, SAVE_ANYWHERE = 0.5, 0.8

MESSAGES = {
    Pause.TARGET: "The target was met.",
    Pause.BUDGET: "The budget is spent.",
    Pause.ITERATIONS: "The iterations are done.",
    Pause.EXHAUSTED: "The space is exhausted: every point has been evaluated.",
    Pause.DEADLINE: "The timeout has passed.",
    Pause.ITERATION: "The callback stopped the run.",
}


class Driver:
    """One call of `run`."""

    def __init__(self, reporter: Reporter, limits: Limits, autosave: Autosave | None) -> None:
        self.reporter, self.limits, self.autosave = reporter, limits, autosave
        self.record = reporter.strategy.record.reported
        target = math.nan if limits.target is None else limits.target
        reporter.strategy.record.target = reporter.sign * target
        self.budget = limits.budget or MOST_EVALUATIONS
        self.patience = Patience(self.record, limits.patience)
        self.ends_at = now() + (math.inf if limits.timeout is None else limits.timeout)

    def run(
        self,
        evaluation: Evaluation,
        opened: AbstractContextManager[_core.Evaluator],
        x0: Integers | None,
        progress: bool,
        is_sparing: bool,
    ) -> Result:
        """However it ends, keep the checkpoint and tell the best so far."""
        reporter, target = self.reporter, self.limits.target
        self.names = NameCheck(reporter.strategy, evaluation, reporter.provenance.knows_objective)
        try:
            try:
                with (
                    self._recording(evaluation, is_sparing),
                    progress_bar(progress, self.limits.budget, self.record.nfev) as show,
                    watching(self.limits.callback, reporter.strategy),
                    opened as evaluator,
                ):
                    if x0 is not None and self.record.nfev == 0:
                        self._advance(reporter.strategy.start_from(x0), evaluator, show)
                    pause = self._advance(reporter.strategy, evaluator, show)
            except BaseException as error:
                self._save_despite(error)
                raise
            if self.autosave is not None:
                self.autosave.save(is_last=True)
            return reporter.result(self._reason(pause), target)
        except KeyboardInterrupt as interrupt:
            interrupted = Interrupted(reporter.result("The run was interrupted.", target))
            for note in getattr(interrupt, "__notes__", ()):
                interrupted.add_note(note)
            raise interrupted.with_traceback(interrupt.__traceback__) from None
        except Exception as error:
            add_note_above_blame(error, best_so_far(reporter.result("", target)))
            raise

    @contextmanager
    def _recording(self, evaluation: Evaluation, is_sparing: bool) -> Iterator[None]:
        strategy, nfev, is_compiled = (
            self.reporter.strategy,
            self.record.nfev,
            evaluation.is_compiled,
        )
        try:
            self.record.archive.expect(is_compiled, is_compiled and is_sparing, strategy.size)
            yield
        finally:
            strategy.archive_latest(nfev)
            self.record.archive.expect()
            self.reporter.provenance.conclude(evaluation)

    def _advance(
        self, strategy: _core.Strategy, evaluator: _core.Evaluator, show: ShowProgress
    ) -> Pause:
        """Run the main strategy, or the one for a starting point, until something stops it."""
        limits = self.limits
        is_main = strategy is self.reporter.strategy
        callback, iterations = (limits.callback, limits.iterations) if is_main else (None, None)
        if strategy.recorder is not None:
            callback = None
        bounds = {
            "iterations": MOST_EVALUATIONS if iterations is None else iterations,
            "target": self.reporter.strategy.record.target,
        }
        while True:
            bounds["budget"] = self._last_evaluation()
            bounds["deadline"] = min(now() + SECONDS_BETWEEN_PAUSES, self.ends_at)
            bounds["each_iteration"] = callback is not None or self._is_due(SAVE_AT_AN_ITERATION)
            if self.names.is_due:
                bounds["each_iteration"] = True
                if evaluator.stops_at_once:
                    bounds["budget"] = min(bounds["budget"], self.record.nfev + 1)
            pause = _core.advance(strategy, evaluator, bounds)
            if error := self.names.error():
                while evaluator.wind_down():  # for those that are paid for
                    self._attend(show, SAVE_ANYWHERE)
                raise error
            self._attend(show, SAVE_AT_AN_ITERATION if pause == Pause.ITERATION else SAVE_ANYWHERE)
            if pause == Pause.ITERATION:
                if callback is not None and self._asks_to_stop(callback):
                    while evaluator.wind_down():
                        self._attend(show, SAVE_ANYWHERE)
                    return pause
            elif pause == Pause.DEADLINE:
                if now() >= self.ends_at and not evaluator.wind_down():
                    return pause
            # An improvement may have moved the end of the patience past where the loop stopped.
            elif not bounds["budget"] <= self.record.nfev < self._last_evaluation():
                return pause

    def _last_evaluation(self) -> int:
        return min(self.budget, self.patience.last_evaluation())

    def _attend(self, show: ShowProgress, seconds_between_saves: float) -> None:
        record = self.record
        show(record.nfev, self.reporter.sign * record.cost, record.violation == 0)
        if self.autosave is not None and self.autosave.is_due(seconds_between_saves):
            self.autosave.save()

    def _is_due(self, seconds: float) -> bool:
        return self.autosave is not None and self.autosave.is_due(seconds)

    def _asks_to_stop(self, callback: Callable[[Result], object]) -> bool:
        try:
            answer = self.reporter.lend(callback, self.limits.target)
        except StopIteration:
            return True
        # Not any true value: a callback such as `file.write` returns a count.
        return isinstance(answer, (bool, np.bool_)) and bool(answer)

    def _save_despite(self, error: BaseException) -> None:
        try:
            if self.autosave is not None:
                self.autosave.save(is_last=True)
        except OSError as failure:
            add_note_above_blame(
                error, f"mveda could not bring the checkpoint up to date: {failure}"
            )

    def _reason(self, pause: Pause) -> str:
        if pause == Pause.BUDGET and self.record.nfev < self.budget:
            return (
                f"The patience ran out: {self.limits.patience} evaluations brought nothing better."
            )
        if pause == Pause.EXHAUSTED and structure_of(self.reporter.space).rules:
            if self.record.nfev == 0:
                return "No point that forbid allows could be found."
            if not self.reporter.strategy.is_exhausted:
                return "No other point that forbid allows could be found, though there may be more."
            return "The space is exhausted: every point that forbid allows has been evaluated."
        return MESSAGES[pause]

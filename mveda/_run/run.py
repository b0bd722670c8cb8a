"""Driving the compiled loop, and attending to Ctrl-C, callbacks and checkpoints in its pauses."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mveda import _core
from mveda._arguments import MOST_EVALUATIONS, limit, real, show
from mveda._core import Pause, now
from mveda._evaluation.evaluation import Evaluation
from mveda._run.result import Interrupted, Result, best_so_far
from mveda._space.space import Space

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


class Limits(NamedTuple):
    budget: int | None = None
    iterations: int | None = None
    target: float | None = None
    timeout: float | None = None
    callback: Callable[[Result], object] | None = None

    @classmethod
    def checked(
        cls, budget: Any, iterations: Any, target: Any, timeout: Any, callback: Any
    ) -> Limits:
        if all(given is None for given in (budget, iterations, target, timeout, callback)):
            raise ValueError(
                "the run would never stop: give a budget, iterations, target, timeout or callback"
            )
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {show(callback)}")
        return cls(
            None if budget is None else limit("budget", budget, 1),
            None if iterations is None else limit("iterations", iterations, 0),
            None if target is None else real("target", target),
            None if timeout is None else real("timeout", timeout, 0),
            callback,
        )


class Run:
    """One call of `run`. `save` writes the checkpoint, if there is one."""

    def __init__(
        self,
        strategy: _core.Strategy,
        space: Space,
        sign: float,
        limits: Limits,
        save: Callable[[], None] | None,
    ) -> None:
        self.strategy, self.space, self.sign = strategy, space, sign
        self.limits, self.save = limits, save
        self.saved_at = now()
        self.ends_at = now() + (math.inf if limits.timeout is None else limits.timeout)

    def complete(self, work: Callable[[], Pause]) -> Result:
        """Do the work. However it ends, keep the checkpoint and tell the best so far."""
        try:
            try:
                pause = work()
            except BaseException as error:
                self._save_despite(error)
                raise
            self._save()
            return self.result(MESSAGES[pause])
        except KeyboardInterrupt as interrupt:
            interrupted = Interrupted(self.result("The run was interrupted."))
            for note in getattr(interrupt, "__notes__", ()):
                interrupted.add_note(note)
            raise interrupted.with_traceback(interrupt.__traceback__) from None
        except Exception as error:
            error.add_note(best_so_far(self.result("")))
            raise

    def advance(
        self,
        strategy: _core.Strategy,
        evaluation: Evaluation,
        report: Callable[[int, float, bool], None],
    ) -> Pause:
        """Run the main strategy, or the one for a starting point, until something stops it."""
        limits, record = self.limits, strategy.record
        is_main = strategy is self.strategy
        callback, iterations = (limits.callback, limits.iterations) if is_main else (None, None)
        bounds = {
            "budget": limits.budget or MOST_EVALUATIONS,
            "iterations": MOST_EVALUATIONS if iterations is None else iterations,
            "target": math.nan if limits.target is None else self.sign * limits.target,
        }
        while True:
            bounds["deadline"] = min(now() + SECONDS_BETWEEN_PAUSES, self.ends_at)
            bounds["each_iteration"] = callback is not None or self._is_due(SAVE_AT_AN_ITERATION)
            pause = _core.advance(strategy, evaluation.evaluator, bounds)
            report(record.nfev, self.sign * record.cost, record.violation == 0)
            if self._is_due(SAVE_AT_AN_ITERATION if pause == Pause.ITERATION else SAVE_ANYWHERE):
                self._save()
            if pause == Pause.ITERATION:
                if callback is not None and _asks_to_stop(callback, self.result("It is running.")):
                    return pause
            elif pause != Pause.DEADLINE or (now() >= self.ends_at and not evaluation.wind_down()):
                return pause

    def _is_due(self, seconds: float) -> bool:
        return self.save is not None and now() - self.saved_at >= seconds

    def _save(self) -> None:
        if self.save is not None:
            self.save()
            self.saved_at = now()

    def _save_despite(self, error: BaseException) -> None:
        try:
            self._save()
        except OSError as failure:
            error.add_note(f"mveda could not bring the checkpoint up to date: {failure}")

    def result(self, message: str) -> Result:
        record, target = self.strategy.record, self.limits.target
        shortfall = ""
        if record.nfev == 0:
            shortfall = " No point was evaluated."
        elif record.found_at == 0:
            shortfall = " Every evaluation gave NaN."
        elif record.violation > 0:
            shortfall = (
                f" No feasible point was found; the least violation is {record.violation:g}."
            )
        elif target is not None and record.cost > self.sign * target:
            shortfall = " The target was not met."
        return Result(
            x=self.space._decode(record.best()) if record.found_at else None,
            fun=self.sign * record.cost,
            nfev=record.nfev,
            nit=self.strategy.nit,
            success=not shortfall,
            message=message + shortfall,
            found_at=record.found_at or None,
            history=record.history() * (1, self.sign),
            _space=self.space,
            _rows=self.strategy.model.read(),
        )


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    # Not any true value: a callback such as `file.write` returns a count.
    return isinstance(answer, (bool, np.bool_)) and bool(answer)

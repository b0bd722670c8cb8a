"""The options that `run`, `minimize` and `maximize` share. `Optimizer.run` documents them.

A new option is a line in `RunOptions`, and a check in `Limits` or in `Evaluation`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypedDict

from mveda._arguments import checked_target, limit, listing, real, show
from mveda._checkpoint.file import PathLike
from mveda._evaluation import Catch, Constraints
from mveda._run.result import Result


class RunOptions(TypedDict, total=False):
    budget: int | None
    iterations: int | None
    target: float | None
    timeout: float | None
    patience: int | None
    callback: Callable[[Result], object] | None
    vectorized: bool
    constraints: Constraints
    catch: Catch
    workers: int | None
    executor: Any
    evaluation_timeout: float | None
    asynchronous: bool
    checkpoint: PathLike | None
    progress: bool
    assume_unchanged: bool


DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(RunOptions.__annotations__),
    "vectorized": False,
    "catch": (),
    "asynchronous": False,
    "progress": False,
    "assume_unchanged": False,
}


listing_run_options = listing(DEFAULTS)


def with_defaults(caller: str, given: RunOptions) -> dict[str, Any]:
    for name in given:
        if name not in DEFAULTS:
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
    return {**DEFAULTS, **given}


class Limits(NamedTuple):
    """What may end a run."""

    budget: int | None = None
    iterations: int | None = None
    target: float | None = None
    timeout: float | None = None
    patience: int | None = None
    callback: Callable[[Result], object] | None = None

    def checked(self) -> Limits:
        budget, iterations, target, timeout, patience, callback = self
        if all(given is None for given in self):
            raise ValueError(
                "the run would never stop: give a budget, iterations, target, timeout, patience or"
                " callback"
            )
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {show(callback)}")
        return Limits(
            None if budget is None else limit("budget", budget, 1),
            None if iterations is None else limit("iterations", iterations, 0),
            None if target is None else checked_target(target),
            None if timeout is None else real("timeout", timeout, 0),
            None if patience is None else limit("patience", patience, 1),
            callback,
        )

"""A user's `concurrent.futures.Executor` as a pool."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pickle import PicklingError
from typing import Any

from mveda._evaluation.pools.pool import Pool, Task
from mveda._evaluation.transport import Packer, Raised, attempt

MOST_TASKS = 4096  # in the queue of an executor whose size is unknown

_kept: dict[str, Callable[..., Any]] = {}  # in a worker: the latest large function, by its token


class FuturesPool(Pool):
    """A pool whose tasks are futures. A subclass supplies `send`."""

    def __init__(self, workers: int | None, time_limit: float | None = None) -> None:
        super().__init__(workers, time_limit)
        self.futures: dict[Future[Any], Task] = {}

    def send(self, task: Task) -> Future[Any]:
        raise NotImplementedError

    def needs_resending(self, task: Task) -> bool:
        """Whether the result of a task tells of the pool's own trouble."""
        raise NotImplementedError

    def start(self, task: Task) -> None:
        self.futures[self.send(task)] = task
        task.attempts += 1

    def wait(self, seconds: float) -> list[Task]:
        wait(self.futures, seconds, FIRST_COMPLETED)
        ended = []
        # `wait` overlooks a future that was cancelled from outside, as when an executor shuts down.
        for future in [future for future in self.futures if future.done()]:
            task = self.futures.pop(future)
            task.result = _result(future)
            if self.needs_resending(task):
                self.start(task)
            else:
                ended.append(task)
        return ended

    def cancel(self) -> None:
        self.withdraw(list(self.futures))

    def withdraw(self, futures: list[Future[Any]]) -> None:
        for future in futures:
            if future.cancel():
                self.tasks.discard(self.futures.pop(future))


def _result(future: Future[Any]) -> Any:
    if future.cancelled():
        return Raised(RuntimeError("the executor cancelled a task, as it does when it shuts down"))
    error = future.exception()
    return future.result() if error is None else Raised(error)


class ExecutorPool(FuturesPool):
    """An executor cannot address a worker, so one that lacks a large function asks for it."""

    def __init__(self, executor: Any) -> None:
        # The interface has no size, but the standard executors and loky's keep it under this name.
        workers = getattr(executor, "_max_workers", None)
        super().__init__(workers if isinstance(workers, int) else None)
        self.executor = executor
        self.packer = None if isinstance(executor, ThreadPoolExecutor) else Packer()
        self.sent = 0

    def has_room(self) -> bool:
        # A task in reserve for each worker keeps it busy while this process is.
        return len(self.tasks) < (2 * self.workers if self.workers else MOST_TASKS)

    def send(self, task: Task) -> Future[Any]:
        function = task.function
        if token := self._token_if_large(function):
            is_enclosed = task.attempts > 0 or self.sent < (self.workers or 1)
            function = _Large(function, token, is_enclosed)
        self.sent += 1
        future: Future[Any] = self.executor.submit(attempt, function, *task.arguments)
        return future

    def _token_if_large(self, function: Callable[..., Any]) -> str | None:
        if self.packer is not None:
            with suppress(PicklingError):
                parcel = self.packer.pack(function)
                return parcel.token if parcel.is_large else None
            self.packer = None  # the executor may have its own way, or need none
        return None

    def needs_resending(self, task: Task) -> bool:
        return task.result is _Missing


class _Large:
    """A function that pickles as its token, and unpickles as the copy that the worker has kept."""

    def __init__(self, function: Callable[..., Any], token: str, is_enclosed: bool) -> None:
        self.function, self.token, self.is_enclosed = function, token, is_enclosed

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.token, self.function if self.is_enclosed else None)


class _Missing:
    """The result of a task whose worker lacks the function."""


def _unpacked(token: str, function: Callable[..., Any] | None) -> Callable[..., Any]:
    if function is None:
        return _kept.get(token, lambda *arguments: _Missing)
    _kept.clear()
    _kept[token] = function
    return function

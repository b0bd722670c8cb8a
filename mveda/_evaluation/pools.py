"""Where parallel work runs: loky's processes, a user's executor, or a Dask cluster."""

from __future__ import annotations

import atexit
import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mveda._arguments import integer, show
from mveda._extras import import_extra

# concurrent.futures loads logging, which is slow, so only a parallel run imports it.
if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

MOST_WORKERS = 1024
IDLE_SECONDS = 60  # after which loky's processes exit
DESERTED_SECONDS = 30  # that a Dask cluster has to replace its last worker

# Starting processes takes longer than many runs, so the last run's are kept for the next.
_idle: dict[tuple[Any, ...], Executor] = {}
atexit.register(_idle.clear)  # loky's clean-up needs modules that are gone after that


class Pool:
    """An executor, with the tasks that were submitted to it and have not been collected."""

    def __init__(self, executor: Executor, workers: int | None = None) -> None:
        self.executor = executor
        self.workers = workers
        self.tasks: set[Future[Any]] = set()

    def has_room(self) -> bool:
        """Whether to submit more. loky cannot cancel a queued task, so its queue stays empty."""
        return len(self.tasks) < (self.workers or 4096)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        task = self.executor.submit(function, *arguments)
        self.tasks.add(task)
        return task

    def collect(self, seconds: float) -> Collection[Future[Any]]:
        """Wait that long for a task to end, and hand over all that have."""
        from concurrent.futures import FIRST_COMPLETED, wait

        wait(self.tasks, max(seconds, 0), FIRST_COMPLETED)
        # `wait` overlooks a task that was cancelled from outside, as when an executor shuts down.
        ended = {task for task in self.tasks if task.done()}
        self.tasks -= ended
        return ended

    def cancel(self) -> None:
        """Withdraw the tasks that have not begun."""
        self.tasks = {task for task in self.tasks if not task.cancel()}


class DaskPool(Pool):
    """Dask waits for new workers for ever, so a cluster that has lost them all is an error here."""

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self.client = client
        self.checked_at = time.monotonic()
        self.staffed_at = self.checked_at if client.nthreads() else None

    def collect(self, seconds: float) -> Collection[Future[Any]]:
        ended, now = super().collect(seconds), time.monotonic()
        if ended:
            self.checked_at = self.staffed_at = now
        elif now - self.checked_at > 1:
            self.checked_at = now
            if self.client.status != "running":
                raise RuntimeError(f"the Dask client is {self.client.status}, with work undone")
            if self.client.nthreads():
                self.staffed_at = now
            elif self.staffed_at is not None and now - self.staffed_at > DESERTED_SECONDS:
                raise RuntimeError(f"the Dask cluster has had no worker for {DESERTED_SECONDS} s")
        return ended


def result_of(task: Future[Any]) -> Any:
    from concurrent.futures import CancelledError

    try:
        return task.result()
    except CancelledError:
        raise RuntimeError("the executor cancelled a task, as it does when it shuts down") from None


def checked_workers(workers: Any, executor: Any) -> int:
    """The number of processes to start, or 1 if none are needed."""
    if workers is not None and executor is not None:
        raise ValueError("give workers or executor, not both")
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {show(executor)}"
        )
    return 1 if workers is None else integer("workers", workers, 1, MOST_WORKERS)


@contextmanager
def open_pool(workers: int | None, executor: Any) -> Iterator[Pool | None]:
    """The pool that the arguments ask for, or None for work in this process."""
    count = checked_workers(workers, executor)
    if executor is not None:
        pool = DaskPool(executor) if hasattr(executor, "get_executor") else Pool(executor)
        try:
            yield pool
        finally:
            pool.cancel()
    elif count > 1:
        with _processes(count) as pool:
            yield pool
    else:
        yield None


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    loky = import_extra("loky", "workers", "workers=")
    # A forked child cannot use its parent's processes, and they keep the setting of their start.
    key = os.getpid(), count, os.getcwd(), tuple(sys.path), frozenset(os.environ.items())
    executor = _idle.pop(key, None)
    if executor is None or not _is_alive(executor):
        executor = loky.ProcessPoolExecutor(count, timeout=IDLE_SECONDS)
    pool = Pool(executor, count)
    try:
        yield pool
    except BaseException:
        pool.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]
        raise
    _idle.clear()
    _idle[key] = pool.executor


def _is_alive(executor: Executor) -> bool:
    from concurrent.futures import BrokenExecutor

    try:
        executor.submit(int).result()
    except BrokenExecutor:
        return False
    return True

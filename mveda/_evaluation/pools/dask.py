"""A Dask cluster as a pool.

Dask can neither stop a task nor tell which of a dead worker's tasks killed it. Where that is
needed, a task is isolated: it runs in a child process of its worker, as a `ProcessPool` of one.
"""

from __future__ import annotations

import asyncio
import os
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

from distributed import KilledWorker, WorkerPlugin, get_worker

from mveda._arguments import warn
from mveda._evaluation.pools.executor import MOST_TASKS, FuturesPool
from mveda._evaluation.pools.pool import Lost, Task
from mveda._evaluation.transport import Packer, Parcel, Raised, attempt
from mveda._extras import import_extra

SECONDS_BETWEEN_CHECKS = 1  # of the cluster's size
QUIET_SECONDS = 3  # without a worker, before the run says that it waits; a restart takes less
DESERTED_SECONDS = 30  # that a cluster which expects no worker has to get one


class DaskPool(FuturesPool):
    """Takes a client, or the executor that its `get_executor` gave."""

    def __init__(self, given: Any, time_limit: float | None) -> None:
        is_client = hasattr(given, "get_executor")
        # An executor has no public way to its client, or to options such as `resources`.
        self.client, options = (given, {}) if is_client else (given._client, given._kwargs)
        super().__init__(None, time_limit)
        self.options = {**options, "pure": False}
        if time_limit is not None:
            import_extra("loky", "dask", "evaluation_timeout on Dask")
        self.killed: Exception | None = None  # Dask's first report of a task that kills workers
        self.remotes: dict[Task, Any] = {}  # Dask's own futures
        self.unisolated: set[Task] = set()
        self.sole_suspects: set[Task] = set()  # sent when every task was isolated
        self.packer = Packer()
        self.plugins: set[str] = set()
        self.checked_at = self.staffed_at = time.monotonic()
        self.was_staffed = self.has_warned = False
        self._check_cluster()

    def __exit__(self, *exception: object) -> None:
        self.withdraw(list(self.futures))
        for name in self.plugins if self.client.status == "running" else ():
            with suppress(OSError):  # a worker that is going away needs no telling
                self.client.unregister_worker_plugin(name)

    def has_room(self) -> bool:
        return len(self.tasks) < MOST_TASKS  # an adaptive cluster grows with its queue

    def send(self, task: Task) -> Future[Any]:
        parcel = self.packer.pack(task.function)
        sent = self._install(parcel) if parcel.is_large else parcel
        # A function without arguments, so that Dask does not search them for futures.
        if self.time_limit is None and self.killed is None:
            call = partial(attempt, _call, sent, task.arguments)
            self.unisolated.add(task)
        else:
            call = partial(attempt, _call_isolated, sent, task.arguments, self.time_limit)
            if not self.unisolated:
                self.sole_suspects.add(task)
        key = f"mveda-{os.urandom(16).hex()}"
        self.remotes[task] = self.client.submit(call, key=key, **self.options)
        future: Future[Any] = Future()
        self.client.loop.add_callback(_relay, self.remotes[task], future)
        return future

    def _install(self, parcel: Parcel) -> str:
        """A plugin reaches each worker once, also a late one, and outlives them all."""
        name = f"mveda-{parcel.token}"
        if name not in self.plugins:
            self.plugins.add(name)
            # The scheduler keeps it even if one worker cannot be reached.
            with suppress(OSError):
                self.client.register_plugin(_ParcelPlugin(parcel), name=name)
        return name

    def needs_resending(self, task: Task) -> bool:
        is_sole_suspect = task in self.sole_suspects
        self._forget(task)
        result = task.result
        if isinstance(result, Raised) and isinstance(result.error, KilledWorker):
            if is_sole_suspect:  # as when it takes all of a machine's memory
                task.result = Lost("crashed", str(result.error), result.error)
            elif find_spec("loky"):
                # It may only have queued behind the culprit, or on workers that expired.
                self.killed = self.killed or result.error
                return True
        elif isinstance(result, Lost) and result.status == "crashed" and self.killed is not None:
            task.result = result._replace(error=KilledWorker(*self.killed.args))
        return False

    def wait(self, seconds: float) -> list[Task]:
        if time.monotonic() - self.checked_at > SECONDS_BETWEEN_CHECKS:
            self._check_cluster()
        ended = super().wait(seconds)
        if ended:
            self.staffed_at = time.monotonic()
        return ended

    def cancel(self) -> None:
        # Dask would also cancel a task that has begun, and let it run on without its result.
        begun: set[str] = set()
        if self.futures and self.client.status == "running":
            with suppress(OSError):
                begun = {key for stacks in self.client.call_stack().values() for key in stacks}
        waiting = [f for f, task in self.futures.items() if self.remotes[task].key not in begun]
        self.withdraw(waiting)

    def withdraw(self, futures: list[Future[Any]]) -> None:
        super().withdraw(futures)
        remotes = [self._forget(task) for task in self.remotes.keys() - self.futures.values()]
        if remotes and self.client.status == "running":
            with suppress(OSError):
                self.client.cancel(remotes)

    def _forget(self, task: Task) -> Any:
        """Returns its future on the cluster."""
        self.unisolated.discard(task)
        self.sole_suspects.discard(task)
        return self.remotes.pop(task)

    def _check_cluster(self) -> None:
        """Dask waits for workers for ever, and in silence."""
        if self.client.status != "running":
            raise RuntimeError(f"the Dask client is {self.client.status}, with work undone")
        self.workers = sum(self.client.nthreads().values()) or None
        self.checked_at = now = time.monotonic()
        cluster = self.client.cluster
        adaptive = getattr(cluster, "_adaptive", None)  # a cluster has no public word for it
        self.can_grow = bool(getattr(adaptive, "periodic_callback", None))
        if self.workers:
            self.staffed_at, self.was_staffed = now, True
            return
        # A cluster that is known only by its address, or Dask Gateway's, does not tell its plans.
        expects_one = not self.was_staffed or self.can_grow or getattr(cluster, "requested", True)
        if not expects_one and now - self.staffed_at > DESERTED_SECONDS:
            raise RuntimeError(
                f"the Dask cluster has had no worker for {DESERTED_SECONDS} s, and has asked for"
                " none: use its `scale` or `adapt`"
            )
        if now - self.staffed_at > QUIET_SECONDS and not self.has_warned:
            self.has_warned = True
            warn("the Dask cluster has no worker, so mveda waits for one")


async def _relay(remote: Any, future: Future[Any]) -> None:
    """End a local future as Dask's own ends.

    Dask's executor does this too, but its future never ends if fetching the result raises, as when
    the result is lost with its worker and the second try fails.
    """
    try:
        result = await remote
    except (CancelledError, asyncio.CancelledError):
        future.cancel()
        return
    except Exception as error:
        result = Raised(error)
    if future.set_running_or_notify_cancel():
        future.set_result(result)


class _ParcelPlugin(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel


def _fetched(parcel: Parcel | str) -> Parcel:
    return parcel if isinstance(parcel, Parcel) else get_worker().plugins[parcel].parcel


def _call(parcel: Parcel | str, arguments: tuple[Any, ...]) -> Any:
    return _fetched(parcel).open()(*arguments)


def _call_isolated(
    parcel: Parcel | str, arguments: tuple[Any, ...], time_limit: float | None
) -> Any:
    import_extra("loky", "dask", "A Dask worker that runs a task in a child process")
    from mveda._evaluation.pools.processes import ProcessPool

    with ProcessPool(1, time_limit) as pool:
        task = pool.submit(_fetched(parcel), *arguments)
        while not pool.collect(1):
            pass
    return task.result

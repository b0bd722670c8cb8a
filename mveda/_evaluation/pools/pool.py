"""What every pool does: it takes tasks, and hands each back with its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Self

from mveda._evaluation.transport import Parcel, Raised


class Lost(NamedTuple):
    """The result of a task that killed its process, or that was stopped at the time limit.

    A pool gives it only if no other task can be at fault.
    """

    status: str  # "crashed" or "timeout"
    text: str
    error: Exception  # to raise, if the loss is not tolerated
    seconds: float = math.nan


class Task:
    """A call. Once it is collected, `result` is what it returned, a `Raised` or a `Lost`."""

    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments
        self.result: Any = None
        self.attempts = 0  # the times that its pool has sent it out


def result_of(task: Task) -> Any:
    """What a collected task returned. If it returned nothing, the reason is raised."""
    if isinstance(task.result, (Raised, Lost)):
        raise task.result.error
    return task.result


class Pool:
    """A context within which tasks run. Leaving it withdraws or stops those that are left."""

    def __init__(self, workers: int | None, time_limit: float | None = None) -> None:
        self.workers = workers  # the tasks that can run at once, if that is known
        self.time_limit = time_limit  # the most seconds for a task
        self.can_grow = False  # whether waiting tasks call up more workers
        self.tasks: set[Task] = set()  # submitted, and not yet collected

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancel()

    def has_room(self) -> bool:
        """Whether to submit more."""
        raise NotImplementedError

    def submit(self, function: Callable[..., Any] | Parcel, *arguments: Any) -> Task:
        """Start a call. A worker is sent a large function once, while it stays the same object."""
        task = Task(function, arguments)
        self.start(task)
        self.tasks.add(task)
        return task

    def collect(self, seconds: float) -> Collection[Task]:
        """Wait that long for a task to end, and hand over all that have."""
        ended = self.wait(max(seconds, 0))
        self.tasks.difference_update(ended)
        return ended

    def cancel(self) -> None:
        """Withdraw the tasks that have not begun."""

    def start(self, task: Task) -> None:
        raise NotImplementedError

    def wait(self, seconds: float) -> list[Task]:
        """Give the tasks that end within that time their results, and return at the first."""
        raise NotImplementedError

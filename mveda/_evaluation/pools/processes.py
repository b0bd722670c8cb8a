"""mveda's own worker processes as a pool.

loky starts them, so a script needs no `__main__` guard. Each has a pipe of its own and one task at
a time: so a death has one culprit, and one worker can be killed while the others go on.
"""

from __future__ import annotations

import faulthandler
import math
import os
import pickle
import signal
import sys
import time
from contextlib import suppress
from enum import Enum, auto
from multiprocessing.connection import wait
from typing import Any

from loky import cpu_count
from loky.process_executor import TerminatedWorkerError

from mveda._evaluation.pools import children
from mveda._evaluation.pools.pool import Lost, Pool, Task
from mveda._evaluation.transport import Packer, Parcel, Raised, attempt, dumps

EXIT_SECONDS = 2  # that a worker has to exit by itself
SECONDS_BETWEEN_CHECKS = 0.05  # of deaths and time limits
MOST_ATTEMPTS = 3  # to hand a task to a worker, if they die before it begins
# Windows waits for at most 63 handles, of which Python takes some.
MOST_AWAITED = 60 if sys.platform == "win32" else sys.maxsize
SECONDS_BETWEEN_POLLS = 0.002  # of more pipes than that

# The sizes of numerical libraries' thread pools. The first three otherwise follow OpenMP's.
THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class Message(Enum):
    """What passes through a worker's pipe, apart from tasks and their results."""

    READY = auto()  # from the worker: it has started, and reads its pipe
    BEGUN = auto()  # from the worker: the task is unpickled, and its time runs
    STOP = auto()


class Worker:
    """The parent's view of a process."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.process, self.pipe = children.start(_serve, variables)
        self.is_ready = False
        self.token: str | None = None  # of the parcel that it has
        self.began_at: float | None = None

    def send(self, message: Any) -> None:
        with suppress(OSError):  # it has died, which shows when it is next read
            self.pipe.send(message)

    def kill(self) -> None:
        children.kill(self.process)
        self.pipe.close()


class ProcessPool(Pool):
    """Workers start when they are first needed, and end with the pool. A lost one is replaced."""

    def __init__(self, workers: int, time_limit: float | None) -> None:
        super().__init__(workers, time_limit)
        self.count = workers
        self.variables = _thread_limits(workers)
        self.packer = Packer()
        self.idle: list[Worker] = []
        self.busy: dict[Worker, Task] = {}
        self.guard = children.guard()

    def __exit__(self, *exception: object) -> None:
        # An interrupt may have left half a message in any pipe.
        for worker in self.idle if exception[0] is None else ():
            worker.send(Message.STOP)
        deadline = time.monotonic() + EXIT_SECONDS * (exception[0] is None)
        for worker in self.idle:
            worker.process.join(max(deadline - time.monotonic(), 0))
        for worker in [*self.busy, *self.idle]:
            self._dismiss(worker)

    def has_room(self) -> bool:
        return len(self.tasks) < self.count

    def start(self, task: Task) -> None:
        self.packer.pack(task.function)  # one that cannot be pickled fails before a process starts
        worker = self.idle.pop() if self.idle else self._hire()
        self.busy[worker], worker.began_at = task, None
        task.attempts += 1
        if worker.is_ready:
            self._send_task(worker)

    def _hire(self) -> Worker:
        worker = Worker(self.variables)
        self.guard.watch(worker.process)
        return worker

    def _dismiss(self, worker: Worker) -> None:
        worker.kill()
        self.guard.release(worker.process)

    def _send_task(self, worker: Worker) -> None:
        task = self.busy[worker]
        parcel = self.packer.pack(task.function)
        worker.send((parcel.token, dumps(task.arguments)))
        if worker.token != parcel.token:
            worker.token = parcel.token
            with suppress(OSError):
                worker.pipe.send_bytes(parcel.content)

    def wait(self, seconds: float) -> list[Task]:
        deadline = time.monotonic() + seconds
        while True:
            pause = min(max(deadline - time.monotonic(), 0), SECONDS_BETWEEN_CHECKS)
            readable = _readable([worker.pipe for worker in self.busy], pause)
            ended = [
                task
                for worker, task in list(self.busy.items())
                if self._has_ended(worker, worker.pipe in readable)
            ]
            if ended or not self.busy or time.monotonic() >= deadline:
                return ended

    def _has_ended(self, worker: Worker, is_readable: bool) -> bool:
        """Attend to a busy worker, and tell whether its task now has a result."""
        task, limit = self.busy[worker], self.time_limit
        # The pipe of a dead worker stays open while a child of its lives.
        is_dead = not is_readable and not worker.process.is_alive()
        began_at = worker.began_at
        is_late = limit is not None and began_at is not None and time.monotonic() > began_at + limit
        if not (is_readable or is_dead or is_late):
            return False
        try:
            if self._read(worker):
                del self.busy[worker]
                self.idle.append(worker)
                return True
        except (EOFError, OSError):
            is_dead = True
            worker.process.join(EXIT_SECONDS)  # for its own exit code
        if not (is_dead or is_late):
            return False

        self._dismiss(worker)
        del self.busy[worker]
        seconds = time.monotonic() - (worker.began_at or math.nan)
        if not is_dead:
            text = f"it was stopped after the evaluation_timeout of {limit:g} s"
            task.result = Lost("timeout", text, TimeoutError(text), seconds)
            return True
        text = f"a worker process was unexpectedly terminated, {_cause(worker.process.exitcode)}"
        if worker.began_at is not None:
            task.result = Lost("crashed", text, TerminatedWorkerError(text), seconds)
        elif task.attempts < MOST_ATTEMPTS:
            self.start(task)
            return False
        else:
            task.result = Raised(TerminatedWorkerError(f"{text}, while it was being set up"))
        return True

    def _read(self, worker: Worker) -> bool:
        """Take a worker's messages, and tell whether one was its task's result."""
        while worker.pipe.poll():
            message = attempt(pickle.loads, worker.pipe.recv_bytes())
            if message is Message.READY:
                worker.is_ready = True
                self._send_task(worker)
            elif message is Message.BEGUN:
                worker.began_at = time.monotonic()
            else:
                self.busy[worker].result = message
                return True
        return False


def _readable(pipes: list[Any], seconds: float) -> list[Any]:
    """The pipes that have a message, after a wait of at most that long for one."""
    groups = [pipes[k : k + MOST_AWAITED] for k in range(0, len(pipes), MOST_AWAITED)]
    if len(groups) == 1:
        return wait(pipes, seconds)
    readable = [pipe for group in groups for pipe in wait(group, 0)]
    if not readable:
        time.sleep(min(seconds, SECONDS_BETWEEN_POLLS))
    return readable


def _thread_limits(workers: int) -> dict[str, str]:
    """Environment variables that share the cores out, where the user has not set them."""
    if workers == 1:
        return {}
    names = THREAD_VARIABLES[3:] if "OMP_NUM_THREADS" in os.environ else THREAD_VARIABLES
    return {name: str(max(cpu_count() // workers, 1)) for name in names if name not in os.environ}


def _cause(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        with suppress(ValueError):
            name = signal.Signals(-exit_code).name
            return f"by {name}" + ", as when memory runs out" * (name == "SIGKILL")
    return f"with the exit code {exit_code}"


def _serve(pipe: Any) -> None:
    """A worker's life."""
    with suppress(Exception):  # there may be no stderr
        faulthandler.enable()
    parcel = Parcel("", b"")
    with suppress(EOFError, OSError), pipe:
        pipe.send(Message.READY)
        while (message := pipe.recv()) is not Message.STOP:
            token, arguments = message
            if token != parcel.token:
                parcel = Parcel(token, pipe.recv_bytes())
            pipe.send_bytes(_answer(pipe, parcel, arguments))


def _answer(pipe: Any, parcel: Parcel, pickled_arguments: bytes) -> bytes:
    try:
        function, arguments = parcel.open(), pickle.loads(pickled_arguments)
        pipe.send(Message.BEGUN)
        return dumps(function(*arguments))
    except BaseException as error:
        return dumps(Raised.in_worker(error))
    finally:
        for stream in sys.stdout, sys.stderr:  # a kill would lose what is buffered
            with suppress(Exception):
                stream.flush()

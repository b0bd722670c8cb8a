"""Starting child processes, and seeing to it that they and their own children end."""

from __future__ import annotations

import multiprocessing
import multiprocessing.util
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from loky.backend import get_context
from loky.backend.utils import kill_process_tree

from mveda._evaluation.pools import windows

SECONDS_BETWEEN_CHECKS = 0.5  # of whether the guard's parent lives

_lock = threading.RLock()
_guard: Guard | None = None


def start(serve: Callable[[Any], None], variables: dict[str, str]) -> tuple[Any, Any]:
    """Run `serve(pipe)` in a new process. Returns the process, and the pipe's other end."""
    context, parent = get_context("loky"), multiprocessing.current_process()
    near, far = context.Pipe()
    process = context.Process(target=_begin, args=(serve, far), daemon=False, env=variables)
    with _lock, far:
        # A daemon, such as a Dask worker, may have no children lest they be orphaned. Ours have
        # a guard.
        was_daemon, parent.daemon = parent.daemon, False
        try:
            process.start()
        finally:
            parent.daemon = was_daemon
    return process, near


def _begin(serve: Callable[[Any], None], pipe: Any) -> None:
    if sys.platform == "win32":
        windows.take_children_along()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        # A group holds its children even after it has died, and gets no terminal's Ctrl-C.
        os.setsid()
    serve(pipe)


def kill(process: Any) -> None:
    """End a process from `start`, dead or alive, with all that it has started."""
    if process.is_alive():
        kill_tree(process.pid)
    else:
        _kill_group(process.pid)
    process.join()


def kill_tree(pid: int) -> None:
    """The tree holds children that have left the group, and the group those that are orphans."""
    process = SimpleNamespace(pid=pid, join=lambda: None, kill=lambda: os.kill(pid, signal.SIGTERM))
    with suppress(Exception):  # a child may belong to another user
        kill_process_tree(process)
    _kill_group(pid)


def _kill_group(pid: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


class Guard:
    """A process that kills the watched ones when this one ends, even by SIGKILL.

    A thread in each worker would not do: it cannot run while a hanging call holds the GIL.
    """

    def __init__(self) -> None:
        self.process, self.pipe = start(_keep_guard, {"OPENBLAS_NUM_THREADS": "1"})
        self._send(os.getpid())

    def watch(self, process: Any) -> None:
        self._send((process.pid, True))

    def release(self, process: Any) -> None:
        self._send((process.pid, False))

    def stop(self) -> None:
        self._send(None)

    def _send(self, message: object) -> None:
        with _lock, suppress(OSError):
            self.pipe.send(message)


def guard() -> Guard:
    """This process's guard."""
    global _guard
    with _lock:
        if _guard is None or not _guard.process.is_alive():
            _guard = Guard()
            # Unlike atexit, this also runs in a process that multiprocessing has started.
            multiprocessing.util.Finalize(None, _guard.stop, exitpriority=0)
        return _guard


def _keep_guard(pipe: Any) -> None:
    watched: set[int] = set()
    with suppress(EOFError, OSError):
        parent = pipe.recv()
        while True:
            if pipe.poll(SECONDS_BETWEEN_CHECKS):
                if (message := pipe.recv()) is None:
                    break
                pid, is_watched = message
                (watched.add if is_watched else watched.discard)(pid)
            elif os.name == "posix" and os.getppid() != parent:
                break  # a fork of the parent holds the pipe open
    for pid in watched:
        kill_tree(pid)


def _forget_parent() -> None:
    global _guard, _lock
    _guard, _lock = None, threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_parent)

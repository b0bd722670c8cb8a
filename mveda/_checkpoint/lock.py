"""A lock on a path, which the system releases when its process ends, however it does."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# Windows frees a dead process's lock late, and a venv's launcher dies before its interpreter.
SECONDS_BEFORE_RETRIES = (0.01, 0.03, 0.1, 0.3, 0.5, 1) if sys.platform == "win32" else ()

_held: set[int] = set()  # descriptors


class Taken(Exception):
    """Another process, or another part of this one, holds the lock."""


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Hold the lock of a path, or raise `Taken`. It lies on `<path>.lock`, which renames spare."""
    name, owner = os.path.realpath(path) + ".lock", os.getpid()
    mode = 0o666
    with suppress(OSError):  # whoever may not read the file should not be able to block it
        mode &= os.stat(path).st_mode | 0o600
    descriptor = _acquire_patiently(name, mode)
    try:
        yield
    finally:
        if os.getpid() == owner:
            _release(name, descriptor)


def _acquire_patiently(name: str, mode: int) -> int:
    for seconds in SECONDS_BEFORE_RETRIES:
        with suppress(Taken, PermissionError):  # the latter while Windows is removing the file
            return _acquire(name, mode)
        time.sleep(seconds)
    return _acquire(name, mode)


def _acquire(name: str, mode: int) -> int:
    while True:
        descriptor = os.open(name, os.O_RDWR | os.O_CREAT, mode)
        _held.add(descriptor)
        try:
            _lock(descriptor)
            # Its last holder may have removed the file since it was opened here.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), os.stat(name)):
                    return descriptor
        except BaseException:
            _close(descriptor)
            raise
        _close(descriptor)


def _lock(descriptor: int) -> None:
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            # Unlike a POSIX record lock, it stays when the process closes the file elsewhere.
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is of a file system without locks, where the work goes on unguarded.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise Taken from None


def _release(name: str, descriptor: int) -> None:
    # Windows removes no open file. Elsewhere, the file must go while it is still locked.
    if sys.platform == "win32":
        with suppress(OSError):  # closing alone frees the lock only after a while
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        _close(descriptor)
    with suppress(OSError):
        os.unlink(name)
    if sys.platform != "win32":
        _close(descriptor)


def _close(descriptor: int) -> None:
    _held.discard(descriptor)
    os.close(descriptor)


def _leave_to_the_parent() -> None:
    """A forked worker that outlived its parent would keep the lock for ever."""
    for descriptor in list(_held):
        _close(descriptor)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_the_parent)

"""The lock of a checkpoint or a study file, which the system releases when its process ends."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Windows frees a dead process's lock late, and a venv's launcher dies before its interpreter.
PATIENCE = 2 if sys.platform == "win32" else 0  # seconds


@contextmanager
def locked(path: str, refusal: Exception | None) -> Iterator[None]:
    """Hold `<path>.lock`, which renames spare. If it is taken, raise `refusal`, or else wait."""
    import filelock  # most programs never need it

    lock = filelock.FileLock(os.path.realpath(path) + ".lock")
    os.stat(os.path.dirname(lock.lock_file))  # filelock would create a mistyped folder
    try:
        lock.acquire(-1 if refusal is None else PATIENCE)
    except filelock.Timeout as error:
        raise refusal or error from None
    try:
        yield
    finally:
        lock.release()

"""Writing a file so that neither a crash nor another program's glance can spoil it."""

from __future__ import annotations

import errno
import os
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

# A virus scanner or an indexer on Windows holds a new file open for a moment. About 5 s in all.
SECONDS_BEFORE_RETRIES = (0.01, 0.03, 0.1, 0.3, 0.5, 1, 1, 2)


def replace(path: str, pieces: Iterable[Any], what: str = "checkpoint") -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    target = os.path.realpath(path)
    draft = target + ".partial"
    with _explaining(path, what):
        try:
            with _new_file_like(draft, target) as file:
                _write_through(file, pieces)
            _rename(draft, target)
        except BaseException:
            with suppress(OSError):
                os.unlink(draft)
            raise
    _sync_folder(os.path.dirname(target))


def append(path: str, pieces: list[Any]) -> None:
    with _explaining(path, "checkpoint"), open(path, "ab") as file:
        _write_through(file, pieces)


@contextmanager
def _explaining(path: str, what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.add_note(f"mveda could not write the {what} {path}; any earlier one is whole")
        raise


def _write_through(file: BinaryIO, pieces: Iterable[Any]) -> None:
    file.writelines(pieces)
    file.flush()
    os.fsync(file.fileno())


def _new_file_like(path: str, model: str) -> BinaryIO:
    """Create a file that at no moment lets in anyone whom the model, if it exists, keeps out."""
    with suppress(FileNotFoundError):
        os.unlink(path)  # what a kill left behind has permissions of its own
    try:
        known = os.stat(model)
    except FileNotFoundError:
        return open(path, "xb")

    def create(name: str, flags: int) -> int:
        descriptor, mode = os.open(name, flags, 0o600), stat.S_IMODE(known.st_mode)
        if os.fstat(descriptor).st_gid != known.st_gid:
            try:
                os.chown(name, -1, known.st_gid)
            except OSError:
                mode &= ~stat.S_IRWXG
        with suppress(OSError):  # not every file system has permissions
            os.chmod(name, mode)
        return descriptor

    return open(path, "xb", opener=create)


def _rename(source: str, target: str) -> None:
    for seconds in SECONDS_BEFORE_RETRIES:
        try:
            return os.replace(source, target)
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
                raise
        time.sleep(seconds)
    return os.replace(source, target)


def _sync_folder(folder: str) -> None:
    """Make a rename outlast a power cut. Windows and some file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

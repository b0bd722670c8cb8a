"""Keeping a checkpoint up to date during a run, at a small share of the run's time."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from mveda._arguments import show
from mveda._checkpoint import disk
from mveda._checkpoint.contents import Checkpoint
from mveda._checkpoint.file import CheckpointError, encode
from mveda._checkpoint.lock import locked
from mveda._core import now

RUN_PER_SAVING = 11  # saving takes a tenth of a run at most, with room for a slower save
BYTES_PER_SECOND = 1e8  # a cautious guess, until a save has been timed
QUICK_SECONDS = 0.05  # a slower save is not made just to try the path, as the lock has done that
SMALL_BYTES = 2**20  # so small a file is written whole about as quickly as it is added to


class Autosave:
    """`capture(number)` gives the state, with only the evaluations after that number.

    A large file grows by a frame at each save, so that old evaluations are not written again.
    Whenever it has doubled it is written anew, and so it is at the end.
    """

    def __init__(self, path: str, capture: Callable[[int], Checkpoint], model_bytes: int) -> None:
        self._path, self._capture = path, capture
        self._saved_number = self._whole_bytes = 0
        self._left: tuple[int, int] | None = None  # the file as the last save left it
        self._spent, self._expected = 0.0, model_bytes / BYTES_PER_SECOND  # in seconds
        # A path that cannot be written should fail before any work is done.
        if self._expected < QUICK_SECONDS:
            self.save()
        self._spent = 0.0
        self._began = self._saved_at = now()

    def is_due(self, seconds: float) -> bool:
        """Whether so long has passed since the last save, and the run can pay for another."""
        # The save at the end must be paid for too.
        paid_at = self._began + RUN_PER_SAVING * (self._spent + 2 * self._expected)
        return now() >= max(self._saved_at + seconds, paid_at)

    def save(self, is_last: bool = False) -> None:
        start, left, self._left = now(), self._left, None
        grows = (
            not is_last
            and left is not None
            and SMALL_BYTES < left[1] < 2 * self._whole_bytes
            and left == self._identify()
        )
        checkpoint = self._capture(self._saved_number if grows else 0)
        pieces = encode(checkpoint.frame(is_open=not is_last))
        written = sum(map(len, pieces))
        if grows:
            disk.append(self._path, pieces)
        else:
            disk.replace(self._path, pieces)
            self._whole_bytes = written
        self._saved_number, self._left = checkpoint.facts["record"]["nfev"], self._identify()
        self._saved_at = now()
        self._spent += self._saved_at - start
        self._expected = self._saved_at - start
        if written > SMALL_BYTES:  # then the next save leaves out these evaluations
            (columns,) = checkpoint.facts["evaluations"].values()
            record = sum(getattr(column, "nbytes", 0) for column in columns.values())
            self._expected *= 1 - record / written

    def _identify(self) -> tuple[int, int] | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size


def checked_path(name: str, path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a file, not {show(path)}")
    if os.path.exists(path) and not os.path.isfile(path):
        raise CheckpointError(f"{name} must be the path of a regular file, and {path} is not")
    # The objective may change the working directory.
    return os.path.abspath(os.fsdecode(path))


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the file's name in front of the reason why it cannot be used."""
    try:
        yield
    except CheckpointError as error:
        raise CheckpointError(f"cannot use the checkpoint {path}: {error}") from None


def reserved(path: str) -> AbstractContextManager[None]:
    """Be the only one who writes to a checkpoint."""
    advice = "Wait for that to end, give each its own file, or share it through open_campaign"
    return locked(
        path,
        CheckpointError(f"cannot use the checkpoint {path}: it is in use by another run. {advice}"),
    )

"""The study file: a CSV table that grows by a line for each run, and is never rewritten."""

from __future__ import annotations

import codecs
import csv
import errno
import io
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Self

from mveda._arguments import show
from mveda._checkpoint.file import PathLike
from mveda.experiments import _cells
from mveda.experiments._cells import CHECK_COLUMN, COLUMNS, VERSION, VERSION_COLUMN
from mveda.experiments._rows import Run, Setting, setting_of

LARGEST_FILE = 2**30  # bytes
LONGEST_LINE = 2**16  # characters
SECONDS_BETWEEN_SYNCS = 1.0
HEADER = ",".join(COLUMNS) + "\n"
MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class StudyError(ValueError):
    """A study file is damaged, foreign, newer, in use or from another study. It is untouched."""

    @classmethod
    def about(cls, path: str, cause: object) -> Self:
        return cls(f"cannot use the study file {path}, which is left untouched: {cause}")


def read_study(path: PathLike) -> list[Run]:
    """Read the runs of a study file, in the order in which they ended.

    The study may still be running. A last row that was cut short is left out.

    Raises:
        StudyError: If the file is damaged, foreign or from a newer format.
    """
    path = _checked_path(path)
    with open(path, "rb") as file:
        return StudyFile(path, file).runs


@contextmanager
def open_study(path: PathLike) -> Iterator[StudyFile]:
    """Open or create the file to add runs. Nothing is written before the first."""
    path = _checked_path(path)
    with open(path, "a+b", buffering=0) as file:
        _lock(path, file)
        yield StudyFile(path, file)
        os.fsync(file.fileno())


class StudyFile:
    """The runs of an open file, and its dialect, in case another program has saved it."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        self.path, self.file = path, file
        self.real_path = os.path.realpath(path)  # an objective may change the working folder
        self.encoding, self.delimiter, self.columns = "utf-8", ",", COLUMNS
        self.size = os.fstat(file.fileno()).st_size
        self.end = 0  # of the whole lines, in bytes
        self.missing = HEADER  # what must be written before the next row
        self.synced_at = time.monotonic()
        try:
            self.runs = self._read()
        except ValueError as cause:
            raise StudyError.about(path, cause) from None

    def append(self, run: Run) -> None:
        cells, line = _cells.cells_of(run), io.StringIO()
        writer = csv.writer(line, delimiter=self.delimiter, lineterminator="\n")
        writer.writerow(cells.get(name, "") for name in self.columns)
        data = (self.missing + line.getvalue()).encode(self.encoding)
        if self.end + len(data) > LARGEST_FILE:
            raise StudyError.about(self.path, "it is full; split the study among several files")
        # The lock keeps out neither other threads nor editors, and Windows has none.
        if not self._is_unchanged():
            raise StudyError.about(self.path, "something else changed it while the study ran")
        try:
            if self.end < self.size:
                self.file.truncate(self.end)  # drops a torn row
            written = 0
            while written < len(data):
                written += self.file.write(data[written:])
            if time.monotonic() - self.synced_at >= SECONDS_BETWEEN_SYNCS:
                os.fsync(self.file.fileno())
                self.synced_at = time.monotonic()
        except OSError as error:
            error.add_note(f"mveda could not add a run to {self.path}; the earlier ones are whole")
            raise
        self.size = self.end = self.end + len(data)
        self.missing = ""

    def _is_unchanged(self) -> bool:
        ours = os.fstat(self.file.fileno())
        try:
            return ours.st_size == self.size and os.path.samestat(ours, os.stat(self.real_path))
        except FileNotFoundError:
            return False

    def _read(self) -> list[Run]:
        if self.size > LARGEST_FILE:
            raise ValueError(f"it has {self.size:,} bytes, above the limit of {LARGEST_FILE:,}")
        self.file.seek(0)
        start = self.file.read(len(HEADER))
        if len(start) < len(HEADER) and HEADER.encode().startswith(start):
            return []  # new, or torn in its header
        mark = next((mark for mark in MARKS if start.startswith(mark)), b"")
        self.encoding = MARKS.get(mark, "utf-8")
        self.end = self.file.seek(len(mark))
        text = io.TextIOWrapper(self.file, self.encoding, errors="replace", newline="")
        try:
            return self._read_lines(iter(lambda: text.readline(LONGEST_LINE + 1), ""))
        finally:
            text.detach()

    def _read_lines(self, lines: Iterator[str]) -> list[Run]:
        self._read_header(next(lines, ""))
        runs: dict[tuple[Setting, int, int], Run] = {}
        for number, cells in self._rows(lines):
            named = dict(zip(self.columns, cells, strict=False))
            with _blaming_line(number):
                version = _cells.version_of(named)
            if version > VERSION:
                raise ValueError(
                    f"it has the newer format version {version}, and this release reads up to"
                    f" {VERSION}: upgrade mveda"
                )
            if not runs:  # only now, as a newer version may have other columns
                self._require_columns()
            with _blaming_line(number):
                if len(cells) != len(self.columns):
                    raise ValueError(f"it has {len(cells)} cells, not {len(self.columns)}")
                run = _cells.run_of(named)
            # Files that were joined may have a run twice, which would count double.
            runs.setdefault((setting_of(run), run.repeat, run.seed), run)
        self._require_columns()
        return list(runs.values())

    def _rows(self, lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each whole line, unless it is empty or the header again."""
        for number, line in enumerate(lines, 2):
            with _blaming_line(number):
                cells = self._split(line)
                if not line.endswith(("\n", "\r")) and self._is_torn(cells):
                    return
                self._pass(line)
            if any(cells) and cells != self.columns:
                yield number, cells

    def _read_header(self, line: str) -> None:
        for self.delimiter in ",;\t":
            try:
                self.columns = [name.lower() for name in self._split(line)]
            except ValueError:
                break
            if VERSION_COLUMN in self.columns:
                return self._pass(line)
        raise ValueError(
            f"it is not an mveda study: its first line must be a header with the column"
            f" {VERSION_COLUMN}, not {line[:60]!r}"
        )

    def _require_columns(self) -> None:
        for name in COLUMNS:
            if self.columns.count(name) != 1:
                count = self.columns.count(name)
                raise ValueError(f"its header has {count} columns named {name}, and needs one")

    def _split(self, line: str) -> list[str]:
        if len(line) > LONGEST_LINE:
            raise ValueError(f"it is longer than the limit of {LONGEST_LINE:,} characters")
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ValueError(error) from None
        return [cell.strip() for cell in cells]

    def _is_torn(self, cells: list[str]) -> bool:
        """Whether a last line without an end lacks more than that. A power cut may leave NULs."""
        if len(cells) != len(self.columns):
            return len(cells) < len(self.columns)
        last = cells[-1].rstrip("\0\N{REPLACEMENT CHARACTER}")
        return self.columns[-1] == CHECK_COLUMN and len(last) < _cells.CHECK_DIGITS

    def _pass(self, line: str) -> None:
        """Count a line as whole."""
        if "\N{REPLACEMENT CHARACTER}" in line:
            raise ValueError(f"it is not {self.encoding.upper()}; save the file as CSV in UTF-8")
        self.end += len(line.encode(self.encoding))
        self.missing = "" if line.endswith(("\n", "\r")) else "\n"


@contextmanager
def _blaming_line(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as cause:
        raise ValueError(
            f"it is damaged in line {number}: {cause}. Restore a copy, or delete that line, whose"
            " run is then done again"
        ) from None


def _checked_path(path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a file's path, not {show(path)}")
    name = os.fsdecode(path)
    if os.path.exists(name) and not stat.S_ISREG(os.stat(name).st_mode):
        raise StudyError.about(name, "it is not a regular file")
    return name


def _lock(path: str, file: BinaryIO) -> None:
    """Keep other processes' studies out. Unlike flock, lockf does not pass to forked workers."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some network file systems have no locks
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise StudyError.about(path, "it is in use by another running study") from None

"""The study file: a CSV table that grows by a line for each run."""

from __future__ import annotations

import os
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, Self

from mveda._arguments import show
from mveda._checkpoint import disk
from mveda._checkpoint.file import PathLike
from mveda._checkpoint.lock import Taken, locked
from mveda._sheets.lines import BYTE_ORDER_MARK, Line, LineError, blaming_line
from mveda.experiments import _format
from mveda.experiments._format import CHECK_COLUMN, COLUMNS, POSITIVE, VERSION, VERSION_COLUMN
from mveda.experiments._repair import Repairer
from mveda.experiments._rows import Run, Setting, setting_of
from mveda.experiments._sheet import StudySheet

LARGEST_FILE = 2**30  # bytes
SECONDS_BETWEEN_SYNCS = 1.0
METHODS_OF_VERSION_1 = ("auto", "umda", "pbil", "cga")
ADDED_COLUMNS = [name for name in COLUMNS[VERSION] if name not in COLUMNS[1]]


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
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(path))
        except Taken:
            raise StudyError.about(path, "it is in use by another running study") from None
        study = StudyFile(path, stack.enter_context(open(path, "a+b", buffering=0)))
        stack.callback(lambda: study.file.close())  # an upgrade opens it anew
        yield study
        os.fsync(study.file.fileno())


class StudyFile:
    """The runs of an open file. New rows follow its dialect, whichever program saved it."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        self.path, self.file = path, file
        self._real_path = os.path.realpath(path)  # an objective may change the working folder
        self._size = os.fstat(file.fileno()).st_size
        self._synced_at = time.monotonic()
        self._sheet, self._repairer = StudySheet(file), Repairer()
        try:
            self.runs = self._read()
        except LineError as cause:
            advice = "Restore a copy, or delete that line, whose run is then done again"
            raise StudyError.about(path, f"it is damaged in {cause}. {advice}") from None
        except ValueError as cause:
            raise StudyError.about(path, cause) from None

    def _read(self) -> list[Run]:
        if self._size > LARGEST_FILE:
            raise ValueError(f"it has {self._size:,} bytes, above the limit of {LARGEST_FILE:,}")
        runs: dict[tuple[Setting, int, int], Run] = {}
        for line in self._sheet.lines():
            if line.role == "row":
                run = self._run_of(line)
                # Files that were joined may have a run twice, which would count double.
                runs.setdefault((setting_of(run), run.repeat, run.seed), run)
        self._require_columns(self._version())
        return list(runs.values())

    def _run_of(self, line: Line) -> Run:
        columns = self._sheet.columns
        named = dict(zip(columns, line.cells, strict=False))
        with blaming_line(line.number):
            version = _format.read(VERSION_COLUMN, POSITIVE, named)
        if version > VERSION:
            raise ValueError(
                f"it has the newer format version {version}, and this release reads up to"
                f" {VERSION}: upgrade mveda"
            )
        self._require_columns(version)  # only now, as a newer version may have other columns
        with blaming_line(line.number):
            try:
                cells = {name: named.get(name, "") for name in COLUMNS[version]}
                return self._repairer.run_of(cells, version)
            except ValueError:
                if len(line.cells) == len(columns):
                    raise
            cause = f"it has {len(line.cells)} cells, not {len(columns)}"
            if len(line.cells) > len(columns):
                cause += ", as when numbers with separators lack quotes"
            raise ValueError(cause)

    def _version(self) -> int:
        """That of the latest header. A user's own columns may bear some of the later names."""
        return VERSION if all(name in self._sheet.columns for name in ADDED_COLUMNS) else 1

    def _require_columns(self, version: int) -> None:
        for name in COLUMNS[version]:
            if (count := self._sheet.columns.count(name)) != 1:
                raise ValueError(f"its header has {count} columns named {name}, and needs one")

    def append(self, run: Run) -> None:
        # The lock keeps out no editor.
        if not self._is_unchanged():
            raise StudyError.about(self.path, "something else changed it while the study ran")
        try:
            fits_version_1 = run.method in METHODS_OF_VERSION_1 and not run.other_parameters
            if self._version() == 1 and not fits_version_1:
                self._upgrade()
            self._write(self._row_of(run))
        except OSError as error:
            error.add_note(f"mveda could not add a run to {self.path}; the earlier ones are whole")
            raise

    def _row_of(self, run: Run) -> bytes:
        sheet, cells = self._sheet, _format.cells_of(run, self._version())
        text = sheet.missing + sheet.join([cells.get(name, "") for name in sheet.columns])
        if self._repairer.code_page and sheet.encoding == "utf-8":
            with suppress(UnicodeError):  # a row in UTF-8 is read among the others too
                return text.encode(self._repairer.code_page)
        return sheet.encode(text)

    def _write(self, data: bytes) -> None:
        sheet = self._sheet
        if sheet.end + len(data) > LARGEST_FILE:
            raise StudyError.about(self.path, "it is full; split the study among several files")
        if sheet.end < self._size:
            self.file.truncate(sheet.end)  # drops a torn row
        written = 0
        while written < len(data):
            written += self.file.write(data[written:])
        if time.monotonic() - self._synced_at >= SECONDS_BETWEEN_SYNCS:
            os.fsync(self.file.fileno())
            self._synced_at = time.monotonic()
        self._size = sheet.end = sheet.end + len(data)
        sheet.missing = ""

    def _is_unchanged(self) -> bool:
        ours = os.fstat(self.file.fileno())
        try:
            return ours.st_size == self._size and os.path.samestat(ours, os.stat(self._real_path))
        except FileNotFoundError:
            return False

    def _upgrade(self) -> None:
        """Replace a file of version 1 by a copy that has the later columns, empty in its rows."""
        sheet = StudySheet(self.file)

        def widened() -> Iterator[bytes]:
            yield from (sheet.encode(_widened(line, sheet)) for line in sheet.lines())
            self.file.close()  # Windows replaces no open file

        disk.replace(self._real_path, widened(), "study file")
        self.file = open(self._real_path, "a+b", buffering=0)  # noqa: SIM115
        self._size, self._sheet = os.fstat(self.file.fileno()).st_size, StudySheet(self.file)
        for _ in self._sheet.lines():
            pass


def _widened(line: Line, sheet: StudySheet) -> str:
    if line.role == "remark" or all(name in sheet.columns for name in ADDED_COLUMNS):
        return line.text
    cells, added, mark = line.cells, [""] * len(ADDED_COLUMNS), ""
    if line.role == "header":
        pairs = zip(cells, sheet.columns, strict=True)
        cells = [f"{cell} (own)" if name in ADDED_COLUMNS else cell for cell, name in pairs]
        added, mark = ADDED_COLUMNS, BYTE_ORDER_MARK * line.text.startswith(BYTE_ORDER_MARK)
    place = sheet.columns.index(CHECK_COLUMN)
    return mark + sheet.join([*cells[:place], *added, *cells[place:]])


def _checked_path(path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a file's path, not {show(path)}")
    name = os.fsdecode(path)
    if os.path.exists(name) and not stat.S_ISREG(os.stat(name).st_mode):
        raise StudyError.about(name, "it is not a regular file")
    return name

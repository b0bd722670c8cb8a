"""The study file: a CSV table that grows by a line for each run."""

from __future__ import annotations

import csv
import io
import os
import re
import time
from collections.abc import Container, Iterable
from itertools import zip_longest
from typing import Self

from mveda._checkpoint import disk
from mveda._checkpoint.file import PathLike
from mveda._sheets import files
from mveda._sheets.cells import numbers_in
from mveda.experiments._format import CHECK_OFFSET, COLUMNS, VERSION, Cells, cells_of, run_of
from mveda.experiments._rows import Run, identity_of

LARGEST_FILE = 2**30  # bytes
SECONDS_BETWEEN_SYNCS = 1.0


class StudyError(ValueError):
    """A study file is damaged, foreign, newer, in use or from another study. It is untouched."""

    @classmethod
    def about(cls, path: str, cause: object) -> Self:
        return cls(f"cannot use the study file {path}, which is left untouched: {cause}")


def read_study(path: PathLike) -> list[Run]:
    """Read the runs of a study file, in the order of its rows.

    The study may still be running. A last row that was cut short is left out.

    Raises:
        StudyError: If the file is damaged, foreign or from a newer format.
    """
    return StudyFile(os.fsdecode(path)).runs


class StudyFile:
    """The `runs` of a file, and in `extras` the cells that each has in further columns."""

    def __init__(self, path: str) -> None:
        self.path, self._real_path = path, os.path.realpath(path)  # an objective may change folder
        self.runs: list[Run] = []
        self.extras: list[Cells] = []
        self._status, self._synced_at = os.stat(path), time.monotonic()
        try:
            self._read(self._lines())
        except ValueError as cause:
            raise StudyError.about(path, cause) from None

    def _lines(self) -> list[str]:
        if files.is_workbook(self.path, LARGEST_FILE):
            raise ValueError("it is a workbook or an archive, not CSV: save it as CSV UTF-8")
        lines: list[str] = []
        try:
            lines += files.read_lines(self.path, None)
        except UnicodeError as error:
            if "unexpected end of data" not in str(error):  # as when a kill has cut a character
                raise ValueError("it is not UTF-8: save it as CSV UTF-8") from None
        return lines

    def _read(self, lines: list[str]) -> None:
        if any(",".join(own).startswith("".join(lines[:2])) for own in COLUMNS.values()):
            return  # it ends within the header
        sheet, known = files.csv_sheet(lines, _is_header), set()
        if not sheet.header:
            raise ValueError("it is not an mveda study, as it has no column mveda_study")
        names, notes = _names(sheet.header), [r for r in sheet.titles if r.cells[0][:4] != "sep="]
        for row in sheet.rows:
            cells = {name: row.cell(k) for k, name in enumerate(names)}
            has_check = max(numbers_in(cells.get("check", "")).values(), default=0) >= CHECK_OFFSET
            if row is sheet.rows[-1] and lines[-1][-1:] not in "\r\n" and not has_check:
                notes += [] if re.match(r"\d|\0", cells["mveda_study"]) else [row]
            elif has_check or re.search(r"\d=|\0", "".join(row.cells)) or _version_in(cells):
                run = _run_in(cells, names, sheet.place(row))
                if identity_of(run) not in known:  # files that were joined may have it twice
                    known.add(identity_of(run))
                    own = COLUMNS[_version_in(cells)]
                    triples = zip_longest(names, sheet.header, row.cells, fillvalue="")
                    self.runs.append(run)
                    self.extras.append(_further_cells(triples, own))
            elif not sheet.repeats_header(row, _is_header):
                notes.append(row)
        if notes and self.runs:
            self.extras[0]["remarks"] = "; ".join(" ".join(row.cells).strip() for row in notes)

    def rewrite(self, further: Iterable[str] = ()) -> None:
        """Make it a clean file of the newest version, unless it is one. `append` needs that."""
        names = [*COLUMNS[VERSION], *further, *(name for cells in self.extras for name in cells)]
        self._columns = list(dict.fromkeys(names))
        rows = (cells_of(run) | own for run, own in zip(self.runs, self.extras, strict=True))
        data = self._encoded([dict(zip(names, names, strict=True)), *rows])
        with self._opened("rb") as file:
            is_clean = file.read() == data
        if not is_clean:
            disk.replace(self._real_path, [data], "study file")
            self._status = os.stat(self._real_path)

    def append(self, run: Run, extras: Cells) -> None:
        data = self._encoded([cells_of(run) | extras])
        if self._status.st_size + len(data) > LARGEST_FILE:
            raise StudyError.about(self.path, "it is full; split the study among several files")
        with self._opened("ab") as file:
            file.write(data)
        self._status = os.stat(self._real_path)
        self.runs.append(run)
        self.extras.append(extras)
        if time.monotonic() - self._synced_at >= SECONDS_BETWEEN_SYNCS:
            self.sync()

    def put_in_order(self, latest: list[Run]) -> None:
        """Give the last runs this order, so that a file does not depend on which ended first."""
        first = len(self.runs) - len(latest)
        extras = dict(zip(map(id, self.runs[first:]), self.extras[first:], strict=True))
        if list(extras) != list(map(id, latest)):
            self.runs[first:], self.extras[first:] = latest, [extras[id(run)] for run in latest]
            self.rewrite(self._columns)

    def sync(self) -> None:
        with self._opened("ab") as file:
            os.fsync(file.fileno())
        self._synced_at = time.monotonic()

    def _opened(self, mode: str) -> io.BufferedIOBase:
        """The lock keeps out no editor."""
        now = os.stat(self._real_path) if os.path.exists(self._real_path) else None
        if not (
            now and now.st_size == self._status.st_size and os.path.samestat(now, self._status)
        ):
            raise StudyError.about(self.path, "something else changed it while the study ran")
        return open(self._real_path, mode)  # type: ignore[return-value]

    def _encoded(self, rows: Iterable[Cells]) -> bytes:
        text = io.StringIO()
        csv.DictWriter(text, self._columns, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()


def _run_in(cells: Cells, names: list[str], place: str) -> Run:
    if (version := _version_in(cells)) > VERSION:
        raise ValueError(f"it has the newer format version {version}: upgrade mveda")
    for name in COLUMNS.get(version, ()):
        if names.count(name) != 1:
            raise ValueError(f"its header has {names.count(name)} columns named {name}, not one")
    try:
        if not version:
            raise ValueError("it has no version")
        return run_of({name: cells[name] for name in COLUMNS[version]}, version)
    except ValueError as cause:
        advice = "Restore a copy, or delete that line, whose run is then done again"
        raise ValueError(f"it is damaged in {place}: {cause}. {advice}") from None


def _version_in(cells: Cells) -> int:
    found = re.fullmatch(r"([0-9]{1,3})([.,]0*)?(e\+?0+)?", cells["mveda_study"].lower())
    return int(found[1]) if found else 0


def _further_cells(triples: Iterable[tuple[str, str, str]], own: Container[str]) -> Cells:
    return {
        _free(header or f"column {k}"): cell
        for k, (name, header, cell) in enumerate(triples, 1)
        if name not in own and (header or cell)
    }


def _free(name: str) -> str:
    return f"{name} (own)" if _names([name])[0] in COLUMNS[VERSION] else name


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]


def _is_header(cells: list[str]) -> bool:
    return {"mveda_study", "problem", "algorithm"} <= set(_names(cells))

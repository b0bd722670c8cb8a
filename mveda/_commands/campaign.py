"""A campaign's state: an optimiser, and what the commands keep in its notes."""

from __future__ import annotations

import json
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import filelock

import mveda
from mveda._commands.declaration import Declaration, naming, outputs_of, space_of

USUAL_BATCH = 8  # as in AutoEDA


class Campaign:
    """An optimiser under a declaration, which may have been edited since it was saved.

    Attributes:
        jobs: The pending points of runs, in the order in which they were suggested. Each has an
            `id` and a `point`, the number of the `run` that has begun it, and at last its
            `outcome`. These enter the record in that order, so that timing changes no result.
        batches: The number of results at each time that points were suggested.
    """

    def __init__(self, declaration: Declaration, optimizer: mveda.Optimizer) -> None:
        if not isinstance(optimizer, mveda.AutoEDA):
            raise ValueError(f"{declaration.state} is from another method than AutoEDA")
        self.declaration, self.optimizer, self.notes = declaration, optimizer, optimizer.notes
        self.jobs: list[dict[str, Any]] = self.notes.setdefault("jobs", [])
        self.batches: list[int] = self.notes.setdefault("batches", [])

    @property
    def is_current(self) -> bool:
        return self.notes.get("declaration") == self.declaration.text

    def suggest(self, count: int, fixed: dict[str, Any] | None = None) -> list[dict[str, Any]]:
        points = self.optimizer.suggest(count, fixed=fixed)
        if points and (nfev := self.optimizer.result.nfev) not in self.batches[-1:]:
            self.batches.append(nfev)
        return points

    def record(self, *, in_turn: bool = False) -> None:
        """Observe the finished jobs; with `in_turn`, only those that follow no unfinished one."""
        for job in list(self.jobs):
            if "outcome" in job:
                self._observe(job["point"], **job["outcome"])
                self.jobs.remove(job)
            elif in_turn:
                return

    def catch_up(self) -> None:
        """Record what has finished, and carry it all over if the file has been edited."""
        self.record()
        if not self.is_current:
            declaration = self.declaration
            self.drop_waiting()
            with naming(f"{declaration.path} cannot be changed in this way: "):
                self.optimizer.revise(declaration.space, **declaration.arguments)
            self.notes["declaration"] = declaration.text

    def lock_of(self, run: int) -> filelock.BaseFileLock:
        """A run holds it for as long as it lives. Try it only while the campaign is open."""
        return filelock.FileLock(f"{self.declaration.state.resolve()}.{run}.lock", timeout=0)

    def waiting(self, own_run: int | None = None) -> list[dict[str, Any]]:
        """The jobs that no run has begun, or only one that has since ended."""
        unfinished = [job for job in self.jobs if "outcome" not in job]
        for run in {job["run"] for job in unfinished} - {None, own_run}:
            with suppress(filelock.Timeout), self.lock_of(run):
                for job in unfinished:
                    job["run"] = None if job["run"] == run else job["run"]
        return [job for job in unfinished if job["run"] is None]

    def drop_waiting(self, own_run: int | None = None) -> None:
        for job in self.waiting(own_run):
            self.optimizer.withdraw([job["point"]], missing_ok=True)
            self.jobs.remove(job)

    def forget_answered(self) -> None:
        """Drop the waiting jobs whose points a sheet has given a result, or has withdrawn."""
        pending = self.optimizer.pending
        for job in self.waiting():
            if job["point"] not in pending:
                self.jobs.remove(job)

    def _observe(self, point: dict[str, Any], outputs: dict[str, Any], **record: Any) -> None:
        names = outputs_of(json.loads(self.notes["declaration"])["arguments"])
        needed = {name: number_or_none(outputs.get(name)) for name in names}
        # These are the columns of a record. With the underscore, variables may have their names.
        row = point | {f"{name}_": cell for name, cell in {"violation": 0, **record}.items()}
        try:
            self.optimizer.observe([row], [outputs | needed])
        except ValueError as error:  # there are too many names
            self.optimizer.observe([row], [needed])
            warnings.warn(f"further outputs are left out: {error}", stacklevel=1)


def number_or_none(output: Any) -> float | None:
    return output if isinstance(output, (int, float)) and output == output else None


@contextmanager
def opened(declaration: Declaration) -> Iterator[Campaign]:
    """The campaign as it was last saved, for this process alone. It is saved after the block."""
    while not declaration.state.exists():
        try:
            _new(declaration).save(declaration.state)
        except mveda.CheckpointError:  # another command is making it
            time.sleep(0.01)
    with mveda.open_campaign(declaration.state, partial(_saved_space, declaration)) as optimizer:
        yield Campaign(declaration, optimizer)


def copy_of(declaration: Declaration) -> Campaign:
    """The campaign as it stands, without waiting for anyone or changing any file."""
    if not declaration.state.exists():
        return Campaign(declaration, _new(declaration))
    campaign = Campaign(
        declaration, mveda.load(declaration.state, partial(_saved_space, declaration))
    )
    campaign.record()
    if not campaign.is_current:
        for job in campaign.jobs:  # to ask which are under way would take their runs' locks
            job["run"] = None
        campaign.catch_up()
    return campaign


def _new(declaration: Declaration) -> mveda.AutoEDA:
    optimizer = declaration.new_optimizer()
    optimizer.notes["declaration"] = declaration.text
    return optimizer


def _saved_space(declaration: Declaration, notes: dict[str, Any]) -> mveda.Space:
    """A checkpoint that a Python program has begun has no declaration."""
    if notes.get("declaration", declaration.text) == declaration.text:
        return declaration.space
    with warnings.catch_warnings(action="ignore"):  # they were given at the time
        return space_of(json.loads(notes["declaration"])["variables"], declaration.path.parent)

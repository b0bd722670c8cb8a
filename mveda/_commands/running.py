"""`mveda run`. It opens the campaign only to hand in results and take jobs, so others can too."""

from __future__ import annotations

import itertools
import math
import shutil
import sys
import time
import uuid
import warnings
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import filelock

from mveda._commands import status
from mveda._commands.campaign import USUAL_BATCH, Campaign, copy_of, number_or_none, opened
from mveda._commands.declaration import Declaration, naming, nearest
from mveda._commands.program import TIME, Evaluation, Program

BAR = 20  # characters


def run(file: Path, workers: int, assume_unchanged: bool) -> int:
    while True:
        declaration = Declaration(file)
        with naming(f"{file}: "):
            for key in "command", "budget":
                if not declaration.settings.get(key):
                    raise ValueError(f"mveda run needs the key {key}, above the first [table]")
            program = Program(declaration)
        _check_command(program, assume_unchanged)
        if Run(program, workers).complete():
            break
        print(f"{file} has been edited, and is read again.", flush=True)
    standing = status.Standing(copy_of(declaration))
    print(*standing.summary(), sep="\n")
    if standing.result.nfev < declaration.settings["budget"]:
        print("Every other point has been evaluated or is pending, so there is no more to do here.")
    if standing.results and standing.result.x is None:
        print(f"Every evaluation has failed. To begin anew, delete {declaration.state}.")
        return 1
    return 0


def _check_command(program: Program, assume_unchanged: bool) -> None:
    """A command that has been edited must still give the best point's outputs."""
    declaration = program.declaration
    with opened(declaration) as campaign:
        if not campaign.is_current:
            campaign.catch_up()
    result = campaign.optimizer.result
    if campaign.notes.get("command", program.command) == program.command:
        return
    if result.found_at and not assume_unchanged:
        reason = "under noise, or with only a time, it cannot be checked"
        if program.printed and not declaration.arguments["noisy"]:
            print("The command has been edited, so the best point is tried again.", flush=True)
            evaluation = Evaluation(program, result.x)
            new = evaluation.outcome()
            old = next(
                row for row in status.Standing(campaign).results if row.number == result.found_at
            )
            pairs = {
                k: (old.outputs[k], number_or_none(new["outputs"].get(k))) for k in program.printed
            }
            changes = [f"{k} was {a}, and is {b}" for k, (a, b) in pairs.items() if a != b]
            reason = f"at the best point {new['error'] or changes[0]}" if changes else ""
        if reason:
            raise ValueError(
                f"the command in {declaration.path} has been edited, and {reason}. If the earlier"
                " results still hold, pass --assume-unchanged. If not, copy the file to a new name"
            )
    with opened(declaration) as campaign:
        campaign.notes["command"] = program.command


class Run:
    def __init__(self, program: Program, workers: int) -> None:
        self.program, self.declaration, self.workers = program, program.declaration, workers
        self.budget: int = self.declaration.settings["budget"]
        self.under_way: dict[Future[Any], tuple[dict[str, Any], Evaluation]] = {}
        self.error: Exception | None = None  # which ends the run once nothing is under way
        self.began, self.shows_bar = time.monotonic(), sys.stdout.isatty()

    def complete(self) -> bool:
        """False: it has stopped because another command has taken in an edit of the file."""
        with ExitStack() as stack:
            with opened(self.declaration) as campaign:
                campaign.waiting()  # frees the jobs of the ended run whose number this one takes
                for self.number in itertools.count(1):
                    with suppress(filelock.Timeout):
                        stack.enter_context(campaign.lock_of(self.number))
                        break
            threads = stack.enter_context(ThreadPoolExecutor(self.workers))
            stack.callback(self._stop)
            while True:
                jobs, is_current = self._exchange(may_take=self.error is None)
                for job in jobs:
                    evaluation = Evaluation(self.program, job["point"])
                    self.under_way[threads.submit(evaluation.outcome)] = job, evaluation
                if not self.under_way:
                    break
                while not wait(self.under_way, 1, FIRST_COMPLETED).done:
                    self._show_bar()
        if self.error:
            raise self.error
        return is_current

    def _stop(self) -> None:
        """However the run ends, keep what has finished, and end the rest."""
        stopped = [future for future in self.under_way if not future.done()]
        for future in stopped:
            self.under_way.pop(future)[1].stop()
        if self.under_way:
            self._exchange(may_take=False)
        if self.shows_bar:
            print()

    def _exchange(self, may_take: bool) -> tuple[list[dict[str, Any]], bool]:
        """Hand in the finished jobs, and take new ones."""
        done = [future for future in self.under_way if future.done()]
        with opened(self.declaration) as campaign:
            finished = [job for future in done if (job := self._hand_in(campaign, future))]
            campaign.record(in_turn=True)
            may_take = may_take and campaign.is_current and self.error is None
            taken = self._take(campaign, len(self.under_way) - len(done)) if may_take else []
        for future in done:
            del self.under_way[future]
        campaign.record()  # in this copy only, for the count and the best value
        result = campaign.optimizer.result
        self.count = result.nfev
        self.best = status.best_value(self.declaration, result)
        for number, job in enumerate(finished, self.count - len(finished) + 1):
            self._log(number, job["point"], job["outcome"])
        self._show_bar()
        return taken, campaign.is_current

    def _hand_in(self, campaign: Campaign, future: Future[Any]) -> dict[str, Any] | None:
        job = next((x for x in campaign.jobs if x["id"] == self.under_way[future][0]["id"]), None)
        if job is None:
            return None
        try:
            job["outcome"] = outcome = future.result()
        except ValueError as error:
            self.error, job["run"] = error, None
            return None
        if outcome["status"] == "ok":
            campaign.notes["command"] = self.program.command
        elif "command" not in campaign.notes:  # a misspelt output would waste the whole budget
            given = [k for k, x in outcome["outputs"].items() if number_or_none(x) is not None]
            lacking = [name for name in self.program.printed if name not in outcome["outputs"]]
            if lacking and (others := set(given) - {TIME, *self.program.printed}):
                hint = (
                    "print a JSON object"
                    if others == {"printed"}
                    else nearest(lacking[0], sorted(others))
                )
                self.error = ValueError(f"the command gives no output {lacking[0]}; {hint}")
        return job

    def _take(self, campaign: Campaign, busy: int) -> list[dict[str, Any]]:
        settings, idle = self.declaration.settings, self.workers - busy
        is_asynchronous = settings.get("asynchronous", False)
        waiting = campaign.waiting(self.number)
        if is_asynchronous or not (waiting or busy):
            campaign.record()
            batch = settings.get("batch_size", max(USUAL_BATCH, self.workers))
            room = self.budget - campaign.optimizer.result.nfev - len(campaign.jobs)
            count = min(idle - len(waiting) if is_asynchronous else batch, room)
            with warnings.catch_warnings(action="ignore"):  # that the space runs out
                points = campaign.suggest(count) if count > 0 else []
            waiting += [{"id": uuid.uuid4().hex, "point": point, "run": None} for point in points]
            campaign.jobs += waiting[len(waiting) - len(points) :]
        # Results that were observed by hand may have used up the budget.
        room = self.budget - campaign.optimizer.result.nfev - len(campaign.jobs) + len(waiting)
        taken = waiting[: max(min(idle, room), 0)]
        for job in taken:
            job["run"] = self.number
        if room <= idle:
            campaign.drop_waiting(self.number)
        return taken

    def _log(self, number: int, point: dict[str, Any], outcome: dict[str, Any]) -> None:
        """Under a bar, only the failures get a line."""
        if outcome["error"] or not self.shows_bar:
            outputs = {name: outcome["outputs"].get(name) for name in self.declaration.outputs}
            found = f"failed, as {outcome['error']}" if outcome["error"] else status.listed(outputs)
            settings = status.listed(self.declaration.typed(point))
            line = f"{number}/{self.budget} [{self._clock()}] {settings}: {found}"
            self._print(f"{line} ({self.best})" if self.best else line, end="\n")

    def _show_bar(self) -> None:
        if self.shows_bar:
            bar = "#" * math.floor(BAR * min(self.count / self.budget, 1))
            line = f"[{bar:-<{BAR}}] {self.count}/{self.budget} [{self._clock()}] {self.best}"
            self._print(line[: shutil.get_terminal_size().columns - 1], end="")

    def _print(self, line: str, end: str) -> None:
        if self.shows_bar:
            line = "\r" + line.ljust(shutil.get_terminal_size().columns - 1)
        print(line, end=end, flush=True)

    def _clock(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self.began), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

"""Whether the runs in a study file are those of today's problems and methods.

Each row has digests in the column `problem_digest`. A function that logs or caches changes its own,
so there are several: from before a study's runs, and from after them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mveda import __version__
from mveda._evaluation import Evaluation
from mveda._evaluation.compiled import built_in_identity
from mveda._evaluation.ioh import is_ioh_problem
from mveda._space.digest import digest
from mveda._space.layout import layout_of
from mveda._space.signature import signature_of
from mveda._space.space import structure_of
from mveda.experiments._file import StudyError, StudyFile
from mveda.experiments._grid import Call, Workload
from mveda.experiments._rows import Run, Setting, setting_of

COLUMN = "problem_digest"
MOST_DIGESTS = 4


class Digests(NamedTuple):
    objective: int
    constraints: int
    choices: int
    method: int

    def __str__(self) -> str:
        """With letters, so that a spreadsheet takes it for text."""
        return "-".join(f"d{own:08x}" for own in self)


class StudyProvenance:
    """The digests of each pair of a problem and a method."""

    def __init__(self, file: StudyFile, grid: dict[Setting, Call], is_assumed: bool) -> None:
        """Raises StudyError if the file has runs of another problem under the same name."""
        self._file = file
        self._calls = {_pair(setting): call for setting, call in grid.items()}
        self._known: dict[tuple[str, str, str], list[str]] = {pair: [] for pair in self._calls}
        reused: dict[tuple[str, str, str], list[Run]] = {}
        for old, cells in zip(file.runs, file.extras, strict=True):
            if (known := self._known.get(_pair(old))) is not None:
                known += [own for own in cells.get(COLUMN, "").split() if own not in known]
                if old.history and setting_of(old) in grid:
                    reused.setdefault(_pair(old), []).append(old)
        today = dict(self._digests())
        for pair, digests in () if is_assumed else today.items():
            runs = reused.get(pair, [])
            run = runs[0] if runs else None
            call = self._calls[pair] if run is None else grid[setting_of(run)]
            known, parts = self._known[pair], str(digests).split("-")
            changed = [
                name
                for k, name in enumerate(Digests._fields)
                if known and not any(own.split("-")[k : k + 1] == [parts[k]] for own in known)
            ]
            if changed == ["objective"] and runs and _repeats(runs, call):
                continue
            if changed or (not known and run and not _may_be_unchanged(run, call)):
                raise StudyError.about(
                    file.path,
                    f"its runs of {pair[1]!r} on {pair[0]!r} differ from today's in the"
                    f" {' and the '.join(changed or ['objective'])}. Give the study another file,"
                    " or what has changed another name. If no value has changed, pass"
                    " assume_unchanged=True",
                )
        self._remember(today)

    def cells(self, run: Run) -> dict[str, str]:
        return {COLUMN: " ".join(self._known[_pair(run)])}

    def conclude(self, kind: type[BaseException] | None, *_: object) -> None:
        """At the end of a study, unless the file is what has ended it."""
        if kind is None or not issubclass(kind, (StudyError, OSError)):
            today = dict(self._digests())
            if any(str(digests) not in self._known[pair] for pair, digests in today.items()):
                self._remember(today)

    def _remember(self, today: dict[tuple[str, str, str], Digests]) -> None:
        for pair, digests in today.items():
            if str(digests) not in (known := self._known[pair]):
                known.append(str(digests))
                del known[1 : 1 - MOST_DIGESTS]  # a restarted program begins with the first
        for run, cells in zip(self._file.runs, self._file.extras, strict=True):
            cells |= self.cells(run) if _pair(run) in self._known else {}
        self._file.rewrite([COLUMN])

    def _digests(self) -> Iterator[tuple[tuple[str, str, str], Digests]]:
        by_problem = {pair[0]: call.workload for pair, call in self._calls.items()}
        problems = {name: _of_problem(workload) for name, workload in by_problem.items()}
        for pair, call in self._calls.items():
            yield pair, Digests(*problems[pair[0]], digest(call.method))


def _pair(setting: Setting) -> tuple[str, str, str]:
    return setting.problem, setting.algorithm, setting.method


def _of_problem(workload: Workload) -> tuple[int, int, int]:
    evaluation, (sizes, names, labels, _) = workload.evaluation(), signature_of(workload.space)
    objective, constraints = evaluation.digests()
    if rules := structure_of(workload.space).rules:
        constraints = digest([constraints, rules])
    choices = digest([sizes.tolist(), names, None if labels is None else labels.tolist()])
    if groups := layout_of(workload.space).groups:  # the features of candidates steer a search
        choices = digest([choices, groups])
    return digest([objective, evaluation.deviation]), constraints or 0, choices


def _repeats(runs: list[Run], call: Call) -> bool:
    """Whether today's objective gives each run's best value at `x`, and one's first value."""
    run, evaluation = runs[0], call.workload.evaluation()
    function = evaluation.objective.function
    is_users = built_in_identity(function) is None and not is_ioh_problem(function)
    if run.noisy or not is_users or evaluation.deviation is not None:
        return False
    pairs: list[tuple[float, float]] = []
    if run.version == __version__:
        first = call.perform(replace(setting_of(run), target=evaluation.sign * math.inf), run.seed)
        pairs += [(value, run.history[0][1]) for value in first.history[:1, 1]] or [(0, 1)]
    for own in {(repr(own.x), own.fun): own for own in runs}.values():
        pairs += _at_x(own, evaluation)
    return bool(pairs) and all(math.isclose(*pair, rel_tol=1e-9) for pair in pairs)


def _may_be_unchanged(run: Run, call: Call) -> bool:
    """A row of an earlier release has no digest. Only a built-in problem is free to ask again."""
    evaluation = call.workload.evaluation()
    is_free = built_in_identity(evaluation.objective.function) is not None
    return not is_free or all(math.isclose(*pair) for pair in _at_x(run, evaluation))


def _at_x(run: Run, evaluation: Evaluation) -> list[tuple[float, float]]:
    """Today's value and the run's, unless the file has only a description of `x`."""
    point = None
    with suppress(TypeError, ValueError):
        point = evaluation.space.encode(run.x)
    if point is None:
        return []
    return [(evaluation.sign * evaluation.measure(point, np.dtype(np.int64)).costs[0], run.fun)]

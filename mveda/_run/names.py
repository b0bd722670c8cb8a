"""Catching a misspelt output at once, before it makes every evaluation of a run fail."""

from __future__ import annotations

import re
from difflib import get_close_matches

from mveda import _core
from mveda._engine.outcomes import MOST_OUTPUTS
from mveda._evaluation import Evaluation
from mveda._evaluation.failures import show_whole
from mveda._evaluation.outputs import LACKING, Outputs


class NameCheck:
    """The first evaluation that gives any result must have all names. Later ones may just fail."""

    def __init__(self, strategy: _core.Strategy, evaluation: Evaluation, is_known: bool) -> None:
        record, criteria = strategy.record.reported, evaluation.criteria
        self._strategy, self._seen, self._objective = strategy, record.nfev, evaluation.objective
        self._names = criteria.names if criteria else []
        self.is_due = criteria is not None and not (is_known and record.found_at)

    def error(self) -> ValueError | None:
        """It comes after the evaluation has been recorded, as that is paid for."""
        if self._names and (name := self._strategy.surplus_output()):
            return ValueError(
                f"the output {name!r:.60} is one too many: the evaluations of a run may use at most"
                f" {MOST_OUTPUTS} different names. They are recorded without further ones"
            )
        if not self.is_due:
            return None
        new = self._strategy.record.archive.evaluations(self._seen)
        for row, number in enumerate(new.numbers.tolist()):
            self._seen, outputs = number, new.outcomes.outputs_at(row)
            if self._has_results(outputs):
                self.is_due = False
                _, text = new.outcomes.failures.get(row, ("", ""))
                if not text.startswith(LACKING):
                    return None
                return ValueError(
                    f"the function returned {show_whole(outputs)} for the point"
                    f" {self._objective.show(new.points[row])}. {text} Correct the name, or return"
                    " None for an output that is not known"
                )
        return None

    def _has_results(self, outputs: Outputs) -> bool:
        """Mere text, as in {"error": "out of memory"}, is none unless it or its name looks so."""
        names = [name.lower() for name in self._names]
        return any(
            re.fullmatch(r"\s*[-+]?[.,]?\d[\d.,e+-]*\s*%?\s*|-?inf", str(cell))
            or get_close_matches(name.lower(), names, cutoff=0.7)
            for name, cell in outputs.items()
        )

"""The ranges that an objective asks for, where they depend on the values that it has got so far."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from optuna.trial import FrozenTrial

from mveda.integrations._parameters import Distribution, fitted_into, label_of


class Ranges:
    """A tree of the trials: each node is a question of the objective, and each edge an answer.

    It tells what a proposal would become, as far as an earlier trial began in the same way. That is
    far enough to know whether it would repeat one.
    """

    def __init__(self) -> None:
        self.questions: dict[int, tuple[str, Distribution]] = {}  # by node; the root is 0
        self.children: dict[tuple[int, Any], int] = {}  # by node and label

    def add(self, trial: FrozenTrial) -> None:
        node = 0
        for name, value in trial.params.items():
            question = name, trial.distributions[name]
            if self.questions.setdefault(node, question) != question:
                # The objective has changed, so nothing that it asked before is certain.
                self.questions, self.children = {}, {}
                return self.add(trial)
            try:
                edge = node, label_of(question[1], value)
            except (TypeError, ValueError):  # it was enqueued out of range
                return None
            node = self.children.setdefault(edge, len(self.children) + 1)
        return None

    def outcome_of(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that a trial would have if it were offered these."""
        fitted, node = dict(params), 0
        while node in self.questions:
            name, distribution = self.questions[node]
            try:
                value = fitted_into(distribution, None if distribution.single() else params[name])
                node = self.children.get((node, label_of(distribution, value)), -1)
            except (LookupError, TypeError, ValueError):
                break
            fitted[name] = value
        return fitted

"""Which parameters exist only for some values of another, as a study's complete trials show it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mveda import Integer, When
from mveda.integrations._parameters import Labels

MOST_PARENT_VALUES = 64  # each one that turns out to be inactive costs a new optimiser


class Conditions:
    """A parameter is taken to exist unless its parent has a value with which it was missing.

    That may be too simple for an objective, or a coincidence of the first trials. Either shows in
    a later trial, and at worst leaves the parameter without a condition.
    """

    def __init__(self, variables: Mapping[str, Any]) -> None:
        self.variables = dict(variables)
        self.points: list[Labels] = []
        self.parents: dict[str, tuple[str, set[Any]]] = {}  # with the labels that switch it off
        self.unexplained: set[str] = set()

    def learn(self, points: list[Labels]) -> bool:
        """Take in complete trials. Returns whether the conditions have changed."""
        self.points += points
        before = dict(self.parents)
        for name in self.variables:
            if name not in self.unexplained and any(
                (name in point) != self._expects(name, point) for point in points
            ):
                self._explain(name)
        return self.parents != before

    def declared(self) -> dict[str, Any]:
        """The variables, with their conditions."""
        variables = dict(self.variables)
        for name, (parent, inactive) in self.parents.items():
            active = [label for label in self._choices(parent) if label not in inactive]
            variables[name] = When(parent, active, variables[name])
        return variables

    def _expects(self, name: str, point: Labels) -> bool:
        if name not in self.parents:
            return True
        parent, inactive = self.parents[name]
        return parent in point and point[parent] not in inactive

    def _explain(self, name: str) -> None:
        """Find the parent, and of several the one whose values were seen most often each."""
        self.parents.pop(name, None)
        having = [point for point in self.points if name in point]
        lacking = [point for point in self.points if name not in point]
        candidates = []
        for parent in self.variables:
            if self._choices(parent) and not self._descends(parent, name):
                active = {point.get(parent) for point in having}
                inactive = {point[parent] for point in lacking if parent in point}
                is_possible = 0 < len(inactive) < len(self._choices(parent))
                if is_possible and None not in active and not active & inactive:
                    candidates.append((len(active | inactive), parent, inactive))
        if candidates and having:
            self.parents[name] = min(candidates, key=lambda candidate: candidate[0])[1:]
        elif having:
            self.unexplained.add(name)

    def _descends(self, name: str, ancestor: str) -> bool:
        while name != ancestor and name in self.parents:
            name = self.parents[name][0]
        return name == ancestor

    def _choices(self, name: str) -> Any:
        """The labels of a variable that can be a parent, and none for another."""
        variable = self.variables[name]
        if isinstance(variable, Integer) and variable.high - variable.low < MOST_PARENT_VALUES:
            return range(variable.low, variable.high + 1)
        return variable if isinstance(variable, list) else ()

"""Optuna's parameters as variables of a space.

A parameter has a *value* in Optuna and a *label* in the space. The label is the value itself,
except that a choice has its index, and a number on a grid of steps has its count of steps. A
parameter whose range depends on the trial is searched as a *share* of that range, from 0 to 1.
"""

from __future__ import annotations

import math
import sys
from types import SimpleNamespace
from typing import Any, TypeAlias

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

import mveda
from mveda._space.domains import hints_at_order
from mveda._space.variables import LARGEST_BOUND

Distribution: TypeAlias = Any  # one of the three kinds above
Labels: TypeAlias = dict[str, Any]

OFF_GRID = 1e-8  # steps; Optuna's own tolerance
LASTING = 10  # trials. A range that lasts so long was edited, and others depend on the trial

# The first release's pickles of a sampler hold objects of these names, which are then dropped.
Categorical = Integer = SimpleNamespace


def is_stepped(distribution: Distribution) -> bool:
    if isinstance(distribution, IntDistribution):
        return distribution.step != 1
    return isinstance(distribution, FloatDistribution) and distribution.step is not None


def is_continuous(distribution: Distribution) -> bool:
    return isinstance(distribution, FloatDistribution) and distribution.step is None


def variable_for(distribution: Distribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        if hints_at_order(distribution.choices):
            return list(range(len(distribution.choices)))
        # Optuna takes equal choices, such as 1 and True, for the first of them.
        indices = dict.fromkeys(map(distribution.to_internal_repr, distribution.choices))
        return [str(int(index)) for index in indices]
    if is_stepped(distribution):
        return mveda.Integer(0, label_of(distribution, distribution.high))
    if isinstance(distribution, IntDistribution):
        return mveda.Integer(distribution.low, distribution.high, log=distribution.log)
    least = sys.float_info.min if distribution.log else -LARGEST_BOUND
    low, high = (
        min(max(end, least), LARGEST_BOUND) for end in (distribution.low, distribution.high)
    )
    return mveda.Real(low, high, log=distribution.log)


def value_of(distribution: Distribution, label: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(label)]
    if is_stepped(distribution):
        return min(distribution.low + label * distribution.step, distribution.high)
    return label


def label_of(distribution: Distribution, value: Any) -> Any:
    """Raises ValueError or TypeError if the distribution does not have the value."""
    if isinstance(distribution, CategoricalDistribution):
        index = int(distribution.to_internal_repr(value))
        # As text, indices hint at no order where the choices have none.
        return index if hints_at_order(distribution.choices) else str(index)
    if not distribution.low <= value <= distribution.high:
        raise ValueError(f"{value} is outside {distribution}")
    if is_continuous(distribution):
        return min(max(float(value), -LARGEST_BOUND), LARGEST_BOUND)
    steps, rest = divmod(value - distribution.low, distribution.step)
    nearest = round(rest / distribution.step)
    if abs(rest / distribution.step - nearest) > OFF_GRID * max(1, steps * OFF_GRID):
        raise ValueError(f"{value} is between the steps of {distribution}")
    return int(steps) + nearest + (0 if is_stepped(distribution) else distribution.low)


def _count(distribution: Distribution) -> int:
    """The number of evenly spaced values, or 0 on a continuous or logarithmic scale."""
    if is_continuous(distribution) or distribution.log:
        return 0
    return int((distribution.high - distribution.low) / distribution.step + 0.5) + 1


def _ends(distribution: Distribution) -> tuple[float, float]:
    """The range on its own scale. Half a step beyond each end gives the ends their full share."""
    half = (distribution.step or 0) / 2
    low, high = distribution.low - half, distribution.high + half
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def value_at(distribution: Distribution, share: float) -> Any:
    start, end = _ends(distribution)
    value = (1 - share) * start + share * end
    value = math.exp(value) if distribution.log else value
    if step := distribution.step:
        value = distribution.low + round((value - distribution.low) / step) * step
    return min(max(value, distribution.low), distribution.high)


def share_of(distribution: Distribution, value: Any) -> float:
    """Raises ValueError or TypeError if the value is not a number in the range."""
    if isinstance(distribution, CategoricalDistribution):
        raise TypeError(f"{distribution} has no range")
    label_of(distribution, value)
    start, end = _ends(distribution)
    return float(((math.log(value) if distribution.log else value) - start) / (end - start))


def choices_in(trial: FrozenTrial) -> dict[str, Distribution]:
    """The distributions that left a trial a choice, by name, as not every storage keeps order."""
    return {name: own for name, own in sorted(trial.distributions.items()) if not own.single()}


class Parameters:
    """Every parameter that a study has used, in any trial.

    Trials that were added from elsewhere may have other ranges, choices or kinds. So they describe
    a parameter only until the objective has asked this sampler for it.
    """

    def __init__(self, takes_floats: bool) -> None:
        self.takes_floats = takes_floats
        self.by_name: dict[str, Distribution] = {}  # as last seen
        self.confirmed: set[str] = set()
        self.edited_at: dict[str, int] = {}  # the trial in which a range last changed
        self.shares: dict[str, int] = {}  # the steps of each share, or 0 for a continuous one

    def takes(self, distribution: Distribution) -> bool:
        return self.takes_floats or not isinstance(distribution, FloatDistribution)

    def include(self, name: str, given: Distribution, number: int, is_own: bool) -> bool:
        """Take in a distribution of the trial `number`. Returns whether the space has changed."""
        if not self.takes(given) or (name in self.confirmed and not is_own):
            return False
        if is_own:
            self.confirmed.add(name)
        known, self.by_name[name] = self.by_name.get(name), given
        # Optuna's own comparison is slow to find the usual case.
        if known is None or (type(known) is type(given) and vars(known) == vars(given)):
            return known is None
        if type(known) is not type(given) or isinstance(given, CategoricalDistribution):
            self.shares.pop(name, None)
            return bool(known != given)
        steps = self.shares.get(name)
        if steps is None and number >= self.edited_at.get(name, -LASTING) + LASTING:
            self.edited_at[name] = number
            return True
        self.shares[name] = 0 if steps == 0 else max(steps or 0, _count(known), _count(given))
        return self.shares[name] != steps

    def variable(self, name: str) -> Any:
        if name not in self.shares:
            return variable_for(self.by_name[name])
        return mveda.Integer(0, self.shares[name] - 1) if self.shares[name] else mveda.Real(0, 1)

    def label(self, name: str, distribution: Distribution, value: Any) -> Any:
        """Raises ValueError or TypeError if a trial's value has no place in the present space."""
        if name not in self.shares:
            return label_of(self.by_name[name], value)
        share, steps = share_of(distribution, value), self.shares[name]
        return min(int(share * steps), steps - 1) if steps else share

    def offer(self, labels: Labels) -> tuple[dict[str, Any], dict[str, float]]:
        """A point as the values of the parameters with one range, and the shares of the others."""
        values, shares = {}, {}
        for name, label in labels.items():
            if (steps := self.shares.get(name)) is None:
                values[name] = value_of(self.by_name[name], label)
            else:
                shares[name] = (label + 0.5) / steps if steps else label
        return values, shares

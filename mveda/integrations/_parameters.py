"""Optuna's parameters as variables of a space.

A parameter has a *value* in Optuna and a *label* in the space. The label is the value itself,
except that a choice has its index, and a number on a grid of steps has its count of steps.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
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


def fitted_into(distribution: Distribution, value: Any) -> Any:
    """The value if the distribution has it. A number beyond the range wraps around into it."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[0] if distribution.single() else value
    low, high = distribution.low, distribution.high
    if distribution.single():
        return low
    if is_continuous(distribution):
        if low <= value <= high:
            return float(value)
        if distribution.log:
            return min(low * math.exp(math.log(value / low) % math.log(high / low)), high)
        return min(low + (value - low) % (high - low), high)
    step = distribution.step
    if isinstance(distribution, IntDistribution):
        return low + (value - low) // step % ((high - low) // step + 1) * step
    return value_of(distribution, round((value - low) / step) % (label_of(distribution, high) + 1))


def follows(trial: FrozenTrial, proposed: Mapping[str, Any]) -> bool:
    """Whether a trial got the proposed values, as far as its ranges let it.

    It did not if it was enqueued with others, or had some from the start, as a retry does.
    """
    try:
        return all(
            label_of(own, trial.params[name]) == label_of(own, fitted_into(own, proposed[name]))
            for name, own in trial.distributions.items()
            if name in proposed
        )
    except (TypeError, ValueError):
        return False


def are_compatible(a: Distribution, b: Distribution) -> bool:
    """Whether Optuna lets one study suggest a parameter from both."""
    if type(a) is not type(b):
        return False
    return bool(a == b if isinstance(a, CategoricalDistribution) else a.log == b.log)


def _hull(a: Distribution, b: Distribution) -> Distribution:
    """A distribution with the values of two compatible ones."""
    if a == b:
        return a
    low, high = min(a.low, b.low), max(a.high, b.high)
    if isinstance(a, IntDistribution):
        return IntDistribution(low, high, a.log, math.gcd(a.step, b.step, a.low - b.low))
    if a.step is not None and a.step == b.step:
        offset = (a.low - b.low) / a.step
        if abs(offset - round(offset)) <= OFF_GRID:
            return FloatDistribution(low, high, step=a.step)
    return FloatDistribution(low, high, a.log)


class Parameters:
    """Every parameter that a study has used, in any trial.

    Trials that were added from elsewhere may have other ranges, choices or kinds. So they describe
    a parameter only until the objective has asked this sampler for it.
    """

    def __init__(self, takes_floats: bool) -> None:
        self.takes_floats = takes_floats
        self.by_name: dict[str, Distribution] = {}
        self.confirmed: set[str] = set()
        self.singles: dict[str, Distribution] = {}  # of one value, before any wider one was seen

    def takes(self, distribution: Distribution) -> bool:
        return self.takes_floats or not isinstance(distribution, FloatDistribution)

    def include(self, distributions: Mapping[str, Distribution], is_own: bool) -> bool:
        """Add new parameters and widen ranges. Returns whether that changed anything."""
        has_changed = False
        for name, given in distributions.items():
            known, is_confirmed = self.by_name.get(name), name in self.confirmed
            if not self.takes(given) or (is_confirmed and not is_own):
                continue
            if given.single():
                # That is no variable, but a range that shrinks to one value may lie beside others.
                if isinstance(given, CategoricalDistribution):
                    continue
                if known is None or is_own != is_confirmed or not are_compatible(known, given):
                    self.singles[name] = given
                    continue
            elif (single := self.singles.pop(name, None)) and are_compatible(single, given):
                given = _hull(single, given)
            widens = known is not None and is_own == is_confirmed
            if widens and type(known) is type(given) and vars(known) == vars(given):
                continue  # the usual case, which Optuna's own comparison is slow to find
            widens = widens and are_compatible(known, given)
            self.by_name[name] = _hull(known, given) if widens else given
            has_changed |= self.by_name[name] != known
            if is_own:
                self.confirmed.add(name)
        return has_changed

    def labels(self, params: Mapping[str, Any]) -> Labels | None:
        """A trial's labels, or None if a value is not in its parameter's present distribution."""
        try:
            return {
                name: label_of(distribution, params[name])
                for name, distribution in self.by_name.items()
                if name in params
            }
        except (TypeError, ValueError):
            return None

    def values(self, labels: Labels) -> dict[str, Any]:
        return {name: value_of(self.by_name[name], label) for name, label in labels.items()}

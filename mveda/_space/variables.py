"""The kinds of variable that users declare, and how each is checked and becomes a domain.

A declaration is checked when a `Space` is made of it, since only then is its name known.
"""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Collection, Hashable, Mapping, MappingView, Set
from typing import Any

import numpy as np

from mveda._arguments import MOST_CHOICES, show
from mveda._space.compound import Compound
from mveda._space.domains import Choices, Domain
from mveda._space.intervals import (
    FLOATS_PER_STEP,
    GRID_STEPS,
    IntegerInterval,
    RealInterval,
    SteppedInterval,
)
from mveda._space.matching import is_finite, is_number, plain, repeats

SPELLINGS = (
    "write sizes, as in [4, 4, 7]; or each variable's choices, as in [['red', 'green'], range(11)];"
    " or names with choices, as in {'colour': ['red', 'green'], 'rate': Real(0, 1)}"
)
UNORDERED = "a set's order, and so a seed's result, does not hold between processes"
# Far enough below the largest float that widths and roundings cannot overflow.
LARGEST_BOUND = 1e300
# What other libraries write after two bounds.
PRIORS = {
    "uniform": False,
    "log-uniform": True,
    "loguniform": True,
    "log_uniform": True,
    "log": True,
}
# Three numbers look like (low, high, step) if so many steps, or more, lead from low to high.
FEWEST_STEPS = 4


class Variable:
    """A declaration. It holds its arguments, and is equal to one of the same kind and arguments."""

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        given = dict(vars(self))
        named = {name: given.pop(name, False) for name in ("log", "step")}
        arguments = list(map(show, given.values()))
        arguments += [f"{name}={show(x)}" for name, x in named.items() if x is not False]
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _checked(self) -> Domain | Compound:
        """What it becomes in a space. An error's text follows the variable's name."""
        raise TypeError(f"is {self}, which is no kind of variable")


class Ordered(Variable):
    """Choices whose neighbours tend to behave alike, such as `["small", "medium", "large"]`.

    Args:
        choices: The choices in their order. The objective gets the very objects given.
    """

    def __init__(self, choices: Collection[Any]) -> None:
        self.choices = frozen(choices)

    def _checked(self) -> Domain:
        return Choices(_listed(self.choices), is_ordered=True)


class Integer(Variable):
    """The whole numbers from `low` to `high`, both included. The objective gets an `int`.

    Time and memory do not depend on the width. If the bounds are more than 2**30 apart, the values
    are a grid of 2**30 steps, which holds both bounds and the round numbers between them.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether equal ratios count as equal distances. Then `low` must be at least 1.
    """

    def __init__(self, low: int, high: int, *, log: bool = False) -> None:
        self.low, self.high, self.log = low, high, log

    def _checked(self) -> Domain:
        return IntegerInterval(*_bounds(self, int))


class Real(Variable):
    """The numbers from `low` to `high`, both included. The objective gets a `float`.

    Without a `step`, the values are a grid of 2**30 steps, which holds both bounds and the short
    decimals between them. It has fewer only if floats cannot tell so many apart.

    Args:
        low: The least value.
        high: The greatest value.
        log: Whether equal ratios count as equal distances. Then `low` must be above 0.
        step: Allows only `low`, `low + step` and so on up to `high`, as an instrument might. They
            are spelt as a person would: 7.2, not 7.199999999999992.
    """

    step: float | None = None

    def __init__(
        self, low: float, high: float, *, log: bool = False, step: float | None = None
    ) -> None:
        self.low, self.high, self.log = low, high, log
        if step is not None:  # so that others equal those in old pickles, and in fingerprints
            self.step = step

    def _checked(self) -> Domain:
        low, high, log = _bounds(self, float)
        if self.step is None:
            return RealInterval(low, high, log)
        low, high = as_written(self.low), as_written(self.high)
        return SteppedInterval(low, high, _step(self, low, high))


class When(Variable):
    """A variable that exists only while another has one of certain choices.

    While it is inactive it is left out of the point's dict, or is None in its list, and makes no
    point new.

    Args:
        name: The other variable, or its position if the space has no names. It may itself be a
            `When`, and while it is inactive so is this one.
        choices: Those of its choices under which this variable exists.
        variable: Choices or any other kind of variable; or a further `When`, which must hold too.
    """

    def __init__(
        self, name: Hashable, choices: Collection[Any], variable: Collection[Any] | Variable
    ) -> None:
        self.name, self.choices, self.variable = name, frozen(choices), frozen(variable)


def domain_of(declared: Any) -> Domain | Compound:
    """Check a declaration other than `When`. An error's text follows the variable's name."""
    if isinstance(declared, Variable):
        return declared._checked()
    if isinstance(declared, tuple) and len(declared) == 2 and all(map(is_number, declared)):
        low, high = map(plain, declared)
        raise TypeError(
            f"has {show(declared)}, which could be bounds or two choices: write"
            f" {_interval(low, high)} or [{low}, {high}]. For a whole space, {SPELLINGS}"
        )
    return Choices(_listed(declared))


def doubt_about(declared: Any, domain: Domain | Compound) -> str:
    """Why valid choices are probably not what was meant, with what to write instead."""
    if isinstance(domain, SteppedInterval) and domain.size == 1 and domain.low < domain.high:
        return f"is {declared}, whose step is wider than its bounds, so it is always {domain.low}"
    if type(domain) is not Choices or not isinstance(domain.values, tuple):
        return ""
    if isinstance(declared, (tuple, list)) and len(declared) == 3:
        low, high, third = map(plain, declared)
        meant = _meant_by(low, high, third, isinstance(declared, tuple))
        if meant:
            return (
                f"has {show(declared)}, which is taken as three choices: for bounds write {meant}"
            )
    repeated = repeats(domain.values)
    if repeated:
        return (
            f"has only {domain.size - len(repeated):,} different choices among its"
            f" {domain.size:,}, as {show(repeated[0])} is repeated, so the same point may be"
            " evaluated many times: write list(dict.fromkeys(choices)), or column.unique()"
        )
    return ""


def is_sequence(thing: Any) -> bool:
    """Whether it has a length and a fixed order."""
    if isinstance(thing, type) or (isinstance(thing, Set) and not isinstance(thing, MappingView)):
        return False
    return (
        hasattr(thing, "__len__") and hasattr(thing, "__iter__") and getattr(thing, "ndim", 1) != 0
    )


def length(collection: Any) -> int:
    if isinstance(collection, range):  # len() overflows for a huge one
        return max(0, -((collection.start - collection.stop) // collection.step))
    return len(collection)


def frozen(given: Any) -> Any:
    """A copy of choices, which later changes to the user's list cannot reach."""
    if is_sequence(given) and not isinstance(given, (str, bytes, tuple, range, Mapping)):
        return list(given)
    return given


def _listed(choices: Any) -> tuple[Any, ...] | range:
    if isinstance(choices, (str, bytes)):
        raise TypeError(
            f"has {show(choices)}, which could be one choice or several: write [{show(choices)}] or"
            f" list({show(choices)}). For a whole space, {SPELLINGS}"
        )
    if isinstance(choices, Set) and not is_sequence(choices):
        raise TypeError(f"has {show(choices)}: {UNORDERED}; write a list, such as sorted(...)")
    if isinstance(choices, Mapping) or not is_sequence(choices):
        raise TypeError(f"has {show(choices)}, not a sequence of choices: {SPELLINGS}")
    count = length(choices)
    if not 1 <= count <= MOST_CHOICES:
        advice = "; an Integer or a Real may be of any width" if count else ""
        raise ValueError(f"must have 1 to {MOST_CHOICES:,} choices, not {count:,}{advice}")
    if isinstance(choices, range):
        return choices
    listed = tuple(choices)
    if any(issubclass(kind, Variable) for kind in set(map(type, listed))):
        inner = next(choice for choice in listed if isinstance(choice, Variable))
        raise TypeError(
            f"has {inner} among its choices: write it in place of the list, or as a variable of"
            " its own that exists only for some choices, with When"
        )
    return listed


def _bounds(declared: Integer | Real, kind: type) -> tuple[Any, Any, bool]:
    given = declared.low, declared.high
    if not all(map(is_number, given)):
        raise TypeError(f"is {declared}, whose bounds must be numbers")
    if not isinstance(declared.log, (bool, np.bool_)):
        raise TypeError(f"is {declared}, whose log must be True or False")
    if not all(is_finite(bound) and abs(plain(bound)) <= LARGEST_BOUND for bound in given):
        raise ValueError(f"is {declared}, whose bounds must be finite, within ±{LARGEST_BOUND:g}")
    if kind is int and any(bound != int(bound) for bound in given):
        raise ValueError(f"is {declared}, whose bounds must be whole numbers: did you mean Real?")
    low, high = map(kind, given)
    if low > high:
        raise ValueError(f"is {declared}, which is empty: low must not be above high")
    if declared.log and low < sys.float_info.min:
        least = f"{sys.float_info.min:.1e}" if low > 0 else 0
        raise ValueError(f"is {declared}, but a log scale needs a low bound above {least}")
    return low, high, bool(declared.log)


def _step(declared: Real, low: float, high: float) -> float:
    step = plain(declared.step)
    if not is_number(step):
        raise TypeError(f"is {declared}, whose step must be a number")
    if not 0 < step <= LARGEST_BOUND:
        raise ValueError(f"is {declared}, whose step must be finite and above 0")
    if declared.log:
        raise ValueError(f"is {declared}, but equal steps make no log scale: list the values")
    if step < max((high - low) / GRID_STEPS, FLOATS_PER_STEP * math.ulp(max(-low, high))):
        raise ValueError(f"is {declared}, whose step is finer than a Real can be: leave it out")
    return as_written(declared.step)


def as_written(number: Any) -> float:
    """A float32 of 0.1 stands for 0.1, which `float` would turn into 0.10000000149."""
    return float(str(number) if isinstance(number, np.floating) else number)


def _interval(low: Any, high: Any, log: bool = False) -> str:
    is_whole = isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)
    return f"{'Integer' if is_whole else 'Real'}({low}, {high}{', log=True' if log else ''})"


def _meant_by(low: Any, high: Any, third: Any, is_tuple: bool) -> str:
    """What to write, if these are bounds with a prior or a step."""
    if not (is_finite(low) and is_finite(high) and low < high):
        return ""
    if isinstance(third, str) and third.lower() in PRIORS:
        return _interval(low, high, PRIORS[third.lower()])
    if is_tuple and is_finite(third) and third > 0 and high - low <= third * MOST_CHOICES:
        steps = (high - low) / third
        if steps >= FEWEST_STEPS and math.isclose(steps, round(steps)):
            if all(isinstance(number, int) for number in (low, high, third)):
                return f"range({low}, {high} + 1, {third}), and for three choices a list"
            return f"Real({low}, {high}, step={third}), and for three choices a list"
    return ""

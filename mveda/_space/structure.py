"""A checked space as the package works with it: names, domains, conditions and forbidding rules."""

from __future__ import annotations

import numbers
from bisect import bisect_right
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import (
    MOST_CHOICES,
    MOST_FREQUENCIES,
    MOST_VARIABLES,
    Integers,
    integer,
    show,
)
from mveda._space.compound import Compound
from mveda._space.domains import Choices, Domain, Group
from mveda._space.intervals import RealInterval
from mveda._space.variables import (
    SPELLINGS,
    UNORDERED,
    Variable,
    When,
    domain_of,
    doubt_about,
    is_sequence,
    length,
)

Rule: TypeAlias = Callable[[Any], Any]


class Condition(NamedTuple):
    """A variable is active only while its parent is, and has one of certain values."""

    child: int
    parent: int
    indices: NDArray[np.int64]  # of those values, in ascending order


class Span(NamedTuple):
    """The columns of one variable."""

    name: Hashable  # or its position, if the space has no names
    first: int
    stop: int
    compound: Compound | None


class Structure:
    """What a `Space` is made of. A variable has one column of a point, unless it is a compound.

    Attributes:
        names: The variables' names, if they have any.
        declared: Each one's declaration, or None for a space of sizes.
        firsts: Each one's first column.
        compounds: Those of several columns, by the first.
        sizes: The number of values of each column.
        values: The sequence of each column's values, or None for a space of sizes.
        domains: Each column's domain; none for a space of sizes.
        conditions: Of columns. Parents come before children. A child with several needs them all.
        doubts: Declarations that are valid, but probably not what was meant.
        rules: The functions that forbid points.
    """

    def __init__(self, variables: Any) -> None:
        if isinstance(variables, Variable):
            raise TypeError(f"space cannot be one variable: name it, as in {{'x': {variables}}}")
        if not is_sequence(variables) or isinstance(variables, (str, bytes)):
            reason = f"{UNORDERED}; " if isinstance(variables, Set) else ""
            raise TypeError(f"space cannot be {show(variables)}: {reason}{SPELLINGS}")
        if not 1 <= length(variables) <= MOST_VARIABLES:
            raise ValueError(
                f"space must have 1 to {MOST_VARIABLES:,} variables, not {length(variables):,}"
            )
        is_named = isinstance(variables, Mapping)
        self.names: tuple[Hashable, ...] | None = tuple(variables) if is_named else None
        self.declared: list[Any] | None = None
        self.values: tuple[Sequence[Any], ...] | None = None
        self.domains: list[Domain] = []
        self.conditions: list[Condition] = []
        self.doubts: list[str] = []
        self.rules: tuple[Rule, ...] = ()
        entries = list(variables.values() if is_named else variables)
        self.firsts: Sequence[int] = range(len(entries))
        self.compounds: dict[int, Compound] = {}
        if not is_named and isinstance(entries[0], numbers.Number):
            self.sizes = np.array(self._checked_sizes(entries), np.int64)
        else:
            self._declare(entries)
        if self.sizes.sum() > MOST_FREQUENCIES:
            scaled = sum(d.size for d in self.domains if d.scale is not None)
            require_model_fits(int(self.sizes.sum()) - scaled)

    def label(self, i: int) -> str:
        """How a message names the variable that has a column."""
        return f"variable {show(self.name(i))}"

    def name(self, i: int) -> Hashable:
        """That of the variable that has a column, or else its position."""
        k = bisect_right(self.firsts, i) - 1
        return k if self.names is None else self.names[k]

    def _label(self, k: int) -> str:
        return f"variable {k if self.names is None else show(self.names[k])}"

    def _checked_sizes(self, entries: list[Any]) -> list[int]:
        if set(map(type, entries)) == {int} and all(1 <= r <= MOST_CHOICES for r in set(entries)):
            return entries
        return [self._size(i, size) for i, size in enumerate(entries)]

    def _size(self, i: int, size: Any) -> int:
        if not isinstance(size, numbers.Number):
            raise TypeError(f"space mixes sizes with {show(size)}: {SPELLINGS}")
        return integer(f"the size of {self.label(i)} in space", size, 1, MOST_CHOICES)

    def _declare(self, entries: list[Any]) -> None:
        made: dict[int, Any] = {}
        whens: dict[int, list[When]] = {}
        firsts = []
        for k, entry in enumerate(entries):
            firsts.append(len(self.domains))
            while isinstance(entry, When):
                whens.setdefault(firsts[k], []).append(entry)
                entry = entry.variable
            if id(entry) not in made:
                try:
                    made[id(entry)] = domain_of(entry)
                except (TypeError, ValueError) as error:
                    raise type(error)(f"in space, {self._label(k)} {error}") from None
                if doubt := doubt_about(entry, made[id(entry)]):
                    self.doubts.append(f"in space, {self._label(k)} {doubt}")
            if isinstance(own := made[id(entry)], Compound):
                self.compounds[firsts[k]] = own
                self.domains += own.domains
                if len(self.domains) > MOST_VARIABLES:
                    raise ValueError(f"space has more than {MOST_VARIABLES:,} items and variables")
            else:
                self.domains.append(own)
        if self.compounds:
            self.firsts = firsts
        self.sizes = np.array([domain.size for domain in self.domains], np.int64)
        self.values = tuple(domain.values for domain in self.domains)
        # Plain choices are kept as their frozen copy.
        self.declared = [made[id(e)].values if is_sequence(e) else e for e in entries]
        by_child = {i: [self._condition(i, when) for when in own] for i, own in whens.items()}
        self.conditions = [
            condition._replace(child=child)
            for i in self._parents_first(by_child)
            for child in range(i, i + self._width(i))
            for condition in by_child[i]
        ]

    def _width(self, first: int) -> int:
        return len(self.compounds[first].domains) if first in self.compounds else 1

    @cached_property
    def spans(self) -> list[Span]:
        return [
            Span(name, first, first + self._width(first), self.compounds.get(first))
            for name, first in self.positions.items()
        ]

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        """Each variable's first column by its name, or by its position if there are no names."""
        return dict(zip(self.names or range(len(self.firsts)), self.firsts, strict=True))

    def _condition(self, child: int, when: When) -> Condition:
        start = f"in space, {self.label(child)} depends on"
        if not isinstance(when.name, Hashable) or when.name not in self.positions:
            known = show(self.names) if self.names else f"at positions 0 to {len(self.firsts) - 1}"
            raise ValueError(f"{start} {show(when.name)}, which is none of the variables {known}")
        parent = self.positions[when.name]
        start, domain, choices = f"{start} {self.label(parent)}", self.domains[parent], when.choices
        if parent in self.compounds:
            raise ValueError(
                f"{start}, a {self.compounds[parent].kind}, which has no choices to name"
            )
        if isinstance(domain, RealInterval):
            raise ValueError(f"{start}, a Real, which has no choices to name: give it a step")
        if isinstance(choices, (str, bytes, Mapping)) or not isinstance(choices, Collection):
            raise TypeError(f"{start}, and needs a list of its choices, as in [{show(choices)}]")
        if not 1 <= length(choices) <= MOST_CHOICES:
            raise ValueError(
                f"{start}, and must name 1 to {MOST_CHOICES:,} of its choices,"
                f" not {length(choices):,}"
            )

        def indices_of(choice: Any) -> list[int]:
            found = domain.find_all(choice)
            if not found:
                raise ValueError(f"{start}, but {show(choice)} is none of its choices, {domain}")
            return found

        if isinstance(choices, range) and isinstance(domain.values, range):
            # Equal steps among equal steps: three members settle the rest.
            first, *_, last = [indices_of(c)[0] for c in (choices[0], *choices[1:2], choices[-1])]
            step = max(abs(last - first) // max(len(choices) - 1, 1), 1)
            return Condition(child, parent, np.arange(min(first, last), max(first, last) + 1, step))
        indices = {j for choice in choices for j in indices_of(choice)}
        return Condition(child, parent, np.array(sorted(indices), np.int64))

    def _parents_first(self, by_child: dict[int, list[Condition]]) -> Iterator[int]:
        if not by_child:
            return
        parents = {i: [condition.parent for condition in own] for i, own in by_child.items()}
        try:
            yield from (i for i in TopologicalSorter(parents).static_order() if i in by_child)
        except CycleError as error:
            cycle = ", which depends on ".join(map(self.label, error.args[1][-2::-1]))
            first = self.label(error.args[1][-1])
            raise ValueError(f"in space, {first} depends on {cycle}: that is a cycle") from None

    def domain(self, i: int) -> Domain:
        """A column's domain. In a space of sizes, its values are its indices."""
        return self.domains[i] if self.domains else Choices(range(self.sizes[i]))

    def columns(self, first: int) -> int | slice:
        """What picks a variable's indices from a point: one, or a row of them for a compound."""
        return slice(first, first + self._width(first)) if first in self.compounds else first

    def group(self, first: int) -> Group | None:
        """That of the variable with this first column, unless it is a plain one."""
        return self.compounds.get(first, self.domain(first)).group(first)

    def arrange(self, items: list[Any]) -> Any:
        """An item for each variable, as a list or by name."""
        return items if self.names is None else dict(zip(self.names, items, strict=True))

    def decode(self, x: Integers) -> Any:
        """The point that an objective receives for valid indices. For sizes it is `x` itself."""
        if self.values is None:
            return x
        indices = x.tolist()
        labels = [own[j] for own, j in zip(self.values, indices, strict=True)]
        inactivity = self.inactivity(indices) if self.conditions else {}
        if self.compounds:
            return joined(self.spans, self.names is not None, labels, inactivity.get)
        point = self.arrange(labels)
        for i, is_inactive in inactivity.items():
            if is_inactive and self.names:
                del point[self.names[i]]
            elif is_inactive:
                point[i] = None
        return point

    def inactivity(self, indices: Any) -> dict[int, Any]:
        """Whether each conditional column is inactive, from a list of indices or from columns."""
        found: dict[int, Any] = {}
        is_one = type(indices) is list
        for child, parent, array, members in self._tests:
            fails = indices[parent] not in members if is_one else ~np.isin(indices[parent], array)
            if parent in found or child in found:
                fails = fails | found.get(parent, False) | found.get(child, False)
            found[child] = fails
        return found

    @cached_property
    def _tests(self) -> list[tuple[int, int, Integers, Collection[int]]]:
        return [(*condition, _as_set(condition.indices)) for condition in self.conditions]

    def forbids(self, x: Integers) -> bool:
        """Whether the user forbids the point with these valid indices."""
        for rule in self.rules:
            answer = rule(x.astype(np.int64) if self.values is None else self.decode(x))
            try:
                if answer:
                    return True
            except ValueError:
                raise TypeError(f"forbid must return True or False, not {show(answer)}") from None
        return False


def joined(
    spans: list[Span], is_named: bool, labels: list[Any], is_inactive: Callable[[int], Any]
) -> Any:
    """The point that an objective receives, from the label in each column."""
    point = {
        name: labels[first] if compound is None else compound.join(labels[first:stop])
        for name, first, stop, compound in spans
        if not is_inactive(first)
    }
    return point if is_named else list(map(point.get, range(len(spans))))


def require_model_fits(entries: int) -> None:
    if entries > MOST_FREQUENCIES:
        raise ValueError(
            f"the sizes in space sum to {entries:,}, above the limit of {MOST_FREQUENCIES:,}"
        )


def _as_set(ascending: NDArray[np.int64]) -> Collection[int]:
    first, last = int(ascending[0]), int(ascending[-1])
    is_unbroken = last - first + 1 == len(ascending)
    return range(first, last + 1) if is_unbroken else frozenset(ascending.tolist())

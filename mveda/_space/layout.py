"""What a method needs to know of a space, in value indices alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers
from mveda._space.domains import Domain, Group, Scale
from mveda._space.intervals import MOST_LISTED_STEPS, IntegerInterval, SteppedInterval
from mveda._space.kinds.candidates import CandidatesGroup
from mveda._space.kinds.mixture import MixtureGroup
from mveda._space.kinds.permutation import PermutationGroup
from mveda._space.kinds.subset import SubsetGroup
from mveda._space.space import Space, structure_of
from mveda._space.structure import Condition, require_model_fits

__all__ = [
    "CandidatesGroup",
    "Condition",
    "Group",
    "Layout",
    "MixtureGroup",
    "PermutationGroup",
    "Scale",
    "SubsetGroup",
    "layout_of",
    "require_listed",
]


class Layout(NamedTuple):
    """A space without its labels. Its scales and conditions are shared, and must not be changed."""

    sizes: NDArray[np.int64]  # the value indices of each column
    bins: NDArray[np.int64]  # its entries in the model
    scales: dict[int, Scale]  # by position, for the columns that have an order
    conditions: list[Condition]  # parents before children; a child with several needs them all
    forbid: Callable[[Integers], bool] | None
    groups: tuple[Group, ...] = ()  # in the order of their columns, which are all 0 while inactive


def layout_of(space: Space, in_full: bool = False) -> Layout:
    """With `in_full`, listed choices have a bin for each value, however many they are."""
    structure = structure_of(space)
    bins = space.sizes
    if in_full:
        require_model_fits(sum(domain.size for domain in structure.domains if domain.is_listed))
    distinct = {domain: _scale(domain, in_full) for domain in set(structure.domains)}
    scales = {}
    for i, domain in enumerate(structure.domains):
        if (scale := distinct[domain]) is not None:
            scales[i], bins[i] = scale, len(scale.edges) - 1
    forbid = structure.forbids if structure.rules else None
    has_groups = structure.compounds or any(domain.group(0) for domain in distinct)
    groups = tuple(filter(None, map(structure.group, structure.firsts))) if has_groups else ()
    return Layout(space.sizes, bins, scales, list(structure.conditions), forbid, groups)


def require_listed(space: Space, method: str) -> None:
    """Refuse what a method cannot model with one independent frequency for each value."""
    structure = structure_of(space)
    advice = "use the default method, AutoEDA"
    for i, compound in structure.compounds.items():
        raise ValueError(
            f"{method} draws each value independently, so it cannot model {structure.label(i)},"
            f" a {compound.kind}: {advice}"
        )
    for i, domain in enumerate(structure.domains):
        if domain.is_listed:
            continue
        if isinstance(domain, IntegerInterval):
            what, listing = f"an Integer of more than {MOST_LISTED_STEPS:,} values", "a range"
        elif isinstance(domain, SteppedInterval):
            what, listing = f"a Real of more than {MOST_LISTED_STEPS:,} values", "a larger step"
        else:
            what, listing = "a Real", "step="
        raise ValueError(
            f"{method} keeps a frequency for each value, so it cannot model {structure.label(i)},"
            f" {what}: list the values to try, as with {listing}, or {advice}"
        )
    for child, parent, _ in structure.conditions:
        raise ValueError(
            f"{method} draws each variable independently, so it cannot model"
            f" {structure.label(child)}, a When on {structure.label(parent)}: {advice}"
        )
    if structure.rules:
        raise ValueError(
            f"{method} draws each variable independently, so it cannot model forbid:"
            f" give the rule in constraints, or {advice}"
        )
    require_model_fits(int(structure.sizes.sum()))


def _scale(domain: Domain, in_full: bool) -> Scale | None:
    return domain.full_scale() if in_full and domain.is_listed else domain.scale

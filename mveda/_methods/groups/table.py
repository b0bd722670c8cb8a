"""Which class searches each kind of group."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mveda._arguments import Integers
from mveda._methods.groups.candidates import Candidates
from mveda._methods.groups.group import Group
from mveda._methods.groups.mixture import Mixture
from mveda._methods.groups.permutation import Permutation
from mveda._methods.groups.subset import Subset
from mveda._space.layout import CandidatesGroup, Layout, MixtureGroup, PermutationGroup, SubsetGroup

KINDS: dict[type, Callable[[Any, Integers], Group]] = {
    PermutationGroup: Permutation,
    SubsetGroup: Subset,
    MixtureGroup: Mixture,
    CandidatesGroup: Candidates,
}


def groups_of(layout: Layout) -> tuple[Group, ...]:
    """New objects for one search, since a group keeps scratch memory and its fixed values."""
    return tuple(
        KINDS[type(group)](group, layout.sizes[group.first :][: group.count])
        for group in layout.groups
        # Candidates without features are plain choices.
        if not isinstance(group, CandidatesGroup) or group.features.size
    )

"""Even draws and coordinates for each kind of group."""

from __future__ import annotations

from typing import Any

from mveda._insight.kinds.candidates import Library
from mveda._insight.kinds.kind import Kind
from mveda._insight.kinds.mixture import Blends
from mveda._insight.kinds.permutation import Orderings
from mveda._insight.kinds.subset import Teams
from mveda._space.layout import CandidatesGroup, MixtureGroup, PermutationGroup, SubsetGroup
from mveda._space.structure import Structure

__all__ = ["Blends", "Orderings", "Teams", "kind_of"]

KINDS: dict[type, type[Kind[Any]]] = {
    PermutationGroup: Orderings,
    SubsetGroup: Teams,
    MixtureGroup: Blends,
    CandidatesGroup: Library,
}


def kind_of(structure: Structure, i: int) -> Kind[Any] | None:
    """That of the variable whose first column this is, unless it is a plain one."""
    group = structure.group(i)
    return None if group is None else KINDS[type(group)](group, structure.domains)

"""The columns that a space's variables have in a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from mveda._space.compound import Compound
from mveda._space.structure import Structure


class Field(NamedTuple):
    """A column of a table: a variable, or a part of one."""

    key: Hashable  # the name of either, or the position of a variable that has none
    header: str
    first: int  # of its columns in a point
    stop: int
    compound: Compound | None  # of which it is a part, or the whole

    @property
    def is_one_column(self) -> bool:
        """Whether its cells are the values of one domain."""
        return self.compound is None or bool(self.compound.parts)


def fields_of(structure: Structure) -> list[Field]:
    """A part goes by its own name. If that is taken, its variable's parts are like "blend.oil"."""
    prefix = "" if structure.names else "x"
    uses = Counter(f"{prefix}{name}".casefold() for name in structure.positions)
    uses.update(str(part).casefold() for own in structure.compounds.values() for part in own.parts)
    fields = []
    for name, first, stop, compound in structure.spans:
        if compound is None or not compound.parts:
            fields.append(Field(name, f"{prefix}{name}", first, stop, compound))
            continue
        is_clear = all(isinstance(x, str) and uses[x.casefold()] == 1 for x in compound.parts)
        for i, part in enumerate(compound.parts, first):
            header = str(part) if is_clear else f"{prefix}{name}.{part}"
            fields.append(Field(header, header, i, i + 1, compound))
    return fields

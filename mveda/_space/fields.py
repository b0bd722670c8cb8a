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
    part: int | None = None  # its place among the compound's parts

    @property
    def variable(self) -> int:
        """The first column of its variable."""
        return self.first - (self.part or 0)

    @property
    def is_one_column(self) -> bool:
        """Whether its cells are the values of one domain."""
        return self.compound is None or self.part is not None


def variables_of(structure: Structure) -> list[Field]:
    """A field for each whole variable."""
    pairs = zip(structure.spans, _variable_headers(structure), strict=True)
    return [Field(own.name, header, own.first, own.stop, own.compound) for own, header in pairs]


def headers_of(structure: Structure) -> list[str]:
    if structure.compounds:
        return [field.header for field in fields_of(structure)]
    return _variable_headers(structure)


def _variable_headers(structure: Structure) -> list[str]:
    if structure.names is None:
        return [f"x{k}" for k in range(len(structure.firsts))]
    return list(map(str, structure.names))


def fields_of(structure: Structure) -> list[Field]:
    """A part goes by its own name. If that is taken, its variable's parts are like "blend.oil"."""
    variables = variables_of(structure)
    if not structure.compounds:
        return variables
    uses = Counter(own.header for own in variables)
    uses.update(str(part) for own in structure.compounds.values() for part in own.parts)
    fields = []
    for whole in variables:
        parts = whole.compound.parts if whole.compound else ()
        is_clear = all(isinstance(part, str) and uses[part] == 1 for part in parts)
        for k, part in enumerate(parts):
            header = str(part) if is_clear else f"{whole.header}.{part}"
            while not is_clear and uses[header]:
                header += "_"
            uses[header] = 1
            i = whole.first + k
            fields.append(Field(header, header, i, i + 1, whole.compound, k))
        if not parts:
            fields.append(whole)
    return fields

"""Finding the columns of a space's variables, and of what was measured, among a table's headers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from difflib import get_close_matches
from typing import Any

from mveda._arguments import show
from mveda._sheets.cells import folded, tidy
from mveda._space.fields import fields_of, variables_of
from mveda._space.structure import Structure

KEYS = (lambda name: name, lambda name: tidy(str(name)), folded)


class Wanted:
    """The columns to read: one for each variable, and one for each of the `outputs`.

    Attributes:
        fields: Those that a table may have, by their keys. A mixture has one, or one for each part.
        parts: The keys of each mixture's parts, by its name.
    """

    def __init__(self, structure: Structure, outputs: Sequence[str] = ()) -> None:
        self.structure, self.outputs = structure, outputs
        self.fields = {own.key: own for own in variables_of(structure)}
        self._spellings: dict[Hashable, list[Any]] = {
            key: [key] if structure.names else [key, own.header] for key, own in self.fields.items()
        }
        self.parts: dict[Hashable, list[Hashable]] = {}
        wholes = {own.first: own for own in self.fields.values() if own.compound}
        for field in fields_of(structure) if wholes else ():
            if field.compound and field.part is not None:
                whole = wholes[field.variable]
                self.fields[field.key] = field
                self.parts.setdefault(whole.key, []).append(field.key)
                longer = f"{whole.header}.{field.compound.parts[field.part]}"
                self._spellings[field.key] = list(dict.fromkeys([field.header, longer]))
        self._spellings |= {name: [name] for name in outputs}

    def match(self, headers: Sequence[Any], source: str = "points") -> dict[Hashable, int]:
        """Each name's column: that with the name, or else with the name as a file may spell it."""
        matched: dict[Hashable, int] = {}
        for key_of in KEYS:
            free: dict[Any, list[int]] = {}
            for k in sorted(set(range(len(headers))) - set(matched.values())):
                free.setdefault(key_of(headers[k]), []).append(k)
            for name, spellings in self._spellings.items():
                spelt = [] if name in matched else map(key_of, spellings)
                found = [k for key in spelt for k in free.pop(key, [])]
                if len(found) > 1:
                    shown = show([headers[k] for k in found])
                    raise ValueError(
                        f"{source} has several columns for {self._label(name)}: {shown}"
                    )
                if found:
                    matched[name] = found[0]
        for name, keys in self.parts.items():
            if name not in self.outputs and not matched.keys().isdisjoint(keys):
                matched.pop(name, None)  # beside the shares, it may be what the lab calls a recipe
        return matched

    def lacking(self, cells: list[Any]) -> list[Hashable]:
        """The names that keep a row from being the header.

        A conditional variable needs no column, and a mixture needs that of only one part.
        """
        texts, positions = {folded(cell) for cell in cells}, self.structure.positions
        children = {condition.child for condition in self.structure.conditions}
        needed = [name for name, i in positions.items() if i not in children] + list(self.outputs)
        return [
            name
            for name in needed
            if not any(
                folded(spelling) in texts
                for key in (name, *self.parts.get(name, ()))
                for spelling in self._spellings[key]
            )
        ]

    def is_header(self, cells: list[Any]) -> bool:
        return not self.lacking(cells)

    def absent(self, name: Hashable, headers: list[Any], source: str = "points") -> ValueError:
        """The error for a name without a column, with the likeliest header."""
        parts = f" or its parts {show(self.parts[name])}" if name in self.parts else ""
        what = self._label(name) + parts
        start = f"{source} has no column for {what}: its columns are {show(headers)}"
        text = folded(self.parts.get(name, self._spellings[name])[-1])
        taken = self.match(headers, source).values()
        free = {folded(own): own for k, own in enumerate(headers) if k not in taken}
        close = get_close_matches(text, free, 1) or [own for own in free if own.startswith(text)]
        return ValueError(f"{start}; the nearest is {show(free[close[0]])}" if close else start)

    def _label(self, name: Hashable) -> str:
        positions = self.structure.positions
        return self.structure.label(positions[name]) if name in positions else show(name)

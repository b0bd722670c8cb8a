"""Finding the columns of a space's variables, and of what was measured, among a table's headers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from difflib import get_close_matches
from typing import Any

from mveda._arguments import show
from mveda._sheets.cells import folded, tidy
from mveda._space.structure import Structure

KEYS = (lambda name: name, lambda name: tidy(str(name)), folded)


class Wanted:
    """The columns to read: one for each variable, and one for each of the `outputs`."""

    def __init__(self, structure: Structure, outputs: Sequence[str] = ()) -> None:
        self.structure, self.outputs = structure, outputs
        self._spellings: dict[Hashable, list[Any]] = {
            name: [name] if structure.names else [name, f"x{name}"] for name in structure.positions
        }
        self._spellings |= {name: [name] for name in outputs}

    def match(self, headers: Sequence[Any], source: str = "points") -> dict[Hashable, int]:
        """Each name's column: that with the name, or else with the name as a file may spell it."""
        matched: dict[Hashable, int] = {}
        for key_of in KEYS:
            free: dict[Any, list[int]] = {}
            for k in sorted(set(range(len(headers))) - set(matched.values())):
                free.setdefault(key_of(headers[k]), []).append(k)
            for name, spellings in self._spellings.items():
                keys = [] if name in matched else map(key_of, spellings)
                found = [k for key in keys for k in free.pop(key, [])]
                if len(found) > 1:
                    shown = show([headers[k] for k in found])
                    raise ValueError(
                        f"{source} has several columns for {self._label(name)}: {shown}"
                    )
                if found:
                    matched[name] = found[0]
        return matched

    def lacking(self, cells: list[Any]) -> list[Hashable]:
        """The names that keep a row from being the header. A conditional variable needs none."""
        texts, positions = {folded(cell) for cell in cells}, self.structure.positions
        children = {condition.child for condition in self.structure.conditions}
        return [
            name
            for name, spellings in self._spellings.items()
            if positions.get(name) not in children and texts.isdisjoint(map(folded, spellings))
        ]

    def is_header(self, cells: list[Any]) -> bool:
        return not self.lacking(cells)

    def absent(self, name: Hashable, headers: list[Any], source: str = "points") -> ValueError:
        """The error for a name without a column, with the likeliest header."""
        start = f"{source} has no column for {self._label(name)}: its columns are {show(headers)}"
        text = folded(self._spellings[name][-1])
        taken = self.match(headers, source).values()
        free = {folded(own): own for k, own in enumerate(headers) if k not in taken}
        close = get_close_matches(text, free, 1) or [own for own in free if own.startswith(text)]
        return ValueError(f"{start}; the nearest is {show(free[close[0]])}" if close else start)

    def _label(self, name: Hashable) -> str:
        positions = self.structure.positions
        return self.structure.label(positions[name]) if name in positions else show(name)

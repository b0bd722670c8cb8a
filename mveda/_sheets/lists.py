"""The cells of a permutation or a subset: lists of items, or the text that a file has of them."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from enum import Enum
from functools import cache, cached_property
from typing import Any

import numpy as np

from mveda._arguments import show
from mveda._sheets.cells import folded, is_empty
from mveda._sheets.labels import OUTSIDE, UNCLEAR
from mveda._space.compound import Compound
from mveda._space.domains import Choices
from mveda._space.matching import plain

# What may stand between items. A cell keeps to one of them.
SEPARATORS = [
    re.compile(rf"\s*(?:{own})\s*|\s*\Z") for own in (",", ";", r"\|", "-?>|→", r"\+", r"\s")
]
BRACKETS = "[]", "()", "{}"
ADDRESS = re.compile(" at 0x[0-9a-f]+")


class Lists:
    """The cells of one variable, and in `indices` a row of value indices for each."""

    def __init__(self, compound: Compound, cells: Any) -> None:
        assert compound.items is not None
        self._compound, self._items, self._cells = compound, compound.items, cells
        self.indices = np.full((len(cells), len(compound.domains)), UNCLEAR, np.int32)
        for row, cell in enumerate(cells):
            try:
                self.indices[row] = self._encoded(cell)
            except ValueError:
                self.indices[row] = UNCLEAR if is_empty(cell) else OUTSIDE

    def complaint(self, row: int) -> str:
        cell = plain(self._cells[row])
        if is_empty(cell):
            return f"the cell is empty, but the point needs a list of the items {self._items}"
        try:
            self._encoded(cell)
        except ValueError as reason:
            return f"{show(cell)} is no valid {self._compound.kind}: {reason}"
        return ""

    def _encoded(self, cell: Any) -> list[int]:
        if isinstance(cell, str):
            return self._compound.encode([self._items.values[j] for j in self._parsed(cell)])
        if not isinstance(cell, Iterable):
            return self._compound.encode([cell])
        if isinstance(cell, list):  # Polars keeps a tuple as a list
            cell = [
                tuple(x) if type(x) is list and self._items.find(x) is None else x for x in cell
            ]
        return self._compound.encode(cell)

    def _parsed(self, text: str) -> list[int]:
        """By the strictest spelling that fits. Python's own, with its quotes, fits in one way."""
        if text[:1] + text[-1:] == "[]":
            found = [self._reprs.get(word, []) for word in text[1:-1].split(", ")]
            if all(len(own) == 1 for own in found):
                return [own[0] for own in found]
        unknown = text
        for spell, speller in self._spellers:
            whole = spell(text).strip()
            inner = [whole[1:-1].strip()] if whole[:1] + whole[-1:] in BRACKETS else []
            for body in *inner, whole:
                for separator in SEPARATORS:
                    readings, rest = speller().split(body, separator)
                    if len(readings) > 1:
                        raise ValueError("it can be read in two ways, so put each item in quotes")
                    if readings:
                        return list(readings[0])
                    unknown = min(unknown, rest, key=len)
        raise ValueError(f"{show(unknown)} does not begin with one of the items {self._items}")

    @cached_property
    def _reprs(self) -> dict[str, list[int]]:
        return Speller(self._items, lambda item: [repr(item)]).indices

    @cached_property
    def _spellers(self) -> list[tuple[Callable[[str], str], Callable[[], Speller]]]:
        items = self._items
        return [
            (str, cache(lambda: Speller(items, _quoted))),
            (str, cache(lambda: Speller(items, _names))),
            (_loose, cache(lambda: Speller(items, lambda item: map(_loose, _names(item))))),
        ]


class Speller:
    """The items by their spellings. These may hold a separator, as "1,4-dioxane" does."""

    def __init__(self, items: Choices, spellings: Callable[[Any], Iterable[str]]) -> None:
        self.indices: dict[str, list[int]] = {}
        for j, item in enumerate(items.values):
            for spelling in set(spellings(item)) - {""}:
                self.indices.setdefault(spelling, []).append(j)
        self._lengths = sorted(set(map(len, self.indices)))

    def split(self, text: str, separator: re.Pattern[str]) -> tuple[list[tuple[int, ...]], str]:
        """Up to two ways to read the text as items, and what is left after the longest start."""
        readings: dict[int, list[tuple[int, ...]]] = {0: [()]}  # by where they end
        start = 0
        while readings and (start := min(readings)) < len(text):
            before = readings.pop(start)
            for stop in (start + n for n in self._lengths if start + n <= len(text)):
                found = self.indices.get(text[start:stop])
                if found and (gap := separator.match(text, stop)):
                    longer = [(*own, j) for own in before for j in found]
                    readings[gap.end()] = [*dict.fromkeys(readings.get(gap.end(), []) + longer)][:2]
        return readings.get(len(text), []), text[start:]


def _quoted(item: Any) -> list[str]:
    """As Python, NumPy and JSON write it in a list."""
    own = plain(item)
    texts = (
        [f'"{own}"', json.dumps(own), json.dumps(own, ensure_ascii=False)]
        if type(own) is str
        else []
    )
    return [repr(item), repr(own), *texts]


def _names(item: Any) -> list[str]:
    name = item.name if isinstance(item, Enum) else getattr(item, "__name__", "")
    whole = [str(int(item))] if isinstance(item, float) and item.is_integer() else []
    return [*_quoted(item), str(item), str(name), *whole]


def _loose(text: str) -> str:
    """A word processor curls quotes, and an object's address is another in each process."""
    return ADDRESS.sub("", folded(text)).translate(
        str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
    )

"""Plain values: what Python's literals can spell, so that a file gives them back unchanged."""

from __future__ import annotations

import ast
import math
import re
import warnings
from typing import Any

import numpy as np

from mveda import Space
from mveda._space.space import structure_of

LONGEST_INTEGER = 2000  # bits; Python may refuse to print a longer one
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def plain(thing: Any) -> Any:
    """The same in Python's own types. Raises TypeError if it holds NaN or any other object."""
    if isinstance(thing, (np.generic, np.ndarray)):
        thing = thing.tolist()
    if type(thing) in (list, tuple):
        return type(thing)(map(plain, thing))
    if type(thing) is dict:
        return {plain(key): plain(value) for key, value in thing.items()}
    if type(thing) is int and thing.bit_length() > LONGEST_INTEGER:
        raise TypeError
    if thing is None or (type(thing) in (bool, int, float, str, bytes) and thing == thing):
        return thing
    raise TypeError


def plain_point(point: Any, space: Space) -> Any:
    """A point in plain values: a tuple for an array, and text for any other object."""
    if isinstance(point, np.ndarray):
        return tuple(point.tolist())
    try:
        return plain(point)
    except TypeError:
        structure, x = structure_of(space), space.encode(point)
    indices = {name: x[structure.columns(i)].tolist() for name, i in structure.positions.items()}
    places = {name: i for i, name in enumerate(indices)}
    pairs = point.items() if isinstance(point, dict) else enumerate(point)
    made = {
        _or_text(name, f"variable {places[name]}"): _or_text(choice, f"choice {indices[name]}")
        for name, choice in pairs
    }
    return made if isinstance(point, dict) else list(made.values())


def _or_text(thing: Any, place: str) -> Any:
    try:
        return plain(thing)
    except TypeError:
        text = getattr(thing, "__name__", None) or ADDRESS.sub("", repr(thing))
        return f"{text} ({place})"


def literal(value: Any) -> str:
    """A plain value's repr, but with a literal for infinity."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    is_infinite = isinstance(value, float) and math.isinf(value)
    return repr(value).replace("inf", "1e999") if is_infinite else repr(value)


def from_literal(text: str) -> Any:
    """Read a plain value without running code. Raises ValueError if the text is none."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of a stray backslash in damaged text
            return plain(ast.literal_eval(text))
    except (SyntaxError, TypeError, OverflowError, MemoryError, RecursionError):
        raise ValueError from None

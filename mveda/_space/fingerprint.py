"""A digest of a user's function or object, which tells whether two runs have the same one.

It covers the code and the first of the data that the code can reach, and is the same in every
process. It is only evidence: a function that reads a file can change and keep its digest.
"""

from __future__ import annotations

import functools
import os
import sys
import types
import zlib
from collections import ChainMap, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from mveda._space.bytecode import ignores_argument, usage_of

MOST_PARTS = 256  # objects, the nearest first
MOST_ITEMS = 64  # of one collection of objects
MOST_NUMBERS = 2**14  # of one array or text, and of all collections of plain values together
MOST_SAMPLES = 256  # the same, up to release 0.2
PLAIN = frozenset({bool, int, float, complex, str, type(None), np.float64, np.int64})
STANDARD_LIBRARY = os.path.dirname(os.__file__)

Description: TypeAlias = tuple[str, Iterable[Any]]  # what an object is in itself, and what it holds


class Survey:
    """What can be seen of a function or object without calling it.

    Attributes:
        digest: Of its code and data. It leaves out the data that has a name in `scratch`, and each
            collection that the code adds to, which is a log of calls and no part of the problem.
        read, written: The names of the data that its code uses, and changes.
    """

    def __init__(self, thing: Any, scratch: Iterable[str] = ()) -> None:
        self.read: dict[str, None] = {}  # in a fixed order
        self.written: set[str] = set()
        self._scratch = set(scratch)
        self._logs: set[str] = set()
        self._spare = MOST_NUMBERS
        self.digest = _digest(thing, self._describe, start=1)

    def _describe(self, part: Any) -> Description:
        kind = type(part)
        if kind is types.FunctionType and not _is_library(part.__globals__.get("__name__")):
            return "function", self._parts_of(part)
        if issubclass(kind, (types.ModuleType, type)):
            module = part.__module__ if issubclass(kind, type) else part.__name__
            return part.__name__, () if _is_library(module) else self._used_in(part)
        if kind in (property, staticmethod, classmethod):
            return kind.__name__, [part.fget if kind is property else part.__func__]
        if issubclass(kind, (str, bytes)):
            return repr(part[:MOST_NUMBERS]), ()
        if issubclass(kind, np.ndarray) and not part.dtype.hasobject:
            return _sampled(part, MOST_NUMBERS), ()
        if issubclass(kind, dict):
            return _collection([*chain.from_iterable(self._kept(self._first(part.items())))])
        if issubclass(kind, (list, tuple, deque)):
            text, inner = _collection(self._first(part))
            return f"{len(part)} {text}", inner
        if issubclass(kind, (set, frozenset)) and len(part) <= MOST_NUMBERS:
            return repr(sorted(repr(item) for item in part if type(item) in PLAIN)), ()
        if issubclass(kind, (int, float)) or _is_library(kind.__module__):
            return _describe(part)
        self.read["__call__"] = None
        return kind.__name__, [kind, getattr(part, "__dict__", None)]

    def _note(self, function: Any) -> None:
        usage, outside = usage_of(function.__code__), function.__globals__
        modules = {name for name in usage.written if type(outside.get(name)) is types.ModuleType}
        self.read.update(dict.fromkeys(usage.read))
        self.written |= usage.written - modules  # `np.append` changes nothing
        self._logs |= usage.grown - modules

    def _parts_of(self, function: Any) -> list[Any]:
        self._note(function)
        code = function.__code__
        named = [
            *zip(code.co_freevars, function.__closure__ or (), strict=True),
            *((name, function.__globals__.get(name)) for name in _names_in(code)),
        ]
        values = [value for _, value in self._kept(named) if value is not None]
        return [code, function.__defaults__, function.__kwdefaults__, *values]

    def _used_in(self, holder: Any) -> list[Any]:
        """The members of a module or class that the code names, or that those name in turn."""
        owners: list[Any] = [vars(owner) for owner in getattr(holder, "__mro__", [holder])]
        members = ChainMap(*owners)
        used: dict[str, Any] = {}
        while new := [name for name in self.read if name in members and name not in used]:
            for name in new:
                used[name] = members[name]
                if type(used[name]) is types.FunctionType:
                    self._note(used[name])
        return [value for _, value in self._kept(used.items())]

    def _first(self, items: Iterable[Any]) -> list[Any]:
        first = list(islice(items, max(self._spare, MOST_ITEMS)))
        self._spare -= len(first)
        return first

    def _kept(self, named: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
        return [
            (name, value)
            for name, value in named
            if name not in self._scratch and not (name in self._logs and _is_collection(value))
        ]


def fingerprint(thing: Any, scratch: Iterable[str] = ()) -> int:
    return Survey(thing, scratch).digest


def former_fingerprint(thing: Any) -> int:
    """The digest in the checkpoints of release 0.2, which overlooked more."""
    appends = False

    def describe(part: Any) -> Description | None:
        nonlocal appends
        appends |= type(part) is types.CodeType and "append" in part.co_names
        return None if appends and type(part) is list else _describe(part)

    return _digest(thing, describe, start=0)


def relies_on(constraint: Any, objective: Survey) -> bool:
    """Whether a constraint seems to read what the objective has left, in memory or in a file."""
    own = Survey(constraint)
    if (objective.written - own.written).intersection(own.read):
        return True
    code = getattr(constraint, "__code__", None)
    is_method = isinstance(constraint, types.MethodType)
    return isinstance(code, types.CodeType) and bool(own.read) and ignores_argument(code, is_method)


def _digest(thing: Any, describe: Callable[[Any], Description | None], start: int) -> int:
    digest, seen, waiting = start, {}, deque([thing])
    for _ in range(MOST_PARTS):
        if not waiting:
            break
        part = waiting.popleft()
        # A user's object may raise at any touch, and another thread may be changing it.
        with suppress(Exception):
            if (description := describe(part)) is None:
                continue
            text, inner = description
            digest = zlib.crc32(text.encode(errors="replace") + b"\0", digest)
            if id(part) not in seen:
                seen[id(part)] = part
                waiting.extend(islice(inner, MOST_ITEMS))
    return digest


def _is_collection(value: Any) -> bool:
    with suppress(ValueError):  # a cell may be empty
        value = value.cell_contents if type(value) is types.CellType else value
    return issubclass(type(value), (list, deque, set, dict))


def _collection(items: list[Any]) -> Description:
    """Plain values are spelt out at once, so that they use up no parts."""
    others = [item for item in items if type(item) not in PLAIN]
    return repr([item if type(item) in PLAIN else ... for item in items]), others


def _sampled(array: Any, most: int) -> str:
    return f"{array.shape} {zlib.crc32(array.flat[:: 1 + array.size // most].tobytes())}"


def _describe(part: Any) -> Description:
    """A first look at an object. `former_fingerprint` needs it to stay as it is."""
    kind = type(part)
    if part is None or issubclass(kind, (int, float, complex, np.number, np.bool_, range)):
        return repr(part), ()
    if issubclass(kind, (str, bytes)):
        return repr(part[:MOST_SAMPLES]), ()
    if issubclass(kind, np.ndarray) and not part.dtype.hasobject:
        return _sampled(part, MOST_SAMPLES), ()
    if issubclass(kind, (list, tuple)):
        return f"[{len(part)}]", part
    if issubclass(kind, dict):
        return f"{{{len(part)}}}", chain.from_iterable(part.items())
    if kind is types.CellType:
        return "cell", [part.cell_contents]
    if kind is types.CodeType:
        return f"{part.co_code.hex()} {part.co_names}", part.co_consts
    if kind is types.MethodType:
        return "method", [part.__func__, part.__self__]
    if kind is functools.partial:
        return "partial", [part.func, part.args, part.keywords]
    if kind is types.FunctionType and not _is_library(part.__globals__.get("__name__")):
        used = [part.__globals__.get(name) for name in _names_in(part.__code__)]
        given = [part.__defaults__, part.__kwdefaults__, *(part.__closure__ or ())]
        return "function", [part.__code__, *given, *(item for item in used if item is not None)]
    if not _is_library(kind.__module__):
        return kind.__name__, [vars(kind).get("__call__"), getattr(part, "__dict__", None)]
    return f"{kind.__name__} {getattr(part, '__name__', '') if callable(part) else ''}", ()


def _names_in(code: types.CodeType) -> list[str]:
    nested = [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    return [*code.co_names, *(name for inner in nested for name in _names_in(inner))]


@functools.cache
def _is_library(module: str | None) -> bool:
    """A library's insides hold caches and addresses, which say nothing of the user's problem."""
    if module in (None, "__main__"):
        return False
    path = getattr(sys.modules.get(str(module)), "__file__", None) or ""
    return (
        str(module).partition(".")[0] in (*sys.builtin_module_names, "mveda")
        or path.startswith(STANDARD_LIBRARY)
        or "-packages" in path
    )

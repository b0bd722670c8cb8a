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
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

MOST_PARTS = 256  # objects, the nearest first
MOST_ITEMS = 32  # of one collection
MOST_SAMPLES = 256  # of one array or text
STANDARD_LIBRARY = os.path.dirname(os.__file__)


def fingerprint(thing: Any) -> int:
    digest, seen, waiting = 0, {}, deque([thing])
    keeps_log = False
    for _ in range(MOST_PARTS):
        if not waiting:
            break
        part = waiting.popleft()
        # Where code appends, a list is more likely a log of its calls than a part of the problem.
        keeps_log |= type(part) is types.CodeType and "append" in part.co_names
        if keeps_log and type(part) is list:
            continue
        # A user's object may raise at any touch, and another thread may be changing it.
        with suppress(Exception):
            text, inner = _describe(part)
            digest = zlib.crc32(text.encode(errors="replace") + b"\0", digest)
            if id(part) not in seen:
                seen[id(part)] = part
                waiting.extend(islice(inner, 2 * MOST_ITEMS))
    return digest


def _describe(part: Any) -> tuple[str, Iterable[Any]]:
    """What an object is in itself, and the objects that it holds."""
    kind = type(part)
    if part is None or issubclass(kind, (int, float, complex, np.number, np.bool_, range)):
        return repr(part), ()
    if issubclass(kind, (str, bytes)):
        return repr(part[:MOST_SAMPLES]), ()
    if issubclass(kind, np.ndarray) and not part.dtype.hasobject:
        sample = part.flat[:: 1 + part.size // MOST_SAMPLES]
        return f"{part.shape} {zlib.crc32(sample.tobytes())}", ()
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

"""A digest of the code and the data that a user's function or object can reach.

It is the same in every process of one program. It does not cover the files that the code reads.
"""

from __future__ import annotations

import functools
import os
import pickle
import random
import re
import sys
import types
import zlib
from collections import deque
from collections.abc import Container, MappingView
from contextlib import suppress
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np

from mveda._space.scratch import without_scratch

MOST_PARTS = 2**17  # objects, the nearest first. An array or a list of plain values is one
PLAIN = frozenset({bool, int, float, complex, str, bytes, type(None), np.float64, np.int64})
# Their state is no part of a problem.
GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
STANDARD_LIBRARY = os.path.dirname(os.__file__)


def digest(thing: Any, ignores_scratch: bool = False) -> int:
    survey = Survey(thing, ignores_scratch)
    return zlib.crc32(ascii(survey.environment).encode(), survey.digest)


class Survey:
    """A walk from one object through all that it holds or names.

    Attributes:
        variables: The variables of the user's modules and classes that it came by, each as its
            holder and its name.
        definitions: The user's functions and classes.
        modules: The user's modules that the code names.
        environment: The environment variables and the command line, if the code names them.
    """

    def __init__(
        self, thing: Any, ignores_scratch: bool = False, ignored: Container[str] = ()
    ) -> None:
        self.digest, self._ignores_scratch, self._ignored = 0, ignores_scratch, ignored
        self.environment: list[Any] = []
        self.variables: list[tuple[Any, str]] = []
        self.definitions: list[Any] = []
        self._added: set[tuple[int, str]] = set()
        self._waiting = deque([thing])
        self._names: dict[str, None] = {}  # that the code uses, for variables or attributes
        self.modules: list[types.ModuleType] = []
        seen: dict[int, Any] = {}
        while self._waiting and len(seen) < MOST_PARTS:
            part = self._waiting.popleft()
            if type(part) in PLAIN or id(part) not in seen:
                seen[id(part)] = part
                # A user's object may raise at any touch, and another thread may be changing it.
                with suppress(Exception):
                    self._describe(part)
            if not self._waiting:
                for module in self.modules:
                    self._add_variables(vars(module), self._names, module)

    def write(self, data: Any) -> None:
        self.digest = zlib.crc32(data.raw() if hasattr(data, "raw") else data, self.digest)

    def _add(self, label: Any, *parts: Any) -> None:
        """Plain values are spelt out at once, and the others wait for their turn."""
        if self._ignores_scratch:
            parts = tuple(without_scratch(x) if type(x) is str else x for x in parts)
        self.write(ascii([label, [x if type(x) in PLAIN else ... for x in parts]]).encode())
        self._waiting.extend(part for part in parts if type(part) not in PLAIN)

    def _add_variables(self, scope: Any, names: Any, holder: Any) -> None:
        """A function that was sent to a worker has a `scope` that belongs to no module."""
        for name in names:
            key = id(scope if holder is None else holder), name
            if name in scope and key not in self._added and name not in self._ignored:
                self._added.add(key)
                self._add(name, scope[name])
                self.variables += [] if holder is None else [(holder, name)]

    def _describe(self, part: Any) -> None:
        kind = type(part)
        if kind in PLAIN:
            self._add("", part)
        elif kind is types.FunctionType:
            self._describe_function(part)
        elif kind is types.CodeType:
            self._add([part.co_code, part.co_names], *part.co_consts)
        elif kind is types.CellType:
            self._add("cell", part.cell_contents)
        elif issubclass(kind, types.ModuleType):
            self._add(part.__name__)
            self.modules += [] if is_library(part.__name__) else [part]
        elif issubclass(kind, type):
            self._describe_class(part)
        elif kind in (property, functools.cached_property):
            self._add("property", getattr(part, "fget", None) or part.func)
        elif kind in (set, frozenset):
            self._add("set", *sorted(map(_without_addresses, part)))
        elif kind in (list, tuple, deque, dict):
            self._add(kind.__name__, *chain.from_iterable(part.items()) if kind is dict else part)
        elif is_namespace(kind):
            self._add("namespace", vars(part))
        elif kind is types.MappingProxyType or isinstance(part, MappingView):
            self._add("view", list(part.items() if kind is types.MappingProxyType else part))
        elif kind is functools.partial:
            self._add("partial", part.func, part.args, part.keywords)
        elif issubclass(kind, PurePath):
            self._add("path", str(part))
        elif kind is np.memmap:  # which may be far larger than memory
            self._add(str(part.filename), part.shape)
        elif isinstance(part, GENERATORS) or getattr(kind, "_is_optimizer", False):
            self._add(kind.__name__)
        elif kind.__module__.partition(".")[0] == "mveda":
            self._add(kind.__name__, part.__getstate__(), _items(part))
        elif not is_library(kind.__module__):
            self._add("object", kind, object.__getstate__(part), _items(part), _plain_base(part))
        elif kind in (staticmethod, classmethod) or "__wrapped__" in getattr(part, "__dict__", ()):
            self._add(kind.__name__, part.__wrapped__)
        else:
            self._describe_by_pickle(part)

    def _describe_function(self, function: Any) -> None:
        code, scope = function.__code__, function.__globals__
        cells = function.__closure__ or ()
        self._add("function", code, function.__defaults__, function.__kwdefaults__, *cells)
        if is_library(scope.get("__name__")):
            return
        texts: list[str] = []
        names = dict.fromkeys(_names_in(code, texts))
        if not names.keys().isdisjoint(["getattr", "globals", "vars"]):
            names |= dict.fromkeys(texts)
        if not names.keys().isdisjoint(["environ", "getenv"]):
            texts += [scope[name] for name in names if type(scope.get(name)) is str]
            self.environment += [os.environ.get(text) for text in texts if text.isidentifier()]
        self.environment += sys.argv[1:] if "argv" in names else []
        self._names |= names
        self._add("attributes", vars(function))
        module = sys.modules.get(scope.get("__name__"))
        is_of_module = getattr(module, "__dict__", None) is scope
        self._add_variables(scope, names, module if is_of_module else None)
        self.definitions.append(function)
        # The modules that it may import by itself.
        loaded = filter(sys.modules.__contains__, names)
        self._waiting.extend(sys.modules[name] for name in loaded if not is_library(name))

    def _describe_class(self, kind: type) -> None:
        self._add(kind.__name__)
        if not is_library(kind.__module__):
            # Python keeps its own notes and caches under the other special names.
            members = vars(kind).items()
            names = [k for k, x in members if callable(x) or not k.startswith(("__", "_abc_"))]
            self._add_variables(vars(kind), names, kind)
            self.definitions.append(kind)
            self._add("bases", *kind.__bases__)

    def _describe_by_pickle(self, part: Any) -> None:
        """An object that has no pickle, such as a connection, is known by what it is called."""
        before, pickler = self.digest, _Pickler(self, pickle.HIGHEST_PROTOCOL)
        pickler.inner = []
        try:
            pickler.dump(part)
        except Exception:
            self.digest = before
            label = _without_addresses(part) if callable(part) else ""
            self._add(type(part).__name__, label, *_items(part))
        else:
            self._add("pickle", *pickler.inner)


class _Pickler(pickle.Pickler):
    """It leaves to the survey what a pickle would only name, or spell otherwise each time."""

    inner: list[Any]

    def persistent_id(self, thing: Any) -> int | None:
        kind = type(thing)
        if kind in (types.FunctionType, types.ModuleType, set, frozenset) or (
            isinstance(thing, GENERATORS) or not is_library(kind.__module__)
        ):
            self.inner.append(thing)
            return 0
        return None


def is_namespace(kind: type) -> bool:
    """Importing argparse would slow every start, and a program with its Namespace has done so."""
    return kind in (types.SimpleNamespace, getattr(sys.modules.get("argparse"), "Namespace", None))


def _items(part: Any) -> list[Any]:
    """Those of an object whose class derives from that of a collection."""
    if isinstance(part, dict):
        return list(part.items())
    return list(part) if isinstance(part, (list, tuple, deque)) else []


def _plain_base(part: Any) -> Any:
    """The value of an object whose class derives from that of a number, a text or an array."""
    if isinstance(part, np.ndarray):
        return np.asarray(part)
    return repr(part) if isinstance(part, (int, float, str)) else None


def _without_addresses(thing: Any) -> str:
    return re.sub(r"0x[0-9a-fA-F]{6,}", "", repr(thing))


def _names_in(code: types.CodeType, texts: list[str]) -> list[str]:
    """Also those of the functions within. The texts of them all are added to `texts`."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names += _names_in(constant, texts)
        elif isinstance(constant, str):
            texts.append(constant)
    return names


@functools.cache
def is_library(module: str | None) -> bool:
    """A library's variables are caches and addresses, which say nothing of the user's problem."""
    if module in (None, "__main__"):
        return False
    path = getattr(sys.modules.get(str(module)), "__file__", None) or ""
    return (
        str(module).partition(".")[0] in (*sys.builtin_module_names, "mveda")
        or path.startswith(STANDARD_LIBRARY)
        or "-packages" in path
    )

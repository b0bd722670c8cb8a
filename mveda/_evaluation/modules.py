"""Giving a worker the variables of the user's modules as the caller has them.

A pickle only names a module's function, and a worker imports the module from its file. So it would
miss `conf.GOAL = 3`, and any difference between that file and the code that the caller runs.
"""

from __future__ import annotations

import importlib
import inspect
import marshal
import os
import pickle
import re
import sys
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any, NamedTuple

from mveda._evaluation.transport import dumps
from mveda._space.digest import Survey, is_library, is_namespace
from mveda._space.scratch import is_fresh_folder

_lock = threading.Lock()
_PROGRAM = os.urandom(8)  # which a forked worker shares, so it goes with the number of the process
_applied: list[bytes] = []  # the token of the latest variables


class Variable(NamedTuple):
    module: str
    path: list[str]  # from the module to the variable, through any classes
    digest: int
    value: bytes | None  # a pickle, if it has one
    code: tuple[bytes, bytes | None] | None  # that of a function, and its defaults


class InStep:
    """A function that brings the variables along when it is pickled. `reach` is what it may use."""

    def __init__(self, function: Callable[..., Any], reach: Any) -> None:
        self._function, self._reach = function, reach

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    @cached_property
    def _state(self) -> tuple[Any, ...]:
        survey = Survey(self._reach)
        functions = [own for own in survey.definitions if isinstance(own, types.FunctionType)]
        places = survey.variables + [
            (sys.modules[own.__module__], own.__qualname__)
            for own in functions
            if _is_importable(own) and "." not in own.__qualname__
        ]
        # What the code opens for itself, such as a connection, a worker opens for itself too.
        assigned = {name for function in functions for name in _assigned_by(function)}
        local = {
            name
            for holder, name in places
            if name in assigned and _pickled(vars(holder)[name]) is None
        }
        variables = [own for place in places for own in _variables(*place, local)]
        named = {module.__name__ for module in survey.modules}
        named |= {own.__module__ for own in survey.definitions if _is_importable(own)}
        return (_PROGRAM, os.getpid()), os.urandom(8), named, variables, local

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self._function, *self._state)


def _variables(holder: Any, name: str, local: set[str]) -> list[Variable]:
    """Empty where a pickle has the whole holder, as it has for the main program."""
    is_class = isinstance(holder, type)
    module = holder.__module__ if is_class else holder.__name__
    if module == "__main__" or name in local or (is_class and not _is_importable(holder)):
        return []
    path, value = holder.__qualname__.split(".") if is_class else [], vars(holder)[name]
    whole = _variable(module, [*path, name], value, local)
    if whole.value is not None or whole.code is not None:
        return [whole]
    kind = type(value)
    if is_namespace(kind) or not (is_library(kind.__module__) or isinstance(value, type)):
        attributes = getattr(value, "__dict__", {}).items()
        return [whole, *(_variable(module, [*whole.path, k], own, local) for k, own in attributes)]
    return [whole]


def _variable(module: str, path: list[str], value: Any, local: set[str]) -> Variable:
    function, code = getattr(value, "__func__", value), None
    if isinstance(function, types.FunctionType):
        defaults = function.__defaults__, function.__kwdefaults__
        code = marshal.dumps(function.__code__), _pickled(defaults)
    return Variable(module, path, _digest(value, local), _pickled(value), code)


def _pickled(value: Any) -> bytes | None:
    with suppress(Exception):
        return dumps(value)
    return None


def _digest(value: Any, local: set[str]) -> int:
    """Each worker keeps its own temporary folders, or they would overwrite each other's files."""
    return Survey(value, ignores_scratch=True, ignored=local).digest


def _assigned_by(function: Any) -> list[str]:
    with suppress(Exception):
        statements = re.findall(r"(?m)^\s*global ([\w, ]+)", inspect.getsource(function))
        return re.findall(r"\w+", " ".join(statements))
    return []


def _is_importable(definition: Any) -> bool:
    module, path = definition.__module__, definition.__qualname__.split(".")
    return module != "__main__" and _find(sys.modules.get(module), path) is definition


def _find(holder: Any, path: list[str]) -> Any:
    return reduce(lambda own, name: getattr(own, "__dict__", {}).get(name), path, holder)


def _arrived(function: Any, caller: Any, token: bytes, *changes: Any) -> Any:
    with _lock:
        if caller == (_PROGRAM, os.getpid()) or token in _applied:
            return function
        try:
            _apply(*changes)
        except RuntimeError as error:
            refusal = error

            def function(*arguments: Any) -> None:  # an executor would break on an error here
                raise refusal
        else:
            _applied[:] = [token]
    return function


def _apply(named: set[str], variables: list[Variable], local: set[str]) -> None:
    """A module that is not named has had its functions sent whole, and need not be imported."""
    for name in named:
        with suppress(ImportError):
            importlib.import_module(name)
    modules = sys.modules

    def differing(some: list[Variable]) -> list[Variable]:
        present = (own for own in some if own.module in modules)
        return [
            own
            for own in present
            if _digest(_find(modules[own.module], own.path), local) != own.digest
        ]

    doubtful, scratch = [], []
    for own in reversed(differing(variables)):  # a function comes after what it uses
        holder, old = (_find(modules[own.module], path) for path in (own.path[:-1], own.path))
        scratch += [(holder, own.path[-1], old)] if is_fresh_folder(old) else []
        if own.value is not None:
            with suppress(Exception):
                setattr(holder, own.path[-1], pickle.loads(own.value))
        new = _find(holder, own.path[-1:])
        if own.code is not None:
            function, (code, defaults) = getattr(new, "__func__", new), own.code
            with suppress(Exception):
                function.__code__ = marshal.loads(code)
                function.__defaults__, function.__kwdefaults__ = pickle.loads(defaults or b"")
        if callable(new) or (new is old and own.value is None):
            doubtful.append(own)
    unsent = differing(doubtful)
    for holder, name, folder in scratch:
        setattr(holder, name, folder)
    for own in unsent:
        raise RuntimeError(
            f"a worker has another {'.'.join([own.module, *own.path])} than this process, and mveda"
            " cannot send it. If its file has changed, reload the module or restart. Otherwise"
            " make it within the objective, or evaluate without workers"
        )

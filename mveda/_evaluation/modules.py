"""Giving a worker the variables of the user's modules as the caller has them.

A pickle only names a module's function, and a worker imports the module from its file. So it would
miss `conf.GOAL = 3`, and any difference between that file and the code that the caller runs.
"""

from __future__ import annotations

import importlib
import marshal
import os
import pickle
import sys
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any, NamedTuple

from mveda._evaluation.transport import dumps
from mveda._space.digest import Survey, digest

_lock = threading.Lock()
_PROGRAM = os.urandom(8)  # which a forked worker shares, so it goes with the number of the process
_applied: list[bytes] = []  # the token of the latest variables


class Variable(NamedTuple):
    module: str
    path: list[str]  # from the module to the variable, through any classes
    digest: int
    value: bytes | None  # a pickle, if it has one
    code: bytes | None  # of a function


class InStep:
    """A function that brings the variables along when it is pickled. `reach` is what it may use."""

    def __init__(self, function: Callable[..., Any], reach: Any) -> None:
        self._function, self._reach = function, reach

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    @cached_property
    def _state(self) -> tuple[Any, ...]:
        survey = Survey(self._reach)
        variables = list(filter(None, (_variable(*own) for own in survey.variables)))
        named = {module.__name__ for module in survey.modules}
        named |= {own.__module__ for own in survey.definitions if _is_importable(own)}
        return (_PROGRAM, os.getpid()), os.urandom(8), named, variables

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self._function, *self._state)


def _variable(holder: Any, name: str) -> Variable | None:
    """None where a pickle has the whole holder, as it has for the main program."""
    is_class = isinstance(holder, type)
    module = holder.__module__ if is_class else holder.__name__
    if module == "__main__" or (is_class and not _is_importable(holder)):
        return None
    path, value = holder.__qualname__.split(".") if is_class else [], vars(holder)[name]
    function = getattr(value, "__func__", value)
    code = marshal.dumps(function.__code__) if isinstance(function, types.FunctionType) else None
    pickled = None
    with suppress(Exception):
        pickled = dumps(value)
    return Variable(module, [*path, name], digest(value), pickled, code)


def _is_importable(definition: Any) -> bool:
    module, path = definition.__module__, definition.__qualname__.split(".")
    return module != "__main__" and _find(sys.modules.get(module), path) is definition


def _find(holder: Any, path: list[str]) -> Any:
    return reduce(lambda own, name: getattr(own, "__dict__", {}).get(name), path, holder)


def _arrived(
    function: Any, caller: Any, token: bytes, named: set[str], variables: list[Variable]
) -> Any:
    with _lock:
        if caller == (_PROGRAM, os.getpid()) or token in _applied:
            return function
        try:
            _apply(named, variables)
        except RuntimeError as error:
            refusal = error

            def function(*arguments: Any) -> None:  # an executor would break on an error here
                raise refusal
        else:
            _applied[:] = [token]
    return function


def _apply(named: set[str], variables: list[Variable]) -> None:
    """A module that is not named has had its functions sent whole, and need not be imported."""
    for name in named:
        with suppress(ImportError):
            importlib.import_module(name)
    modules = sys.modules

    def differing(some: list[Variable]) -> list[Variable]:
        present = (own for own in some if own.module in modules)
        return [
            own for own in present if digest(_find(modules[own.module], own.path)) != own.digest
        ]

    doubtful = []
    for own in reversed(differing(variables)):  # a function comes after what it uses
        holder, old = (_find(modules[own.module], path) for path in (own.path[:-1], own.path))
        if own.value is not None:
            with suppress(Exception):
                setattr(holder, own.path[-1], pickle.loads(own.value))
        new = _find(holder, own.path[-1:])
        if own.code is not None:
            with suppress(AttributeError, ValueError):
                getattr(new, "__func__", new).__code__ = marshal.loads(own.code)
        if callable(new) or (new is old and own.value is None):
            doubtful.append(own)
    for own in differing(doubtful):
        raise RuntimeError(
            f"a worker has another {'.'.join([own.module, *own.path])} than this process, and mveda"
            " cannot send it. If its file has changed, reload the module or restart. Otherwise"
            " make it within the objective, or evaluate without workers"
        )

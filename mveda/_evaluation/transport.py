"""Getting functions to other processes, and exceptions back from them."""

from __future__ import annotations

import os
import pickle
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mveda._arguments import show
from mveda._evaluation.failures import describe, notes_of, set_notes

LARGE_BYTES = 100_000  # a smaller function costs less to send with each task than to keep track of

_opened = threading.local()  # each thread has its own copy, as a function may not be thread-safe


def dumps(thing: Any) -> bytes:
    """Pickle also lambdas and a notebook's functions. loky and Dask both bring cloudpickle."""
    try:
        from cloudpickle import dumps as pickled
    except ImportError:
        return pickle.dumps(thing)
    return bytes(pickled(thing))


class Parcel:
    """A function that is pickled once. A thread that opens it again gets the same copy."""

    def __init__(self, token: str, content: bytes) -> None:
        self.token, self.content = token, content

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Parcel:
        try:
            return cls(os.urandom(16).hex(), dumps(function))
        except Exception as error:
            raise pickle.PicklingError(
                f"the work cannot be pickled, to be sent to the workers: {describe(error)}"
            ) from error

    @property
    def is_large(self) -> bool:
        return len(self.content) > LARGE_BYTES

    def open(self) -> Any:
        if getattr(_opened, "token", None) != self.token:
            _opened.function, _opened.token = pickle.loads(self.content), self.token
        return _opened.function


class Packer:
    """Keeps the parcel of the latest function."""

    def __init__(self) -> None:
        self.function: object = None
        self.parcel: Parcel

    def pack(self, function: Callable[..., Any] | Parcel) -> Parcel:
        if isinstance(function, Parcel):
            return function
        if function is not self.function:
            self.parcel, self.function = Parcel.of(function), function
        return self.parcel


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a call returns, or a `Raised`."""
    try:
        return function(*arguments)
    except BaseException as error:
        return Raised.in_worker(error)


class Raised:
    """An exception as a task's result. It always pickles, and keeps as much of itself as it can."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    @classmethod
    def in_worker(cls, error: BaseException) -> Raised:
        """Pickling drops the traceback and the causes, so they become the first note."""
        notes = notes_of(error)
        set_notes(error, [])
        trace = "".join(traceback.format_exception(error)).rstrip()
        set_notes(error, [f"In a worker:\n{trace}", *notes])
        return cls(error)

    def __reduce__(self) -> tuple[Any, ...]:
        error, text = self.error, _text(self.error)
        if isinstance(error, BaseExceptionGroup):
            members = [Raised(member) for member in error.exceptions]
            return _group_arrived, (error.message, members, notes_of(error))
        arguments = tuple(map(_portable, error.args))
        fields = {name: _portable(value) for name, value in vars(error).items()}
        # The most faithful first. Whether one loads shows only on arrival.
        forms: list[Any] = [error, (type(error), arguments, fields), (type(error), (text,), fields)]
        built_in = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
        stand_in: tuple[Any, ...] = (built_in, (describe(error),), {})
        pickles = [content for form in forms if (content := _pickled(form))]
        return _arrived, (pickles, stand_in, text, notes_of(error))


def _arrived(
    pickles: list[bytes], stand_in: tuple[Any, ...], text: str, notes: list[str]
) -> Raised:
    errors = []
    for content in pickles:
        with suppress(Exception):
            form = pickle.loads(content)
            errors.append(_rebuilt(*form) if isinstance(form, tuple) else form)
    if not errors:
        errors.append(_rebuilt(*stand_in))
    # A class that builds its message from its arguments builds another one when it is unpickled.
    error = next((error for error in errors if _text(error) == text), errors[-1])
    set_notes(error, notes)
    return Raised(error)


def _group_arrived(message: str, members: list[Raised], notes: list[str]) -> Raised:
    group = BaseExceptionGroup(message, [member.error for member in members])
    set_notes(group, notes)
    return Raised(group)


def _rebuilt(kind: type[BaseException], arguments: tuple[Any, ...], fields: dict[str, Any]) -> Any:
    """An exception made without its `__init__`, whose parameters need not be its `args`."""
    error = kind.__new__(kind)
    BaseException.__setattr__(error, "args", arguments)
    vars(error).update(fields)
    return error


def _pickled(thing: Any) -> bytes | None:
    # Plain pickle first: it names a class of the main script, where cloudpickle would copy it.
    for pickled in pickle.dumps, dumps:
        with suppress(Exception):
            return pickled(thing)
    return None


def _portable(thing: Any) -> Any:
    return thing if _pickled(thing) else show(thing)


def _text(error: BaseException) -> str:
    return describe(error).partition(": ")[2]

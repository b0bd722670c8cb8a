"""Checks of users' arguments, so that compiled code only sees valid ones."""

from __future__ import annotations

import inspect
import math
import numbers
import operator
import os
import reprlib
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Direction: TypeAlias = Literal["minimize", "maximize"]
Goal: TypeAlias = Direction | float  # of an objective: a direction, or an aim to come close to
Seed: TypeAlias = Any  # whatever np.random.default_rng accepts
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
F = TypeVar("F", bound=Callable[..., Any])

MOST_VARIABLES = 2**22
MOST_CHOICES = 2**24  # of one variable
MOST_FREQUENCIES = 2**27  # the sum of the sizes
MOST_POINTS = 2**30  # in a generation
MOST_IN_A_BATCH = 2**16  # the largest `batch_size`
MOST_ENTRIES = 2**33  # in an array that is handed out
MOST_EVALUATIONS = 2**62
MOST_THREADS = 256


class _Brief(reprlib.Repr):
    def repr_dict(self, x: dict[Any, Any], level: int) -> str:
        """In the user's order, where the base class would sort."""
        shown = islice(x.items(), self.maxdict if level > 0 else 0)
        items = [f"{self.repr1(k, level - 1)}: {self.repr1(v, level - 1)}" for k, v in shown]
        return "{" + ", ".join(items + ["..."] * (len(x) > len(items))) + "}"


_brief = _Brief()
_brief.maxlist = _brief.maxtuple = _brief.maxdict = 20
_brief.maxstring = _brief.maxother = 120


def show(thing: object) -> str:
    """A repr that is short enough for a message."""
    if isinstance(thing, int) and thing.bit_length() > 1000:
        return f"an integer of {thing.bit_length()} bits"
    return _brief.repr(thing)


def show_point(point: Any) -> str:
    return show(point.tolist() if isinstance(point, np.ndarray) else point)


def integer(name: str, value: Any, least: int, most: int = MOST_EVALUATIONS) -> int:
    if type(value) is int and least <= value <= most:
        return value  # the message would take longer to word than a small iteration to run
    allowed = f"from {least} to {most:,}" if most < MOST_EVALUATIONS else f"from {least} to 2**62"
    message = f"{name} must be an integer {allowed}, not {show(value)}"
    if isinstance(value, (bool, np.bool_)):
        raise TypeError(message)
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(message) from None
    if not least <= whole <= most:
        raise ValueError(message)
    return whole


def limit(name: str, value: Any, least: int) -> int:
    """An integer, which may also be written like 1e6."""
    is_whole = isinstance(value, float) and value.is_integer()
    return integer(name, int(value) if is_whole else value, least)


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if type(value) in (int, float) and max(least, -1e308) <= value <= min(most, 1e308):
        return float(value)  # as in `integer`
    bounded = "" if (least, most) == (-math.inf, math.inf) else f" in [{least:g}, {most:g}]"
    message = f"{name} must be a number{bounded}, not {show(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(message) from None
    if not least <= number <= most:
        raise ValueError(message)
    return number


def checked_target(value: Any, name: str = "target") -> float:
    """Values are floats, so near a long integer they would meet it without being it."""
    if isinstance(value, numbers.Integral) and abs(int(value)) >= 2**53:
        raise ValueError(
            f"{name} is {show(value)}, but values are compared as floats, which tell integers apart"
            " only below 2**53. Let the objective return a smaller number, such as a logarithm of"
            " its distance from there, or write a float if about 16 digits suffice"
        )
    return real(name, value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {show(value)}")
    return bool(value)


def sign_of(direction: Any) -> float:
    """The factor that turns values into costs, which the core minimises."""
    if not isinstance(direction, str) or direction not in ("minimize", "maximize"):
        raise ValueError(f"direction must be 'minimize' or 'maximize', not {show(direction)}")
    return 1.0 if direction == "minimize" else -1.0


def thread_count(threads: Any) -> int:
    if threads is not None:
        return integer("threads", threads, 1, MOST_THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MOST_THREADS)


def random_key(rng: Seed) -> list[int]:
    """The three words from which the core derives all its streams."""
    if type(rng) is int and rng >= 0:
        words = np.random.PCG64(rng).random_raw(3)  # what its generator gives, but sooner
    else:
        words = _generator(rng).integers(2**64, size=3, dtype=np.uint64)
    key: list[int] = words.tolist()
    return key


def _generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {show(rng)}"
        ) from None


def index_dtype(dtype: DTypeLike, largest_size: int) -> np.dtype[Any]:
    try:
        chosen = np.dtype(dtype)
    except TypeError:
        chosen = np.dtype(object)
    if chosen.kind not in "iu" or not chosen.isnative:
        raise TypeError(f"dtype must be an integer type in native byte order, not {show(dtype)}")
    if largest_size > 2 ** (8 * chosen.itemsize - (chosen.kind == "i")):
        raise ValueError(f"dtype {chosen} cannot hold the indices of {largest_size} choices")
    return chosen


def require_room(what: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_ENTRIES:
        raise ValueError(
            f"{what} would have {rows:,} x {columns:,} entries, above the limit of {MOST_ENTRIES:,}"
        )


def listing(defaults: dict[str, Any]) -> Callable[[F], F]:
    """Show these keywords in the signature of a function that takes them as `**keywords`."""

    def decorate(function: F) -> F:
        signature, kind = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        *own, _ = signature.parameters.values()
        shared = [inspect.Parameter(name, kind, default=x) for name, x in defaults.items()]
        function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        return function

    return decorate


def warn(message: str) -> None:
    """Warn at the line of the user's program that led here."""
    package, frame, level = os.path.dirname(__file__) + os.sep, inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)

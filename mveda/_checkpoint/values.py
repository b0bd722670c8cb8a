"""A user's own numbers, arrays and collections of them, as JSON and raw bytes.

JSON's own values stand for themselves. Any other is an object with one key, which names its kind.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from mveda._checkpoint.sharing import Joiner, Sharing

COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
NUMERIC_KINDS = "biufc"
MOST_DEPTH = 32  # below which a collection probably holds itself


class Unstorable(Exception):
    """A value, or a part of it, is of no kind that a checkpoint can hold."""


def pack(value: Any, data: bytearray, sharing: Sharing | None = None, depth: int = 0) -> Any:
    """The JSON for a value. The contents of its arrays are added to `data`.

    A part that `sharing` knows is written in full each time, inside a mark that joins the copies.
    """
    packed = _pack(value, data, sharing, depth)
    if sharing is not None and id(value) in sharing.places:
        packed = {"view": [sharing.places[id(value)], packed]}
    if sharing is not None and id(value) in sharing.numbers:
        packed = {"shared": [sharing.numbers[id(value)], packed]}
    return packed


def _pack(value: Any, data: bytearray, sharing: Sharing | None, depth: int) -> Any:
    def each(items: Any) -> list[Any]:
        return [pack(item, data, sharing, depth + 1) for item in items]

    kind = type(value)
    if depth > MOST_DEPTH:
        raise Unstorable
    if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
        return value
    if kind is float:
        return {"float": repr(value)}
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in NUMERIC_KINDS:
        place = [value.dtype.str, list(value.shape), len(data)]
        data.extend(value.tobytes())
        return {"array" if kind is np.ndarray else "scalar": place}
    if kind is list:
        return each(value)
    if kind in COLLECTIONS.values():
        return {kind.__name__: each(value)}
    if kind is dict:
        return {"dict": each(map(list, value.items()))}
    if kind is deque:
        return {"deque": each([list(value), value.maxlen])}
    if kind is np.random.Generator and type(value.bit_generator).__name__ in BIT_GENERATORS:
        return {"generator": pack(value.bit_generator.state, data, None, depth + 1)}
    raise Unstorable


def unpack(packed: Any, data: bytes) -> Any:
    """The value that `pack` was given. Raises ValueError for what it cannot have written."""
    try:
        return _unpack(packed, memoryview(data), [len(data)], Joiner())
    except (
        TypeError,
        LookupError,
        OverflowError,
        MemoryError,
        RecursionError,
        SyntaxError,
    ) as error:
        raise ValueError(str(error)) from None


def _unpack(packed: Any, data: memoryview, spare: list[int], joiner: Joiner) -> Any:
    """`spare` holds the bytes that no array has had, so that none are copied many times over."""
    if isinstance(packed, list):
        return [_unpack(item, data, spare, joiner) for item in packed]
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind == "float":
        return float(content)
    if kind in ("array", "scalar"):
        dtype, shape, start = np.dtype(str(content[0])), content[1], content[2]
        if dtype.kind not in NUMERIC_KINDS or any(type(k) is not int or k < 0 for k in shape):
            raise ValueError("an array has a wrong type or shape")
        spare[0] -= math.prod(shape) * dtype.itemsize
        if spare[0] < 0:
            raise ValueError("the arrays declare more data than there is")
        array = np.frombuffer(data, dtype, math.prod(shape), start).reshape(shape).copy()
        return array if kind == "array" else array[()]
    content = _unpack(content, data, spare, joiner)
    if kind == "shared":
        return joiner.same(*content)
    if kind == "view":
        return joiner.view(*content)
    if kind == "dict":
        return dict(content)
    if kind == "deque":
        return deque(*content)
    if kind == "generator" and content["bit_generator"] in BIT_GENERATORS:
        bits = getattr(np.random, content["bit_generator"])(0)
        bits.state = content
        return np.random.Generator(bits)
    return COLLECTIONS[kind](content)

"""The parameters and attributes of a user's class, as fields of a checkpoint."""

from __future__ import annotations

import inspect
import math
import types
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mveda._checkpoint.saved import SavedState
from mveda._checkpoint.sharing import Sharing
from mveda._checkpoint.values import Unstorable, pack, unpack
from mveda._space.space import Space

# `Identity` has these in fields of its own, or they do not change the result.
SHARED = ("direction", "margin", "frequencies", "rng", "threads", "dtype", "objectives", "require")


def bound(kind: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, Any]:
    """By name, the arguments of a constructor's call after the space, and the defaults it took."""
    signature = inspect.signature(kind.__init__)  # type: ignore[misc]
    parameters = list(signature.parameters.values())[1:]
    given = signature.bind(None, *args, **kwargs).arguments
    named: dict[str, Any] = {}
    for position, parameter in enumerate(parameters):
        if parameter.kind is parameter.VAR_KEYWORD:
            named.update(given.get(parameter.name, {}))
        elif parameter.kind is parameter.VAR_POSITIONAL:  # which are passed on to `EDA`
            passed_on = given.get(parameter.name, ())[0 if position else 1 :]
            named.update(zip(["population_size"], passed_on, strict=False))
        elif position and parameter.name in given:
            named[parameter.name] = given[parameter.name]
    named.pop("space", None)
    return named, {p.name: p.default for p in parameters if p.default is not p.empty}


def comparable(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Plain parameters as they are, and a digest of any other that can be stored."""
    options = {}
    for name, given in parameters.items():
        value = given.item() if isinstance(given, np.generic) else given
        if name in SHARED:
            continue
        if isinstance(value, (int, str)) or (isinstance(value, float) and math.isfinite(value)):
            options[name] = value
        elif value is not None:
            data = bytearray()
            try:
                text = repr(pack(sorted(value, key=repr) if type(value) is set else value, data))
            except Unstorable:
                continue
            options[name] = f"<{type(value).__name__} {zlib.crc32(text.encode() + data):08x}>"
    return options


def fields_of(name: str, values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The fields that hold the values, and the names of those that they cannot hold."""
    packed, data, left_out = {}, bytearray(), []
    sharing = Sharing(values.values())
    for key, value in values.items():
        try:
            packed[key] = pack(value, data, sharing)
        except Unstorable:
            left_out.append(key)
    return {name: packed, f"{name}_data": np.frombuffer(data, np.uint8)}, left_out


def values_in(saved: SavedState, name: str) -> dict[str, Any]:
    packed, data = saved.plain(name, dict), saved.plain(f"{name}_data", np.ndarray).tobytes()
    try:
        values = unpack(list(packed.values()), data)
    except ValueError:
        saved.require(False, name)
    return dict(zip(packed, values, strict=True))


def is_fixture(value: Any) -> bool:
    """Whether it is plainly no state, but something that the constructor sets up again."""
    return callable(value) or isinstance(value, (types.ModuleType, Space, range, np.dtype))

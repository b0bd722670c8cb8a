"""The columns of frames, which are known by what they can do, so that no library is imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


def is_frame(thing: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return thing.dtype.names is not None
    return hasattr(type(thing), "columns") and hasattr(thing, "__getitem__")


def columns_in(thing: Any) -> list[tuple[Any, Any]] | None:
    """Each name with its entry, of a frame, a mapping or a record. Anything else gives None."""
    if hasattr(thing, "_asdict"):
        thing = thing._asdict()
    if hasattr(thing, "items"):
        return list(thing.items())
    if isinstance(thing, (np.ndarray, np.void)):
        names = thing.dtype.names
    elif is_frame(thing):
        names = getattr(thing, "column_names", thing.columns)
    else:
        names = thing.keys() if hasattr(thing, "keys") else None
    return None if names is None else [(name, thing[name]) for name in names]


def cells_of(column: Any) -> Any:
    """A column as an array of numbers if it has no other cells, and else as a list."""
    if isinstance(column, Mapping):  # as pandas' to_dict gives it
        return list(column.values())
    if isinstance(getattr(column, "dtype", None), np.dtype):
        if np.ma.isMaskedArray(column):
            return column.tolist()
        if column.ndim == 1 and column.dtype.kind in "iuf":
            return np.asarray(column)
    # An array of a column with a gap would round its integers.
    for method in "to_list", "to_pylist":
        if hasattr(column, method):
            return getattr(column, method)()
    return list(np.asarray(column) if hasattr(column, "__array__") else column)

"""A `numba.njit` function of one point as the C function that the loop calls."""

from __future__ import annotations

import sys
from functools import lru_cache
from typing import Any

import numpy as np


def is_jitted(function: Any) -> bool:
    """It does not import Numba, without which there is no such function."""
    extending = sys.modules.get("numba.extending")
    return extending is not None and bool(extending.is_jitted(function))


@lru_cache(maxsize=64)
def c_function_of(function: Any) -> Any:
    """Compile it for 32-bit points, or else for the 64-bit ones that its signature may ask for."""
    import numba
    from numba import carray, types

    def narrow(x: Any, n: int, data: Any) -> Any:
        return function(carray(x, n))

    def wide(x: Any, n: int, data: Any) -> Any:
        return function(carray(x, n).astype(np.int64))

    compile_ = numba.cfunc(types.float64(types.CPointer(types.int32), types.intp, types.voidptr))
    try:
        return compile_(narrow)
    except numba.TypingError:
        pass
    try:
        return compile_(wide)
    except numba.TypingError as error:
        raise TypeError(
            f"Numba cannot compile {function.__name__} as a function of one array of integers that"
            " returns a number; the error above says why"
        ) from error

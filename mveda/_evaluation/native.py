"""A user's compiled function as an objective."""

from __future__ import annotations

import threading
from contextlib import nullcontext
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from mveda import _core
from mveda._arguments import MOST_CHOICES, Integers, flag, show
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.pointers import data_address, function_address
from mveda._space.space import checked_indices


class NativeObjective(CompiledObjective):
    """A compiled `double f(const int32_t *x, intptr_t n, void *data)`, run without Python.

    `x` holds the value indices of the `n` variables, whatever the space's labels. The function
    must not change or keep `x`, and reports a failure by returning NaN. From Python, the object
    is a function of one point, or of a point per row.

    Args:
        pointer: A Numba `cfunc`, a ctypes or cffi function, a capsule or an address. A declared
            signature is checked. The object is kept alive; the code at a bare address is not.
        data: What the function gets as `data`, kept alive and never copied. A pointer, a capsule
            or an address gives where it points. An array, a structure or another buffer gives its
            first byte. None gives NULL.
        thread_safe: Whether several threads may call the function at once. A run then uses the
            optimiser's `threads`.
    """

    def __init__(self, pointer: Any, data: Any = None, *, thread_safe: bool = False) -> None:
        self._thread_safe = flag("thread_safe", thread_safe)
        function = function_address(pointer)
        address, holder = data_address(data)
        self._pointer, self._data, self._holder = pointer, data, holder
        self._problem = _core.Native(function, address, self._thread_safe)
        # A run in compiled code uses one thread by itself, but an executor's threads need this.
        self._turn = nullcontext() if self._thread_safe else threading.RLock()

    def __repr__(self) -> str:
        return f"NativeObjective({show(self._pointer)}, thread_safe={self._thread_safe})"

    def __getstate__(self) -> Any:
        """What its digest goes by, as it has no pickle."""
        return self._pointer, self._data

    def _compile(self) -> _core.CostFunction:
        return self._problem

    def _checked(self, x: ArrayLike) -> Integers:
        shape = np.shape(x)
        if not shape or not shape[-1]:
            raise ValueError(f"x must be value indices, or a point per row, not {show(x)}")
        return checked_indices("x", x, np.full(shape[-1], MOST_CHOICES))

    def __call__(self, x: ArrayLike) -> Any:
        """Return the value of one point, or an array with the value of each row."""
        with self._turn:
            return super().__call__(x)

    # Like any function, it is its own copy.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a NativeObjective cannot be pickled or sent to workers, because its address holds"
            " only in this process; with thread_safe=True it runs in parallel on threads"
        )

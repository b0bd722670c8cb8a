"""A user's compiled function as an objective."""

from __future__ import annotations

import threading
from contextlib import nullcontext
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mveda import _core
from mveda._arguments import MOST_CHOICES, Integers, flag, show
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.jitted import c_function_of, is_jitted
from mveda._evaluation.pointers import data_address, function_address
from mveda._space.space import checked_indices


class NativeObjective(CompiledObjective):
    """A compiled function of one point, run without Python.

    It is a `numba.njit` function of an int32 array, or a C function
    `double f(const int32_t *x, intptr_t n, void *data)`. The point holds value indices, whatever
    the space's labels, and the function must not change or keep it. It reports a failure by
    returning NaN, and an exception in it reaches the caller. From Python, the object is a function
    of one point, or of a point per row.

    Args:
        pointer: A `numba.njit` function, a Numba `cfunc`, a ctypes or cffi function, a capsule or
            an address. A declared signature is checked. The object is kept alive; the code at a
            bare address is not.
        data: What a C function gets as `data`, kept alive and never copied. A pointer, a capsule
            or an address gives where it points. An array, a structure or another buffer gives its
            first byte. None gives NULL.
        thread_safe: Whether several threads may call the function at once. A run then uses the
            optimiser's `threads`.
    """

    _may_raise = True

    def __init__(self, pointer: Any, data: Any = None, *, thread_safe: bool = False) -> None:
        self._thread_safe = flag("thread_safe", thread_safe)
        self._pointer, self._data = pointer, data
        self._function, self.__name__ = pointer, type(self).__name__  # studies go by the name
        if is_jitted(pointer):
            if data is not None:
                raise TypeError(
                    "a numba.njit function gets only the point, and no data. Let it read its arrays"
                    " from the module or the function around it"
                )
            self._function, self.__name__ = c_function_of(pointer), pointer.__name__
        self._address = function_address(self._function)
        self._data_address, self._holder = data_address(data)
        # A run in compiled code uses one thread by itself, but an executor's threads need this.
        self._turn = nullcontext() if self._thread_safe else threading.RLock()

    def __repr__(self) -> str:
        return f"NativeObjective({show(self._pointer)}, thread_safe={self._thread_safe})"

    def __getstate__(self) -> Any:
        """What its digest goes by."""
        return self._pointer, self._data

    def _compile(self) -> _core.CostFunction:
        return _core.Trapped(self._address, self._data_address, self._thread_safe)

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

    def __reduce__(self) -> tuple[Any, ...]:
        if not is_jitted(self._pointer):
            raise TypeError(
                "a NativeObjective of a C function cannot be pickled or sent to workers, because"
                " its address holds only in this process; with thread_safe=True it runs in"
                " parallel on threads"
            )
        return partial(type(self), thread_safe=self._thread_safe), (self._pointer,)

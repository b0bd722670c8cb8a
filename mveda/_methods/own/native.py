"""A `numba.njit` function as the update of a user's EDA."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, show
from mveda._evaluation.jitted import is_jitted


class Binding(NamedTuple):
    """A C function of two tables, which say where its arrays are."""

    function: Any
    addresses: NDArray[np.uintp]
    shapes: NDArray[np.intp]  # end to end
    arrays: list[NDArray[Any]]  # which this keeps alive


class NativeUpdate:
    """An update that runs without Python. Assign it to `update` in a subclass of `EDA`.

    Args:
        function: A `numba.njit` function. It gets what `EDA.update` gets, and then the attributes.
            It changes the frequencies in place, and may change any array among the attributes.
        *attributes: The names of the optimiser's attributes that the function gets. If one is
            neither a number nor a contiguous array of numbers, each call goes through Python.
    """

    def __init__(self, function: Any, *attributes: str) -> None:
        if not is_jitted(function):
            raise TypeError(
                f"NativeUpdate takes a numba.njit function, not {show(function)}. A Python"
                " function is an update as it is"
            )
        for name in attributes:
            if not isinstance(name, str):
                raise TypeError(f"attributes are given by their names, not as {show(name)}")
        self._function, self._attributes = function, attributes

    def __repr__(self) -> str:
        arguments = [self._function.__name__, *map(repr, self._attributes)]
        return f"NativeUpdate({', '.join(arguments)})"

    def __get__(self, owner: Any, kind: type | None = None) -> Any:
        return self if owner is None else partial(self, owner)

    def __call__(self, owner: Any, frequencies: Floats, points: Any, costs: Floats) -> Any:
        """Apply the rule from Python, as a method of `owner`, and return the next model."""
        values = [getattr(owner, name) for name in self._attributes]
        returned = self._function(frequencies, points, costs, *values)
        return frequencies if returned is None else returned

    def _bind(self, owner: Any, arguments: tuple[Any, ...]) -> Binding | None:
        """None if only Python can make the call, or can say what is wrong with it."""
        values = [*arguments, *(getattr(owner, name) for name in self._attributes)]
        if not all(isinstance(value, (int, float, np.generic, np.ndarray)) for value in values):
            return None
        arrays = [np.asarray(value) for value in values]
        if not all(a.flags.carray and a.dtype.kind in "biufc" and a.dtype.isnative for a in arrays):
            return None
        kinds = tuple(
            (array.dtype, array.ndim if isinstance(value, np.ndarray) else None)
            for value, array in zip(values, arrays, strict=True)
        )
        function = _c_function(self._function, kinds)
        addresses = np.array([array.ctypes.data for array in arrays], np.uintp)
        shapes = np.array([length for array in arrays for length in array.shape], np.intp)
        return None if function is None else Binding(function, addresses, shapes, arrays)


@lru_cache(maxsize=64)
def _c_function(function: Any, kinds: tuple[tuple[np.dtype[Any], int | None], ...]) -> Any:
    """Each kind is an argument's type and its number of axes, which is None for a plain number."""
    import numba
    from numba import types

    # Numba types each argument by itself, so their list has to be spelt out.
    arguments, axis = [], 0
    for k, (dtype, axes) in enumerate(kinds):
        shape = "".join(f"shapes[{axis + own}], " for own in range(axes or 0))
        array = f"carray(addresses[{k}], ({shape}), np.{dtype.type.__name__})"
        arguments.append(array if axes is not None else f"{array}[()]")
        axis += axes or 0
    source = f"lambda addresses, shapes: keep({arguments[0]}, function({', '.join(arguments)}))"
    names = {"function": function, "keep": numba.njit(_keep), "carray": numba.carray, "np": np}
    signature = types.void(types.CPointer(types.voidptr), types.CPointer(types.intp))
    try:
        return numba.cfunc(signature)(eval(source, names))
    except numba.TypingError:
        return None


def _keep(frequencies: Any, returned: Any) -> None:
    """A rule may also return the next model, as one in Python does."""
    if returned is not None:
        if returned.shape != frequencies.shape:
            raise ValueError("the update returned an array whose shape is not the frequencies'")
        frequencies[:] = returned

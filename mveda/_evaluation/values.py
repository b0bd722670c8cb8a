"""Turning what objectives return, and what users tell, into float64."""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._arguments import Floats, show

NOT_REAL = (np.flexible, np.complexfloating, np.timedelta64, np.datetime64)


def to_number(value: Any) -> float | None:
    """A real scalar, or an array or table of one element, as a float. Anything else gives None."""
    if hasattr(value, "to_numpy") and set(getattr(value, "shape", ())) == {1}:
        value = value.to_numpy()  # pandas, Polars and xarray
    if type(value).__name__ == "NAType":  # a gap in a nullable column of pandas
        return np.nan
    if isinstance(value, np.ndarray):
        if np.ma.is_masked(value):
            return np.nan if value.size == 1 else None
        return to_number(np.asarray(value).flat[0]) if value.size == 1 else None
    # float() would also parse text, drop an imaginary part, and count a duration's nanoseconds.
    if isinstance(value, NOT_REAL) or not hasattr(value, "__float__"):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None


def to_numbers(values: Any) -> Floats:
    """A sequence or column of numbers as a new 1-D array.

    Raises `NotANumber` for the first entry that is none, and TypeError for no sequence.
    """
    # A nullable column of pandas passes for masked too.
    is_masked = isinstance(values, np.ndarray) and np.ma.is_masked(values)
    if hasattr(values, "__array__") and not is_masked:
        values = np.asarray(values)
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        if values.ndim == 1 and values.dtype.kind in "biuf":
            return np.array(values, np.float64)
    if isinstance(values, np.ndarray):
        if values.ndim == 0 or (values.ndim > 1 and values.size != len(values)):
            raise TypeError(f"an array of shape {values.shape}")
    elif not isinstance(values, (list, tuple, range)):
        raise TypeError(show(values))
    numbers = [to_number(value) for value in values]
    if None in numbers:
        index = numbers.index(None)
        raise NotANumber(index, values[index])
    return np.array(numbers, np.float64)


def given_numbers(name: str, values: Any) -> Floats:
    """`to_numbers` for an argument."""
    try:
        return to_numbers(values)
    except NotANumber as error:
        raise TypeError(f"{name}[{error.index}] is {show(error.value)}, not a number") from None
    except TypeError as error:
        raise TypeError(f"{name} must be a sequence of numbers, not {error}") from None


class NotANumber(Exception):
    def __init__(self, index: int, value: object) -> None:
        self.index, self.value = index, value

"""Which of a user's values are one object or share memory, so that they still do when read back."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

MUTABLE = (list, dict, set, deque, np.ndarray, np.random.Generator)


class Extent(NamedTuple):
    """The addresses of an array's lowest byte, of the end of its highest, and of its first item."""

    low: int
    high: int
    first: int
    array: Any


class Sharing:
    """What some values have in common, by the `id` of each part.

    Attributes:
        numbers: A number for each object that can change and is held more than once.
        places: For each array that overlaps another, the number and the size of the block of
            memory that they lie in, and its offset and strides there.
    """

    def __init__(self, values: Iterable[Any]) -> None:
        self.numbers: dict[int, int] = {}
        self.places: dict[int, list[Any]] = {}
        seen, waiting = {}, list(values)
        while waiting:
            part = waiting.pop()
            if id(part) in seen and type(part) in MUTABLE:
                self.numbers.setdefault(id(part), len(self.numbers))
            elif type(part) in (*MUTABLE, tuple):
                seen[id(part)] = part
                if isinstance(part, (list, tuple, deque, dict)):
                    waiting.extend(part.values() if isinstance(part, dict) else part)
        arrays = [part for part in seen.values() if type(part) is np.ndarray and part.size]
        for number, block in enumerate(_blocks(arrays)):
            low, high = block[0].low, max(extent.high for extent in block)
            for _, _, first, array in block:
                self.places[id(array)] = [number, high - low, first - low, list(array.strides)]


def _blocks(arrays: list[Any]) -> list[list[Extent]]:
    """The groups of arrays whose memory overlaps, in an order that addresses do not decide."""
    blocks: list[list[Extent]] = []
    end, order = 0, {id(array): k for k, array in enumerate(arrays)}
    for extent in sorted(map(_extent, arrays), key=lambda extent: extent.low):
        if extent.low >= end:
            blocks.append([])
        blocks[-1].append(extent)
        end = max(end, extent.high)
    shared = (block for block in blocks if len(block) > 1)
    return sorted(shared, key=lambda block: order[id(block[0].array)])


def _extent(array: Any) -> Extent:
    first = array.__array_interface__["data"][0]
    spans = [(size - 1) * stride for size, stride in zip(array.shape, array.strides, strict=True)]
    below, above = sum(min(span, 0) for span in spans), sum(max(span, 0) for span in spans)
    return Extent(first + below, first + above + array.itemsize, first, array)


class Joiner:
    """Joins the copies that were written of what `Sharing` found."""

    def __init__(self) -> None:
        self.objects: dict[int, Any] = {}
        self.blocks: dict[int, Any] = {}

    def same(self, number: int, copy: Any) -> Any:
        return self.objects.setdefault(number, copy)

    def view(self, place: list[Any], copy: Any) -> Any:
        number, size, offset, strides = place
        if not isinstance(copy, np.ndarray) or offset < 0 or size < 1:
            raise ValueError("a view is no array, or has no place")
        if number not in self.blocks:
            self.blocks[number] = np.zeros(size, np.uint8)
        # NumPy checks that it lies within the block.
        view = np.ndarray(copy.shape, copy.dtype, self.blocks[number], offset, strides)
        view[...] = copy
        return view

"""A variable whose value takes several columns of a point, and the groups that methods see."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers
from mveda._space.domains import Choices, Domain, Group


class Compound:
    """The columns of one variable, and the rule that binds them. While inactive, they are all 0.

    Attributes:
        kind: The name of its declaration.
        domains: The values of each column.
        slots: What each column stands for, such as a position.
        items: If its value is a list, what that may hold. In a table, such a value is one cell.
        parts: If its value is a dict of shares, their names. In a table, each has a column.
        total: The sum of those shares.
    """

    kind: str
    domains: list[Domain]
    slots: Sequence[Any]
    items: Choices | None = None
    parts: tuple[Hashable, ...] = ()
    total = 0.0

    def join(self, labels: list[Any]) -> Any:
        """What the objective gets, from a new list of the columns' values."""
        raise NotImplementedError

    def encode(self, value: Any) -> list[int]:
        """The columns' indices. The ValueError for what is no value says why, in a clause."""
        raise NotImplementedError

    def fix(self, value: Any) -> dict[int, int]:
        """The index of each column that an entry of `fixed` settles."""
        return dict(enumerate(self.encode(value)))

    def holds(self, rows: Integers) -> NDArray[np.bool_]:
        """Which rows of the columns' indices keep the rule."""
        raise NotImplementedError

    def reach_of_rounding(self) -> list[float]:
        """By how many indices each column may move, if a person writes the value down."""
        return [0.0] * len(self.domains)

    def group(self, first: int) -> Group:
        """What methods need to know, if the columns begin at `first`."""
        raise NotImplementedError

    def identity(self) -> Any:
        """Plain data that tells it from others with the same domains."""
        raise NotImplementedError

    def decode(self, indices: list[int]) -> Any:
        return self.join([own.values[j] for own, j in zip(self.domains, indices, strict=True)])

"""A variable whose value takes several columns of a point, and the groups that methods see."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Integers
from mveda._space.domains import Domain, Group


class Compound:
    """The columns of one variable, and the rule that binds them. While inactive, they are all 0.

    Attributes:
        kind: The name of its declaration.
        domains: The values of each column.
        parts: The columns' names, if each has a column of its own in a table. Otherwise the whole
            value is one cell.
    """

    kind: str
    domains: list[Domain]
    parts: tuple[Hashable, ...] = ()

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

    def group(self, first: int) -> Group:
        """What methods need to know, if the columns begin at `first`."""
        raise NotImplementedError

    def identity(self) -> Any:
        """Plain data that tells it from others with the same domains."""
        raise NotImplementedError

    def decode(self, indices: list[int]) -> Any:
        return self.join([own.values[j] for own, j in zip(self.domains, indices, strict=True)])

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from mveda._core import Model, Strategy
from mveda._methods.groups.group import Group

@disjoint_base
class Draws(Strategy):
    def __init__(
        self,
        model: Model,
        key: Sequence[int],
        batch_size: int,
        sizes: NDArray[np.int64],
        wide: NDArray[np.int64],
        edges: NDArray[np.int64],
        groups: list[Group],
        settle: Callable[[Any, Any], Any] | None,
    ) -> None: ...

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import DTypeLike
from typing_extensions import disjoint_base

from mveda._core import Generational, Model

@disjoint_base
class Ranked(Generational):
    def __init__(
        self,
        model: Model,
        key: Sequence[int],
        population_size: int,
        threads: int,
        rule: Callable[[Any, Any, Any], Any],
        dtype: DTypeLike,
    ) -> None: ...

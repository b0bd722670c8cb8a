import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from mveda._core import Evaluator, Strategy

_Ending = tuple[int, int, bool, float, float, list[int], tuple[tuple[int, float], ...]]

@disjoint_base
class Repeats:
    def __init__(
        self,
        strategy: Strategy,
        evaluator: Evaluator,
        budget: int,
        iterations: int,
        target: float,
        restarts: bool,
    ) -> None: ...
    def advance(self, keys: NDArray[np.uint64], deadline: float) -> list[_Ending]: ...

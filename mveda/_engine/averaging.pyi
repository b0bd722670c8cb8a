import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from mveda._arguments import Goal
from mveda._engine.outcomes import Evaluations

@disjoint_base
class Averager:
    def __init__(
        self, goals: dict[str, Goal], require: dict[str, tuple[float | None, float | None]]
    ) -> None: ...
    @property
    def goals(self) -> dict[str, Goal]: ...
    @property
    def require(self) -> dict[str, tuple[float | None, float | None]]: ...
    def averaged(
        self, evaluations: Evaluations
    ) -> tuple[Evaluations, NDArray[np.int64], NDArray[np.bool_]]: ...

from collections.abc import Callable, Hashable
from typing import Any, final

from numpy.typing import DTypeLike
from typing_extensions import disjoint_base

from mveda._arguments import Integers
from mveda._engine.evaluators import Evaluator
from mveda._evaluation.failures import Failure
from mveda._evaluation.objective import Objective
from mveda._evaluation.outputs import Outputs

@final
class Decoder:
    def __init__(
        self,
        labels: tuple[Any, ...],
        names: tuple[Hashable, ...] | None,
        conditions: list[tuple[int, int, frozenset[int]]],
        join: Callable[[list[Any], Callable[[int], Any]], Any] | None = None,
    ) -> None: ...
    def __call__(self, points: Integers) -> list[Any]: ...

@final
class Caller:
    def __init__(self, objective: Objective, dtype: DTypeLike, capacity: int) -> None: ...
    def outcome(self, x: Integers) -> tuple[float, float, Failure | None, Outputs | None]: ...
    def violation_at(self, x: Integers, has_failed: bool) -> float: ...

@disjoint_base
class PointEvaluator(Evaluator):
    def __init__(self, objective: Objective, dtype: DTypeLike, sign: float) -> None: ...

from collections.abc import Callable
from typing import Any

from typing_extensions import disjoint_base

from mveda._core import CostFunction, Strategy

@disjoint_base
class Evaluator:
    asks_from: Strategy | None
    @property
    def sign(self) -> float: ...
    @property
    def stops_at_once(self) -> bool: ...
    def exchange(self, most: int, deadline: float) -> bool: ...
    def wind_down(self) -> bool: ...

@disjoint_base
class CompiledEvaluator(Evaluator):
    def __init__(
        self,
        problem: CostFunction,
        n: int,
        sign: float,
        threads: int,
        blame: Callable[[BaseException, Any], None] | None = None,
    ) -> None: ...

class BatchEvaluator(Evaluator):
    def __init__(self, n: int, sign: float) -> None: ...
    def answer(self, strategy: Strategy, count: int, deadline: float) -> None: ...

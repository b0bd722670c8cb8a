import enum
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from typing_extensions import disjoint_base

from mveda._engine.archive import Archive
from mveda._engine.evaluators import CompiledEvaluator, Evaluator

_Failures = Mapping[int, tuple[str, str]]
_Floats = NDArray[np.float64]
_Integers = NDArray[np.integer[Any]]

__all__ = [
    "CompiledEvaluator",
    "CostFunction",
    "Evaluator",
    "Generational",
    "Guard",
    "Model",
    "Native",
    "Pairwise",
    "Pause",
    "Record",
    "SteppedModel",
    "Strategy",
    "Zeros",
    "advance",
    "now",
    "restrict",
    "sample",
    "select",
    "vector_path",
]

def now() -> float: ...
def vector_path() -> str: ...
def sample(model: Model, key: Sequence[int], points: _Integers, threads: int) -> None: ...
def select(costs: _Floats, k: int, key: Sequence[int]) -> NDArray[np.int64]: ...
def restrict(frequencies: _Floats, sizes: NDArray[np.int32], margin: float) -> None: ...
def advance(strategy: Strategy, evaluator: Evaluator, limits: Mapping[str, Any]) -> Pause: ...

class Pause(enum.IntEnum):
    DEADLINE = 1
    ITERATION = 2
    TARGET = 3
    BUDGET = 4
    ITERATIONS = 5
    EXHAUSTED = 6

@disjoint_base
class Guard:
    def writing(self) -> Self: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

@disjoint_base
class Model:
    def __init__(self, sizes: _Integers, margin: float) -> None: ...
    def read(self) -> _Floats: ...
    def write(self, frequencies: _Floats) -> None: ...

@disjoint_base
class SteppedModel(Model):
    def __init__(self, sizes: _Integers, margin: float, step: float) -> None: ...

@disjoint_base
class Record:
    archive: Archive
    def __init__(self, n: int) -> None: ...
    @property
    def nfev(self) -> int: ...
    @property
    def found_at(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def violation(self) -> float: ...
    @property
    def improved_at(self) -> int: ...
    @property
    def is_tentative(self) -> bool: ...
    def amend(self, cost: float, violation: float) -> None: ...
    def best(self) -> NDArray[np.int64]: ...
    def history(self) -> _Floats: ...

@disjoint_base
class Strategy:
    under_way: Collection[_Integers]
    def __init__(self, model: Model, key: Sequence[int], capacity: int) -> None: ...
    @property
    def model(self) -> Model: ...
    @property
    def record(self) -> Record: ...
    @property
    def nit(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def early_count(self) -> int: ...
    def catch_up(self) -> None: ...
    def ask(self, dtype: DTypeLike, count: int | None = None) -> _Integers: ...
    def tell(
        self,
        points: _Integers,
        costs: _Floats,
        violations: _Floats | None = None,
        seconds: _Floats | None = None,
        failures: _Failures | None = None,
    ) -> None: ...
    def archive_latest(self, since: int) -> None: ...
    def drop_early(self) -> None: ...
    def withdraw(self, points: _Integers) -> None: ...
    def doubt_outcomes(self) -> None: ...
    def points_at(self, rows: _Integers, dtype: DTypeLike) -> _Integers: ...
    def awaited(self) -> _Integers: ...
    def unanswered(self, count: int) -> NDArray[np.int64]: ...
    def answer(
        self,
        rows: _Integers,
        costs: _Floats,
        violations: _Floats,
        seconds: _Floats | None = None,
        failures: _Failures | None = None,
    ) -> None: ...
    def start_from(self, point: _Integers) -> Strategy: ...
    def state(self) -> dict[str, Any]: ...
    def restore(self, saved: Any) -> None: ...

@disjoint_base
class Generational(Strategy):
    def __init__(
        self,
        model: Model,
        key: Sequence[int],
        population_size: int,
        selection_size: int,
        threads: int,
    ) -> None: ...
    @property
    def cutoff(self) -> float: ...

@disjoint_base
class CostFunction:
    def __call__(self, points: NDArray[np.int32]) -> _Floats: ...

@disjoint_base
class Zeros(CostFunction):
    def __init__(self, leading: bool) -> None: ...

@disjoint_base
class Pairwise(CostFunction):
    def __init__(
        self,
        constant: float,
        firsts: ArrayLike,
        seconds: ArrayLike,
        strides: ArrayLike,
        starts: ArrayLike,
        costs: _Floats,
    ) -> None: ...

@disjoint_base
class Native(CostFunction):
    def __init__(self, function: int, data: int, thread_safe: bool) -> None: ...

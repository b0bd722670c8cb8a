from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

_Integers: TypeAlias = NDArray[np.integer[Any]]
_Failures: TypeAlias = dict[int, tuple[str, str]]
_Block: TypeAlias = tuple[_Integers, NDArray[np.float64], _Integers, _Failures]

@disjoint_base
class Archive:
    first_error: str | None
    def __init__(self, sizes: _Integers) -> None: ...
    @property
    def capacity(self) -> int: ...
    @property
    def latest(self) -> int: ...
    def expect(
        self, is_compiled: bool = False, is_sparing: bool = False, generation: int = 0
    ) -> None: ...
    def blocks(self) -> list[_Block]: ...
    def restore(
        self,
        numbers: _Integers,
        outcomes: NDArray[np.float64],
        points: _Integers,
        failures: _Failures,
    ) -> None: ...

def listed(blocks: list[_Block], capacity: int, after: int = 0) -> _Block: ...

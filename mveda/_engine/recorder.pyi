import enum
from typing import final

import numpy as np
from numpy.typing import NDArray

from mveda._core import Model

class Column(enum.IntEnum):
    ITERATION = 0
    CRITICAL = 1
    RELEVANT = 2
    FREQUENCIES = 3

@final
class Recorder:
    def __init__(self, pairs: int, capacity: int, every: int, sign: float) -> None: ...
    @property
    def stride(self) -> int: ...
    @property
    def next(self) -> int: ...
    def locate(self, places: NDArray[np.int64], first_widths: NDArray[np.int64]) -> None: ...
    def rows(self) -> NDArray[np.float64]: ...
    def restore(self, rows: NDArray[np.float64], next: int) -> None: ...
    def catch_up(self, model: Model, nit: int, cutoff: float) -> None: ...

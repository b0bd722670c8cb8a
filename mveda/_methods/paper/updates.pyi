from collections.abc import Sequence

from typing_extensions import disjoint_base

from mveda._core import Generational, Model, SteppedModel, Strategy

class Umda(Generational): ...

@disjoint_base
class Pbil(Generational):
    def __init__(
        self,
        model: Model,
        key: Sequence[int],
        population_size: int,
        selection_size: int,
        learning_rate: float,
        threads: int,
    ) -> None: ...

class Cga(Strategy):
    def __init__(self, model: SteppedModel, key: Sequence[int]) -> None: ...

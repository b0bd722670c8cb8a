from collections.abc import Sequence

from typing_extensions import disjoint_base

from mveda._core import Model, Strategy
from mveda._methods.auto.tables import Tables

@disjoint_base
class Auto(Strategy):
    default_budget: int
    def __init__(
        self,
        tables: Tables,
        model: Model,
        key: Sequence[int],
        is_noisy: bool,
        batch_size: int,
        effort: int,
    ) -> None: ...
    def plan_for(self, budget: int) -> None: ...

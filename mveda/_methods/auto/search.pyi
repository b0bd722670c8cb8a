from collections.abc import Sequence

from typing_extensions import disjoint_base

from mveda._core import Model, Strategy

@disjoint_base
class Auto(Strategy):
    default_budget: int
    def __init__(self, model: Model, key: Sequence[int], is_noisy: bool) -> None: ...
    def plan_for(self, budget: int) -> None: ...

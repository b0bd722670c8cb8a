from collections.abc import Sequence

from typing_extensions import disjoint_base

from mveda._core import Model, Strategy
from mveda._engine.averaging import Averager
from mveda._methods.auto.noise_tuning import NoiseTuning
from mveda._methods.auto.tuning import Tuning
from mveda._space.layout import Layout

@disjoint_base
class Auto(Strategy):
    default_budget: int
    def __init__(
        self,
        layout: Layout,
        model: Model,
        key: Sequence[int],
        batch_size: int,
        effort: str,
        tuning: Tuning,
        averager: Averager,
        noise_tuning: NoiseTuning | None,
    ) -> None: ...
    def plan_for(self, budget: int) -> None: ...

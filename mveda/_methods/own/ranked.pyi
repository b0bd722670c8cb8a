from collections.abc import Sequence

from numpy.typing import DTypeLike
from typing_extensions import disjoint_base

from mveda._core import Generational, Model
from mveda._methods.own.rule import Rule

@disjoint_base
class Ranked(Generational):
    def __init__(
        self,
        model: Model,
        key: Sequence[int],
        population_size: int,
        threads: int,
        rule: Rule,
        dtype: DTypeLike,
    ) -> None: ...

"""COCO's bbob-mixint: 24 functions whose last fifth of variables is real, and the rest integer."""

from __future__ import annotations

from typing import Any

import numpy as np

BUDGETS = {5: 100, 10: 1000}  # by the number of variables


class Mixint:
    def __init__(self, function: Any) -> None:
        self.function, self.budget = function, BUDGETS[function.dimension]
        integers = function.number_of_integer_variables
        bounds = np.column_stack([function.lower_bounds, function.upper_bounds]).tolist()
        self.sizes = [int(high) + 1 for _, high in bounds[:integers]]  # each starts at 0
        self.ordered, self.reals = range(integers), bounds[integers:]

    def __call__(self, x: np.ndarray) -> float:
        return float(self.function(x))


def mixint(n: int) -> dict[str, Mixint]:
    """The first instance of each function of n variables."""
    import cocoex

    suite = cocoex.Suite("bbob-mixint", "instances:1", f"dimensions:{n}")
    return {f"f{k + 1}": Mixint(suite.get_problem(k)) for k in range(len(suite))}

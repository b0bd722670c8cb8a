"""Choosing how the loop evaluates: in compiled code, point by point, in batches, or in parallel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mveda import _core
from mveda._evaluation.assessor import Assessor
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.pools import Pool


class Evaluation(NamedTuple):
    evaluator: _core.Evaluator
    wind_down: Callable[[], bool] = lambda: False  # only a pool has work under way in a pause


@contextmanager
def open_evaluation(
    assessor: Assessor, pool: Pool | None, dtype: np.dtype[Any], sign: float, threads: int
) -> Iterator[Evaluation]:
    n, objective = len(assessor.space), assessor.objective

    def assess_here(strategy: _core.Strategy, count: int, deadline: float) -> None:
        rows = strategy.unanswered(count)
        values, violations = assessor.batch(strategy.points_at(rows, dtype))
        strategy.answer(rows, sign * values, violations)

    if pool is not None:
        from mveda._evaluation.parallel import Parallel  # here, to keep `import mveda` quick

        parallel = Parallel(assessor, pool, dtype, sign)
        try:
            yield Evaluation(_core.BatchEvaluator(parallel.assess, n, sign), parallel.wind_down)
        finally:
            parallel.collect(0)
    elif isinstance(objective, CompiledObjective) and not assessor.constraints:
        yield Evaluation(_core.CompiledEvaluator(objective._compile(), n, sign, threads))
    elif assessor.vectorized:
        yield Evaluation(_core.BatchEvaluator(assess_here, n, sign))
    else:
        function, interpret = assessor.function, assessor.interpret
        yield Evaluation(_core.PointEvaluator(function, interpret, n, dtype, sign))

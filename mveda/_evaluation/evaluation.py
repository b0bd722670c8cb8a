"""Choosing how the loop evaluates: in compiled code, point by point, in batches, or in parallel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mveda import _core
from mveda._arguments import Direction, sign_of
from mveda._evaluation.assessor import Assessor
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.ioh import ioh_space, is_ioh_problem, require_ioh_fit
from mveda._evaluation.pools import Pool, checked_workers, open_pool
from mveda._space.space import Space


class Opened(NamedTuple):
    evaluator: _core.Evaluator
    wind_down: Callable[[], bool] = lambda: False  # only a pool has work under way in a pause


@contextmanager
def open_evaluation(
    assessor: Assessor, pool: Pool | None, dtype: np.dtype[Any], sign: float, threads: int
) -> Iterator[Opened]:
    n, objective = len(assessor.space), assessor.objective

    def assess_here(strategy: _core.Strategy, count: int, deadline: float) -> None:
        rows = strategy.unanswered(count)
        values, violations = assessor.batch(strategy.points_at(rows, dtype))
        strategy.answer(rows, sign * values, violations)

    if pool is not None:
        from mveda._evaluation.parallel import Parallel  # here, to keep `import mveda` quick

        parallel = Parallel(assessor, pool, dtype, sign)
        try:
            yield Opened(_core.BatchEvaluator(parallel.assess, n, sign), parallel.wind_down)
        finally:
            parallel.collect(0)
    elif isinstance(objective, CompiledObjective) and not assessor.constraints:
        yield Opened(_core.CompiledEvaluator(objective._compile(), n, sign, threads))
    elif assessor.vectorized:
        yield Opened(_core.BatchEvaluator(assess_here, n, sign))
    else:
        function, interpret = assessor.function, assessor.interpret
        yield Opened(_core.PointEvaluator(function, interpret, n, dtype, sign))


def own_space(objective: Any) -> Space | None:
    """The space that a built-in or ioh problem is defined on."""
    if isinstance(objective, CompiledObjective):
        return objective.space
    return ioh_space(objective) if is_ioh_problem(objective) else None


class Evaluation:
    """How a run evaluates its points. Making one checks the arguments, and starts nothing."""

    def __init__(
        self,
        objective: Any,
        space: Space,
        direction: Direction,
        *,
        vectorized: Any = False,
        constraints: Any = None,
        catch: Any = (),
        workers: Any = None,
        executor: Any = None,
        evaluation_timeout: Any = None,
        asynchronous: Any = False,
    ) -> None:
        self.objective = Assessor(objective, space, vectorized, constraints, catch)
        self.sign, self.workers, self.executor = sign_of(direction), workers, executor
        is_local = checked_workers(workers, executor) == 1 and executor is None
        if isinstance(objective, CompiledObjective):
            objective._require_fit(space, direction)
        if is_ioh_problem(objective):
            require_ioh_fit(objective, space, direction, is_local)

    @contextmanager
    def open(
        self, strategy: _core.Strategy, dtype: np.dtype[Any], threads: int, batch_size: int | None
    ) -> Iterator[Any]:
        with (
            open_pool(self.workers, self.executor) as pool,
            open_evaluation(self.objective, pool, dtype, self.sign, threads) as opened,
        ):
            opened.evaluator.wind_down = opened.wind_down  # type: ignore[attr-defined]
            yield opened.evaluator

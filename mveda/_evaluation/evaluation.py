"""Choosing how the loop evaluates: in compiled code, point by point, in batches, or on a pool."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

import numpy as np

from mveda._arguments import MOST_EVALUATIONS, Direction, Integers, flag, real, sign_of
from mveda._core import Record, Strategy
from mveda._engine.evaluators import BatchEvaluator, CompiledEvaluator, Evaluator
from mveda._engine.outcomes import Outcomes
from mveda._evaluation.calls import PointEvaluator
from mveda._evaluation.compiled import CompiledObjective, built_in_identity, problem_of, require_fit
from mveda._evaluation.criteria import Criteria
from mveda._evaluation.dispatcher import Dispatcher
from mveda._evaluation.ioh import ioh_space, is_ioh_problem, require_ioh_fit
from mveda._evaluation.noisy import Noisy
from mveda._evaluation.objective import Objective
from mveda._evaluation.parallel import SECONDS_PER_WAIT, AsynchronousEvaluator, OrderedEvaluator
from mveda._evaluation.pools import checked_workers, is_dask, open_pool
from mveda._space.digest import PLAIN, digest
from mveda._space.space import Space, structure_of


def own_space(objective: Any) -> Space | None:
    """The space that a built-in or ioh problem is defined on."""
    if isinstance(objective, Noisy):
        objective = objective.objective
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
        criteria: Criteria | None = None,
        *,
        vectorized: Any = False,
        constraints: Any = None,
        catch: Any = (),
        workers: Any = None,
        executor: Any = None,
        evaluation_timeout: Any = None,
        asynchronous: Any = False,
    ) -> None:
        self.space, self.sign, self.criteria = space, sign_of(direction), criteria
        self.deviation: float | None = None
        if isinstance(objective, Noisy):
            if criteria is not None:
                raise ValueError("Noisy is for a single value, so it does not go with objectives")
            objective, self.deviation = objective.objective, objective.deviation
        self.objective = Objective(
            objective, space, self.sign, vectorized, constraints, catch, criteria
        )
        self.workers, self.executor = workers, executor
        is_alone = checked_workers(workers, executor) == 1 and executor is None
        self.time_limit = _checked_time_limit(evaluation_timeout, workers, executor)
        self.is_asynchronous = flag("asynchronous", asynchronous)
        is_local = is_alone and self.time_limit is None
        if isinstance(objective, CompiledObjective):
            require_fit(objective, space, direction)
        if is_ioh_problem(objective):
            require_ioh_fit(objective, space, direction, is_local)
        self.is_compiled = (
            is_local
            and isinstance(objective, CompiledObjective)
            and not (self.objective.constraints or criteria)
            and not (self.objective.catch and objective._may_raise)
        )

    @property
    def is_thread_safe(self) -> bool:
        """Whether several threads may call the objective at once, without Python."""
        function = self.objective.function
        return isinstance(function, CompiledObjective) and function._thread_safe

    def digests(self, is_noisy: bool = False) -> tuple[int, int | None]:
        """That of the objective, with any choices that are objects, and that of the constraints.

        Under noise no measurement can clear a new temporary folder, so its name does not count.
        """
        function, constraints = self.objective.function, self.objective.constraints
        slots = [own.slots for own in structure_of(self.space).compounds.values()]
        every = [*(self.space.choices or ()), *slots]
        listed = {id(own): own for own in every if isinstance(own, tuple)}
        objects = [x for own in listed.values() for x in own if type(x) not in PLAIN]
        objective = digest([built_in_identity(function) or function, objects], is_noisy)
        return objective, digest(constraints) if constraints else None

    def measure(self, point: Integers, dtype: np.dtype[Any]) -> Outcomes:
        """Evaluate one point as a run would, but apart from any strategy."""
        points, objective = point[None].astype(dtype), self.objective
        with open_pool(self.workers, self.executor, self.time_limit) as pool:
            if pool is None and objective.vectorized:
                return objective.batch(points)
            if pool is None:
                return Outcomes.of(list(objective.each(points)))
            dispatcher = Dispatcher(objective, pool)
            dispatcher.add(np.zeros(1, np.int64), points)
            while not (finished := dispatcher.collect(SECONDS_PER_WAIT)):
                for error in dispatcher.errors.values():
                    raise error
                dispatcher.submit()
            return finished[0][1]

    def open(
        self, strategy: Strategy, dtype: np.dtype[Any], threads: int, batch_size: int | None
    ) -> AbstractContextManager[Evaluator]:
        """The evaluator for a strategy, and for that of its x0. `batch_size` is the user's."""
        opened = self._evaluator(strategy, dtype, threads, batch_size)
        self.start_noise(strategy.record)
        return opened if self.deviation is None else _until_quiet(opened, strategy.record)

    def start_noise(self, record: Record) -> None:
        if self.deviation is not None:
            record.expect_noise()
            record.deviation = self.deviation

    @contextmanager
    def _evaluator(
        self, strategy: Strategy, dtype: np.dtype[Any], threads: int, batch_size: int | None
    ) -> Iterator[Evaluator]:
        with open_pool(self.workers, self.executor, self.time_limit) as pool:
            if pool is None:
                yield self.local_evaluator(dtype, threads)
                return
            arguments = self.objective, pool, dtype, self.sign, strategy, _size_of(self.space)
            with closing(
                AsynchronousEvaluator(*arguments, batch_size=batch_size)
                if self.is_asynchronous
                else OrderedEvaluator(*arguments)
            ) as evaluator:
                yield evaluator

    def local_evaluator(self, dtype: np.dtype[Any], threads: int) -> Evaluator:
        objective, function = self.objective, self.objective.function
        if self.is_compiled and isinstance(function, CompiledObjective):
            problem = problem_of(function)
            return CompiledEvaluator(problem, objective.n, self.sign, threads, objective.blame)
        if objective.vectorized:
            return VectorizedEvaluator(objective, dtype, self.sign)
        return PointEvaluator(objective, dtype, self.sign)


class VectorizedEvaluator(BatchEvaluator):
    """Calls each function once for a batch, in this process."""

    def __init__(self, objective: Objective, dtype: np.dtype[Any], sign: float) -> None:
        super().__init__(objective.n, sign)
        self.objective, self.dtype = objective, dtype

    def answer(self, strategy: Strategy, count: int, deadline: float) -> None:
        rows = strategy.unanswered(count)
        strategy.answer(rows, self.objective.batch(strategy.points_at(rows, self.dtype)))


@contextmanager
def _until_quiet(opened: AbstractContextManager[Evaluator], record: Record) -> Iterator[Evaluator]:
    """Only a run's values get noise. Those that a user tells later are taken as they are."""
    try:
        with opened as evaluator:
            yield evaluator
    finally:
        record.deviation = 0


def _checked_time_limit(given: Any, workers: Any, executor: Any) -> float | None:
    if given is None:
        return None
    seconds = real("evaluation_timeout", given)
    if seconds <= 0:
        raise ValueError(f"evaluation_timeout must be a positive number of seconds, not {given}")
    if seconds == math.inf:
        return None
    if workers is None and not is_dask(executor):
        where = "in this process" if executor is None else f"on a {type(executor).__name__}"
        raise ValueError(
            f"evaluation_timeout cannot be enforced {where}, where a call cannot be stopped:"
            " give workers=1 or more, or a Dask client as the executor"
        )
    return seconds


def _size_of(space: Space) -> int:
    """The number of points, or at least as many as any pool has workers."""
    sizes = space.sizes
    return math.prod(sizes[sizes > 1][: MOST_EVALUATIONS.bit_length()].tolist())

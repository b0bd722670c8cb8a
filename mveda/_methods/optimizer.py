"""What every optimiser offers: ask and tell, run, and saving its state."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mveda import _core
from mveda._arguments import (
    Direction,
    Floats,
    Seed,
    flag,
    index_dtype,
    random_key,
    require_room,
    sign_of,
    thread_count,
)
from mveda._checkpoint.contents import Checkpoint, Identity, checked_path, naming
from mveda._checkpoint.file import CheckpointError, PathLike
from mveda._checkpoint.saved import SavedState
from mveda._evaluation.assessor import Assessor, Catch, Constraints, Function
from mveda._evaluation.compiled import CompiledObjective
from mveda._evaluation.evaluation import open_evaluation
from mveda._evaluation.ioh import is_ioh_problem, require_ioh_fit
from mveda._evaluation.pools import checked_workers, open_pool
from mveda._evaluation.values import given_numbers
from mveda._run.progress import progress_bar
from mveda._run.result import Result
from mveda._run.run import Limits, Run
from mveda._space.frequencies import margin_for, pad, unpad
from mveda._space.space import Space, SpaceLike, checked_indices


class Optimizer:
    """The common part of `UMDA`, `PBIL`, `CGA` and `AutoEDA`.

    Args:
        space: A `Space`, or what one is made from.
        direction: "minimize" or "maximize".
        margin: A variable with r values has the borders margin / (r - 1) and 1 - margin. It may
            range from 0 to (r - 1) / r for the smallest r above 1. The default is the paper's 1/n,
            and 1/3 for n < 3.
        frequencies: The starting model, a row per variable; by default uniform. It is used as
            given, also outside the borders, until the first update.
        rng: What `np.random.default_rng` accepts.
        threads: The most threads to use, when the work pays for them. By default the cores that
            this process may use. Results do not depend on it.
        dtype: The integer type of the arrays that `ask` and objectives get.
    """

    _method: ClassVar[str]
    _later_options: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        space: SpaceLike,
        options: dict[str, Any],
        direction: Direction,
        margin: float | None,
        frequencies: ArrayLike | None,
        rng: Seed,
        threads: int | None,
        dtype: DTypeLike,
    ) -> None:
        self._space = space if isinstance(space, Space) else Space(space)
        sizes = self._space.sizes
        self._sign = sign_of(direction)
        self._threads = thread_count(threads)
        self._dtype = index_dtype(dtype, int(sizes.max()))
        start = None if frequencies is None else unpad(frequencies, sizes)
        self._identity = Identity(
            self._method,
            options,
            direction,
            margin_for(margin, sizes),
            start=None if start is None else f"{zlib.crc32(start.astype('<f8').data):08x}",
            seed=f"{rng:x}" if isinstance(rng, (int, np.integer)) else None,
        )
        self._guard = _core.Guard()
        self._strategy = self._new_strategy(random_key(rng))
        if start is not None:
            self._strategy.model.write(start)

    def _new_strategy(self, key: list[int]) -> _core.Strategy:
        raise NotImplementedError

    def _new_model(self) -> _core.Model:
        return _core.Model(self._space.sizes, self.margin)

    def _default_budget(self) -> int | None:
        """The budget of a `run` that is given none."""
        return None

    def _plan(self, budget: int | None) -> None:
        """Learn a run's budget, after any checkpoint has been read."""

    def _loaded(self) -> None:
        """Catch up with a state that `load` has read."""

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._identity.options.items())
        return f"{type(self).__name__}({self._space}{options}, direction={self.direction!r})"

    @property
    def space(self) -> Space:
        """The variables, with `decode` and `encode`."""
        return self._space

    @property
    def direction(self) -> Direction:
        """Whether it seeks low or high values."""
        return "minimize" if self._sign > 0 else "maximize"

    @property
    def margin(self) -> float:
        """The distance of the upper border from 1."""
        return self._identity.margin

    @property
    def frequencies(self) -> Floats:
        """A copy of the model, as an (n, largest size) matrix padded with zeros."""
        with self._guard:
            return pad(self._strategy.model.read(), self._space.sizes)

    @property
    def result(self) -> Result:
        """The result so far, from all that has been told or run."""
        with self._guard:
            run = Run(self._strategy, self._space, self._sign, Limits(), None)
            return run.result("This is the result so far.")

    def ask(self) -> NDArray[Any]:
        """Draw a generation of new points, as value indices with a point per row."""
        with self._guard.writing():
            require_room("the population", self._strategy.size, len(self._space))
            self._strategy.catch_up()
            return self._strategy.ask(self._dtype)

    def tell(self, X: ArrayLike, values: ArrayLike) -> None:
        """Give the values of points. The model is updated after each generation's worth.

        The points may come in any order, in pieces, and need not have been asked.

        Args:
            X: Value indices: a point per row, or a single point.
            values: A number for each point. NaN ranks last.
        """
        points = checked_indices("X", X, self._space.sizes)
        is_single = points.ndim == 1 and np.ndim(values) == 0
        costs = self._sign * given_numbers("values", [values] if is_single else values)
        points = np.atleast_2d(points)
        if len(costs) != len(points):
            raise ValueError(f"X has {len(points)} points, but there are {len(costs)} values")
        with self._guard.writing():
            self._strategy.catch_up()
            self._strategy.tell(points, costs)

    def run(
        self,
        objective: Function,
        *,
        budget: int | None = None,
        iterations: int | None = None,
        target: float | None = None,
        timeout: float | None = None,
        callback: Callable[[Result], object] | None = None,
        vectorized: bool = False,
        constraints: Constraints = None,
        catch: Catch = (),
        checkpoint: PathLike | None = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool = False,
    ) -> Result:
        """Optimise until the first limit is reached. Calling it again goes on from there.

        Args:
            objective: A function of one point, a vectorised function, or a compiled problem.
            budget: The most evaluations, over the optimiser's life.
            iterations: The most iterations, over the optimiser's life.
            target: A value that is good enough. A plain function in this process stops at once;
                any other batch under way is finished and counted.
            timeout: The most seconds from now. An evaluation under way is finished.
            callback: Gets the result so far after each iteration, and stops the run by returning
                True or raising StopIteration.
            vectorized: Whether the objective and the constraints take many points, as rows of an
                array or a list of decoded points, and return a value for each.
            constraints: A function or several, each at most 0 where a point is feasible. Feasible
                points rank first, and others by the sum of the amounts above 0.
            catch: Exceptions that count as NaN. A vectorised call that raises one is repeated in
                halves, to find the points that do.
            checkpoint: A file to resume from if it exists, and to keep up to date.
            workers: The number of processes that evaluate. Needs loky.
            executor: A `concurrent.futures.Executor` or a Dask `Client` that evaluates.
            progress: Whether to show a bar with the best value so far. Needs tqdm.

        Raises:
            Interrupted: On Ctrl-C, with the result so far.
        """
        budget = self._default_budget() if budget is None else budget
        limits = Limits.checked(budget, iterations, target, timeout, callback)
        assessor = Assessor(objective, self._space, vectorized, constraints, catch)
        return self._run(assessor, limits, None, checkpoint, workers, executor, progress)

    def _run(
        self,
        assessor: Assessor,
        limits: Limits,
        x0: NDArray[np.int64] | None,
        checkpoint: PathLike | None,
        workers: int | None,
        executor: Any,
        progress: bool,
    ) -> Result:
        if isinstance(assessor.objective, CompiledObjective):
            assessor.objective._require_fit(self._space, self.direction)
        is_local = checked_workers(workers, executor) == 1 and executor is None
        if is_ioh_problem(assessor.objective):
            require_ioh_fit(assessor.objective, self._space, self.direction, is_local)
        progress = flag("progress", progress)
        path = None if checkpoint is None else checked_path("checkpoint", checkpoint)

        def work() -> _core.Pause:
            strategy = self._strategy
            with (
                progress_bar(progress, limits.budget, strategy.record.nfev) as report,
                open_pool(workers, executor) as pool,
                open_evaluation(
                    assessor, pool, self._dtype, self._sign, self._threads
                ) as evaluation,
            ):
                if x0 is not None and strategy.record.nfev == 0:
                    run.advance(strategy.start_from(x0), evaluation, report)
                return run.advance(strategy, evaluation, report)

        with self._guard.writing():
            if path is not None and os.path.exists(path):
                self._resume(path)
            self._plan(limits.budget)
            save = None if path is None else partial(self._write, path)
            if save is not None:
                save()  # a path that cannot be written should fail before any work is done
            run = Run(self._strategy, self._space, self._sign, limits, save)
            return run.complete(work)

    def save(self, path: PathLike) -> None:
        """Write the whole state to a file, atomically. `mveda.load` reads it."""
        with self._guard:
            self._write(checked_path("path", path))

    def _write(self, path: PathLike) -> None:
        Checkpoint(self._identity, self._dtype.name, self._strategy.state()).write(
            path, self._space
        )

    def _resume(self, path: PathLike) -> None:
        with naming(path):
            saved = Checkpoint.read(path, self._space)
            options = {**self._later_options, **saved.identity.options}
            saved = saved._replace(identity=saved.identity._replace(options=options))
            self._identity.require_same(saved.identity)
            strategy = self._restored(saved.state)
            nfev = self._strategy.record.nfev
            if nfev and not np.array_equal(self._strategy.state()["key"], saved.state["key"]):
                raise CheckpointError(
                    "it is from another run, and this optimiser has evaluations of its own"
                )
        if nfev == 0 or nfev < strategy.record.nfev:
            self._strategy, self._identity = strategy, saved.identity

    def _restored(self, state: dict[str, Any]) -> _core.Strategy:
        strategy = self._new_strategy([0, 0, 0])
        strategy.restore(SavedState(state, self._space.sizes))
        return strategy

    @classmethod
    def _from_checkpoint(cls, saved: Checkpoint, space: Space, threads: int | None) -> Self:
        identity = saved.identity
        build: Any = cls
        try:
            if saved.dtype not in {np.dtype(code).name for code in np.typecodes["AllInteger"]}:
                raise TypeError("its dtype is not an integer type")
            optimizer: Self = build(
                space,
                **identity.options,
                direction=identity.direction,
                margin=identity.margin,
                frequencies=None,
                rng=0,
                threads=threads,
                dtype=saved.dtype,
            )
        except (TypeError, ValueError) as error:
            raise CheckpointError(f"it is damaged: {error}") from None
        optimizer._strategy = optimizer._restored(saved.state)
        optimizer._identity = optimizer._identity._replace(start=identity.start, seed=identity.seed)
        optimizer._loaded()
        return optimizer

    def __getstate__(self) -> dict[str, Any]:
        with self._guard:
            return {**self.__dict__, "_strategy": self._strategy.state(), "_guard": None}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes, _guard=_core.Guard())
        self._strategy = self._restored(attributes["_strategy"])

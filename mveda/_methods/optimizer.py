"""What every optimiser offers its users."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mveda import _core
from mveda._arguments import (
    MOST_POINTS,
    Direction,
    Floats,
    Integers,
    flag,
    integer,
    require_room,
    show_point,
    warn,
)
from mveda._campaign.entering import enter
from mveda._campaign.observed import headers_for, observed
from mveda._campaign.pending import answered
from mveda._checkpoint.autosave import Autosave, checked_path, naming
from mveda._checkpoint.file import PathLike
from mveda._engine.outcomes import Outcomes
from mveda._evaluation import Evaluation, Function
from mveda._evaluation.outputs import require_few_outputs
from mveda._evaluation.told import told_outcomes
from mveda._methods.storage import Stored
from mveda._run.options import Limits, RunOptions, listing_run_options, with_defaults
from mveda._run.provenance import Terms
from mveda._run.reporter import Reporter
from mveda._run.result import Result
from mveda._run.run import Driver
from mveda._sheets.reader import Reading, looks_like_labels, read_points
from mveda._space.frequencies import matrix_of
from mveda._space.space import (
    Space,
    checked_points,
    fixed_indices,
    structure_of,
    zero_inactive,
)


class Optimizer(Stored):
    """The common part of `AutoEDA`, `UMDA`, `PBIL`, `CGA` and `EDA`.

    Args:
        space: A `Space`, or what one is made from.
        direction: "minimize", which is the default, or "maximize".
        objectives: In place of `direction`, for a function with named outputs: "minimize",
            "maximize" or a number to come close to, by name. Only `AutoEDA` takes more than one.
        require: With `objectives`, a pair (low, high) for some outputs, by name. Either bound may
            be None. A point with an output outside its bounds is infeasible.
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

    # Whether, on a compiled problem, speed comes before a long record of evaluations.
    _is_sparing: ClassVar[bool] = False
    _learns_from_record: ClassVar[bool] = False  # or else it keeps only a model

    def __repr__(self) -> str:
        criteria = {name: own for name, own in self._identity.criteria().items() if own}
        arguments = {**self._identity.options, **(criteria or {"direction": self.direction})}
        shown = "".join(f", {name}={value!r}" for name, value in arguments.items())
        return f"{type(self).__name__}({self._space}{shown})"

    @property
    def space(self) -> Space:
        """The variables, with `decode` and `encode`."""
        return self._space

    @property
    def direction(self) -> Direction:
        """Whether it seeks low or high values, of the first objective if there are several."""
        return "minimize" if self._sign > 0 else "maximize"

    @property
    def margin(self) -> float:
        """The distance of the upper border from 1."""
        return self._identity.margin

    @property
    def frequencies(self) -> Floats:
        """A copy of the model, as a matrix with a row for each variable, padded with zeros."""
        with self._guard:
            return matrix_of(self._space, self._strategy.model.read())

    @property
    def result(self) -> Result:
        """The result so far, from all that has been told or run."""
        with self._guard:
            return self._reporter().result("This is the result so far.")

    @property
    def pending(self) -> list[Any]:
        """The points handed out and not yet told or withdrawn, as `suggest` gives them."""
        with self._guard:
            return self._decoded(self._strategy.pending.points())

    @property
    def notes(self) -> dict[str, Any]:
        """A dict for your own use, which checkpoints keep. It may hold what JSON can."""
        return self._notes

    def ask(self, count: int | None = None) -> NDArray[Any]:
        """Draw new points, as value indices with a point per row.

        Args:
            count: How many; by default a generation. There are fewer only if the space runs out.
        """
        return self._ask(count, None)

    def suggest(
        self, count: int | None = None, *, fixed: Mapping[Any, Any] | None = None
    ) -> list[Any]:
        """Like `ask`, but give a list of points as an objective gets them.

        Args:
            count: How many. If the space has fewer left, it warns.
            fixed: The values that some variables have in all these points, by their names. Of a
                mixture, it may give the shares of only some parts.
        """
        points = self.ask(count) if fixed is None else self._ask(count, fixed)
        if count is not None and len(points) < count:
            reason = "no other allowed point could be found. Observing one gives the search a start"
            if self._strategy.is_exhausted or self._layout.forbid is None:
                reason = "every other has been evaluated or is pending"
            some = " with the fixed values" if fixed else ""
            warn(f"only {len(points)} of {count} points{some} can be suggested: {reason}")
        return self._decoded(points)

    def tell(self, X: ArrayLike, values: Any, violations: ArrayLike | None = None) -> None:
        """Give the values of points. The model is updated after each generation's worth.

        The points may come in any order, in pieces, and need not have been asked. One that the
        space forbids counts as infeasible.

        Args:
            X: Value indices: a point per row, or a single point.
            values: A number for each point. NaN ranks last. With `objectives`, a matrix with a
                column for each, a mapping of columns, or a list of what the function returns.
            violations: For each point, by how much it breaks the constraints. It is feasible at 0
                or below. NaN counts as infinitely much.
        """
        if looks_like_labels(self._space, X):
            raise ValueError(
                "tell takes value indices, but X is a table with the variables' names. For the"
                " choices themselves call observe, and for indices pass an array"
            )
        points = checked_points("X", X, self._space)
        rows = zero_inactive(self._space, np.atleast_2d(points))
        outcomes = told_outcomes(points, values, violations, self._sign, self._criteria)
        self._rule_out(rows, outcomes, range(len(rows)))
        with self._guard.writing():
            if outcomes.outputs:
                require_few_outputs({*self._output_names(), *outcomes.outputs})
            self._strategy.tell(rows, outcomes)

    def observe(
        self,
        points: Any,
        values: Any = None,
        violations: Any = None,
        *,
        skip_outside: bool = False,
        encoding: str | None = None,
        replace: bool | None = None,
    ) -> None:
        """Like `tell`, but in the choices themselves. After an error, nothing has been told.

        A file adds only the rows that it has not given before, and none whose result is empty.
        Frames and lists are told as they are. A table's further columns are kept as outputs.

        Args:
            points: A list of points as an objective gets them, or a table with a column for each
                variable: a dict of columns, a frame of pandas or Polars, or the path of a CSV, TSV
                or xlsx file.
            values: A number for each point, or the name of the table's column that has them. With
                `objectives`, leave it out to read each output from the column with its name. Or
                give what `tell` takes, or a mapping from outputs to the names of their columns.
            violations: As for `tell`, or the name of a column. By default the column `violation`,
                if there is one.
            skip_outside: Whether to leave out the rows that are not in the space, with a warning.
            encoding: That of a text file; by default UTF-8.
            replace: What to do with a file's row that was read before and has changed. True
                corrects the record, False adds a new measurement, and None raises an error.
        """
        skip_outside = flag("skip_outside", skip_outside)
        replace = None if replace is None else flag("replace", replace)
        space, criteria = self._space, self._criteria
        headers = headers_for(space, values, criteria)
        wanted = [*headers.values(), *([violations] if isinstance(violations, str) else [])]
        reading = Reading(space, points, wanted, encoding, skip_outside)
        with self._guard.writing():
            known = self._output_names()
            table = observed(reading, headers, values, violations, self._sign, criteria, known)
            require_few_outputs({*known, *table.outcomes.outputs})
            rule_out = partial(self._rule_out, table.points, table.outcomes)
            declared = criteria.names if criteria else []
            enter(
                self._journal,
                table,
                space,
                self._strategy,
                replace,
                declared,
                rule_out,
                self._unlearn,
            )

    def withdraw(
        self, points: Any, *, encoding: str | None = None, missing_ok: bool = False
    ) -> None:
        """Give back pending points, so that they may be proposed again.

        Args:
            points: What `observe` takes, or an integer array of value indices as from `ask`.
            encoding: That of a text file; by default UTF-8.
            missing_ok: Whether to pass over the points that are not pending, instead of raising.
        """
        missing_ok = flag("missing_ok", missing_ok)
        if isinstance(points, np.ndarray) and points.dtype.kind in "iu":
            rows = np.atleast_2d(checked_points("points", points, self._space))
        else:
            rows = read_points(self._space, points, encoding)
        with self._guard.writing():
            answers = answered(self._space, rows, self._strategy.pending)
            for row in () if missing_ok else sorted(set(range(len(rows))) - answers.keys()):
                raise ValueError(
                    f"row {row} of points, {show_point(self._decoded(rows[row:][:1])[0])}, is not"
                    " pending: it was never handed out, or has been told or withdrawn"
                )
            self._strategy.withdraw(np.array([*answers.values()]).reshape(-1, rows.shape[1]))

    @listing_run_options
    def run(self, objective: Function, **options: Unpack[RunOptions]) -> Result:
        """Optimise until the first limit is reached. Calling it again goes on from there.

        Args:
            objective: A function of one point, a vectorised function, or a compiled problem.

        Keyword Args:
            budget (int): The most evaluations, over the optimiser's life.
            iterations (int): The most iterations, over the optimiser's life.
            target (float): A value that is good enough. A plain function in this process stops at
                once; any other batch under way is finished and counted. Only for one objective.
            timeout (float): The most seconds from now. An evaluation under way is finished.
            patience (int): The most evaluations in a row that bring no better point, or with
                several objectives none for the front.
            callback (Callable): Gets the result so far after each iteration, and stops the run by
                returning True or raising StopIteration.
            vectorized (bool): Whether the objective and the constraints take many points, as rows
                of an array or a list of decoded points, and return a value for each.
            constraints (Callable | Iterable): A function or several, each at most 0 where a point
                is feasible. Feasible points rank first, and others by the sum of the amounts
                above 0. A run that goes on from earlier work first calls them at some old points.
            catch (type | Iterable): Exceptions that make an evaluation count as failed. A
                vectorised call that raises one is repeated in halves, to find the points that do.
            workers (int): The number of processes that evaluate. Needs `mveda[workers]`.
            executor (Executor): A `concurrent.futures.Executor` or a Dask `Client` that evaluates.
            evaluation_timeout (float): The seconds after which an evaluation is ended, and counts
                as failed. Needs `workers`, also 1, or Dask.
            asynchronous (bool): Whether to start a new point as soon as one returns. The result
                then depends on timing.
            checkpoint (PathLike): A file to resume from if it exists, and to keep up to date.
            progress (bool): Whether to show a bar with the best value so far. Needs tqdm.
            assume_unchanged (bool): Whether to go on from earlier work without any check, although
                the objective or the constraints look different.

        Raises:
            CheckpointError: If the checkpoint is of another run, or if the objective has changed
                under AutoEDA.
            Interrupted: On Ctrl-C, with the result so far.
        """
        return self._run(objective, with_defaults("run", options), None, None)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the whole state to a file, atomically. `mveda.load` reads it.

        Args:
            path: The file.
            overwrite: Whether to replace it even if that loses something.

        Raises:
            CheckpointError: If the file is no checkpoint, or has results or pending points that
                this optimiser never had.
        """
        self._save(checked_path("path", path), flag("overwrite", overwrite))

    # What a method fills in, besides what `Stored` asks for

    def _default_budget(self) -> int | None:
        """The budget of a `run` that is given none."""
        return None

    def _plan(self, budget: int | None) -> None:
        """Learn a run's budget, after any checkpoint has been read."""

    def _unlearn(self) -> None:
        """Put the model back to its start, to learn a corrected record. Or raise ValueError."""
        if self._takes_any_space:  # its strategy sees to that
            return
        strategy = self._strategy
        if self._identity.start or len(strategy.evaluations()) < strategy.record.nfev:
            raise ValueError(
                f"this {type(self).__name__} cannot unlearn a result, as it no longer has its"
                " starting frequencies or all its evaluations. Start a new one from the sheet"
            )
        strategy.model.write(_core.Model(self._layout.bins, self.margin).read())

    # The rest

    def _output_names(self) -> set[str]:
        blocks = self._strategy.record.archive.blocks()
        return {name for block in blocks for name in block.outcomes.outputs}

    def _reporter(self) -> Reporter:
        return Reporter(self._strategy, self._provenance, self._space, self._sign)

    def _run(
        self,
        objective: Any,
        options: dict[str, Any],
        x0: Integers | None,
        batch_size: int | None,
        is_kept: bool = True,
    ) -> Result:
        """`run`, with what only `minimize` offers: a first point, and the number under way.

        `is_kept` is False if the optimiser is new, and is dropped after this run.
        """
        for name in "ask", "tell", "suggest", "observe":
            if getattr(type(self), name) is not getattr(Optimizer, name):
                warn(
                    f"{type(self).__name__} overrides {name}, which a run does not call. Write the"
                    " loop of ask and tell yourself, or subclass mveda.EDA and write update"
                )
        rest = {**options}  # what is not taken from it here is the evaluation's
        if rest["budget"] is None:
            rest["budget"] = self._default_budget()
        limits = Limits(*map(rest.pop, Limits._fields)).checked()
        if limits.target is not None and self._criteria and len(self._criteria.objectives) > 1:
            raise ValueError(
                "target is one value, so it does not go with several objectives. Give bounds in"
                " require, or stop the run from a callback"
            )
        progress, path = flag("progress", rest.pop("progress")), rest.pop("checkpoint")
        path = None if path is None else checked_path("checkpoint", path)
        is_assumed = flag("assume_unchanged", rest.pop("assume_unchanged"))
        evaluation = Evaluation(objective, self._space, self.direction, self._criteria, **rest)
        batch_size = batch_size or self._identity.options.get("batch_size")

        with self._guard.writing(), nullcontext() if path is None else self._resumed(path):
            self._strike_forbidden()
            if is_kept or path is not None:  # or else no later run will ask
                terms = Terms(
                    partial(evaluation.measure, dtype=self._dtype),
                    self._layout.forbid,
                    self._learns_from_record,
                    is_noisy=self._identity.options.get("noisy") is True,
                    is_assumed=is_assumed,
                    has_budget=self._strategy.record.nfev < (limits.budget or math.inf),
                )
                with nullcontext() if path is None else naming(path):
                    self._provenance.review(self._strategy, evaluation, terms)
            self._plan(limits.budget)
            model_bytes = 8 * int(self._layout.bins.sum())
            autosave = None if path is None else Autosave(path, self._checkpoint, model_bytes)
            opened = evaluation.open(self._strategy, self._dtype, self._threads, batch_size)
            driver = Driver(self._reporter(), limits, autosave)
            return driver.run(evaluation, opened, x0, progress, self._is_sparing)

    def _ask(self, count: int | None, fixed: Any) -> NDArray[Any]:
        count = None if count is None else integer("count", count, 0, MOST_POINTS)
        indices = None if fixed is None else fixed_indices(self._space, fixed)
        with self._guard.writing():
            size = self._strategy.size if count is None else count
            require_room("the population", size, len(self._space))
            return self._strategy.ask(self._dtype, count, indices)

    def _decoded(self, points: Integers) -> list[Any]:
        return list(map(structure_of(self._space).decode, points.astype(self._dtype)))

    def _rule_out(self, points: Integers, outcomes: Outcomes, rows: Sequence[int]) -> None:
        forbid = self._layout.forbid
        if forbidden := [k for k in rows if forbid(points[k])] if forbid else []:
            warn(
                f"forbid rules out {len(forbidden)} of the {len(rows)} points. Their values are"
                " learnt from, but none of them can become x"
            )
            outcomes.violations[forbidden] = np.inf

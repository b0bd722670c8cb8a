"""What a run returns, also when it is interrupted."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mveda._arguments import Floats, Goal, show, show_point, warn
from mveda._checkpoint.file import VERSION
from mveda._checkpoint.migrations import migrated_result
from mveda._checkpoint.saved import SavedState
from mveda._engine.outcomes import Evaluations
from mveda._run.evaluations import table_of
from mveda._run.front import Averaging, Results, outside_shadows, results_of
from mveda._run.snapshot import Snapshot
from mveda._sheets.reader import read_points
from mveda._space.frequencies import column_counts, favoured, matrix_of
from mveda._space.space import Space, structure_of

if TYPE_CHECKING:
    from mveda._insight.effects import Importance
    from mveda._insight.model import Model

PUBLIC = ("x", "fun", "nfev", "nit", "success", "message", "found_at", "history")


class Result:
    """The outcome of a run. Counts are totals over the optimiser's life.

    With several objectives, `x`, `fun`, `found_at` and `history` follow the first.

    Attributes:
        fun: The objective's value at `x`, or its distance from its aim, or NaN. AutoEDA goes by the
            mean of any replicates.
        nfev: The number of evaluations.
        nit: The number of completed iterations.
        success: Whether `x` is feasible and has a value, and a given target was met.
        message: Why the run stopped, why it did not succeed, and the values behind a mean.
        found_at: The number of the evaluation, from 1, that gave `fun`, or None. For a mean, it is
            that of the first value.
    """

    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    found_at: int | None
    _space: Space
    _sign: float
    _goals: dict[str, Goal]  # of the objectives; empty if the function gave a plain value
    _averaging: Averaging | None
    _shadows: Floats  # the costs of the points that thinning took from the front
    _other_objective_until: int
    _snapshot: Snapshot

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Result cannot be changed, so {name} cannot be set")

    @cached_property
    def x(self) -> Any:
        """The best point, as the objective receives it. None if no evaluation gave a number."""
        if self.found_at is None:
            return None
        return structure_of(self._space).decode(self._snapshot.point.copy())

    @cached_property
    def history(self) -> Floats:
        """A row (evaluation, value) for each new best feasible value.

        Past 4,096 rows, older ones are thinned until they are 3% of their evaluation numbers apart.
        """
        return self._snapshot.history * (1, self._sign)

    @cached_property
    def frequencies(self) -> Floats:
        """The model, as a matrix with a row for each variable, padded with zeros."""
        return matrix_of(self._space, self._rows)

    @cached_property
    def evaluations(self) -> dict[str, Any]:
        """The evaluations in order, as columns by name, which pandas and Polars take as they are.

        There is a column for each variable and each output, and then `number`, `value`,
        `violation`, `status`, `error` and `seconds`. If two share a name, the later one gets an
        underscore at its end. A long run keeps only the front, the best and the latest, and then
        reading this warns.
        """
        table = table_of(self._evaluations, self._space, self._sign, self._goals)
        count = len(self._evaluations)
        if count < self.nfev:
            warn(
                f"the record holds {count:,} of the {self.nfev:,} evaluations: the best and the"
                " latest that it could keep. The column 'number' shows which"
            )
        return table

    @cached_property
    def front(self) -> dict[str, Any]:
        """The feasible points that no other dominates, in the columns of `evaluations`.

        One point dominates another if it is better in some objective and worse in none. The row of
        `x` comes first. With one objective, the others are those that tie with it. The last column,
        `count`, has the number of evaluations behind a row. AutoEDA gives their means.
        """
        rows, counts, front = self._results
        table = table_of(rows[front], self._space, self._sign, self._goals)
        name = "count"
        while name in table:
            name += "_"
        return {**table, name: counts[front]}

    @cached_property
    def _results(self) -> Results:
        results = results_of(self._evaluations, self._goals, self._averaging)
        return outside_shadows(results, self._goals, self._shadows)

    @cached_property
    def _rows(self) -> Floats:
        return self._snapshot.rows

    @cached_property
    def _evaluations(self) -> Evaluations:
        return self._snapshot.evaluations()

    def favoured(self, top: int | None = None) -> dict[Any, list[tuple[Any, float]]]:
        """List each variable's choices with their frequencies, the most frequent first.

        Args:
            top: How many choices to list for a variable; by default all.

        Returns:
            Pairs (choice, frequency) by the variable's name, or by its position if it has none.
                The choices of a permutation are pairs (position, item), those of a subset
                (item, is_member) and those of a mixture (part, share), with `top` for each first.
        """
        return favoured(self._space, self._rows, top)

    def predict(
        self, points: Any, output: str | None = None, *, encoding: str | None = None
    ) -> dict[str, Floats]:
        """Estimate what evaluations at some points would give, from a model of the record.

        It warns if there are too few results, or if the model predicts held-out evaluations no
        better than their mean.

        Args:
            points: One point, a list of points, or a table, as `observe` takes them.
            output: The name of a numeric output; by default the value, or the first objective.
            encoding: That of a text file; by default UTF-8.

        Returns:
            Columns with a row for each point. `failure` is the chance that an evaluation there
                fails or is infinite. If it does not, `value` is its median outcome, and it lies
                between `low` and `high` with a chance of 90%.
        """
        rows = read_points(self._space, points, encoding)
        return model_of(self, output).predict(rows)

    def importance(self, output: str | None = None) -> dict[Any, float]:
        """Estimate how much each variable matters, from a model of the record.

        A variable's share is its total effect on the output's variance over the whole space, alone
        and together with others. It warns like `predict`, and of variables that were never varied.

        Args:
            output: The name of a numeric output; by default the value, or the first objective.

        Returns:
            The shares, which sum to 1, largest first: by the variable's name, or by its position
                if it has none.
        """
        return importance_of(self, output).by_name()

    @cached_property
    def _models(self) -> dict[str, Model]:
        return {}

    @cached_property
    def _importances(self) -> dict[str, Importance]:
        return {}

    def __repr__(self) -> str:
        counts, listed = column_counts(self._space), len(self._evaluations)
        share = "" if listed == self.nfev else ", the best and the latest"
        lines = {
            "x": show(self.x) if not isinstance(self.x, np.ndarray) else _show_indices(self.x),
            "fun": self.fun,
            "nfev": self.nfev,
            "nit": self.nit,
            "success": self.success,
            "message": self.message,
            "found_at": self.found_at,
            "frequencies": f"<{len(counts)} x {counts.max()} array>",
            "history": f"<{len(self.history)} x 2 array>",
            "evaluations": f"<table of {listed} rows{share}>",
        }
        if len(self._goals) > 1:
            lines["front"] = f"<table of {len(self._results.front)} rows>"
        return "\n".join(f"{name:>11}: {value}" for name, value in lines.items())

    def __getstate__(self) -> dict[str, Any]:
        goals = self._goals.items()
        return {
            "version": VERSION,
            **{name: getattr(self, name) for name in PUBLIC},
            "space": self._space,
            "sign": self._sign,
            "signs": {name: -1.0 if own == "maximize" else 1.0 for name, own in goals},
            "aims": {name: own for name, own in goals if not isinstance(own, str)},
            "averaging": self._averaging and tuple(self._averaging),
            "shadows": self._shadows,
            "other_objective_until": self._other_objective_until,
            "rows": self._rows,
            "evaluations": self._evaluations.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated_result(state)
        saved = SavedState(state["evaluations"], state["space"].sizes)
        signs = state.get("signs", {})
        directions = {name: "minimize" if signs[name] > 0 else "maximize" for name in signs}
        vars(self).update(
            {name: state[name] for name in PUBLIC},
            _space=state["space"],
            _sign=state["sign"],
            _goals=directions | state.get("aims", {}),
            _averaging=state.get("averaging") and Averaging(*state["averaging"]),
            _shadows=state.get("shadows", np.empty((0, 0))),
            _other_objective_until=state.get("other_objective_until", 0),
            _rows=state["rows"],
            _evaluations=Evaluations.restored(saved, state["nfev"]),
        )


def space_of(result: Result) -> Space:
    return result._space


def objectives_of(result: Result) -> dict[str, Goal]:
    """Empty if the function gave a plain value."""
    return dict(result._goals)


def output_of(
    result: Result, name: str | None, rows: Evaluations | None = None
) -> tuple[str, Floats]:
    """An output's name, by default the first objective's, and its numbers in `rows`, by default
    the evaluations.

    They are NaN where the evaluation failed, or did not give this output. An objective with an aim
    has what was measured, and "value" then has the distance.
    """
    outcomes = (result._evaluations if rows is None else rows).outcomes
    first = next(iter(result._goals), "value")
    name, has_aim = first if name is None else name, isinstance(result._goals.get(first), float)
    if (name == first and not has_aim) or (name == "value" and name not in outcomes.outputs):
        return "value" if has_aim else first, result._sign * outcomes.costs
    names = list({first: None, **result._goals, **outcomes.outputs})
    if name not in names:
        raise ValueError(f"there is no output {show(name)}, only {show(names)}")
    column = outcomes.outputs.get(name, outcomes.costs)
    if column.dtype == object and any(isinstance(cell, str) for cell in column):
        raise ValueError(f"the output {show(name)} holds text, and numbers are needed")
    return name, np.where(np.isnan(outcomes.costs), np.nan, column.astype(np.float64))


def model_of(result: Result, output: str | None) -> Model:
    """The model of an output. It is fitted once, and most programs never import it."""
    from mveda._insight.model import Model

    if not isinstance(output, str | None):
        raise TypeError(f"output must be the name of an output, not {show(output)}")
    rows = result._evaluations.after(result._other_objective_until)
    name, values = output_of(result, output, rows)
    if name not in result._models:
        points, costs = rows.points, rows.outcomes.costs
        result._models[name] = Model(result._space, name, points, values, ~np.isfinite(costs))
    return result._models[name]


def importance_of(result: Result, output: str | None) -> Importance:
    from mveda._insight.effects import Importance

    model = model_of(result, output)
    if model.name not in result._importances:
        result._importances[model.name] = Importance(model)
    result._importances[model.name].warn_of_doubts()
    return result._importances[model.name]


def _show_indices(x: Any) -> str:
    return np.array2string(x, max_line_width=100, threshold=120, edgeitems=12, prefix=" " * 13)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. The optimiser and its checkpoint can go on.

    Attributes:
        result: The result so far.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return best_so_far(self.result)


def best_so_far(result: Result) -> str:
    if result.found_at is None:
        return f"mveda had no best point yet after {result.nfev} evaluations"
    point = show_point(result.x)
    return f"mveda's best after {result.nfev} evaluations was {result.fun!r}, at {point}"

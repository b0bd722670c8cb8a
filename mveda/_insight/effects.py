"""What each variable does to an output, over the whole space and over draws from its model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, Integers, show, warn
from mveda._insight.fitted import COVERAGE, Fitted
from mveda._insight.model import Model
from mveda._insight.process import WAVES, Draws
from mveda._insight.spread import MOST_CALLS, are_allowed, differ, drawn, evenly, nearby, redrawn

# Covariances to compute, which set the number of points between these bounds.
WORK, FEWEST_POINTS, MOST_POINTS = 20_000_000, 64, 4096
MOST_CELLS = 2**21  # of those points and their features, as a compound may have thousands
FEWEST_CHANGES = 20  # of a variable in a narrow space, from which its effect is measured
DRAWS = 24  # from the model, for the shares


class Effect(NamedTuple):
    """The mean output at some values of a variable, with an interval; NaN at a forbidden one."""

    mean: Floats
    low: Floats
    high: Floats


class Survey:
    """Draws of the output at points all over the space, and with one variable changed."""

    def __init__(self, model: Model, fitted: Fitted, count: int, draws: int) -> None:
        self._model, self._fitted, self.rng = model, fitted, np.random.default_rng(1)
        self.varied = varied_in(model)
        request = model.structure, self.varied, model.sample.points, count, self.rng
        points = evenly(*request)
        self.is_narrow = points is None
        self.points = nearby(*request) if points is None else points
        self._draws = Draws(fitted.process, fitted.features.of(self.points), draws, self.rng)
        self.values = fitted.values(self._draws.scores())

    def changed(self, i: int, indices: Integers) -> Floats:
        """The values, if each point had this index, or this row of them, in variable i."""
        place = self._model.structure.columns(i)
        own, values = self.points[:, place].copy(), self.values.copy()
        rows = np.flatnonzero(differ(indices, own))
        variables, columns = self._fitted.features.moved_by(i)
        self.points[:, place] = indices  # in place, as a point may have a million variables
        features = self._fitted.features.of(self.points, variables)[rows]
        self.points[:, place] = own
        values[rows] = self._fitted.values(self._draws.changed(rows, columns, features))
        return values

    def effect(self, i: int, settings: Iterable[Any]) -> Effect:
        """The mean over the points at which the variable is active, for each of its settings.

        A setting is an index, or for a compound a row of them for each point.
        """
        structure, points = self._model.structure, self.points.copy()
        is_active = ~structure.inactivity(points.T).get(i, np.zeros(len(points), bool))
        values, counts = [], []
        for setting in settings:
            points[:, structure.columns(i)] = setting
            values.append(self.changed(i, points[:, structure.columns(i)]))
            counts.append(is_active & are_allowed(structure, points))
        if np.sum(counts, axis=0).max() < 2:  # it never changes alone, as in a fixed sum
            counts = [is_active & own.any() for own in counts]
        means = _adjusted_means(np.array(values), np.array(counts))
        low, high = np.quantile(means, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=1)
        return Effect(*self._model.in_units(np.array([means.mean(axis=1), low, high])))


def _adjusted_means(values: Floats, counts: NDArray[np.bool_]) -> Floats:
    """The least-squares means of a table with gaps, whose axes are choice, point and draw.

    A plain mean would credit a choice with the merit of the points at which it is allowed.
    """
    means = np.full((len(values), values.shape[2]), np.nan)
    choices, points = counts.any(axis=1), counts.any(axis=0)
    if choices.any():
        table, cells = values[np.ix_(choices, points)], counts[np.ix_(choices, points)] * 1.0
        weights = cells / cells.sum(axis=0)
        levels = np.einsum("cp,cpd->pd", weights, table)
        normal = np.diag(cells.sum(axis=1)) - weights @ cells.T
        gains = np.einsum("cp,cpd->cd", cells, table - levels)
        steps = np.linalg.lstsq(normal, gains, rcond=1e-9)[0]
        means[choices] = steps + (levels - weights.T @ steps).mean(axis=0)
    return means


def varied_in(model: Model) -> list[int]:
    """The variables of which the model can speak."""
    modelled = [] if model.fitted is None else model.fitted.features.variables
    return sorted({i for i in modelled if model.has_choice[i]} - set(model.unvaried))


class Importance:
    """Each variable's share of the total effects.

    A total effect is half the mean squared change when one variable alone is drawn anew (Jansen,
    "Analysis of variance designs for model output", 1999). Its mean over draws from the model also
    counts what a variable may do where the run has not looked.

    Attributes:
        shares: At each variable's first index.
        order: Those indices, from the largest share down.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._tied: list[int] = []
        has_choice, varied = model.has_choice, varied_in(model)
        firsts = np.array(model.structure.firsts)
        self.shares = has_choice * 1.0
        self.shares[firsts] += not has_choice.any()
        self._left_out = 0
        if model.fitted is not None and (effects := self._measured(model.fitted, varied)).any():
            # No evidence is no reason for a small share, so the unvaried get the mean one.
            is_left_out = has_choice.copy()
            is_left_out[varied + model.unvaried] = False
            self._left_out = int(is_left_out.sum())
            self.shares[is_left_out], self.shares[varied] = effects.min(), effects
            self.shares[model.unvaried] = effects.mean()
        self.shares /= self.shares.sum()
        self.order: list[int] = firsts[np.argsort(-self.shares[firsts], kind="stable")].tolist()

    def by_name(self) -> dict[Hashable, float]:
        return {self.model.structure.name(i): float(self.shares[i]) for i in self.order}

    def warn_of_doubts(self) -> None:
        model, name = self.model, show(self.model.name)
        model.warn_of_doubt()
        if model.unvaried and len(model.sample.points) > 1:
            warn(
                f"the results never varied {model.names(model.unvaried)}, so nothing is known of"
                f" their effect on {name}. Each is given the mean share, which is no measurement"
            )
        if self._tied:
            warn(
                f"forbid hardly lets {model.names(self._tied)} change alone, so their shares"
                f" of {name} rest on changes that lead to forbidden points"
            )
        if self._left_out:
            warn(
                f"the model of {name} has no room for {self._left_out:,} of the variables. Those"
                " that seemed to matter least were left out, and are given the least share"
            )

    def _measured(self, fitted: Fitted, varied: list[int]) -> Floats:
        structure, effects = self.model.structure, np.zeros(len(varied))
        if not varied:
            return effects
        count = WORK // (len(varied) * (len(self.model.sample.points) + WAVES))
        if widths := [len(own.domains) for own in structure.compounds.values()]:
            count = min(count, MOST_CELLS // (sum(widths) + len(fitted.features.owners)))
        if structure.rules:
            count = min(count, MOST_CALLS // len(varied))
        survey = Survey(self.model, fitted, min(max(count, FEWEST_POINTS), MOST_POINTS), DRAWS)
        for k, i in enumerate(varied):
            own = survey.points[:, structure.columns(i)]
            indices = redrawn(structure, i, survey.points, survey.rng)
            changes = int(differ(indices, own).sum())
            if (
                changes < FEWEST_CHANGES
                if survey.is_narrow
                else not changes and (own != own[0]).any()
            ):
                self._tied.append(i)
                indices = drawn(structure, i, len(own), survey.rng)
            effects[k] = np.mean((survey.changed(i, indices) - survey.values) ** 2)
            if survey.is_narrow:  # how often a change is allowed tells only where the walk began
                usual = 1 if i in structure.compounds else 1 - 1 / structure.sizes[i]
                effects[k] *= usual / np.mean(differ(indices, own))
        return effects

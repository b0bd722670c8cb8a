"""Tables with a measurement for every combination of a few variables, which replay an experiment.

A table is a NumPy .npz file of two arrays:

- `values` has an axis for each variable, and a last one for the objectives. The first objective
  is minimised, and NaN is a measurement that failed.
- `about` is a string of JSON. `variables` gives each variable's choices by its name, `ordered`
  names those whose choices ascend, and `budget` is the number of evaluations. `objectives` may
  name the objectives; one whose name starts with "-" is stored negated, and shown as measured.
"""

from __future__ import annotations

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np


class Table:
    def __init__(self, costs: np.ndarray, ordered: list[int], budget: int, objective: str) -> None:
        self.costs, self.ordered, self.budget, self.objective = costs, ordered, budget, objective
        self.sizes = list(costs.shape)
        self.lowest, self.worst = float(np.nanmin(costs)), float(np.nanmax(costs))
        self.sign = -1 if objective.startswith("-") else 1

    def __call__(self, x: np.ndarray) -> float:
        return self.costs.item(*x.tolist())

    def shuffled(self, seed: int) -> Table:
        """With the unordered choices in another order, so that no contender's habit is lucky."""
        rng = np.random.default_rng([len(self.sizes), seed])  # not the contenders' own stream
        orders = [
            np.arange(r) if i in self.ordered else rng.permutation(r)
            for i, r in enumerate(self.sizes)
        ]
        return Table(self.costs[np.ix_(*orders)], self.ordered, self.budget, self.objective)

    def mean(self, bests: Sequence[float]) -> float:
        """A run that found nothing but failures counts as the worst measurement."""
        return float(np.minimum(bests, self.worst).mean())

    def score(self, bests: Sequence[float]) -> float:
        """0 for the expected best of as many independent random points, and 1 for the optimum."""
        costs = np.sort(np.fmin(self.costs, self.worst), axis=None)
        # The best is above costs[k] if each draw is one of the entries after it.
        above = (np.arange(costs.size - 1, 0, -1) / costs.size) ** self.budget
        gap_by_chance = above @ np.diff(costs)
        return float(1 - (self.mean(bests) - self.lowest) / gap_by_chance)


def read_table(path: Path) -> Table:
    with np.load(path) as arrays:
        values, about = arrays["values"], json.loads(arrays["about"].item())
    names = list(about["variables"])
    sizes = tuple(len(choices) for choices in about["variables"].values())
    if values.shape[:-1] != sizes:
        raise ValueError(f"values has the shape {values.shape}, but the variables have {sizes}")
    if unknown := [name for name in about["ordered"] if name not in names]:
        raise ValueError(f"ordered names {unknown}, which are not variables")
    costs, budget = values[..., 0].astype(float), about["budget"]
    if not isinstance(budget, int) or not 1 <= budget <= costs.size:
        raise ValueError(f"the budget must be an integer from 1 to {costs.size}, not {budget!r}")
    if np.isinf(costs).any() or len(np.unique(costs[~np.isnan(costs)])) < 2:
        raise ValueError("the costs must be finite or NaN, and not all the same")
    ordered = sorted(names.index(name) for name in about["ordered"])
    return Table(costs, ordered, budget, about.get("objectives", ["cost"])[0])


def read_tables(folder: Path) -> dict[str, Table]:
    found = {}
    for path in sorted(folder.glob("*.npz")):
        try:
            found[path.stem] = read_table(path)
        except KeyError as error:
            raise SystemExit(f"cannot read {path}: an entry is missing: {error}") from None
        except (ValueError, EOFError, zipfile.BadZipFile) as error:
            raise SystemExit(f"cannot read {path}: {error}") from None
    if not found:
        raise SystemExit(f"{folder} holds no .npz files")
    return found

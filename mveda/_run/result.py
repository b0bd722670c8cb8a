"""What a run returns, also when it is interrupted."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from mveda._arguments import Floats, show, show_point
from mveda._space.frequencies import pad
from mveda._space.space import Space


class Result:
    """The outcome of a run. Counts are totals over the optimiser's life.

    Attributes:
        x: The best point, as the objective receives it. None if no evaluation gave a number.
        fun: The objective's value there, or NaN.
        nfev: The number of evaluations.
        nit: The number of completed iterations.
        success: Whether `x` is feasible and has a value, and a given target was met.
        message: Why the run stopped, and why it did not succeed.
        found_at: The number of the evaluation, from 1, that first gave `fun`, or None.
        history: A row (evaluation, value) for each new best feasible value. Past 4,096 rows,
            older ones are thinned until they are 3% of their evaluation numbers apart.
    """

    x: Any
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    found_at: int | None
    history: Floats
    _space: Space
    _rows: Floats

    # Not a dataclass, which would add a quarter to the time of `import mveda`.
    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Result cannot be changed, so {name} cannot be set")

    @cached_property
    def frequencies(self) -> Floats:
        """The model, as an (n, largest size) matrix padded with zeros."""
        return pad(self._rows, self._space.sizes)

    def favoured(self, top: int | None = None) -> dict[Any, list[tuple[Any, float]]]:
        """List each variable's choices with their frequencies, the most frequent first.

        Args:
            top: How many choices to list for a variable; by default all.

        Returns:
            Pairs (choice, frequency) by the variable's name, or by its position if it has none.
        """
        sizes = self._space.sizes
        names = self._space.names or range(len(sizes))
        choices = self._space.choices or [range(size) for size in sizes]
        rows = np.split(self._rows, np.cumsum(sizes)[:-1])
        return {
            name: [(own[j], float(row[j])) for j in np.argsort(-row, kind="stable")[:top].tolist()]
            for name, own, row in zip(names, choices, rows, strict=True)
        }

    def __repr__(self) -> str:
        sizes = self._space.sizes
        lines = {
            "x": show(self.x) if not isinstance(self.x, np.ndarray) else _show_indices(self.x),
            "fun": self.fun,
            "nfev": self.nfev,
            "nit": self.nit,
            "success": self.success,
            "message": self.message,
            "found_at": self.found_at,
            "frequencies": f"<{len(sizes)} x {sizes.max()} array>",
            "history": f"<{len(self.history)} x 2 array>",
        }
        return "\n".join(f"{name:>11}: {value}" for name, value in lines.items())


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

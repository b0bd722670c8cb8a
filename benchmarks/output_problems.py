"""Generated problems with a value to match, or with required outputs.

Each function takes a random generator, and gives a problem that it has drawn.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mveda import Real


class Problem(NamedTuple):
    space: list[Any]
    outputs: Callable[[np.ndarray], dict[str, float]]
    budget: int
    aim: float | str = "minimize"  # for the output y
    require: dict[str, tuple[float | None, float | None]] | None = None


def waves(rng, n, pitch):
    """A smooth random function with a variance of about 1, of points in the unit cube."""
    rates, phases = rng.normal(0, pitch / n**0.5, (n, 32)), rng.uniform(0, 2 * np.pi, 32)
    return lambda x: np.cos(x @ rates + phases).sum(-1) / 4


def effects(rng, n, size):
    """Of each choice, and weaker ones of neighbouring pairs."""
    single, pairs, at = rng.normal(size=(n, size)), rng.normal(size=(n, size, size)), np.arange(n)
    return lambda x: (single[at, x] + 0.4 * pairs[at, x, np.roll(x, 1, -1)]).sum(-1) / n**0.5


def level(rng, function, n, share):
    return float(np.quantile(function(rng.random((4000, n))), share))


def reals(n, step=None):
    return [Real(0, 1, step=step)] * n


# Values to match


def slopes(rng):
    rates = rng.normal(size=5)

    def y(x):
        return x @ rates + x[..., 0] * x[..., 1]

    return Problem(reals(5, 0.01), lambda x: {"y": y(x)}, 40, level(rng, y, 5, 0.85))


def decades(rng):
    """As a viscosity does, it spans several."""
    wave = waves(rng, 6, 2)

    def y(x):
        return 1000 * np.exp(4 * wave(x))

    return Problem(reals(6), lambda x: {"y": y(x)}, 48, level(rng, y, 6, 0.25))


def hills(rng):
    y = waves(rng, 3, 8)
    return Problem(reals(3), lambda x: {"y": y(x)}, 80, level(rng, y, 3, 0.98))


def outliers(rng):
    """One evaluation in eight is wildly off."""
    y = waves(rng, 4, 3)

    def outputs(x):
        return {"y": y(x) + 300 * (x.sum() * 1e4 % 1 < 0.125)}

    return Problem(reals(4), outputs, 64, level(rng, y, 4, 0.7))


def many_settings(rng):
    y = waves(rng, 20, 3)
    return Problem(reals(20), lambda x: {"y": y(x)}, 120, level(rng, y, 20, 0.95))


def choices(rng):
    y = effects(rng, 6, 5)
    aim = float(np.quantile(y(rng.integers(5, size=(4000, 6))), 0.97))
    return Problem([5] * 6, lambda x: {"y": y(x.astype(int))}, 64, aim)


def match_within_a_bound(rng):
    y, z = waves(rng, 5, 3), waves(rng, 5, 3)
    outputs, bound = lambda x: {"y": y(x), "z": z(x)}, level(rng, z, 5, 0.15)
    return Problem(reals(5), outputs, 64, level(rng, y, 5, 0.6), {"z": (None, bound)})


# Required outputs


def trade_off(rng):
    """The objective improves where the required output gets worse."""
    y, other = waves(rng, 5, 3), waves(rng, 5, 3)

    def z(x):
        return other(x) - y(x)

    bounds = {"z": (None, level(rng, z, 5, 0.3))}
    return Problem(reals(5), lambda x: {"y": y(x), "z": z(x)}, 64, require=bounds)


def narrow_window(rng):
    y, z = waves(rng, 4, 3), waves(rng, 4, 3)
    middle = level(rng, z, 4, 0.7)
    bounds = {"z": (middle - 0.02, middle + 0.02)}
    return Problem(reals(4), lambda x: {"y": y(x), "z": z(x)}, 64, require=bounds)


def four_bounds(rng):
    y, *others = (waves(rng, 6, 3) for _ in range(5))
    known = rng.random(6)  # so that some point is feasible
    bounds = {f"z{k}": (None, (z(known) + 0.1) * 10**k) for k, z in enumerate(others)}

    def outputs(x):
        return {"y": y(x)} | {f"z{k}": z(x) * 10**k for k, z in enumerate(others)}

    return Problem(reals(6), outputs, 96, require=bounds)


def idle_bound(rng):
    """The optimum lies well within it."""
    centre = rng.uniform(0.3, 0.7, 5)

    def outputs(x):
        return {"y": ((x - centre) ** 2 @ [1, 2, 4, 8, 16]) ** 0.5, "z": x[0] + x[1]}

    return Problem(reals(5), outputs, 120, require={"z": (None, centre[:2].sum() + 0.2)})


def many_basins(rng):
    """A loose bound, on a landscape that rewards exploring."""
    y, z = waves(rng, 4, 10), waves(rng, 4, 3)
    bounds = {"z": (None, level(rng, z, 4, 0.85))}
    return Problem(reals(4), lambda x: {"y": y(x), "z": z(x)}, 120, require=bounds)


def loose_bound_on_choices(rng):
    y, z = effects(rng, 8, 6), effects(rng, 8, 6)

    def outputs(x):
        return {"y": y(x.astype(int)), "z": z(x.astype(int))}

    return Problem([6] * 8, outputs, 100, require={"z": (-1.2, None)})


def pass_or_fail(rng):
    y, other = waves(rng, 4, 3), waves(rng, 4, 3)

    def z(x):
        return other(x) - y(x)

    bound = level(rng, z, 4, 0.5)

    def outputs(x):
        return {"y": y(x), "passed": float(z(x) < bound)}

    return Problem(reals(4), outputs, 80, require={"passed": (1, None)})


def erratic_bound(rng):
    """The required output cannot be predicted."""
    y = waves(rng, 4, 4)

    def outputs(x):
        return {"y": y(x), "z": x.sum() * 1e4 % 1}

    return Problem(reals(4), outputs, 64, require={"z": (None, 0.6)})


def purity_of_choices(rng):
    y, z = effects(rng, 6, 5), effects(rng, 6, 5)

    def outputs(x):
        return {"y": y(x.astype(int)), "z": z(x.astype(int))}

    return Problem([5] * 6, outputs, 80, require={"z": (0.8, None)})


def knapsack(rng):
    weights = rng.uniform(1, 10, 30)
    worths = weights * rng.uniform(0.5, 1.5, 30)

    def outputs(x):
        return {"y": -(x @ worths), "weight": x @ weights}

    return Problem([2] * 30, outputs, 200, require={"weight": (None, weights.sum() / 3)})


def beam(rng):
    """The least material that bears a load, which spans decades."""
    loads = rng.uniform(1, 60, 5)

    def outputs(x):
        return {"y": x.sum(), "sag": loads @ (1 + 9 * x) ** -3.0}

    return Problem(reals(5), outputs, 200, require={"sag": (None, 1)})


MATCHES = slopes, decades, hills, outliers, many_settings, choices, match_within_a_bound
BOUNDED = trade_off, narrow_window, four_bounds, idle_bound, pass_or_fail, erratic_bound
BOUNDED += many_basins, loose_bound_on_choices, purity_of_choices, knapsack, beam

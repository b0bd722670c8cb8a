"""Problems whose variables must change together, each with a known optimum. All are minimised.

`linked(seed)` gives the generated ones by name, and `pbo()` those of IOHexperimenter. Each has a
`target` that only an optimum reaches.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from landscapes import Landscape, Tables, Term

BUDGET = 100_000
ROUNDING = 1e-9  # of a sum whose terms are added in another order


def lowest_cost(sizes: Sequence[int], terms: list[Term]) -> float:
    """By dynamic programming along the variables, so each term must span few positions."""
    scope: list[int] = []
    lowest = np.zeros(())  # of the terms so far, with an axis for each variable of `scope`
    for i in range(len(sizes)):
        starting = [(list(variables), table) for variables, table in terms if min(variables) == i]
        parts = [(scope, lowest), *starting]
        scope = sorted({i}.union(*(variables for variables, _ in parts)))
        total = np.zeros([sizes[j] for j in scope])
        for variables, table in parts:
            shape = [sizes[j] if j in variables else 1 for j in scope]
            total += table.transpose(np.argsort(variables)).reshape(shape)
        scope, lowest = scope[1:], total.min(axis=0)
    return float(lowest)


def shuffled(
    rng: np.random.Generator, sizes: Sequence[int], terms: list[Term], budget: int = BUDGET
) -> Tables:
    """The sum of `terms`, with the variables and the values of each in a random order."""
    positions = rng.permutation(len(sizes))
    values = [rng.permutation(r) for r in sizes]
    moved: list[Term] = [
        (positions[list(scope)].tolist(), table[np.ix_(*(values[i] for i in scope))])
        for scope, table in terms
    ]
    problem = Tables(np.asarray(sizes)[np.argsort(positions)], moved, budget)
    problem.target = lowest_cost(sizes, terms) + ROUNDING
    return problem


def chain(n: int, width: int, overlap: int) -> list[range]:
    """Blocks of `width` variables, each of which shares `overlap` with the next."""
    return [range(first, first + width) for first in range(0, n - width + 1, width - overlap)]


def traps(n: int, r: int, width: int, overlap: int = 0, has_decoy: bool = False) -> list[Term]:
    """A block is best when all its values are 0, and otherwise the worse the more of them are.

    With a decoy, it is instead the better the more of them are 1. For bits, that is the same.
    """
    values = np.indices([r] * width)
    table = 1.0 + (values != 1 if has_decoy else values == 0).sum(axis=0)
    table[(0,) * width] = 0
    return [(block, table) for block in chain(n, width, overlap)]


def nk_chain(rng: np.random.Generator, n: int, r: int, width: int, overlap: int) -> list[Term]:
    """A random cost for each setting of each block."""
    return [(block, rng.random([r] * width)) for block in chain(n, width, overlap)]


def spin_glass(rng: np.random.Generator, rows: int, columns: int, r: int) -> list[Term]:
    """On a grid, each two neighbours cost 1 unless their values differ by a random shift."""
    n = rows * columns
    edges = [(i, i + 1) for i in range(n) if (i + 1) % columns]
    edges += [(i, i + columns) for i in range(n - columns)]
    return [(edge, 1 - np.roll(np.eye(r), rng.integers(r), axis=1)) for edge in edges]


class Hiff(Landscape):
    """Hierarchical if-and-only-if: a block of 2, 4, 8... bits costs that many unless all agree."""

    target = 0.0

    def __init__(self, rng: np.random.Generator, levels: int, budget: int) -> None:
        n = 2**levels
        self.sizes, self.budget, self.flips = [2] * n, budget, rng.integers(2, size=n)
        positions = rng.permutation(n)
        blocks = [positions // 2**k == b for k in range(1, levels + 1) for b in range(n >> k)]
        self.members = np.array(blocks, float).T
        self.widths = self.members.sum(axis=0)

    def batch(self, X: np.ndarray) -> np.ndarray:
        return ((X ^ self.flips) @ self.members % self.widths > 0) @ self.widths


def linked(seed: int = 0) -> dict[str, Landscape]:
    """Problems named by kind, number of variables and of values. A "+" marks overlapping traps."""
    rng = np.random.default_rng(seed)
    bits: list[Term] = [([i], np.arange(2.0)) for i in range(20)]
    problems = {
        "trap-49x2": shuffled(rng, [2] * 49, traps(49, 2, 7), 60_000),
        "hiff-64x2": Hiff(rng, 6, 15_000),
        "irrelevant-21": shuffled(rng, [2] * 20 + [5000], bits, 2000),
    }
    for kind, n, r, terms in [
        ("trap", 24, 3, traps(24, 3, 3)),
        ("trap", 15, 4, traps(15, 4, 3)),
        ("trap+", 13, 3, traps(13, 3, 3, overlap=1)),
        ("decoy", 18, 4, traps(18, 4, 3, has_decoy=True)),
        ("decoy", 16, 8, traps(16, 8, 2, has_decoy=True)),
        ("decoy+", 17, 3, traps(17, 3, 3, overlap=1, has_decoy=True)),
        ("decoy+", 9, 5, traps(9, 5, 3, overlap=1, has_decoy=True)),
        ("nk", 20, 3, nk_chain(rng, 20, 3, 4, 2)),
        ("nk", 16, 4, nk_chain(rng, 16, 4, 3, 2)),
        ("nk", 11, 6, nk_chain(rng, 11, 6, 3, 1)),
        ("nk", 12, 8, nk_chain(rng, 12, 8, 2, 1)),
        ("glass", 36, 3, spin_glass(rng, 6, 6, 3)),
        ("glass", 25, 4, spin_glass(rng, 5, 5, 4)),
        ("glass", 20, 5, spin_glass(rng, 5, 4, 5)),
        ("glass", 16, 8, spin_glass(rng, 4, 4, 8)),
    ]:
        problems[f"{kind}-{n}x{r}"] = shuffled(rng, [r] * n, terms)
    return problems


class Pbo:
    """A function of IOHexperimenter's PBO suite, negated: instance 1 with 100 bits."""

    def __init__(self, function: Any) -> None:
        self.function, self.sizes, self.budget = function, [2] * 100, 100_000
        optimum = function.optimum.y  # infinite where it is not known
        self.target = -optimum + ROUNDING if math.isfinite(optimum) else -math.inf

    def __call__(self, x: np.ndarray) -> float:
        return -self.function(x.tolist())


def pbo() -> dict[str, Pbo]:
    import ioh

    functions = [ioh.get_problem(k, 1, 100, ioh.ProblemClass.PBO) for k in range(1, 26)]
    return {f"{f.meta_data.problem_id} {f.meta_data.name}": Pbo(f) for f in functions}

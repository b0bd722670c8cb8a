"""Look for slow spots between the cases of speed.py.

Usage: python benchmarks/cliffs.py. Set MVEDA_VECTOR_PATH to try another instruction set.
"""

import numpy as np
from cases import REPEATS, Case, print_header, print_row, seconds_of

import mveda
from mveda.problems import Neutral, PairwiseCosts

CASES = [
    *(Case(1000, r, 10_000) for r in (3, 4, 5, 16, 17, 32, 65, 128, 256, 257, 1000)),
    *(Case(n, 8, 20_000) for n in (7, 33, 999, 1001)),
    *(Case(1000, 8, lam) for lam in (65, 512, 513, 1000)),
    *(Case(1000, 8, 10_000, settled=rows) for rows in (500, 700, 800)),
    *(Case(n, 8, 100_000, settled=n) for n in (20, 40, 100)),
    *(Case(1000, r, 50) for r in (2, 16, 17, 64, 256, 257)),
    Case(1000, 256, 8),
    Case(1000, 8, 10_000, mu=5000),
    *(Case(n, r, None) for n, r in ((100, 8), (1000, 2), (1000, 64), (100, 256), (100, 257))),
    Case(1000, 8, None, settled=1000),
]


def second_iteration(problem, seed):
    umda = mveda.UMDA(problem.space, 10_000, 1250, rng=seed, threads=1)
    umda.run(problem, iterations=1)
    return seconds_of(lambda: umda.run(problem, iterations=2))


def other_problems():
    rng = np.random.default_rng(0)
    uneven = rng.integers(2, 56, 1000).tolist()
    pairs = rng.integers(1000, size=(5000, 2)).tolist()
    return {
        "r = 8, all values equal": Neutral(1000, 8),
        "sizes 2 to 55, all values equal": PairwiseCosts(uneven, []),
        "999 bits and a size of 70,000, all values equal": PairwiseCosts([2] * 999 + [70_000], []),
        "sizes 2 to 55, 5,000 tables over pairs": PairwiseCosts(
            uneven, [((i, j), rng.random((uneven[i], uneven[j]))) for i, j in pairs]
        ),
    }


if __name__ == "__main__":
    print(mveda.info())
    print_header("case", "mveda, ns", "Numba, ns", "times faster")
    for case in CASES:
        times = case.compare(only="Numba")
        ours, theirs = times["mveda"], times["Numba"]
        print_row(case, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.1f}")
    print_header("UMDA, n = 1000, λ = 10,000", "mveda, ns")
    for name, problem in other_problems().items():
        print_row(name, f"{min(second_iteration(problem, k) for k in range(REPEATS)) * 100:.2f}")

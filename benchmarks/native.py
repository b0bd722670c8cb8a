"""One objective as a NativeObjective and in Python: the time per evaluation of a whole run.

    python benchmarks/native.py

Needs Numba. Every row makes the same run, and must give the same result.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types

import mveda

N, R = 100, 8
POPULATION_SIZE = 10_000
COSTS = np.random.default_rng(0).integers(100, size=(N - 1, R, R)).astype(float)
LINKS = np.arange(N - 1)


def chain(x: Any, costs: Any) -> float:
    """The sum of a cost for each pair of neighbours."""
    total = 0.0
    for i in range(len(x) - 1):
        total += costs[i][x[i]][x[i + 1]]
    return total


def chain_in_numpy(x: np.ndarray) -> np.ndarray:
    return COSTS[LINKS, x[..., :-1], x[..., 1:]].sum(axis=-1)


compiled_chain = numba.njit(chain)


@numba.cfunc(types.float64(types.CPointer(types.int32), types.intp, types.voidptr))
def native_chain(x: Any, n: int, data: Any) -> float:
    return compiled_chain(numba.carray(x, n), numba.carray(data, (n - 1, R, R), np.float64))


def timed_run(
    objective: Any, iterations: int, threads: int = 1, vectorized: bool = False
) -> tuple[float, bytes]:
    """The seconds per evaluation, and the final model."""
    umda = mveda.UMDA([R] * N, POPULATION_SIZE, POPULATION_SIZE // 8, rng=1, threads=threads)
    clock = time.process_time if threads == 1 else time.perf_counter
    start = clock()
    result = umda.run(objective, iterations=iterations, vectorized=vectorized)
    return (clock() - start) / result.nfev, result.frequencies.tobytes()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--iterations", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=7, help="the quickest counts")
    options = parser.parse_args(arguments)

    costs, native = COSTS.tolist(), mveda.NativeObjective(native_chain, COSTS, thread_safe=True)
    runs = {
        "a Python loop": (lambda x: chain(x.tolist(), costs), {}),
        "NumPy, a point at a time": (chain_in_numpy, {}),
        "NumPy, `vectorized=True`": (chain_in_numpy, {"vectorized": True}),
        "`numba.njit`, called from Python": (lambda x: compiled_chain(x, COSTS), {}),
        "`NativeObjective`": (native, {}),
        "`NativeObjective`, two threads": (native, {"threads": 2}),
    }
    best, models = dict.fromkeys(runs, np.inf), set()
    for _ in range(options.repeats):  # taking turns spreads the machine's other load evenly
        for name, (objective, settings) in runs.items():
            seconds, model = timed_run(objective, options.iterations, **settings)
            best[name] = min(best[name], seconds)
            models.add(model)
    if len(models) > 1:
        raise SystemExit("the runs gave different results")

    print("| objective | µs per evaluation | times faster |\n| --- | --: | --: |")
    for name, seconds in best.items():
        print(f"| {name} | {1e6 * seconds:.2f} | {best['a Python loop'] / seconds:.1f} |")


if __name__ == "__main__":
    main()

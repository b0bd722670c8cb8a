"""What a function, an update and a trace of your own cost, in the cGA at n = 100 and r = 5.

    python benchmarks/research.py

Needs Numba. Each time is the least processor time of several turns, for an iteration of a run.
"""

import time

import numba
import numpy as np
from whole_runs import numba_cga

import mveda
from mveda.experiments import Trace

N, R, K, ITERATIONS, TURNS = 100, 5, 2000, 20_000, 9
PROBLEM = mveda.problems.OneMax(N, R)


@numba.njit
def zeros(x):
    count = 0
    for value in x:
        count += value == 0
    return count


@numba.njit
def step(frequencies, points, costs, size):
    for i in range(len(frequencies)):
        frequencies[i, points[0, i]] += 1 / size
        frequencies[i, points[1, i]] -= 1 / size


class Compiled(mveda.EDA):
    update = mveda.NativeUpdate(step, "size")

    def __init__(self, space, size, **keywords):
        super().__init__(space, 2, **keywords)
        self.size = size


class Idle(mveda.EDA):
    def __init__(self, space, size, **keywords):
        super().__init__(space, 2, **keywords)

    def update(self, frequencies, points, costs):
        return frequencies


def run(kind, objective, seed, is_traced=False):
    optimizer = kind([R] * N, K, direction="maximize", rng=seed, threads=1)
    trace = Trace(optimizer, [(0, 0)]) if is_traced else None
    return optimizer.run(objective, iterations=ITERATIONS, callback=trace).nit


def main():
    jitted = mveda.NativeObjective(zeros)
    cases = {
        "`CGA` on `OneMax`": lambda seed: run(mveda.CGA, PROBLEM, seed),
        "on a `numba.njit` function": lambda seed: run(mveda.CGA, jitted, seed),
        "with a `Trace` of one frequency": lambda seed: run(mveda.CGA, PROBLEM, seed, True),
        "as a `NativeUpdate`": lambda seed: run(Compiled, PROBLEM, seed),
        "a plain loop in Numba": lambda seed: (
            numba_cga(N, R, False, np.random.default_rng(seed), K) / 2
        ),
        "a Python `update` that does nothing": lambda seed: run(Idle, PROBLEM, seed),
    }
    best = dict.fromkeys(cases, np.inf)
    for seed in range(TURNS):
        for name, case in cases.items():
            start = time.process_time()
            iterations = case(seed)
            best[name] = min(best[name], (time.process_time() - start) / iterations)
    print("| case | µs an iteration | times the first |\n| --- | --: | --: |")
    for name, seconds in best.items():
        print(f"| {name} | {1e6 * seconds:.2f} | {seconds / next(iter(best.values())):.2f} |")


if __name__ == "__main__":
    main()

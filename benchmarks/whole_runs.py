"""Time whole runs at the sizes of published experiments, beside the same algorithms in Numba.

A run lasts from the making of the optimiser to the optimum, or to the end of the budget.
Usage: python benchmarks/whole_runs.py
"""

import time
from functools import partial
from statistics import geometric_mean, median
from typing import NamedTuple

import numba
import numpy as np
from baselines import vose
from cases import print_header, print_row

import mveda
from mveda.experiments import Algorithm, run_study
from mveda.problems import LeadingOnes, OneMax

BUDGET = 200_000
SEEDS = 9


@numba.njit
def zeros_in(point, leading):
    count = 0
    if leading:
        while count < point.size and point[count] == 0:
            count += 1
    else:
        for i in range(point.size):
            count += point[i] == 0
    return count


@numba.njit
def restrict_row(p, i):
    n, r = p.shape
    low, high, above = 1 / (n * (r - 1)), 1 - 1 / n, 0.0
    for j in range(r):
        p[i, j] = max(min(p[i, j], high), low) - low
        above += p[i, j]
    factor = (1 - r * low) / above
    for j in range(r):
        p[i, j] = low + factor * p[i, j]


@numba.njit
def numba_cga(n, r, leading, rng, size):
    """Like `numba_umda`, it returns the number of evaluations."""
    low, high, step = 1 / (n * (r - 1)), 1 - 1 / n, 1 / size
    p, pair, evaluations = np.full((n, r), 1 / r), np.empty((2, n), np.uint8), 0
    while evaluations < BUDGET:
        for k in range(2):
            for i in range(n):
                uniform, edge, passed = rng.random(), 0.0, 0
                for j in range(r - 1):
                    edge += p[i, j]
                    passed += edge <= uniform
                pair[k, i] = passed
        scores = zeros_in(pair[0], leading), zeros_in(pair[1], leading)
        evaluations += 2
        if max(scores) == n:
            break
        best = int(scores[1] > scores[0])
        for i in range(n):
            up, down = pair[best, i], pair[1 - best, i]
            if up != down:
                p[i, up] += step
                p[i, down] -= step
                if p[i, down] < low or p[i, up] > high:
                    restrict_row(p, i)
    return evaluations


@numba.njit
def numba_umda(n, r, leading, rng, lam, mu):
    p, points, costs = np.full((n, r), 1 / r), np.empty((lam, n), np.uint8), np.empty(lam)
    evaluations = 0
    while evaluations < BUDGET:
        keep, other = vose(p, np.uint8)
        for k in range(lam):
            for i in range(n):
                scaled = r * rng.random()
                j = int(scaled)
                points[k, i] = other[i, j] + (scaled - j < keep[i, j]) * (j - other[i, j])
            costs[k] = -zeros_in(points[k], leading)
        evaluations += lam
        if costs.min() == -n:
            break
        p.fill(0)
        for k in np.argpartition(costs, mu - 1)[:mu]:
            for i in range(n):
                p[i, points[k, i]] += 1 / mu
        for i in range(n):
            restrict_row(p, i)
    return evaluations


class Run(NamedTuple):
    problem: type
    n: int
    r: int
    parameters: tuple[int, ...]  # K for the cGA, or λ and μ for the UMDA

    @property
    def is_cga(self):
        return len(self.parameters) == 1

    def cells(self):
        method = "cGA({})" if self.is_cga else "UMDA({}, {})"
        return method.format(*self.parameters), f"{self.problem.__name__}({self.n}, {self.r})"

    def by_mveda(self, problem, seed):
        optimizer = (mveda.CGA if self.is_cga else mveda.UMDA)(
            [self.r] * self.n, *self.parameters, direction="maximize", rng=seed, threads=1
        )
        return optimizer.run(problem, target=self.n, budget=BUDGET).nfev

    def in_a_study(self, problem, seed, repeats, threads=1):
        names = ["hypothetical_size"] if self.is_cga else ["population_size", "selection_size"]
        options = dict(zip(names, self.parameters, strict=True))
        algorithm = Algorithm("cga" if self.is_cga else "umda", **options)
        limits = {"budget": BUDGET, "target": self.n, "seed": seed, "threads": threads}
        return sum(run.nfev for run in run_study(problem, algorithm, repeats=repeats, **limits))

    def by_numba(self, problem, seed):
        leading, rng = isinstance(problem, LeadingOnes), np.random.default_rng(seed)
        run = numba_cga if self.is_cga else numba_umda
        return run(self.n, self.r, leading, rng, *self.parameters)

    def compare(self):
        """The median seconds of a run alone, and how many times faster than Numba each way is."""
        problem = self.problem(self.n, self.r)
        repeats = min(max(3, 2 * BUDGET // self.by_mveda(problem, 0)), 200)
        ways = self.by_numba, self.by_mveda, partial(self.in_a_study, repeats=repeats)
        times = np.array([[timed(way, problem, seed) for way in ways] for seed in range(SEEDS)])
        best = (times[..., 0] / times[..., 1]).min(axis=0)
        return median(times[:, 1, 0]), best[0] / best[1:]

    def gain_of_two_threads(self):
        problem, seconds = self.problem(self.n, self.r), np.empty((3, 2))
        repeats = max(8, 8 * BUDGET // self.by_mveda(problem, 0))
        for seed, k in np.ndindex(seconds.shape):
            start = time.perf_counter()
            self.in_a_study(problem, seed, repeats, threads=k + 1)
            seconds[seed, k] = time.perf_counter() - start
        return median(seconds[:, 0] / seconds[:, 1])


def timed(run, problem, seed):
    start = time.process_time()
    evaluations = run(problem, seed)
    return time.process_time() - start, evaluations


RUNS = [
    Run(OneMax, 500, 2, (200,)),
    Run(OneMax, 500, 8, (600,)),
    Run(OneMax, 500, 8, (60,)),
    Run(OneMax, 100, 8, (300,)),
    Run(OneMax, 100, 32, (1500,)),
    Run(LeadingOnes, 50, 2, (100,)),
    Run(LeadingOnes, 100, 8, (300,)),
    Run(LeadingOnes, 500, 4, (2000,)),
    Run(OneMax, 30, 4, (100, 25)),
    Run(OneMax, 100, 4, (40, 20)),
    Run(OneMax, 100, 20, (500, 100)),
    Run(OneMax, 500, 8, (200, 50)),
    Run(OneMax, 1000, 2, (100, 50)),
    Run(LeadingOnes, 100, 4, (400, 40)),
]

if __name__ == "__main__":
    print(mveda.info())
    print_header("algorithm", "problem(n, r)", "ms", "alone", "in a study", "two threads")
    ratios = []
    for run in RUNS:
        seconds, leads = run.compare()
        ratios.append([*leads, run.gain_of_two_threads()])
        print_row(*run.cells(), *(f"{x:.1f}" for x in [1000 * seconds, *ratios[-1]]))
    means = (f"{geometric_mean(column):.1f}" for column in np.transpose(ratios))
    print_row("geometric mean", "", "", *means)

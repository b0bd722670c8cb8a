"""Time an iteration of the r-UMDA written on `mveda.EDA`, beside plain NumPy and `mveda.UMDA`.

Usage: python benchmarks/own_eda.py
"""

import numpy as np
from baselines import numpy_umda
from cases import print_header, print_row, seconds_of

import mveda
from mveda.problems import OneMax

N, R, LAMBDA, MU = 1000, 8, 10_000, 1250
REPEATS = 15


class OwnUMDA(mveda.EDA):
    def __init__(self, space, population_size, selection_size, **keywords):
        super().__init__(space, population_size, **keywords)
        self.selection_size = selection_size

    def update(self, frequencies, points, costs):
        """It counts as the baseline does."""
        n, r = frequencies.shape
        cells = points[: self.selection_size] + r * np.arange(n)
        return np.bincount(cells.ravel(), minlength=n * r).reshape(n, r) / self.selection_size


def zeros(points):
    """The objective as the baseline computes it."""
    return N - (points != 0).sum(axis=1, dtype=np.int32)


def time_mveda(kind, objective, seed):
    """The third iteration, when the model is still spread out."""
    optimizer = kind([R] * N, LAMBDA, MU, direction="maximize", dtype=np.uint8, threads=1, rng=seed)
    optimizer.run(objective, iterations=2, vectorized=True)
    return seconds_of(lambda: optimizer.run(objective, iterations=3, vectorized=True))


def time_numpy(seed):
    rng, model = np.random.default_rng(seed), np.full((N, R), 1 / R)
    model = numpy_umda(model, LAMBDA, MU, rng)
    return seconds_of(lambda: numpy_umda(model, LAMBDA, MU, rng))


TIMERS = {
    "NumPy alone": time_numpy,
    "EDA, objective in NumPy": lambda seed: time_mveda(OwnUMDA, zeros, seed),
    "EDA, built-in OneMax": lambda seed: time_mveda(OwnUMDA, OneMax(N, R), seed),
    "UMDA, built-in OneMax": lambda seed: time_mveda(mveda.UMDA, OneMax(N, R), seed),
}

if __name__ == "__main__":
    print(mveda.info())
    rounds = [[timer(seed) for timer in TIMERS.values()] for seed in range(REPEATS)]
    best = np.min(rounds, axis=0)
    print_header(f"n = {N}, r = {R}, λ = {LAMBDA:,}, μ = {MU:,}", "ms", "times as fast as NumPy")
    for name, seconds in zip(TIMERS, best, strict=True):
        print_row(name, f"{1000 * seconds:.1f}", f"{best[0] / seconds:.1f}")

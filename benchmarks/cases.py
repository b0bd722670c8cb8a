"""The cases of the speed benchmarks, and how one iteration of each is timed."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import mveda
from mveda.problems import LeadingOnes, OneMax

REPEATS = 5
CGA_SIZE, CGA_ITERATIONS = 2000.0, 5000
# A smaller iteration is timed over many, since a call of `run` would otherwise be most of it.
VALUES_TIMED = 2_000_000
# These keep the model of a small population spread out, which it would not stay by itself.
WIDE_MARGIN, LEARNING_RATE = 0.5, 0.01


def seconds_of(call, clock=time.process_time):
    """Processor time by default, which other programs disturb less."""
    start = clock()
    call()
    return clock() - start


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_new_process(function, *arguments):
    # A spawned process would inherit this one's peak memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
        return process.submit(function, *arguments).result()


@dataclass(frozen=True)
class Case:
    """A UMDA or PBIL whose first `settled` rows are at their border, or a cGA if `lam` is None."""

    n: int
    r: int
    lam: int | None
    settled: int = 0
    mu: int | None = None
    problem: type = OneMax
    method: type = mveda.UMDA

    def __str__(self):
        if self.lam is None:
            name = f"cGA, n = {self.n}, r = {self.r}, K = {CGA_SIZE:.0f}"
        else:
            name = f"{self.method.__name__}, n = {self.n}, r = {self.r}, λ = {self.lam:,}"
        name += f", μ = {self.mu:,}" if self.mu and self.problem is OneMax else ""
        name += ", LeadingOnes" if self.problem is LeadingOnes else ""
        return name + (f", {self.settled} rows at the border" if self.settled else "")

    @property
    def selection_size(self):
        return self.mu or max(1, self.lam // 8)

    @property
    def iterations(self):
        """How many are timed."""
        return max(1, VALUES_TIMED // (self.n * self.lam)) if self.lam else CGA_ITERATIONS

    @property
    def variables(self):
        """The number of values that the timed part samples."""
        return self.n * (self.lam or 2) * self.iterations

    def model(self):
        p = np.full((self.n, self.r), 1 / self.r)
        p[: self.settled] = 1 / (self.n * (self.r - 1))
        p[: self.settled, 0] = 1 - 1 / self.n
        return p

    def optimizer(self, seed, threads=1):
        options = {"direction": "maximize", "rng": seed, "threads": threads}
        options["frequencies"] = self.model()
        if self.lam is None:
            return mveda.CGA([self.r] * self.n, CGA_SIZE, **options)
        if self.method is mveda.PBIL:
            options["learning_rate"] = LEARNING_RATE
        elif self.iterations > 1 and not self.settled:
            options["margin"] = WIDE_MARGIN
        return self.method([self.r] * self.n, self.lam, self.selection_size, **options)

    def warmed_up(self, seed, threads=1):
        """A new optimiser after its first iteration."""
        optimizer = self.optimizer(seed, threads)
        optimizer.run(self.problem(self.n, self.r), iterations=1)
        return optimizer

    def time_mveda(self, seed, threads=1, clock=time.process_time):
        optimizer, problem = self.warmed_up(seed, threads), self.problem(self.n, self.r)
        return seconds_of(lambda: optimizer.run(problem, iterations=1 + self.iterations), clock)

    def time_baselines(self, seed, only):
        """PBIL is held against the UMDA's baselines, which do a little less."""
        import baselines  # here, so that memory can be measured without Numba

        rng, p = np.random.default_rng(seed), self.model()
        if self.lam is None:
            return {
                "Numba": seconds_of(lambda: baselines.numba_cga(p, CGA_SIZE, CGA_ITERATIONS, rng))
            }
        steps = {"Numba": baselines.numba_umda, "NumPy": baselines.numpy_umda}
        if self.problem is LeadingOnes:
            steps = {"Numba": baselines.numba_umda_leading_ones}

        def iterate(step):
            for _ in range(self.iterations):
                step(p, self.lam, self.selection_size, rng)

        return {
            name: seconds_of(partial(iterate, step))
            for name, step in steps.items()
            if only in (None, name)
        }

    def compare(self, only=None):
        """The best nanoseconds per sampled value, by contestant. They take turns, against noise."""
        rounds = [
            {"mveda": self.time_mveda(seed), **self.time_baselines(seed, only)}
            for seed in range(REPEATS)
        ]
        return {name: min(r[name] for r in rounds) * 1e9 / self.variables for name in rounds[0]}


def theorem_6(settled):
    return Case(100, 8, 2_913_025, settled, mu=357_214, problem=LeadingOnes)


# With the ratio to the faster baseline that each should reach.
TARGETS = {
    **{
        Case(1000, 8, lam, method=method): target
        for lam, target in ((8, 2), (50, 6), (257, 10))
        for method in (mveda.UMDA, mveda.PBIL)
    },
    Case(1000, 2, 10_000): 35,
    Case(1000, 8, 10_000): 25,
    Case(1000, 64, 10_000): 10,
    Case(200, 1000, 20_000): 5,
    Case(1000, 8, 10_000, settled=1000): 60,
    Case(100, 8, 100_000): 22,
    Case(20, 8, None): 3,
    Case(1000, 8, None): 9,
    theorem_6(0): 17,
    theorem_6(50): 17,
    theorem_6(98): 17,
}


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))

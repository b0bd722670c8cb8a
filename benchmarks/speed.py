"""Time a whole iteration beside NumPy and Numba, then on two threads and at ten times the size.

Usage: python benchmarks/speed.py
"""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter

import numpy as np
from cases import (
    REPEATS,
    TARGETS,
    Case,
    in_new_process,
    peak_megabytes,
    print_header,
    print_row,
    seconds_of,
)

import mveda


def against_baselines():
    print_header("case", "mveda, ns", "NumPy, ns", "Numba, ns", "times faster", "target")
    for case, target in TARGETS.items():
        times = case.compare()
        ours = times.pop("mveda")
        theirs = [f"{times[name]:.1f}" if name in times else "" for name in ("NumPy", "Numba")]
        print_row(case, f"{ours:.3f}", *theirs, f"{min(times.values()) / ours:.1f}", target)


def time_one_of_two_at_once(case, seed):
    """What the machine itself gives a second thread: two optimisers that share nothing."""
    pair, problem = [case.warmed_up(seed) for _ in range(2)], case.problem(case.n, case.r)
    with ThreadPoolExecutor(2) as threads:
        both = seconds_of(
            lambda: list(threads.map(lambda o: o.run(problem, iterations=2), pair)), perf_counter
        )
    return both / 2


def time_first_three(case, seed, threads):
    """A new optimiser also pays for the first touch of its memory."""
    optimizer, problem = case.optimizer(seed, threads), case.problem(case.n, case.r)
    return seconds_of(lambda: optimizer.run(problem, iterations=3), perf_counter)


def against_one_thread():
    print_header("case", "threads", "times faster than one: median", "best against best")
    large, warm = Case(1000, 8, 100_000), partial(Case.time_mveda, clock=perf_counter)
    two, default = partial(warm, threads=2), {"default": partial(warm, threads=None)}
    cold_one, cold_two = (partial(time_first_three, threads=threads) for threads in (1, 2))
    for case, alone, timers, repeats in (
        (large, warm, {"2": two, "2 separate runs": time_one_of_two_at_once}, 40),
        (large, cold_one, {"2, a new optimiser's first three iterations": cold_two}, 30),
        (Case(1000, 8, 5000), warm, default, 50),
        (Case(100, 8, 1000), warm, default, 50),
    ):
        rounds = [[t(case, k) for t in (alone, *timers.values())] for k in range(repeats)]
        one, *others = np.transpose(rounds)
        for name, more in zip(timers, others, strict=True):
            print_row(case, name, f"{np.median(one / more):.2f}", f"{one.min() / more.min():.2f}")


def growth_of_peak(case):
    before = peak_megabytes()
    case.time_mveda(0)
    return peak_megabytes() - before


def at_ten_times_the_size():
    print_header("case", "ms", "added peak memory, MB")
    base = Case(1000, 8, 10_000)
    cases = [base, dataclasses.replace(base, n=10_000), dataclasses.replace(base, lam=100_000)]
    cases.append(dataclasses.replace(base, lam=1_000_000))
    rounds = [[case.time_mveda(seed) for case in cases] for seed in range(REPEATS)]
    for case, times in zip(cases, zip(*rounds, strict=True), strict=True):
        memory = in_new_process(growth_of_peak, case)
        print_row(case, f"{1000 * min(times):.1f}", f"{memory:.0f}")


if __name__ == "__main__":
    print(mveda.info())
    against_baselines()
    against_one_thread()
    at_ten_times_the_size()

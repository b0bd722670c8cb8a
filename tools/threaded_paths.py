"""Every path on which the core starts threads, at sizes that start them. For ThreadSanitizer.

Run by `sh tools/sanitize.sh thread`.
"""

import ctypes
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mveda
from mveda.experiments import Algorithm, run_study, run_traces
from mveda.problems import LeadingOnes, OneMax, PairwiseCosts

N, POINTS = 300, 60_000
UNEVEN = [2, 5, 17, 300, 1, 64] * (N // 6)


def on_threads(work):
    """Check that `work(4)` gives what `work(1)` does, and that it really uses other threads."""
    alone = work(1)
    before = time.process_time() - time.thread_time()
    np.testing.assert_array_equal(work(4), alone)
    assert time.process_time() - time.thread_time() > before + 0.002


def chain():
    costs = np.random.default_rng(1).random((300, 300))
    pairs = [(i, i + 1) for i in range(N - 1)]
    return PairwiseCosts(UNEVEN, {(i, j): costs[: UNEVEN[i], : UNEVEN[j]] for i, j in pairs})


def iterate(problem, threads, **arguments):
    direction = problem.direction
    pbil = mveda.PBIL(
        problem.space, POINTS, 500, 0.9, direction=direction, rng=1, threads=threads, **arguments
    )
    return pbil.run(problem, iterations=2).frequencies


@pytest.mark.parametrize("dtype", [np.uint16, np.int64])
def test_sampling(dtype):
    frequencies = mveda.UMDA(UNEVEN, 2, 1).frequencies
    on_threads(
        lambda threads: mveda.sample(frequencies, 20_000, rng=1, dtype=dtype, threads=threads)
    )


def test_asking():
    on_threads(lambda threads: mveda.UMDA(UNEVEN, 20_000, 1, rng=1, threads=threads).ask())


@pytest.mark.parametrize(
    "problem", [OneMax(N, 2), OneMax(N, 8), LeadingOnes(N, 300), chain()], ids=repr
)
def test_evaluating_and_counting_blocks(problem):
    on_threads(lambda threads: iterate(problem, threads))


def test_a_small_population_of_many_variables():
    problem = OneMax(40_000, 5)

    def work(threads):
        umda = mveda.UMDA(problem.space, 500, 100, direction="maximize", rng=1, threads=threads)
        return umda.run(problem, iterations=2).frequencies

    on_threads(work)


class Greedy(mveda.EDA):
    def update(self, frequencies, points, costs):
        return 0.9 * frequencies + 0.1 * np.eye(frequencies.shape[1])[points[0]]


def test_an_own_update_rule():
    problem = OneMax(N, 8)

    def work(threads):
        greedy = Greedy(problem.space, POINTS, direction="maximize", rng=1, threads=threads)
        return greedy.run(problem, iterations=2).frequencies

    on_threads(work)


def test_a_model_at_its_borders():
    borders = mveda.restrict(np.eye(8)[np.arange(3 * N) % 8])
    on_threads(lambda threads: iterate(OneMax(3 * N, 8), threads, frequencies=borders))


def test_a_native_objective():
    types = ctypes.c_double, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_void_p
    function = ctypes.CFUNCTYPE(*types)(lambda x, n, data: sum(ctypes.string_at(x, 4 * n)))
    objective = mveda.NativeObjective(function, thread_safe=True)

    def work(threads):
        umda = mveda.UMDA(UNEVEN, 1000, 50, rng=1, threads=threads)
        return umda.run(objective, iterations=2).frequencies

    on_threads(work)


def test_optimisers_that_share_a_problem():
    problem, barrier = chain(), threading.Barrier(3)

    def work(threads):
        barrier.wait()
        cga = mveda.CGA(UNEVEN, 50, rng=1).run(problem, iterations=500)
        return iterate(problem, threads), cga.frequencies

    with ThreadPoolExecutor(3) as executor:
        first, *others = executor.map(work, [1, 2, 3])
    np.testing.assert_array_equal(others, [first, first])


def test_a_study_and_a_small_population():
    problem = PairwiseCosts([3] * 128, [((i, j), np.eye(3)) for i in range(128) for j in range(i)])
    umda = Algorithm("umda", population_size=256, selection_size=50)

    def study(threads, repeats):
        runs = run_study(problem, umda, repeats=repeats, budget=2560, threads=threads)
        return [run.fun for run in runs]

    on_threads(lambda threads: study(threads, repeats=8))
    on_threads(lambda threads: study(threads, repeats=1))


def test_traces_on_threads():
    cga, pairs = Algorithm("cga", hypothetical_size=500), [(0, 0), (99, 1)]
    on_threads(
        lambda threads: run_traces(
            OneMax(100, 4), cga, pairs, repeats=16, iterations=3000, every=100, threads=threads
        )
    )

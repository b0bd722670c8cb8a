"""A study does compiled runs without Python between them, and each is what it would be alone."""

import _thread
import threading

import numpy as np
import pytest
from support import assert_same_result

import mveda
from mveda.experiments import Algorithm, Problem, _compiled, read_study, run_study
from mveda.problems import GOneMax, Jump, LeadingOnes, Noisy, OneMax, PairwiseCosts

ALGORITHMS = [
    Algorithm("umda", population_size=[20, 600], selection_size=5),
    Algorithm("pbil", population_size=21, selection_size=5, learning_rate=0.3),
    Algorithm("cga", hypothetical_size=30, margin=[None, 0.1]),
    Algorithm("ea"),
]
CHAIN = PairwiseCosts([3] * 40, {(i, i + 1): np.arange(9).reshape(3, 3) / 7 for i in range(39)})
PROBLEMS = {
    "met": Problem(OneMax(30, 3), target=25),
    "missed": Problem(LeadingOnes(64, 3), target=64),
    "noisy": Problem(Noisy(OneMax(30, 3), 2), target=24),
    "minimised": Problem(PairwiseCosts([3, 300], [(0, [2, 1, 3]), (1, range(300))])),
}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_run_is_what_its_seed_gives_alone(name, threads, monkeypatch):
    monkeypatch.setattr(_compiled, "SECONDS_BETWEEN_PAUSES", 2e-5)  # so that runs are cut short
    problem = PROBLEMS[name]
    runs = run_study(problem, ALGORITHMS, repeats=5, budget=1501, threads=threads)
    with monkeypatch.context() as patch:
        patch.setattr(_compiled, "METHODS", ())
        alone = run_study(problem, ALGORITHMS, repeats=5, budget=1501)
    assert runs == alone
    assert [run.x for run in runs] == [run.x for run in alone]
    assert len({run.history for run in runs}) > len(runs) // 2


def test_starting_frequencies_and_many_repeats():
    start = [[0.9, 0.1]] * 9
    umda = Algorithm("umda", population_size=4, selection_size=2, frequencies=lambda n, r: start)
    for run in run_study(OneMax(9, 2), umda, repeats=300, budget=12, threads=2)[::37]:
        alone = mveda.maximize(
            OneMax(9, 2), method="umda", options=run.options, rng=run.seed, budget=12
        )
        assert (run.fun, run.x, run.nit) == (alone.fun, tuple(alone.x), alone.nit)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_endless_runs_and_keeps_the_finished_ones(threads, tmp_path):
    problems = [Problem(OneMax(9, 2), target=9), Problem(OneMax(50, 2))]
    path, before, is_over = tmp_path / "study.csv", threading.active_count(), threading.Event()

    def interrupt():
        while not is_over.wait(0.02) and not (path.exists() and len(read_study(path)) == 4):
            pass
        _thread.interrupt_main()

    watcher = threading.Thread(target=interrupt)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run_study(problems, "ea", repeats=4, budget=2**60, path=path, threads=threads)
    finally:
        is_over.set()
        watcher.join()
    assert len(read_study(path)) == 4
    assert threading.active_count() == before


def test_a_file_lists_the_runs_in_the_order_of_the_grid(tmp_path):
    problems = [Problem(OneMax(50, 2), budget=10**6), Problem(OneMax(9, 2), budget=9)]
    runs = run_study(problems, "ea", repeats=1, path=tmp_path / "study.csv", threads=2)
    assert read_study(tmp_path / "study.csv") == runs


def test_a_bad_number_of_threads_is_refused():
    with pytest.raises(ValueError, match="threads"):
        run_study(OneMax(9, 2), "ea", repeats=1, budget=9, threads=0)


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize(
    "problem", [LeadingOnes(70, 3), GOneMax(17, 256), OneMax(3, 257), Jump(33, 2, k=9), CHAIN]
)
@pytest.mark.parametrize("limit", [{"budget": 12_345}, {"iterations": 5_001}])
def test_a_sprint_of_the_cga_is_the_run_that_a_python_objective_gives(problem, limit):
    def run(objective, **more):
        cga = mveda.CGA(problem.space, 200, direction=problem.direction, rng=1)
        result = cga.run(objective, **limit, **more)
        return result, cga.ask()

    (ours, next_pair), (theirs, their_pair) = run(problem), run(problem.__call__, vectorized=True)
    assert_same_result(ours, theirs)
    assert (next_pair == their_pair).all()

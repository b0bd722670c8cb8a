"""Parallel evaluation gives the result of one process, and fails clearly."""

import os
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from portable import heavy, lines_of, plain
from support import Logged, all_methods, assert_same_result, make, rugged

import mveda


def deadly_objective(marker):
    """Kills the first worker that reaches the 20th call."""
    objective = plain()

    def deadly(x):
        with open(marker, "ab") as calls:
            calls.write(b".")
            calls.flush()
            if calls.tell() == 20:
                os._exit(1)
        return objective(x)

    return deadly


@all_methods
def test_a_closure_on_workers_that_finish_out_of_order(method):
    pytest.importorskip("loky")
    expected = make(method).run(plain(), budget=101)
    assert_same_result(make(method).run(plain(0.003), budget=101, workers=2), expected)


def test_workers_with_names_constraints_catch_and_x0():
    pytest.importorskip("loky")
    arguments = {
        "objective": lambda x: 1 / x["a"] + x["b"],
        "space": {"a": range(20), "b": range(30)},
        "constraints": lambda x: x["a"] - 7,
        "catch": ZeroDivisionError,
        "x0": {"a": 0, "b": 0},
        "budget": 150,
        "rng": 1,
    }
    assert_same_result(mveda.minimize(**arguments, workers=2), mveda.minimize(**arguments))


@all_methods
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_number_of_workers_does_not_matter_at_a_target(method, vectorized):
    results = []
    for count in 1, 5:
        objective = Logged()
        with ThreadPoolExecutor(count) as executor:
            results.append(
                make(method).run(objective, target=70, executor=executor, vectorized=vectorized)
            )
        assert results[-1].nfev == len(np.vstack(objective.points))
    assert_same_result(*results)


def test_the_default_method_keeps_eight_workers_busy():
    barrier = threading.Barrier(8, timeout=60)

    def objective(x):
        barrier.wait()
        time.sleep(0.025)
        return rugged(x)

    with ThreadPoolExecutor(8) as executor:
        assert mveda.minimize(objective, [8] * 50, budget=160, executor=executor).nfev == 160


def test_a_standard_process_pool_stays_open():
    problem = mveda.problems.OneMax(12, 5)
    expected = make("umda", direction="maximize").run(problem, budget=90)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        result = make("umda", direction="maximize").run(problem, budget=90, executor=executor)
        assert executor.submit(int).result() == 0
    assert_same_result(result, expected)


@pytest.mark.parametrize("population_size", [30, 3000])
def test_the_first_point_to_raise_ends_the_run_and_earlier_ones_count(population_size):
    options = {"population_size": population_size, "space": [50] * 12}
    twin = make("umda", **options)
    twin.run(rugged, iterations=1)
    points = twin.ask()

    def objective(x):
        if (x == points[6]).all():
            time.sleep(0.1)
            raise ValueError("the seventh")
        if (x == points[9]).all():
            raise KeyError("the tenth")
        return rugged(x)

    umda = make("umda", **options)
    with ThreadPoolExecutor(4) as executor, pytest.raises(ValueError, match="the seventh"):
        umda.run(objective, iterations=2, executor=executor)
    assert umda.result.nfev == population_size + 6
    assert_same_result(
        umda.run(rugged, iterations=3), make("umda", **options).run(rugged, iterations=3)
    )


@all_methods
def test_outcomes_behind_a_slow_point_are_checkpointed_and_not_repeated(method, tmp_path):
    first_generation = Logged()
    expected = make(method).run(first_generation, budget=90)
    size = make(method).run(rugged, iterations=1, budget=90).nfev
    calls = Logged()

    def objective(x):
        if (x == first_generation.points[0]).all():
            while len(calls.values) < size - 1:
                time.sleep(0.01)
            time.sleep(0.2)
            raise ValueError("on purpose")
        return calls(x)

    with ThreadPoolExecutor(3) as executor, pytest.raises(ValueError, match="on purpose"):
        make(method).run(objective, budget=90, executor=executor, checkpoint=tmp_path / "run")
    assert_same_result(make(method).run(calls, budget=90, checkpoint=tmp_path / "run"), expected)
    assert len(calls.points) == 90 + 1  # the objective is another function, so it is measured


def outlasts_the_timeout(function):
    return Logged(lambda x: time.sleep(1.5) or function(x))


@pytest.mark.parametrize("x0", [None, [0] * 12])
def test_evaluations_under_way_at_a_timeout_count(x0):
    calls = outlasts_the_timeout(rugged)
    with ThreadPoolExecutor(3) as executor:
        result = mveda.minimize(calls, [5] * 12, timeout=1, x0=x0, executor=executor, rng=1)
    assert (result.nfev, result.fun) == (len(calls.values), min(calls.values))
    assert "timeout" in result.message


def test_an_exception_under_way_at_a_timeout_is_raised():
    with ThreadPoolExecutor(3) as executor, pytest.raises(ZeroDivisionError):
        make("umda").run(outlasts_the_timeout(lambda x: 1 // 0), timeout=1, executor=executor)


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_with_its_own_arguments_arrives_from_a_worker(vectorized):
    pytest.importorskip("loky")

    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"diverged at step {step}")
            self.residual = residual

    def objective(x):
        raise Diverged(7, 0.5)

    with pytest.raises(Diverged, match="at step 7") as caught:
        make("umda").run(objective, budget=5, workers=2, vectorized=vectorized)
    assert caught.value.residual == 0.5
    assert "in objective" in caught.value.__notes__[0]


def test_workers_follow_the_folder_and_the_environment(tmp_path, monkeypatch):
    pytest.importorskip("loky")

    def objective(x):
        return int(os.path.basename(os.getcwd())) + int(os.environ["OFFSET"])

    for folder, offset in (1, 10), (2, 10), (2, 20):
        (tmp_path / str(folder)).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / str(folder))
        monkeypatch.setenv("OFFSET", str(offset))
        assert make("umda").run(objective, budget=4, workers=2).fun == folder + offset


def test_a_timeout_loses_no_finished_evaluation():
    umda, calls = make("umda"), Logged(lambda x: time.sleep(0.01 * x[0]) or rugged(x))
    with ThreadPoolExecutor(3) as executor:
        while umda.run(calls, budget=90, timeout=0.05, executor=executor).nfev < 90:
            pass
    assert len(calls.points) == 90
    assert_same_result(umda.result, make("umda").run(rugged, budget=90))


def test_an_executor_that_shuts_down_raises():
    executor = ThreadPoolExecutor(1)
    with pytest.raises(RuntimeError, match=r"shut ?s? ?down"):
        make("umda").run(
            lambda x: executor.shutdown(wait=False, cancel_futures=True) or 0,
            budget=90,
            executor=executor,
        )


def test_a_killed_worker_raises_and_the_checkpoint_goes_on(tmp_path):
    pytest.importorskip("loky")
    objective = deadly_objective(tmp_path / "calls")
    arguments = {"budget": 90, "workers": 2, "checkpoint": tmp_path / "run"}
    with pytest.raises(BrokenExecutor, match="terminated"):
        make("umda").run(objective, **arguments)
    expected = make("umda").run(plain(), budget=90)
    assert_same_result(make("umda").run(objective, **arguments), expected)


def test_a_dask_cluster_survives_a_killed_worker(client, tmp_path):
    expected = make("auto").run(plain(), budget=60)
    result = make("auto").run(deadly_objective(tmp_path / "calls"), budget=60, executor=client)
    assert_same_result(result, expected)
    assert (tmp_path / "calls").stat().st_size > 60


def test_a_large_objective_reaches_each_worker_once(tmp_path):
    loky = pytest.importorskip("loky")
    expected = make("umda").run(plain(), budget=60)
    with loky.ProcessPoolExecutor(2) as executor:
        for name, where in ("own", {"workers": 2}), ("given", {"executor": executor}):
            assert_same_result(
                make("umda").run(heavy(tmp_path / name), budget=60, **where), expected
            )
    own = lines_of(tmp_path / "own")
    assert len(own) == len(set(own)) <= 2
    assert len(lines_of(tmp_path / "given")) < 10  # an executor chooses who gets which task


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, {"OPENBLAS": "4", "MKL": "4", "OMP": "4", "NUMBA": "4"}),
        ({"MKL": "7"}, {"OPENBLAS": "4", "MKL": "7", "OMP": "4", "NUMBA": "4"}),
        ({"OMP": "3"}, {"OPENBLAS": None, "MKL": None, "OMP": "3", "NUMBA": "4"}),
    ],
)
def test_the_cores_are_shared_out_unless_the_user_has_set_the_threads(given, expected, monkeypatch):
    pytest.importorskip("loky")
    monkeypatch.setattr("mveda._evaluation.pools.processes.cpu_count", lambda: 9)
    for library in expected:
        monkeypatch.delenv(f"{library}_NUM_THREADS", raising=False)
    for library, count in given.items():
        monkeypatch.setenv(f"{library}_NUM_THREADS", count)

    def objective(x):
        assert {name: os.environ.get(f"{name}_NUM_THREADS") for name in expected} == expected
        return 0

    assert make("umda").run(objective, budget=1, workers=2).success
    assert "NUMBA_NUM_THREADS" not in os.environ


def test_a_script_needs_no_guard_and_its_objective_may_have_workers_of_its_own(run_python):
    pytest.importorskip("loky")
    code = (
        "import mveda\n"
        "inner = lambda x: mveda.minimize(lambda y: x[0] + y[0], [2], budget=2, workers=2).fun\n"
        "print(mveda.minimize(inner, [[5]], budget=1, workers=2).fun)"
    )
    assert run_python("-c", code) == "5.0\n"

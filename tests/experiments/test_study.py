"""Studies: their grid, seeds, summaries, workers, and resuming."""

import dataclasses
import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import Logged, rugged

import mveda
from mveda.experiments import Algorithm, Problem, StudyError, read_study, run_study, summarize
from mveda.problems import LeadingOnes, OneMax, PairwiseCosts

ONEMAX = OneMax(8, 3)
UMDA = Algorithm("umda", population_size=[20, 40], selection_size=5)
CGA = Algorithm("cga", hypothetical_size=lambda n, r: n * r)


def study(problems=ONEMAX, algorithms=(UMDA, CGA, "auto"), **arguments):
    return run_study(problems, algorithms, **{"repeats": 3, "budget": 300, **arguments})


def test_every_combination_runs_in_order():
    pbil = Algorithm("pbil", population_size=9, selection_size=(2, 3), learning_rate=np.ones(1))
    runs = study([ONEMAX, LeadingOnes(5, 2)], [pbil, CGA], repeats=2)
    assert [(run.n, run.selection_size, run.hypothetical_size, run.repeat) for run in runs] == [
        (n, mu, None if mu else n * r, repeat)
        for n, r in [(8, 3), (5, 2)]
        for mu in (2, 3, None)
        for repeat in (0, 1)
    ]
    assert len({run.seed for run in runs}) == 12
    assert {(run.version, run.nfev, run.reached) for run in runs} == {
        (mveda.__version__, 300, False)
    }


def test_a_runs_seed_repeats_it():
    for run in study(algorithms=UMDA, target="optimum"):
        options = {"population_size": run.population_size, "selection_size": 5}
        result = mveda.maximize(
            ONEMAX, method="umda", options=options, budget=300, target=8, rng=run.seed
        )
        assert (run.fun, run.nfev, run.nit) == (result.fun, result.nfev, result.nit)
        assert run.runtime == (result.found_at if result.success else 300)
        np.testing.assert_array_equal(run.history, result.history)


def test_a_run_depends_on_the_seed_and_not_on_the_rest_of_the_grid():
    alone = study(algorithms=CGA, repeats=2)
    assert set(alone) < set(study([LeadingOnes(4, 2), ONEMAX]))
    assert not {run.seed for run in alone} & {run.seed for run in study(seed=1)}


def test_the_runtime_ends_at_the_first_point_that_is_good_enough():
    objective = Logged()
    problem = Problem(objective, [5] * 12, vectorized=True, target=110)
    (run,) = study(problem, Algorithm("umda", population_size=99, selection_size=9), repeats=1)
    values = np.concatenate(objective.values)
    assert run.runtime == np.argmax(values <= 110) + 1
    assert run.runtime < values.argmin() + 1 <= run.nfev


def test_a_problems_own_limits_constraints_and_catch():
    problem = Problem(
        lambda x: 6 / x["a"],
        {"a": range(9)},
        direction="maximize",
        target=2,
        budget=50,
        constraints=lambda x: 3 - x["a"],
        catch=ZeroDivisionError,
    )
    runs = study(problem, "auto", target=99)
    assert {(run.budget, run.fun, run.reached) for run in runs} == {(50, 2, True)}


def test_a_run_without_a_feasible_point_has_no_value(tmp_path):
    study(Problem(sum, [9] * 9, constraints=lambda x: 1), CGA, target=99, path=tmp_path / "s.csv")
    (summary,) = summarize(read_study(tmp_path / "s.csv"))
    assert summary.censored == 3
    assert math.isnan(summary.median_fun)


def test_a_long_history_is_thinned_but_keeps_its_ends():
    values = iter(range(0, -9999, -1))
    (run,) = study(Problem(lambda x: next(values), [4] * 4), CGA, repeats=1, budget=3000)
    assert 200 < len(run.history) <= 500
    assert (run.history[0], run.history[-1]) == ((1, 0), (3000, -2999))


@pytest.mark.parametrize(
    ("runtimes", "quartiles", "expected"),
    [
        ([40, 10, 30, 20], (10, 20, 30), 25),
        ([None, 10, 30, 20], (10, 20, 30), 120),
        ([None, 10, None, 20, None], (20, math.inf, math.inf), 465),
        ([None], (math.inf,) * 3, math.inf),
    ],
)
def test_censored_runs_count_in_a_summary(runtimes, quartiles, expected):
    (run,) = study(algorithms=CGA, repeats=1)
    (summary,) = summarize(
        dataclasses.replace(run, repeat=k, reached=time is not None, runtime=time or 300)
        for k, time in enumerate(runtimes)
    )
    assert (summary.runs, summary.censored) == (len(runtimes), runtimes.count(None))
    assert (summary.lower_quartile, summary.median, summary.upper_quartile) == quartiles
    assert summary.expected_runtime == expected


@pytest.mark.parametrize(("direction", "median"), [("minimize", 3), ("maximize", 2)])
def test_a_missing_value_ranks_last_in_either_direction(direction, median):
    (run,) = study(algorithms=CGA, repeats=1)
    values = math.nan, 3, 1, 2, 4
    runs = [dataclasses.replace(run, direction=direction, fun=fun) for fun in values]
    assert summarize(runs)[0].median_fun == median


def test_workers_give_the_same_runs(tmp_path):
    pytest.importorskip("loky")
    problems, path = [ONEMAX, Problem(lambda x: x @ x % 11, [5] * 6)], tmp_path / "s.csv"
    runs = study(problems, workers=2, path=path)
    assert runs == study(problems)
    assert set(read_study(path)) == set(runs)


def test_an_objective_is_sent_once_and_each_run_gets_a_fresh_copy():
    pytest.importorskip("loky")
    pickled = []

    class Counting:
        calls = 0

        def __call__(self, x):
            self.calls += 1
            return -self.calls

        def __getstate__(self):
            pickled.append(True)
            return {}

    runs = study(Problem(Counting(), [9] * 9), [UMDA, CGA], workers=2)
    assert (len(pickled), {run.fun for run in runs}) == (1, {-300})


def test_a_run_that_kills_its_worker_is_named_and_the_others_are_kept(tmp_path):
    pytest.importorskip("loky")
    problems = [ONEMAX, Problem(lambda x: os._exit(1), [5], name="fatal")]
    with pytest.raises(Exception, match="terminated") as caught:
        study(problems, CGA, repeats=1, workers=2, path=tmp_path / "s.csv")
    assert "'cga' on 'fatal'" in caught.value.__notes__[-1]
    assert [run.problem for run in read_study(tmp_path / "s.csv")] == [repr(ONEMAX)]


def test_an_executor_gives_the_same_runs():
    with ThreadPoolExecutor(3) as executor:
        assert study(executor=executor) == study()


def test_a_dask_client_gives_the_same_runs(client):
    assert study(executor=client) == study()


def test_a_grown_study_does_only_the_new_runs(tmp_path, capsys):
    pytest.importorskip("tqdm")
    objective, path = Logged(), tmp_path / "s.csv"
    problem = Problem(objective, [5] * 12)
    study(problem, CGA, repeats=2, path=path)
    runs = study(problem, [UMDA, CGA], path=path, progress=True)
    assert len(objective.values) == 9 * 300
    assert runs == study(problem, [UMDA, CGA])
    assert "9/9" in capsys.readouterr().err


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_failure_keeps_the_finished_runs(error, tmp_path):
    objective, path = Logged(fail_at=650, error=error), tmp_path / "s.csv"
    with pytest.raises(error):
        study(Problem(objective, [5] * 12), CGA, path=path)
    assert len(read_study(path)) == 2
    study(Problem(objective, [5] * 12), CGA, path=path)
    assert len(objective.values) == 649 + 300


def test_a_failure_in_an_executor_names_its_run_and_keeps_those_under_way(tmp_path):
    def slow(x):
        time.sleep(0.001)
        return 1

    problems = [Problem(slow, [5] * 12), Problem(lambda x: 1 / 0, [5], name="bad")]
    with ThreadPoolExecutor(2) as executor, pytest.raises(ZeroDivisionError) as caught:
        study(problems, CGA, repeats=1, executor=executor, path=tmp_path / "s.csv")
    assert "'cga' on 'bad', hypothetical_size=5.0, repeat 0, rng=" in caught.value.__notes__[-1]
    assert [run.problem for run in read_study(tmp_path / "s.csv")] == ["slow"]


HANGING = """
import pathlib, time
from mveda.experiments import Algorithm, Problem, run_study
calls = iter(range(750))

def cost(x):
    if next(calls, None) is None:
        pathlib.Path("hanging").touch()
        time.sleep(600)
    return x @ x

cga = Algorithm("cga", hypothetical_size=60)
run_study(Problem(cost, [5] * 12), cga, repeats=5, budget=300, path="s.csv")
"""


def test_a_killed_study_resumes_and_a_running_one_keeps_others_out(tmp_path, child_environment):
    objective, path = Logged(lambda x: x @ x), tmp_path / "s.csv"
    arguments = Problem(objective, [5] * 12, name="cost"), CGA
    child = subprocess.Popen([sys.executable, "-c", HANGING], cwd=tmp_path, env=child_environment)
    try:
        while not (tmp_path / "hanging").exists():
            assert child.poll() is None
            time.sleep(0.01)
        assert len(read_study(path)) == 2
        with pytest.raises(StudyError, match="in use by another running study"):
            study(*arguments, path=path)
    finally:
        child.kill()
        child.wait()
    runs = study(*arguments, repeats=5, path=path)
    assert len(objective.values) == 3 * 300 + 3  # another function is measured at three points
    assert runs == read_study(path) == study(*arguments, repeats=5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "do not derive from seed=1"),
        ({"budget": 301}, "it has budget=300 for 'OneMax.*', not 301"),
        ({"target": 7}, "it has target=None"),
        ({"problems": Problem(OneMax(9, 3), name=repr(ONEMAX))}, "it has n=8"),
        ({"problems": OneMax(9, 3)}, "none of its settings"),
    ],
)
def test_the_file_of_another_study_is_left_alone(change, message, tmp_path):
    path = tmp_path / "s.csv"
    study(path=path)
    before = path.read_bytes()
    with pytest.raises(StudyError, match=message):
        study(path=path, **change)
    assert path.read_bytes() == before


def test_a_wrong_setting_fails_before_any_work(tmp_path):
    objective, wrong = Logged(), Algorithm("umda", population_size=[9, 4], selection_size=5)
    with pytest.raises(ValueError, match="selection_size") as caught:
        study(Problem(objective, [5] * 12), ["auto", CGA, wrong], path=tmp_path / "s.csv")
    assert "population_size=4" in caught.value.__notes__[-1]
    assert (objective.values, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study(rugged), r"write Problem\(objective, space\)"),
        (lambda: study([]), "problems is empty"),
        (lambda: study({"a": ONEMAX}), "problems must be a list"),
        (lambda: study([ONEMAX, OneMax(8, 3)]), "two problems are named"),
        (lambda: study(budget=None), "needs a budget"),
        (lambda: study(repeats=0), "repeats must be"),
        (lambda: study(repeats=10**6), "at most 1,000,000 runs"),
        (lambda: study(target="best"), "target must be a number"),
        (lambda: study(PairwiseCosts([2], {}), target="optimum"), "knows no optimum"),
        (lambda: study(Problem(ONEMAX, direction="minimize")), "maximi"),
        (lambda: study(algorithms="tpe"), "method must be one of"),
        (lambda: study(algorithms="umda"), "needs .*population_size"),
        (lambda: study(algorithms=dict), "method must be one of"),
        (lambda: study(workers=2, executor=ThreadPoolExecutor()), "not both"),
        (lambda: study(path=3), "os.PathLike"),
        (lambda: Algorithm("umda", mu=3), "parameters are"),
        (lambda: Algorithm("cga", hypothetical_size=[]), "empty list"),
        (lambda: Algorithm("auto", name="two\nlines"), "printable"),
        (lambda: Problem(3, [2]), "must be callable"),
        (lambda: summarize([1]), "what run_study or read_study gives"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()

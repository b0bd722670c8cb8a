import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import (
    assert_follows,
    assert_same_evaluations,
    assert_same_result,
    every_method,
    make,
    points_in,
    reloaded,
    rugged,
)

import mveda
from mveda.experiments import Algorithm, Problem, read_study, run_study
from mveda.problems import GOneMax, Neutral, Noisy, OneMax

EXACT = OneMax(12, 5)
NOISY = Noisy(EXACT, 2)


def maximizer(method, **arguments):
    return make(method, direction="maximize", **arguments)


def noise_in(result):
    return result.evaluations["value"] - EXACT(points_in(result.evaluations))


def test_the_noise_is_normal_and_independent():
    class Listening(mveda.EDA):
        def update(self, frequencies, points, costs):
            heard.append(costs / 3)
            return frequencies

    heard = []
    Listening([2], 500_000, rng=1).run(Noisy(Neutral(1, 2), 3), iterations=6)
    noise = np.concatenate(heard)
    edges = np.array([-np.inf, *np.linspace(-4.4, 4.4, 177), np.inf])
    assert_follows(np.histogram(noise, edges)[0], np.diff(stats.norm.cdf(edges)))
    assert stats.kstest(abs(noise[abs(noise) > 3.6]), stats.truncnorm(3.6, np.inf).cdf)[1] > 1e-3
    assert abs(noise.var() - 1) < 4 * math.sqrt(2 / len(noise))

    ordered, other = (
        make("random", [2], rng=seed).run(Noisy(Neutral(1, 2), 1), budget=50_000).evaluations
        for seed in (1, 2)
    )
    values = ordered["value"]
    for partner in np.roll(values, 1), np.roll(values, 64), other["value"], ordered["x0"]:
        assert abs(np.corrcoef(values, partner)[0, 1]) < 4 / math.sqrt(len(values))


def test_the_noise_of_a_seed_has_the_same_bits_everywhere():
    values = make("random", [2]).run(Noisy(Neutral(1, 2), 1), budget=50_000).evaluations["value"]
    assert f"{np.bitwise_xor.reduce(values.view(np.uint64)):x}" == "ff5286f63af9213f"


@every_method
def test_the_method_sees_noise_and_the_result_does_not(method):
    result = maximizer(method).run(NOISY, budget=600)
    assert 1.8 < noise_in(result).std() < 2.2
    values = EXACT(points_in(result.evaluations))
    assert result.fun == EXACT(result.x) == values.max()
    assert result.found_at == values.argmax() + 1
    records = np.flatnonzero(np.diff(np.maximum.accumulate(values), prepend=-1))
    assert result.history.tolist() == [[k + 1, values[k]] for k in records]


@every_method
def test_a_method_learns_nothing_that_it_would_not_from_the_noisy_values(method):
    result = maximizer(method).run(NOISY, budget=400)
    values = iter(result.evaluations["value"])
    assert_same_evaluations(result, maximizer(method).run(lambda x: next(values), budget=400))


@every_method
@pytest.mark.filterwarnings("ignore:only . of the")
def test_every_way_to_evaluate_and_to_resume_gives_one_result(method, tmp_path):
    planned = {"budget": 300} if method == "auto" else {}
    whole = maximizer(method, **planned).run(NOISY, budget=300)
    begun, called = maximizer(method, **planned), Noisy(lambda x: EXACT(x), 2)
    begun.run(NOISY, budget=101)
    copies = reloaded(begun, tmp_path / "run"), pickle.loads(pickle.dumps(begun)), begun
    results = [copy.run(pickle.loads(pickle.dumps(NOISY)), budget=300) for copy in copies]
    with ThreadPoolExecutor(2) as pool:
        for way in {}, {"vectorized": True}, {"executor": pool}, {"constraints": lambda x: 0}:
            results.append(maximizer(method).run(called, budget=300, **way))
    for result in results:
        assert_same_result(result, whole)
        assert_same_evaluations(result, whole)


def test_a_stored_checkpoint_has_both_records_and_the_eas_parent():
    optimizer = mveda.load(Path(__file__).parents[1] / "data" / "noisy-ea-3.mveda", EXACT.space)
    result = optimizer.result
    assert (result.fun, result.found_at, result.nfev) == (7, 30, 100)
    assert result.frequencies.argmax(axis=1).tolist() == [2, 4, 4, 0, 3, 0, 0, 0, 0, 4, 1, 2]
    assert noise_in(optimizer.run(NOISY, budget=200)).all()


def test_worker_processes_give_the_same_result():
    pytest.importorskip("loky")
    here, there = (maximizer("umda").run(NOISY, budget=200, workers=k) for k in (None, 2))
    assert_same_evaluations(here, there)


def test_threads_do_not_matter():
    problem = Noisy(OneMax(500, 3), 5)
    one, many = (
        mveda.UMDA(problem.space, 20_000, 500, direction="maximize", rng=1, threads=threads).run(
            problem, iterations=3
        )
        for threads in (1, 3)
    )
    assert_same_result(one, many)


@pytest.mark.parametrize("options", [{}, {"noisy": True}])
def test_luck_meets_no_target(options):
    result = maximizer("auto", **options).run(Noisy(EXACT, 100), budget=200, target=12)
    assert result.evaluations["value"].max() > 12 > result.fun
    assert (result.nfev, result.success) == (200, False)


def test_a_run_stops_with_the_batch_that_meets_the_target():
    for seed in range(10):
        result = maximizer("umda", population_size=200, rng=seed).run(NOISY, target=8)
        assert result.success
        assert result.nfev == 200 * math.ceil(result.history[result.history[:, 1] >= 8][0, 0] / 200)


def test_patience_and_callbacks_go_by_the_value_without_noise():
    seen = []
    result = make("ea").run(Noisy(Neutral(12, 5), 1), patience=50, callback=seen.append)
    assert result.nfev == 51
    assert {each.fun for each in seen} == {0}


def test_x0_gets_noise_too_and_an_infeasible_point_is_not_the_best():
    arguments = {"method": "ea", "x0": [0] * 12, "budget": 200, "rng": 1}
    result = mveda.maximize(NOISY, constraints=lambda x: 1 - x[0], **arguments)
    assert noise_in(result).all()
    assert result.x[0] > 0
    assert result.fun == EXACT(result.x) < 12


def test_the_record_of_a_long_run_has_only_noisy_values():
    result = maximizer("cga").run(NOISY, budget=20_000)
    with pytest.warns(UserWarning, match="the record holds"):
        assert noise_in(result).all()


def test_told_values_and_later_runs_get_no_noise():
    optimizer = maximizer("random")
    optimizer.run(NOISY, budget=90)
    optimizer.tell([0] * 12, 12)
    result = optimizer.run(EXACT, budget=180)
    assert (noise_in(result) != 0).tolist() == [True] * 90 + [False] * 90
    assert (result.fun, result.found_at) == (12, 91)


@every_method
def test_a_run_may_go_on_with_another_problem(method):
    optimizer = maximizer(method)
    optimizer.run(GOneMax(12, 5), budget=100)
    if method == "auto":  # which learns from all its results
        with pytest.raises(mveda.CheckpointError, match="the objective has changed"):
            optimizer.run(Noisy(EXACT, 2), budget=200)
        return
    for budget, problem in (200, EXACT), (300, GOneMax(12, 5)), (400, EXACT):
        result = optimizer.run(Noisy(problem, 2), budget=budget)
        assert (result.fun, result.nfev) == (problem(result.x), budget)


def test_a_study_goes_by_the_value_without_noise(tmp_path):
    algorithms = ["ea", Algorithm("cga", hypothetical_size=60), Algorithm("auto", noisy=True)]
    path = tmp_path / "study.csv"
    runs = run_study(NOISY, algorithms, repeats=4, budget=3000, target="optimum", path=path)
    assert runs == read_study(path)
    assert {run.reached for run in runs} == {True, False}
    for run in runs:
        assert run.problem == "Noisy(OneMax(n=12, r=5), deviation=2)"
        assert run.fun == EXACT(run.x)
        assert run.reached == (run.x == (0,) * 12)
        assert run.runtime == (run.history[-1][0] if run.reached else 3000)


def test_a_function_has_a_lasting_name_and_may_be_minimised():
    (run,) = run_study(Problem(Noisy(rugged, 0.5), [5] * 12), "ea", repeats=1, budget=50)
    assert (run.problem, run.fun) == ("Noisy(rugged, deviation=0.5)", rugged(run.x))


def test_a_call_outside_a_run_is_noisy_too():
    assert NOISY([0] * 12) != NOISY([0] * 12)
    assert NOISY(np.zeros((100_000, 12), int)).std() == pytest.approx(2, abs=0.1)
    assert Noisy(EXACT, 0)([0] * 12) == 12
    assert repr(Noisy(Noisy(EXACT, 3), 4)) == "Noisy(OneMax(n=12, r=5), deviation=5)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Noisy(3, 1), "objective must be a function"),
        *[
            (lambda bad=bad: Noisy(EXACT, bad), "deviation")
            for bad in (-1, math.nan, math.inf, "1")
        ],
        (lambda: mveda.minimize(NOISY, budget=5), "meant to maximize"),
        (lambda: mveda.maximize(NOISY, [5] * 3, budget=5), "sizes must match"),
        (lambda: mveda.optimize(NOISY, [5] * 12, {"a": "maximize"}, budget=5), "a single value"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()

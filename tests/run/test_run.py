"""Limits, callbacks, interrupts, and what a result says."""

import _thread
import copy
import inspect
import threading
import time
import tracemalloc
from concurrent.futures import Executor

import numpy as np
import pytest
from support import (
    OPTIONS,
    Logged,
    all_methods,
    assert_same_result,
    every_method,
    make,
    paper_methods,
    rugged,
)

import mveda
from mveda.problems import Neutral, OneMax


@all_methods
@pytest.mark.parametrize("budget", [1000, 7, 1])
@pytest.mark.parametrize("vectorized", [False, True])
def test_the_budget_is_exact(method, budget, vectorized):
    options = {"population_size": 300} if method in ("umda", "pbil") else {}
    objective = Logged()
    result = make(method, **options).run(objective, budget=budget, vectorized=vectorized)
    assert result.nfev == budget == len(np.vstack(objective.points))
    compiled = make(method, direction="maximize", **options)
    assert compiled.run(OneMax(12, 5), budget=budget).nfev == budget


@paper_methods
def test_limits_are_totals_and_a_cut_generation_is_completed(method):
    optimizer, objective = make(method), Logged()
    for budget in 1, 7, 7, 5, 61, 200.0:
        result = optimizer.run(objective, budget=budget)
    assert len(objective.points) == 200
    assert_same_result(result, make(method).run(rugged, budget=200))
    assert optimizer.run(objective, iterations=result.nit).nfev == 200


@all_methods
def test_a_plain_objective_stops_at_once_at_the_target(method):
    objective, optimizer = Logged(), make(method)
    result = optimizer.run(objective, target=70, budget=10_000)
    assert (result.success, result.message) == (True, "The target was met.")
    assert result.nfev == result.found_at == len(objective.values)
    assert rugged(result.x) == result.fun <= 70 < min(objective.values[:-1])
    assert optimizer.run(objective, target=70, budget=10_000).nfev == result.nfev


@all_methods
def test_a_batch_under_way_is_finished_and_its_best_is_reported(method):
    objective = Logged()
    result = make(method).run(objective, target=90, budget=10_000, vectorized=True)
    values = np.concatenate(objective.values)
    assert rugged(result.x) == result.fun == values.min() <= 90
    assert (result.nfev, result.found_at) == (len(values), values.argmin() + 1)
    assert result.nit == len(objective.values)


def test_a_missed_target_is_no_success():
    result = make("umda").run(rugged, target=-1, budget=50)
    assert (result.success, result.message) == (
        False,
        "The budget is spent. The target was not met.",
    )


@pytest.mark.parametrize("objective", [Neutral(12, 5), lambda x: 0], ids=["compiled", "plain"])
@paper_methods
def test_the_timeout_counts_from_each_call(method, objective):
    optimizer = make(method)
    first, second = (optimizer.run(objective, timeout=0.2) for _ in range(2))
    assert first.nfev < second.nfev
    assert second.message == "The timeout has passed."


def test_pauses_change_no_result(monkeypatch):
    def run():
        umda = mveda.UMDA([4] * 300, 20_000, 3000, direction="maximize", rng=1)
        return umda.run(OneMax(300, 4), target=130)

    expected = run()
    monkeypatch.setattr(mveda._run.run, "SECONDS_BETWEEN_PAUSES", 1e-4)
    assert_same_result(run(), expected)


@all_methods
def test_the_callback_sees_each_iteration(method):
    optimizer, seen = make(method), []

    def callback(result):
        np.testing.assert_array_equal(result.frequencies, optimizer.frequencies)
        seen.append(result)
        return len(seen)

    final = optimizer.run(rugged, iterations=5, callback=callback)
    assert [result.nit for result in seen] == [1, 2, 3, 4, 5]
    assert_same_result(seen[-1], final)
    assert_same_result(seen[1], make(method).run(rugged, iterations=2))


@pytest.mark.parametrize("stop", [lambda: True, lambda: np.True_, lambda: next(iter([]))])
def test_the_callback_stops_the_run(stop):
    result = make("umda").run(rugged, callback=lambda result: result.nit == 3 and stop())
    assert (result.nit, result.message) == (3, "The callback stopped the run.")


def test_an_objective_cannot_change_its_own_optimiser():
    umda = make("umda")
    with pytest.raises(RuntimeError, match="is running"):
        umda.run(lambda x: umda.tell(x, 0), budget=5)
    assert umda.run(rugged, budget=5).nfev == 5


@pytest.mark.parametrize(
    ("build", "objective"),
    [
        (lambda: mveda.UMDA([5] * 12, 30, 7), Neutral(12, 5)),
        (lambda: mveda.UMDA([5] * 20_000, 10**6, 10**5), Neutral(20_000, 5)),
        (lambda: mveda.CGA([5] * 12, 30), Neutral(12, 5)),
        (lambda: mveda.AutoEDA([5] * 50), Neutral(50, 5)),
        (lambda: mveda.CGA([5] * 12, 30), len),
    ],
)
def test_ctrl_c_gives_the_result_so_far(build, objective):
    optimizer = build()
    timer = threading.Timer(0.5, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        optimizer.run(objective, timeout=60)
    assert isinstance(caught.value, mveda.Interrupted)
    assert_same_result(caught.value.result, optimizer.result)
    assert optimizer.run(objective, budget=caught.value.result.nfev + 5).nfev > 0


@all_methods
def test_an_interrupted_run_goes_on_to_the_same_end(method):
    optimizer, objective = make(method), Logged(fail_at=45, error=KeyboardInterrupt)
    with pytest.raises(mveda.Interrupted, match="after 44 evaluations") as caught:
        optimizer.run(objective, budget=100)
    assert caught.value.result.fun == min(objective.values)
    assert_same_result(optimizer.run(objective, budget=100), make(method).run(rugged, budget=100))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": None}, "never stop: give a budget, iterations, target"),
        ({"budget": 0}, "budget must be an integer from 1"),
        ({"budget": 2.5}, "budget"),
        ({"budget": 2**70}, "budget"),
        ({"iterations": -1}, "iterations"),
        ({"target": np.nan}, "target"),
        ({"timeout": -1}, "timeout"),
        ({"callback": 3}, "callback"),
        ({"patience": 0}, "patience must be an integer from 1"),
        ({"patients": 5}, r"minimize\(\) got an unexpected keyword argument 'patients'"),
        ({"batch_size": 0}, "batch_size must be an integer from 1"),
        ({"method": "cga", "options": OPTIONS["cga"], "batch_size": 4}, "only with asynchronous"),
        ({"options": {"effort": "some"}}, "effort must be"),
        ({"vectorized": "yes"}, "vectorized"),
        ({"constraints": [3]}, "constraints"),
        ({"catch": KeyboardInterrupt}, "catch"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "executor": object()}, "not both"),
        ({"executor": 4}, "executor"),
        ({"executor": Executor}, "executor must be"),
        ({"checkpoint": 4}, "checkpoint"),
        ({"method": "ga"}, "method must be one of"),
        ({"method": "umda"}, r"needs \['population_size', 'selection_size'\] in options"),
        ({"options": {"size": 3}}, r"may hold .* not \['size'\]"),
        ({"method": "cga", "options": OPTIONS["cga"], "noisy": True}, "method='auto'"),
        ({"x0": [0, 5]}, "x0 is not a point of the space"),
        ({"space": None}, "needs a space"),
        ({"objective": 3}, "objective must be a function"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, message):
    objective = Logged()
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.minimize(**{"objective": objective, "space": [2, 2], "budget": 5, **arguments})
    assert not objective.points


@all_methods
def test_minimize_and_maximize_are_the_class_and_its_run(method):
    arguments = {"budget": 200, "method": method, "options": OPTIONS[method], "rng": 1}
    lowest = mveda.minimize(rugged, [5] * 12, **arguments)
    assert_same_result(lowest, make(method).run(rugged, budget=200))
    highest = mveda.maximize(lambda x: -rugged(x), [5] * 12, **arguments)
    assert (highest.fun, highest.x.tolist()) == (-lowest.fun, lowest.x.tolist())


def test_a_small_space_is_exhausted():
    objective = Logged(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2)
    result = mveda.minimize(objective, [3, 3], budget=100)
    assert (len(objective.points), result.x.tolist(), result.success) == (9, [1, 2], True)
    assert "exhausted" in result.message


@all_methods
def test_x0_is_evaluated_first_and_returned(method):
    space, x0 = {f"v{i}": list("abcde") for i in range(20)}, {f"v{i}": "c" for i in range(20)}
    objective = Logged(lambda x: sum(choice != "c" for choice in x.values()))
    for budget in 1, 50:
        objective.points.clear()
        result = mveda.minimize(
            objective, space, x0=x0, budget=budget, method=method, options=OPTIONS[method]
        )
        assert objective.points[0] == x0 == result.x
        assert (result.found_at, result.nfev, len(objective.points)) == (1, budget, budget)


@paper_methods
def test_x0_is_outside_the_generations(method):
    arguments = {"iterations": 3, "method": method, "options": OPTIONS[method], "rng": 1}
    with_x0 = mveda.minimize(rugged, [5] * 12, x0=[0] * 12, **arguments)
    without = mveda.minimize(rugged, [5] * 12, **arguments)
    assert with_x0.nfev == without.nfev + 1
    np.testing.assert_array_equal(with_x0.frequencies, without.frequencies)


@all_methods
def test_the_first_samples_follow_the_given_model(method):
    objective = Logged()
    make(method, frequencies=[[0, 0.5, 0, 0.5, 0]] * 12).run(objective, iterations=1)
    assert set(np.ravel(objective.points)) == {1, 3}


def test_history_is_the_running_best():
    objective = Logged()
    result = make("pbil", direction="maximize").run(objective, budget=900)
    best = np.maximum.accumulate(objective.values)
    steps = np.flatnonzero(np.diff(best, prepend=-np.inf))
    np.testing.assert_array_equal(result.history, np.column_stack([steps + 1, best[steps]]))


def test_history_is_bounded_when_every_evaluation_improves():
    values = iter(range(100_000))
    result = make("umda", direction="maximize").run(lambda x: next(values), budget=100_000)
    evaluations, best = result.history.T
    assert len(best) <= 4096
    assert (evaluations[0], evaluations[-1]) == (1, 100_000)
    assert (best == evaluations - 1).all()
    assert (evaluations[1:] <= 1.07 * evaluations[:-1] + 1).all()


def test_a_result_reads_in_the_users_own_names():
    space = {"solvent": ["water", "ethanol"], "stages": range(1, 4)}
    umda = make("umda", space, margin=0.1)
    result = umda.run(lambda x: len(x["solvent"]) - x["stages"], iterations=5)
    assert result.favoured(top=1) == {"solvent": [("water", 0.9)], "stages": [(3, 0.9)]}
    assert [choice for choice, _ in result.favoured()["stages"]] == [3, 1, 2]
    assert "x: {'solvent': 'water', 'stages': 3}\n        fun: 2.0\n" in repr(result)
    assert len(repr(make("umda", [2] * 5000).run(sum, budget=1))) < 600


def test_progress_shows_the_best_value(capsys):
    pytest.importorskip("tqdm")
    result = make("umda").run(lambda x: time.sleep(0.002) or rugged(x), budget=90, progress=True)
    shown = capsys.readouterr().err
    assert "90/90" in shown
    assert f"best={result.fun:g}" in shown


@pytest.mark.parametrize(
    ("package", "argument"), [("loky", "workers=2"), ("tqdm", "progress=True")]
)
def test_a_missing_extra_gives_its_install_command(run_python, package, argument):
    code = f"import sys, mveda; sys.modules['{package}'] = None; "
    with pytest.raises(AssertionError, match=f"pip install {package}"):
        run_python("-c", code + f"mveda.minimize(sum, [2], budget=1, {argument})")


def test_a_result_prints_the_variables_in_their_order():
    names = [f"v{k}" for k in range(30, 0, -1)]
    text = repr(mveda.minimize(len, dict.fromkeys(names, (0,)), budget=1))
    assert "x: {" + "".join(f"'{name}': 0, " for name in names[:20]) + "...}\n" in text


def test_a_result_cannot_be_changed():
    with pytest.raises(AttributeError, match="fun cannot be set"):
        make("umda").run(sum, budget=1).fun = 0


@every_method
@pytest.mark.parametrize("vectorized", [False, True])
def test_patience_stops_exactly_so_long_after_the_last_improvement(method, vectorized):
    optimizer = make(method)
    result = optimizer.run(rugged, patience=25, vectorized=vectorized)
    assert result.nfev == result.found_at + 25
    assert np.diff(result.history[:, 0]).max() <= 25
    assert result.message == "The patience ran out: 25 evaluations brought nothing better."
    assert_same_result(result, make(method).run(rugged, patience=25))
    assert optimizer.run(rugged, patience=25).nfev == result.nfev


def test_patience_counts_failures_and_smaller_violations():
    assert make("umda").run(lambda x: np.nan, patience=7).nfev == 7
    levels = iter([9, 8, 8, 7, 7, 7, 7, 1])
    result = make("umda").run(lambda x: 0, constraints=lambda x: next(levels), patience=3)
    assert result.nfev == 7


def test_patience_does_not_cut_the_batch_that_meets_the_target():
    values = iter(range(0, -100, -1))
    result = make("umda").run(
        lambda x: [next(values) for _ in x], target=-2, patience=5, vectorized=True
    )
    assert (result.nfev, result.message) == (30, "The target was met.")


def test_a_lucky_mean_is_no_success():
    noise = np.random.default_rng(0)
    for seed in range(30):
        result = mveda.minimize(
            lambda x: x.sum() + 5 * noise.normal(),
            [2] * 6,
            noisy=True,
            target=-1,
            budget=20,
            rng=seed,
        )
        assert not result.success


@pytest.mark.unsanitized
def test_a_callback_pays_only_for_what_it_reads():
    def peak(callback):
        optimizer, peaks = make("umda", [10**6]), []

        def watch(result):
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.reset_peak()
            callback(result)

        tracemalloc.start()
        optimizer.run(lambda x: 0, iterations=3, callback=watch)
        tracemalloc.stop()
        return peaks[-1]

    assert peak(lambda result: (result.x, result.fun)) < 10**6 < peak(lambda r: r.favoured(1))


def test_a_result_that_a_failing_callback_kept_stays_as_it_was():
    optimizer, seen = make("umda"), []
    with pytest.raises(ZeroDivisionError):
        optimizer.run(rugged, callback=lambda result: seen.append(copy.copy(result)) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        optimizer.run(rugged, callback=lambda result: seen.append(result) or 1 / 0)
    optimizer.run(rugged, iterations=5)
    for k, result in enumerate(seen):
        assert_same_result(result, make("umda").run(rugged, iterations=k + 1))


@pytest.mark.parametrize("function", [mveda.minimize, mveda.maximize, mveda.Optimizer.run])
def test_every_option_shows_in_the_signature_and_is_documented(function):
    parameters = inspect.signature(function).parameters
    assert (parameters["patience"].default, parameters["vectorized"].default) == (None, False)
    documentation = mveda.minimize.__doc__ + mveda.Optimizer.run.__doc__
    assert [name for name in parameters if f"  {name}" not in documentation] in ([], ["self"])


def test_batch_size_goes_to_the_method(tmp_path):
    mveda.minimize(rugged, [5] * 12, budget=1, batch_size=3, checkpoint=tmp_path / "run")
    assert mveda.load(tmp_path / "run", [5] * 12).batch_size == 3

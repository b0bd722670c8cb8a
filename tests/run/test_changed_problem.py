"""A result holds for the problem of the call that returned it, or the call is refused."""

import argparse
import math
import os
import runpy
import shutil
import sys
import tempfile
import types
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import Logged, assert_same_result, every_method, make, reloaded, rugged

import mveda
from mveda.problems import LeadingOnes, OneMax

BITS = [2] * 12
pytestmark = pytest.mark.filterwarnings("error")


def ones(x):
    return x.sum()


@every_method
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("more", [0, 1, 400])
def test_success_is_never_claimed_against_new_constraints(method, restart, more, tmp_path):
    optimizer = make(method, BITS, direction="maximize")
    optimizer.tell([1] * 12, 12)
    optimizer.run(ones, budget=300)
    optimizer = reloaded(optimizer, tmp_path / "run") if restart else optimizer
    result = optimizer.run(ones, budget=300 + more, target=4, constraints=lambda x: x.sum() - 4)
    assert result.fun == result.x.sum()
    assert result.success == (result.fun == 4)
    assert (result.history[:, 1] <= 4).all()
    table = result.evaluations
    np.testing.assert_array_equal(table["violation"], np.maximum(table["value"] - 4, 0))
    assert result.fun == max(table["value"][table["violation"] == 0], default=min(table["value"]))
    assert len(result.front["value"]) == (table["value"] == result.fun).sum() * (result.fun <= 4)


def test_a_limit_that_the_constraint_reads_from_a_file_is_noticed(tmp_path):
    def excess(x):
        return x.sum() - int((tmp_path / "limit").read_text())

    optimizer = make("umda", BITS, direction="maximize")
    for limit, budget in (9, 200), (3, 201):
        (tmp_path / "limit").write_text(str(limit))
        result = optimizer.run(ones, budget=budget, constraints=excess)
        assert result.success == (result.fun <= limit)


def test_constraints_that_are_dropped_no_longer_count():
    optimizer = make("umda", BITS)
    assert not optimizer.run(ones, budget=20, constraints=lambda x: 1).success
    assert optimizer.run(ones, budget=20).success


def test_looser_constraints_reopen_an_exhausted_space():
    optimizer = make("auto", [2] * 5, direction="maximize")
    assert optimizer.run(ones, budget=99, constraints=lambda x: x.sum() - 2).fun == 2
    assert optimizer.run(ones, budget=99, constraints=lambda x: x.sum() - 4).fun == 4


def test_violations_that_were_told_stand_in_a_run_without_constraints():
    optimizer = make("umda", BITS)
    optimizer.tell([0] * 12, 0, 1)
    assert not optimizer.run(ones, budget=1).success


class Simulation:
    """Its constraint reads what its objective has just computed."""

    def cost(self, x):
        self.stress = int(x[0]) - 2
        return rugged(x)

    def excess(self, x):
        return self.stress

    def run(self, optimizer, budget, **arguments):
        return optimizer.run(self.cost, budget=budget, constraints=self.excess, **arguments)


def test_a_constraint_that_needs_the_objective_first_goes_on_undisturbed(tmp_path):
    optimizer, simulation = make("umda"), Simulation()
    for budget in range(10, 100, 10):
        simulation.run(optimizer, budget)
        Simulation().run(make("umda"), budget, checkpoint=tmp_path / "run")
    expected = Simulation().run(make("umda"), 90)
    assert_same_result(optimizer.result, expected)
    assert_same_result(mveda.load(tmp_path / "run", [5] * 12).result, expected)


def coupled(way, path):
    """An objective, a constraint that reads what it has left, and the objective's calls."""
    calls, state, last, stress = [], {"limit": 4}, [0], math.inf

    def objective(x):
        nonlocal stress
        calls.append(x)
        stress = state["latest"] = last[0] = int(x[0])
        if way == "file":
            path.write_text(str(stress))
        return rugged(x)

    constraints = {
        "variable": lambda x: stress + x[1] - 4,
        "key": lambda x: state["latest"] + x[1] - state["limit"],
        "item": lambda x: last[0] + x[1] - 4,
        "log": lambda x: calls[-1][0] + x[1] - 4,
        "file": lambda x: int(path.read_text()) - 2,
    }
    return objective, constraints[way], calls


each_way = pytest.mark.parametrize("way", ["variable", "key", "item", "log", "file"])


@each_way
@pytest.mark.parametrize("restart", [False, True])
def test_such_a_constraint_costs_no_call_outside_the_budget(way, restart, tmp_path):
    objective, constraint, calls = coupled(way, tmp_path / "stress")
    expected = make("umda").run(objective, budget=90, constraints=constraint)
    for budget in range(10, 100, 10):
        if restart or budget == 10:
            objective, constraint, calls = coupled(way, tmp_path / "stress")
        arguments = {"constraints": constraint, "checkpoint": tmp_path / "run"}
        result = make("umda").run(objective, budget=budget, **arguments)
        assert len(calls) == (10 if restart else budget)
    assert_same_result(result, expected)


def test_a_built_in_problem_is_simply_asked_again():
    optimizer = make("umda", [3] * 30, direction="maximize")
    optimizer.run(OneMax(30, 3), budget=60)
    result = optimizer.run(LeadingOnes(30, 3), budget=61)
    assert result.fun == LeadingOnes(30, 3)(result.x) < 10


def test_an_objective_that_logs_or_counts_its_calls_is_still_the_same():
    optimizer, logged, calls = make("umda"), Logged(), 0

    def objective(x):
        nonlocal calls
        calls += 1
        return logged(x)

    for budget in 40, 41, 42:
        optimizer.run(objective, budget=budget)
    assert calls == 42


def test_a_best_point_that_is_forbidden_now_gives_way(tmp_path):
    arguments = {"method": "random", "rng": 1, "budget": 30, "checkpoint": tmp_path / "run"}
    assert mveda.minimize(ones, [2, 2], **arguments).fun == 0
    result = mveda.minimize(ones, mveda.Space([2, 2], forbid=lambda x: not x.any()), **arguments)
    assert result.front["value"].tolist() == [1] * len(result.front["value"]) != []


@each_way
@pytest.mark.parametrize("method", ["umda", "auto"])
@pytest.mark.parametrize("seed", range(4))
def test_a_new_coupled_constraint_never_gives_a_false_success(way, method, seed, tmp_path):
    objective, constraint, calls = coupled(way, tmp_path / "stress")
    optimizer = make(method, rng=seed)
    optimizer.run(objective, budget=30)
    for budget in 30, 90:
        result = optimizer.run(objective, budget=budget, constraints=constraint)
        assert len(calls) <= budget + 3
        objective(result.x)
        assert result.success == (constraint(result.x) <= 0)
    assert result.success


def test_a_resume_without_a_feasible_point_is_no_success(tmp_path):
    class Beam:
        weight = 0

        def cost(self, x):
            self.weight = 9 + int(x[0])
            return rugged(x)

        def excess(self, x):
            return self.weight - 5

    for budget in 20, 20, 40:
        beam, path = Beam(), tmp_path / "run"
        result = make("auto").run(
            beam.cost, budget=budget, constraints=beam.excess, checkpoint=path
        )
        assert not result.success
        assert "the least violation is 4" in result.message


def test_constraints_that_are_tightened_leave_a_true_front():
    optimizer = mveda.AutoEDA([9], objectives={"a": "minimize", "b": "minimize"})
    for limit in 9, 5, 7:
        options = {"budget": 9, "constraints": lambda x, limit=limit: x[0] - limit}
        result = optimizer.run(lambda x: (x[0], -x[0]), **options)
        assert result.front["a"].tolist() == list(range(min(limit + 1, 9)))


@pytest.mark.parametrize(
    ("build", "shown"),
    [
        (lambda k: [lambda p: p["k"], lambda p: 100 - p["k"]][k], "was 1.0 and is now 99.0"),
        (lambda k: lambda p, path=Path("a" * (1 + k)): len(path.name) * p["k"], "is now 2.0"),
        (lambda k: lambda p: p["k"] if not k else math.nan, "is now nan"),
    ],
)
def test_auto_refuses_another_objective_and_leaves_the_file(build, shown, tmp_path):
    arguments = {"space": {"k": range(1, 50)}, "rng": 1, "checkpoint": tmp_path / "run"}
    mveda.minimize(build(0), budget=30, x0={"k": 1}, **arguments)
    data = (tmp_path / "run").read_bytes()
    with pytest.raises(mveda.CheckpointError, match=f"{shown}.*assume_unchanged=True"):
        mveda.minimize(build(1), budget=40, **arguments)
    assert (tmp_path / "run").read_bytes() == data
    assert mveda.minimize(build(1), budget=35, assume_unchanged=True, **arguments).nfev == 35
    assert mveda.minimize(build(1), budget=40, **arguments).nfev == 40


def test_a_rescaled_second_objective_or_other_choices_are_refused(tmp_path):
    goals = {"a": "minimize", "b": "minimize"}

    def run(scale, factor):
        space = {"k": range(9), "f": [lambda k: factor * k, lambda k: factor * k + 1]}
        return mveda.optimize(
            lambda p: (p["f"](p["k"] + 1), scale * (9 - p["k"])),
            space,
            goals,
            budget=18,
            checkpoint=tmp_path / "run",
        )

    assert run(1, 1).fun == run(1, 1).fun == 1
    with pytest.raises(mveda.CheckpointError, match=r"'b' was 9\.0 and is now 9000\.0"):
        run(1000, 1)
    with pytest.raises(mveda.CheckpointError, match=r"'a' was 1\.0 and is now 2\.0"):
        run(1, 2)


@pytest.mark.parametrize("method", ["umda", "cga", "ea", "random", "own"])
@pytest.mark.parametrize("more", [0, 30])
def test_a_method_that_keeps_only_a_model_begins_anew_from_it(method, more):
    optimizer = make(method)
    old = optimizer.run(ones, budget=90)
    result = optimizer.run(lambda x: ones(x) + 100, budget=90 + more)
    assert (result.nfev, result.fun) == (90 + more, ones(result.x) + 100)
    assert "The objective has changed" in result.message
    assert result.history[:, 1].min() >= 100
    assert result.evaluations["value"][:90].tolist() == old.evaluations["value"].tolist()
    if more:
        assert result.front["value"][0] == result.fun
        with warnings.catch_warnings(action="ignore"):  # of too few results
            assert result.predict(result.x)["value"][0] > 100
    else:
        np.testing.assert_array_equal(result.frequencies, old.frequencies)


def test_an_objective_that_was_mended_after_only_failures_gets_its_points_again():
    optimizer = make("auto", [4])
    assert not optimizer.run(lambda x: math.nan, budget=4).success
    assert optimizer.run(lambda x: x[0], budget=9).fun == 0


STOPPING = """
import sys, tempfile, mveda
LOG, CACHE, calls, FOLDER = [], {}, 0, tempfile.mkdtemp(dir=".")

def logs(x):
    LOG.append(x)
    return int(x @ x)
def caches(x):
    return CACHE.setdefault(x.tobytes(), int(x @ x))
def counts(x):
    global calls
    calls += 1
    return int(x @ x)
def has_a_folder(x):
    return int(x @ x) + 0 * len(FOLDER)

for function in logs, caches, counts, has_a_folder:
    name = function.__name__
    whole = mveda.minimize(lambda x: int(x @ x), [5] * 9, budget=60, rng=1)
    stop = lambda result: sys.argv[1] == "first" and result.nfev > 20
    result = mveda.minimize(function, [5] * 9, budget=60, rng=1, checkpoint=name, callback=stop)
    print(result.nfev, (result.history == whole.history).all() if result.nfev == 60 else None,
          "evaluated again" in result.message)
"""


def test_the_same_call_goes_on_in_a_new_process(run_python):
    run_python("-c", STOPPING, "first")
    lines = run_python("-c", "\n\n" + STOPPING, "second").splitlines()
    assert lines == ["60 True False"] * 3 + ["60 True True"]


def test_the_one_measurement_is_made_as_the_others_are(tmp_path):
    pytest.importorskip("loky")
    for folder in "ab":
        log = tmp_path / f"{folder}.log"

        def objective(x, log=log):
            with log.open("a") as file:
                print(os.getpid(), file=file)
            return rugged(x)

        make("auto").run(objective, budget=8, workers=2, checkpoint=tmp_path / "run")
    (pid,) = log.read_text().split()
    assert int(pid) != os.getpid()


def test_under_noise_only_the_same_digest_goes_on():
    optimizer, rng = make("auto", noisy=True), np.random.default_rng(0)

    def build(shift):
        return lambda x: ones(x) + shift + rng.normal()

    for budget in 20, 30:
        optimizer.run(build(0), budget=budget)
    with pytest.raises(mveda.CheckpointError, match=r"under noise.*assume_unchanged=True"):
        optimizer.run(build(1), budget=40)
    assert optimizer.run(build(1), budget=40, assume_unchanged=True).nfev == 40


@pytest.mark.parametrize("version", [2, 3])
def test_a_file_of_an_earlier_release_is_measured_once(version, tmp_path):
    samples = runpy.run_path(Path(__file__).parents[1] / "scripts/make_samples.py")
    path = shutil.copy(samples["DATA"] / f"checkpoint-{version}-auto.mveda", tmp_path)
    with pytest.raises(mveda.CheckpointError, match="the objective has changed"):
        samples["run"]("auto", lambda point: samples["cost"](point) + 1, 110, path)
    messages = [samples["run"]("auto", samples["cost"], k, path).message for k in (110, 120)]
    assert ["evaluated again" in message for message in messages] == [True, False]


@pytest.mark.parametrize("target", [2**100 - 1, 2**53, np.int64(2**60)])
def test_a_target_that_floats_cannot_tell_from_its_neighbours_is_refused(target):
    with pytest.raises(ValueError, match="tell integers apart only below"):
        mveda.maximize(lambda x: int("".join(map(str, x)), 2), [2] * 100, target=target)


def reading(how, k, monkeypatch):
    monkeypatch.setenv("SHIFT", str(k))
    monkeypatch.setattr(sys, "argv", ["program", str(k)])
    options, view = argparse.Namespace(k=k, log=sys.stderr), types.MappingProxyType({"k": k})
    return {
        "options": lambda x: x.sum() + options.k,
        "view": lambda x: x.sum() + view["k"],
        "environment": lambda x: x.sum() + int(os.environ["SHIFT"]),
        "command line": lambda x: x.sum() + int(sys.argv[1]),
        "a large value": lambda x: x.sum() + 1e12 + k,
    }[how]


@pytest.mark.parametrize("how", ["options", "view", "environment", "command line", "a large value"])
def test_a_change_is_noticed_wherever_the_objective_reads_it(how, monkeypatch, tmp_path):
    options = {"space": BITS, "budget": 20, "checkpoint": tmp_path / "run"}
    mveda.minimize(reading(how, 0, monkeypatch), **options)
    with pytest.raises(mveda.CheckpointError, match="the objective has changed"):
        mveda.minimize(reading(how, 100, monkeypatch), **options)


def test_a_change_that_spares_one_end_of_the_front_is_noticed(tmp_path):
    def run(k):
        mveda.optimize(
            lambda x: {"u": x[0], "v": 20 + (k - 1) * x[0]},
            [20],
            objectives={"u": "minimize", "v": "minimize"},
            budget=20,
            checkpoint=tmp_path / "run",
        )

    run(0)
    with pytest.raises(mveda.CheckpointError, match=r"'v' was 1\.0 and is now 96\.0"):
        run(5)


def test_a_noisy_objective_may_have_another_temporary_folder(tmp_path):
    def run(budget):
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        options = {"budget": budget, "noisy": True, "checkpoint": tmp_path / "run"}
        return mveda.minimize(lambda x: x.sum() + folder.exists(), BITS, **options)

    assert [run(10).nfev, run(20).nfev] == [10, 20]

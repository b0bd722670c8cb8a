"""A result holds for the problem of the call that returned it, or says why it may not."""

import functools
import math
import types

import numpy as np
import pytest
from support import Logged, assert_same_result, every_method, make, reloaded, rugged

import mveda
from mveda._space.fingerprint import fingerprint, former_fingerprint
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
    if not more:
        assert "since the constraints changed, after evaluation 300" in result.message
    if more == 400 and method in ("auto", "random"):
        assert result.success
    violations = result.evaluations["violation"]
    assert np.isnan(violations).tolist() == [True] * 300 + [False] * (result.nfev - 300)


def test_a_limit_that_the_constraint_reads_from_a_file_is_noticed(tmp_path):
    def excess(x):
        return x.sum() - int((tmp_path / "limit").read_text())

    optimizer = make("umda", BITS, direction="maximize")
    for limit, budget in (9, 200), (3, 201):
        (tmp_path / "limit").write_text(str(limit))
        result = optimizer.run(ones, budget=budget, constraints=excess)
        assert result.success == (result.fun <= limit)


def test_new_constraints_that_spare_the_best_point_still_outdate_the_others():
    optimizer = make("umda", BITS)
    best = optimizer.run(ones, budget=30).fun
    result = optimizer.run(ones, budget=30, constraints=lambda x: x.sum() - best)
    assert (result.success, result.history[:, 1].tolist()) == (True, [best])
    assert np.isnan(result.evaluations["violation"]).all()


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


def test_a_best_point_that_is_forbidden_now_is_no_success(tmp_path):
    arguments = {"method": "random", "rng": 1, "checkpoint": tmp_path / "run"}
    assert mveda.minimize(ones, [2, 2], budget=30, **arguments).fun == 0
    space = mveda.Space([2, 2], forbid=lambda x: not x.any())
    assert not mveda.minimize(ones, space, budget=30, **arguments).success
    assert mveda.minimize(ones, space, budget=200, **arguments).fun == 1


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


@each_way
def test_a_new_one_leaves_the_best_point_in_doubt_until_more_are_evaluated(way, tmp_path):
    optimizer, (objective, constraint, calls) = make("umda"), coupled(way, tmp_path / "stress")
    optimizer.run(objective, budget=30)
    assert not optimizer.run(objective, budget=30, constraints=constraint).success
    result = optimizer.run(objective, budget=90, constraints=constraint)
    assert (result.success, len(calls)) == (True, 90)
    objective(result.x)
    assert constraint(result.x) <= 0


def test_a_constraint_that_only_resembles_one_is_called_alone():
    cache, settings = {}, {}

    def simulate(point):
        return cache.setdefault(str(point), point["a"])

    def objective(point):
        settings["a"] = point["a"]
        return np.add(simulate(point), 1)

    for constraint in lambda p: simulate(p) - 9, lambda p: np.negative(p["a"]), lambda p: 0:
        optimizer = make("umda", {"a": range(5)})
        optimizer.run(objective, budget=30)
        assert optimizer.run(objective, budget=30, constraints=constraint).success


WEIGHTED = """
import mveda, sys
WEIGHTS, LOG = [1] * 99 + [int(sys.argv[1])], []

def objective(x):
    terms = []
    for weight, value in zip(WEIGHTS, x):
        terms.append(weight * value)
    LOG.append(terms)
    return sum(terms)

print(mveda.minimize(objective, [2] * 100, budget=20, rng=1, checkpoint="run").message)
"""


def test_a_resume_notices_other_weights_beside_lists_that_grow(run_python):
    doubts = ["does not hold" in run_python("-c", WEIGHTED, weight) for weight in (1, 1, 5)]
    assert doubts == [False, False, True]


def test_a_digest_of_an_earlier_release_is_recognised_once(monkeypatch):
    weights, optimizer = [1] * 12, make("umda")

    def objective(x):
        terms = []
        terms.append(x @ weights)
        return terms[0]

    with monkeypatch.context() as patch:
        digests = former_fingerprint(objective), None
        patch.setattr("mveda._run.provenance._fingerprints", lambda evaluation: digests)
        optimizer.run(objective, budget=20)
    assert "does not hold" not in optimizer.run(objective, budget=20).message
    weights[0] = 2
    with pytest.warns(UserWarning, match="other code or data"):
        optimizer.run(objective, budget=20)


@every_method
def test_a_value_from_another_objective_is_flagged_until_it_is_beaten(method, tmp_path):
    def run(shift, budget):
        return make(method).run(lambda x: ones(x) + shift, budget=budget, checkpoint=tmp_path / "r")

    run(0, 20)
    assert "earlier run" not in run(0, 30).message
    with pytest.warns(UserWarning, match="earlier run, whose objective had other code or data"):
        assert "fun does not hold" in run(100, 40).message
    result = run(-100, 50)
    assert (result.fun, result.message) == (ones(result.x) - 100, "The budget is spent.")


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
        logged.points.pop()
    assert calls == 42


def scaled(x, factor):
    return factor * x


def module_with(**members):
    module = types.ModuleType("config")
    vars(module).update(members)
    return module


class Model:
    def __init__(self, weights):
        self.settings = {"weights": weights}

    def __call__(self, x):
        return self.settings["weights"] @ x


@pytest.mark.parametrize(
    "build",
    [
        lambda k: [lambda x: x + 1, lambda x: x - 1][k],
        lambda k: [lambda x: x.min(), lambda x: x.max()][k],
        lambda k: lambda x: x + k,
        lambda k: lambda x, shift=k: x + shift,
        lambda k: eval("lambda x: [y + SHIFT for y in x]", {"SHIFT": k}),
        lambda k: functools.partial(scaled, factor=k),
        lambda k: Model(np.arange(5000) * k),
        lambda k: Model([1, k]).__call__,
        lambda k: [np.sum, np.max][k],
        lambda k: Model([0] * 999 + [k]),
        lambda k: Model(np.eye(1, 5000, 4321) * k),
        lambda k: Model({0.5, k}),
        lambda k: eval("lambda x: model.add(x)", {"model": Model(k)}),
        lambda k: Model(dict.fromkeys(range(99), 0) | {99: k}),
        lambda k: Model([[0] * 40] * 39 + [[0] * 39 + [k]]),
        lambda k: eval("lambda x: log.append(x) or w @ x", {"log": [], "w": [k]}),
        lambda k: eval("lambda x: d['log'].append(x) or d['w'] @ x", {"d": {"log": [], "w": [k]}}),
        lambda k: eval("lambda x: Config.w @ x", {"Config": type("Config", (), {"w": [k]})}),
        lambda k: eval("lambda x: config.w @ x", {"config": module_with(w=[k])}),
        lambda k: type("Own", (), {"__call__": lambda self, x: self.f(), "f": lambda self: k})(),
    ],
)
def test_a_fingerprint_follows_code_and_data(build):
    assert fingerprint(build(0)) == fingerprint(build(0)) != fingerprint(build(1))


@pytest.mark.parametrize(
    "step", ["log.append(x)", "log.extend([x])", "d['log'].append(x)", "d[x].append(x)", "s.add(x)"]
)
def test_a_fingerprint_leaves_out_a_log(step):
    objective = eval(f"lambda x: {step}", {"log": [], "d": {"log": [], 1: []}, "s": set()})
    before = fingerprint(objective)
    objective(1)
    assert fingerprint(objective) == before


def test_a_fingerprint_is_the_same_in_another_process(run_python):
    code = (
        "from mveda._space.fingerprint import fingerprint; import numpy\n"
        "rng, thing = numpy.random.default_rng(), object()\n"
        "print(fingerprint(lambda x: x in {'a', 'b', 'c'} and rng.random() and thing))"
    )
    assert len({run_python("-c", code, PYTHONHASHSEED=seed) for seed in "12"}) == 1

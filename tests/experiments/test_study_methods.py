"""Studies of any method on any space, the best point of each run, and pickles."""

import dataclasses
import json
import math
import pickle
import pickletools
import typing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from study_samples import DATA, Greedy, whole
from support import stored_pickle

import mveda
from mveda import Integer, Ordered, Real, Space, When, theory
from mveda.experiments import Algorithm, Problem, Run, Setting, read_study, run_study, summarize
from mveda.problems import OneMax

ONEMAX = OneMax(8, 3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def study(algorithms, problems=ONEMAX, **arguments):
    return run_study(problems, algorithms, **{"repeats": 2, "budget": 60, **arguments})


@pytest.mark.parametrize(
    ("method", "name", "values"),
    [
        (Greedy, "step", [0.1, 0.5]),
        (Greedy, "note", [None, "a, 'b'"]),
        ("random", "batch_size", [1, 7]),
        ("auto", "batch_size", [1, 16]),
        ("auto", "effort", ["low", "high"]),
    ],
)
def test_any_parameter_is_passed_on_recorded_and_resumed(method, name, values, path):
    algorithm = Algorithm(method, **{name: values})
    runs = study(algorithm, path=path)
    assert [run.options for run in runs] == [{name: value} for value in values for _ in range(2)]
    assert [getattr(summary, name) for summary in summarize(runs)] == values
    assert len({run.seed for run in runs}) == 4
    for run in runs:
        result = mveda.maximize(ONEMAX, method=method, options=run.options, budget=60, rng=run.seed)
        assert (run.fun, run.nit, run.x) == (result.fun, result.nit, tuple(result.x))
    assert whole(study(algorithm, path=path)) == whole(read_study(path)) == whole(runs)


def test_a_class_is_named_after_itself_and_shares_the_papers_fields():
    runs = study([Algorithm(Greedy, population_size=[4, 6]), Greedy], repeats=1)
    assert [(run.algorithm, run.method, run.other_parameters) for run in runs] == [
        ("Greedy",) * 2 + ("",)
    ] * 3
    assert [(run.population_size, run.nit) for run in runs] == [(4, 15), (6, 10), (None, 6)]
    assert study(mveda.AutoEDA) == study("auto")


def test_a_class_gets_its_parameters_as_they_were_given(path):
    given = []

    class Odd(Greedy):
        def __init__(
            self, space, selection_size, learning_rate, n, schedule, direction, rng, dtype
        ):
            super().__init__(space, direction=direction, rng=rng, dtype=dtype)
            given.append((selection_size, learning_rate, n.tolist(), schedule, dtype))

    parameters = {"n": lambda n, r: np.array([n, r]), "schedule": lambda n, r: math.sqrt}
    algorithm = Algorithm(Odd, selection_size=0.5, learning_rate=1, dtype=np.uint8, **parameters)
    with ThreadPoolExecutor(1) as executor:
        (run,) = study(algorithm, repeats=1, path=path, executor=executor)
    assert repr(given[-1]) == repr((0.5, 1, [8, 3], math.sqrt, np.uint8))
    assert (run.n, run.selection_size, run.learning_rate) == (8, None, 1)
    others = {"dtype": "uint8", "n": [8, 3], "schedule": "sqrt", "selection_size": 0.5}
    assert (run.other_parameters, run.options) == (repr(others), {"learning_rate": 1, **others})
    assert read_study(path) == [run]


def test_a_local_class_runs_on_workers():
    pytest.importorskip("loky")

    class Still(mveda.EDA):
        def update(self, frequencies, points, costs):
            return frequencies

    algorithm = Algorithm(Still, population_size=5)
    assert study(algorithm, workers=2) == study(algorithm)


@pytest.mark.parametrize(
    ("algorithms", "message"),
    [
        (lambda: Algorithm(Greedy, stride=1), "parameters are .*'step'.*not .'stride'"),
        (lambda: Algorithm("random", rng=1), "parameters are"),
        (lambda: Algorithm("random", population_size=4), "may hold"),
        (lambda: Algorithm(Greedy([2])), "give the class itself"),
        (lambda: Algorithm(Greedy, note=object()), "note must be made of numbers"),
        (lambda: Algorithm(Greedy, note=math.nan), "note must be made of numbers"),
        (lambda: Algorithm(Greedy, note=lambda n, r: lambda: 1), "with a name"),
        (lambda: Algorithm(Greedy, note="x" * 9000), "over 8,000 characters"),
        (lambda: [Greedy, type("Greedy", (Greedy,), {})], "two methods are named 'Greedy'"),
    ],
)
def test_bad_input(algorithms, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study(algorithms())


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        *[(own, own) for own in (None, True, 1.0, -math.inf, "=1", "a\n'\"b", b"\xff", (1, [2]))],
        (np.float32(0.5), 0.5),
        (np.arange(2), [0, 1]),
        (math.nan, "nan (choice 1)"),
        (abs, "abs (choice 1)"),
        (object(), "<object object> (choice 1)"),
    ],
    ids=lambda own: type(own).__name__,
)
def test_the_best_point_is_kept_in_the_users_labels(choice, kept, path):
    def cost(x):
        return next(iter(x.values()) if isinstance(x, dict) else iter(x)) is not choice

    choices = ["other", choice]
    problems = [Problem(cost, {(0, "a"): choices}), Problem(cost, [choices], name="list")]
    runs = study("random", problems, repeats=1, path=path)
    assert repr([run.x for run in runs]) == repr([{(0, "a"): kept}, [kept]])
    assert whole(read_study(path)) == whole(runs)


def test_runs_are_plain_data_and_summaries_are_flat():
    runs = study(["random", Algorithm(Greedy, step=0.5)])
    assert json.loads(json.dumps(dataclasses.asdict(runs[2])))["x"] == list(runs[2].x)
    polars = pytest.importorskip("polars")
    assert ",{'step': 0.5}," in polars.DataFrame(summarize(runs)).write_csv()


def test_a_run_without_a_feasible_point_keeps_none(path):
    runs = study("random", Problem(sum, [3], constraints=lambda x: 1), repeats=1, path=path)
    assert [run.x for run in runs + read_study(path)] == [None, None]


@pytest.mark.parametrize(("n", "is_kept"), [(15_000, True), (17_000, False)])
def test_a_file_keeps_a_point_that_fits_a_spreadsheets_cell(n, is_kept, path):
    (run,) = study("random", OneMax(n, 4), repeats=1, budget=1, path=path)
    (saved,) = read_study(path)
    assert (saved, OneMax(n, 4)(run.x)) == (run, run.fun)
    assert saved.x == (run.x if is_kept else None)


TYPED = Space(
    {
        "kernel": ["linear", "poly"],
        "C": Real(1e-3, 1e3, log=True),
        "degree": When("kernel", ["poly"], Integer(2, 5)),
        "cache": Ordered(["small", "large"]),
        "seed": Integer(0, 10**12),
    },
    forbid=lambda x: x["C"] < 0.01,
)


def typed_cost(x):
    assert x["C"] >= 0.01
    return math.log(x["C"]) + x.get("degree", 0) + x["seed"] / 10**12


@pytest.mark.parametrize("method", ["random", "auto"])
def test_a_study_on_a_typed_space(method, path):
    runs = study(method, Problem(typed_cost, TYPED), path=path)
    assert whole(read_study(path)) == whole(runs)
    for run in runs:
        assert typed_cost(run.x) == run.fun
        assert ("degree" in run.x) == (run.x["kernel"] == "poly")


def test_the_papers_algorithms_refuse_a_real_before_any_work(path):
    with pytest.raises(ValueError, match="cannot model variable 'C'"):
        study(
            ["random", Algorithm("cga", hypothetical_size=9)], Problem(typed_cost, TYPED), path=path
        )
    assert not path.exists()


def released():
    return pickle.loads(stored_pickle("research-0.1.0.pickle").read_bytes())


def test_pickles_of_the_first_release_open():
    old = released()
    run, setting = old["runs"][0], old["setting"]
    assert (run.seed, run.runtime, run.other_parameters, run.x) == (37631877420, 11, "", None)
    assert setting in {setting}
    assert summarize(old["runs"]) == old["summaries"]
    assert dataclasses.asdict(setting).items() <= dataclasses.asdict(run).items()
    again = run_study(old["problem"], old["algorithm"], repeats=2, seed=1)
    assert [run.seed for run in again] == [run.seed for run in old["runs"]]
    assert old["upper"] == theory.runtime_upper_bound(32, 4)
    assert (old["lower"].evaluations, str(old["error"])) == (805839, "damaged")


def test_a_trace_of_the_first_release_goes_on():
    old = released()
    trace, optimizer = old["trace"], old["optimizer"]
    assert trace.frequencies[-1] == pytest.approx([2 / 3, 1 / 3])
    result = optimizer.run(lambda x: x["b"], iterations=4, callback=trace)
    assert trace.iterations.tolist() == [0, 1, 2, 3, 4]
    assert trace.frequencies[-1, 0] == result.frequencies[0, 1]


def test_new_pickles_name_only_public_modules():
    data = pickle.dumps(released())
    texts = [text for _, text, _ in pickletools.genops(data) if isinstance(text, str)]
    modules = {text for text in texts if text.startswith("mveda")}
    assert modules == {"mveda", "mveda.experiments", "mveda.problems", "mveda.theory"}
    assert pickle.loads(data)["runs"] == released()["runs"]
    assert typing.get_type_hints(Run)["n"] is int


def test_the_dataclasses_take_the_fields_of_the_first_release():
    setting = ("p", 2, 3, "minimize", None, 9, "a", "cga", None, None, None, 4.0, None, False)
    run = Run(*setting, 0, 5, False, 9, 1.0, 9, 4, 0.1, "0.1.0", ((1, 1.0),))
    assert (Setting(*setting).hypothetical_size, run.history, run.x) == (4, ((1, 1),), None)
    with pytest.raises(AttributeError, match="a Run has no 'step'"):
        _ = run.step


def test_smart_restarts_solve_what_a_small_k_cannot_and_beat_a_large_one(run_python):
    lines = run_python(DATA.parents[1] / "examples" / "smart_restarts.py").splitlines()
    solved = [int(line.split("solves ")[1][0]) for line in lines]
    medians = [float(line.split()[-2].replace(",", "")) for line in lines]
    assert (solved[0], solved[-2:]) == (0, [5, 5])
    assert max(medians[-2:]) < medians[3]

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mveda

ioh = pytest.importorskip("ioh")

EXAMPLE = Path(__file__).parents[2] / "examples" / "ioh_benchmark.py"


def one_max(n=30):
    return ioh.get_problem(1, instance=2, dimension=n, problem_class=ioh.ProblemClass.PBO)


def bowl(low, high, seen=None):
    def cost(x):
        if seen is not None:
            seen.update(x)
        return float(np.sum((np.array(x) - (low + 1)) ** 2))

    return ioh.wrap_problem(cost, "Bowl", ioh.ProblemClass.INTEGER, dimension=6, lb=low, ub=high)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"vectorized": True},
        {"x0": [0] * 30},
        {"workers": 1},
        {"method": "cga", "options": {"hypothetical_size": 20}},
        {"method": "umda", "options": {"population_size": 50, "selection_size": 10}},
    ],
)
def test_counts_and_best_values_agree(arguments):
    problem = one_max()
    result = mveda.maximize(problem, budget=333, rng=1, **arguments)
    assert result.nfev == problem.state.evaluations == 333
    assert result.fun == problem.state.current_best.y == one_max()(result.x)


def test_counts_agree_at_the_target():
    problem = one_max()
    result = mveda.maximize(problem, budget=5000, target=problem.optimum.y, rng=1)
    assert problem.state.optimum_found
    assert result.found_at == result.nfev == problem.state.evaluations < 5000


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("low", "high"), [(0, 4), (-3, 2), (5, 9), (-9, -6)])
def test_points_fill_the_bounds(low, high, vectorized):
    seen = set()
    problem = bowl(low, high, seen)
    result = mveda.minimize(problem, budget=400, vectorized=vectorized, rng=1)
    assert seen == set(range(low, high + 1))
    assert list(result.x) == [low + 1] * 6
    assert result.nfev == problem.state.evaluations


def test_the_wrong_direction_is_an_error():
    problem = one_max()
    with pytest.raises(ValueError, match=r"OneMax is meant to maximize: use mveda\.maximize"):
        mveda.minimize(problem, budget=10)
    with pytest.raises(ValueError, match="Bowl is meant to minimize"):
        mveda.maximize(bowl(0, 3), [4] * 6, budget=10)
    assert problem.state.evaluations == 0


def test_an_optimisers_run_makes_the_same_checks():
    problem = one_max(30)
    with pytest.raises(ValueError, match="direction='maximize'"):
        mveda.CGA([2] * 30, 10).run(problem, budget=10)
    with pytest.raises(ValueError, match="needs a space of 30"):
        mveda.CGA([2] * 20, 10, direction="maximize").run(problem, budget=10)
    result = mveda.CGA([2] * 30, 10, direction="maximize").run(problem, budget=10)
    assert result.nfev == problem.state.evaluations == 10


def test_a_real_valued_problem_needs_a_grid():
    sphere = ioh.get_problem("Sphere", dimension=3)
    with pytest.raises(TypeError, match="Sphere is real-valued"):
        mveda.minimize(sphere, budget=10)
    grid = np.linspace(-5, 5, 11)
    result = mveda.minimize(sphere, [grid] * 3, budget=300, rng=1)
    assert result.x == np.round(sphere.optimum.x).tolist()


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ([2] * 5, "needs a space of 6 unnamed variables"),
        (dict.fromkeys("abcdef", range(2)), "needs a space of 6 unnamed variables"),
        ([6] * 6, "variable 0 ranges from 0 to 5, but .* has the bounds -3 and 2"),
        ([[0, 1]] * 5 + [[-4, 0]], "variable 5 ranges from -4 to 0"),
    ],
)
def test_a_given_space_must_fit(space, message):
    with pytest.raises(ValueError, match=message):
        mveda.minimize(bowl(-3, 2), space, budget=10)


def test_evaluations_stay_in_this_process():
    with ThreadPoolExecutor(2) as executor:
        for elsewhere in {"workers": 2}, {"executor": executor}:
            with pytest.raises(ValueError, match="leave out workers and executor"):
                mveda.maximize(one_max(), budget=10, **elsewhere)


def test_a_run_imports_neither_ioh_nor_optuna(run_python):
    code = (
        "import sys, mveda; mveda.minimize(sum, [3] * 4, budget=9);"
        "print({'ioh', 'optuna'} & set(sys.modules))"
    )
    assert run_python("-c", code).strip() == "set()"


@pytest.mark.unsanitized
def test_the_example_logs_every_run(run_python, tmp_path):
    run_python(EXAMPLE)
    logs = [json.loads(path.read_text()) for path in tmp_path.glob("ioh_logs/*.json")]
    runs = {log["function_name"]: log["scenarios"][0]["runs"] for log in logs}
    assert set(runs) == {*ioh.problem.PBO.problems.values(), "Staircase"}
    assert all([run["evals"] for run in three] == [1000] * 3 for three in runs.values())
    assert [run["best"]["y"] for run in runs["OneMax"]] == [25] * 3
    assert [run["best"]["y"] for run in runs["Staircase"]] == [0] * 3
    assert all((tmp_path / "ioh_logs" / log["scenarios"][0]["path"]).exists() for log in logs)

"""A front with more points than the record can hold."""

import pickle

import numpy as np
import pytest

import mveda
from mveda._engine.dominance import nondominated

SIZES = [2] * 20_000  # so the record holds 838 evaluations, and 209 of the front
GOALS = {"a": "minimize", "b": "minimize"}
WEIGHTS = 0.5 ** np.arange(1, 31)


def outputs(X):
    """Most points lie close to one line, so that many dominate each other only just."""
    a = X[:, :30] @ WEIGHTS
    return {"a": a, "b": 1 - a + 1e-3 * (X[:, 30:60] @ WEIGHTS)}


def run(budget, function=outputs, **options):
    options |= {"method": "random", "rng": 1, "options": {"dtype": np.uint8}, "vectorized": True}
    return mveda.optimize(function, SIZES, GOALS, budget=budget, **options)


@pytest.fixture(scope="module")
def whole():
    costs = []

    def logged(X):
        costs.append(np.column_stack(list(outputs(X).values())))
        return outputs(X)

    return run(4000, logged), np.concatenate(costs)


def test_none_of_its_rows_is_dominated_and_it_keeps_its_ends(whole):
    result, costs = whole
    true = np.flatnonzero(nondominated(costs)) + 1
    for own in result, pickle.loads(pickle.dumps(result)):
        assert 200 < len(own.front["number"]) < len(true)
        assert {*(costs.argmin(axis=0) + 1)} <= {*own.front["number"]} <= {*true}
    assert "was thinned" in result.message
    assert "thinned" not in run(800).message


def test_it_is_the_same_after_resumes(whole, tmp_path):
    for budget in 700, 1111, 2345, 4000:
        result = run(budget, checkpoint=tmp_path / "run")
    assert result.front["number"].tolist() == whole[0].front["number"].tolist()
    assert "was thinned" in result.message

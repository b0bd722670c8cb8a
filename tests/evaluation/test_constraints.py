import numpy as np
import pytest
from support import OPTIONS, all_methods, assert_same_result, make, rugged

import mveda


def on_three_bits(method, constraints):
    return mveda.minimize(
        lambda x: -sum(x),
        [2, 2, 2],
        constraints=constraints,
        budget=200,
        method=method,
        options=OPTIONS[method],
        rng=1,
    )


@all_methods
def test_the_best_feasible_point(method):
    result = on_three_bits(method, lambda x: x[2])
    assert (result.fun, result.x.tolist(), result.success) == (-2, [1, 1, 0], True)
    assert result.history[:, 1].min() == -2


@all_methods
def test_nothing_feasible(method):
    result = on_three_bits(method, [lambda x: x[2] + 1, lambda x: x[1] - 0.5])
    assert (result.success, result.x.tolist(), len(result.history)) == (False, [1, 0, 0], 0)
    assert "No feasible point was found; the least violation is 1" in result.message


@pytest.mark.parametrize("selection_size", range(1, 9))
def test_feasible_first_then_by_violation_and_nan_last(selection_size):
    ranking = [(5, -1), (9, 0), (1, 0.5), (2, 0.5), (0, 3), (-np.inf, 7), (-9, np.nan), (np.nan, 0)]
    order = np.random.default_rng(0).permutation(8)
    values, levels = np.array(ranking)[order].T
    umda = mveda.UMDA([10_000], 8, selection_size, margin=0, rng=1)
    points = mveda.UMDA([10_000], 8, selection_size, rng=1).ask()[:, 0]
    umda.run(lambda X: values, constraints=lambda X: levels, vectorized=True, iterations=1)
    assert set(np.flatnonzero(umda.frequencies)) == set(points[order < selection_size])


@all_methods
def test_violations_lead_to_a_small_feasible_region(method):
    result = make(method, [4] * 20, direction="maximize").run(
        sum, constraints=lambda x: x.sum() - 3, budget=3000
    )
    assert (result.success, result.fun) == (True, 3)


def test_an_infeasible_point_does_not_meet_the_target():
    result = make("umda", [4] * 8).run(sum, constraints=lambda x: 20 - x.sum(), target=20)
    assert (result.fun, result.success) == (20, True)


@all_methods
def test_the_spellings_of_several_constraints_agree(method):
    def run(constraints, vectorized):
        return make(method).run(rugged, constraints=constraints, vectorized=vectorized, budget=300)

    def spoiling(x):
        level = x[..., 0] - 1
        x[:] = 0
        return level

    two = [spoiling, lambda x: x[..., 1] - 2]
    for vectorized in False, True:
        assert_same_result(run(two, vectorized), run(lambda x: x[..., :2] - [1, 2], False))
    assert_same_result(run(two, False), run(lambda x: x[..., :2] - [1, 2], True))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_constraint_must_return_a_number(vectorized):
    with pytest.raises(TypeError, match="constraint 0 returned None"):
        make("umda").run(rugged, constraints=lambda x: None, vectorized=vectorized, budget=5)


def test_a_vectorised_constraint_may_give_a_list_for_each_point():
    space = dict.fromkeys("abc", range(9))
    result = mveda.maximize(
        lambda points: [sum(x.values()) for x in points],
        space,
        budget=729,
        vectorized=True,
        constraints=lambda points: [[x["a"] - 2, x["b"] - 5] for x in points],
    )
    assert result.x == {"a": 2, "b": 5, "c": 8}


@pytest.mark.parametrize("method", ["auto", "umda"])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("failure", ["nan", "error"])
def test_violations_guide_the_search_where_the_objective_fails(method, vectorized, failure):
    setting = np.random.default_rng(0).integers(2, size=40)

    def excess(x):
        return (x != setting).sum(axis=-1) - 4

    def objective(x):
        if failure == "error" and (excess(x) > 0).any():
            raise ValueError
        return np.where(excess(x) > 0, np.nan, x.sum(axis=-1))

    for seed in range(3):
        result = make(method, [2] * 40, rng=seed).run(
            objective, constraints=excess, catch=ValueError, vectorized=vectorized, budget=1000
        )
        assert result.success
        assert excess(result.x) <= 0


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_constraint_that_fails_makes_the_violation_infinite(vectorized):
    def run(objective, constraint):
        table = (
            make("umda")
            .run(objective, constraints=constraint, catch=KeyError, vectorized=vectorized, budget=1)
            .evaluations
        )
        return table["status"][0], table["error"][0], table["violation"][0]

    assert run(rugged, lambda x: {}[1]) == ("error", "KeyError: 1", np.inf)
    # After a failed objective, a constraint may miss what that would have stored.
    assert run(lambda x: {}[2], lambda x: [][0]) == ("error", "KeyError: 2", np.inf)
    assert run(lambda x: {}[2], lambda x: None) == ("error", "KeyError: 2", np.inf)

"""Random search, and the spaces that the other methods refuse."""

import numpy as np
import pytest
from scipy import stats
from support import Logged, assert_follows, assert_same_result, make, points_in, reloaded

import mveda
from mveda import Integer, Ordered, Real, Space, When
from mveda.problems import OneMax


def test_the_points_are_uniform_and_independent_whatever_their_values():
    result = mveda.maximize(OneMax(2, 5), method="random", budget=20_000, rng=1)
    first, second = points_in(result.evaluations, 2).T
    assert_follows(np.bincount(5 * first + second), np.ones(25))
    assert_follows(np.bincount(5 * first[:-64] + first[64:]), np.ones(25))
    assert result.frequencies.tolist() == [[0.2] * 5] * 2


def test_each_variable_is_uniform_on_its_own_scale():
    space = {
        "linear": Real(-1, 3),
        "log": Real(1e-3, 1e3, log=True),
        "wide": Integer(0, 10**12),
        "wide log": Integer(10**3, 10**9, log=True),
        "range": range(0, 10**7),
        "powers": [1, 10, 100, 1000],
        "ordered": Ordered(list(range(300))),
    }
    table = mveda.minimize(len, space, method="random", budget=20_000, rng=1).evaluations
    for units in (
        (table["linear"] + 1) / 4,
        np.log10(table["log"]) / 6 + 0.5,
        table["wide"] / 1e12,
        np.log10(table["wide log"]) / 6 - 0.5,
        table["range"] / 1e7,
    ):
        assert stats.kstest(units, "uniform").pvalue > 1e-4
    assert_follows(np.unique(table["powers"], return_counts=True)[1], np.ones(4))
    assert_follows(np.bincount(table["ordered"]), np.ones(300))


CONDITIONAL = Space(
    {"kernel": ["linear", "poly"], "C": range(3), "degree": When("kernel", ["poly"], [2, 3])},
    forbid=lambda point: point.get("degree") == 3 and point["C"] > 0,
)


def test_inactive_variables_are_left_out_and_forbidden_points_drawn_again():
    points = make("random", CONDITIONAL).ask(9000)
    expected = np.zeros((2, 3, 2))
    expected[0, :, 0], expected[1, :, 0], expected[1, 0, 1] = 2, 1, 1
    assert_follows(np.bincount(np.ravel_multi_index(points.T, (2, 3, 2)), minlength=12), expected)


def test_it_finds_the_one_allowed_point_in_a_thousand():
    objective = Logged(sum)
    space = Space([10] * 4, forbid=lambda x: x[:3].any())
    assert make("random", space).run(objective, budget=20).nfev == 20
    assert not np.array(objective.points)[:, :3].any()


def test_a_space_without_an_allowed_point_ends_the_run():
    optimizer = make("random", Space([4, 4], forbid=lambda x: True), batch_size=64)
    result = optimizer.run(sum, budget=5)
    assert (result.nfev, result.success) == (0, False)
    assert result.message.startswith("No point that forbid allows could be found.")
    optimizer.tell([0, 0], 1)
    assert optimizer.result.nfev == 1


@pytest.mark.parametrize("space", [CONDITIONAL, {"a": Real(0, 1), "b": range(10**6)}])
def test_it_resumes_within_a_batch(space, tmp_path):
    def cost(point):
        return len(str(point))

    optimizer = make("random", space)
    optimizer.run(cost, budget=13)
    result = reloaded(optimizer, tmp_path / "run").run(cost, budget=50)
    assert_same_result(result, make("random", space).run(cost, budget=50))


@pytest.mark.parametrize("method", ["umda", "pbil", "cga", "own"])
@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"a": [1, 2], "C": Real(0, 1)}, "variable 'C', a Real"),
        ({"size": Integer(0, 10**9)}, "variable 'size', an Integer"),
        (CONDITIONAL, "variable 'degree', a When"),
        (Space([2, 2], forbid=all), "forbid"),
    ],
)
def test_independent_frequencies_refuse_what_they_cannot_model(method, space, message):
    with pytest.raises(ValueError, match=message):
        make(method, space)


def test_the_papers_algorithms_ignore_order():
    typed = make("umda", [Integer(0, 299), Ordered(range(5)), range(400)])
    results = typed.run(sum, budget=100), make("umda", [300, 5, 400]).run(sum, budget=100)
    np.testing.assert_array_equal(*(result.frequencies for result in results))


def test_a_forbidden_x0_is_refused():
    with pytest.raises(ValueError, match="x0 is a point that the space forbids"):
        mveda.minimize(sum, Space([2, 2], forbid=all), x0=[1, 1], budget=3, method="random")

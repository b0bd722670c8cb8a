"""A user's own update rule, on `mveda.EDA`."""

import copy
import pickle
import threading
from collections import deque

import numpy as np
import pytest
from support import Logged, Momentum, assert_follows, assert_same_result, make, reloaded, rugged

import mveda
from mveda._checkpoint.values import unpack
from mveda.problems import OneMax

SIZES = [5] * 12


class OwnUMDA(mveda.EDA):
    def __init__(self, space, population_size, selection_size, **keywords):
        self.population_size, self.selection_size = population_size, selection_size
        super().__init__(space, population_size, **keywords)

    def update(self, frequencies, points, costs):
        best = points[: self.selection_size, :, None]
        return (best == np.arange(frequencies.shape[1])).sum(axis=0) / self.selection_size


def with_rule(rule, space=(3, 2), population_size=4, **arguments):
    kind = type("Mine", (mveda.EDA,), {"update": lambda self, *generation: rule(*generation)})
    return kind(space, population_size, rng=1, **arguments)


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_umda_written_as_an_update_equals_the_compiled_one(direction):
    sizes, rng = [1, 2, 5, 300, 7], np.random.default_rng(0)
    own, umda = (kind(sizes, 30, 7, direction=direction, rng=1) for kind in (OwnUMDA, mveda.UMDA))
    for iteration in range(10):
        points = umda.ask()
        np.testing.assert_array_equal(own.ask(), points)
        values = np.where(rng.random(30) < 0.1, np.nan, rng.random(30))
        violations = rng.integers(3, size=30) if iteration % 2 else None
        for optimizer in own, umda:
            optimizer.tell(points, values, violations)
        np.testing.assert_array_equal(own.frequencies, umda.frequencies)


def test_it_runs_as_the_compiled_one_does_where_there_are_no_ties():
    weights = np.random.default_rng(0).random(40)
    own, umda = (kind([9] * 40, 300, 150, rng=1) for kind in (OwnUMDA, mveda.UMDA))
    assert_same_result(*(o.run(lambda x: x @ weights, budget=1000) for o in (own, umda)))


def test_update_gets_the_generation_best_first():
    seen = []
    own = with_rule(
        lambda *generation: seen.append(generation) or generation[0],
        [6, 2],
        6,
        direction="maximize",
        dtype=np.uint8,
    )
    points = [[k, 0] for k in range(6)]
    own.tell(points, [np.nan, 1, 9, 2, np.nan, 8], [2, 0, 3, 0, 1, 0.5])
    ((frequencies, ranked, costs),) = seen
    assert frequencies.tolist() == [[1 / 6] * 6, [0.5, 0.5, 0, 0, 0, 0]]
    assert (ranked[:, 0].tolist(), ranked.dtype) == ([3, 1, 5, 2, 4, 0], np.uint8)
    np.testing.assert_array_equal(costs, [-2, -1, -8, -9, np.nan, np.nan])


def test_ties_fall_in_every_order_alike():
    counts = np.zeros((3, 3))

    def rule(frequencies, points, costs):
        counts[points[0, 0], points[1, 0]] += 1
        return frequencies

    with_rule(rule, [3], 3).tell([[0], [1], [2]] * 3000, np.zeros(9000))
    assert_follows(counts, 1 - np.eye(3))


def test_what_update_returns_is_restricted():
    returned = np.array([[2.0, -1, 0.3], [0, 1, 5]])
    own = with_rule(lambda *_: returned.tolist(), margin=0.1)
    own.run(sum, iterations=1)
    np.testing.assert_array_equal(own.frequencies, mveda.restrict(returned, 0.1, sizes=[3, 2]))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "Mine.update returned None"),
        (np.ones(3), r"shape \(3,\), but the frequencies have \(2, 3\)"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        ([[1, 0, 0], [1, 0]], "differ in length"),
        ([[1, 0, 0], [1, np.nan, 0]], "NaN in row 1, column 1"),
        ([[np.inf, 0, 0], [1, 0, 0]], "inf in row 0, column 0"),
        (np.ones((2, 3), complex), "real numbers"),
        ("uniform", "real numbers, not 'uniform'"),
    ],
)
def test_a_wrong_return_is_named_and_changes_nothing(returned, message):
    answers = [returned]

    def rule(frequencies, points, costs):
        frequencies[:] = 9
        return answers.pop() if answers else [[0, 1, 0], [0, 1, 0]]

    own = with_rule(rule, margin=0)
    with pytest.raises((TypeError, ValueError), match=message):
        own.run(sum, iterations=1)
    assert own.frequencies.tolist() == [[1 / 3] * 3, [0.5, 0.5, 0]]
    result = own.run(sum, iterations=1)
    assert (result.nfev, result.frequencies.tolist()) == (4, [[0, 1, 0], [0, 1, 0]])


def test_an_interrupted_update_gets_the_same_generation_again(tmp_path, monkeypatch):
    usual, expected = Momentum.update, make("own").run(rugged, budget=100)

    def interrupted(self, *generation):
        if self.steps == 3:
            generation[0][:] = 0
            raise KeyboardInterrupt
        return usual(self, *generation)

    with monkeypatch.context() as patch:
        patch.setattr(Momentum, "update", interrupted)
        with pytest.raises(mveda.Interrupted):
            make("own").run(rugged, budget=100, checkpoint=tmp_path / "run")
    assert_same_result(make("own").run(rugged, budget=100, checkpoint=tmp_path / "run"), expected)


def test_it_is_a_method_of_minimize_and_resumes_with_its_state(tmp_path):
    options, objective = {"population_size": 9, "rate": 0.1}, Logged()
    arguments = {"method": Momentum, "options": options, "rng": 1, "checkpoint": tmp_path / "run"}
    for budget in 50, 200:
        result = mveda.minimize(objective, SIZES, budget=budget, **arguments)
    assert len(objective.points) == 200
    assert_same_result(result, make("own", rate=0.1).run(rugged, budget=200))
    del options["rate"]
    with pytest.raises(mveda.CheckpointError, match=r"rate=0\.1, not 0\.2"):
        mveda.minimize(objective, SIZES, budget=300, **arguments)
    with pytest.raises(mveda.CheckpointError, match="'class Momentum', not 'class OwnUMDA'"):
        OwnUMDA(SIZES, 9, 3, rng=1).run(objective, budget=300, checkpoint=tmp_path / "run")


def test_it_runs_on_a_compiled_problem():
    options = {"population_size": 100, "selection_size": 25}
    result = mveda.maximize(OneMax(20, 3), method=OwnUMDA, options=options, target=20, rng=1)
    assert result.success


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": Momentum}, r"Momentum needs \['population_size'\]"),
        ({"method": Momentum, "options": {"size": 1}}, r"'rate', 'margin'.* not \['size'\]"),
        ({"method": mveda.EDA, "options": {"population_size": 2}}, "no update rule"),
        ({"method": make("own")}, "give the class itself"),
        ({"method": dict}, "subclass of mveda.EDA"),
        (
            {"method": type("Deaf", (Momentum,), {"__init__": lambda self, space: 0}), "rng": 1},
            r"Deaf does not take rng: give it \*\*keywords",
        ),
    ],
)
def test_a_method_that_cannot_be_built_says_why(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mveda.minimize(sum, SIZES, budget=5, **arguments)


class Hoarder(mveda.EDA):
    def __init__(self, *arguments, schedule=None, **keywords):
        super().__init__(*arguments, **keywords)
        self.schedule = schedule or np.sqrt

    def update(self, frequencies, points, costs):
        self.things = {
            "numbers": (1, 2**80, 0.1, -np.inf, np.nan, True, None, "text"),
            "scalars": [np.float32(0.1), np.int8(-3), np.True_],
            (0, 1): np.asfortranarray(np.arange(24, dtype=">i2").reshape(2, 3, 4)),
            "others": [np.zeros((0, 3)), np.array(1j), np.ones(2, bool), {1, 2}],
        }
        self.recent, self._chance = deque([costs[0]], maxlen=3), np.random.default_rng(5)
        self._chance.random()
        return frequencies


def test_any_state_of_numbers_and_arrays_comes_back_as_it_was(tmp_path):
    own = Hoarder(SIZES, 4)
    own.run(rugged, iterations=1)
    loaded = reloaded(own, tmp_path / "run")
    assert repr((loaded.things, loaded.recent)) == repr((own.things, own.recent))
    assert loaded._chance.random() == own._chance.random()
    loaded.things[0, 1][:] = 0  # it can be written to


class Entangled(mveda.EDA):
    """It writes through some attributes, and reads through others."""

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.counts = np.ones((2, *self.frequencies.shape))
        self.rows = {"all": list(self.counts[0]), "backwards": self.counts[0, ::-1].T}
        self.steps = self.same_steps = []
        self.chances = [np.random.default_rng(1)] * 2

    def update(self, frequencies, points, costs):
        for row, value in zip(self.rows["all"], points[0], strict=True):
            row[value] += self.chances[0].random() + self.chances[1].random()
        self.steps.append(costs[0])
        weights = self.counts[0] + self.rows["backwards"].T[::-1] * len(self.same_steps)
        return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.filterwarnings("error")
def test_attributes_that_share_memory_still_do_after_a_resume(tmp_path):
    for budget in 20, 50, 100:
        result = Entangled(SIZES, 5, rng=1).run(rugged, budget=budget, checkpoint=tmp_path / "run")
    assert_same_result(result, Entangled(SIZES, 5, rng=1).run(rugged, budget=100))


@pytest.mark.parametrize(
    "place", [[0, 8, 8, [8]], [0, 16, 0, [-8]], [0, 2**62, 0, [8]], [[], 16, 0, [8]], [0, 16], 7]
)
def test_a_view_that_lies_outside_its_block_is_refused(place):
    with pytest.raises(ValueError, match=r"\w"):
        unpack({"view": [place, {"array": ["<f8", [2], 0]}]}, bytes(16))


def test_what_a_checkpoint_cannot_hold_is_named(tmp_path):
    own = Hoarder(SIZES, 4, schedule=abs)
    own.lock = threading.Lock()
    with pytest.warns(UserWarning, match="leaves out Hoarder.lock") as caught:
        own.save(tmp_path / "run")
    assert len(caught) == 1
    with pytest.raises(mveda.CheckpointError, match=r"parameters \['schedule'\]"):
        mveda.load(tmp_path / "run", SIZES, method=Hoarder)
    with pytest.raises(mveda.CheckpointError, match=r"class Hoarder.*give that class as method"):
        mveda.load(tmp_path / "run", SIZES)


def test_a_parameter_that_is_an_array_must_match_too(tmp_path):
    Hoarder(SIZES, 4, schedule=[np.ones(3)]).save(tmp_path / "run")
    Hoarder(SIZES, 4, schedule=[np.ones(3)]).run(rugged, budget=1, checkpoint=tmp_path / "run")
    with pytest.raises(mveda.CheckpointError, match="schedule="):
        Hoarder(SIZES, 4, schedule=[np.zeros(3)]).run(rugged, budget=2, checkpoint=tmp_path / "run")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_goes_its_own_way(clone):
    own = make("own", rate=0.1)
    own.run(rugged, budget=40)
    result = clone(own).run(rugged, budget=100)
    assert own.steps == 4
    assert_same_result(result, own.run(rugged, budget=100))


def test_the_population_size_is_fixed():
    with pytest.raises(AttributeError, match="cannot change"):
        make("own").population_size = 10


@pytest.mark.parametrize("name", ["ask", "tell"])
def test_a_run_warns_that_it_does_not_call_an_override(name):
    kind = type("Mine", (mveda.UMDA,), {name: lambda self: None})
    with pytest.warns(UserWarning, match=f"Mine overrides {name}.*mveda.EDA") as caught:
        kind(SIZES, 4, 2).run(rugged, budget=4)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("row", [[6, 3, 1], [0, 0, 0], [0.2, 0.1, 0.1]])
def test_a_row_whose_sum_is_far_from_1_is_an_error(row):
    class Counting(mveda.EDA):
        def update(self, frequencies, points, costs):
            return [frequencies[0], row]

    with pytest.raises(ValueError, match=r"a row 1 whose sum is .* far from 1"):
        Counting([3, 3], 4).run(sum, budget=9)


@pytest.mark.parametrize("size", [2, 3, 50])
def test_each_row_is_brought_within_its_borders(size):
    rows = np.array([[0.5, 0.3, 0.2], [0.5, 0.4, 0.2], [0.9, 0.05, 0.05], [1.2, -0.2, 0]])
    own = with_rule(lambda *_: np.asfortranarray(rows), [3, 3, 3, 2], size)
    own.run(sum, iterations=1)
    expected = mveda.restrict(rows, sizes=[3, 3, 3, 2])
    np.testing.assert_allclose(own.frequencies, expected, rtol=0, atol=1e-15)


def test_a_large_generation_is_ranked_by_failure_violation_and_cost():
    rng, seen = np.random.default_rng(1), []
    own = with_rule(lambda *generation: seen.append(generation) or generation[0], [777], 777)
    values = np.where(rng.random(777) < 0.2, np.nan, rng.integers(20, size=777))
    violations = rng.integers(3, size=777)
    own.tell(np.arange(777)[:, None], values, violations)
    rows, expected = seen[0][1][:, 0], np.lexsort((values, violations, np.isnan(values)))
    assert sorted(rows) == list(range(777))
    np.testing.assert_array_equal(values[rows], values[expected])
    np.testing.assert_array_equal(violations[rows], violations[expected])

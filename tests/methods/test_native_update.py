"""A `numba.njit` rule as the update of a user's EDA."""

import pickle

import numpy as np
import pytest
from support import assert_same_result

import mveda
from mveda import NativeUpdate
from mveda.experiments import Algorithm, Trace, run_study, run_traces
from mveda.problems import Noisy, OneMax, PairwiseCosts

numba = pytest.importorskip("numba")

SIZES = [3, 5, 1, 2] * 10
PROBLEM = PairwiseCosts(SIZES, {i: np.arange(size) % 3 for i, size in enumerate(SIZES)})
NOT_A_NUMBER, BROKEN_ROW, EXCEPTION = range(3)


def step(frequencies, points, costs, size, wins, fail_at, fault):
    if wins[0].sum() == fail_at:
        frequencies[3, 1] = (np.nan, 5.0, 0.0)[fault]
        if fault == EXCEPTION:
            raise ZeroDivisionError("of the rule")
        return
    for i in range(len(frequencies)):
        wins[i, points[0, i]] += 1
        frequencies[i, points[0, i]] += (1 + (costs[0] < costs[-1])) / size
        frequencies[i, points[-1, i]] -= (1 + (costs[0] < costs[-1])) / size


class Compiled(mveda.EDA):
    update = NativeUpdate(numba.njit(step), "size", "wins", "fail_at", "fault")
    fail_at, fault = -1, EXCEPTION

    def __init__(self, space, population_size=2, size=50, **keywords):
        super().__init__(space, population_size, **keywords)
        self.size, self.wins = size, np.zeros(self.frequencies.shape, np.int32)


class Interpreted(Compiled):
    def update(self, frequencies, points, costs):
        step(frequencies, points, costs, self.size, self.wins, self.fail_at, self.fault)
        return frequencies


def with_rule(function, **attributes):
    members = {"update": NativeUpdate(numba.njit(function), *attributes), **attributes}
    return type("Mine", (mveda.EDA,), members)([3] * 40, 2, direction="maximize", rng=1)


@pytest.fixture
def no_python(monkeypatch):
    monkeypatch.setattr(NativeUpdate, "__call__", lambda *_: pytest.fail("a call from Python"))


@pytest.mark.usefixtures("no_python")
@pytest.mark.parametrize("population_size", [2, 700])
def test_it_runs_without_python_as_the_same_rule_does_in_python(population_size):
    ours, theirs = (kind(SIZES, population_size, rng=1) for kind in (Compiled, Interpreted))
    assert_same_result(*(own.run(PROBLEM, iterations=60) for own in (ours, theirs)))
    np.testing.assert_array_equal(ours.wins, theirs.wins)
    assert ours.wins.sum() == 60 * len(SIZES)


def test_it_is_the_same_on_a_python_objective_and_by_ask_and_tell():
    expected = Compiled(SIZES, rng=1).run(PROBLEM, iterations=30)
    assert_same_result(Compiled(SIZES, rng=1).run(lambda x: PROBLEM(x), iterations=30), expected)
    own = Compiled(SIZES, rng=1)
    for _ in range(30):
        points = own.ask()
        own.tell(points, PROBLEM(points))
    np.testing.assert_array_equal(own.frequencies, expected.frequencies)


@pytest.mark.usefixtures("no_python")
def test_its_state_goes_through_a_checkpoint_and_a_pickle(tmp_path):
    whole = Compiled(SIZES, rng=1)
    expected = whole.run(PROBLEM, budget=301)
    Compiled(SIZES, rng=1).run(PROBLEM, budget=101, checkpoint=tmp_path / "run")
    loaded = mveda.load(tmp_path / "run", SIZES, method=Compiled)
    for own in pickle.loads(pickle.dumps(loaded)), loaded:
        assert_same_result(own.run(PROBLEM, budget=301), expected)
        np.testing.assert_array_equal(own.wins, whole.wins)


def test_it_follows_attributes_that_a_callback_replaces():
    def run(own):
        def callback(result):
            own.size, own.wins = own.size + 1, own.wins.copy()

        return own.run(PROBLEM, iterations=20, callback=callback), own.wins

    (ours, our_wins), (theirs, their_wins) = (run(k(SIZES, rng=1)) for k in (Compiled, Interpreted))
    assert_same_result(ours, theirs)
    np.testing.assert_array_equal(our_wins, their_wins)


@pytest.mark.parametrize(
    ("fault", "kind", "message"),
    [
        (NOT_A_NUMBER, ValueError, "Compiled.update returned NaN in row 3, column 1"),
        (BROKEN_ROW, ValueError, "row 3 whose sum is 5"),
        (EXCEPTION, ZeroDivisionError, "of the rule"),
    ],
)
@pytest.mark.usefixtures("no_python")
def test_a_fault_is_raised_and_leaves_the_model_and_the_generation(fault, kind, message, capfd):
    own, other = Compiled(SIZES, rng=1), Compiled(SIZES, rng=1)
    own.fail_at, own.fault = 7, fault
    with pytest.raises(kind, match=message):
        own.run(PROBLEM, iterations=20)
    np.testing.assert_array_equal(own.frequencies, other.run(PROBLEM, iterations=7).frequencies)
    own.fail_at = -1
    assert_same_result(own.run(PROBLEM, iterations=20), other.run(PROBLEM, iterations=20))
    assert capfd.readouterr().err == ""


@pytest.mark.usefixtures("no_python")
def test_a_study_and_its_traces_have_the_runs_that_their_seeds_give_alone():
    problem, algorithm = Noisy(OneMax(40, 3), 1), Algorithm(Compiled, size=30)
    runs = run_study(problem, algorithm, repeats=5, budget=400, threads=2)
    traces = run_traces(problem, algorithm, [(2, 0)], repeats=5, iterations=200, threads=2)
    for run, frequencies in zip(runs, traces, strict=True):
        own = Compiled(problem.space, size=30, direction="maximize", rng=run.seed)
        trace = Trace(own, [(2, 0)])
        result = own.run(problem, budget=400, callback=trace)
        assert (run.fun, run.x) == (result.fun, tuple(result.x))
        np.testing.assert_array_equal(frequencies, trace.frequencies)
    assert len({run.x for run in runs}) == 5


def test_a_study_names_the_run_in_which_it_raised(monkeypatch):
    monkeypatch.setattr(Compiled, "fail_at", 3)
    with pytest.raises(ZeroDivisionError, match=r"(?s)of the rule.*'Compiled' on 'OneMax.*repeat"):
        run_study(OneMax(40, 3), Compiled, repeats=4, budget=100, threads=2)


@pytest.mark.usefixtures("no_python")
def test_it_may_return_the_next_model():
    def rule(frequencies, points, costs, rows):
        return rows

    rows = np.tile([0.5, 0.25, 0.25], (40, 1))
    own = with_rule(rule, rows=rows)
    np.testing.assert_array_equal(own.run(OneMax(40, 3), iterations=1).frequencies, rows)
    own.rows = rows[:1]
    with pytest.raises(ValueError, match="shape"):
        own.run(OneMax(40, 3), iterations=2)


def test_other_attributes_reach_it_through_python():
    def rule(frequencies, points, costs, generator, every_other):
        every_other[:] = generator.random()

    numbers = np.zeros(4)
    own = with_rule(rule, generator=np.random.default_rng(5), every_other=numbers[::2])
    own.run(OneMax(40, 3), iterations=3)
    assert numbers.tolist() == [np.random.default_rng(5).random(3)[2], 0] * 2


def test_mistakes_are_named():
    with pytest.raises(TypeError, match=r"takes a numba\.njit function"):
        NativeUpdate(step)
    with pytest.raises(TypeError, match=r"by their names, not as 0\.5"):
        NativeUpdate(numba.njit(step), 0.5)
    with pytest.raises(TypeError, match="not enough arguments"):
        with_rule(step).run(OneMax(40, 3), iterations=1)
    with pytest.raises(ValueError, match=r"returned the shape \(\)"):
        with_rule(lambda frequencies, points, costs: 1).run(OneMax(40, 3), iterations=1)
    own = Compiled(SIZES)
    del own.size
    with pytest.raises(AttributeError, match="size"):
        own.run(PROBLEM, iterations=1)

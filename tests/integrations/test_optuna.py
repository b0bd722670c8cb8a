import copy
import itertools
import logging.handlers
import math
import pickle
import pickletools
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import mveda

optuna = pytest.importorskip("optuna")

from optuna.distributions import FloatDistribution, IntDistribution  # noqa: E402
from optuna.trial import TrialState  # noqa: E402

from mveda.integrations._parameters import share_of, value_at  # noqa: E402
from mveda.integrations._trials import cost_of, criteria_for  # noqa: E402
from mveda.integrations.optuna import EDASampler  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::optuna.exceptions.ExperimentalWarning"
)


@pytest.fixture(autouse=True)
def quiet():
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield
    optuna.logging.set_verbosity(before)


@pytest.fixture(params=["sqlite", "journal"])
def storage(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'study.db'}"
    backend = optuna.storages.journal.JournalFileBackend(str(tmp_path / "study.log"))
    return optuna.storages.JournalStorage(backend)


def mismatches(trial):
    """0 at one of 5⁸ points, which random search all but never finds."""
    letters = [trial.suggest_categorical(f"c{i}", list("abcde")) for i in range(4)]
    numbers = [trial.suggest_int(f"i{i}", -10, 10, step=5) for i in range(4)]
    return sum(letter != "c" for letter in letters) + sum(number != 5 for number in numbers)


def small(trial):
    """27 points."""
    return sum(trial.suggest_int(name, 0, 2) for name in "abc")


def new_study(seed=0, **arguments):
    return optuna.create_study(sampler=EDASampler(seed=seed), **arguments)


def run(objective, trials, seed=0, **arguments):
    study = new_study(seed, **arguments)
    study.optimize(objective, n_trials=trials, catch=RuntimeError)
    return study


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.get_trials(deepcopy=False)]


def repeats(study):
    return len(points(study)) - len(set(points(study)))


def test_both_directions_take_the_same_way_to_the_optimum():
    down = run(mismatches, 150)
    up = run(lambda trial: -mismatches(trial), 150, direction="maximize")
    assert down.best_value == up.best_value == 0
    assert points(down) == points(up)
    assert repeats(down) == 0


def test_the_seed_decides():
    def objective(trial):
        return mismatches(trial) + trial.suggest_float("f", 0, 1)

    a, b, c, d, e = (points(run(objective, 20, seed)) for seed in [1, 1, 2, None, None])
    assert a == b
    assert a != c
    assert d != e


def test_it_is_about_as_good_as_minimize():
    costs = np.random.default_rng(0).random((12, 6, 6))

    def ring(x):
        return costs[np.arange(12), x, np.roll(x, 1)].sum()

    def objective(trial):
        return ring([trial.suggest_int(f"x{i}", 0, 5) for i in range(12)])

    def in_waves(seed):
        study = new_study(seed)
        for _ in range(50):
            for trial, value in [(t, objective(t)) for t in [study.ask() for _ in range(4)]]:
                study.tell(trial, value)
        return study.best_value

    own = np.mean([mveda.minimize(ring, [6] * 12, budget=200, rng=seed).fun for seed in range(30)])
    blind = np.sort([ring(x) for x in np.random.default_rng(1).integers(6, size=(2000, 12))])[7]
    enough = own + 0.25 * (blind - own)
    assert np.mean([run(objective, 200, seed).best_value for seed in range(6)]) < enough
    assert np.mean([in_waves(seed) for seed in range(6)]) < enough


def test_choices_come_back_as_given():
    choices = [None, True, 2.5, "x", math.nan]
    study = run(lambda t: small(t) + (t.suggest_categorical("c0", choices) is not None), 135)
    assert Counter(repr(t.params["c0"]) for t in study.trials) == dict.fromkeys(
        map(repr, choices), 27
    )


@pytest.mark.parametrize("error", [RuntimeError, optuna.TrialPruned])
def test_it_leaves_choices_that_fail_or_are_pruned(error):
    def objective(trial):
        value = mismatches(trial)
        if trial.params["c0"] != "c":
            trial.report(-100, step=0)  # better than any complete trial
            raise error
        return value

    study = run(objective, 200)
    assert study.best_value == 0
    assert (
        sum(trial.state == TrialState.COMPLETE for trial in study.trials) > 100
    )  # of 40 by chance
    assert repeats(study) == 0


def test_a_trial_that_fails_halfway_rules_out_nothing():
    def objective(trial):
        trial.suggest_int("a", 0, 2)
        if trial.number < 10:
            raise RuntimeError
        return small(trial)

    assert len(set(points(run(objective, 37))[10:])) == 27


def are_ever_worse(trials, directions):
    """Whether AutoEDA prefers each trial to the next, though it hears of that one first."""
    for pair in itertools.pairwise(trials):
        optimizer = mveda.AutoEDA([2], **criteria_for(1))
        optimizer.tell([[1], [0]], [cost_of(trial, directions, False) for trial in pair[::-1]])
        if optimizer.result.x[0]:
            return False
    return True


@pytest.mark.parametrize("sign", [1, -1])
def test_the_order_of_outcomes(sign):
    def complete(value):
        return optuna.trial.create_trial(value=sign * value)

    def pruned(step, value):
        reports = {} if step is None else {step: sign * value}
        return optuna.trial.create_trial(state=TrialState.PRUNED, intermediate_values=reports)

    trials = [complete(-math.inf), complete(0.0), complete(1e200)]
    trials += [complete(value) for value in [1e290, 1e308, math.inf]]
    trials += [pruned(9, value) for value in [-math.inf, -1e300, 0.5, 0.5001, 1e300, math.nan]]
    trials += [pruned(8, -1e300), pruned(0, 0.0), pruned(None, 0.0)]
    direction = optuna.study.StudyDirection["MINIMIZE" if sign > 0 else "MAXIMIZE"]
    assert are_ever_worse(trials, [direction])
    failed = optuna.trial.create_trial(state=TrialState.FAIL)
    assert math.isnan(cost_of(failed, [direction], False)["0"])
    assert math.isnan(cost_of(pruned(9, 0.5), [direction], True)["0"])


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_feasible_trials_rank_first():
    def objective(trial):
        trial.set_constraint("mismatches", mismatches(trial) - 1)
        return -mismatches(trial)

    assert run(objective, 200).best_value == -1


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_infinite_values_and_violations_keep_their_places():
    study = new_study()
    for value, level in (math.inf, 0), (-math.inf, 1e-9), (0, 1e308):
        trial = study.ask()
        trial.set_constraint("level", level)
        study.tell(trial, value)
    trial = study.ask()
    trial.report(-math.inf, 10**9)
    study.tell(trial, state=TrialState.PRUNED)
    assert are_ever_worse(study.trials, study.directions)


def retry(study, trial):
    """Add a waiting trial with a failed one's parameters, as Optuna's own retries do."""
    if trial.state == TrialState.FAIL:
        fields = {"params": trial.params, "distributions": trial.distributions}
        study.add_trial(optuna.trial.create_trial(state=TrialState.WAITING, **fields))


def test_it_learns_the_point_that_a_retry_ran():
    def objective(trial):
        first = trial.suggest_int("first", 0, 999)
        if trial.number % 4 == 2:
            raise RuntimeError
        return 1000 * first + trial.suggest_int("second", 0, 999)

    study = new_study()
    study.optimize(objective, n_trials=40, catch=RuntimeError, callbacks=[retry])
    search = study.sampler._search
    search.catch_up(study)
    table = search.optimizer.result.evaluations
    ran = ~np.isnan(table["value"])
    assert ran.sum() == 30
    np.testing.assert_array_equal(
        table["value"][ran], (1000 * table["first"] + table["second"])[ran]
    )


def test_a_failure_that_a_retry_mends_costs_only_its_trial():
    def best(seed):
        chance, failed = random.Random(seed), set()

        def objective(trial):
            x = tuple(trial.suggest_float(name, 0, 1) for name in "abcd")
            if x not in failed and chance.random() < 0.25:
                failed.add(x)
                raise RuntimeError
            return sum((value - 0.3) ** 2 for value in x)

        study = new_study(seed)
        study.optimize(objective, n_trials=80, catch=RuntimeError, callbacks=[retry])
        return study.best_value

    assert np.median([best(seed) for seed in range(7)]) < 0.015  # 0.04 by chance


def test_it_learns_from_all_of_hyperbands_brackets():
    def objective(trial):
        value = mismatches(trial)
        for step in range(9):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 150, study_name="s", pruner=optuna.pruners.HyperbandPruner(1, 9))
    assert any(trial.state == TrialState.PRUNED for trial in study.trials)
    assert study.best_value == 0
    assert repeats(study) == 0


def test_it_goes_on_from_a_good_enqueued_trial():
    def objective(trial):
        return sum(trial.suggest_int(f"x{i}", 0, 3) != 1 for i in range(40))

    study = run(objective, 10)
    study.enqueue_trial({f"x{i}": 1 for i in range(1, 40)} | {"x0": 0})
    study.optimize(objective, n_trials=110)
    values = [trial.value for trial in study.trials]
    # The surrogate closes in on it, and after a spell of sampling the walk starts from it.
    assert np.median(values[25:35]) <= 10  # 30 by chance
    assert np.median(values[-10:]) <= 3


def test_enqueued_trials_may_be_partial_or_out_of_range():
    study = run(mismatches, 5)
    for params in [{"c0": "a"}] * 5 + [{"i0": 1000}]:
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(mismatches, n_trials=150)
    assert [trial.params["c0"] for trial in study.trials[5:10]] == ["a"] * 5
    assert [trial.number for trial in study.trials if abs(trial.params["i0"]) > 10] == [10]
    assert study.best_value == 0
    assert repeats(study) == 0


def test_it_skips_the_trials_of_another_sampler():
    study = optuna.create_study(sampler=optuna.samplers.BruteForceSampler(seed=0))
    study.optimize(small, n_trials=15)
    study.sampler = EDASampler(seed=0)
    study.optimize(small, n_trials=12)
    assert len(set(points(study))) == 27


def test_it_works_inside_a_partial_fixed_sampler():
    sampler = optuna.samplers.PartialFixedSampler({"c0": "a"}, EDASampler(seed=0))
    study = optuna.create_study(sampler=sampler)
    study.optimize(mismatches, n_trials=150)
    assert study.best_value == 1


@pytest.mark.parametrize("before", [0, 20])
def test_fixed_parameters_cause_no_repeats_while_points_remain(before):
    def objective(trial):
        return small(trial) + trial.suggest_int("d", 0, 3)

    study = run(objective, before)
    left = 27 - sum(trial.params["d"] == 2 for trial in study.trials)
    study.sampler = optuna.samplers.PartialFixedSampler({"d": 2}, study.sampler)
    study.optimize(objective, n_trials=left)
    assert repeats(study) == 0
    study.sampler = optuna.samplers.PartialFixedSampler({"a": 0, "d": 9}, EDASampler(seed=1))
    study.optimize(lambda trial: small(trial) + trial.suggest_int("d", 0, 9), n_trials=9)
    assert repeats(study) == 0


@pytest.mark.parametrize(
    "suggest_before",
    [
        lambda trial: trial.suggest_categorical("v", [5, 4, 3, "other"]),
        lambda trial: trial.suggest_int("v", 1, 9, log=True),
        lambda trial: trial.suggest_float("v", 0, 9),
    ],
)
@pytest.mark.parametrize(
    "suggest",
    [
        lambda trial: trial.suggest_categorical("v", [3, 4, 6]),
        lambda trial: trial.suggest_int("v", 3, 5),
    ],
)
def test_added_trials_may_have_other_distributions(suggest_before, suggest):
    old = run(lambda trial: small(trial) + (suggest_before(trial) == 3), 12)
    study = new_study()
    study.add_trials(old.trials)
    study.optimize(lambda trial: small(trial) + suggest(trial), n_trials=30)
    study.add_trials(old.trials[:3])
    study.optimize(lambda trial: small(trial) + suggest(trial), n_trials=30)
    own = points(study)[13:42] + points(study)[45:]  # the first is drawn before the change shows
    assert len(set(own) - set(points(old))) == len(own)


def branches(trial):
    kind = trial.suggest_categorical("kind", ["x", "y", "z"])
    cost = sum(trial.suggest_int(f"{kind}{i}", 0, 4) != 2 for i in range(5))
    return cost + {"x": 0.5, "y": 0, "z": 0.5}[kind]


def test_conditional_parameters():
    studies = [run(branches, 250, seed) for seed in range(5)]
    assert np.median([study.best_value for study in studies]) == 0  # 1 of 9,375 points
    assert max(map(repeats, studies)) <= 2


def test_conditions_are_found_from_the_trials():
    def objective(trial):
        layers = trial.suggest_int("layers", 1, 3)
        cost = sum(trial.suggest_float(f"width{i}", 0, 1) for i in range(layers)) / layers
        if layers > 1 and trial.suggest_categorical("drops", [False, True]):
            cost *= trial.suggest_float("rate", 0.5, 1)
        return cost

    space = run(objective, 40).sampler._search.optimizer.space
    for layers, drops, optional in [
        (1, "1", set()),
        (2, "0", {"width1", "drops"}),
        (3, "1", {"width1", "width2", "drops", "rate"}),
    ]:
        point = dict.fromkeys(space.names, 0.5) | {"layers": layers, "drops": drops}
        assert set(space.decode(space.encode(point))) == {"layers", "width0"} | optional


def test_a_condition_on_two_parameters_causes_no_repeats():
    def objective(trial):
        a, b = trial.suggest_int("a", 0, 3), trial.suggest_int("b", 0, 3)
        return a + (trial.suggest_int("c", 0, 4) if a == b else b)

    assert len(set(points(run(objective, 12 + 4 * 5 + 2)))) == 12 + 4 * 5


def test_a_small_conditional_space_is_covered():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["x", "y", "z"])
        return sum(trial.suggest_int(f"{kind}{i}", 0, 3) for i in range(2))

    assert len(set(points(run(objective, 3 * 16 + 2)))) == 3 * 16


def test_a_parameter_that_is_added_later_meets_the_old_points():
    study = run(small, 27)
    study.optimize(lambda trial: small(trial) - trial.suggest_int("d", 0, 1), n_trials=54)
    assert len(set(points(study))) == 27 + 54


def test_ranges_that_change_between_trials():
    def objective(trial):
        low = trial.suggest_int("low", 0, 20)
        return abs(low - 7) + abs(trial.suggest_int("high", low, low + 12, step=3) - 16)

    study = run(objective, 200)
    assert {t.params["high"] - t.params["low"] for t in study.trials} == {0, 3, 6, 9, 12}
    assert study.best_value == 0


def stepping(trial):
    step = trial.suggest_int("step", 1, 6)
    return abs(trial.suggest_int("size", step, 24 * step, step=step) - 35) + step


def narrowing(trial):
    first = trial.suggest_int("first", 0, 7)
    second = trial.suggest_int("second", first, 7)
    return first + second + trial.suggest_float("third", second / 10, 0.7, step=0.1)


def shifting(trial):
    width = trial.suggest_int("width", 0, 13)
    low, high = (-width, 0) if width else (20, 20)
    return width + trial.suggest_int("place", low, high)


@pytest.mark.parametrize("objective", [stepping, narrowing, shifting])
@pytest.mark.parametrize("seed", range(3))
def test_ranges_that_depend_on_each_other_cause_no_repeats(objective, seed):
    assert repeats(run(objective, 60, seed)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_shares_of_the_remainder_are_not_drawn_to_the_bounds(seed):
    def objective(trial):
        left, cost = 1.0, 0.0
        for name, goal in {"a": 0.3, "b": 0.25, "c": 0.2, "d": 0.15}.items():
            share = trial.suggest_float(name, 0, left)
            left, cost = left - share, cost + (share - goal) ** 2
        return cost

    study = run(objective, 80, seed)
    assert sum(0 in trial.params.values() for trial in study.trials) <= 8
    assert repeats(study) == 0


def remainder(trial):
    a = trial.suggest_int("a", 0, 100)
    return a, trial.suggest_int("b", 0, 100 - a)


@pytest.mark.parametrize("seed", range(2))
def test_the_end_of_a_dependent_range_is_found(seed):
    study = run(remainder, 60, seed, directions=["maximize"] * 2)
    assert sum(sum(trial.values) == 100 for trial in study.trials) > 30  # 3 by chance
    assert run(lambda t: math.prod(remainder(t)), 40, seed, direction="maximize").best_value > 2490


def test_running_trials_differ_where_several_shares_give_one_value():
    study = new_study()
    for _ in range(8):
        for trial, (a, b) in [(t, remainder(t)) for t in [study.ask() for _ in range(8)]]:
            study.tell(trial, abs(a - 90) + abs(b - 4))
    assert study.best_value <= 5
    assert repeats(study) == 0


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (IntDistribution(-7, 23, step=3), range(-7, 24, 3)),
        (IntDistribution(1, 12, log=True), range(1, 13)),
        (FloatDistribution(-0.5, 0.75, step=0.25), [-0.5, -0.25, 0, 0.25, 0.5, 0.75]),
    ],
    ids=str,
)
def test_shares_reach_every_value_of_a_range_in_order(distribution, values):
    found = [value_at(distribution, share) for share in np.linspace(0, 1, 101).tolist()]
    assert found == sorted(found)
    assert set(found) == set(values)
    assert [value_at(distribution, share_of(distribution, v)) for v in values] == list(values)


class WithoutOrder(optuna.storages.InMemoryStorage):
    """It gives the parameters of a trial in any order, as `GrpcStorageProxy` does."""

    def get_all_trials(self, *arguments, **keywords):
        return list(map(self.shuffled, super().get_all_trials(*arguments, **keywords)))

    def get_trial(self, trial_id):
        return self.shuffled(super().get_trial(trial_id))

    def shuffled(self, trial):
        trial = copy.copy(trial)
        names = random.Random(trial.number).sample(list(trial.params), len(trial.params))
        trial.params = {name: trial.params[name] for name in names}
        trial.distributions = {name: trial.distributions[name] for name in names}
        return trial


@pytest.mark.parametrize("objective", [stepping, narrowing])
def test_the_order_in_which_a_storage_gives_parameters_does_not_matter(objective):
    def resumed(storage):
        study = run(objective, 25, storage=storage)
        study.sampler = EDASampler(seed=0)
        study.optimize(objective, n_trials=25)
        return points(study)

    assert resumed(WithoutOrder()) == resumed(None)


def test_a_range_that_is_narrowed_later_is_searched_in_full():
    study = run(lambda trial: small(trial) + trial.suggest_int("d", 0, 99), 15)
    study.optimize(lambda trial: small(trial) + trial.suggest_int("d", 200, 201), n_trials=54)
    assert repeats(study) == 0


def test_a_range_that_is_widened_later_is_searched_in_full():
    def objective(trial):
        return trial.suggest_int("a", 0, 3) + trial.suggest_int(
            "b", 0, 2 if trial.number < 12 else 5
        )

    assert len(set(points(run(objective, 12 + 12 + 1)))) == 24


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (IntDistribution(-3, 3), range(-3, 4)),
        (IntDistribution(-7, 23, step=3), range(-7, 24, 3)),
        (IntDistribution(1, 12, log=True), range(1, 13)),
        (IntDistribution(10**9, 10**9 + 5, log=True), range(10**9, 10**9 + 6)),
        (FloatDistribution(-0.3, 0.7, step=0.1), np.linspace(-0.3, 0.7, 11)),
    ],
    ids=str,
)
def test_each_step_is_tried_once(distribution, values):
    study = new_study()
    for _ in values:
        trial = study.ask({"x": distribution})
        study.tell(trial, trial.params["x"])
    found = sorted(trial.params["x"] for trial in study.trials)
    assert found == pytest.approx(list(values), rel=0, abs=1e-12)
    assert set(map(type, found)) == {type(distribution.low)}


def test_a_log_scale_starts_with_each_decade_equally_likely():
    studies = [new_study(seed) for seed in range(4)]
    draws = [s.ask().suggest_int("n", 100, 10**6, log=True) for s in studies for _ in range(100)]
    assert np.histogram(np.log10(draws), [2, 3, 4, 5, 6])[0] == pytest.approx([100] * 4, abs=30)


def test_huge_ranges():
    def objective(trial):
        linear = trial.suggest_int("linear", 0, 10**9)
        log = trial.suggest_int("log", 1, 10**12, log=True)
        return abs(linear / 10**9 - 0.3) + abs(math.log10(log) - 4) / 12

    assert np.median([run(objective, 300, seed).best_value for seed in range(5)]) < 0.02
    widest = run(lambda trial: trial.suggest_int("n", -(2**63), 2**63, step=4), 100)
    assert -(2**63) <= widest.best_value < -(2**62)


def test_floats_go_to_the_independent_sampler():
    class Spy(optuna.samplers.RandomSampler):
        def sample_independent(self, study, trial, name, distribution):
            calls[name] += 1
            return 0.25

        def before_trial(self, study, trial):
            calls["before"] += 1

        def after_trial(self, study, trial, state, values):
            calls["after"] += 1

    calls = Counter()
    study = optuna.create_study(sampler=EDASampler(seed=0, independent_sampler=Spy()))
    study.optimize(lambda trial: small(trial) + trial.suggest_float("f", 0, 1), n_trials=40)
    assert calls == {"f": 40, "before": 40, "after": 40}
    assert study.best_value == 0.25


def test_floats_are_tuned_by_default():
    study = run(lambda trial: small(trial) + abs(trial.suggest_float("f", -5, 5) - 1), 150)
    assert study.best_value < 0.1
    assert run(lambda trial: abs(trial.suggest_float("f", -5, 5) - 1), 60).best_value < 0.1


def test_floats_on_log_scales_and_in_changing_ranges():
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-9, 1, log=True)
        above = trial.suggest_float("above", rate, 2, log=True)
        near = trial.suggest_float("near", rate, rate + 1)
        assert rate <= above <= 2
        assert rate <= near <= rate + 1
        return abs(math.log10(rate) + 6) + abs(near - 0.25)

    found = [run(objective, 120, seed).best_value for seed in range(5)]
    assert np.median(found) < 0.1  # 0.19 by chance


def test_an_exhausted_space_is_reported_once_and_good_points_repeat(monkeypatch):
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    log = logging.handlers.BufferingHandler(1000)
    monkeypatch.setattr(logging.getLogger("optuna"), "handlers", [log])
    study = run(small, 200)
    assert len(set(points(study)[:27])) == 27
    assert np.mean([trial.value for trial in study.trials[27:]]) < 2.5  # 3 by chance
    (record,) = log.buffer
    assert "From trial 27 on it repeats points" in record.getMessage()


def test_a_noisy_study_repeats_points():
    study = optuna.create_study(sampler=EDASampler(seed=0, budget=200, noisy=True))
    noise = np.random.default_rng(0)
    study.optimize(lambda trial: mismatches(trial) + noise.normal(), n_trials=200)
    assert repeats(study) > 10


@pytest.mark.parametrize("seed", range(10))
def test_open_trials_get_different_points(seed):
    study = new_study(seed)
    trials = [study.ask() for _ in range(27)]
    values = [small(trial) for trial in trials]
    for trial, value in reversed(list(zip(trials, values, strict=True))):
        study.tell(trial, value)
    assert repeats(study) == 0


def test_threads():
    def objective(trial):
        value = mismatches(trial)
        time.sleep(0.001)
        return value

    study = run(mismatches, 1)
    study.optimize(objective, n_trials=300, n_jobs=4)
    assert study.best_value <= 1
    assert repeats(study) == 0


def test_a_stored_study_is_continued_with_the_same_seed(storage):
    for _ in range(3):
        study = run(small, 9, storage=storage, study_name="s", load_if_exists=True)
    assert len(set(points(study))) == 27


def test_trials_that_a_storage_leaves_out_of_its_list_are_read(monkeypatch):
    """So does the cache of Optuna 4.1 to 4.5, after `load_study` and `add_trial`."""
    study = run(small, 15)
    listed = study._storage.get_all_trials
    study.sampler = EDASampler(seed=0)
    with monkeypatch.context() as patch:
        patch.setattr(study._storage, "get_all_trials", lambda *a, **k: listed(*a, **k)[14:])
        study.optimize(small, n_trials=12)
    assert len(set(points(study))) == 27


def test_a_trial_is_added_to_a_loaded_study(storage):
    first = run(small, 5, storage=storage, study_name="s")
    study = optuna.load_study(study_name="s", storage=storage, sampler=EDASampler(seed=0))
    study.add_trial(first.trials[0])
    study.optimize(small, n_trials=10)
    assert len(set(points(optuna.load_study(study_name="s", storage=storage)))) == 15


def test_a_continued_study_keeps_what_was_learnt():
    study = run(mismatches, 100)
    study.sampler = EDASampler(seed=0)
    study.optimize(mismatches, n_trials=20)
    assert np.mean([trial.value for trial in study.trials[100:]]) < 4  # 6.4 by chance


def test_copies_of_a_sampler_keep_off_each_others_running_trials(storage):
    first = run(small, 1, storage=storage, study_name="s")
    twin = optuna.load_study(study_name="s", storage=storage, sampler=copy.deepcopy(first.sampler))
    for _ in range(10):
        small(first.ask())
        small(twin.ask())
    assert repeats(first) == 0


def test_two_claims_at_the_same_moment(storage, monkeypatch):
    first = run(small, 2, storage=storage, study_name="s")
    twin = optuna.load_study(study_name="s", storage=storage, sampler=copy.deepcopy(first.sampler))
    write = first._storage.set_trial_system_attr

    def let_the_twin_in_first(*arguments):
        monkeypatch.undo()
        small(twin.ask())
        write(*arguments)

    monkeypatch.setattr(first._storage, "set_trial_system_attr", let_the_twin_in_first)
    small(first.ask())
    assert len(set(points(first))) == 4


WORKER = """
import sys, optuna
from mveda.integrations.optuna import EDASampler
optuna.logging.set_verbosity(optuna.logging.ERROR)
study = optuna.load_study(study_name="s", storage=sys.argv[1], sampler=EDASampler(seed=0))
print(flush=True)
input()
study.optimize(lambda trial: sum(trial.suggest_int(name, 0, 3) for name in "abc"), n_trials=20)
"""


def test_processes_share_a_study(tmp_path, child_environment):
    url = f"sqlite:///{tmp_path / 'study.db'}?timeout=60"
    study = run(
        lambda trial: sum(trial.suggest_int(name, 0, 3) for name in "abc"),
        1,
        storage=url,
        study_name="s",
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": child_environment}
    command = [sys.executable, "-c", WORKER, url]
    with (
        subprocess.Popen(command, cwd=tmp_path, **pipes) as a,
        subprocess.Popen(command, cwd=tmp_path, **pipes) as b,
    ):
        for worker in a, b:
            worker.stdout.readline()
        for worker in a, b:
            worker.stdin.write(b"\n")
            worker.stdin.flush()
        assert [a.wait(300), b.wait(300)] == [0, 0]
    assert len(set(points(study))) == 41


@pytest.mark.parametrize("pause", [0, 1, 21])
def test_a_pickled_study_goes_on_as_the_original(pause):
    study = run(mismatches, pause)
    restored = pickle.loads(pickle.dumps(study))
    for each in study, restored:
        each.optimize(mismatches, n_trials=60 - pause)
    assert points(restored) == points(study) == points(run(mismatches, 60))


def test_a_pickle_names_only_public_classes():
    pickled = pickle.dumps(run(branches, 20).sampler, protocol=2)
    modules = {
        name.split()[0] for code, name, _ in pickletools.genops(pickled) if code.name == "GLOBAL"
    }
    assert {name for name in modules if "mveda" in name} == {"mveda", "mveda.integrations.optuna"}


@pytest.mark.parametrize("before", [0, 3, 30])
def test_reseeded_copies_give_different_trials(before, monkeypatch):
    monkeypatch.setattr("secrets.randbits", random.Random(0).getrandbits)
    pickled, found = pickle.dumps(run(mismatches, before)), set()
    for _ in range(4):
        study = pickle.loads(pickled)
        study.sampler.reseed_rng()
        study.optimize(mismatches, n_trials=3)
        found.update(points(study)[before:])
    assert len(found) == 12


needs_the_samples_libraries = pytest.mark.skipif(
    int(optuna.__version__.split(".")[0]) < 5 or int(np.__version__.split(".")[0]) < 2,
    reason="the sample holds objects of Optuna 5 and NumPy 2",
)


@needs_the_samples_libraries
def test_a_sampler_that_the_third_release_pickled_goes_on():
    old = pickle.loads((Path(__file__).parents[1] / "data/optuna-sampler-3.pickle").read_bytes())
    studies = [optuna.create_study(sampler=each) for each in (old, EDASampler(seed=7, budget=50))]
    for study in studies:
        study.add_trials(run(narrowing, 12).trials)
        study.optimize(narrowing, n_trials=10)
    assert points(studies[0]) == points(studies[1])


@needs_the_samples_libraries
def test_samplers_that_the_first_release_pickled_go_on():
    def objective(trial):
        return small(trial) + trial.suggest_float("f", 0, 1)

    samplers = pickle.loads(
        (Path(__file__).parents[1] / "data/optuna-sampler-1.pickle").read_bytes()
    )
    independent = copy.deepcopy(samplers["floats"]._independent_sampler)
    twins = {
        "unused": EDASampler(seed=5, budget=70, noisy=True),
        "used": EDASampler(seed=7, budget=50),
        "floats": EDASampler(seed=7, budget=50, independent_sampler=independent),
    }
    history = run(objective, 12).trials
    for name, twin in twins.items():
        studies = [optuna.create_study(sampler=each) for each in (samplers[name], twin)]
        for study in studies:
            study.add_trials(history)
            study.optimize(objective, n_trials=10)
        assert points(studies[0]) == points(studies[1])


def test_one_sampler_serves_studies_in_turn():
    sampler = EDASampler(seed=0)
    for objective in mismatches, small:
        study = optuna.create_study(sampler=sampler, study_name="the same")
        study.optimize(objective, n_trials=27)
        assert points(study) == points(run(objective, 27))


def test_a_study_may_be_behind_its_sampler():
    study = run(small, 5)
    backup = copy.deepcopy(study)
    study.optimize(small, n_trials=10)
    backup.sampler = study.sampler
    backup.optimize(small, n_trials=22)
    assert len(set(points(backup))) == 27


def test_finished_trials_are_not_read_again(monkeypatch):
    study, reads = run(mismatches, 100), []

    def note(trial, *rest):
        reads.append(trial.number)
        return cost_of(trial, *rest)

    monkeypatch.setattr("mveda.integrations._search.cost_of", note)
    mismatches(study.ask())
    assert reads == [99]


@pytest.mark.parametrize(
    ("name", "value"),
    [("seed", -1), ("seed", "1"), ("budget", 0), ("noisy", "no"), ("independent_sampler", "tpe")],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        EDASampler(**{name: value})


def test_a_missing_optuna_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "mveda.integrations.optuna")
    with pytest.raises(ModuleNotFoundError, match="pip install optuna"):
        import mveda.integrations.optuna  # noqa: F401


def trade_off(trial):
    """Its front is the 11 values of `share`, at the one point where nothing mismatches."""
    share, loss = trial.suggest_int("share", 0, 10), mismatches(trial)
    return share + loss, share - loss


def test_several_objectives_reach_their_front_in_their_own_directions():
    study = run(trade_off, 150, directions=["minimize", "maximize"])
    assert sorted(trial.values for trial in study.best_trials) == [[k, k] for k in range(11)]
    assert repeats(study) == 0


def test_several_objectives_go_on_past_failures_pruning_and_the_last_point():
    def objective(trial):
        total = small(trial)
        if total == 3:
            raise optuna.TrialPruned if trial.params["a"] else RuntimeError
        return total, trial.params["a"]

    study = run(objective, 70, directions=["minimize", "maximize"])
    assert len(set(points(study)[:27])) == 27
    later = [trial.params["b"] + trial.params["c"] for trial in study.trials[27:]]
    assert later.count(0) > len(later) / 2  # as on the front


def test_a_noisy_front_is_found_by_its_means():
    def on_the_front(seed, noisy):
        noise = np.random.default_rng(seed)

        def objective(trial):
            return (np.array(trade_off(trial)) + noise.normal(size=2)).tolist()

        sampler = EDASampler(seed=seed, budget=200, noisy=noisy)
        study = optuna.create_study(sampler=sampler, directions=["minimize", "maximize"])
        study.optimize(objective, n_trials=200)
        return sum(mismatches(optuna.trial.FixedTrial(t.params)) == 0 for t in study.trials)

    # Without repeats, there are only 11 such trials.
    assert np.mean([on_the_front(seed, True) for seed in range(3)]) > 13


@pytest.mark.parametrize("objectives", [1, 2])
@pytest.mark.parametrize("noisy", [False, True])
def test_repeated_trials_count_by_their_means(noisy, objectives):
    sampler, kinds = EDASampler(seed=0, noisy=noisy), {"x": IntDistribution(0, 1)}
    study = optuna.create_study(sampler=sampler, directions=["maximize"] * objectives)
    for x, values in enumerate([(95, 40, 42), (90, 62, 88)]):
        for value in values:
            fields = {"params": {"x": x}, "distributions": kinds, "values": [value] * objectives}
            study.add_trial(optuna.trial.create_trial(**fields))
    study.optimize(lambda t: [(59, 80)[t.suggest_int("x", 0, 1)]] * objectives, n_trials=1)
    assert sampler._search.optimizer.result.x == {"x": 1}


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_a_noisy_constraint_counts_by_its_mean():
    study = optuna.create_study(sampler=EDASampler(seed=0, noisy=True))
    for x, level in (0, -3), (0, 0.1), (0, -2), (1, -1):
        study.enqueue_trial({"x": x})
        trial = study.ask()
        trial.set_constraint("level", level)
        study.tell(trial, trial.suggest_int("x", 0, 1))
    study.ask().suggest_int("x", 0, 1)
    assert study.sampler._search.optimizer.result.x == {"x": 0}

"""AutoEDA with noisy=True."""

import math
from collections import defaultdict

import numpy as np
import pytest

import mveda


class NoisySum:
    def __init__(self, deviation, seed=0):
        self.deviation, self.rng = deviation, np.random.default_rng(seed)
        self.values = defaultdict(list)

    def __call__(self, x):
        value = x.sum() + self.deviation * self.rng.normal()
        self.values[tuple(x)].append(value)
        return value

    def held_out_mean(self, x):
        """Of every third value, from the second on, or else of the only one."""
        values = self.values[tuple(x)]
        return np.mean(values[1::3] or values)


@pytest.mark.parametrize(("sizes", "budget"), [([3, 3], 200), ([4] * 5, 600), ([3] * 15, 4000)])
@pytest.mark.unsanitized
def test_recommends_a_point_that_is_good_in_truth(sizes, budget):
    def truths(noisy):
        return [
            mveda.minimize(NoisySum(2, s), sizes, budget=budget, noisy=noisy, rng=s).x.sum()
            for s in range(20)
        ]

    careful, lucky = np.mean(truths(True)), np.mean(truths(False))
    assert careful < 0.5
    assert careful < lucky / 2


@pytest.mark.parametrize("sizes", [[1], [2, 2], [4] * 10])
@pytest.mark.parametrize("budget", [1, 9, 50, 777, None])
def test_fun_is_always_the_mean_of_the_values_held_out_at_x(sizes, budget):
    objective = NoisySum(1)

    def check(result):
        assert result.fun == pytest.approx(objective.held_out_mean(result.x))
        assert result.history[-1, 1] == result.fun

    limits = {"budget": budget, "iterations": 200, "callback": check}
    result = mveda.minimize(objective, sizes, noisy=True, rng=1, **limits)
    check(result)
    assert result.nfev == sum(map(len, objective.values.values()))
    assert "exhausted" not in result.message


@pytest.mark.unsanitized
def test_fun_is_no_lucky_draw():
    errors, options = [], {"budget": 1500, "noisy": True, "options": {"effort": "low"}}
    for seed in range(60):
        result = mveda.minimize(NoisySum(3, seed), [4] * 10, rng=seed, **options)
        errors.append(result.fun - result.x.sum())
    assert abs(np.mean(errors)) < 0.6


@pytest.mark.parametrize(("effort", "budget", "runs"), [("low", 2000, 150), ("auto", 100, 150)])
@pytest.mark.unsanitized
def test_fun_of_pure_noise_is_about_zero(effort, budget, runs):
    rng = np.random.default_rng(0)
    options = {"budget": budget, "noisy": True, "options": {"effort": effort}, "vectorized": True}
    values = [
        mveda.minimize(lambda X: rng.normal(0, 5, len(X)), [2] * 6, rng=seed, **options).fun
        for seed in range(runs)
    ]
    assert abs(np.mean(values)) < 3 * np.std(values) / runs**0.5


@pytest.mark.unsanitized
def test_success_needs_the_evidence_that_would_stop_the_run():
    successes = 0
    for seed in range(100):
        objective = NoisySum(5, seed)
        result = mveda.minimize(objective, [2] * 6, budget=100, noisy=True, target=-1, rng=seed)
        assert result.success == result.message.startswith("The target was met")
        successes += result.success
    assert successes < 10


@pytest.mark.unsanitized
def test_luck_does_not_meet_an_impossible_target_in_a_long_run():
    limits = {"budget": 5000, "target": -1, "noisy": True, "options": {"effort": "low"}}
    runs = [mveda.minimize(NoisySum(5, s), [2] * 6, rng=s, **limits) for s in range(60)]
    assert sum(result.success for result in runs) <= 3


def test_a_result_says_when_fun_is_the_value_that_chose_x():
    def message(budget):
        options = {"budget": budget, "batch_size": 96, "noisy": True}
        return mveda.minimize(NoisySum(1), [4] * 10, rng=1, **options).message

    assert "may be lucky" in message(96)
    assert "may be lucky" not in message(480)


def test_a_forbidden_old_result_is_not_repeated():
    space = mveda.Space({"a": range(20)}, forbid=lambda point: point["a"] < 15)
    optimizer = mveda.AutoEDA(space, 100, noisy=True, rng=0)
    optimizer.observe({"a": [0, 1, 2]}, [0, 1, 2])
    assert min(point["a"] for point in optimizer.suggest(8)) >= 15


def test_nan_enters_no_mean():
    rng = np.random.default_rng(0)

    def flaky(x):
        return math.nan if rng.random() < 0.2 else x.sum() + 1.0

    result = mveda.minimize(flaky, [3] * 4, budget=500, noisy=True, rng=1)
    assert (result.fun, result.x.sum()) == (1, 0)


def test_the_recommendation_is_feasible():
    objective = NoisySum(0.5)
    result = mveda.maximize(
        objective, [4] * 8, budget=2000, noisy=True, constraints=lambda x: x.sum() - 9, rng=1
    )
    assert result.success
    assert result.x.sum() == 9


@pytest.mark.unsanitized
def test_x0_joins_the_race():
    wins, x0 = 0, [0] * 40
    for seed in range(10):
        objective = NoisySum(1, seed)
        result = mveda.minimize(objective, [8] * 40, budget=300, noisy=True, x0=x0, rng=seed)
        assert next(iter(objective.values)) == tuple(x0)
        assert len(objective.values[tuple(x0)]) > 3
        assert result.x.sum() <= 1
        wins += result.x.tolist() == x0
    assert wins >= 8


@pytest.mark.parametrize("seed", range(5))
def test_a_run_that_stops_early_keeps_a_better_x0(seed):
    limits = {"budget": 1000, "iterations": 5}
    assert mveda.minimize(sum, [5] * 10, noisy=True, x0=[0] * 10, rng=seed, **limits).fun == 0


@pytest.mark.parametrize("budget", range(19, 40))
def test_a_race_that_the_budget_cuts_short_still_counts(budget):
    objective = NoisySum(0)
    result = mveda.minimize(objective, [5] * 10, budget=budget, noisy=True, rng=0)
    assert result.fun <= min(values[0] for values in objective.values.values() if len(values) > 2)


@pytest.mark.unsanitized
def test_one_lucky_value_does_not_meet_a_target():
    truths = []
    for seed in range(20):
        objective = NoisySum(2, seed)
        result = mveda.minimize(objective, [3] * 6, budget=5000, noisy=True, target=0.5, rng=seed)
        assert "target was met" in result.message
        assert len(objective.values[tuple(result.x)]) >= 16
        truths.append(result.x.sum())
    assert np.mean(truths) < 0.5

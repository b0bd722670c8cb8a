"""AutoEDA with noisy=True."""

import math
from collections import defaultdict

import numpy as np
import pytest
from support import points_in

import mveda


class NoisySum:
    def __init__(self, deviation, seed=0):
        self.deviation, self.rng = deviation, np.random.default_rng(seed)
        self.values = defaultdict(list)

    def __call__(self, x):
        value = x.sum() + self.deviation * self.rng.normal()
        self.values[tuple(x)].append(value)
        return value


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
def test_fun_is_always_the_mean_of_as_many_of_the_latest_values_as_are_said(sizes, budget):
    objective = NoisySum(1)

    def check(result):
        (count,), values = result.front["count"], objective.values[tuple(result.x)]
        assert result.fun == pytest.approx(np.mean(values[-count:]))
        assert result.history[-1, 1] == result.fun == result.front["value"][0]
        assert ("single value" if count == 1 else f"mean of {count} values") in result.message
        assert count == len(values) or "from after its choice" in result.message
        assert points_in(result.evaluations, len(sizes))[result.found_at - 1].tolist() == list(
            result.x
        )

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


@pytest.mark.parametrize("limits", [{"iterations": 12}, {"budget": 96, "batch_size": 24}])
@pytest.mark.unsanitized
def test_fun_is_honest_also_without_a_planned_end(limits):
    rng, options = np.random.default_rng(0), {"noisy": True, "options": {"effort": "low"}}
    values = [
        mveda.minimize(lambda x: rng.normal(), [4] * 6, rng=seed, **options, **limits).fun
        for seed in range(150)
    ]
    assert abs(np.mean(values)) < 3 * np.std(values) / 150**0.5


def test_repeats_are_as_many_as_the_noise_warrants():
    def repeats(deviation):
        objective, options = NoisySum(deviation), {"effort": "low"}
        mveda.minimize(objective, [5] * 30, budget=1000, noisy=True, rng=1, options=options)
        return 1000 - len(objective.values)

    assert repeats(0) < 15
    assert repeats(3) > 100


@pytest.mark.unsanitized
def test_it_seeks_a_good_mean_and_not_a_lucky_tail():
    rng = np.random.default_rng(0)

    def measured(x):
        return (x[0] - 0.3) ** 2 + rng.normal(0, 0.02 + max(x[0] - 0.5, 0))

    space = [mveda.Real(0, 1)]
    ends = [mveda.minimize(measured, space, budget=100, noisy=True, rng=s).x[0] for s in range(20)]
    assert np.mean((np.array(ends) - 0.3) ** 2) < 0.03


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize("others", [[], [mveda.Real(0, 1)], [range(3), range(2)]])
@pytest.mark.unsanitized
def test_a_choice_that_mostly_fails_does_not_win(others, effort):
    rng, levels = np.random.default_rng(0), {"flaky": 0, "sound": 1, "poor": 2}

    def measured(x):
        if x[0] == "flaky" and rng.random() < 0.9:
            return math.nan
        return levels[x[0]] + 0.2 * sum(x[1:]) + rng.normal(0, 0.05)

    options = {"budget": 80, "noisy": True, "options": {"effort": effort}}
    ends = [mveda.minimize(measured, [list(levels), *others], rng=s, **options) for s in range(8)]
    assert [result.x[0] for result in ends] == ["sound"] * 8


def test_a_required_output_is_judged_by_its_mean():
    rng = np.random.default_rng(0)

    def measured(x):
        return {"cost": x.sum() + rng.normal(0, 0.3), "purity": 94 + rng.normal(0, 3.5)}

    result = mveda.optimize(
        measured,
        [2, 2],
        {"cost": "minimize"},
        require={"purity": (90, None)},
        budget=200,
        noisy=True,
        rng=1,
    )
    assert (result.success, result.x.tolist()) == (True, [0, 0])
    assert result.front["purity"][0] >= 90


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
def test_without_any_noise_x_is_the_best_point_that_was_seen(budget):
    result = mveda.minimize(NoisySum(0), [5] * 10, budget=budget, noisy=True, rng=0)
    assert result.fun == result.evaluations["value"].min()


@pytest.mark.unsanitized
def test_one_lucky_value_does_not_meet_a_target():
    truths = []
    for seed in range(20):
        objective = NoisySum(2, seed)
        result = mveda.minimize(objective, [3] * 6, budget=5000, noisy=True, target=0.5, rng=seed)
        assert "target was met" in result.message
        assert 8 <= result.front["count"][0] <= len(objective.values[tuple(result.x)])
        truths.append(result.x.sum())
    assert np.mean(truths) < 0.5


def true_costs(X):
    first, distance = X[:, 0], 1 + 2 * abs(X[:, 1:] - 0.4).mean(axis=1)
    return np.column_stack([first, distance - np.sqrt(first)])


def noisy_front(noisy, seed):
    rng = np.random.default_rng(seed)

    def measured(X):
        return true_costs(np.array(X)) + rng.normal(0, 0.15, (len(X), 2))

    objectives, space = {"a": "minimize", "b": "minimize"}, [mveda.Real(0, 1)] * 4
    options = {"budget": 600, "vectorized": True, "options": {"effort": "low"}}
    return mveda.optimize(measured, space, objectives, noisy=noisy, rng=seed, **options)


def test_a_noisy_front_is_the_front_of_all_means():
    result = noisy_front(True, 1)
    table, front = result.evaluations, result.front
    points, owners = np.unique(points_in(table, 4), axis=0, return_inverse=True)
    counts = np.bincount(owners)
    means = np.column_stack([np.bincount(owners, table[name]) / counts for name in "ab"])
    rows = [k for k in np.argsort(means[:, 0]) if not (means < means[k]).all(axis=1).any()]
    assert points_in(front, 4).tolist() == points[rows].tolist()
    assert np.column_stack([front["a"], front["b"]]) == pytest.approx(means[rows])
    assert front["count"].tolist() == counts[rows].tolist()
    assert np.median(front["count"]) > 2
    assert (result.fun, result.found_at) == (front["a"][0], front["number"][0])


@pytest.mark.unsanitized
def test_a_noisy_front_is_better_in_truth_than_a_plain_one():
    def area(result):
        costs = true_costs(points_in(result.front, 4))
        first, second = costs[np.argsort(costs[:, 0])].T
        return np.diff([*first, 1.1]) @ (1.2 - np.minimum.accumulate(second).clip(max=1.2))

    gains = [area(noisy_front(True, seed)) - area(noisy_front(False, seed)) for seed in range(20)]
    assert np.mean(gains) > 2 * np.std(gains) / 20**0.5


def test_repeats_in_an_exhausted_space_go_to_its_good_points():
    space, shares = {"ligand": ["P", "X", "S"], "heat": mveda.Real(30, 110, step=5)}, []
    for seed in range(5):
        noise = np.random.default_rng(seed)

        def cost(point, noise=noise):
            return (
                30 * (point["ligand"] != "X") + (point["heat"] - 80) ** 2 / 100 + noise.normal(0, 3)
            )

        result = mveda.minimize(cost, space, budget=160, noisy=True, rng=seed)
        shares.append(np.mean(np.array(result.evaluations["ligand"][80:]) == "X"))
    assert np.mean(shares) > 0.85

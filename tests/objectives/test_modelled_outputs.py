"""The surrogate's models of outputs, for aims and for `require`."""

import math

import numpy as np
import pytest

import mveda

CUBE = [mveda.Real(0, 1)] * 4
RATES = np.array([3, 2, -1.5, 1])
SEEDS = range(5)


def response(x):
    return float(np.dot(x, RATES) + 2 * x[0] * x[1])


@pytest.mark.parametrize("shape", [lambda y: y, lambda y: 1e-9 * math.exp(3 * y)])
def test_many_evaluations_match_a_value(shape):
    hits = []
    for seed in SEEDS:
        result = mveda.optimize(
            lambda x: {"y": shape(response(x))}, CUBE, {"y": shape(4.0)}, budget=48, rng=seed
        )
        measured = result.evaluations["y"]
        hits.append(((shape(3.98) <= measured) & (measured <= shape(4.02))).sum())
    assert np.median(hits) >= 12


def test_a_front_holds_close_matches():
    def measure(x):
        return {"price": x[0] + x[3], "y": response(x)}

    prices = []
    for seed in SEEDS:
        objectives = {"price": "minimize", "y": 4.0}
        front = mveda.optimize(measure, CUBE, objectives, budget=48, rng=seed).front
        prices.append(front["price"][abs(front["y"] - 4) < 0.05].min(initial=2))
    assert np.median(prices) < 0.45  # the least is 0.39


def test_the_best_point_within_a_narrow_window_is_found():
    def measure(x):
        return {"price": x[0] + x[3], "y": response(x)}

    require = {"y": (3.99, 4.01)}
    results = [
        mveda.optimize(measure, CUBE, {"price": "minimize"}, require=require, budget=80, rng=seed)
        for seed in SEEDS
    ]
    assert all(result.success for result in results)
    assert np.median([result.fun for result in results]) < 0.45


def test_under_noise_the_mean_is_matched_and_not_a_quiet_neighbour():
    noise = np.random.default_rng(0)

    def measure(point):
        mean, deviation = {"loud": (10, 1), "quiet": (10.5, 0.01), "far": (13, 1)}[point["oil"]]
        return {"y": noise.normal(mean, deviation)}

    space = {"oil": ["loud", "quiet", "far"]}
    for seed in SEEDS:
        result = mveda.optimize(measure, space, {"y": 10}, noisy=True, budget=400, rng=seed)
        assert result.x == {"oil": "loud"}  # whose mean distance is 0.8
        assert result.fun == abs(result.front["y"][0] - 10)


def test_a_bound_that_nothing_breaks_changes_no_point():
    plain = mveda.minimize(response, CUBE, budget=40, rng=1)
    bounded = mveda.optimize(
        lambda x: {"y": response(x), "z": x[0]},
        CUBE,
        {"y": "minimize"},
        require={"z": (None, 2)},
        budget=40,
        rng=1,
    )
    assert bounded.evaluations["value"].tolist() == plain.evaluations["value"].tolist()


ODD = {
    "infinite": lambda x: math.inf if x[0] > 0.7 else -math.inf if x[0] < 0.2 else x[1] - 0.5,
    "only infinite": lambda x: math.inf if x[0] > 0.5 else -math.inf,
    "huge": lambda x: 1.7e308 * (2 * x[0] - 1),
    "tiny": lambda x: 1e-310 * (x[0] - 0.5),
    "constant": lambda x: 1,
    "two values": lambda x: 1 if x[0] > 0.5 else -1,
    "failing": lambda x: None if x[0] > 0.5 else x[1] - 0.5,
}


@pytest.mark.parametrize("kind", ODD)
@pytest.mark.parametrize("further", [{}, {"price": "minimize"}])
@pytest.mark.parametrize("noisy", [False, True])
def test_odd_outputs_are_survived(kind, further, noisy):
    def measure(x):
        return {"y": ODD[kind](x), "z": ODD[kind](x[::-1]), "price": x[3]}

    result = mveda.optimize(
        measure,
        CUBE,
        {"y": 0} | further,
        require={"z": (0, None)},
        constraints=[lambda x: x[2] - 0.8],
        noisy=noisy,
        budget=40,
        rng=1,
    )
    assert (result.nfev, result.success) == (40, True)
    assert result.fun == abs(measure(result.x)["y"])


def test_more_required_outputs_than_have_models_are_all_kept():
    def measure(x):
        return {"y": -sum(x)} | {f"z{k}": x[k % 4] + 0.01 * k for k in range(12)}

    require = {f"z{k}": (None, 0.4) for k in range(12)}
    result = mveda.optimize(measure, CUBE, {"y": "minimize"}, require=require, budget=64, rng=1)
    assert result.success
    assert result.fun == pytest.approx(-1.22, abs=0.05)

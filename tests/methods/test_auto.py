"""AutoEDA's search, its plan and its memory."""

import math
import pickle

import numpy as np
import pytest
from auto_support import Chain, distinct, points_of

import mveda
from mveda import AutoEDA
from mveda.problems import Neutral, OneMax


@pytest.mark.parametrize(
    ("sizes", "budget", "gap"),
    [([4] * 8, 300, 0.02), ([6] * 30, 4000, 0.06), ([2, 3, 20] * 10, 5000, 0.05)],
)
@pytest.mark.unsanitized
def test_comes_close_to_the_optimum(sizes, budget, gap):
    ratios = []
    for seed in range(21):
        chain = Chain(sizes, seed)
        result = mveda.minimize(chain.costs, sizes, budget=budget, vectorized=True, rng=seed)
        ratios.append(result.fun / chain.costs(chain.solution()))
    assert np.median(ratios) > 1 - gap


def test_swaps_sort_a_permutation():
    """Every single change of a permutation is fined, so only swaps and luck make progress."""

    def cost(X):
        repeats = (np.diff(np.sort(X), axis=1) == 0).sum(1)
        return 1000 * repeats + np.abs(X - np.arange(12)).sum(1)

    start = np.arange(12)[::-1]
    result = mveda.minimize(cost, [12] * 12, budget=3000, vectorized=True, x0=start, rng=1)
    assert result.fun == 0


@pytest.mark.parametrize("budget", [1500, 3000, 5000])
def test_swaps_do_not_hide_the_last_wrong_values(budget):
    values = [mveda.maximize(OneMax(100, 8), budget=budget, rng=seed).fun for seed in range(10)]
    assert np.mean(values) > 99.7


@pytest.mark.unsanitized
def test_a_lopsided_space_is_searched_where_it_matters():
    for seed in range(5):
        _, result = points_of(lambda X: X[:, 1:].sum(1), [5000] + [2] * 20, budget=2000, rng=seed)
        assert result.fun == 0


@pytest.mark.parametrize(("n", "r", "budget"), [(3000, 8, 1000), (10_000, 4, 5000)])
@pytest.mark.unsanitized
def test_is_not_far_behind_the_cga_when_variables_outnumber_evaluations(n, r, budget):
    def gain(**method):
        return mveda.maximize(OneMax(n, r), budget=budget, rng=1, **method).fun - n / r

    assert gain() > 0.8 * max(
        gain(method="cga", options={"hypothetical_size": k}) for k in (30, 100)
    )


def test_works_without_a_budget():
    result = mveda.maximize(OneMax(100, 8), target=100, iterations=10_000, rng=1)
    assert result.success
    assert result.nfev < 10_000


@pytest.mark.parametrize("budget", [1, 7, 50, 437, 20_001])
def test_spends_exactly_its_budget(budget):
    chain = Chain([5] * 12)
    result = AutoEDA(chain.sizes, budget, rng=1).run(chain, vectorized=True)
    assert result.nfev == len(chain.seen) == distinct(chain.seen) == budget
    assert result.fun == chain.costs(np.array(chain.seen)).min() == chain.costs(result.x)


def test_a_constructors_budget_is_the_plan_of_shorter_runs():
    whole, parts = Chain([5] * 12), Chain([5] * 12)
    mveda.minimize(whole, whole.sizes, budget=1500, rng=1)
    optimizer = AutoEDA(parts.sizes, 1500, rng=1)
    for budget in 3, 437, 1001, None:
        optimizer.run(parts, budget=budget)
    assert parts.seen == whole.seen


def test_a_larger_budget_goes_on_from_the_best_point():
    optimizer = AutoEDA([8] * 100, direction="maximize", rng=1)
    values = [optimizer.run(OneMax(100, 8), budget=b).fun for b in (300, 500, 700, 3000)]
    assert values == sorted(set(values))
    assert values[-1] == 100
    assert optimizer.budget is None


def test_only_the_order_of_values_matters():
    chain = Chain([4] * 15)

    def steps(X):
        return np.round(chain.costs(X) * 2)

    plain, _ = points_of(steps, chain.sizes, budget=3000)
    for transform in np.exp, lambda v: 1e-200 * v, lambda v: v**3 + 1e9:
        bent, _ = points_of(lambda X, f=transform: f(steps(X)), chain.sizes, budget=3000)
        assert np.array_equal(bent, plain)


def test_violations_are_part_of_the_order():
    chain = Chain([4] * 15)

    def excess(X):
        return X.sum(1) - 15.0

    def cost(X):
        return np.round(chain.costs(X) * 8)

    def fined(X):
        return cost(X) + 1e4 * np.maximum(excess(X), 0)

    x0 = np.zeros(15, int)
    start = {"budget": 170, "x0": x0}
    ranked, result = points_of(cost, chain.sizes, constraints=excess, **start)
    plain, _ = points_of(fined, chain.sizes, **start)
    assert np.array_equal(ranked, plain)
    assert result.success
    assert result.fun < cost(x0[None])[0]


@pytest.mark.parametrize("failure", [math.nan, ZeroDivisionError])
@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.unsanitized
def test_violations_lead_out_of_a_region_where_the_objective_fails(failure, effort):
    centre = np.random.default_rng(0).integers(2, size=40)

    def excess(x):
        return (x != centre).sum() - 4

    def cost(x):
        if excess(x) > 0 and failure is ZeroDivisionError:
            raise failure
        return failure if excess(x) > 0 else x.sum()

    options = {"constraints": excess, "catch": ZeroDivisionError, "options": {"effort": effort}}
    for seed in range(3):
        result = mveda.minimize(cost, [2] * 40, budget=1000, rng=seed, **options)
        assert result.success
        assert result.fun == centre.sum() - 4


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 0.0])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_constant_objective_ends_well(value, noisy):
    result = mveda.minimize(lambda x: value, [3] * 10, budget=1000, noisy=noisy, rng=1)
    assert result.nfev == 1000
    assert result.success != math.isnan(value)
    np.testing.assert_equal(result.fun, value)


@pytest.mark.parametrize(
    "sizes", [[3, 3], [1, 1], [1, 3], [3], [2, 2], [2, 1, 4], [257], [10] * 4, [2] * 14, [70_000]]
)
@pytest.mark.parametrize("model", ["default", "stuck"])
def test_exhausts_a_small_space(sizes, model):
    stuck = {"margin": 0, "frequencies": np.eye(1, max(sizes)).repeat(len(sizes), 0)}
    options = stuck if model == "stuck" else {}
    points, result = points_of(lambda X: -X.sum(1), sizes, budget=10**6, options=options)
    assert result.nfev == len(points) == distinct(points) == math.prod(sizes)
    assert list(result.x) == [size - 1 for size in sizes]
    assert "exhausted" in result.message


def test_exhausts_the_largest_space_that_it_can_remember():
    result = mveda.maximize(OneMax(18, 2), budget=10**6, rng=1)
    assert result.nfev == 2**18
    assert "exhausted" in result.message


@pytest.mark.unsanitized
def test_memory_is_bounded_and_holds_the_latest_points():
    optimizer, names = AutoEDA([2] * 19, rng=1), []

    def cost(X):
        names.append(X @ 2 ** np.arange(19))
        return X.sum(1)

    optimizer.run(cost, budget=400_000, vectorized=True)
    names = np.concatenate(names)
    order = np.argsort(names, kind="stable")
    gaps = np.diff(order)[np.diff(names[order]) == 0]
    assert gaps.min() >= 2**17
    optimizer.run(Neutral(19, 2), budget=10**6)
    assert len(pickle.dumps([optimizer._strategy.facts(), optimizer._strategy.state()])) < 16e6


def test_a_hashed_space_repeats_nothing_at_its_optimum():
    points, result = points_of(lambda X: X.sum(1), [2] * 70, budget=20_000)
    assert result.fun == 0
    assert distinct(points) == 20_000


@pytest.mark.parametrize("sizes", [[2] * 100_000, [70_000, 1, 256, 257, 2], [1] * 5000 + [9] * 9])
@pytest.mark.parametrize("noisy", [False, True])
def test_large_spaces(sizes, noisy):
    points, result = points_of(lambda X: X.sum(1), sizes, budget=120, noisy=noisy)
    assert ((points >= 0) & (points < sizes)).all()
    assert result.fun < points[:8].sum(1).min()


def test_first_samples_follow_the_given_frequencies():
    row = [0.7, 0.2, 0.1, 0.0]
    points = AutoEDA([4] * 500, 10**5, frequencies=[row] * 500, rng=1).ask()
    shares = np.bincount(points.ravel(), minlength=4) / points.size
    np.testing.assert_allclose(shares, row, atol=0.01)
    assert shares[3] == 0


def test_repeats_among_the_first_samples_are_drawn_again_from_the_model():
    for seed in range(20):
        points = AutoEDA([3] * 4, 50, frequencies=[[0.5, 0, 0.5]] * 4, rng=seed).ask()
        assert distinct(points) == len(points)
        assert not (points == 1).any()


@pytest.mark.parametrize("margin", [0.0, 0.05, 0.5])
def test_frequencies_stay_within_the_borders(margin):
    def check(result):
        rows = result.frequencies
        assert rows.min() >= margin / 4 - 1e-12
        assert rows.max() <= 1 - margin + 1e-12
        np.testing.assert_allclose(rows.sum(1), 1)

    chain = Chain([5] * 10)
    assert AutoEDA(chain.sizes, 2000, margin=margin, rng=1).run(chain, callback=check).nit > 100


@pytest.mark.parametrize("budget", [200, 1000, 8000])
def test_final_frequencies_favour_the_best_choices(budget):
    chain = Chain([5] * 12)
    result = mveda.minimize(chain.costs, chain.sizes, budget=budget, vectorized=True, rng=1)
    assert (result.frequencies.argmax(1) == result.x).mean() > 0.8


def test_x0_is_evaluated_first_and_once():
    points, result = points_of(lambda X: X.sum(1), [3, 3], budget=100, x0=[0, 0])
    assert points[0].tolist() == result.x.tolist() == [0, 0]
    assert (len(points), distinct(points), result.found_at) == (9, 9, 1)


@pytest.mark.unsanitized
def test_the_search_profits_from_x0():
    gaps = []
    for seed in range(9):
        chain = Chain([6] * 60, seed)
        best = chain.solution()
        x0 = best.copy()
        x0[::10] = (x0[::10] + 1) % 6
        results = [points_of(chain.costs, chain.sizes, budget=2000, x0=x)[1] for x in (x0, None)]
        gaps.append([result.fun - chain.costs(best) for result in results])
    guided, unguided = np.mean(gaps, axis=0)
    assert guided < unguided / 2


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(("sizes", "budget"), [([5] * 12, 1600), ([3] * 5, None), ([2] * 3, 50)])
def test_ask_and_tell_equal_run(sizes, budget, noisy):
    ran, told = Chain(sizes), Chain(sizes)
    expected = AutoEDA(sizes, budget, noisy=noisy, rng=1).run(ran, budget=budget, iterations=150)
    optimizer = AutoEDA(sizes, budget, noisy=noisy, rng=1)
    while len(told.seen) < len(ran.seen):
        X = optimizer.ask()[: len(ran.seen) - len(told.seen)]
        optimizer.tell(X, told(X))
    assert told.seen == ran.seen
    assert (optimizer.result.fun, optimizer.result.nit) == (expected.fun, expected.nit)
    assert np.array_equal(optimizer.frequencies, expected.frequencies)


def test_generations_are_multiples_of_eight_until_the_space_runs_out():
    optimizer, counts = AutoEDA([3] * 7, 3000, dtype=np.uint8, rng=1), []
    while len(X := optimizer.ask()):
        optimizer.tell(X, X.sum(1))
        counts.append(len(X))
    assert (X.shape, X.dtype) == ((0, 7), np.uint8)
    assert sum(counts) == 3**7
    assert {count % 8 for count in counts[:-1]} == {0}
    optimizer.tell([[0] * 7] * 300, np.zeros(300))
    assert optimizer.result.nfev == 3**7 + 300


def test_untidy_telling_still_leads_to_the_optimum():
    """Points are asked twice, then told shuffled, one by one, among strangers, or never."""
    rng, asked, strangers = np.random.default_rng(0), [], set()
    optimizer = AutoEDA([4] * 20, 1500, rng=1)
    while optimizer.result.nfev < 1500:
        X = np.concatenate([optimizer.ask(), optimizer.ask()])
        asked += map(tuple, X.tolist())
        assert strangers.isdisjoint(map(tuple, X.tolist()))
        stranger = rng.integers(4, size=20)
        strangers.add(tuple(stranger.tolist()))
        for x in [*rng.permutation(X)[2:], stranger]:
            optimizer.tell(x, x.sum())
    assert distinct(asked) == len(asked)
    assert (0,) * 20 in asked


def test_told_points_are_not_proposed():
    optimizer = AutoEDA([3, 3], rng=1)
    optimizer.tell([[0, 0], [1, 1], [2, 2]], [1, 2, 3])
    rest = optimizer.ask()
    assert distinct(rest) == len(rest) == 6
    assert (rest[:, 0] != rest[:, 1]).all()


def test_pending_points_that_a_run_takes_last_are_no_longer_pending():
    optimizer = AutoEDA({"a": range(6)}, rng=1)
    handed_out = optimizer.suggest(3)
    optimizer.run(lambda point: point["a"], budget=3)
    assert optimizer.pending == handed_out
    optimizer.run(lambda point: point["a"], budget=4)
    assert len(optimizer.pending) == 2
    assert optimizer.run(lambda point: point["a"], budget=20).nfev == 6
    assert optimizer.pending == []


def test_no_point_is_lost_between_ask_and_run():
    chain, optimizer = Chain([3, 3, 3]), AutoEDA([3, 3, 3], rng=1)
    optimizer.ask()
    optimizer.run(chain, budget=3)
    X = optimizer.ask()
    optimizer.tell(X[:2], chain(X[:2]))
    optimizer = pickle.loads(pickle.dumps(optimizer))
    assert "exhausted" in optimizer.run(chain, budget=100, assume_unchanged=True).message
    assert len(chain.seen) == distinct(chain.seen) == 27


@pytest.mark.parametrize(
    ("arguments", "error", "named"),
    [
        ({"budget": 0}, ValueError, "budget"),
        ({"budget": 2.5}, TypeError, "budget"),
        ({"noisy": "yes"}, TypeError, "noisy"),
    ],
)
def test_bad_arguments(arguments, error, named):
    with pytest.raises(error, match=named):
        AutoEDA([3, 3], **arguments)

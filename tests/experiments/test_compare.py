import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy import stats

from mveda.experiments import Algorithm, compare, read_study, run_study, summarize
from mveda.problems import LeadingOnes, OneMax

(MODEL,) = run_study(OneMax(3, 2), "random", repeats=1, budget=10**6, target=3)


def runs_of(name, runtimes, **fields):
    """A runtime of None is censored."""
    model = dataclasses.replace(MODEL, algorithm=name, **fields)
    return [
        dataclasses.replace(model, repeat=k, reached=t is not None, runtime=t or model.budget)
        for k, t in enumerate(runtimes)
    ]


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 3), (8, 8), (8, 300), (25, 25), (90, 70)])
@pytest.mark.parametrize("shift", [0, 0.3, 2])
def test_it_agrees_with_scipy_where_no_runs_tie(m, n, shift):
    times = np.random.default_rng(m).choice(10**5, m + n, replace=False) * 2 + 2
    first, second = times[:m], times[m:] + int(shift * 10**5) * 2 + 1
    (row,) = compare(runs_of("a", first) + runs_of("b", second))
    expected = stats.mannwhitneyu(second, first, method="exact" if m < 90 else "asymptotic")
    assert row.effect == pytest.approx(expected.statistic / (m * n))
    assert row.p_value == row.p_adjusted == pytest.approx(expected.pvalue, rel=1e-9, abs=0)


def by_every_split(first, second):
    ranks = np.split(stats.rankdata([*first, *second]), [len(first)])
    return stats.permutation_test(
        ranks, lambda own, _, axis: own.sum(axis), vectorized=True, n_resamples=np.inf
    ).pvalue


@pytest.mark.parametrize("seed", range(6))
def test_it_is_exact_with_ties(seed):
    first, second = np.split(np.random.default_rng(seed).integers(1, 5, 13), [4 + seed])
    (row,) = compare(runs_of("a", first) + runs_of("b", second + seed % 2))
    assert row.p_value == pytest.approx(by_every_split(first, second + seed % 2))


@pytest.mark.parametrize("count", [25, 2000])
def test_it_is_exact_where_most_runs_are_censored(count):
    (row,) = compare(
        runs_of("a", [1, 2, 3, 4] + [None] * (count - 4)) + runs_of("b", [None] * count)
    )
    assert row.p_value == pytest.approx(stats.fisher_exact([[4, count - 4], [0, count]]).pvalue)


def test_censored_runs_are_the_slowest_and_tie():
    budget = MODEL.budget
    # A run that met the target with its last evaluation beats one that did not.
    first, second = [5, 9, budget, budget, None], [7, None, None, None, None, None]
    (row,) = compare(runs_of("a", first) + runs_of("b", second))
    assert row.effect == (6 + 5 + 5 + 5 + 5 / 2) / 30
    assert (row.first_median, row.second_median) == (budget, math.inf)
    expected = by_every_split([1, 3, 4, 4, 5], [2, 5, 5, 5, 5, 5])
    assert row.p_value == pytest.approx(expected)


def test_a_run_that_gave_up_early_is_not_fast():
    quitters = [dataclasses.replace(run, runtime=1) for run in runs_of("a", [None] * 5)]
    assert compare(quitters + runs_of("b", range(10, 15)))[0].effect == 0


def test_nothing_is_shown_if_all_runs_are_censored():
    (row,) = compare(runs_of("a", [None] * 30) + runs_of("b", [None] * 30))
    assert (row.effect, row.p_value) == (0.5, 1)


def test_other_budgets_are_refused():
    runs = runs_of("a", [1, 2, None, None], budget=10) + runs_of("b", [1, 2, 3, 4], budget=3000)
    with pytest.raises(ValueError, match="a budget of 10 and 'b' one of 3,000"):
        compare(runs)


def test_holms_correction_is_over_all_rows():
    samples = {"a": [1, 2, 3, 4, 5], "b": [6, 7, 8, 9, 11], "c": [10, 12, 13, 14, 15]}
    runs = [run for name, own in samples.items() for run in runs_of(name, own)]
    runs += runs_of("a", [1, 4], problem="other") + runs_of("b", [2, 3], problem="other")
    rows = compare(runs)
    assert [row.first + row.second for row in rows] == ["ab", "ac", "bc", "ab"]
    assert [row.p_value for row in rows] == pytest.approx([2 / 252, 2 / 252, 4 / 252, 1])
    assert [row.p_adjusted for row in rows] == pytest.approx([8 / 252, 8 / 252, 8 / 252, 1])


def test_equal_settings_are_seldom_told_apart_under_censoring():
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(300):
        times = rng.geometric(0.01, (4, 12))
        runs = [runs_of(str(k), np.where(own > 100, None, own)) for k, own in enumerate(times)]
        alarms += any(row.p_adjusted <= 0.05 for row in compare(np.ravel(runs)))
    assert 3 <= alarms <= 22  # without the correction there are about 60


@pytest.mark.parametrize(("direction", "wins"), [("maximize", 9.5), ("minimize", 3.5)])
def test_without_a_target_it_compares_values_and_nan_is_last(direction, wins):
    values = {"a": [3, 4, 5, math.nan], "b": [1, 2, math.nan]}
    runs = [
        dataclasses.replace(MODEL, algorithm=name, target=None, direction=direction, fun=fun)
        for name, own in values.items()
        for fun in own
    ]
    (row,) = compare(runs)
    assert (row.measure, row.effect) == ("fun", wins / 12)
    assert [row.first_median, row.second_median] == [s.median_fun for s in summarize(runs)]


def test_a_study_gives_a_flat_row_for_each_problem_and_pair(tmp_path):
    algorithms = [Algorithm("umda", population_size=[20, 40], selection_size=5), "random"]
    problems, path = [OneMax(20, 3), LeadingOnes(10, 3)], tmp_path / "study.csv"
    runs = run_study(problems, algorithms, repeats=9, budget=5000, target="optimum", path=path)
    rows = compare(runs)
    assert rows == compare(read_study(path)) == pickle.loads(pickle.dumps(rows))
    assert rows == compare(runs + read_study(path))
    assert summarize(runs + read_study(path)) == summarize(runs)
    assert [row.problem for row in rows] == [repr(problems[0])] * 3 + [repr(problems[1])] * 3
    assert (rows[1].first, rows[1].second) == ("umda, population_size=20", "random")
    assert (rows[1].first_median, rows[1].effect) == (summarize(runs)[0].median, 1)
    assert rows[1].p_adjusted < 0.01
    assert pytest.importorskip("pandas").DataFrame(rows).shape == (6, 9)


def test_bad_input():
    for runs in [], [MODEL], runs_of("a", [1], target=2.0) + runs_of("b", [1]):
        with pytest.raises(ValueError, match="two settings on one problem"):
            compare(runs)
    with pytest.raises(TypeError, match="what run_study or read_study gives"):
        compare(summarize([MODEL]))

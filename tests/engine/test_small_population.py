"""A small population of many variables is drawn in rows, and updated a group at a time."""

import numpy as np
import pytest
from scipy import stats

import mveda
from mveda import problems

MIXED = [1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 33, 64] * 8
SPACES = {"mixed": MIXED[:-1], "binary": [2] * 64, "three": [3] * 90, "eight": [8] * 64}


def random_model(sizes, seed=0):
    weights = np.random.default_rng(seed).random((len(sizes), max(sizes))) ** 3 + 0.01
    weights[:, 1::5] = 0
    weights *= np.arange(max(sizes)) < np.array(sizes)[:, None]
    return weights / weights.sum(axis=1, keepdims=True)


def counts_of(points, depth):
    return np.array([np.bincount(column, minlength=depth) for column in points.T])


@pytest.mark.parametrize("name", SPACES)
def test_values_follow_their_frequencies(name):
    sizes = SPACES[name]
    model = random_model(sizes) if name != "binary" else np.tile([0.3, 0.7], (64, 1))
    points = mveda.UMDA(sizes, 75, 5, frequencies=model, margin=0, rng=1).ask(60_000)
    counts, expected = counts_of(points, max(sizes)), model * len(points)
    assert not counts[model == 0].any()
    statistic = ((counts - expected)[model > 0] ** 2 / expected[model > 0]).sum()
    assert 1e-4 < stats.chi2.cdf(statistic, (model > 0).sum() - len(sizes)) < 1 - 1e-4


def test_values_are_independent_across_variables_and_points():
    points = mveda.UMDA([2] * 64, 66, 5, rng=1).ask(66 * 3000)
    for samples in points, points.reshape(3000, 66, 64).transpose(0, 2, 1).reshape(-1, 66):
        correlations = np.corrcoef(samples.T)[np.triu_indices(samples.shape[1], 1)]
        assert abs(correlations).max() < 5 / np.sqrt(len(samples))


@pytest.mark.parametrize("place", [0, 3, 4, 7])
def test_a_frequency_below_the_resolution_of_the_cuts_is_exact(place):
    rare, row = 2.0**-18, np.full(8, 1 / 7)
    row[place] = 0
    row *= 1 - rare
    row[place] = rare
    umda = mveda.UMDA([8] * 1024, 64, 5, frequencies=np.tile(row, (1024, 1)), margin=0, rng=1)
    found = sum(np.count_nonzero(umda.ask(2**12) == place) for _ in range(8))
    assert stats.binomtest(found, 2**25, rare).pvalue > 1e-3


@pytest.mark.parametrize("margin", [0, 0.01, 0.5])
@pytest.mark.parametrize("told", [0, 7, 40])
@pytest.mark.parametrize("name", SPACES)
def test_an_update_has_the_bits_of_the_papers_steps(name, told, margin):
    sizes, seen = SPACES[name], []
    pbil = mveda.PBIL(sizes, 40, 13, 0.3, margin=margin, rng=1)
    weights = np.random.default_rng(0).random(len(sizes))
    for iteration in 1, 2, 3:
        before, seen[:] = pbil.frequencies, [pbil.ask(told)]
        pbil.tell(seen[0], seen[0] @ weights)
        options = {"vectorized": True, "iterations": iteration, "assume_unchanged": True}
        pbil.run(lambda X: seen.append(X) or X @ weights, **options)
        points = np.concatenate(seen)
        counts = counts_of(points[np.argsort(points @ weights)[:13]], max(sizes))
        learnt = (1 - 0.3) * before + 0.3 * (counts / 13)
        expected = mveda.restrict(learnt, sizes=sizes, margin=margin)
        np.testing.assert_array_equal(pbil.frequencies, expected)


def test_more_points_than_a_byte_can_count_are_selected():
    umda = mveda.UMDA([2] * 64, 512, 500, margin=0, rng=1)
    umda.tell(np.ones((512, 64), int), np.zeros(512))
    assert umda.frequencies.tolist() == [[0, 1]] * 64


@pytest.mark.parametrize(
    "problem",
    [
        problems.OneMax(90, 3),
        problems.LeadingOnes(64, 2),
        problems.GOneMax(90, 5),
        problems.Jump(64, 2, k=50),
        problems.DeceptiveLeadingBlocks(64, 2),
        problems.PairwiseCosts([3] * 64, [((i, 63 - i), np.eye(3) / (i + 1)) for i in range(30)]),
    ],
    ids=lambda problem: type(problem).__name__,
)
def test_a_problem_gives_rows_the_values_of_single_points(problem):
    options = {"direction": problem.direction or "minimize", "rng": 1}
    table = mveda.UMDA(problem.space, 99, 10, **options).run(problem, budget=2500).evaluations
    points = np.column_stack([table[f"x{i}"] for i in range(len(problem.space))])
    np.testing.assert_array_equal(table["value"], problem(points))

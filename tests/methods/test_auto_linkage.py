"""AutoEDA where several variables must change together."""

import numpy as np
import pytest

import mveda


def traps(X, width, step):
    """A block is best when all its values are 0, and otherwise the better the more are 1."""
    blocks = np.lib.stride_tricks.sliding_window_view(X, width, axis=1)[:, ::step]
    return np.where(blocks.any(2), 1 + (blocks != 1).sum(2), 0).sum(1)


def hiff(X):
    """Blocks of 2, 4, 8... bits cost that many, unless all their bits agree."""
    widths = 2 ** np.arange(1, 7)
    return sum(w * np.ptp(X.reshape(len(X), -1, w), axis=2).sum(1) for w in widths)


def solved(cost, n, r, seeds=9, **options):
    """How many runs reach 0, each with the positions and the values shuffled."""
    count = 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        order, values = rng.permutation(n), rng.permuted(np.tile(np.arange(r), (n, 1)), axis=1)

        def shuffled(X, order=order, values=values):
            return cost(values[np.arange(n), X[:, order]])

        result = mveda.minimize(shuffled, [r] * n, target=0, vectorized=True, rng=seed, **options)
        count += result.success
    return count


@pytest.mark.parametrize(
    ("n", "r", "width", "step", "budget"),
    [(49, 2, 7, 7, 60_000), (18, 4, 3, 3, 30_000), (16, 8, 2, 2, 30_000), (17, 3, 3, 2, 30_000)],
    ids=["bits", "four values", "eight values", "overlapping"],
)
@pytest.mark.unsanitized
def test_solves_deceptive_traps(n, r, width, step, budget):
    assert solved(lambda X: traps(X, width, step), n, r, budget=budget) >= 7


def test_solves_a_hierarchy():
    assert solved(hiff, 64, 2, budget=15_000) >= 7


@pytest.mark.parametrize("options", [{"iterations": 10_000}, {"budget": 60_000, "batch_size": 32}])
def test_mixes_without_a_budget_and_in_wide_batches(options):
    assert solved(lambda X: traps(X, 5, 5), 40, 2, seeds=5, **options) == 5


@pytest.mark.unsanitized
def test_a_large_space_gets_no_table_of_pairs():
    def has_pyramid(n):
        optimizer = mveda.AutoEDA([2] * n, direction="maximize", rng=1)
        optimizer.run(mveda.problems.OneMax(n, 2), budget=400_000)
        return "Mixing" in optimizer._strategy.state()["phases"]

    assert (has_pyramid(512), has_pyramid(513)) == (True, False)

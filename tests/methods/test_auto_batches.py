"""AutoEDA with batches of any size, and with results that come late."""

from collections import deque

import numpy as np
import pytest
from auto_support import Chain, distinct

import mveda
from mveda import AutoEDA
from mveda.problems import OneMax


@pytest.mark.parametrize("effort", ["auto", "low"])
@pytest.mark.parametrize(("batch_size", "budget"), [(1, 40), (5, 52), (96, 500), (3000, 7000)])
def test_a_run_evaluates_whole_batches_of_new_points(batch_size, budget, effort):
    chain, lengths = Chain([6] * 10), []

    def objective(X):
        lengths.append(len(X))
        return chain(X)

    options = {"budget": budget, "batch_size": batch_size, "options": {"effort": effort}}
    mveda.minimize(objective, chain.sizes, vectorized=True, rng=1, **options)
    whole, rest = divmod(budget, batch_size)
    assert lengths == [batch_size] * whole + [rest] * (rest > 0)
    assert distinct(chain.seen) == budget


@pytest.mark.parametrize("effort", ["auto", "low"])
def test_asks_of_any_size_give_new_points_while_others_are_pending(effort):
    chain, optimizer = Chain([6] * 10), AutoEDA([6] * 10, effort=effort, rng=1)
    asked = []
    for count in 1, 50, 2, 2000, 7, 300:
        X = optimizer.ask(count)
        assert len(X) == count
        asked += X.tolist()
        optimizer.tell(X[::2], chain(X[::2]))
    assert distinct(asked) == len(asked)


def test_a_pending_point_keeps_the_next_ones_away():
    optimizer = AutoEDA([mveda.Real(0, 1)], rng=1)
    places = np.sort([optimizer.suggest(1)[0][0] for _ in range(8)])
    assert np.diff(places).min() > 0.03


def share_with_delay(seed, count, in_flight):
    """The share of a chain's optimum that is reached if each result waits for so many batches."""
    chain, optimizer = Chain([5] * 50, seed), AutoEDA([5] * 50, 5000, effort="low", rng=seed)
    queue = deque(optimizer.ask(count) for _ in range(in_flight - 1))
    while optimizer.result.nfev < 5000:
        queue.append(optimizer.ask(count))
        X = queue.popleft()
        optimizer.tell(X, chain.costs(X))
    return optimizer.result.fun / chain.costs(chain.solution())


@pytest.mark.parametrize(("count", "in_flight"), [(64, 1), (8, 8), (1, 32)])
@pytest.mark.unsanitized
def test_the_walk_uses_wide_batches_and_late_results(count, in_flight):
    assert np.mean([share_with_delay(seed, count, in_flight) for seed in range(5)]) > 0.9


@pytest.mark.parametrize("batch_size", [None, 256])
def test_one_batch_gains_many_moves(batch_size):
    """From a good start the walk leads, and one move for each batch would be too few."""
    x0 = np.arange(2000) < 800
    options = {"budget": 4096, "batch_size": batch_size, "x0": x0.astype(int)}
    result = mveda.maximize(OneMax(2000, 2), rng=1, **options)
    assert result.fun - 1200 > 1.4 * result.nit

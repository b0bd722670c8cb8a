"""The cgEA: Algorithm 1 of Ajimakin and Devi, "The competing genes evolutionary algorithm", IEEE
Transactions on Evolutionary Computation, 2023.

Each round finds the variable that matters most, and fixes it for good by a vote. That takes at most
2 n λ evaluations, and on LeadingOnes it is proven to succeed with a λ in Θ(log n).

A round draws λ points, and then a twin of each that differs in the chosen variable. So a generation
is a single point here, and the model for a twin leaves nothing to chance.
"""

import numba
import numpy as np

import mveda


@numba.njit
def winning_variable(p, population, costs):
    """The free variables compete by their Gauss–Southwell scores."""
    scores = np.zeros(len(p))
    for k in range(len(population)):
        scores += (population[k] - p) / (costs <= costs[k]).sum()
    return np.where(p == 0.5, np.abs(scores), -1).argmax()


@numba.njit
def vote(values, costs, twin_costs, coins):
    """Each point competes with its twin, and the better half of the winners vote."""
    twin_wins = np.where(twin_costs == costs, coins[:-1], twin_costs < costs)
    # The points are independent draws, so their order breaks ties at random.
    voters = np.argsort(np.minimum(costs, twin_costs), kind="mergesort")[: len(values) // 2]
    share = (values ^ twin_wins)[voters].mean()
    return coins[-1] if share == 0.5 else share > 0.5


@numba.njit
def compete(frequencies, points, costs, p, population, seen, coins, chosen, time):
    size = len(population)
    round_, turn = divmod(time[0], 2 * size)
    if round_ == len(p):  # all variables are fixed
        return
    time[0] += 1
    seen[turn] = costs[0]
    if turn < size:
        population[turn] = points[0]
    if turn == size - 1:
        chosen[0] = winning_variable(p, population, seen[:size])
    if turn == 2 * size - 1:
        p[chosen[0]] = vote(population[:, chosen[0]], seen[:size], seen[size:], coins[round_])

    if size <= turn + 1 < 2 * size:
        frequencies[:, 1] = population[turn + 1 - size]
        frequencies[chosen[0], 1] = 1 - frequencies[chosen[0], 1]
    else:
        frequencies[:, 1] = p
    frequencies[:, 0] = 1 - frequencies[:, 1]


class CompetingGenes(mveda.EDA):
    update = mveda.NativeUpdate(compete, "p", "population", "seen", "coins", "chosen", "time")

    def __init__(self, space, size, rng=None, **keywords):
        rng = np.random.default_rng(rng)
        super().__init__(space, population_size=1, margin=0, rng=rng, **keywords)
        n = len(self.space)
        self.p = np.full(n, 0.5)  # the frequencies of the value 1
        self.population = np.zeros((size, n), int)  # `size` is the paper's λ
        self.seen = np.zeros(2 * size)  # the costs of the round's points, and of their twins
        self.coins = rng.random((n, size + 1)) < 0.5  # for the ties of each round
        self.chosen, self.time = np.zeros(1, int), np.zeros(1, int)

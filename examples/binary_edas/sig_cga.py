"""The significance-based cGA: Algorithm 1 of Doerr and Krejca, "Significance-based
estimation-of-distribution algorithms", IEEE Transactions on Evolutionary Computation, 2020.

Each variable has a history of the winners' values. When the latest 2^m of them hold one value
significantly more often than its frequency explains, that frequency jumps to the upper border,
1 - 1/n, and the history begins again. O(n log n) is proven for epsilon > 12.

The paper's histories have no limit. These keep the latest `memory` winners, which by default is
several times as many as a variable of LeadingOnes needs in growth.py.
"""

import math

import numba
import numpy as np

import mveda


@numba.njit
def follow_histories(frequencies, points, costs, epsilon, ones, ages, time):
    time[0] += 1
    now, before = time[0] % len(ones), (time[0] - 1) % len(ones)
    ones[now] = ones[before] + points[0]
    ages += 1
    log_n = math.log(len(frequencies))
    for value in 1, 0:
        length = 1
        while length < len(ones):
            then = (time[0] - length) % len(ones)
            for i in range(len(frequencies)):
                count = ones[now, i] - ones[then, i]
                expected = length * frequencies[i, value]
                excess = max((count if value else length - count) - expected, 0)
                is_significant = excess**2 >= epsilon**2 * log_n * max(expected, log_n)
                if is_significant and length <= ages[i] and frequencies[i, value] <= 0.5:
                    # mveda applies the borders.
                    frequencies[i, value], frequencies[i, 1 - value], ages[i] = 1, 0, 0
            length *= 2


class SigCGA(mveda.EDA):
    update = mveda.NativeUpdate(follow_histories, "epsilon", "ones", "ages", "time")

    def __init__(self, space, epsilon, memory=2**14, **keywords):
        super().__init__(space, population_size=2, **keywords)
        self.epsilon = epsilon
        # A ring, in which the row of time t counts the ones of the first t winners.
        self.ones = np.zeros((memory + 1, len(self.space)), np.int32)
        self.ages = np.zeros(len(self.space), int)  # the lengths of the histories
        self.time = np.zeros(1, int)

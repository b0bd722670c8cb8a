"""The stable cGA: section 5 of Friedrich, Kötzing and Krejca, "EDAs cannot be balanced and stable",
GECCO 2016.

It is a cGA without borders whose steps towards 1/2 are longer by `bias`, which holds genetic drift
back. A frequency that wins once it has reached `threshold` goes to 1 for good. O(n log n) is proven
for a step in Θ(1 / log n), a positive bias in O(step), and a constant threshold between 1/2 and 1.
"""

import numba

import mveda


@numba.njit
def move(frequencies, points, costs, step, bias, threshold):
    for i in range(len(frequencies)):
        winner, loser = points[0, i], points[1, i]
        if winner != loser:
            old = frequencies[i, winner]
            new = old + step + bias * (old < 0.5) if old < threshold else 1
            frequencies[i, winner], frequencies[i, loser] = new, 1 - new


class StableCGA(mveda.EDA):
    update = mveda.NativeUpdate(move, "step", "bias", "threshold")

    def __init__(self, space, step, bias, threshold, **keywords):
        super().__init__(space, population_size=2, margin=0, **keywords)
        self.step, self.bias, self.threshold = step, bias, threshold  # the paper's ρ, a and d

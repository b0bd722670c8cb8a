"""An r-cGA that finds its own K by smart restarts, compared in a study with fixed values of K.

Too small a K lets genetic drift ruin the model, and too large a K learns slowly. Smart restarts
(Zheng and Doerr, 2023) begin with a small K, and start again with twice as much whenever drift has
had time to act. With r values that takes about K² / r iterations: see docs/theory.md.
"""

import numpy as np

import mveda
from mveda.experiments import Algorithm, run_study, summarize
from mveda.problems import OneMax


class SmartRestarts(mveda.EDA):
    def __init__(self, space, drift_times=1.0, **keywords):
        super().__init__(space, population_size=2, **keywords)
        self.drift_times = drift_times  # how long a start lasts, in units of K² / r
        # The state, which checkpoints keep: K, and the iterations since the last restart.
        self.size, self.age = 2 * int(self.space.sizes.max()), 0

    def update(self, frequencies, points, costs):
        n, r = frequencies.shape
        self.age += 1
        if self.age > self.drift_times * self.size**2 / r:
            self.size, self.age = 2 * self.size, 0
            return np.ones((n, r)) / self.space.sizes[:, None]
        winner, loser = points
        frequencies[np.arange(n), winner] += 1 / self.size
        frequencies[np.arange(n), loser] -= 1 / self.size
        return frequencies


# Without margins a value that drift removes is lost for good, so K matters most.
algorithms = [
    Algorithm("cga", hypothetical_size=[8, 32, 128, 2048], margin=0),
    Algorithm(SmartRestarts, drift_times=[0.25, 1.0], margin=0),
]
runs = run_study(OneMax(30, 4), algorithms, repeats=5, budget=100_000, target="optimum")
summaries = summarize(runs)

for summary in summaries:
    parameter = summary.other_parameters or f"K = {summary.hypothetical_size:g}"
    print(
        f"{summary.algorithm:14} {parameter:22} solves {summary.runs - summary.censored} of"
        f" {summary.runs} runs, with a median of {summary.median:,.0f} evaluations"
    )

"""The r-cGA's runtime against K, on OneMax and GOneMax with n = 100, for several r.

Genetic drift slows a small K, and short steps slow a large one. At a good K, the runtime is proven
to be O(n r log n log r) on OneMax by Adak and Witt, "Improved runtime analysis of a multi-valued
compact genetic algorithm on two generalized OneMax problems", GECCO 2025. On GOneMax it is
O(n r log³ n log³ r), by Krejca and Witt, "Runtime analysis of a compact genetic algorithm on a
truly multi-valued OneMax function", arXiv:2605.29477.
"""

import matplotlib.pyplot as plt

from mveda import experiments, plot, problems

cga = experiments.Algorithm("cga", hypothetical_size=[2**k for k in range(3, 14)])
figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for kind, ax in zip([problems.OneMax, problems.GOneMax], axes, strict=True):
    suite = [experiments.Problem(kind(100, r), name=f"r = {r}") for r in (2, 4, 8, 16)]
    runs = experiments.run_study(suite, cga, repeats=15, budget=10**6, target="optimum")
    plot.runtimes(runs, "hypothetical_size", ax=ax).set_title(kind.__name__)
figure.savefig("cga-runtime.png")

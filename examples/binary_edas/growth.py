"""Three binary EDAs that solve LeadingOnes in O(n log n), beside the UMDA, which needs O(n² log n).

It prints the median runtime in units of n ln n, which levels off for the three and keeps growing
for the UMDA. The sig-cGA levels off last: a run guesses its last dozen variables, which are the
slowest to learn, and at a small n they are a large share. Needs Numba.

    python growth.py [n ...]
"""

import math
import sys

from competing_genes import CompetingGenes
from sig_cga import SigCGA
from stable_cga import StableCGA

from mveda.experiments import Algorithm, run_study, summarize
from mveda.problems import LeadingOnes


def medians(n, repeats=5):
    # The constants are smaller than the proofs ask for, and large enough for most runs to succeed.
    problem, mu, size = LeadingOnes(n, 2), round(n * math.log(n)), round(32 * math.log(n))
    algorithms = [
        Algorithm("umda", name="UMDA", population_size=10 * mu, selection_size=mu),
        Algorithm(SigCGA, name="sig-cGA", epsilon=2),
        Algorithm(StableCGA, name="scGA", step=1 / size, bias=0.5 / size, threshold=5 / 6),
        Algorithm(CompetingGenes, name="cgEA", size=size),
    ]
    runs = run_study(problem, algorithms, repeats=repeats, budget=3000 * mu, target="optimum")
    return {summary.algorithm: summary.median for summary in summarize(runs)}


if __name__ == "__main__":
    for n in map(int, sys.argv[1:] or [32, 64, 128, 256]):
        cells = [f"{name} {t / (n * math.log(n)):5.0f}" for name, t in medians(n).items()]
        print(f"n = {n:4}", *cells, sep="    ", flush=True)

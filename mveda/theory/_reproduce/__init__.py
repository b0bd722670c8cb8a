"""The experiments behind `mveda reproduce`, a module for each claim.

Each has a `TITLE`, the sizes `QUICK` and `FULL`, and `measure(sizes, rng, announce)`, which calls
`announce` with each step's description and returns `Findings`.
"""

from mveda.theory._reproduce import drift, martingale, population, preference, runtime

CLAIMS = {
    "martingale": martingale,
    "drift": drift,
    "preference": preference,
    "runtime": runtime,
    "population": population,
}

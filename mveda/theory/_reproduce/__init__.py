"""The experiments behind `mveda reproduce`, a module for each claim or conjecture.

Each has a `TITLE`, the sizes `QUICK` and `FULL`, and `measure(sizes, rng, announce)`, which calls
`announce` with each step's description and returns `Evidence`.
"""

from mveda.theory._reproduce import (
    drift,
    lower_bound,
    martingale,
    other_edas,
    population,
    preference,
    runtime,
)

CLAIMS = {
    "martingale": martingale,
    "drift": drift,
    "preference": preference,
    "runtime": runtime,
    "population": population,
    "other-edas": other_edas,
    "lower-bound": lower_bound,
}

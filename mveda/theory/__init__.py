"""The paper's bounds on genetic drift and on the runtime on r-LeadingOnes.

They are proved for the r-UMDA, and say nothing of `PBIL`, `CGA` or `AutoEDA`. Throughout, n is
the number of variables, r the number of values of each, λ the population size and μ the selection
size. Iterations count from 0.
"""

from mveda.theory._bounds import (
    LowerBound,
    UpperBound,
    drift_bound,
    runtime_lower_bound,
    runtime_upper_bound,
    safe_iterations,
    safe_selection_size,
)

__all__ = [
    "LowerBound",
    "UpperBound",
    "drift_bound",
    "runtime_lower_bound",
    "runtime_upper_bound",
    "safe_iterations",
    "safe_selection_size",
]

LowerBound.__module__ = UpperBound.__module__ = __name__  # so that pickles name public classes

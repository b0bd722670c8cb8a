"""Calling objectives: Python functions, compiled ones and ioh's, here or on a pool.

It imports the space and the engine, and knows no method.
"""

from mveda._evaluation.assessor import Catch, Constraints, Function
from mveda._evaluation.evaluation import Evaluation, own_space

__all__ = ["Catch", "Constraints", "Evaluation", "Function", "own_space"]

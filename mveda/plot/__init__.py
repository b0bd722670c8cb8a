"""Plots of runs, models and studies. They need matplotlib.

Each function draws on the `Axes` that it is given, or on a new figure, and returns that `Axes`.
"""

from mveda.plot._convergence import convergence
from mveda.plot._effects import effects
from mveda.plot._fit import fit
from mveda.plot._front import front
from mveda.plot._heat_map import model
from mveda.plot._importance import importance
from mveda.plot._studies import runtimes
from mveda.plot._traces import frequencies, positions

__all__ = [
    "convergence",
    "effects",
    "fit",
    "frequencies",
    "front",
    "importance",
    "model",
    "positions",
    "runtimes",
]

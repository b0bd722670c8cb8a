"""Estimation-of-distribution algorithms for variables with more than two values."""

import importlib as _importlib
import typing as _typing

try:
    _importlib.import_module("mveda._core")
except ModuleNotFoundError as _error:
    if _error.name != "mveda._core":
        raise
    raise ImportError(
        f"{__path__[0]} is mveda's source, which has not been compiled: start Python in another"
        " folder, or run `pip install -e .` in the clone"
    ) from None

from mveda import problems
from mveda._about import __version__, info
from mveda._checkpoint.file import CheckpointError
from mveda._methods.auto.optimizer import AutoEDA
from mveda._methods.optimizer import Optimizer
from mveda._methods.own.native import NativeUpdate
from mveda._methods.own.optimizer import EDA
from mveda._methods.paper.optimizers import CGA, PBIL, UMDA
from mveda._methods.registry import load, open_campaign
from mveda._minimize import maximize, minimize, optimize
from mveda._moved import keep_old_names as _keep_old_names
from mveda._run.result import Interrupted, Result
from mveda._sheets.candidates import Candidates
from mveda._space.kinds.mixture import Mixture
from mveda._space.kinds.permutation import Permutation
from mveda._space.kinds.subset import Subset
from mveda._space.space import Space
from mveda._space.variables import Integer, Ordered, Real, When
from mveda._steps import restrict, sample, select

__all__ = [
    "CGA",
    "EDA",
    "PBIL",
    "UMDA",
    "AutoEDA",
    "Candidates",
    "CheckpointError",
    "Integer",
    "Interrupted",
    "Mixture",
    "NativeObjective",
    "NativeUpdate",
    "Optimizer",
    "Ordered",
    "Permutation",
    "Real",
    "Result",
    "Space",
    "Subset",
    "When",
    "__version__",
    "info",
    "load",
    "maximize",
    "minimize",
    "open_campaign",
    "optimize",
    "problems",
    "restrict",
    "sample",
    "select",
]

# Pickles name a class or function by its module, and the private ones may move.
for _name in set(__all__) - {"NativeObjective", "__version__", "problems"}:
    globals()[_name].__module__ = __name__
_keep_old_names()

# Type checkers would accept any misspelt name from a module in which they see `__getattr__`.
if _typing.TYPE_CHECKING:
    from mveda import experiments as experiments
    from mveda import plot as plot
    from mveda import theory as theory
    from mveda._evaluation.native import NativeObjective
else:
    _RESEARCH = ("experiments", "plot", "theory")

    def __dir__():
        return sorted({*globals(), *__all__, *_RESEARCH})

    def __getattr__(name):
        """Import on first use what most programs never need."""
        if name == "NativeObjective":
            kind = _importlib.import_module("mveda._evaluation.native").NativeObjective
            kind.__module__ = __name__
            return kind
        if name in _RESEARCH:
            return _importlib.import_module(f"mveda.{name}")
        raise AttributeError(f"module 'mveda' has no attribute {name!r}")

"""The private modules that pickles of the first release name, and where their contents are now.

Later pickles name only public classes, so this table does not grow when a module moves.
"""

from __future__ import annotations

import importlib
import sys
import types
from functools import partial
from typing import Any

# For each old module, its names with the modules that now have them.
MOVED = {
    "mveda._algorithms": dict.fromkeys(["CGA", "PBIL", "UMDA"], "mveda"),
    "mveda._auto": {"AutoEDA": "mveda"},
    "mveda._blocks": dict.fromkeys(["restrict", "sample", "select"], "mveda"),
    "mveda._checkpoint": {"Identity": "mveda._checkpoint.contents"},
    "mveda._methods": {"load": "mveda"},
    "mveda._native": {"NativeObjective": "mveda"},
    "mveda._optimizer": {"Optimizer": "mveda"},
    "mveda._result": dict.fromkeys(["Interrupted", "Result"], "mveda"),
    "mveda._space": {"Space": "mveda"},
    "mveda._storage": {"CheckpointError": "mveda"},
}


def keep_old_names() -> None:
    """Make each old module importable. One that is now a folder must be imported already."""
    for old in MOVED:
        module = sys.modules.setdefault(old, types.ModuleType(old))
        vars(module)["__getattr__"] = partial(_find, old)


def _find(old: str, name: str) -> Any:
    if name not in MOVED[old]:
        raise AttributeError(f"module {old!r} has no attribute {name!r}")
    return getattr(importlib.import_module(MOVED[old][name]), name)

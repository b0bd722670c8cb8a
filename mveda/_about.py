"""The version, and what a bug report needs."""

from __future__ import annotations

import platform

import numpy as np

from mveda import _core
from mveda._arguments import thread_count

__version__ = "0.4.0"


def info() -> dict[str, str | int]:
    """Report the version, the vector path and the default thread count, for bug reports."""
    return {
        "version": __version__,
        "vector_path": _core.vector_path(),
        "threads": thread_count(None),
        "numpy": np.__version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
    }

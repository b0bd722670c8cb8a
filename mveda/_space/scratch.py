"""The names that a process makes up for its own temporary files and folders."""

from __future__ import annotations

import os
import re
import tempfile
from contextlib import suppress
from typing import Any

LONGEST_PATH = 4096
_UUID = r"[0-9a-f]{8}-?[0-9a-f]{4}-?4[0-9a-f]{3}-?[89ab][0-9a-f]{3}-?[0-9a-f]{12}"
_RANDOM = r"[a-z0-9_]{8}"  # as tempfile makes them


def without_scratch(text: str) -> str:
    """The text without what tempfile, uuid4 or the number of this process has put into it."""
    if not 4 < len(text) < LONGEST_PATH:
        return text
    root = os.path.join(tempfile.gettempdir(), "")
    if text.startswith(root):
        name, separator, rest = text.removeprefix(root).partition(os.sep)
        if re.search(f"{_RANDOM}$", name) and _is_private(root + name):
            text = root + name[:-8] + separator + rest
    return re.sub(rf"\btmp{_RANDOM}\b|{_UUID}|(?<=[\W_]){os.getpid()}(?!\d)", "", text)


def is_fresh_folder(thing: Any) -> bool:
    """Whether it names a folder as `mkdtemp` leaves it, whatever its name and place."""
    with suppress(OSError, ValueError):
        is_path = isinstance(thing, (str, os.PathLike))
        return is_path and _is_private(thing) and not os.listdir(thing)
    return False


def _is_private(path: Any) -> bool:
    """Windows has no such permissions."""
    return os.path.exists(path) and (os.name == "nt" or os.stat(path).st_mode & 0o77 == 0)

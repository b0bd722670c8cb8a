"""A study as the files of IOHprofiler, which IOHanalyzer and iohinspector read."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mveda._arguments import sign_of
from mveda._checkpoint.file import PathLike
from mveda.experiments._rows import Run, Setting, all_parameters, by_setting

FORMAT_VERSION = "0.3.18"  # that of ioh's logger, by which readers know the layout
LONGEST_FILE_NAME = 60
HEADER = ("evaluations", "raw_y")


def write_ioh(runs: Iterable[Run], folder: PathLike) -> None:
    """Write the runs of a study in IOHprofiler's format, with a subfolder for each setting.

    Built-in problems that differ only in n are one function in several dimensions. An algorithm's
    name gets the parameters in which its settings on one problem differ.

    Args:
        runs: What `run_study` or `read_study` gives.
        folder: A new or empty folder.

    Raises:
        FileExistsError: If the folder holds anything.
    """
    groups, root = by_setting(runs), Path(os.fsdecode(folder))
    if not groups:
        raise ValueError("runs is empty, which leaves nothing to write")
    root.mkdir(parents=True, exist_ok=True)
    if any(root.iterdir()):
        raise FileExistsError(f"{root} is not empty, and its runs would be taken for this study's")
    functions = {name: k for k, name in enumerate(dict.fromkeys(map(_function, groups)), 1)}
    labels = _labels(groups)
    for k, (setting, own) in enumerate(groups.items(), 1):
        subfolder = root / f"{k}_{_file_name(labels[setting])}"
        _write_setting(subfolder, functions[_function(setting)], labels[setting], setting, own)


def _write_setting(
    folder: Path, function_id: int, label: str, setting: Setting, runs: list[Run]
) -> None:
    name, direction = _function(setting)
    stem = f"f{function_id}_{_file_name(name)}"
    data = f"data_{stem}/IOHprofiler_f{function_id}_DIM{setting.n}.dat"
    description = {
        "version": FORMAT_VERSION,
        "suite": "mveda",
        "function_id": function_id,
        "function_name": name,
        "maximization": direction == "maximize",
        "algorithm": {"name": label, "info": f"{setting.method}, mveda {runs[0].version}"},
        "experiment_attributes": [{key: text} for key, text in _attributes(setting).items()],
        "attributes": HEADER,
        "scenarios": [{"dimension": setting.n, "path": data, "runs": list(map(_summary, runs))}],
    }
    (folder / data).parent.mkdir(parents=True)
    lines = [f"{first} {second}\n" for run in runs for first, second in [HEADER, *_rows(run)]]
    (folder / data).write_text("".join(lines), "ascii")
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description, indent=1), "ascii")


def _rows(run: Run) -> list[tuple[int, float]]:
    """Readers know a new run by its evaluation 1, which counts as the worst if it gave no value."""
    rows = list(run.history)
    if not rows or rows[0][0] > 1:
        rows.insert(0, (1, sign_of(run.direction) * math.inf))
    if rows[-1][0] < run.nfev:
        rows.append((run.nfev, rows[-1][1]))
    return rows


def _summary(run: Run) -> dict[str, Any]:
    best = {
        "evals": run.history[-1][0] if run.history else 1,
        "y": run.fun if math.isfinite(run.fun) else None,
        "x": run.x if isinstance(run.x, tuple) else [],
    }
    return {"instance": 1, "evals": run.nfev, "best": best}


def _function(setting: Setting) -> tuple[str, str]:
    return re.sub(rf"(?<=\()n={setting.n}, ", "", setting.problem, count=1), setting.direction


def _attributes(setting: Setting) -> dict[str, str]:
    """Each as a literal of a number or of a text, since iohinspector evaluates them as Python."""
    return {
        key: repr(value if isinstance(value, (int, float)) else str(value))
        for key, value in {"r": setting.r, **all_parameters(setting)}.items()
    }


def _labels(settings: Iterable[Setting]) -> dict[Setting, str]:
    first: dict[tuple[str, str], dict[str, Any]] = {}
    varied: set[tuple[str, str]] = set()
    for setting in settings:
        own = all_parameters(setting)
        other = first.setdefault((setting.algorithm, setting.problem), own)
        varied |= {
            (setting.algorithm, key) for key in own | other if own.get(key) != other.get(key)
        }
    labels = {}
    for setting in settings:
        own = all_parameters(setting)
        shown = [f"{key}={own[key]!r}" for key in own if (setting.algorithm, key) in varied]
        labels[setting] = ", ".join([setting.algorithm, *shown])
    return labels


def _file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:LONGEST_FILE_NAME]

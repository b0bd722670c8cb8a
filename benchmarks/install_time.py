"""The time of `pip install -e .` in a fresh copy of each commit, taken in turns.

    python benchmarks/install_time.py HEAD OTHER_COMMIT

Processor time includes pip's own work, and that of installing Cython. NumPy is left out. It needs
a clone, and Linux or macOS.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import tempfile
import time
import venv
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def install(commit: str) -> tuple[float, float]:
    """Return the seconds on the processor and on the clock."""
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=files, cwd=folder, check=True)
        venv.create(Path(folder, ".venv"), with_pip=True)
        pip = [Path(folder, ".venv/bin/pip"), "--quiet", "--disable-pip-version-check"]
        processor, clock = processor_seconds(), time.perf_counter()
        subprocess.run([*pip, "install", "--no-deps", "-e", "."], cwd=folder, check=True)
        return processor_seconds() - processor, time.perf_counter() - clock


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="*", default=["HEAD"])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    rounds = [[install(commit) for commit in arguments.commits] for _ in range(arguments.repeats)]
    for commit, runs in zip(arguments.commits, zip(*rounds, strict=True), strict=True):
        processor, clock = zip(*runs, strict=True)
        print(
            f"{commit}: {median(processor):.1f} s of processor time ({min(processor):.1f} to"
            f" {max(processor):.1f}), {median(clock):.1f} s on the clock (medians of {len(runs)})"
        )


if __name__ == "__main__":
    main()

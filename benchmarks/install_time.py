"""The processor time of `pip install -e .` in a fresh copy of each commit.

    python benchmarks/install_time.py [COMMIT...]

It includes pip's own work, and that of installing Cython, but not NumPy. Several commits are
installed at once on one processor. That slows them all, but gives each the same noise. It needs a
clone, and Linux.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]


def seconds_to_install(commit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=files, cwd=folder, check=True)
        venv.create(Path(folder, ".venv"), with_pip=True)
        command = [Path(folder, ".venv/bin/pip"), "install", "--quiet", "--no-deps", "-e", "."]
        with subprocess.Popen(command, cwd=folder) as pip:
            _, status, usage = os.wait4(pip.pid, 0)
        if status:
            raise RuntimeError(f"{commit} did not install")
        return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="*", default=["HEAD"])
    parser.add_argument("--repeats", type=int, default=5, help="of the slowest commit")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    seconds: dict[str, list[float]] = {commit: [] for commit in arguments.commits}

    def repeat(commit: str) -> None:
        try:
            while any(len(runs) < arguments.repeats for runs in seconds.values()):
                seconds[commit].append(seconds_to_install(commit))
        finally:
            arguments.repeats = 0  # so that a failure stops the others

    with ThreadPoolExecutor(len(seconds)) as threads:
        list(threads.map(repeat, seconds))
    for commit, runs in seconds.items():
        spread = f"{min(runs):.1f} to {max(runs):.1f}"
        print(f"{commit}: {median(runs):.1f} s, the median of {len(runs)} from {spread}")


if __name__ == "__main__":
    main()

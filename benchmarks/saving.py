"""What checkpoints cost as the record or the model grows, and what a kill could then lose.

Usage: python benchmarks/saving.py [SECONDS]
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from cases import print_header, print_row

import mveda
from mveda._checkpoint.autosave import Autosave
from mveda.problems import OneMax


def with_full_record():
    optimizer = mveda.AutoEDA([8] * 100, effort="low", rng=1)
    optimizer.run(slow, budget=1)
    points = np.random.default_rng(0).integers(8, size=(130_000, 100))
    optimizer.tell(points, points.sum(axis=1))
    return optimizer, slow


def slow(x):
    time.sleep(0.001)
    return x.sum()


CASES = {
    "AutoEDA, n = 100, 1 ms a call, from nothing": lambda: (
        mveda.AutoEDA([8] * 100, effort="low", rng=1),
        slow,
    ),
    "the same, with 130,000 evaluations on record": with_full_record,
    "AutoEDA, n = 100, built-in OneMax": lambda: (
        mveda.AutoEDA([8] * 100, effort="low", direction="maximize", rng=1),
        OneMax(100, 8),
    ),
    "UMDA, n = 100,000, r = 100, built-in OneMax": lambda: (
        mveda.UMDA([100] * 100_000, 100, 20, direction="maximize", rng=1),
        OneMax(100_000, 100),
    ),
}


def measure(optimizer, objective, seconds):
    usual, saves = Autosave.save, []

    def save(*arguments, **keywords):
        start = time.perf_counter()
        usual(*arguments, **keywords)
        saves.append((start, time.perf_counter()))

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Autosave, "save", save):
        path, start = Path(folder, "run"), time.perf_counter()
        optimizer.run(objective, timeout=seconds, checkpoint=path)
        total, megabytes = time.perf_counter() - start, path.stat().st_size / 1e6
    starts, ends = np.transpose(saves)
    gaps = starts - [start, *ends[:-1]]
    share = (ends - starts).sum() / total
    return f"{megabytes:.1f}", f"{share:.1%}", f"{np.median(gaps):.1f}", f"{gaps.max():.1f}"


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 10
    print(mveda.info())
    titles = "file, MB", "share of time in saves", "s between saves: median", "most"
    print_header(f"run of {seconds:g} s", *titles)
    for name, build in CASES.items():
        print_row(name, *measure(*build(), seconds))

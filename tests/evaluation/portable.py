"""Objectives as closures, which a worker runs without importing the tests; and other helpers."""

import os
import time

import numpy as np
import pytest


def plain(delay=0.0):
    """Of a point of twelve variables, or of rows. Some points take two delays, and some none."""

    def objective(x):
        time.sleep(delay * (x.flat[0] % 3))
        return (x * np.arange(1, 13) % 7).sum(axis=-1).astype(float)

    return objective


def failing(nan=(), error=(), crash=(), hang=()):
    """`plain`, but for the points listed."""
    value = plain()

    def one(x):
        def among(points):
            return any((x == point).all() for point in points)

        if among(error):
            raise ValueError("on purpose")
        if among(crash):
            os._exit(1)
        if among(hang):
            time.sleep(600)
        return np.nan if among(nan) else value(x)

    return lambda x: one(x) if x.ndim == 1 else list(map(one, x))


def heavy(log):
    """`plain` with a megabyte of data, which notes each process that unpickles it."""

    class Heavy:
        def __init__(self):
            self.data, self.value = np.zeros(125_000), plain(0.01)

        def __call__(self, x):
            return self.value(x)

        def __setstate__(self, state):
            vars(self).update(state)
            with open(log, "a") as file:
                print(os.getpid(), file=file)

    return Heavy()


def points_of(optimizer, count, budget=None):
    """The first points that a run evaluates."""
    points, value = [], plain()
    optimizer.run(lambda x: points.append(x) or value(x), budget=budget or count)
    return np.array(points[:count])


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def note_of(caught):
    return "\n".join(caught.value.__notes__)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_gone(pids):
    psutil = pytest.importorskip("psutil")

    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert pids
    wait_until(lambda: all(map(is_gone, pids)))

"""Damage checkpoints at random, under a valid checksum, and open them.

Each must be refused with a CheckpointError, or give an optimiser that runs.
Usage: python fuzz_checkpoints.py ROUNDS
"""

import contextlib
import copy
import itertools
import json
import struct
import sys
import time
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import make_samples
import numpy as np
from fuzzing import fuzz

import mveda
from mveda._checkpoint import file as _storage
from mveda._methods.registry import METHODS

SPACE = {"a": range(3), "b": range(1), "c": range(300), "d": range(7)}
NUMBERS = [-1, 0, 1, 2, 7, 8, 300, 16385, 2**30, 2**31 - 1, 2**62, 2**64, 10**30, -(2**63)]
ODDITIES = [*NUMBERS, None, True, 0.5, 1e308, float("nan"), "", "umda", "cga", "auto", [], {}, [[]]]


class Own(mveda.EDA):
    def __init__(self, space, population_size, rates=(0.5, 0.1), **keywords):
        super().__init__(space, population_size, **keywords)

    def update(self, frequencies, points, costs):
        """It reads none of its state, which a file may turn into anything."""
        self.state = {"best": points[0], 1: (costs[0], np.inf), "rng": np.random.default_rng(0)}
        return frequencies


def fragile(point):
    return point["c"] % 17 if point["a"] else {}["a"]


def sample_in(path, space):
    with open(path, "rb") as file:
        version = _storage.PREAMBLE.unpack(file.read(_storage.PREAMBLE.size))[1]
        file.seek(0)
        return (*_storage.read(file)[0][:2], version, space)


def cut_short_on_threads(**options):
    """Leave a checkpoint with points under way, or with values that came ahead of their turn."""
    calls = itertools.count()

    def objective(point):
        if next(calls) == 9:
            time.sleep(0.2)
            raise ZeroDivisionError
        time.sleep(0.01)
        return point["c"]

    Path("original").unlink()
    with ThreadPoolExecutor(4) as threads, contextlib.suppress(ZeroDivisionError):
        mveda.minimize(
            objective, SPACE, budget=500, executor=threads, checkpoint="original", **options
        )


def originals():
    for optimizer in (
        mveda.UMDA(SPACE, 20, 5, rng=1),
        mveda.PBIL(SPACE, 20, 5, 0.5, rng=1),
        mveda.CGA(SPACE, 30, rng=1),
        mveda.AutoEDA(SPACE, 500, noisy=True, rng=1),
        METHODS["random"](SPACE, 20, rng=1),
        Own(SPACE, 20, (0.3, np.ones(2)), rng=1),
    ):
        for budget in 11, 333:
            optimizer.run(fragile, budget=budget, constraints=lambda x: x["d"] - 3, catch=KeyError)
            optimizer.ask(3)
            optimizer.save("original", overwrite=True)
            yield sample_in("original", SPACE)
    optimizer = METHODS["ea"](SPACE, rng=1)
    optimizer.run(mveda.problems.Noisy(fragile, 1), budget=50, catch=KeyError)
    optimizer.save("original", overwrite=True)
    yield sample_in("original", SPACE)
    for asynchronous in False, True:
        cut_short_on_threads(asynchronous=asynchronous, rng=1)
        yield sample_in("original", SPACE)
    for path in sorted(
        [*make_samples.DATA.glob("phase-*.mveda"), *make_samples.DATA.glob("front-*.mveda")]
    ):
        yield sample_in(path, make_samples.MIXED)
    for path in sorted(make_samples.DATA.glob("checkpoint-1-*.mveda")):
        yield sample_in(path, make_samples.SPACE)


def later_frame(header, arrays):
    """What a run would add to a file if it had evaluated nothing since."""
    header = copy.deepcopy(header)
    if "facts" in header["state"]:
        header["state"]["facts"]["evaluations"] = {}
        return header, {k: a for k, a in arrays.items() if not k.startswith("facts/evaluations/")}
    header["state"]["listed_failures"] = []
    return header, {k: a[:0] if k.startswith("listed_") else a for k, a in arrays.items()}


def damage_json(node, chance):
    key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], (dict, list)) and node[key] and chance.random() < 0.9:
        damage_json(node[key], chance)
    elif chance.random() < 0.1:
        del node[key]
    else:
        node[key] = copy.deepcopy(chance.choice(ODDITIES))


def damage_array(array, chance):
    if array.size == 0 or chance.random() < 0.2:
        return np.resize(array, (chance.choice([0, 1, 2, 9, 21]), *array.shape[1:]))
    if chance.random() < 0.1:
        return array.view(np.uint8)
    array = array.copy()
    if array.dtype.kind == "f":
        odd = chance.choice([np.nan, np.inf, -np.inf, -1, 0, 5e-324, 0.5, 1e308])
    else:
        odd = np.array(chance.choice(NUMBERS) % 2**64, np.uint64).astype(array.dtype)
    array.flat[slice(None) if chance.random() < 0.2 else chance.randrange(array.size)] = odd
    return array


def damaged_file(header, arrays, version, chance):
    header, arrays = copy.deepcopy(header), dict(arrays)
    in_header = chance.random() < 0.4
    if not in_header:
        name = chance.choice(list(arrays))
        arrays[name] = damage_array(arrays[name], chance)
    header["arrays"] = [[name, a.dtype.str, list(a.shape)] for name, a in arrays.items()]
    if in_header:
        damage_json(header["state"] if chance.random() < 0.3 else header, chance)
    text, data = json.dumps(header).encode(), b"".join(a.tobytes() for a in arrays.values())
    body = (
        _storage.PREAMBLE.pack(_storage.MAGIC, version, len(text), len(text + data) + 32)
        + text
        + data
    )
    return body + struct.pack("<I", zlib.crc32(body))


def use(optimizer):
    names = optimizer._criteria and optimizer._criteria.names

    def level(point):
        return optimizer.space.encode(point).sum() % 17

    def named(values):
        return {name: values * (-1) ** k for k, name in enumerate(names)} if names else values

    optimizer.withdraw(optimizer.pending[:1])
    budget = min(optimizer.result.nfev + 60, 2**62)
    run = partial(optimizer.run, budget=budget, constraints=lambda x: level(x) - 12)
    try:
        result = run(lambda x: named(level(x)))
    except mveda.CheckpointError:  # as this is not the objective that it has results of
        result = run(lambda x: named(level(x)), assume_unchanged=True)
    assert len({len(column) for column in result.evaluations.values()}) == 1
    points = optimizer.ask()
    optimizer.tell(points, named(points[:, 0]))
    assert optimizer.frequencies.min() >= 0


def attempt(samples, chance):
    header, arrays, version, space = chance.choice(samples)
    start, frame = b"", (header, arrays)
    if version > 1 and chance.random() < 0.2:
        start = b"".join(
            _storage.encode(_storage.Frame({**header, "is_open": True}, arrays, version))
        )
        frame = later_frame(header, arrays)
    Path("damaged").write_bytes(start + damaged_file(*frame, version, chance))
    try:
        optimizer = mveda.load("damaged", space, method=Own if "Own" in header["method"] else None)
    except mveda.CheckpointError:
        return "refused"
    use(optimizer)
    return "ran"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    fuzz(int(sys.argv[1]), partial(attempt, list(originals())))

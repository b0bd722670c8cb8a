"""A digest follows the code and the data that a function can reach."""

import collections
import functools
import random
import threading
import types
from pathlib import Path

import numpy as np
import pytest

import mveda
from mveda._space.digest import digest


def scaled(x, factor):
    return factor * x


def module_with(**members):
    module = types.ModuleType("config")
    vars(module).update(members)
    return module


class Model:
    def __init__(self, weights):
        self.settings = {"weights": weights}

    def __call__(self, x):
        return self.settings["weights"] @ x


@pytest.mark.parametrize(
    "build",
    [
        lambda k: [lambda x: x + 1, lambda x: x - 1][k],
        lambda k: [lambda x: x.min(), lambda x: x.max()][k],
        lambda k: lambda x: x + k,
        lambda k: lambda x, shift=k: x + shift,
        lambda k: eval("lambda x: [y + SHIFT for y in x]", {"SHIFT": k}),
        lambda k: functools.partial(scaled, factor=k),
        lambda k: Model(np.arange(5000) * k),
        lambda k: Model([1, k]).__call__,
        lambda k: [np.sum, np.max][k],
        lambda k: Model([0] * 999 + [k]),
        lambda k: Model(np.eye(1, 5000, 4321) * k),
        lambda k: Model({0.5, k}),
        lambda k: eval("lambda x: model.add(x)", {"model": Model(k)}),
        lambda k: Model(dict.fromkeys(range(99), 0) | {99: k}),
        lambda k: Model([[0] * 40] * 39 + [[0] * 39 + [k]]),
        lambda k: eval("lambda x: log.append(x) or w @ x", {"log": [], "w": [k]}),
        lambda k: eval("lambda x: d['log'].append(x) or d['w'] @ x", {"d": {"log": [], "w": [k]}}),
        lambda k: eval("lambda x: Config.w @ x", {"Config": type("Config", (), {"w": [k]})}),
        lambda k: eval("lambda x: config.w @ x", {"config": module_with(w=[k])}),
        lambda k: type("Own", (), {"__call__": lambda self, x: self.f(), "f": lambda self: k})(),
        lambda k: Model(np.eye(1, 10**6, 654_321) * k),
        lambda k: Model(Path(f"data-{k}.csv")),
        lambda k: Model(pytest.importorskip("pandas").DataFrame({"a": [0] * 999 + [k]})),
        lambda k: Model((threading.Lock(), k)),
        lambda k: Model(collections.OrderedDict(a=lambda: k)),
        lambda k: functools.lru_cache(lambda x: x + k),
        lambda k: np.vectorize(lambda x: x + k),
        lambda k: type("Slots", (), {"__slots__": (), "w": property(lambda self: k)})(),
        lambda k: mveda.problems.PairwiseCosts([2], [(0, [0, k])]),
    ],
)
def test_a_digest_follows_code_and_data(build):
    assert digest(build(0)) == digest(build(0)) != digest(build(1))


def test_a_digest_is_the_same_in_another_process(run_python):
    code = (
        "from mveda._space.digest import digest; import numpy\n"
        "rng, thing = numpy.random.default_rng(), object()\n"
        "print(digest(lambda x: x in {'a', 'b', 'c'} and rng.random() and thing))"
    )
    assert len({run_python("-c", code, PYTHONHASHSEED=seed) for seed in "12"}) == 1


def test_a_digest_leaves_out_random_generators_and_optimisers():
    generators = np.random.default_rng(), np.random.RandomState(), random.Random()
    optimizer, normal = mveda.UMDA([2], 2, 1), generators[0].normal

    def objective(x):
        optimizer.ask()
        return normal() + sum(own.random() for own in generators)

    before = digest(objective)
    objective(0)
    assert digest(objective) == before

"""Checkpoints of every format version open whole. The samples are never written again.

Each is a run of `cost` under `excess` from `START`, stopped within a generation. The JSON file
beside them holds the results that the runs returned.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import OPTIONS

import mveda

DATA = Path(__file__).parents[1] / "data"
SPACE = {"solvent": ["water", "ethanol"], "stages": range(1, 9), "μ": range(300), "fixed": [None]}
START = {"solvent": "water", "stages": 1, "μ": 0, "fixed": None}
RUNS = {method: {"method": method, "options": options} for method, options in OPTIONS.items()}
RUNS["noisy"] = {"noisy": True}


def cost(point):
    return abs(point["μ"] - 20 * point["stages"]) - point["stages"] + len(point["solvent"])


def excess(point):
    return point["stages"] - 6


def run(name, objective, budget, checkpoint):
    arguments = {"x0": START, "constraints": excess, "rng": 1, **RUNS[name]}
    return mveda.minimize(objective, SPACE, budget=budget, checkpoint=checkpoint, **arguments)


@pytest.mark.parametrize("version", [1])
@pytest.mark.parametrize("name", RUNS)
def test_a_sample_opens_whole_and_goes_on(version, name, tmp_path):
    expected = json.loads((DATA / f"checkpoint-{version}.json").read_text("utf-8"))[name]
    path = shutil.copyfile(DATA / f"checkpoint-{version}-{name}.mveda", tmp_path / "run")
    result = mveda.load(path, SPACE).result
    for field in "x", "fun", "nfev", "nit", "found_at", "history":
        np.testing.assert_equal(getattr(result, field), expected[field], err_msg=field)
    np.testing.assert_array_equal(result.frequencies[:, :8], expected["frequencies"])

    calls = []
    later = run(name, lambda point: calls.append(point) or cost(point), 300, path)
    assert len(calls) == 300 - expected["nfev"]
    assert later.fun == cost(later.x)
    np.testing.assert_array_equal(later.history[: len(result.history)], result.history)

"""examples/embedding builds against the installed mveda, and gives the Python API's results."""

import importlib.util
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mveda

pytest.importorskip("Cython")
pytest.importorskip("setuptools")

N, COLOURS = 40, 3
EDGES = np.array([(i, (i + step) % N) for i in range(N) for step in (1, 7)])


def conflicts(points):
    return (points[:, EDGES[:, 0]] == points[:, EDGES[:, 1]]).sum(axis=1)


@pytest.fixture(scope="module")
def colouring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    source = Path(__file__).parents[2] / "examples" / "embedding"
    for name in "colouring.pyx", "setup.py", "pyproject.toml":
        shutil.copy(source / name, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(mveda.__file__).parent.parent))
        command = [sys.executable, "setup.py", "build_ext", "--build-lib", "lib"]
        build = subprocess.run(command, cwd=folder, capture_output=True, timeout=600)
    assert build.returncode == 0, build.stderr.decode(errors="replace")
    (library,) = (folder / "lib").iterdir()
    spec = importlib.util.spec_from_file_location("colouring", library)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("seed", [0, 1, 2**64 - 1])
def test_its_pbil_is_the_python_one(colouring, seed):
    pbil = mveda.PBIL([COLOURS] * N, 200, 20, 0.3, rng=seed)
    result = pbil.run(conflicts, iterations=15, vectorized=True)
    x, value = colouring.by_pbil(EDGES, N, COLOURS, 15, seed)
    assert (x.tolist(), value) == (result.x.tolist(), result.fun)


def test_its_own_eda_is_the_one_from_the_python_blocks(colouring):
    rng, frequencies = np.random.default_rng(5), np.full((N, COLOURS), 1 / COLOURS)
    for _ in range(15):
        points = mveda.sample(frequencies, 200, rng=rng)
        frequencies[:] = 0
        for k in mveda.select(conflicts(points), 20, rng=rng):
            frequencies[np.arange(N), points[k]] += 1 / 20
        mveda.restrict(frequencies)
    np.testing.assert_array_equal(colouring.by_own_eda(EDGES, N, COLOURS, 15, 5), frequencies)


def test_it_turns_a_status_into_an_exception(colouring):
    with pytest.raises(ValueError, match="sizes"):
        colouring.by_pbil(EDGES, N, 0, 15, 1)


def test_the_docs_install_what_its_build_requires():
    """Without isolation, pip keeps an older setuptools, which cannot make a wheel."""
    root = Path(__file__).parents[2]
    project = tomllib.loads((root / "examples/embedding/pyproject.toml").read_text("utf-8"))
    page = (root / "docs/embedding.md").read_text("utf-8")
    (command,) = re.findall(r'^pip install (".*)', page, re.MULTILINE)
    assert {"mveda", *re.findall(r'"(.*?)"', command)} == set(project["build-system"]["requires"])


def test_the_docs_quote_it():
    root = Path(__file__).parents[2]
    page = (root / "docs/embedding.md").read_text("utf-8")
    (quoted,) = re.findall(r"```cython\n(.*?)```", page, re.DOTALL)
    source = (root / "examples/embedding/colouring.pyx").read_text("utf-8")
    assert " ".join(quoted.split()) in " ".join(source.split())

"""What setup.py does to the Cython files and to their C."""

import importlib
import re
import traceback
from pathlib import Path

import pytest

from mveda._engine.kernels import bindings

ROOT = Path(__file__).parents[2]
SKELETON = {"mveda/_core.pyx": "", "mveda/capi.pyx": ""}


@pytest.fixture
def tool(monkeypatch):
    if not (ROOT / "tools").exists():
        pytest.skip("needs the build's scripts")
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module


@pytest.fixture
def amalgamated(tool):
    def join(files):
        files = {Path(path): text for path, text in (SKELETON | files).items()}
        copies = tool("amalgamation").amalgamated(files)
        return {path.as_posix(): text for path, text in copies.items()}

    return join


def test_a_traceback_names_the_file_and_line_as_they_were_written():
    with pytest.raises(ValueError, match="runs only") as raised:
        bindings.use_vector_path("abacus")
    frame = traceback.extract_tb(raised.tb)[-1]
    assert Path(frame.filename) == Path("mveda/_engine/kernels/bindings.pyx")
    if not (ROOT / frame.filename).exists():
        pytest.skip("needs the source")
    lines = (ROOT / frame.filename).read_text("utf-8").splitlines()
    assert lines[frame.lineno - 1].strip() == "raise ValueError("


def test_a_cimport_of_several_lines_leaves_as_many(amalgamated):
    text = "from mveda.b cimport (\n    x,\n    y,\n)\nfrom libc.math cimport sqrt\n"
    copies = amalgamated({"mveda/a.pyx": text, "mveda/b.pxd": ""})
    assert copies["mveda/a.pyx"] == "\n\n\n\nfrom libc.math cimport sqrt\n"


def test_declarations_come_before_their_users(amalgamated):
    copies = amalgamated(
        {
            "mveda/a.pxd": "from mveda.c cimport C\n",
            "mveda/b.pxd": "",
            "mveda/c.pxd": "from mveda.b cimport B\n",
        }
    )
    assert re.findall(r'include "mveda/(\w)', copies["mveda/_core.pxd"]) == ["b", "c", "a"]


@pytest.mark.parametrize(
    "other",
    [
        "def twice(x):\n    pass\n",
        "class twice:\n    pass\n",
        "cdef inline const int *twice(int x) noexcept nogil:\n    pass\n",
        "cpdef twice():\n    pass\n",
        "cdef struct twice:\n    int x\n",
        "twice = 2\n",
        "from numpy import add as twice\n",
        "from libc.math cimport (\n    sqrt,\n    twice,\n)\n",
    ],
)
def test_a_name_with_two_meanings_stops_the_build(amalgamated, other):
    files = {"mveda/a.pyx": "cdef int twice(int x):\n    return 2 * x\n", "mveda/b.pyx": other}
    with pytest.raises(SystemExit, match=r"mveda/b\.pyx: the name 'twice' .* of mveda\.a\."):
        amalgamated(files)


def test_a_name_may_not_hide_a_builtin_from_the_other_files(amalgamated):
    with pytest.raises(SystemExit, match=r"'round' .* Python's builtins"):
        amalgamated({"mveda/a.pyx": "from libc.math cimport round\n"})


SAMPLE = """
cdef double square(double x) noexcept nogil:
    return x * x

def sums_late(array, double[::1] out):
    cdef const double[::1] values = array.copy()
    out[:1] = values[1:2]
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        out[0] += square(values[k])

def copies_late(double[::1] values):
    values[:1] = values[1:2]
    return [values]

def calls_each(functions):
    return [function() for function in functions]

def restore(values):
    cdef Py_ssize_t k
    for k in range(10):
        values.append(str(k))
"""


def test_arithmetic_and_busy_loops_are_optimised_and_the_rest_is_not(tool, tmp_path, run_python):
    """On the C of the installed Cython, since a later one may lay it out differently."""
    pytest.importorskip("Cython")
    (tmp_path / "sample.pyx").write_text(SAMPLE)
    run_python("-m", "cython", "-3", "sample.pyx")
    c = tool("unoptimised").marked((tmp_path / "sample.c").read_text("utf-8"))
    heads = re.findall(r"^(\w+) .*__pyx_p?f_6sample_\d*(\w+)\(.*\{$", c, re.M)
    assert {name: start == "UNOPTIMISED" for start, name in heads} == {
        "square": False,
        "sums_late": False,
        "copies_late": True,
        "calls_each": True,
        "restore": True,
    }

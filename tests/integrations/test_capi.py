"""The interface for Cython, called through the capsules that a cimporting module gets."""

import ctypes
import re
import signal
import sys
import threading
from ctypes import byref, c_double, c_int, c_int64, c_ssize_t, c_uint64, c_void_p
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mveda
import mveda.capi
from mveda._evaluation.pointers import _open_capsule

# Other packages are compiled against these. Add to them, but never change one.
SIGNATURES = {
    "explain": "char const *(Status)",
    "seed": "Status (Rng **, uint64_t)",
    "free_rng": "void (Rng *)",
    "new_sampler": "Status (Sampler **, int32_t const *, intptr_t, intptr_t, int)",
    "sample": "Status (Sampler *, double const *, Rng *, int32_t *)",
    "free_sampler": "void (Sampler *)",
    "select": "Status (double const *, intptr_t, intptr_t, Direction, Rng *, intptr_t *)",
    "restrict": "Status (double *, int32_t const *, intptr_t, double)",
    "new_umda": "Status (Optimizer **, int32_t const *, intptr_t, intptr_t, intptr_t, Direction,"
    " double, Rng *, int)",
    "new_pbil": "Status (Optimizer **, int32_t const *, intptr_t, intptr_t, intptr_t, double,"
    " Direction, double, Rng *, int)",
    "new_cga": "Status (Optimizer **, int32_t const *, intptr_t, double, Direction, double, Rng *,"
    " int)",
    "free_optimizer": "void (Optimizer *)",
    "step": "Status (Optimizer *, Objective, void *)",
    "read_frequencies": "Status (Optimizer *, double *)",
    "read_best": "Status (Optimizer *, int32_t *, double *, int64_t *)",
}
STATUSES = [
    "OK", "NULL_POINTER", "BAD_SIZES", "BAD_COUNT", "BAD_FREQUENCIES", "BAD_MARGIN", "BAD_RATE",
    "BAD_DIRECTION", "BAD_THREADS", "IN_USE", "NO_MEMORY", "INTERRUPTED",
]  # fmt: skip
MINIMIZE, MAXIMIZE, DEFAULT_MARGIN = 0, 1, -1

SIZES = np.array([3, 1, 300, 2, 5, 4, 4, 4, 2, 3, 3, 3, 5, 5, 5, 2, 7], np.int32)
N = len(SIZES)
USED = np.arange(SIZES.max()) < SIZES[:, None]
UNIFORM = np.repeat(1 / SIZES, SIZES)
Objective = ctypes.CFUNCTYPE(c_double, ctypes.POINTER(ctypes.c_int32), c_ssize_t, c_void_p)


def bind(name):
    """The C function. It takes arrays as pointers, and returns the name of its status."""
    scalars = {"double": c_double, "intptr_t": c_ssize_t, "uint64_t": c_uint64}
    scalars |= dict.fromkeys(["int", "Status", "Direction"], c_int)
    result, arguments = re.fullmatch(r"(.*?) ?\((.*)\)", SIGNATURES[name]).groups()
    prototype = ctypes.CFUNCTYPE(
        {"Status": c_int, "void": None, "char const *": ctypes.c_char_p}[result],
        *(scalars.get(kind, c_void_p) for kind in arguments.split(", ")),
    )
    function = prototype(_open_capsule(mveda.capi.__pyx_capi__[name])[0])

    def call(*given):
        returned = function(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in given))
        return STATUSES[returned] if result == "Status" else returned

    return call


capi = SimpleNamespace(**{name: bind(name) for name in SIGNATURES})


@pytest.fixture
def new():
    """Make handles that are freed after the test."""
    made = []

    def make(name, *arguments):
        handle = c_void_p()
        assert getattr(capi, name)(byref(handle), *arguments) == "OK"
        free = {"seed": capi.free_rng, "new_sampler": capi.free_sampler}
        made.append((free.get(name, capi.free_optimizer), handle))
        return handle

    yield make
    for free, handle in made:
        free(handle)


def weighted(x):
    return float(sum((i + 1) * (x[i] % 3) for i in range(N)))


WEIGHTED = Objective(lambda x, n, data: weighted(x))


def frequencies_of(optimizer):
    frequencies = np.empty(SIZES.sum())
    assert capi.read_frequencies(optimizer, frequencies) == "OK"
    return frequencies


def best_of(optimizer):
    x, value, evaluations = np.empty(N, np.int32), c_double(), c_int64()
    assert capi.read_best(optimizer, x, byref(value), byref(evaluations)) == "OK"
    return x.tolist(), value.value, evaluations.value


def test_the_signatures_are_pinned():
    def in_full(signature):
        signature = re.sub("Rng|Sampler|Optimizer", r"mveda_\g<0>", signature)
        signature = re.sub("Status|Direction", r"enum __pyx_t_5mveda_4capi_\g<0>", signature)
        return signature.replace("Objective", "__pyx_t_5mveda_4capi_Objective")

    exported = {name: _open_capsule(it)[1] for name, it in mveda.capi.__pyx_capi__.items()}
    assert exported == {name: in_full(signature) for name, signature in SIGNATURES.items()}


def test_the_shipped_declarations_are_pinned_and_need_nothing_private():
    text = re.sub("#.*", "", (Path(mveda.__file__).parent / "capi.pxd").read_text())
    constants = {name: int(value) for name, value in re.findall(r"(\w+) = (-?\d+)", text)}
    others = {"MINIMIZE": MINIMIZE, "MAXIMIZE": MAXIMIZE, "DEFAULT_MARGIN": DEFAULT_MARGIN}
    assert constants == {name: k for k, name in enumerate(STATUSES)} | others
    assert "double (*Objective)(const int32_t *x, intptr_t n, void *data) noexcept nogil" in text
    assert text.count(") noexcept nogil") == len(SIGNATURES) + 1
    assert re.findall(r"(\S+) cimport", text) == ["libc.stdint"]


def test_each_status_has_its_own_words():
    assert len({capi.explain(k) for k in range(len(STATUSES) + 1)}) == len(STATUSES) + 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("direction", "margin"), [(MINIMIZE, DEFAULT_MARGIN), (MAXIMIZE, 0.01)])
@pytest.mark.parametrize(
    ("method", "options"), [("UMDA", (70, 9)), ("PBIL", (70, 9, 0.25)), ("CGA", (6.5,))]
)
def test_a_step_is_an_iteration_of_the_python_class(
    new, method, options, direction, margin, threads
):
    twin = getattr(mveda, method)(
        SIZES,
        *options,
        direction=["minimize", "maximize"][direction],
        margin=None if margin == DEFAULT_MARGIN else margin,
        rng=11,
    )
    arguments = SIZES, N, *options, direction, margin, new("seed", 11), threads
    optimizer = new(f"new_{method.lower()}", *arguments)
    np.testing.assert_equal(best_of(optimizer), ([0] * N, np.nan, 0))
    for iteration in range(1, 8):
        assert capi.step(optimizer, WEIGHTED, None) == "OK"
        result = twin.run(weighted, iterations=iteration)
        np.testing.assert_array_equal(frequencies_of(optimizer), twin.frequencies[USED])
        assert best_of(optimizer) == (result.x.tolist(), result.fun, result.nfev)


@pytest.mark.parametrize("count", [1, 100, 1000])
def test_the_blocks_are_the_python_ones_on_one_generator(new, count):
    rng, twin, source = new("seed", 3), np.random.default_rng(3), np.random.default_rng(0)
    sampler = new("new_sampler", SIZES, N, count, 2)
    for direction, k in [(MINIMIZE, count), (MAXIMIZE, 0), (MAXIMIZE, (count + 2) // 3)]:
        matrix = source.normal(0.2, 0.4, USED.shape)
        rows = matrix[USED]
        assert capi.restrict(rows, SIZES, N, DEFAULT_MARGIN) == "OK"
        np.testing.assert_array_equal(rows, mveda.restrict(matrix, sizes=SIZES)[USED])

        points = np.empty((count, N), np.int32)
        assert capi.sample(sampler, rows, rng, points) == "OK"
        np.testing.assert_array_equal(points, mveda.sample(matrix, count, rng=twin))

        values = np.where(points[:, 0] == 1, np.nan, points[:, 4])
        indices = np.full(k + 1, -1, np.intp)
        assert capi.select(values, count, k, direction, rng, indices) == "OK"
        expected = mveda.select(values, k, direction=["minimize", "maximize"][direction], rng=twin)
        assert indices.tolist() == [*expected, -1]


def spoiled(*first):
    return np.concatenate([first, UNIFORM[len(first) :]])


COMMON = {
    "sizes": [np.full(N, size, np.int32) for size in (0, -1, 2**24 + 1, 2**24)],
    "n": [0, -1, 2**22 + 1],
    "count": [-1, 2**30 + 1],
    "size": [0, 2**30 + 1],
    "selected": [-1, 21],
    "frequencies": [spoiled(np.nan)],
    "model": [spoiled(np.nan), spoiled(1.5, -0.5, 0), spoiled(0.5), spoiled(np.inf)],
    "margin": [-0.5, 0.51, np.nan],
    "rate": [-0.1, 1.1, np.nan],
    "K": [0.0, np.inf, np.nan],
    "direction": [-1, 2],
    "threads": [0, 257],
}
REFUSALS = {
    "sizes": "BAD_SIZES", "n": "BAD_SIZES", "count": "BAD_COUNT", "size": "BAD_COUNT",
    "selected": "BAD_COUNT", "frequencies": "BAD_FREQUENCIES", "model": "BAD_FREQUENCIES",
    "margin": "BAD_MARGIN", "rate": "BAD_RATE", "K": "BAD_RATE", "direction": "BAD_DIRECTION",
    "threads": "BAD_THREADS",
}  # fmt: skip
PARAMETERS = {
    "seed": "out number",
    "new_sampler": "out sizes n size threads",
    "sample": "sampler model rng out",
    "select": "values count selected direction rng out",
    "restrict": "frequencies sizes n margin",
    "new_umda": "out sizes n size selected direction margin rng threads",
    "new_pbil": "out sizes n size selected rate direction margin rng threads",
    "new_cga": "out sizes n K direction margin rng threads",
    "step": "optimizer objective data",
    "read_frequencies": "optimizer out",
    "read_best": "optimizer out out out",
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_each_bad_argument_is_refused_and_changes_nothing(new, name):
    good = {
        "out": np.zeros(20 * N + SIZES.sum()), "number": 1, "sizes": SIZES, "n": N, "count": 20,
        "size": 20, "selected": 5, "values": np.zeros(20), "frequencies": 2 * UNIFORM,
        "model": UNIFORM, "margin": 0.1, "rate": 0.5, "K": 4.0, "direction": MINIMIZE,
        "threads": 1, "rng": new("seed", 1), "objective": WEIGHTED, "data": None,
        "sampler": new("new_sampler", SIZES, N, 20, 1),
        "optimizer": new("new_cga", SIZES, N, 4.0, MINIMIZE, 0.1, new("seed", 1), 1),
    }  # fmt: skip
    parameters = PARAMETERS[name].split()
    for position, parameter in enumerate(parameters):
        cases = [(bad, REFUSALS[parameter]) for bad in COMMON.get(parameter, [])]
        if isinstance(good[parameter], (np.ndarray, c_void_p, Objective)):
            cases.append((None, "NULL_POINTER"))
        for bad, status in cases:
            arguments = [good[each] for each in parameters]
            arguments[position] = bad
            assert getattr(capi, name)(*arguments) == status, (parameter, bad)
    assert not good["out"].any()
    np.testing.assert_array_equal(good["frequencies"], 2 * UNIFORM)
    indices = np.empty(5, np.intp)
    capi.select(good["values"], 20, 5, MINIMIZE, good["rng"], indices)
    np.testing.assert_array_equal(indices, mveda.select(good["values"], 5, rng=1))


def test_a_handle_in_use_refuses_a_second_call(new):
    optimizer = new("new_umda", SIZES, N, 1, 1, MINIMIZE, DEFAULT_MARGIN, new("seed", 1), 1)
    statuses, out = [], np.empty(SIZES.sum())

    def intrude():
        statuses.append(capi.step(optimizer, WEIGHTED, None))
        statuses.append(capi.read_frequencies(optimizer, out))
        statuses.append(capi.read_best(optimizer, out, out, out))

    def objective(x, n, data):
        intrude()
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()
        return 0.0

    assert capi.step(optimizer, Objective(objective), None) == "OK"
    assert statuses == ["IN_USE"] * 6
    assert best_of(optimizer)[2] == 1


@pytest.mark.parametrize(
    ("error", "status"), [(MemoryError, "NO_MEMORY"), (KeyboardInterrupt, "INTERRUPTED")]
)
def test_an_exception_in_a_constructor_becomes_a_status(monkeypatch, error, status):
    def fail(*arguments):
        raise error

    handle, signals = c_void_p(), []
    previous = signal.signal(signal.SIGINT, lambda *arguments: signals.append(1))
    try:
        monkeypatch.setattr(np.random, "default_rng", fail)
        assert capi.seed(byref(handle), 1) == status
    finally:
        signal.signal(signal.SIGINT, previous)
    assert handle.value is None
    assert len(signals) == (error is KeyboardInterrupt)


def test_freeing_releases_a_handle_and_accepts_null():
    handle = c_void_p()
    capi.seed(byref(handle), 1)
    held = ctypes.cast(handle, ctypes.py_object).value
    references = sys.getrefcount(held)
    capi.free_rng(handle)
    assert sys.getrefcount(held) == references - 1
    for free in capi.free_rng, capi.free_sampler, capi.free_optimizer:
        free(None)

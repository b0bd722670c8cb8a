"""Compiled objectives from Numba, ctypes, cffi, capsules and addresses."""

import copy
import ctypes
import gc
import importlib
import pickle
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from ctypes import CFUNCTYPE, POINTER, c_double, c_int32, c_ssize_t, c_void_p
from pathlib import Path

import numpy as np
import pytest

import mveda
from mveda import NativeObjective

SIZES = [4, 300, 2, 5, 1, 7]
WEIGHTS = np.array([3.0, -0.25, 1.0, -2.0, 9.0, 0.5])
Function = CFUNCTYPE(c_double, POINTER(c_int32), c_ssize_t, c_void_p)
C_TYPE = "double(const int32_t *, intptr_t, void *)"


@Function
def weighted(x, n, data):
    weights = ctypes.cast(data, POINTER(c_double))
    return sum(weights[i] * x[i] for i in range(n))


def address_of(function):
    return ctypes.cast(function, c_void_p).value


def capsule(address, name):
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, ctypes.c_char_p, c_void_p)
    return prototype(("PyCapsule_New", ctypes.pythonapi))(address, name, None)


def from_numba():
    numba = pytest.importorskip("numba")
    types = numba.types

    @numba.cfunc(types.float64(types.CPointer(types.int32), types.intp, types.voidptr))
    def function(x, n, data):
        weights, total = numba.carray(data, n, np.float64), 0.0
        for i in range(n):
            total += weights[i] * x[i]
        return total

    return function


def from_cffi(declaration=C_TYPE):
    ffi = pytest.importorskip("cffi").FFI()
    return ffi.cast(declaration.replace("(", "(*)(", 1), address_of(weighted))


def from_library(restype=ctypes.c_int, argtypes=None):
    """A function as `ctypes.CDLL` gives it."""

    class Symbol(ctypes._CFuncPtr):
        _flags_, _restype_ = ctypes._FUNCFLAG_CDECL, restype

    function = Symbol(address_of(weighted))
    function.argtypes = argtypes
    return function


def outcome(objective, method="umda", **arguments):
    options = {"population_size": 60, "selection_size": 9}
    options = {"hypothetical_size": 20} if method == "cga" else options
    result = mveda.minimize(
        objective, SIZES, budget=250, method=method, options=options, rng=4, **arguments
    )
    return result.x.tolist(), result.fun, result.found_at, result.frequencies.tolist()


POINTERS = {
    "numba": from_numba,
    "ctypes": lambda: weighted,
    "ctypes without a signature": from_library,
    "ctypes with ndpointer": lambda: from_library(
        c_double, [np.ctypeslib.ndpointer(np.int32), ctypes.c_size_t, POINTER(c_double)]
    ),
    "cffi": from_cffi,
    "capsule": lambda: capsule(address_of(weighted), b"double (int32_t const *, intptr_t, void *)"),
    "capsule with NumPy's types": lambda: capsule(
        address_of(weighted), b"double (__pyx_t_5numpy_int32_t *, npy_intp, void *)"
    ),
    "capsule without a name": lambda: capsule(address_of(weighted), None),
    "capsule with a plain name": lambda: capsule(address_of(weighted), b"package.cost"),
    "address": lambda: address_of(weighted),
}


@pytest.mark.parametrize("kind", POINTERS)
def test_each_kind_of_pointer_gives_the_result_of_the_python_function(kind):
    objective = NativeObjective(POINTERS[kind](), WEIGHTS)
    for method in "umda", "cga":
        assert outcome(objective, method) == outcome(lambda x: x @ WEIGHTS, method)


def test_a_function_that_cffi_compiled(tmp_path, monkeypatch):
    pytest.importorskip("setuptools")
    ffi = pytest.importorskip("cffi").FFI()
    ffi.cdef("double last(const int32_t *x, intptr_t n, void *data);")
    ffi.set_source("_last", "double last(const int32_t *x, intptr_t n, void *d) { return x[n-1]; }")
    ffi.compile(tmpdir=str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    assert NativeObjective(importlib.import_module("_last").lib.last)([1, 2, 7]) == 7


def cffi_weights():
    return pytest.importorskip("cffi").FFI().new("double[]", WEIGHTS.tolist())


DATA = {
    "bytes": WEIGHTS.tobytes,
    "bytearray": lambda: bytearray(WEIGHTS.tobytes()),
    "matrix": lambda: WEIGHTS.reshape(2, 3).copy(),
    "record": lambda: WEIGHTS.view([("a", "f8", 2), ("b", "f8", 4)]).copy(),
    "ctypes array": lambda: (c_double * 6)(*WEIGHTS),
    "ctypes pointer": lambda: ctypes.pointer((c_double * 6)(*WEIGHTS)),
    "ctypes byref": lambda: ctypes.byref((c_double * 6)(*WEIGHTS)),
    "ctypes void pointer": lambda: c_void_p(WEIGHTS.ctypes.data),
    "cffi": cffi_weights,
    "capsule": lambda: capsule(WEIGHTS.ctypes.data, b"weights"),
    "address": lambda: WEIGHTS.ctypes.data,
}


@pytest.mark.parametrize("kind", DATA)
def test_each_kind_of_data_arrives(kind):
    objective = NativeObjective(weighted, DATA[kind]())
    assert objective(np.eye(6, dtype=int)).tolist() == WEIGHTS.tolist()


def test_no_data_is_null():
    assert NativeObjective(Function(lambda x, n, data: data is None))([0]) == 1


def test_the_function_and_its_data_live_as_long_as_the_objective():
    function, weights = Function(lambda *arguments: weighted(*arguments)), WEIGHTS.copy()
    objective = NativeObjective(function, weights)
    references = [weakref.ref(function), weakref.ref(weights)]
    weights[0] = 5
    del function, weights
    gc.collect()
    assert all(reference() is not None for reference in references)
    assert objective([1, 0, 0, 0, 0, 0]) == 5
    del objective
    gc.collect()
    assert all(reference() is None for reference in references)


def test_a_buffer_cannot_move_while_it_is_data():
    data = bytearray(WEIGHTS.tobytes())
    objective = NativeObjective(weighted, data)
    with pytest.raises(BufferError):
        data.extend(bytes(1000))
    assert objective([1]) == WEIGHTS[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pytest.importorskip("numba").cfunc("float64(float64)")(lambda x: x),
        lambda: pytest.importorskip("numba").cfunc("float64(CPointer(int64), intp, voidptr)")(
            lambda x, n, data: 0.0
        ),
        lambda: from_library(ctypes.c_float),
        lambda: from_library(ctypes.c_int, Function._argtypes_),
        lambda: from_library(None, Function._argtypes_),
        lambda: from_library(c_double, [POINTER(c_double), c_ssize_t, c_void_p]),
        lambda: from_library(c_double, [np.ctypeslib.ndpointer(np.int64), c_ssize_t, c_void_p]),
        lambda: from_library(c_double, [POINTER(c_int32), ctypes.c_int16, c_void_p]),
        lambda: from_cffi("double(const int32_t *, intptr_t)"),
        lambda: from_cffi("double(const int32_t *, intptr_t, double)"),
        lambda: from_cffi("double(const int32_t *, intptr_t, void *, void *)"),
        lambda: from_cffi("float(const int32_t *, intptr_t, void *)"),
        lambda: capsule(address_of(weighted), b"double (double *, intptr_t, void *)"),
    ],
)
def test_a_wrong_signature_is_refused(make):
    with pytest.raises(TypeError, match=r"must be `double f\(const int32_t \*x.*is declared `"):
        NativeObjective(make())


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((sum,), TypeError, "Python function is an objective as it is"),
        ((None,), TypeError, "pointer must be"),
        ((True,), TypeError, "pointer must be"),
        ((0,), ValueError, "null pointer"),
        ((Function(),), ValueError, "null pointer"),
        ((-1,), ValueError, "not an address"),
        ((2**64,), ValueError, "not an address"),
        ((ctypes.pythonapi.Py_GetVersion,), TypeError, "without the GIL"),
        ((weighted, [1.0]), TypeError, "data must be"),
        ((weighted, "text"), TypeError, "data must be"),
        ((weighted, WEIGHTS[::2]), ValueError, "contiguous"),
        ((weighted, WEIGHTS.astype(WEIGHTS.dtype.newbyteorder())), ValueError, "byte order"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        NativeObjective(*arguments)


@pytest.mark.parametrize("x", [3, [], [-1], [2**32], [0.5], [[[0]]]])
def test_a_bad_point_is_refused(x):
    with pytest.raises((TypeError, ValueError), match=r"^x "):
        NativeObjective(weighted, WEIGHTS)(x)


def test_it_gets_indices_from_a_labelled_space_also_under_constraints():
    result = mveda.maximize(
        NativeObjective(weighted, WEIGHTS),
        {"a": ["p", "q", "r"], "b": ["s", "t"]},
        budget=100,
        method="cga",
        options={"hypothetical_size": 50},
        constraints=lambda point: float(point["a"] == "r"),
        rng=1,
    )
    assert (result.x, result.fun) == ({"a": "q", "b": "s"}, 3)


class Slow:
    """A function that sleeps, and notes how many calls are under way at once."""

    def __init__(self, seconds, thread_safe=False):
        self.seconds, self.inside, self.crowds = seconds, [], []
        self.objective = NativeObjective(Function(self.call), WEIGHTS, thread_safe=thread_safe)

    def call(self, x, n, data):
        self.inside.append(1)
        time.sleep(self.seconds)
        self.crowds.append(len(self.inside))
        self.inside.pop()
        return weighted(x, n, data)


@pytest.mark.parametrize("thread_safe", [False, True])
@pytest.mark.parametrize("through_executor", [False, True])
def test_threads_share_only_a_thread_safe_function(thread_safe, through_executor):
    slow = Slow(0.002, thread_safe)
    with ThreadPoolExecutor(3) as executor:
        umda = mveda.UMDA(SIZES, 50, 5, rng=1, threads=3)
        umda.run(slow.objective, budget=100, executor=executor if through_executor else None)
    twin = mveda.UMDA(SIZES, 50, 5, rng=1).run(lambda x: x @ WEIGHTS, budget=100)
    assert len(slow.crowds) == 100
    assert (max(slow.crowds) > 1) == thread_safe
    np.testing.assert_array_equal(umda.frequencies, twin.frequencies)


@pytest.mark.parametrize("thread_safe", [False, True])
def test_a_timeout_stops_a_slow_function_within_a_generation(thread_safe):
    slow = Slow(0.01, thread_safe)
    result = mveda.UMDA(SIZES, 5000, 5, rng=1, threads=2).run(slow.objective, timeout=0.1)
    assert "timeout" in result.message
    assert result.nfev == len(slow.crowds) <= 40


@pytest.mark.parametrize("thread_safe", [False, True])
def test_ctrl_c_stops_a_slow_function_within_a_generation(thread_safe):
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(CPointer(int32), intp, CPointer(int64))")
    def slow(x, n, started):
        started[0], total = 1, 0.0
        for k in range(2_000_000):
            total = np.sqrt(total + k)
        return total + x[0]

    def interrupt():
        while not started[0]:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    started = np.zeros(1, np.int64)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(mveda.Interrupted) as caught:
        mveda.UMDA(SIZES, 5000, 5, rng=1, threads=2).run(
            NativeObjective(slow, started, thread_safe=thread_safe), iterations=1
        )
    assert 0 < caught.value.result.nfev < 2000


def test_a_run_calls_no_python_per_point():
    calls, objective = [], NativeObjective(from_numba(), WEIGHTS)
    cga = mveda.CGA(SIZES, 100, rng=1)
    sys.setprofile(lambda frame, event, argument: calls.append(event))
    try:
        cga.run(objective, budget=100_000)
    finally:
        sys.setprofile(None)
    assert len(calls) < 10_000


def test_it_is_its_own_copy_and_says_why_it_cannot_be_pickled():
    objective = NativeObjective(weighted, WEIGHTS)
    assert copy.copy(objective) is copy.deepcopy(objective) is objective
    with pytest.raises(TypeError, match="thread_safe=True"):
        pickle.dumps(objective)


def test_workers_say_why_they_cannot_take_it():
    pytest.importorskip("loky")
    with pytest.raises((TypeError, pickle.PicklingError)) as caught:
        outcome(NativeObjective(weighted, WEIGHTS), workers=2)
    assert "thread_safe=True" in f"{caught.value} {caught.value.__cause__}"


def test_a_process_pool_says_why_it_cannot_take_it():
    with ProcessPoolExecutor(1) as executor, pytest.raises(TypeError, match="thread_safe=True"):
        outcome(NativeObjective(weighted, WEIGHTS), executor=executor)


def test_the_benchmark_gets_one_result_from_every_form_of_its_objective(run_python):
    pytest.importorskip("numba")
    script = Path(__file__).parents[2] / "benchmarks" / "native.py"
    assert "`NativeObjective`" in run_python(script, "--iterations", 1, "--repeats", 1)

"""A `numba.njit` function as an objective, and the exceptions of any compiled function."""

import ctypes
import pickle
import sys

import numpy as np
import pytest
from support import all_methods, assert_same_result, make

import mveda
from mveda import NativeObjective
from mveda.experiments import Algorithm, Problem, read_study, run_study

numba = pytest.importorskip("numba")

SIZES = [5] * 12


@numba.njit
def distance(x):
    return np.abs(x - 2).sum()


@numba.njit
def fussy(x):
    if x[0] == 3 and x[1] == 2:
        raise ArithmeticError("not here")
    return x.sum() + 1.0


def in_a_cfunc():
    types = numba.types
    signature = types.float64(types.CPointer(types.int32), types.intp, types.voidptr)
    return numba.cfunc(signature)(lambda x, n, data: fussy(numba.carray(x, n)))


def in_ctypes():
    point = ctypes.POINTER(ctypes.c_int32)
    prototype = ctypes.CFUNCTYPE(ctypes.c_double, point, ctypes.c_ssize_t, ctypes.c_void_p)
    return prototype(lambda x, n, data: fussy.py_func(np.array(x[:n])))


@all_methods
def test_it_runs_as_the_python_function_does(method):
    ours, theirs = (
        make(method).run(function, budget=5001 if method == "cga" else 201)
        for function in (NativeObjective(distance), distance.py_func)
    )
    assert_same_result(ours, theirs)


def test_it_gets_value_indices_and_may_declare_64_bits():
    function = NativeObjective(numba.njit("int64(int64[:])")(lambda x: x[0] - x[1]))
    result = mveda.minimize(function, {"a": ["u", "v"], "b": [10, 20, 30]}, budget=6)
    assert (result.x, result.fun) == ({"a": "u", "b": 30}, -2)


def test_one_that_changes_its_point_changes_no_run():
    @numba.njit
    def untidy(x):
        value = distance(x)
        x[:] = 99
        return value

    ours, theirs = (make("cga").run(NativeObjective(f), budget=9000) for f in (untidy, distance))
    assert_same_result(ours, theirs)


def test_it_goes_through_a_pickle_and_to_workers():
    pytest.importorskip("loky")
    function = NativeObjective(distance, thread_safe=True)
    assert repr(pickle.loads(pickle.dumps(function))) == repr(function)
    ours, theirs = (make("umda").run(function, budget=60, workers=k) for k in (2, None))
    assert_same_result(ours, theirs)


@pytest.mark.parametrize("thread_safe", [False, True])
def test_a_study_names_it_resumes_and_notices_a_change(thread_safe, tmp_path):
    def study(function, repeats):
        problem = Problem(NativeObjective(function, thread_safe=thread_safe), SIZES, name="mine")
        cga = Algorithm("cga", hypothetical_size=20)
        return run_study(problem, cga, repeats=repeats, budget=999, path=tmp_path / "study.csv")

    assert Problem(NativeObjective(distance), SIZES)._name == "distance"
    study(distance, 2)
    for run in study(distance, 3):
        alone = mveda.CGA(SIZES, 20, rng=run.seed).run(distance.py_func, budget=999)
        assert (run.fun, run.x) == (alone.fun, tuple(alone.x))
    with pytest.raises(mveda.experiments.StudyError, match="mine"):
        study(numba.njit(lambda x: x.sum() + 0.5), 4)
    assert len(read_study(tmp_path / "study.csv")) == 3


@pytest.mark.parametrize("source", [lambda: fussy, in_a_cfunc, in_ctypes])
def test_an_exception_reaches_the_user_and_is_no_value(source, capfd):
    function = NativeObjective(source(), thread_safe=True)
    with pytest.raises(ArithmeticError, match="not here"):
        function([3, 2, 0])
    large = mveda.UMDA([5] * 200, 5000, 100, rng=1, threads=2)
    for optimizer in mveda.CGA(SIZES, 10**6, rng=1), large, mveda.AutoEDA(SIZES, rng=1):
        with pytest.raises(ArithmeticError, match=r"(?s)not here.*the point \[3, 2, "):
            optimizer.run(function, budget=10**5)
        assert not optimizer.result.fun < 1
    assert capfd.readouterr().err == ""


def test_an_exception_late_in_a_run_of_the_cga_leaves_its_generation_open():
    @numba.njit
    def rare(x):
        if x[0] + x[1] + x[2] + x[3] + x[4] + x[5] == 24:
            raise ArithmeticError
        return 1.0

    ours, theirs = (mveda.CGA(SIZES, 10**6, rng=3) for _ in range(2))
    for optimizer, function in (ours, NativeObjective(rare)), (theirs, rare.py_func):
        with pytest.raises(ArithmeticError):
            optimizer.run(function, budget=10**6)
    assert ours.result.nit == theirs.result.nit > 2100  # past the evaluations that are listed
    np.testing.assert_array_equal(ours.frequencies, theirs.frequencies)


def test_catch_makes_it_a_failed_evaluation():
    result = mveda.minimize(NativeObjective(fussy), [5, 5], budget=25, catch=ArithmeticError)
    assert [error for error in result.evaluations["error"] if error] == [
        "ArithmeticError: not here"
    ]
    assert result.fun == 1


def test_a_study_keeps_the_runs_before_an_exception(tmp_path):
    problem = Problem(NativeObjective(fussy), [5, 5])
    with pytest.raises(ArithmeticError, match=r"(?s)not here.*repeat (\d+)") as caught:
        run_study(problem, "ea", repeats=500, budget=1, path=tmp_path / "study.csv")
    count = len(read_study(tmp_path / "study.csv"))
    assert count > 0
    assert f"repeat {count}," in caught.value.__notes__[-1]


def test_other_unraisable_exceptions_go_to_the_hook_as_before(monkeypatch):
    class Careless:
        def __del__(self):
            raise KeyError

    seen = []
    monkeypatch.setattr(sys, "unraisablehook", lambda what: seen.append(what.exc_type))
    for _ in range(2):
        NativeObjective(distance)([1, 2])
        Careless()
    assert seen == [KeyError, KeyError]


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="only the point, and no data"):
        NativeObjective(distance, np.zeros(3))
    for function in lambda x, y: 0, lambda x: x:
        with pytest.raises(TypeError, match="one array of integers that returns a number"):
            NativeObjective(numba.njit(function))

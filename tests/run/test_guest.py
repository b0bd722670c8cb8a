"""mveda inside another program: it leaves the process alone, and its objects can be handed on."""

import copy
import pickle
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files

import numpy as np
import pytest

import mveda
from mveda import _core
from mveda.problems import OneMax

PROBLEM = OneMax(60, 5)
MAKERS = {
    "umda": lambda rng: mveda.UMDA(PROBLEM.space, 300, 30, direction="maximize", rng=rng),
    "pbil": lambda rng: mveda.PBIL(PROBLEM.space, 300, 30, 0.2, direction="maximize", rng=rng),
    "cga": lambda rng: mveda.CGA(PROBLEM.space, 200, direction="maximize", rng=rng),
    "auto": lambda rng: mveda.AutoEDA(PROBLEM.space, 20_000, direction="maximize", rng=rng),
}
COPIERS = {"pickle": lambda thing: pickle.loads(pickle.dumps(thing)), "deepcopy": copy.deepcopy}

each_method = pytest.mark.parametrize("make", MAKERS.values(), ids=list(MAKERS))
each_copier = pytest.mark.parametrize("duplicate", COPIERS.values(), ids=list(COPIERS))


def fields(result):
    arrays = result.x, result.frequencies, result.history
    return result.fun, result.nfev, result.nit, result.found_at, *(a.tolist() for a in arrays)


PROCESS_STATE = """
import logging, os, pickle, random, signal, sys, threading, warnings
import numpy as np

def state():
    return {
        "random": random.getstate(),
        "numpy.random": pickle.dumps(np.random.get_state()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "errors": np.geterr(),
        "printing": np.get_printoptions(),
        "warnings": list(warnings.filters),
        "logging": (list(logging.root.handlers), logging.root.level),
        "environment": dict(os.environ),
        "hooks": (sys.excepthook, sys.unraisablehook, sys.getswitchinterval()),
        "threads": threading.enumerate(),
        "files": os.listdir(),
    }

def objective(x):
    assert state() == before
    return x.sum()

os.dup2(1, 2)
before = state()
import mveda
for method, options in [
    ("umda", {"population_size": 9, "selection_size": 3}),
    ("pbil", {"population_size": 9, "selection_size": 3, "learning_rate": 0.5}),
    ("cga", {"hypothetical_size": 9}),
    ("auto", {}),
]:
    mveda.minimize(objective, [3] * 9, budget=20, method=method, options=options)
    mveda.maximize(mveda.problems.OneMax(9, 3), budget=99, method=method, options=options)
mveda.select(mveda.sample(mveda.restrict(np.eye(300)), 20_000, threads=2)[:, 0], 5)
assert [name for name, now in state().items() if now != before[name]] == []
"""


def test_it_prints_nothing_and_changes_no_global_state(run_python):
    assert run_python("-c", PROCESS_STATE) == ""


def test_importing_it_loads_nothing_optional(run_python):
    loaded = run_python(
        "-c",
        "import sys, numpy; before = set(sys.modules); import mveda;"
        "print(*set(sys.modules) - before)",
    ).split()
    allowed = {"mveda", "_mveda_shared", "numpy", "cython_runtime", *sys.stdlib_module_names}
    packages = {name.split(".")[0] for name in loaded if not name.startswith("_cython_")}
    assert "mveda" in packages
    assert packages <= allowed
    assert not {"mveda.plot", "mveda.experiments", "mveda.integrations"} & set(loaded)


def test_a_source_tree_that_is_not_compiled_says_so(run_python, tmp_path):
    (tmp_path / "mveda").mkdir()
    (tmp_path / "mveda" / "__init__.py").write_bytes((files(mveda) / "__init__.py").read_bytes())
    # Without `site`, an editable install cannot lend its compiled modules.
    with pytest.raises(AssertionError, match=r"has not been compiled.*pip install -e"):
        run_python("-S", "-c", "import mveda")


def test_it_ships_its_types_and_declarations():
    for name in "py.typed", "_core.pyi", "capi.pxd":
        assert files("mveda").joinpath(name).is_file()


def test_info_reports_the_version_the_vector_path_and_the_threads(run_python):
    script = "import mveda; print(*map(mveda.info().get, ['version', 'vector_path', 'threads']))"
    version, path, threads = run_python("-c", script, MVEDA_VECTOR_PATH="portable").split()
    assert (version, path) == (mveda.__version__, "portable")
    assert int(threads) >= 1


@each_method
@pytest.mark.parametrize(
    "objective", [PROBLEM, lambda x: (x == 0).sum()], ids=["compiled", "plain"]
)
def test_optimisers_run_at_once_in_separate_threads(make, objective):
    barrier = threading.Barrier(4, timeout=60)

    def together(seed):
        def meet(result):
            if result.nit < 5:
                barrier.wait()

        return fields(make(seed).run(objective, budget=3000, callback=meet))

    with ThreadPoolExecutor(4) as executor:
        results = list(executor.map(together, range(4)))
    assert results == [fields(make(seed).run(objective, budget=3000)) for seed in range(4)]


def test_a_compiled_run_lets_other_threads_go_on(run_python):
    # With this interval, only a thread that gives the GIL up lets another have it.
    script = """
import sys, threading, time, mveda
sys.setswitchinterval(1e4)
umda = mveda.UMDA([8] * 1000, 100_000, 100, direction="maximize", rng=1, threads=1)
inside = []

def watch():
    while not inside:
        time.sleep(0.001)
        if sys._current_frames()[threading.main_thread().ident].f_code.co_name == "_advance":
            inside.append(True)

threading.Thread(target=watch, daemon=True).start()
umda.run(mveda.problems.OneMax(1000, 8), timeout=60, callback=lambda result: bool(inside))
print(inside)
"""
    assert run_python("-c", script).strip() == "[True]"


@each_method
def test_a_second_thread_is_refused_while_an_optimiser_runs(make, tmp_path):
    optimizer, errors = make(1), []
    uses = [
        optimizer.ask,
        lambda: optimizer.tell([0] * 60, 60),
        lambda: optimizer.run(PROBLEM, budget=10),
        lambda: optimizer.frequencies,
        lambda: optimizer.result,
        lambda: optimizer.save(tmp_path / "state"),
        lambda: pickle.dumps(optimizer),
    ]

    def intrude(result):
        if result.nit == 1:
            with ThreadPoolExecutor(1) as executor:
                errors.extend(executor.submit(use).exception() for use in uses)

    result = optimizer.run(PROBLEM, budget=900, callback=intrude)
    assert [type(error) for error in errors] == [RuntimeError] * len(uses)
    assert all("another thread" in str(error) for error in errors)
    assert fields(result) == fields(make(1).run(PROBLEM, budget=900))


@each_method
def test_threads_that_fight_over_an_optimiser_leave_it_whole(make):
    optimizer = make(1)

    def fight(_):
        for budget in range(500, 20_001, 500):
            while True:
                try:
                    optimizer.run(PROBLEM, budget=budget)
                    break
                except RuntimeError as error:
                    if "another thread" not in str(error):
                        raise

    with ThreadPoolExecutor(3) as executor:
        list(executor.map(fight, range(3)))
    assert fields(optimizer.result) == fields(make(1).run(PROBLEM, budget=20_000))


def test_the_guard_lets_in_one_thread_at_a_time():
    guard, barrier, inside = _core.Guard(), threading.Barrier(4, timeout=60), []

    def crowd(_):
        barrier.wait()
        most = 0
        for _ in range(200_000):
            with suppress(RuntimeError), guard.writing():
                inside.append(None)
                most = max(most, len(inside))
                inside.pop()
        return most

    with ThreadPoolExecutor(4) as executor:
        assert max(executor.map(crowd, range(4))) == 1
    with guard.writing():  # no count was lost
        assert not inside


def test_optimisers_on_separate_threads_may_share_a_space():
    def new_space():
        rate = mveda.When("kind", ["b"], mveda.Real(1e-3, 1, log=True))
        return mveda.Space({"kind": ["a", "b", "c"], "count": mveda.Integer(1, 999), "rate": rate})

    def run(space, seed):
        result = mveda.minimize(lambda p: p["count"] * p.get("rate", 1), space, budget=60, rng=seed)
        return result.x, result.history.tolist()

    with ThreadPoolExecutor(4) as executor:
        results = list(executor.map(run, [new_space()] * 8, range(8)))
    assert results == [run(new_space(), seed) for seed in range(8)]


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_importing_it_leaves_the_gil_off(run_python):
    script = "import sys, mveda.capi, mveda.experiments; print(sys._is_gil_enabled())"
    assert run_python("-c", script).strip() == "False"


@each_method
@each_copier
@pytest.mark.parametrize("budget", [None, 600, 701])
def test_a_copy_of_an_optimiser_goes_on_like_the_original(make, duplicate, budget):
    original = make(None)
    if budget:
        original.run(PROBLEM, budget=budget)
    twin = duplicate(original)
    asked, result = original.ask(), original.run(PROBLEM, budget=2000)
    assert twin.result.nfev == (budget or 0)
    np.testing.assert_array_equal(twin.ask(), asked)
    assert fields(twin.run(duplicate(PROBLEM), budget=2000)) == fields(result)


@each_copier
def test_a_copy_of_a_result_has_its_fields(duplicate):
    result = MAKERS["umda"](1).run(PROBLEM, budget=700)
    assert fields(duplicate(result)) == fields(result)
    assert fields(duplicate(mveda.Interrupted(result)).result) == fields(result)

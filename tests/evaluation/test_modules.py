"""Workers compute what the caller's process would."""

import importlib
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import mveda
from mveda.experiments import Problem, run_study

pytest.importorskip("loky")
SOURCE = """
import functools, os, pathlib, sqlite3, tempfile, threading, types
GOAL, LOCK, OTHER, DATABASE = 1, threading.Lock(), 0, None
SHARED = types.SimpleNamespace(shift=0, lock=threading.Lock())
HERE = os.path.dirname(__file__)
FOLDER, NAMED = pathlib.Path(tempfile.mkdtemp(dir=HERE)), tempfile.mkdtemp(prefix="job", dir=HERE)
NUMBERED = f"job_{os.getpid()}.txt"

class Simulator:
    def __init__(self):
        self.lock, self.calls, self.folder = threading.Lock(), 0, tempfile.mkdtemp(dir=HERE)

SIMULATOR = Simulator()

def scratch(x):
    global DATABASE
    DATABASE = DATABASE or sqlite3.connect(":memory:")
    SIMULATOR.calls += 1
    return {"y": x[0], "a": str(FOLDER), "b": NAMED, "c": NUMBERED, "d": SIMULATOR.folder}

class Settings:
    shift = 0

    @staticmethod
    def scale():
        return 1

def distance(k):
    return abs(k - GOAL)

@functools.cache
def offset():
    return 0

def cost(x, extra=0):
    extra += SHARED.shift + globals()["OTHER"]
    with LOCK:
        return Settings.scale() * distance(x[0]) + Settings.shift + offset() + extra
"""


@pytest.fixture
def conf(tmp_path, monkeypatch):
    (tmp_path / "conf.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("conf")
    del sys.modules["conf"]


def edit(module, old, new):
    with open(module.__file__, "w") as file:
        file.write(SOURCE.replace(old, new))


def values(objective, **options):
    return mveda.minimize(objective, [6], budget=6, rng=1, **options).evaluations["value"].tolist()


CHANGES = {
    "a variable": lambda conf: setattr(conf, "GOAL", 3),
    "an attribute of a class": lambda conf: setattr(conf.Settings, "shift", 3),
    "an attribute beside a lock": lambda conf: setattr(conf.SHARED, "shift", 3),
    "a variable that is named by text": lambda conf: setattr(conf, "OTHER", 3),
    "a default": lambda conf: setattr(conf.cost, "__defaults__", (3,)),
    "a function": lambda conf: setattr(conf, "distance", lambda k: k * k),
    "a reloaded file": lambda conf: (edit(conf, "k - GOAL", "k + GOAL"), importlib.reload(conf)),
    "a file alone": lambda conf: edit(conf, "return 1", "return 2"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_workers_follow_a_change(change, conf):
    before = values(conf.cost, workers=2)
    CHANGES[change](conf)
    assert values(conf.cost, workers=2) == values(conf.cost)
    assert (values(conf.cost) == before) == (change == "a file alone")


def test_a_module_that_the_objective_imports_and_a_study_are_followed(conf):
    def objective(x):
        import conf

        return conf.cost(x)

    conf.GOAL = 3
    assert values(objective, workers=2) == values(objective)
    runs = run_study(Problem(conf.cost, [6]), "auto", repeats=2, budget=6, workers=2)
    assert [run.x for run in runs] == [(3,), (3,)]


def test_an_executor_that_has_the_old_module_follows_too(conf):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        values(conf.cost, executor=pool)
        for change in "a reloaded file", "a variable", "a function":
            CHANGES[change](conf)
            assert values(conf.cost, executor=pool) == values(conf.cost)


def test_what_cannot_be_sent_is_refused(conf):
    edit(conf, "return 0", "return 7")
    with pytest.raises(RuntimeError, match=r"a worker has another conf\.\w+ than this process"):
        values(conf.cost, workers=2, catch=Exception)


def test_workers_end_with_their_run():
    psutil = pytest.importorskip("psutil")
    pids = set(values(lambda x: psutil.Process().pid, workers=2))
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)


def test_a_worker_keeps_its_own_folders_and_opens_its_own_connection(conf):
    ours = conf.scratch([0])
    result = mveda.optimize(conf.scratch, [6], objectives={"y": "minimize"}, budget=6, workers=2)
    conf.DATABASE.close()
    for name in "abcd":
        assert ours[name] not in result.evaluations[name]

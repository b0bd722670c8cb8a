"""A point that raises, kills its worker or hangs costs one evaluation, and is named."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from portable import assert_gone, failing, lines_of, note_of, plain, points_of
from support import all_methods, assert_same_result, make

import mveda

pytest.importorskip("loky")

SPACE = {"a": range(6), "b": range(4)}
FATAL = {"a": 3, "b": 1}


def failures_of(result):
    table = result.evaluations
    rows = zip(table["a"], table["b"], table["status"], table["error"], strict=True)
    return [({"a": a, "b": b}, status, error) for a, b, status, error in rows if status != "ok"]


@pytest.mark.parametrize("elsewhere", [{}, {"workers": 2}], ids=["here", "workers"])
def test_an_uncaught_error_names_the_point_that_raised(elsewhere):
    def objective(x):
        fatal = x == FATAL
        x.clear()
        return 1 / (not fatal)

    with pytest.raises(ZeroDivisionError) as caught:
        mveda.minimize(objective, SPACE, budget=24, rng=1, **elsewhere)
    assert caught.value.__notes__[-1] == f"mveda was evaluating the point {FATAL}."


def test_the_note_gives_a_long_point_whole_and_also_serves_constraints_and_batches():
    with pytest.raises(KeyError) as caught:
        mveda.minimize(sum, [1] * 50, budget=1, constraints=lambda x: {}[0])
    assert str([0] * 50) in note_of(caught)
    with pytest.raises(KeyError) as caught:
        make("umda", [1, 1]).run(lambda X: {}[0], vectorized=True, budget=9)
    assert "a batch of 9 points, the first of them [0, 0]" in note_of(caught)


@pytest.mark.parametrize("elsewhere", [{}, {"workers": 2}, {"vectorized": True}], ids=str)
def test_a_caught_error_is_recorded_and_the_message_gives_the_first(elsewhere):
    def misspelt(x):
        return lenght(x)  # noqa: F821

    result = mveda.minimize(misspelt, SPACE, budget=9, catch=Exception, **elsewhere)
    assert "NameError: name 'lenght' is not defined" in result.message
    assert [status for _, status, _ in failures_of(result)] == ["error"] * 9


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_is_blamed_on_its_own_point_while_others_are_under_way(tmp_path, vectorized):
    def one(x):
        with open(tmp_path / "calls", "a") as calls:
            print(x, file=calls)
        time.sleep(0.01 if x == FATAL else 0.05)
        return os.abort() if x == FATAL else x["a"] + 10 * x["b"]

    objective = (lambda points: list(map(one, points))) if vectorized else one
    result = mveda.minimize(
        objective, SPACE, budget=24, workers=3, catch=Exception, vectorized=vectorized, rng=1
    )
    ((point, status, error),) = failures_of(result)
    assert (point, status, result.nfev, result.fun) == (FATAL, "crashed", 24, 0)
    assert "terminated" in error
    assert len(lines_of(tmp_path / "calls")) == 24


@pytest.mark.parametrize("catch", [(), ValueError])
def test_without_a_matching_catch_a_crash_raises_and_names_the_point(catch):
    def objective(x):
        return os._exit(3) if x == FATAL else time.sleep(0.02) or 0

    with pytest.raises(BrokenExecutor, match=r"terminated.*exit code 3") as caught:
        mveda.minimize(objective, SPACE, budget=24, workers=2, catch=catch, rng=1)
    assert f"the point {FATAL}" in note_of(caught)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_among_cheap_points_that_travel_together(vectorized):
    options = {"space": [50] * 12, "population_size": 600}
    fatal = points_of(make("umda", **options), 600)[[350, 351]]
    result = make("umda", **options).run(
        failing(crash=fatal), iterations=2, workers=2, catch=BrokenExecutor, vectorized=vectorized
    )
    assert np.flatnonzero(np.isnan(result.evaluations["value"])).tolist() == [350, 351]
    assert_same_result(result, make("umda", **options).run(failing(nan=fatal), iterations=2))


@all_methods
def test_the_result_is_that_of_nan_for_any_number_of_workers(method):
    crash, hang = points_of(make(method), 2, budget=40)[:, None]
    arguments = {"budget": 40, "constraints": lambda x: x[0] + x[1] - 1, "catch": Exception}
    expected = make(method).run(failing(nan=[*crash, *hang]), **arguments)
    workers = {"umda": 1, "pbil": 3, "cga": 2, "auto": 3}[method]
    result = make(method).run(
        failing(crash=crash, hang=hang),
        workers=workers,
        evaluation_timeout=1,
        **arguments,
    )
    assert_same_result(result, expected)
    np.testing.assert_equal(result.evaluations["violation"], expected.evaluations["violation"])
    assert list(result.evaluations["status"][:2]) == ["crashed", "timeout"]


def test_a_timeout_needs_no_catch_and_ends_all_child_processes(tmp_path):
    def objective(x):
        if x != FATAL:
            return 0
        sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
        children = [subprocess.Popen(sleeper, start_new_session=own) for own in (False, True)]
        pids = [os.getpid(), *(child.pid for child in children)]
        (tmp_path / "pids").write_text("\n".join(map(str, pids)))
        return sum(range(10**15))  # it holds the GIL

    result = mveda.minimize(objective, SPACE, budget=24, workers=1, evaluation_timeout=1)
    ((point, status, error),) = failures_of(result)
    assert (point, status, result.nfev) == (FATAL, "timeout", 24)
    assert "evaluation_timeout of 1 s" in error
    assert max(result.evaluations["seconds"]) >= 1
    assert_gone(lines_of(tmp_path / "pids"))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_crash_is_seen_while_a_child_holds_the_pipe_and_the_child_ends_too(tmp_path):
    def objective(x):
        if pid := os.fork():
            (tmp_path / "pids").write_text(str(pid))
        else:
            time.sleep(600)
        os._exit(1)

    result = mveda.minimize(objective, SPACE, budget=1, workers=2, catch=Exception)
    assert failures_of(result)[0][1] == "crashed"
    assert_gone(lines_of(tmp_path / "pids"))


def test_a_program_that_a_crashed_worker_started_ends_too(tmp_path):
    def objective(x):
        child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        (tmp_path / "pids").write_text(str(child.pid))
        os._exit(1)

    result = mveda.minimize(objective, SPACE, budget=1, workers=2, catch=Exception)
    assert failures_of(result)[0][1] == "crashed"
    assert_gone(lines_of(tmp_path / "pids"))


@pytest.mark.parametrize(
    "arguments",
    [
        {"capture_output": True},
        {"capture_output": True, "text": True},
        {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT},
    ],
)
@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_program_leaves_the_end_of_its_stderr(arguments, workers):
    def objective(x):
        script = "import sys; sys.exit('step\\n' * 9999 + 'NO MESH'.lower())"
        subprocess.run([sys.executable, "-S", "-c", script], check=True, **arguments)

    result = mveda.minimize(objective, SPACE, budget=1, workers=workers, catch=Exception)
    ((_, _, error),) = failures_of(result)
    assert error.startswith("CalledProcessError: Command")
    assert error.endswith("step step no mesh")
    assert len(error) < 1000


def test_so_does_one_that_ran_out_of_time_and_caused_another_error():
    def objective(x):
        raise ValueError("no result") from subprocess.TimeoutExpired("solve", 9, stderr=b"\xff 7\n")

    result = mveda.minimize(objective, SPACE, budget=1, catch=ValueError)
    assert failures_of(result)[0][2] == "ValueError: no result Output: \ufffd 7"


def test_more_workers_are_busy_than_the_system_can_wait_for(monkeypatch):
    from mveda._evaluation.pools import processes

    def wait(pipes, seconds, usual=processes.wait):
        assert len(pipes) <= 2
        return usual(pipes, seconds)

    monkeypatch.setattr(processes, "MOST_AWAITED", 2)
    monkeypatch.setattr(processes, "wait", wait)
    result = make("umda").run(plain(0.01), budget=60, workers=5)
    assert_same_result(result, make("umda").run(plain(), budget=60))


@pytest.mark.campaign
@pytest.mark.skipif(sys.platform != "win32", reason="only Windows limits a wait to 63 handles")
def test_seventy_workers_are_busy_at_once(tmp_path):
    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        while len(os.listdir(tmp_path)) < 70:
            time.sleep(1)
        return 0

    assert make("umda", population_size=70).run(objective, budget=70, workers=70).nfev == 70


def test_the_time_limit_leaves_out_starting_and_unpickling():
    class SlowToLoad:
        def __call__(self, x):
            return 0

        def __reduce__(self):
            return (lambda: time.sleep(1.5) or (lambda x: 0)), ()

    result = mveda.minimize(SlowToLoad(), SPACE, budget=3, workers=1, evaluation_timeout=1)
    assert failures_of(result) == []


def test_a_worker_that_dies_while_it_is_set_up_blames_no_point():
    class Poison:
        def __call__(self, x):
            return 0

        def __reduce__(self):
            return os._exit, (5,)

    umda = make("umda")
    with pytest.raises(BrokenExecutor, match="being set up"):
        umda.run(Poison(), budget=1, workers=2, catch=Exception)
    assert umda.result.nfev == 0


def test_a_constraint_that_kills_its_worker_makes_the_violation_infinite():
    result = mveda.minimize(
        len, SPACE, budget=1, workers=2, catch=Exception, constraints=lambda x: os._exit(1)
    )
    assert list(result.evaluations["violation"]) == [np.inf]


def test_a_time_limit_that_cannot_be_enforced_is_refused_at_the_start():
    calls = []
    with ThreadPoolExecutor(2) as threads:
        for where, executor in ("in this process", None), ("on a ThreadPoolExecutor", threads):
            with pytest.raises(ValueError, match=f"cannot be enforced {where}.*workers=1"):
                make("umda").run(calls.append, budget=5, executor=executor, evaluation_timeout=9)
    assert not calls


@pytest.mark.parametrize("seconds", [0, -1, np.nan, "1", True])
def test_a_bad_time_limit(seconds):
    with pytest.raises((TypeError, ValueError), match="evaluation_timeout must be"):
        make("umda").run(plain(), budget=5, workers=2, evaluation_timeout=seconds)


def test_a_broken_executor_lists_the_suspects_and_counts_none_as_failed():
    umda = make("umda", [1, 1])
    with (
        ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,)) as executor,
        pytest.raises(BrokenExecutor) as caught,
    ):
        umda.run(sum, budget=5, executor=executor, catch=Exception)
    assert "does not tell which broke it: [0, 0]" in note_of(caught)
    assert umda.result.nfev == 0


def awkward_errors():
    class Locked(Exception):
        def __init__(self):
            super().__init__("the licence is in use")
            self.lock, self.seat = threading.Lock(), 7

    class Worded(Exception):
        def __init__(self, step):
            super().__init__(f"diverged at step {step}")

    class Unloadable(Exception):
        def __reduce__(self):
            return int, ("no number",)

    return [
        (Locked, (), "^the licence is in use"),
        (ValueError, lambda: ("held", threading.Lock()), r"^\('held'.*lock"),
        (Worded, (7,), "^diverged at step 7"),
        (Unloadable, ("no mesh",), "^no mesh"),
        (FileNotFoundError, (2, "gone", "mesh.txt"), "gone: 'mesh.txt'"),
        (ExceptionGroup, lambda: ("both", [Locked(), KeyError()]), "^both"),
        (SystemExit, ("enough",), "^enough"),
    ]


@pytest.mark.parametrize(
    ("kind", "arguments", "text"), awkward_errors(), ids=lambda p: getattr(p, "__name__", "")
)
def test_an_exception_that_pickles_badly_arrives_with_its_class_and_text(kind, arguments, text):
    def objective(x):
        raise kind(*(arguments() if callable(arguments) else arguments)) from OSError("the cause")

    with pytest.raises(kind, match=text) as caught:
        make("umda").run(objective, budget=1, workers=2)
    assert getattr(caught.value, "seat", 7) == 7
    assert "the cause" in note_of(caught)


def test_an_exception_of_a_module_that_only_the_worker_has(tmp_path):
    (tmp_path / "solver.py").write_text("class Diverged(ArithmeticError): pass")

    def objective(x):
        sys.path.append(str(tmp_path))
        raise __import__("solver").Diverged("at step 7")

    with pytest.raises(ArithmeticError, match="Diverged: at step 7"):
        make("umda").run(objective, budget=1, workers=2)

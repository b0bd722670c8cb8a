"""A new point as soon as one returns; and the warning when workers stay idle."""

import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from portable import note_of, plain, wait_until
from support import Logged, all_methods, assert_same_result, make, rugged

import mveda

pytestmark = pytest.mark.filterwarnings("error:only .* workers")


class Watched:
    """An objective for threads, which keeps its calls and the most that ran at once."""

    def __init__(self, function=rugged, delay=0.002):
        self.function, self.delay, self.lock = function, delay, threading.Lock()
        self.points, self.running, self.most = [], 0, 0

    def __call__(self, x):
        with self.lock:
            self.points.append(tuple(np.ravel(x)))
            self.running += 1
            self.most = max(self.most, self.running)
        try:
            time.sleep(self.delay * (1 + x.sum() % 3))
            return self.function(x)
        finally:
            with self.lock:
                self.running -= 1


def run(optimizer, objective, threads=4, **arguments):
    with ThreadPoolExecutor(threads) as executor:
        return optimizer.run(objective, executor=executor, asynchronous=True, **arguments)


@all_methods
def test_a_slow_point_holds_up_no_other(method):
    is_first = threading.Lock()

    def first_is_last(x):
        if is_first.acquire(blocking=False):
            wait_until(lambda: len(calls.points) == 100 and calls.running == 1)
        return rugged(x)

    calls, optimizer = Watched(first_is_last), make(method)
    result = run(optimizer, calls, budget=100)
    assert (result.nfev, len(calls.points), len(optimizer.pending)) == (100, 100, 0)
    assert result.fun == rugged(calls.points).min() == rugged(result.x)
    assert sorted(result.evaluations["value"]) == sorted(rugged(calls.points))
    assert min(result.evaluations["seconds"]) > 0.001


@all_methods
def test_all_workers_are_used_and_the_method_learns(method):
    barrier = threading.Barrier(12, timeout=60)
    calls = Watched(lambda x: 0 * barrier.wait() + x.sum(), delay=0)
    result = run(make(method, [2] * 20), calls, threads=12, budget=1200)
    assert result.fun <= 1
    assert result.frequencies[:, 0].mean() > 0.75


def test_batch_size_points_are_under_way():
    calls = Watched(delay=0.02)
    with pytest.warns(UserWarning, match="only 3 of the 6 workers.*batch_size.*asynchronous"):
        run(make("auto", batch_size=3), calls, threads=6, budget=30)
    assert calls.most == 3


def test_a_small_space_is_exhausted_without_a_repeat():
    calls = Watched()
    result = run(make("auto", [3, 3, 3]), calls, threads=8, budget=100)
    assert len(calls.points) == len(set(calls.points)) == result.nfev == 27
    assert "exhausted" in result.message


@all_methods
@pytest.mark.parametrize(
    ("limit", "word"),
    [
        ({"target": 90}, "target was met"),
        ({"timeout": 0.1}, "timeout"),
        ({"iterations": 2}, "iterations"),
        ({"callback": lambda result: True}, "callback"),
        ({"patience": 10}, "patience|improve"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_at_any_limit_the_points_under_way_are_finished_and_counted(method, limit, word):
    calls, optimizer = Watched(), make(method)
    result = run(optimizer, calls, **limit)
    assert (result.nfev, len(optimizer.pending)) == (len(calls.points), 0)
    assert any(part in result.message for part in word.split("|"))
    if method != "auto":
        assert result.nit == limit.get("iterations", result.nit)


def test_the_callback_sees_every_iteration():
    seen = []
    run(make("cga"), Watched(), threads=8, budget=60, callback=lambda r: seen.append(r.nit))
    assert seen == list(range(1, 31))


@pytest.mark.parametrize("vectorized", [False, True])
def test_x0_constraints_catch_and_the_direction(vectorized):
    def fussy(x):
        if (x[..., 0] == 4).any():
            raise ValueError("on purpose")
        return x.sum(axis=-1)

    with ThreadPoolExecutor(4) as executor:
        result = mveda.maximize(
            fussy, [5] * 3, x0=[4, 4, 4], budget=125, executor=executor, asynchronous=True,
            constraints=lambda x: x[..., 1] - 2, catch=ValueError, vectorized=vectorized,
        )  # fmt: skip
    table = result.evaluations
    assert (result.x.tolist(), result.fun) == ([3, 2, 4], 9)
    assert (table["status"][0], table["violation"][0]) == ("error", 2)
    assert list(table["status"]).count("error") == 25


@all_methods
def test_an_error_keeps_what_has_finished_and_leaves_nothing_pending(method, tmp_path):
    def fails_late(x):
        return rugged(x) if len(calls.points) < 20 else {}[0]

    calls, optimizer = Watched(fails_late), make(method)
    with pytest.raises(KeyError) as caught:
        run(optimizer, calls, budget=100, checkpoint=tmp_path / "run")
    assert "the point [" in note_of(caught)
    saved = mveda.load(tmp_path / "run", optimizer.space)
    assert saved.result.nfev == optimizer.result.nfev >= 12
    assert len(saved.pending) == len(optimizer.pending) == 0
    assert run(saved, rugged, budget=100).nfev == 100


def test_points_that_were_under_way_at_a_kill_are_proposed_again(tmp_path):
    auto, calls = make("auto", [4, 4, 4]), Watched()
    held = auto.ask(3)
    run(auto, calls, budget=40, callback=lambda r: r.nit == 2 and auto.save(tmp_path / "run"))
    saved = mveda.load(tmp_path / "run", auto.space)
    assert len(saved.pending) == len(held)
    saved.withdraw(saved.pending)
    assert run(saved, rugged, budget=100).nfev == 64


@all_methods
def test_it_takes_over_an_open_generation_and_hands_one_back(method):
    optimizer, calls = make(method), Watched()
    optimizer.run(calls, budget=5)
    assert run(optimizer, calls, budget=71).nfev == 71
    assert optimizer.run(calls, budget=100).nfev == len(calls.points) == 100


def test_crashes_and_hangs_on_workers():
    pytest.importorskip("loky")

    def objective(x):
        if x["a"] == 5 and x["b"] < 2:
            return __import__("os")._exit(1) if x["b"] else time.sleep(600)
        return x["a"] + x["b"]

    result = mveda.minimize(
        objective, {"a": range(6), "b": range(4)}, budget=24, workers=3, asynchronous=True,
        catch=Exception, evaluation_timeout=1, constraints=lambda x: x["a"] - 3,
    )  # fmt: skip
    table = result.evaluations
    rows = zip(table["status"], table["b"], table["violation"], strict=True)
    assert sorted(row for row in rows if row[0] != "ok") == [("crashed", 1, 2), ("timeout", 0, 2)]
    assert (result.nfev, result.fun) == (24, 0)


def test_in_one_process_it_changes_nothing():
    expected = make("umda").run(plain(), budget=70)
    assert_same_result(make("umda").run(plain(), budget=70, asynchronous=True), expected)
    with pytest.raises(TypeError, match="asynchronous must be True or False"):
        make("umda").run(plain(), budget=70, asynchronous="yes")


@pytest.mark.parametrize(
    ("method", "options", "threads", "count"),
    [
        ("auto", {}, 40, 1),
        ("cga", {}, 3, 1),
        ("auto", {}, 8, 0),
        ("auto", {"batch_size": 40}, 40, 0),
        ("auto", {"space": [3, 4]}, 8, 0),
        ("auto", {"space": [2, 3]}, 8, 0),
        ("umda", {}, 30, 0),
    ],
)
def test_one_warning_if_workers_cannot_all_be_used(method, options, threads, count):
    with ThreadPoolExecutor(threads) as executor, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        make(method, **options).run(Logged(), budget=205, executor=executor)
    assert len(warned) == count
    for warning in warned:
        assert all(word in str(warning.message) for word in ("batch_size", "asynchronous"))
        assert warning.filename == __file__

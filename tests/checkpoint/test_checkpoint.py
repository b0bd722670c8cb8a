"""A run that is saved, killed or moved ends as the unbroken one would."""

import subprocess
import sys
import time

import numpy as np
import pytest
from support import OPTIONS, Logged, all_methods, assert_same_result, make, paper_methods, rugged

import mveda
from mveda.problems import OneMax

SIZES = [5] * 12


@all_methods
@pytest.mark.parametrize("budget", [1, 30, 437])
def test_save_and_load_at_any_point(method, budget, tmp_path):
    optimizer = make(method, direction="maximize", margin=0.05, dtype=np.uint8)
    optimizer.run(rugged, budget=budget, constraints=lambda x: int(x[0]) - 2)
    optimizer.ask()
    optimizer.save(tmp_path / "run")
    loaded = mveda.load(str(tmp_path / "run"), SIZES)
    assert (type(loaded), repr(loaded)) == (type(optimizer), repr(optimizer))
    assert_same_result(loaded.result, optimizer.result)
    assert_same_result(loaded.run(rugged, budget=1000), optimizer.run(rugged, budget=1000))
    assert loaded.ask().dtype == np.uint8


def test_a_large_pending_generation_is_saved_without_its_points(tmp_path):
    def umda():
        return mveda.UMDA([4] * 1000, 5000, 500, direction="maximize", rng=1)

    problem = OneMax(1000, 4)
    umda().run(problem, budget=9000, checkpoint=tmp_path / "run")
    assert (tmp_path / "run").stat().st_size < 100_000
    assert_same_result(
        umda().run(problem, iterations=3, checkpoint=tmp_path / "run"),
        umda().run(problem, iterations=3),
    )


@all_methods
@pytest.mark.parametrize("rng", [1, None])
def test_a_finished_run_goes_on_with_a_larger_budget(method, rng, tmp_path):
    objective = Logged()
    arguments = {"method": method, "options": OPTIONS[method], "checkpoint": tmp_path / "run"}
    first, again, longer = (
        mveda.minimize(objective, SIZES, budget=budget, x0=[0] * 12, rng=rng, **arguments)
        for budget in (100, 100, 300)
    )
    assert_same_result(first, again)
    assert len(objective.points) == longer.nfev == 300
    np.testing.assert_array_equal(longer.history[: len(first.history)], first.history)


@paper_methods
def test_an_optimiser_ahead_of_its_checkpoint_is_not_set_back(method, tmp_path):
    optimizer, objective = make(method), Logged()
    optimizer.run(objective, budget=20, checkpoint=tmp_path / "run")
    optimizer.run(objective, budget=50)
    optimizer.run(objective, budget=70, checkpoint=tmp_path / "run")
    assert len(objective.points) == 70


KILLED = """
import os, sys, time, mveda
calls = 0
def objective(x):
    global calls
    calls += 1
    if calls > 437:
        os._exit(9)
    time.sleep(0.005)
    return (x * x % 7).sum()
mveda.minimize(objective, [5] * 12, budget=1000, rng=1, checkpoint="run", method={!r}, options={})
"""


@all_methods
def test_a_run_killed_after_437_of_1000_evaluations(method, tmp_path, child_environment):
    code = KILLED.format(method, OPTIONS[method])
    killed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=child_environment)
    assert killed.returncode == 9
    objective = Logged(lambda x: (x * x % 7).sum())
    resumed = make(method).run(objective, budget=1000, checkpoint=tmp_path / "run")
    # A second holds at most 200 of those evaluations.
    assert 1000 - 437 <= len(objective.points) <= 1000 - 437 + 200
    assert_same_result(resumed, make(method).run(objective, budget=1000))


@pytest.mark.parametrize("x0", [None, [0] * 12])
def test_a_slow_evaluation_is_saved_before_the_next_begins(x0, tmp_path, monkeypatch):
    # On a busy machine a save may cost too much to be due.
    monkeypatch.setattr("mveda._checkpoint.autosave.RUN_PER_SAVING", 0)
    saved = []

    def objective(x):
        saved.append(mveda.load(tmp_path / "run", SIZES).result.nfev)
        time.sleep(1)
        return 0

    mveda.minimize(objective, SIZES, budget=2, x0=x0, checkpoint=tmp_path / "run")
    assert saved == [0, 1]


NAMED = {"a": [1, 2, 3], "b": [4, 5]}
RUN = {"space": NAMED, "method": "pbil", "options": OPTIONS["pbil"], "rng": 1, "budget": 50}


@pytest.fixture
def checkpoint(tmp_path):
    mveda.minimize(len, **RUN, checkpoint=tmp_path / "run")
    return tmp_path / "run"


def assert_refused(checkpoint, message, optimize=mveda.minimize, **changes):
    before, objective = checkpoint.read_bytes(), Logged(len)
    with pytest.raises(mveda.CheckpointError, match=message) as caught:
        optimize(objective, **{**RUN, **changes}, checkpoint=checkpoint)
    assert str(checkpoint) in str(caught.value)
    assert (checkpoint.read_bytes(), objective.points) == (before, [])
    assert not list(checkpoint.parent.glob("*.partial"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"space": {"a": [1, 2, 3], "b": [4, 5, 6]}},
            "other sizes: variable 'b' had 2 values, not 3",
        ),
        ({"space": {"a": [1, 2, 3], "c": [4, 5]}}, "other names: variable 1 was 'b', not 'c'"),
        ({"space": [3, 2]}, "other names"),
        ({"method": "auto", "options": None}, "method 'pbil', not 'auto'"),
        ({"options": {**OPTIONS["pbil"], "learning_rate": 0.5}}, "learning_rate=0.3, not 0.5"),
        ({"options": {**OPTIONS["pbil"], "margin": 0}}, "margin"),
        ({"options": {**OPTIONS["pbil"], "frequencies": [[1, 0, 0], [1, 0]]}}, "other frequencies"),
        ({"rng": 2}, "seed rng=1, not the seed rng=2"),
        ({"optimize": mveda.maximize}, "direction='minimize'"),
    ],
)
def test_another_run_is_refused(checkpoint, changes, message):
    assert_refused(checkpoint, message, **changes)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:5], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data + b"\n", "damaged"),
        (lambda data: data[:-20] + b"\xff" + data[-19:], "checksum"),
        (lambda data: data[:8] + b"\x63" + data[9:], "newer format version 99"),
        (lambda data: data[:20] + (2**62).to_bytes(8, "little") + data[28:], "cut short"),
        (lambda data: b"my results, do not overwrite\n", "not an mveda checkpoint"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(checkpoint, damage, message):
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    assert_refused(checkpoint, message)
    with pytest.raises(mveda.CheckpointError, match=message):
        mveda.load(checkpoint, NAMED)


def test_an_optimiser_with_its_own_work_does_not_take_anothers(checkpoint):
    pbil = make("pbil", NAMED, rng=None)
    pbil.run(len, budget=3)
    with pytest.raises(mveda.CheckpointError, match="evaluations of its own"):
        pbil.run(len, budget=60, checkpoint=checkpoint)


def test_a_path_that_cannot_be_written_fails_before_any_evaluation(tmp_path):
    objective = Logged()
    with pytest.raises(FileNotFoundError):
        make("umda").run(objective, budget=5, checkpoint=tmp_path / "missing" / "run")
    with pytest.raises(mveda.CheckpointError, match="regular file"):
        make("umda").run(objective, budget=5, checkpoint=tmp_path)
    assert not objective.points


FULL_DISK = """
import resource, signal, mveda
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
def fill_disk(result):
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, resource.RLIM_INFINITY))
mveda.minimize(sum, [5] * 12, budget=500, rng=1, checkpoint="run", iterations=3)
try:
    mveda.minimize(sum, [5] * 12, budget=500, rng=1, checkpoint="run", callback=fill_disk)
except OSError as error:
    print(error.__notes__)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
def test_a_failed_write_leaves_the_last_checkpoint_whole(run_python, tmp_path):
    notes = run_python("-c", FULL_DISK)
    assert "could not write the checkpoint" in notes
    assert "best after" in notes
    assert not list(tmp_path.glob("*.partial"))
    arguments = {"budget": 500, "rng": 1}
    assert_same_result(
        mveda.minimize(sum, SIZES, **arguments, checkpoint=tmp_path / "run"),
        mveda.minimize(sum, SIZES, **arguments),
    )


def test_a_stored_pending_point_with_a_value_for_an_inactive_variable_can_be_withdrawn(tmp_path):
    space = {"kind": ["a", "b"], "size": mveda.When("kind", ["b"], range(5))}
    optimizer = mveda.AutoEDA(space, rng=1)
    optimizer._strategy.pending.add(np.array([[0, 3]]))
    optimizer.save(tmp_path / "run")
    loaded = mveda.load(tmp_path / "run", space)
    loaded.withdraw([{"kind": "a"}])
    assert loaded.pending == []

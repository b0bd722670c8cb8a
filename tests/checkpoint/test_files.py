"""A checkpoint as people and systems treat it: shared, scanned, private, large, or moved on."""

import errno
import itertools
import os
import stat
import subprocess
import sys
import time

import numpy as np
import pytest
from support import assert_same_evaluations, assert_same_result, every_method, make, rugged

import mveda
from mveda._checkpoint import autosave, disk, file
from mveda._run import run

SIZES = [5] * 12
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


@every_method
@pytest.mark.parametrize("other", [["elm", "ash", "oak"], ["oak", "ash", "yew"]])
def test_other_choices_are_refused_by_name(method, other, path):
    space = {"size": range(4), "wood": ["oak", "ash", "elm"]}
    optimizer = make(method, space)
    optimizer.run(len, budget=5, checkpoint=path)
    with pytest.raises(mveda.CheckpointError, match="variable 'wood' had other choices"):
        make(method, {**space, "wood": other}).run(len, budget=9, checkpoint=path)
    with pytest.raises(mveda.CheckpointError, match="variable 'wood' had other choices"):
        mveda.load(path, {**space, "wood": other}, method=type(optimizer))


PLAIN_OBJECTS = """
import mveda
class Thing: pass
junk = [Thing() for _ in range({})]
space = {{Thing(): [Thing(), Thing(), len], Thing(): [lambda: 0, object()]}}
print(mveda.minimize(len, space, budget={}, checkpoint="run").nfev)
"""


def test_names_and_choices_that_are_plain_objects_resume(run_python):
    assert int(run_python("-c", PLAIN_OBJECTS.format(0, 3))) == 3
    assert int(run_python("-c", PLAIN_OBJECTS.format(1000, 1))) == 3


def test_a_choice_that_the_objective_changes_is_still_recognised(path):
    for budget in 2, 3:
        space = {"layers": [[1], [2], [3]]}
        result = mveda.minimize(
            lambda x: x["layers"].append(0) or 0, space, budget=budget, checkpoint=path
        )
        assert result.nfev == budget


class Factor:
    def __init__(self, k):
        self.k = k

    def __call__(self):
        return self.k


@pytest.mark.parametrize("make_choice", [Factor, lambda k: lambda: k], ids=["objects", "closures"])
def test_choices_that_are_spelt_alike_are_known_by_their_contents(path, make_choice):
    def run(*factors):
        space = {"factor": list(map(make_choice, factors))}
        return mveda.minimize(lambda x: x["factor"](), space, budget=3, checkpoint=path)

    assert run(1, 2, 3).fun == run(1, 2, 3).fun == 1
    with pytest.raises(mveda.CheckpointError, match="'factor' had other choices, or another order"):
        run(3, 2, 1)
    with pytest.raises(mveda.CheckpointError, match=r"was 1\.0 and is now 4\.0"):
        run(4, 5, 6)


HOLDER = """
import os, sys, time, mveda
def objective(x):
    if hasattr(os, "fork") and os.fork() == 0:  # a worker, which outlives its parent
        sys.stdin.read()
        os._exit(0)
    print("running", flush=True)
    time.sleep(600)
mveda.minimize(objective, [5] * 12, budget=9, rng=1, checkpoint="run")
"""


def test_a_second_process_is_refused_until_the_first_is_killed(path, child_environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", HOLDER]
    with subprocess.Popen(command, cwd=path.parent, env=child_environment, **pipes) as first:
        try:
            assert first.stdout.readline().strip() == b"running"
            with pytest.raises(mveda.CheckpointError, match=r"run: it is in use by another run"):
                make("auto").run(rugged, budget=9, checkpoint=path)
            with pytest.raises(mveda.CheckpointError, match="in use"):
                make("auto").save(path)
            assert mveda.load(path, SIZES).result.nfev == 0
        finally:
            first.kill()
            first.wait()
        assert make("auto").run(rugged, budget=9, checkpoint=path).nfev == 9
    assert set(os.listdir(path.parent)) <= {"run", "run.lock"}


@posix
def test_the_lock_holds_through_a_link_and_in_one_process(path):
    optimizer, link = make("umda"), path.with_name("link")
    link.symlink_to(path)

    def callback(result):
        optimizer.save(link)  # its own run does not stand in its way
        with pytest.raises(mveda.CheckpointError, match="in use"):
            make("umda").run(rugged, budget=1, checkpoint=link)

    assert optimizer.run(rugged, iterations=2, callback=callback, checkpoint=path).nit == 2
    assert link.is_symlink()


@pytest.mark.parametrize("refusals", [3, 1000])
def test_a_refused_rename_is_tried_again_for_a_while(refusals, path, monkeypatch):
    make("umda").run(rugged, budget=5, checkpoint=path)
    usual, attempts = os.replace, []

    def replace(source, target):
        attempts.append(source)
        if len(attempts) <= refusals:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        usual(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    if refusals == 3:
        make("umda").run(rugged, budget=9, checkpoint=path)
    else:
        with pytest.raises(PermissionError, match="any earlier one is whole"):
            make("umda").run(rugged, budget=9, checkpoint=path)
    assert mveda.load(path, SIZES).result.nfev == (9 if refusals == 3 else 5)
    assert set(os.listdir(path.parent)) <= {"run", "run.lock"}


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_save_keeps_the_permissions_at_every_moment_and_syncs_the_folder(mode, path, monkeypatch):
    optimizer, synced, created = make("umda"), [], []
    optimizer.save(path)
    path.chmod(mode)
    path.with_name("run.partial").touch(0o666)  # as a kill leaves it
    usual = os.chmod
    monkeypatch.setattr(os, "chmod", lambda *a: created.append(os.stat(a[0]).st_mode) or usual(*a))
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_mode))
    optimizer.save(path)
    assert created == [stat.S_IFREG | 0o600]
    assert synced == [stat.S_IFREG | mode, path.parent.stat().st_mode]


@pytest.mark.parametrize("seconds_per_save", [0.01, 0.2, 3])
@pytest.mark.parametrize("evaluations", [130, 400])
def test_saving_takes_at_most_a_tenth_of_a_run(seconds_per_save, evaluations, path, monkeypatch):
    """On a simulated clock, where an evaluation takes a second."""
    clock, saves = [0.0], []

    def tick(seconds):
        clock[0] += seconds
        return 0

    monkeypatch.setattr(autosave, "now", lambda: clock[0])
    monkeypatch.setattr(disk, "replace", lambda *_: saves.append(tick(seconds_per_save)))
    make("cga").run(lambda x: tick(1), budget=evaluations, callback=id, checkpoint=path)
    # The first save is the check of the path, before the run.
    assert (len(saves) - 1) * seconds_per_save <= 0.1 * clock[0]
    assert len(saves) >= min(evaluations / 2, 0.05 * evaluations / seconds_per_save)


def test_a_large_model_is_not_saved_before_there_is_any_work(path):
    existed = []
    make("cga", [1000] * 700).run(
        lambda x: existed.append(path.exists()) or 0, budget=1, checkpoint=path
    )
    assert (existed, path.exists()) == ([False], True)


@pytest.fixture
def growing(path, monkeypatch):
    """The contents of a checkpoint after each iteration of a run that has a long record."""
    monkeypatch.setattr(autosave, "RUN_PER_SAVING", 0)
    monkeypatch.setattr(autosave, "SMALL_BYTES", 0)
    monkeypatch.setattr(run, "SAVE_AT_AN_ITERATION", 0)
    monkeypatch.setattr(run, "SAVE_ANYWHERE", 3600)
    optimizer, moments = make("umda"), []
    optimizer.tell(optimizer.ask(900), np.full(900, 999))
    optimizer.run(
        lambda x: rugged(x) if x[0] else {}[0],
        iterations=45,
        catch=KeyError,
        checkpoint=path,
        callback=lambda result: moments.append((path.read_bytes(), result)),
    )
    return moments


def test_a_long_record_is_added_to_and_not_written_again(growing, path):
    contents = [data for data, _ in growing]
    added = [later.startswith(earlier) for earlier, later in itertools.pairwise(contents)]
    assert 1 <= added.count(False) <= 2
    assert max(map(len, contents)) < 2.2 * path.stat().st_size
    with path.open("rb") as finished:
        assert len(file.read(finished)) == 1
    for data, result in growing:
        path.write_bytes(data)
        loaded = mveda.load(path, SIZES).result
        assert_same_result(loaded, result)
        assert_same_evaluations(loaded, result)


def test_a_kill_within_an_addition_loses_only_that(growing, path):
    (before, result), (after, _), (later, _) = growing[1:4]
    for torn in [after[: len(before) + k] for k in (1, 28, 500)] + [
        after[:-1] + bytes([after[-1] ^ 1]),
        before + bytes(99),
    ]:
        path.write_bytes(torn)
        assert_same_result(mveda.load(path, SIZES).result, result)
    path.write_bytes(after[:-9] + b"damage!!!" + later[len(after) :])
    with pytest.raises(mveda.CheckpointError, match="checksum"):
        mveda.load(path, SIZES)


def test_a_checkpoint_that_is_removed_during_a_run_comes_back_whole(growing, path):
    sizes = []

    def callback(result):
        sizes.append(len(mveda.load(path, SIZES).result.evaluations["number"]))
        path.unlink()

    options = {"checkpoint": path, "callback": callback, "assume_unchanged": True}
    make("umda").run(lambda x: 999, iterations=47, **options)
    assert sizes == [46 * 30, 47 * 30]


def test_points_under_way_at_a_kill_are_proposed_again(path):
    optimizer = make("auto", [3, 3])
    optimizer._strategy.pending.begin_run()
    optimizer._strategy.ask(np.int32, 4)
    optimizer.save(path)
    assert len(mveda.load(path, [3, 3]).ask(9)) == 9

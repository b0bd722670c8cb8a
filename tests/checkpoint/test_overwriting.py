"""Nothing stored is overwritten by accident, and any number of processes can share a campaign."""

import copy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import every_method, make, points_in, rugged

import mveda

SIZES = [5] * 12


@pytest.fixture
def path(tmp_path):
    return tmp_path / "campaign.mveda"


def measure(optimizer, count=3):
    points = optimizer.ask(count)
    optimizer.tell(points, rugged(points))
    return optimizer


def load(path, like):
    return mveda.load(path, SIZES, method=type(like))


@every_method
def test_the_second_of_two_jobs_is_refused(method, path):
    start = measure(make(method))
    start.save(path)
    first, second = load(path, start), load(path, start)
    first.tell([1] * 12, 1)
    first.save(path)
    data = path.read_bytes()
    for _ in range(3):  # also when it has more evaluations
        second.tell([2] * 12, 2)
        with pytest.raises(mveda.CheckpointError, match=r"never had.*overwrite=True"):
            second.save(path)
        with pytest.raises(mveda.CheckpointError, match="diverged"):
            second.run(rugged, budget=50, checkpoint=path)
    assert path.read_bytes() == data
    second.save(path, overwrite=True)
    assert load(path, start).result.nfev == 6


def test_pending_points_and_other_values_count_too(path):
    waiting, told, other = make("auto"), make("auto"), make("auto")
    points = waiting.ask(3)
    waiting.save(path)
    with pytest.raises(mveda.CheckpointError, match="never had"):
        make("auto").save(path)
    told.tell(points, [1, 2, 3])
    told.save(path)
    other.tell(points, [1, 2, 4])
    with pytest.raises(mveda.CheckpointError, match="never had"):
        other.save(path)


@pytest.mark.parametrize("space", [SIZES, [3]])
def test_a_new_optimiser_replaces_only_a_file_with_nothing_to_lose(space, path):
    path.touch()
    make("umda").save(path)
    make("auto", space).save(path)
    measure(make("auto")).save(path)
    with pytest.raises(mveda.CheckpointError, match="never had"):
        make("auto", space).save(path)
    path.write_text("well,yield\nA1,3\n")
    with pytest.raises(mveda.CheckpointError, match="not an mveda checkpoint"):
        make("auto", space).save(path)
    assert path.read_text() == "well,yield\nA1,3\n"


def test_an_optimiser_may_replace_any_of_its_own_earlier_states(path, tmp_path):
    optimizer = make("auto")
    optimizer.run(rugged, budget=9, checkpoint=path)
    measure(optimizer).save(tmp_path / "backup")
    optimizer = load(tmp_path / "backup", optimizer)
    optimizer.suggest(4)
    optimizer.save(path)
    optimizer = copy.deepcopy(load(path, optimizer))
    optimizer.withdraw(optimizer.pending)
    optimizer.save(path)
    assert load(path, optimizer).pending == []


def test_a_campaign_is_saved_unless_its_block_raises(path):
    with pytest.raises(FileNotFoundError, match="save it there"), mveda.open_campaign(path, SIZES):
        pass
    make("auto").save(path)
    with mveda.open_campaign(path, SIZES) as optimizer:
        measure(optimizer).save(path)
        optimizer.run(rugged, budget=5, checkpoint=path)
        with pytest.raises(mveda.CheckpointError, match="in use"):
            make("auto").save(path)
        measure(optimizer)
    with pytest.raises(ZeroDivisionError), mveda.open_campaign(path, SIZES) as optimizer:
        measure(optimizer).tell([0] * 12, 1 / 0)
    assert mveda.load(path, SIZES).result.nfev == 8


def test_a_campaign_that_is_opened_within_itself_does_not_hang(path):
    make("auto").save(path)
    opened = mveda.open_campaign
    with opened(path, SIZES), pytest.raises(RuntimeError, match="eadlock"), opened(path, SIZES):
        pass


JOB = """
import sys, time, mveda
for _ in range(int(sys.argv[1])):
    with mveda.open_campaign("campaign.mveda", [5] * 12) as optimizer:
        points = optimizer.suggest(2)
    with mveda.open_campaign("campaign.mveda", [5] * 12) as optimizer:
        optimizer.observe(points, [sum(x) for x in points])
if sys.argv[1] == "0":
    with mveda.open_campaign("campaign.mveda", [5] * 12) as optimizer:
        optimizer.tell([0] * 12, -1)
        print("holding", flush=True)
        time.sleep(600)
"""


def test_racing_processes_lose_nothing_although_one_is_killed_with_the_lock(
    path, child_environment
):
    def start(rounds):
        where = {"cwd": path.parent, "env": child_environment, "stdout": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", JOB, str(rounds)], **where)

    def in_this_process():
        with mveda.open_campaign(path, SIZES) as optimizer:
            measure(optimizer, 1)

    make("auto", effort="low").save(path)
    with start(0) as holder, ThreadPoolExecutor(2) as threads:
        try:
            assert holder.stdout.readline().strip() == b"holding"
            jobs, futures = (
                [start(8) for _ in range(3)],
                [threads.submit(in_this_process) for _ in "ab"],
            )
        finally:
            holder.kill()
        assert [job.communicate(timeout=300) and job.returncode for job in jobs] == [0] * 3
        assert [future.result() for future in futures] == [None] * 2
    optimizer = mveda.load(path, SIZES)
    points = points_in(optimizer.result.evaluations)
    assert len(points) == len({x.tobytes() for x in points}) == 3 * 8 * 2 + 2
    assert (optimizer.pending, optimizer.result.fun >= 0) == ([], True)


@pytest.mark.parametrize("edited", ["k,y,purity\n1,80,89", "k,y,purity,well\n1,80,98,A1"])
def test_a_stale_save_does_not_undo_a_change_of_a_further_output(edited, path, tmp_path):
    space, sheet = {"k": range(9)}, tmp_path / "sheet.csv"
    stale = mveda.AutoEDA(space, objectives={"y": "maximize"}, require={"purity": (90, None)})
    sheet.write_text("k,y,purity\n1,80,98")
    stale.observe(sheet)
    stale.save(path)
    sheet.write_text(edited)
    with mveda.open_campaign(path, space) as other:
        other.observe(sheet, replace=True)
    stale.suggest(1)
    with pytest.raises(mveda.CheckpointError, match="overwrite=True"):
        stale.save(path)

"""Real Dask clusters on loopback, whose workers come late, expire, crash and hang."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from portable import assert_gone, failing, heavy, lines_of, note_of, plain, points_of, wait_until
from support import assert_same_result, make

import mveda
from mveda._evaluation.pools import open_pool, result_of

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytest.importorskip("loky")


def new_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            "allowed_failures": 1,  # as each takes a restart
        },
        **options,
    )


@pytest.fixture(scope="module", autouse=True)
def lasting_workers():
    """A cluster would close a worker for good that is restarting 15 s after an earlier death."""
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1 hour"}):
        yield


@pytest.fixture(scope="module")
def shared_client():
    with new_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2, timeout=120)
    return shared_client


@pytest.fixture
def impatience(monkeypatch):
    for name in "SECONDS_BETWEEN_CHECKS", "QUIET_SECONDS", "DESERTED_SECONDS":
        monkeypatch.setattr(f"mveda._evaluation.pools.dask.{name}", 0.1)


def finished(pool, task):
    wait_until(lambda: task not in pool.tasks or task in pool.collect(0))
    return task


def test_the_clients_executor_makes_a_call_for_each_evaluation_and_keeps_its_options(
    client, tmp_path
):
    def objective(x):
        with open(tmp_path / "calls", "a") as calls:
            print(distributed.get_worker().address, file=calls)
        return x.sum()

    chosen = min(client.nthreads())
    result = make("umda", [2, 2]).run(
        objective, budget=60, executor=client.get_executor(workers=[chosen])
    )
    assert lines_of(tmp_path / "calls") == [chosen] * result.nfev == [chosen] * 60


def test_an_exception_that_holds_a_lock_arrives(client):
    def objective(x):
        error = ValueError("the licence is in use")
        error.lock = threading.Lock()
        raise error

    for limit in None, 60:
        with pytest.raises(ValueError, match="the licence is in use") as caught:
            make("umda", [1]).run(objective, budget=5, executor=client, evaluation_timeout=limit)
        assert "the point [0]" in note_of(caught)


def test_a_large_objective_reaches_each_worker_once_and_is_then_removed(client, tmp_path):
    result = make("umda").run(heavy(tmp_path / "loads"), budget=60, executor=client)
    assert_same_result(result, make("umda").run(plain(), budget=60))
    loads = lines_of(tmp_path / "loads")
    assert len(loads) == len(set(loads)) == 2
    assert not [name for name in client.cluster.scheduler.worker_plugins if "mveda" in name]


def test_a_hang_and_a_crash_under_a_time_limit_leave_the_workers_alive(client, tmp_path):
    crash, hang = points_of(make("umda"), 9)[[3, 8], None]
    broken, workers = failing(crash=crash, hang=hang), client.nthreads()

    def objective(x):
        if (x == hang).all():
            (tmp_path / "pids").write_text(str(os.getpid()))
        return broken(x)

    arguments = {"budget": 40, "constraints": lambda x: x[0] - 1, "catch": Exception}
    result = make("umda").run(objective, executor=client, evaluation_timeout=1, **arguments)
    assert_same_result(result, make("umda").run(failing(nan=[*crash, *hang]), **arguments))
    assert [result.evaluations["status"][k] for k in (3, 8)] == ["crashed", "timeout"]
    assert client.nthreads() == workers
    assert_gone(lines_of(tmp_path / "pids"))


def test_evaluations_that_have_begun_at_a_timeout_count(client, tmp_path):
    def objective(x):
        with open(tmp_path / "calls", "a") as calls:
            print(x, file=calls)
        time.sleep(2.5)
        return 0

    result = make("umda").run(objective, timeout=2, executor=client, asynchronous=True)
    assert result.nfev == len(lines_of(tmp_path / "calls")) == 2


def test_a_point_that_kills_workers_alone_counts_as_failed(client):
    fatal = points_of(make("umda"), 30)[[2, 25]]
    result = make("umda").run(failing(crash=fatal), budget=40, executor=client, catch=Exception)
    assert np.flatnonzero(np.isnan(result.evaluations["value"])).tolist() == [2, 25]
    assert_same_result(result, make("umda").run(failing(nan=fatal), budget=40))


def test_without_catch_it_raises_dasks_error_and_is_named(client):
    fatal = points_of(make("umda"), 3)[2]
    with pytest.raises(distributed.KilledWorker) as caught:
        make("umda").run(failing(crash=[fatal]), budget=4, executor=client)
    assert f"the point {fatal.tolist()}" in note_of(caught)


def test_a_result_that_is_lost_with_its_worker_does_not_hang_the_run(client, tmp_path):
    class FatalToSend:
        def __reduce__(self):
            os._exit(1)

    def objective(x):
        if (tmp_path / "called").exists():
            os._exit(1)
        (tmp_path / "called").touch()
        raise ValueError(FatalToSend())

    with pytest.raises(distributed.KilledWorker):
        make("umda").run(objective, budget=1, executor=client, timeout=120)


def test_a_result_that_cannot_be_read_is_an_error(client):
    class Unreadable:
        def __reduce__(self):
            return int, ("no number",)

    with open_pool(None, client) as pool, pytest.raises(ValueError, match="no number"):
        result_of(finished(pool, pool.submit(Unreadable)))


@pytest.mark.filterwarnings("ignore:the Dask cluster has no worker")
def test_an_isolated_task_is_not_blamed_for_the_crashes_of_another():
    with (
        new_cluster(1) as cluster,
        distributed.Client(cluster) as client,
        open_pool(None, client) as pool,
    ):
        fatal = pool.submit(lambda: time.sleep(0.5) or os._exit(1))
        pool.killed = distributed.KilledWorker("an earlier task", None, 1)
        harmless = pool.submit(lambda: time.sleep(0.5) or "done")
        assert finished(pool, harmless).result == "done"
        assert finished(pool, fatal).result.status == "crashed"


def test_a_task_that_is_cancelled_from_outside_is_an_error(client):
    with open_pool(None, client.get_executor(resources={"missing": 1})) as pool:
        earlier = set(client.futures)
        task = pool.submit(int)
        client.cancel([distributed.Future(key, client) for key in set(client.futures) - earlier])
        with pytest.raises(RuntimeError, match="cancelled a task"):
            result_of(finished(pool, task))


def test_a_run_leaves_no_task_on_the_cluster(client):
    tasks = client.cluster.scheduler.tasks
    earlier = set(tasks)
    assert make("umda").run(plain(0.2), timeout=1, executor=client).nfev < 30
    wait_until(lambda: set(tasks) <= earlier)


@pytest.mark.parametrize("by_address", [False, True])
def test_a_run_waits_for_workers_that_expire_and_come_late(by_address, impatience, tmp_path):
    with (
        new_cluster(1, processes=False) as cluster,
        distributed.Client(cluster.scheduler_address if by_address else cluster) as client,
        ThreadPoolExecutor(1) as queue,
    ):

        def expire(result):
            if result.nit == 1:
                if not by_address:
                    cluster.adapt(minimum=0, maximum=1, interval="1 hour")
                cluster.scale(0)
                wait_until(lambda: not client.nthreads())
                queue.submit(lambda: time.sleep(1.5) or cluster.scale(1))

        with pytest.warns(UserWarning, match="has no worker, so mveda waits") as warned:
            result = make("umda").run(
                heavy(tmp_path / "loads"), budget=40, executor=client, callback=expire
            )
    assert sum("mveda" in str(warning.message) for warning in warned) == 1
    assert_same_result(result, make("umda").run(plain(), budget=40))


@pytest.mark.filterwarnings("ignore:the Dask cluster has no worker")
def test_an_adaptive_cluster_grows_from_nothing_and_a_timeout_ends_a_wait(impatience):
    with new_cluster(0, processes=False) as cluster, distributed.Client(cluster) as client:
        assert make("auto").run(plain(), timeout=0.5, executor=client).nfev == 0
        cluster.adapt(minimum=0, maximum=2, interval="100 ms")
        assert make("auto").run(plain(), budget=30, executor=client, asynchronous=True).nfev == 30


def test_a_cluster_that_does_not_tell_what_it_expects_is_waited_for(impatience, monkeypatch):
    with (
        new_cluster(1, processes=False) as cluster,
        distributed.Client(cluster) as client,
        monkeypatch.context() as patch,
    ):
        patch.setattr(client, "cluster", object())  # as Dask Gateway's, it has no `requested`
        with open_pool(None, client) as pool:
            cluster.scale(0)
            wait_until(lambda: not client.nthreads())
            task = pool.submit(abs, -7)
            with pytest.warns(UserWarning, match="has no worker, so mveda waits"):
                wait_until(lambda: pool.collect(0) or pool.has_warned)
            cluster.scale(1)
            assert result_of(finished(pool, task)) == 7


@pytest.mark.filterwarnings("ignore:the Dask cluster has no worker")
def test_a_cluster_that_expects_no_worker_raises_instead_of_hanging(impatience, tmp_path):
    with (
        new_cluster(1, processes=False) as cluster,
        distributed.Client(cluster) as client,
        pytest.raises(RuntimeError, match="no worker"),
    ):
        make("umda").run(
            plain(0.01),
            timeout=120,
            executor=client,
            checkpoint=tmp_path / "run",
            callback=lambda result: cluster.scale(0),
        )
    assert mveda.load(tmp_path / "run", [5] * 12).result.nfev >= 30

"""A parent that is killed leaves no process, and its checkpoint leads to the unbroken result."""

import json
import os
import signal
import subprocess
import sys

import pytest
from portable import assert_gone, lines_of, wait_until

psutil = pytest.importorskip("psutil")
pytest.importorskip("loky")

HANGING = """
import os, subprocess, sys, mveda

def objective(x):
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    subprocess.Popen(sleeper, start_new_session=True)
    with open("calls", "a") as calls:
        print(x, file=calls)
    return sum(range(10**15))  # it holds the GIL

mveda.minimize(objective, [5] * 12, budget=100, workers=2)
"""

# With "unbroken", the same points only give NaN, in one process.
TROUBLED = """
import json, os, sys, time, zlib, mveda

is_unbroken = sys.argv[1] == "unbroken"

def objective(x):
    with open(sys.argv[1] + ".calls", "a") as calls:
        print(os.getpid(), file=calls)
    fate = zlib.crc32(bytes(x.tolist())) % 100
    if is_unbroken and fate < 14 or fate < 5:
        return float("nan")
    if fate < 10:
        raise ValueError("on purpose")
    if fate < 12:
        os._exit(1)
    if fate < 14:
        time.sleep(600)
    return float((x * range(1, 13) % 7).sum())

trouble = {"workers": 4, "evaluation_timeout": 1.5, "catch": Exception, "checkpoint": "run"}
result = mveda.minimize(
    objective, [5] * 12, budget=300, rng=1, constraints=lambda x: 20 - x.sum(),
    **({} if is_unbroken else trouble),
)
table = {name: list(map(str, column)) for name, column in result.evaluations.items()}
json.dump([result.x.tolist(), result.fun, result.nfev, result.success, table], sys.stdout)
"""


@pytest.fixture
def kill_after(tmp_path, child_environment):
    """Signal a script alone once it has made some calls, and see all its descendants end."""

    def kill(arguments, log, calls, number):
        parent = subprocess.Popen(
            [sys.executable, "-c", *arguments], cwd=tmp_path, env=child_environment
        )
        try:
            wait_until(lambda: len(lines_of(tmp_path / log)) >= calls or parent.poll() is not None)
            family = [child.pid for child in psutil.Process(parent.pid).children(recursive=True)]
            parent.send_signal(number)
            assert parent.wait(120) != 0
        finally:
            parent.kill()
        assert_gone(family)

    return kill


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL", "SIGINT"])
def test_hanging_workers_and_their_children_end_with_the_parent(name, kill_after):
    if os.name != "posix" and name != "SIGTERM":
        pytest.skip("needs signals")
    kill_after([HANGING], "calls", 2, getattr(signal, name))


@pytest.mark.campaign
def test_a_troubled_run_that_is_killed_twice_ends_as_the_unbroken_one(
    kill_after, run_python, tmp_path
):
    for calls, name in (90, "SIGKILL"), (200, "SIGTERM"):
        number = getattr(signal, name, signal.SIGTERM)
        kill_after([TROUBLED, "troubled"], "troubled.calls", calls, number)
    *result, table = json.loads(run_python("-c", TROUBLED, "troubled"))
    *expected, expected_table = json.loads(run_python("-c", TROUBLED, "unbroken"))

    assert result == expected
    assert result[2:] == [300, True]
    assert len(set(table["status"])) == 5
    assert {"ok", "error", "crashed", "timeout"} < set(table["status"])
    for name in table.keys() - {"status", "error", "seconds"}:
        assert table[name] == expected_table[name], name
    pids = lines_of(tmp_path / "troubled.calls")
    assert len(pids) < 90 + 300  # it did not start anew
    assert_gone(set(pids))

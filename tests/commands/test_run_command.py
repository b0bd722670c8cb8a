"""`mveda run`. Where timing matters, the programs wait for files, and the tests for conditions."""

import json
import os
import signal
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import pytest
from laboratory import lab_fixture, wait_until  # noqa: F401

import mveda
from mveda._commands.declaration import space_of

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX's signals")
PRELUDE = """
import os, sys, time
def note(name, *words):
    with open(name, "a") as file:
        file.write(" ".join(map(str, words)) + "\\n")
def hold():
    note("held", os.getpid())
    while os.path.exists("hold"):
        time.sleep(0.02)
def start_daemon():
    import subprocess
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    note("daemons", subprocess.Popen(sleeper, start_new_session=sys.platform == "linux").pid)
"""
NUMBERS = 'n = { low = 1, high = 99 }\n[objectives]\ny = "minimize"'


def declare(lab, script, arguments=("{n}",), settings="budget = 4", rest=NUMBERS):
    (lab.folder / "program.py").write_text(PRELUDE + script)
    command = json.dumps([sys.executable, "-S", "program.py", *arguments])
    lab.write(f"seed = 1\ncommand = {command}\n{settings}\n[variables]\n{rest}")


def lines(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def record(lab):
    def space(notes):
        return space_of(json.loads(notes["declaration"])["variables"], lab.folder)

    return mveda.load(lab.state, space).result.evaluations


def have_ended(*names):
    psutil = pytest.importorskip("psutil")
    for pid in (line for name in names for line in lines(name)):
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE:
                return False
    return True


@pytest.fixture
def start(lab, child_environment):
    """Start `mveda run` in a process of its own."""
    started = []

    def start(*arguments, stdout=subprocess.PIPE):
        command = [sys.executable, "-m", "mveda", "run", "lab.toml", *map(str, arguments)]
        options = {"stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        started.append(subprocess.Popen(command, env=child_environment, stdout=stdout, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


COMPRESSOR = """
import zlib
note("begun", *sys.argv[1:])
if os.path.exists("hold") and len(open("begun").readlines()) > 5:
    start_daemon()
    hold()
level, memory = map(int, sys.argv[1:])
packer = zlib.compressobj(level, memLevel=memory)
size = len(packer.compress(open("corpus", "rb").read()) + packer.flush())
note("finished", level, memory)
print("compressing\\n", size)
"""
SIZE_AND_TIME = """level = { low = 0, high = 9 }
memory = { low = 1, high = 9 }
[objectives]
size = "minimize"
seconds = "minimize"
"""


def test_a_compressor_is_tuned_on_two_workers_through_a_kill(lab, start):
    declare(lab, COMPRESSOR, ["{level}", "{memory}"], "budget = 20", SIZE_AND_TIME)
    corpus = Path(subprocess.__file__).read_bytes()
    Path("corpus").write_bytes(corpus)
    Path("hold").touch()
    run = start("--workers", 2)
    wait_until(lambda: len(lines("held")) == 2)
    saved, finished = lab.state.read_bytes(), len(lines("finished"))
    assert lab.status()["nfev"] == finished >= 4
    assert lab.state.read_bytes() == saved
    run.kill()
    run.wait()
    wait_until(lambda: have_ended("held", "daemons"))

    Path("hold").unlink()
    log = lab("run", "--workers", 2).out
    assert log.startswith(f"{finished + 1}/20 [")
    assert "\r" not in log
    assert len(lines("finished")) == len(set(lines("finished"))) == 20
    assert set(lines("begun")) == set(lines("finished"))
    status, table = lab.status(), record(lab)
    assert (status["nfev"], status["pending"], status["failed"]) == (20, [], 0)
    for level, memory, size in zip(table["level"], table["memory"], table["size"], strict=True):
        packer = zlib.compressobj(level, memLevel=memory)
        assert size == len(packer.compress(corpus) + packer.flush())
    assert (table["seconds"] == table["seconds_"]).all()
    assert status["fun"] == status["front"][0]["size"] == table["size"].min() < len(corpus) / 3
    assert status["front"][-1]["seconds"] == table["seconds"].min() > 0


@posix_only
def test_neither_workers_nor_timing_nor_ctrl_c_change_the_points(lab, start):
    script = """
n = int(sys.argv[1])
note("begun", n)
if os.path.exists("hold") and open("first").read() == str(n):
    hold()
print(abs(n - 40) // 3)
"""
    declare(lab, script, settings="budget = 12\nbatch_size = 4")
    lab("run")
    expected = record(lab)["n"].tolist()
    lab.state.unlink()
    Path("begun").unlink()
    Path("first").write_text(str(expected[4]))
    Path("hold").touch()
    run = start("--workers", 3)
    wait_until(lambda: lines("held") and lab.status()["nfev"] == 7)  # three are out of turn
    os.killpg(run.pid, signal.SIGINT)
    assert "mveda: interrupted" in run.communicate()[0]
    assert run.returncode == 130
    assert have_ended("held")
    Path("hold").unlink()
    lab("run", "--workers", 2)
    assert record(lab)["n"].tolist() == expected
    assert len(lines("begun")) == 13


def test_other_commands_and_an_edit_beside_a_run(lab, start):
    script = 'note("begun", sys.argv[1])\nhold()\nprint(sys.argv[1])'
    declare(lab, script, settings="budget = 8\nbatch_size = 2")
    Path("hold").touch()
    runs = [start(), start("--workers", 2)]
    wait_until(lambda: len(lines("held")) >= 2 and len(list(Path().glob("lab.mveda.*.lock"))) == 2)
    by_hand = [row["n"] for row in lab.suggest(3)]
    lab.edit("high = 99", "high = 120")
    lab.edit("budget = 8", "budget = 10")
    assert lab("observe", stdin=f"n,y\n{by_hand[0]},-5\n").out.startswith("1 new result.")
    assert "Withdrew 1 point" in lab("withdraw", "-", stdin=f"n\n{by_hand[1]}\n").out
    Path("hold").unlink()
    logs = "".join(run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0], logs
    assert "lab.toml has been edited" in logs
    status = lab.status()
    assert (status["nfev"], status["fun"], status["pending"]) == (10, -5, [{"n": int(by_hand[2])}])
    assert sorted(map(int, [*lines("begun"), by_hand[0]])) == sorted(set(record(lab)["n"]))


def test_withdraw_leaves_what_is_under_way_until_its_run_has_ended(lab, start):
    declare(lab, "hold()")
    Path("hold").touch()
    run = start()
    wait_until(lambda: lines("held"))
    assert lab("withdraw").out == "Withdrew 3 points, which leaves 1 pending.\n"
    run.kill()
    run.wait()
    wait_until(lambda: "leaves 0 pending" in lab("withdraw").out)


def test_an_asynchronous_run_does_not_wait_for_a_slow_point(lab, start):
    script = 'try:\n os.mkdir("first")\n hold()\nexcept FileExistsError:\n pass\nprint(1)'
    declare(lab, script, settings="budget = 6\nbatch_size = 2\nasynchronous = true")
    Path("hold").touch()
    run = start("--workers", 2)
    wait_until(lambda: lab.status()["nfev"] == 5)
    Path("hold").unlink()
    assert "6 results" in run.communicate()[0]


def test_a_value_is_one_argument_and_is_never_expanded(lab):
    choices = ["a b; touch x", "$HOME `id` *", "{depth}", "deep"]
    rest = f"""mode = {json.dumps(choices)}
        depth = {{ low = 10, high = 10, step = 5, when = {{ mode = "deep" }} }}
        flag = [true]
        order = {{ items = ["a,b"] }}
        team = {{ items = [1, 2], size = 2 }}
        blend = {{ parts = {{ oil = [0.25, 0.25], wax = [0, 1] }} }}
        [objectives]\ny = "minimize" """
    arguments = ["{mode}", "-d={depth}", ["-d", "{depth}"], "{flag} {order} {team} {oil} {blend}"]
    arguments += ["{{mode}}", '{"a": {"b": {flag}}}']
    declare(lab, 'note("calls", sys.argv[1:])\nprint(1)', arguments, "budget = 9", rest)
    assert "Every other point has been evaluated" in lab("run").out
    end = ['true "a,b" 1,2 0.25 {"oil": 0.25, "wax": 0.75}', "{mode}", '{"a": {"b": true}}']
    expected = [[mode, *end] for mode in choices[:3]] + [["deep", "-d=10", "-d", "10", *end]]
    assert sorted(lines("calls")) == sorted(map(str, expected))


def test_failures_are_recorded_with_the_end_of_stderr(lab):
    script = """
case = sys.argv[1]
start_daemon()
print("x" * 9000, "the end", file=sys.stderr)
last = {"fine": '{"y": 2, "log": "ok", "status": 7}', "words": "done", "null": '{"y": null}'}
print(last.get(case, 0))
sys.exit(3 * (case == "exit"))
"""
    rest = 'status = ["fine", "exit", "words", "null"]\n[objectives]\ny = "minimize"'
    declare(lab, script, ["{status}"], rest=rest)
    assert "failed, as its exit status was 3" in lab("run", "--workers", 2).out
    table = record(lab)
    found = {
        k: rest for k, *rest in zip(table["status"], table["status__"], table["error"], strict=True)
    }
    assert found["fine"] == ["ok", None]
    assert found["exit"] == ["error", f"its exit status was 3: {'x' * 492} the end"]
    assert found["words"][1].startswith("its last line, 'done', has no number for y")
    assert found["null"][0] == "failed"
    assert (lab.status()["fun"], table["log"].count("ok")) == (2, 1)
    assert len(lines("daemons")) == 4
    wait_until(lambda: have_ended("daemons"))


def test_a_time_limit_ends_the_command(lab):
    declare(lab, "start_daemon()\nhold()", settings="budget = 1\nevaluation_timeout = 0.5")
    Path("hold").touch()
    assert "stopped after the evaluation_timeout of 0.5 s" in lab("run", code=1).out
    assert record(lab)["status"].tolist() == ["timeout"]
    wait_until(lambda: have_ended("held", "daemons"))


def test_mistakes_in_the_command_cost_no_budget(lab):
    assert "mveda run needs the key command" in lab.refusal("run")
    declare(lab, "", ["{m}"])
    assert "command has {m}, which is no variable; the nearest is n" in lab.refusal("run")
    declare(lab, "", [])
    lab.edit(json.dumps(sys.executable), '"./absent"')
    refusal = lab.refusal("run")
    assert "warning: command has no {n}" in refusal
    assert "cannot run the command ['./absent'" in refusal
    assert lab.status()["nfev"] == 0


def test_a_misspelt_output_stops_the_run_and_its_result_is_kept(lab):
    declare(lab, """print('{"yy": 5}')""")
    assert "gives no output y; the nearest is yy" in lab.refusal("run")
    lab.edit('y = "minimize"', 'yy = "minimize"')
    status = lab.status()
    assert (status["nfev"], status["failed"], status["fun"]) == (1, 0, 5)


def test_an_edited_command_must_give_the_same_outputs(lab):
    declare(lab, "print(int(sys.argv[1]) * int(sys.argv[2]))", ["{n}", "1"], "budget = 1")
    lab("run")
    lab.edit('"1"]\nbudget = 1', '"1", "--verbose"]\nbudget = 2')
    assert "2 results" in lab("run").out
    lab.edit('"1", "--verbose"]\nbudget = 2', '"2"]\nbudget = 3')
    assert "has been edited, and at the best point y was" in lab.refusal("run")
    assert "3 results" in lab("run", "--assume-unchanged").out


def test_the_command_runs_in_the_folder_of_the_file(lab, monkeypatch):
    declare(lab, "print(1)", settings="budget = 1")
    monkeypatch.chdir(lab.folder.parent)
    assert "y=1 (best y 1)" in lab("run").out


@posix_only
def test_a_terminal_gets_a_bar(lab, start):
    declare(lab, "print(7)", settings="budget = 2")
    screen, terminal = os.openpty()
    with open(screen, "rb", 0) as file, open(terminal):
        assert start(stdout=terminal).wait() == 0
        shown = ""
        while "2 results" not in shown:
            shown += file.read(4096).decode()
    assert "\r[##########----------] 1/2 [" in shown
    assert "y=7" not in shown

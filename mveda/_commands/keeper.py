"""A script that runs one command, and ends all that the command has started.

It reads its task as a line of JSON, and prints the outcome as another. If its input closes before
that, mveda has ended, perhaps by SIGKILL, and so the command must end too. It imports nothing of
mveda on POSIX, so that it starts quickly.
"""

import contextlib
import ctypes
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import IO, Any

MOST_BYTES = 2**20  # from the end of what the command printed
SET_CHILD_SUBREAPER = 36  # Linux's prctl, by which orphans become this process's children


def main() -> None:
    if not (order := sys.stdin.buffer.readline()).endswith(b"\n"):
        return  # mveda has ended already
    task = json.loads(order)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if sys.platform == "win32":
        from mveda._evaluation.pools.windows import take_children_along

        take_children_along()
    elif sys.platform == "linux":
        ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    # Files, since a pipe would stay open for as long as any child of the command lives.
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        try:
            outcome = run(task["arguments"], task["timeout"], stdout, stderr)
        except (OSError, ValueError, IndexError) as error:  # the last for no arguments
            outcome = {"refusal": getattr(error, "strerror", None) or str(error)}
        line = json.dumps(outcome | {"stdout": end_of(stdout), "stderr": end_of(stderr)})
    with contextlib.suppress(OSError), open(1, "w") as report:
        report.write(line)


def run(arguments: list[str], timeout: float | None, stdout: Any, stderr: Any) -> dict[str, Any]:
    """The exit code, which is None after the timeout, and the time."""
    ends: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    process = subprocess.Popen(
        arguments, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True
    )
    began, code = time.perf_counter(), None
    try:
        for wait in process.wait, lambda: os.read(0, 1) or None:
            threading.Thread(target=lambda f: ends.put(f()), args=[wait], daemon=True).start()
        with contextlib.suppress(queue.Empty):
            code = ends.get(timeout=timeout and min(timeout, threading.TIMEOUT_MAX))
        return {"code": code, "seconds": time.perf_counter() - began}
    finally:
        process.kill()
        process.wait()
        end_descendants(process.pid)


def end_descendants(group: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    if sys.platform == "linux":  # those that left the group are children by now, or soon will be
        with contextlib.suppress(OSError):  # no child is left, or one belongs to another user
            while True:
                if os.waitpid(-1, os.WNOHANG)[0] == 0:
                    for child in filter(is_child, filter(str.isdecimal, os.listdir("/proc"))):
                        os.kill(int(child), signal.SIGKILL)
                    time.sleep(0.005)


def is_child(pid: str) -> bool:
    with contextlib.suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb") as file:
        return int(file.read().rpartition(b")")[2].split()[1]) == os.getpid()
    return False


def end_of(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - MOST_BYTES, 0))
    return file.read(MOST_BYTES).decode(errors="replace")


if __name__ == "__main__":
    main()

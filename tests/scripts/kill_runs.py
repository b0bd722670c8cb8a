"""Kill checkpointing runs at random moments, and check that each resumes to the unbroken result.

The runs save at every pause, so that most kills land in a write.
Usage: python kill_runs.py KILLS
"""

import os
import random
import signal
import sys
import time
import warnings
from pathlib import Path

import mveda
from mveda._checkpoint import autosave
from mveda._run import run as _run

METHODS = [
    {"method": "auto"},
    {"method": "umda", "options": {"population_size": 30, "selection_size": 7}},
    {"method": "cga", "options": {"hypothetical_size": 25}},
]


def run(method, delay=0.0, **arguments):
    def objective(x):
        if delay:
            time.sleep(delay)
        return (x * x % 7).sum()

    result = mveda.minimize(objective, [6] * 12, budget=400, rng=1, **method, **arguments)
    arrays = result.x, result.history, result.frequencies, result.evaluations["value"]
    return result.nfev, [array.tolist() for array in arrays]


def run_until_killed(method, seconds):
    child = os.fork()
    if child == 0:
        _run.SECONDS_BETWEEN_PAUSES, _run.SAVE_AT_AN_ITERATION, _run.SAVE_ANYWHERE = 3e-4, 0, 0
        autosave.RUN_PER_SAVING = autosave.SMALL_BYTES = 0
        run(method, delay=1e-4, checkpoint="run")
        os._exit(0)
    while not Path("run").exists():
        time.sleep(0.001)
    time.sleep(seconds)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)


def main(kills):
    warnings.filterwarnings("ignore", "The result's x was evaluated in an earlier run")
    chance, stopped_at = random.Random(0), set()
    for _ in range(kills):
        method = chance.choice(METHODS)
        run_until_killed(method, chance.uniform(0, 0.05))
        stopped_at.add(mveda.load("run", [6] * 12).result.nfev)
        assert run(method, checkpoint="run") == run(method)
        Path("run").unlink()
    print(len(stopped_at))


if __name__ == "__main__":
    main(int(sys.argv[1]))
